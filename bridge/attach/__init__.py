"""How does a user's own index get its math, and keep it fresh, with nothing of theirs changed?"""

from mathbridge.attach.checks import Wanted
from mathbridge.attach.fill import attach, detach, ingest_attached
from mathbridge.attach.follow import Follower

__all__ = ["Follower", "Wanted", "attach", "detach", "ingest_attached"]
