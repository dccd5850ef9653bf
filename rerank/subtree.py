"""Whether a matched subtree is the query's tree and nothing more, whatever its variables are called."""

import numpy as np

from mathbridge.analyzers.packing import DEFERRED
from mathbridge.rerank.batch import Batch, Flags, Ints

# The fields of a node, as bits of one word. A variable's token is 0.
_SYMBOL, _STEP, _TOKEN = 0xFFFF << 16, 0xFFFF << 32, 0xFF << 48


class Subtree:
    """`placed` asks that each node below the root also stands under the same step: `-a/b` is not `(-a)/b`."""

    def __init__(self, records: list[bytes], placed: bool = False) -> None:
        self._size, self._placed = len(records), placed
        self._words = np.frombuffer(b"".join(records), "<i8")[None]

    def _labels(self, words: Ints) -> Ints:
        """What each node is, sorted. Axes: subtree, then node. Variables are all alike."""
        labels = words & _TOKEN
        labels |= (words & _SYMBOL) * labels.astype(bool)
        if self._placed:
            labels[:, 1:] |= np.minimum(words[:, 1:] & _STEP, DEFERRED << 32)
        labels.sort()
        return labels

    def has_same_nodes(self, batch: Batch, roots: Ints) -> Flags:
        """Paths tell neither signs nor scripts nor extra operands, and the nodes under each root do."""
        ends = roots + self._size
        above = batch.parent.take(ends, mode="clip")
        # In preorder a subtree is one run, which ends at a new formula or at a node with an earlier parent.
        same: Flags = (above < roots) | (above == ends)
        if np.maximum.reduce(ends) >= (total := len(batch.nodes)):
            same = (ends == total) | (same & (ends < total))
        if len(sized := same.nonzero()[0]):
            words = batch.words.take(roots.take(sized)[:, None] + np.arange(self._size))
            labels = self._labels(np.concatenate([self._words, words]))
            same[sized] = np.logical_and.reduce(labels[1:] == labels[0], axis=1)
        return same
