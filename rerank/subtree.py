"""Whether a matched subtree is the query's tree and nothing more, whatever its variables are called."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mathbridge.analyzers.packing import NODE_FIELDS
from mathbridge.analyzers.prefixes import CODES
from mathbridge.rerank.batch import Batch, Flags, Ints


def _labels(nodes: NDArray[Any]) -> NDArray[Any]:
    """What each node is, sorted along the last axis. Variables are all alike."""
    tokens = nodes["token"].astype(np.uint32)
    return np.sort(np.where(tokens == CODES["VAR"], 0, tokens << 16 | nodes["symbol"]))


class Subtree:
    def __init__(self, nodes: bytes) -> None:
        self._labels = _labels(np.frombuffer(nodes, NODE_FIELDS))

    def has_same_nodes(self, batch: Batch, roots: Ints) -> Flags:
        """Paths tell neither signs nor scripts nor extra operands, and the nodes under each root do."""
        size, total = len(self._labels), len(batch.nodes)
        after = np.minimum(roots + size, total - 1)
        up = batch.nodes["up"][after]
        # In preorder a subtree is one run, which ends at a new formula or at a node with an earlier parent.
        same: Flags = (roots + size == total) | ((roots + size < total) & ((up == 0) | (up > size)))
        runs = batch.nodes[roots[same, None] + np.arange(size)]
        same[same] = (_labels(runs) == self._labels).all(axis=1)
        return same
