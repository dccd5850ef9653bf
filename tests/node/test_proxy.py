"""The fault proxy does what it says, so that the tests which lean on it can fail."""

import pytest
from botocore.credentials import Credentials
from opensearchpy import OpenSearch, TransportError, Urllib3AWSV4SignerAuth
from proxy import Certificates, Proxy, drop, failed_shards, first, reject_items, timed_out


@pytest.fixture
def direct(node_url, index_name):
    with OpenSearch(node_url, timeout=60) as client:
        client.indices.create(index=index_name)
        yield client
        client.indices.delete(index=index_name)


@pytest.mark.parametrize("after_forwarding", [False, True])
def test_a_dropped_connection(node_url, direct, index_name, after_forwarding):
    with Proxy(node_url, first(1, drop(after_forwarding))) as proxy:
        client = OpenSearch(proxy.url, max_retries=0)
        with pytest.raises(TransportError):
            client.index(index=index_name, id="1", body={})
        assert client.exists(index=index_name, id="1") == after_forwarding


def test_rejected_items_are_not_stored(node_url, direct, index_name):
    body = [{"delete": {"_id": "0"}}, {"index": {"_id": "1"}}, {}, {"index": {"_id": "2"}}, {}]
    with Proxy(node_url, lambda request: reject_items(lambda position, id: id == "1")) as proxy:
        result = OpenSearch(proxy.url, http_compress=True).bulk(index=index_name, body=body)
    assert [item["status"] for entry in result["items"] for item in entry.values()] == [404, 429, 201]
    assert [direct.exists(index=index_name, id=id) for id in "12"] == [False, True]


def test_partial_answers_and_an_outage(node_url, direct, index_name):
    with Proxy(node_url, lambda request: timed_out()) as proxy:
        client = OpenSearch(proxy.url)
        assert client.search(index=index_name)["timed_out"]
        proxy.script = lambda request: failed_shards()
        proxy.down()
        assert not client.ping()
        proxy.up()
        assert client.msearch(index=index_name, body=[{}, {}])["responses"][0]["_shards"]["failed"] == 1


def test_tls_client_certificates_and_passwords(node_url, tmp_path):
    tls = Certificates(tmp_path, require_client=True)
    needed = {"ca_certs": tls.ca, "client_cert": tls.client_cert, "http_auth": ("user", "secret")}
    with Proxy(node_url, tls=tls, basic_auth=("user", "secret")) as proxy:
        assert OpenSearch(proxy.url, client_key=tls.client_key, **needed).ping()
        for left_out in needed:
            options = {name: value for name, value in needed.items() if name != left_out}
            key = None if left_out == "client_cert" else tls.client_key
            assert not OpenSearch(proxy.url, client_key=key, max_retries=0, **options).ping()


def test_signatures_are_recomputed(node_url, direct, index_name):
    def write(secret, region):
        signer = Urllib3AWSV4SignerAuth(Credentials("key", secret), region)
        return OpenSearch(proxy.url, http_auth=signer).index(index=index_name, id="a b", body={"x": "é"}, refresh=True)

    with Proxy(node_url, sigv4=("key", "secret", "eu-west-1")) as proxy:
        assert write("secret", "eu-west-1")["result"] == "created"
        for wrong in (("other", "eu-west-1"), ("secret", "us-east-1")):
            with pytest.raises(TransportError, match="403"):
                write(*wrong)
