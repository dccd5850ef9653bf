"""The behaviour of OpenSearch and its client that mathbridge is built around, shown on a real node."""

import pytest
from opensearchpy import ConnectionTimeout, OpenSearch, RequestError, TransportError, helpers
from proxy import Proxy, answer, first, hang, reject_items

PROPERTIES = {
    "terms": {"type": "text", "analyzer": "whitespace"},
    "words": {"type": "text", "analyzer": "english"},
    "key": {"type": "keyword"},
    "data": {"type": "binary", "doc_values": True},
    "children": {"type": "nested", "properties": {"key": {"type": "keyword"}}},
}


@pytest.fixture(scope="module")
def client(node_url):
    with OpenSearch(node_url, timeout=60) as client:
        yield client


@pytest.fixture
def index(client, index_name):
    client.indices.create(index=index_name, body={"mappings": {"properties": PROPERTIES}})
    yield index_name
    client.indices.delete(index=index_name)


def any_of(field, count, start=0):
    return {"bool": {"should": [{"term": {field: f"t{start + number}"}} for number in range(count)]}}


def test_the_clause_limit_is_for_the_whole_query(client, index):
    client.index(index=index, body={"terms": "t1", "key": "t1"}, refresh=True)
    many_terms = {"terms": {"key": [f"t{number}" for number in range(5000)]}}
    for query in (any_of("terms", 1024), {"bool": {"must": [any_of("terms", 1000), many_terms]}}):
        assert len(client.search(index=index, body={"query": query})["hits"]["hits"]) == 1
    with pytest.raises(TransportError, match="maxClauseCount") as failure:
        client.search(index=index, body={"query": {"bool": {"must": [any_of("terms", 600), any_of("key", 600)]}}})
    assert failure.value.status_code == (500 if client.info()["version"]["number"].startswith("2.") else 400)


@pytest.mark.parametrize(
    ("limit", "build", "message"),
    [
        (10_000, lambda size: {"body": {"children": [{"key": "a"}] * size}}, "nested documents"),
        (512, lambda size: {"id": "i" * size, "body": {}}, "512 bytes"),
        (32_766, lambda size: {"body": {"key": "k" * size}}, "immense term"),
    ],
)
def test_limits_of_a_document(client, index, limit, build, message):
    assert client.index(index=index, **build(limit))["result"] == "created"
    with pytest.raises(RequestError, match=message):
        client.index(index=index, **build(limit + 1))


@pytest.mark.parametrize(
    ("limit", "build"),
    [
        (10_000, lambda size: {"size": size}),
        (
            100,
            lambda size: {
                "query": {"nested": {"path": "children", "query": {"match_all": {}}, "inner_hits": {"size": size}}}
            },
        ),
    ],
)
def test_limits_of_a_search(client, index, limit, build):
    assert client.search(index=index, body=build(limit))["hits"]["hits"] == []
    with pytest.raises(RequestError, match="window is too large"):
        client.search(index=index, body=build(limit + 1))


def test_the_whitespace_tokenizer_splits_at_255_characters(client):
    tokens = client.indices.analyze(body={"analyzer": "whitespace", "text": "x" * 300})["tokens"]
    assert [len(token["token"]) for token in tokens] == [255, 45]


def test_binary_doc_values_come_unpadded_sorted_and_once(client, index):
    client.index(index=index, body={"data": ["Yg==", "YQ==", "Yg=="]}, refresh=True)
    (hit,) = client.search(index=index, body={"stored_fields": "_none_", "docvalue_fields": ["data"]})["hits"]["hits"]
    assert hit["fields"] == {"data": ["YQ", "Yg"]}
    assert "_id" not in hit and "_source" not in hit


def test_stemming_and_painless_work(client, index):
    client.index(index=index, id="1", body={"words": "nothing"})
    client.update(index=index, id="1", body={"script": "ctx._source.words = 'converging'"}, refresh=True)
    assert client.count(index=index, body={"query": {"match": {"words": "converges"}}})["count"] == 1


def test_msearch_and_bulk_fail_item_by_item(client, index):
    searches = client.msearch(body=[{"index": index}, {}, {"index": f"{index}-absent"}, {}])["responses"]
    assert [search["status"] for search in searches] == [200, 404]
    items = client.bulk(index=index, body=[{"index": {}}, {"children": 1}, {"index": {}}, {}])["items"]
    assert [item["index"]["status"] for item in items] == [400, 201]


@pytest.mark.parametrize(("status", "tries"), [(502, 4), (503, 4), (504, 4), (429, 1)])
def test_which_statuses_the_transport_retries(node_url, status, tries):
    with Proxy(node_url, lambda request: answer(status)) as proxy, pytest.raises(TransportError):
        OpenSearch(proxy.url).info()
    assert len(proxy.requests) == tries


def test_the_transport_does_not_retry_a_time_out(node_url):
    with Proxy(node_url, lambda request: hang()) as proxy, pytest.raises(ConnectionTimeout):
        OpenSearch(proxy.url, timeout=0.5).info()
    assert len(proxy.requests) == 1


def test_streaming_bulk_retries_an_item_only_if_it_does_not_raise(node_url, index):
    def send(**options):
        with Proxy(node_url, first(1, reject_items(lambda position, id: True))) as proxy:
            actions = [{"_index": index, "key": "a"}]
            results = helpers.streaming_bulk(OpenSearch(proxy.url), actions, initial_backoff=0, **options)
            return [ok for ok, _ in results]

    assert send(max_retries=1, raise_on_error=False) == [True]
    assert send(raise_on_error=False) == [False]
    with pytest.raises(helpers.BulkIndexError):
        send(max_retries=1)
