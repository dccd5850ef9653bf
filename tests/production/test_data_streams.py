import pytest
from opensearchpy import OpenSearch

from mathbridge import MathBridgeError


def test_a_data_stream_is_refused_before_any_change(opensearch):
    client, name = OpenSearch(opensearch.url), opensearch.name
    template = {"index_patterns": [name], "data_stream": {}, "template": {"mappings": {"properties": {}}}}
    client.indices.put_index_template(name=name, body=template)
    try:
        client.index(index=name, body={"@timestamp": "2020-01-01", "body": "$x$"}, op_type="create")
        before = opensearch.request("GET", "/_mapping")
        for use in (lambda index: index.attach("body"), lambda index: index.ingest([{"text": "x"}])):
            with pytest.raises(MathBridgeError, match="data stream"):
                use(opensearch.open())
        assert opensearch.request("GET", "/_mapping") == before
    finally:
        client.indices.delete_data_stream(name=name, ignore=404)
        client.indices.delete_index_template(name=name)
