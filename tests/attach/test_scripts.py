from copy import deepcopy

import pytest
from indexes import ids
from opensearchpy import helpers

from mathbridge import MathBridgeError, MathIndex, rerank_response


@pytest.fixture(params=["attached", "ours"])
def index(request, theirs, client, opensearch):
    if request.param == "attached":
        theirs({"text": {"type": "text"}, "title": {"type": "text"}}).attach(["text", "title"])
    return MathIndex(opensearch.name, client)


def send(client, index, actions):
    given = deepcopy(actions)
    helpers.bulk(client, index.enrich(actions), refresh=True)
    assert actions == given


def test_every_shape_of_action(client, index):
    actions = [
        {"_id": "flat", "text": "$a^2$"},
        {"_id": "source", "_index": index.name, "_source": {"text": "$b^2$"}},
        {"_id": "string", "_source": '{"text": "$c^2$"}'},
        '{"text": "$\\\\sqrt{d}$"}',
        {"_op_type": "create", "_id": "created", "text": "$f^2$"},
        {"_op_type": "update", "_id": "as-upsert", "doc": {"text": "$g^2$"}, "doc_as_upsert": True},
        {"_op_type": "update", "_id": "upsert", "doc": {"n": 1}, "upsert": {"text": "$h^2$"}},
        {"_id": "gone", "text": "$k^2$"},
        {"_op_type": "delete", "_id": "gone"},
    ]
    send(client, index, actions)
    assert set(ids(index.search("+$x^2$"))) == {"flat", "source", "string", "created", "as-upsert", "upsert"}
    assert len(index.search("+$\\sqrt{x}$")) == 1
    elsewhere = {"_index": f"{index.name}-other", "text": "$a$"}
    assert list(index.enrich([elsewhere])) == [elsewhere]


@pytest.mark.parametrize("same_stream", [False, True])
def test_an_update_keeps_the_formulas_in_step(client, index, same_stream):
    actions = [
        {"_id": "1", "title": "$\\sqrt{t}$", "text": "$a^2$"},
        {"_op_type": "update", "_id": "1", "doc": {"text": "$\\frac{a}{b}$"}, "retry_on_conflict": 2},
        {"_op_type": "update", "_id": "1", "doc": {"n": 5}},
    ]
    for stream in [actions] if same_stream else [[action] for action in actions]:
        send(client, index, stream)
    assert [hit.source["n"] for hit in index.search("+$\\sqrt{x}$ +$\\frac{x}{y}$ -$x^2$")] == [5]
    assert not index.stats()["attached"] or index.attach().stored == 0


def test_an_update_of_our_index_never_overwrites_a_newer_write(client, opensearch):
    index = opensearch.open()
    index.ingest([{"id": "1", "text": "$a^2$"}])
    late = list(index.enrich([{"_op_type": "update", "_id": "1", "doc": {"n": 1}}]))
    index.ingest([{"id": "1", "text": "$\\sqrt{a}$"}])
    assert helpers.bulk(client, late, raise_on_error=False)[1][0]["update"]["status"] == 409
    for action, message in [
        ({"_op_type": "update", "_id": "1", "script": "ctx._source.n = 1"}, r"action 1 \(id 1\).*`script`"),
        ({"_id": "1", "id": "2"}, "is not its `_id`"),
        ("{", "not JSON"),
        (3, "action 1 is int"),
    ]:
        with pytest.raises(MathBridgeError, match=message):
            list(index.enrich([action]))


def test_a_clause_and_reranking_with_their_client(client, index):
    send(client, index, [{"_id": n, "text": f"${tex}$", "n": n} for n, tex in enumerate(["x^2", "\\sqrt{u+v}"] * 2)])
    query = {"bool": {"must": [index.clause("\\sqrt{a+b}")], "filter": [{"range": {"n": {"gte": 2}}}]}}
    response = client.search(index=index.name, body={"query": query})
    assert response["hits"]["hits"][0]["_id"] == "3" and index.clause("$x^2$") == index.clause("x^2")
    assert rerank_response(client.search(index=index.name), "$y^2$")["hits"]["hits"][0]["_id"] == "0"
    with pytest.raises(MathBridgeError, match="one formula"):
        index.clause("$a$ or $b^2$")


TEXTS = ["nothing", "a circle", "a circle, $r^2=y^2+x^2$", "$x^2+y$", "$\\int f$"]
RESPONSE = {"took": 1, "hits": {"hits": [{"_id": n, "_source": {"body": text}} for n, text in enumerate(TEXTS)]}}


@pytest.mark.parametrize(
    ("query", "scored"),
    [
        ("circle", [1, 2]),
        ("+$a^2+b^2$", [2]),
        ("circle -$a^2+b^2$", [1]),
        ("-$a^2$", [0, 1, 4]),
        ("(circle AND $a^2$) OR nothing", [0, 2]),
        ("the", []),
    ],
)
def test_reranking_honours_conditions(query, scored):
    given = deepcopy(RESPONSE)
    hits = rerank_response(given, query)["hits"]["hits"]
    assert sorted(hit["_id"] for hit in hits if hit["_score"]) == scored and given == RESPONSE
    assert len(hits) == len(TEXTS) and all(type(hit["_score"]) is float and 0 <= hit["_score"] <= 1 for hit in hits)


def test_reranking_orders_as_a_search_does(embedded):
    embedded.open().ingest({"id": n, "text": text} for n, text in enumerate(TEXTS))
    found = ids(embedded.open().search("circle $a^2+b^2$", 3))
    assert [str(hit["_id"]) for hit in rerank_response(RESPONSE, "circle $a^2+b^2$")["hits"]["hits"][:3]] == found
    with pytest.raises(MathBridgeError, match="fields to rank by: text"):
        rerank_response(RESPONSE, "circle", "text")
