import pytest
from indexes import Place, ids, run
from opensearchpy import OpenSearch, helpers

from mathbridge import MathBridgeError, rerank_response

MAPPING = {"dynamic": "strict", "_meta": {"mine": 1}, "properties": {"body": {"type": "text"}, "n": {"type": "long"}}}


@pytest.fixture
def place(node_url, tmp_path):
    with Place(tmp_path, node_url) as place:
        place.request("PUT", "", {"mappings": MAPPING})
        yield place


def fill(place, count):
    client = OpenSearch(place.url)
    actions = [{"_id": n, "body": f"post ${n}+x^2$", "n": 2**60 + n} for n in range(count)]
    helpers.bulk(client, actions, index=place.name, refresh=True)
    return client


def test_attach_does_only_what_is_new_or_changed(place):
    client, index = fill(place, 3), place.open()
    with pytest.raises(MathBridgeError, match="no field 'text'"):
        index.attach(["text"])
    assert run("attach", *place.options, "--field", "body").returncode == 0
    assert index.get(1) == {"body": "post $1+x^2$", "n": 2**60 + 1}
    assert index.attach().stored == 0
    client.update(index=place.name, id=1, body={"doc": {"body": "no math"}})
    client.index(index=place.name, id="new", body={"body": "$1+y^2$"}, routing="elsewhere")
    assert index.attach().stored == 2
    assert ids(index.search("+$1+a^2$")) == ["new"]
    assert place.request("GET", "/_mapping")[place.name]["mappings"]["_meta"]["mine"] == 1


def test_attach_resumes_and_keeps_a_newer_write(place):
    client, index = fill(place, 450), place.open()

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        index.attach(["body"], on_stored=interrupt)
    writes = [{"body": "$\\sqrt{7}$"}]
    report = index.attach(on_stored=lambda _: writes and client.index(index=place.name, id=449, body=writes.pop()))
    assert (report.stored, report.failed) == (250, 0)
    assert ids(index.search("+$\\sqrt{7}$")) == ["449"]


def test_their_own_scripts(place):
    client, index = fill(place, 3), place.open()
    index.attach(["body"])
    helpers.bulk(client, index.enrich([{"_id": "r", "body": "post $\\sqrt{u+v}$"}]), refresh=True)
    answer = client.search(index=place.name, body={"query": {"bool": {"must": [index.clause("\\sqrt{a+b}")]}}})
    assert answer["hits"]["hits"][0]["_id"] == "r"
    reranked = rerank_response(client.search(index=place.name), "$2+y^2$", ["body"])
    assert reranked["hits"]["hits"][0]["_id"] == "2"
