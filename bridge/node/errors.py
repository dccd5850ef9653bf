"""What can go wrong with a local node."""

from mathbridge.analyzers.errors import MathBridgeError


class NodeError(MathBridgeError):
    """The local node could not be started or stopped."""


class MissingToolError(NodeError):
    """This machine has nothing to run a node with; the message says what to install."""
