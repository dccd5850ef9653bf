"""Starts the real nodes that tests use."""

import os

import pytest

from mathbridge.node import DEFAULT_VERSION, LocalNode, MissingToolError

TEST_VERSION = os.environ.get("MATHBRIDGE_TEST_VERSION") or DEFAULT_VERSION


def start_node(data_dir, version=TEST_VERSION, runtimes=None, **options):
    """A running node on a free port. Java is tried before Docker: it starts sooner and pulls no image."""
    chosen = os.environ.get("MATHBRIDGE_NODE_RUNTIME")
    reasons = []
    for runtime in runtimes or ([chosen] if chosen else ["java", "docker"]):
        node = LocalNode(0, data_dir, version, runtime=runtime, **options)
        try:
            node.up()
        except MissingToolError as error:
            reasons.append(str(error))
        else:
            return node
    message = f"no OpenSearch to test against: {reasons[0]}"
    if os.environ.get("CI"):
        pytest.fail(message, pytrace=False)
    pytest.skip(message)
