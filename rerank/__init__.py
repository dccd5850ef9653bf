"""How well does this formula answer that query, and where?"""

from mathbridge.rerank.pairwise import equal, similarity

__all__ = ["equal", "similarity"]
