"""The scoring data of many documents as one set of arrays."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from mathbridge.analyzers.packing import FORMULA_SEPARATOR, HEAD_FIELDS, NODE_FIELDS, unpack_tree
from mathbridge.analyzers.tree import Node

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_NODE = np.dtype(NODE_FIELDS)
_HEAD = np.dtype(HEAD_FIELDS)


def spread(first: NDArray[Any], counts: NDArray[Any]) -> tuple[Ints, Ints]:
    """Every member of the ranges `first[i] : first[i] + counts[i]`, as (i, member)."""
    owner = np.arange(len(counts)).repeat(counts)
    shift = first - (counts.cumsum() - counts)
    return owner, np.arange(len(owner)) + shift[owner]


def run_starts(values: NDArray[Any]) -> Ints:
    """Where each run of equal values begins."""
    begins = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=begins[1:])
    return begins.nonzero()[0]


def run_lengths(starts: Ints, total: int) -> Ints:
    lengths = np.empty_like(starts)
    lengths[:-1] = starts[1:]
    lengths[-1:] = total
    lengths -= starts
    return lengths


class Batch:
    """Formulas in columns. `document[f]` is the position of formula f's document, and is sorted."""

    def __init__(
        self, heads: NDArray[Any], nodes: NDArray[Any], document: Ints, surfaces: list[str], names: list[str]
    ) -> None:
        self.heads = heads
        self.nodes = nodes
        self.document = document
        self.surfaces = surfaces
        self.names = names
        self.sizes: Ints = heads["nodes"].astype(np.intp)
        self.first: Ints = self.sizes.cumsum() - self.sizes

    def __len__(self) -> int:
        return len(self.surfaces)

    @cached_property
    def formula_of(self) -> Ints:
        """The formula of each node."""
        return np.arange(len(self)).repeat(self.sizes)

    @cached_property
    def lengths(self) -> Ints:
        """The number of surface tokens of each formula."""
        return np.fromiter(map(len, self.surfaces), np.intp, len(self))

    def depths(self, nodes: Ints) -> Ints:
        """How far below its root each node is."""
        up, depths = self.nodes["up"], np.zeros(len(nodes), dtype=np.intp)
        while (steps := up[nodes]).any():
            depths += steps > 0
            nodes = nodes - steps
        return depths

    def select(self, formulas: Ints) -> "Batch":
        _, nodes = spread(self.first[formulas], self.sizes[formulas])
        chosen = formulas.tolist()
        return Batch(
            self.heads[formulas],
            # Moving records as plain 64-bit words is many times faster than as a structure.
            self.nodes.view(np.uint64)[nodes].view(_NODE),
            self.document[formulas],
            [self.surfaces[formula] for formula in chosen],
            [self.names[formula] for formula in chosen],
        )

    def node_bytes(self, formula: int) -> bytes:
        first = self.first[formula]
        return self.nodes[first : first + self.sizes[formula]].tobytes()

    def tree(self, formula: int) -> Node:
        return unpack_tree(self.node_bytes(formula), self.names[formula])


class Documents(Batch):
    """Every formula of some documents, read from their scoring data."""

    def __init__(self, data: Sequence[bytes]) -> None:
        self.count = len(data)
        present = [position for position, value in enumerate(data) if value]
        unpacked = [msgpack.unpackb(data[position]) for position in present]
        heads, nodes, near, surfaces, names = zip(*unpacked, strict=True) if unpacked else ((),) * 5
        formulas = np.fromiter(map(len, heads), np.intp, len(heads)) // _HEAD.itemsize
        super().__init__(
            np.frombuffer(b"".join(heads), _HEAD),
            np.frombuffer(b"".join(nodes), _NODE),
            np.array(present, dtype=np.intp).repeat(formulas),
            FORMULA_SEPARATOR.join(surfaces).split(FORMULA_SEPARATOR) if present else [],
            FORMULA_SEPARATOR.join(names).split(FORMULA_SEPARATOR) if present else [],
        )
        self._near = near

    def near_share(self, formulas: Ints, words: Sequence[int]) -> Floats:
        """For each of these formulas, the share of the word codes that stand near it."""
        counts = self.heads["near"].astype(np.intp)
        owner, member = spread((counts.cumsum() - counts)[formulas], counts[formulas])
        asked = np.zeros(1 << 16, dtype=bool)
        asked[list(words)] = True
        found = asked[np.frombuffer(b"".join(self._near), "<u2")[member]]
        return np.bincount(owner[found], minlength=len(formulas)) / len(words)
