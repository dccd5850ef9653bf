"""The HTTP service: reranking, search, the routes of a plugin, and the search page."""
