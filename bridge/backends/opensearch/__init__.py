"""OpenSearch and Elasticsearch."""

from mathbridge.backends.opensearch.backend import OpenSearchBackend

__all__ = ["OpenSearchBackend"]
