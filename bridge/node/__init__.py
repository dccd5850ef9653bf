"""A real OpenSearch node on loopback, for trying things out and for tests."""

from mathbridge.node.errors import MissingToolError, NodeError
from mathbridge.node.local import DEFAULT_VERSION, LocalNode, NodeStatus

__all__ = ["DEFAULT_VERSION", "LocalNode", "MissingToolError", "NodeError", "NodeStatus"]
