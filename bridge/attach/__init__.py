"""How does a user's own index get its math, with nothing of theirs changed?"""

from mathbridge.attach.fill import attach, ingest_attached

__all__ = ["attach", "ingest_attached"]
