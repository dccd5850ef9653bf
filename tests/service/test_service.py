import cohere
import httpx
import pytest
from indexes import Place, notes, run
from opensearchpy import OpenSearch, TransportError, helpers
from proxy import Proxy


def test_reranking_needs_no_index(serve):
    url = serve(key="secret")
    texts = ["", "A circle.", "On a circle, $r^2=y^2+x^2$.", "$\\int f$"]
    for kind in (cohere.Client, cohere.ClientV2):
        client = kind(api_key="secret", base_url=url, httpx_client=httpx.Client(trust_env=False))
        results = client.rerank(model="any", query="circle $a^2+b^2$", documents=texts).results
        assert [result.index for result in results][:2] == [2, 1] and len(results) == 4
    with httpx.Client(base_url=url, trust_env=False) as http:
        body = {"query": "circle -$a^2+b^2$", "documents": texts[2:3]}
        assert http.post("/v1/rerank", json=body).status_code == 401
        assert '"relevance_score":0.0' in http.post("/v1/rerank", json=body, auth=("", "secret")).text
        assert http.get("/health").status_code == 200


def test_routes_and_limits(serve, tmp_path):
    options = Place(tmp_path).options
    with httpx.Client(base_url=serve(*options, "--allow-writes"), trust_env=False, timeout=30) as http:
        assert http.get("/search", params={"q": "x"}).status_code == 404
        assert http.post("/documents", json={"documents": notes(3)}).json()["stored"] == 3
        assert http.get("/search", params={"q": "$a^2+b$"}).json()["hits"][0]["id"] == "n2"
        assert [http.delete("/documents/n2").status_code for _ in range(2)] == [200, 404]
        assert http.post("/analyze", json={"tex": "a+b"}).json()["sectors"]
        assert http.post("/search", json={"query": "x", "size": 5000}).status_code == 422
        assert http.post("/search", content=iter([b" " * (26 << 20)])).status_code == 413
        assert http.get("/search?q=x", headers={"Origin": "http://other.example"}).status_code == 403
        assert "embedded" in http.get(f"/{options[1]}/_search").json()["message"]
        assert 'route="/search",status="200"' in http.get("/metrics").text
        assert "/v2/rerank" in http.get("/openapi.json").json()["paths"]
    assert httpx.post(f"{serve(*options)}/documents", json={"documents": []}, trust_env=False).status_code == 403
    assert "MATHBRIDGE_API_KEY" in run("serve", "--host", "0.0.0.0").stderr


def test_an_unchanged_opensearch_client(serve, node_url, tmp_path):
    with Place(tmp_path, node_url) as place:
        client, name = OpenSearch(serve(*place.options, "--allow-writes")), place.name
        helpers.bulk(client, [{"_index": name, "_id": note["id"], **note} for note in notes(6)], refresh=True)
        client.index(index=name, id="a/b", body={"text": "$u^2+v^2$", "k": 9}, refresh=True)
        assert client.get(index=name, id="a/b")["_source"] == {"id": "a/b", "text": "$u^2+v^2$", "k": 9}

        def hits(query, **rest):
            answer = client.search(index=name, body={"query": query, **rest})
            return [hit["_id"] for hit in answer["hits"]["hits"]], answer

        math = {"math": {"query": "$a^2+b^2$"}}
        assert hits(math, size=2)[0] == ["a/b", "n2"] and hits(math, size=1, **{"from": 1})[0] == ["n2"]
        assert hits({"bool": {"filter": math}})[0] == ["a/b"]
        assert len(hits({"bool": {"must_not": math}})[0]) == 6
        both = {"bool": {"must": math, "filter": {"range": {"k": {"lt": 3}}}}}
        found, answer = hits(both, _source=["k"], aggs={"top": {"max": {"field": "k"}}})
        assert found[0] == "n2" and answer["hits"]["hits"][0]["_source"] == {"k": 2}
        assert answer["aggregations"]["top"]["value"] == 2
        for refused, call in {
            "dis_max": lambda: hits({"dis_max": {"queries": [math]}}),
            "collapse": lambda: hits(math, collapse={"field": "k"}),
            "lookup": lambda: hits({"terms": {"k": {"index": "other", "id": "1", "path": "k"}}}),
            "not served": lambda: client.bulk(body=[{"delete": {"_index": "other", "_id": "1"}}], index=name),
            "Not Found": lambda: client.cluster.health(),
        }.items():
            with pytest.raises(TransportError, match=refused):
                call()


def test_service_resumes_when_the_cluster_is_back(serve, node_url, tmp_path):
    with Place(tmp_path, node_url) as place, Proxy(node_url) as proxy:
        place.open().ingest(notes(2))
        address = serve("--index", place.name, "--url", proxy.url) + "/search?q=word1"
        proxy.down()
        assert httpx.get(address, trust_env=False).status_code == 503
        proxy.up()
        assert httpx.get(address, trust_env=False).json()["hits"][0]["id"] == "n1"
