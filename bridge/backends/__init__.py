"""Where indexes are kept: on OpenSearch, or in a local folder."""
