"""How well does this formula answer that query, and where?"""

from mathbridge.rerank.pairwise import similarity

__all__ = ["similarity"]
