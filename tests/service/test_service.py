from concurrent.futures import ThreadPoolExecutor

import cohere
import httpx
import pytest
from indexes import Place, notes, run, wait_for
from proxy import Proxy, hang

TEXTS = ["", "A circle.", "On a circle, $r^2=y^2+x^2$.", "$\\int f$"]
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def keyed(serve):
    with httpx.Client(base_url=serve(key="secret"), trust_env=False, timeout=60) as http:
        yield http


@pytest.fixture(scope="module")
def http(serve, tmp_path_factory):
    options = ["--index", "notes", "--data-dir", str(tmp_path_factory.mktemp("service")), "--allow-writes"]
    with httpx.Client(base_url=serve(*options), trust_env=False, timeout=60) as http:
        yield http


@pytest.mark.parametrize("kind", [cohere.Client, cohere.ClientV2])
def test_the_cohere_client(keyed, kind):
    client = kind(api_key="secret", base_url=str(keyed.base_url).rstrip("/"), httpx_client=keyed)
    results = client.rerank(model="any", query="circle $a^2+b^2$", documents=TEXTS).results
    assert [result.index for result in results][:2] == [2, 1] and len(results) == 4
    assert len(client.rerank(model="any", query="circle", documents=TEXTS, top_n=1).results) == 1


def test_what_the_connector_needs(http):
    def rerank(documents, **rest):
        return http.post("/v1/rerank", json={"query": "circle", "documents": documents, **rest})

    assert rerank(["", ""]).text.count('"relevance_score":0.0') == 2
    assert rerank([]).json()["results"] == []
    best = rerank([{"b": "x"}, {"b": "circle"}], rank_fields=["b"], return_documents=True).json()["results"][0]
    assert best["document"] == {"b": "circle"}
    cut = '{"query": "x", "documents": ["$x \\ud83d$"], "return_documents": true}'
    assert http.post("/v1/rerank", content=cut, headers=JSON).status_code == 200


def test_the_key(keyed):
    for path in ("/metrics", "/openapi.json", "/search?q=x", "/mathbridge/_search"):
        assert keyed.get(path).status_code == keyed.get(path, auth=("", "wrong")).status_code == 401
    assert [keyed.get(path).status_code for path in ("/", "/health", "/_static/page.js")] == [200] * 3
    assert keyed.get("/metrics", headers={"X-API-Key": "secret"}).status_code == 200
    for method, path in (("POST", "/documents"), ("DELETE", "/documents/1"), ("POST", "/_bulk"), ("PUT", "/a/_doc/1")):
        assert "--allow-writes" in keyed.request(method, path, json={"documents": []}, auth=("", "secret")).text
    assert "MATHBRIDGE_API_KEY" in run("serve", "--host", "0.0.0.0").stderr


def test_adding_searching_and_deleting(serve, place):
    with httpx.Client(base_url=serve(*place.options, "--allow-writes"), trust_env=False, timeout=60) as http:
        assert http.get("/search", params={"q": "x"}).status_code == 404
        assert http.post("/documents", json={"documents": notes(3)}).json()["stored"] == 3
        hit = http.get("/search", params={"q": "$a^2+b$", "candidates": 50, "budget": 1}).json()["hits"][0]
        assert (hit["id"], hit["title"][0]["text"]) == ("n2", "Note 2")
        assert [http.delete("/documents/n2").status_code for _ in range(2)] == [200, 404]
        assert len(http.post("/search", json={"query": "holds"}).json()["hits"]) == 2


@pytest.mark.parametrize(
    ("path", "body", "named"),
    [
        *[("/search", {"query": "x", name: 10**6}, name) for name in ("size", "offset", "candidates", "budget")],
        ("/search", {"query": "x", "max_checked": 10**6}, "max_checked"),
        ("/search", {"query": "x", "sise": 1}, "sise"),
        ("/search", {"query": "x" * 20_001}, "20000"),
        ("/search", {"query": "x", "filter": {"wrapper": {"query": ""}}}, "wrapper"),
        ("/analyze", {"tex": "x" * 5_001}, "5000"),
        ("/v2/rerank", {"query": "x", "documents": [""] * 1_001}, "1000"),
        ("/v2/rerank", {"query": " ", "documents": [""]}, "empty"),
        ("/documents", {"documents": [{}] * 10_001}, "10000"),
    ],
)
def test_limits(http, path, body, named):
    answer = http.post(path, json=body)
    assert answer.status_code == 422 and named in answer.json()["message"]


def test_bodies(http):
    assert http.post("/search", content=iter([b" " * (26 << 20)])).status_code == 413
    assert "Content-Type" in http.post("/search", data={"query": "x"}).json()["message"]
    assert http.post("/search", content="{", headers=JSON).status_code == 422
    for tex in ("a+b", "\\sqrt{" * 600 + "x" + "}" * 600, "x^{" * 90 + "x" + "}" * 90):
        assert http.post("/analyze", json={"tex": tex}).json()["tree"]


def test_other_sites_cannot_use_a_service_with_no_key(http):
    own = {"Origin": str(http.base_url).rstrip("/")}
    assert http.post("/analyze", json={"tex": "x"}, headers=own).status_code == 200
    for headers in ({"Origin": "http://other.example"}, {"Host": "other.example"}):
        assert http.post("/analyze", json={"tex": "x"}, headers=headers).status_code == 403
    assert http.post("/documents", json={"documents": []}, headers=own).status_code == 403


def test_what_is_and_is_not_served(http):
    for method, route in (("GET", "_search"), ("POST", "_bulk"), ("GET", "_doc/1"), ("PUT", "_doc/1")):
        assert f"`{route.partition('/')[0]}` needs OpenSearch" in http.request(method, f"/notes/{route}").text
    assert "GET /docs is not a route" in http.get("/docs").text
    assert 'route="/{index}/_search",status="400"' in http.get("/metrics").text
    assert "/v2/rerank" in http.get("/openapi.json").json()["paths"]


def test_a_cluster_that_is_down_or_slow(serve, node_url, tmp_path):
    with Place(tmp_path, node_url) as place, Proxy(node_url) as proxy, ThreadPoolExecutor() as pool:
        place.open().ingest(notes(2))
        proxy.down()
        with httpx.Client(
            base_url=serve("--index", place.name, "--url", proxy.url), trust_env=False, timeout=60
        ) as http:
            assert [http.get(path).status_code for path in ("/search?q=x", f"/{place.name}/_search")] == [503, 503]
            proxy.up()
            assert http.get("/search?q=word1").json()["hits"][0]["id"] == "n1"
            proxy.script, seen = lambda request: hang(), len(proxy.requests)
            slow = pool.submit(http.get, "/search?q=word0")
            wait_for(lambda: len(proxy.requests) > seen)
            assert http.get("/health").status_code == 200 and not slow.done()
            proxy.down()
            assert slow.result().status_code == 503
