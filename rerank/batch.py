"""The scoring data of many documents as one set of arrays."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from mathbridge.analyzers.packing import (
    DEFINED,
    FORMULA_SEPARATOR,
    HEAD_FIELDS,
    NODE_FIELDS,
    START,
    VALUE_FIELDS,
    unpack_tree,
)
from mathbridge.analyzers.tree import Node

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_NODE = np.dtype(NODE_FIELDS)
_HEAD = np.dtype(HEAD_FIELDS)
_VALUE = np.dtype(VALUE_FIELDS)
_COLUMNS = 8
# Stands for the count of values of a formula that was stored without them.
_UNKNOWN = 0xFFFF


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
    """Formulas in columns. `document[f]` is the position of formula f's document, and is sorted.

    `unvalued` marks the formulas of format version 1, which have no `values` stored.
    """

    def __init__(
        self,
        heads: NDArray[Any],
        nodes: NDArray[Any],
        document: Ints,
        surfaces: list[str],
        names: list[str],
        stored_counts: NDArray[Any],
        values: NDArray[Any],
    ) -> None:
        self._stored_counts = stored_counts
        self.values = values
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
    def unvalued(self) -> Flags:
        unvalued: Flags = self._stored_counts == _UNKNOWN
        return unvalued

    @cached_property
    def value_counts(self) -> Ints:
        return np.where(self.unvalued, 0, self._stored_counts).astype(np.intp)

    @cached_property
    def first_value(self) -> Ints:
        return self.value_counts.cumsum() - self.value_counts

    @cached_property
    def formula_of_value(self) -> Ints:
        return np.arange(len(self)).repeat(self.value_counts)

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
            self._stored_counts[formulas],
            self.values[spread(self.first_value[formulas], self.value_counts[formulas])[1]],
        )

    def subtree(self, node: int) -> NDArray[Any]:
        """A node and all below it. In preorder they are one run, up to the first with an earlier parent."""
        formula = self.formula_of[node]
        rest = self.nodes[node : self.first[formula] + self.sizes[formula]]
        outside = (rest["up"][1:] > np.arange(1, len(rest))).nonzero()[0]
        return rest[: outside[0] + 1] if len(outside) else rest

    def node_bytes(self, formula: int) -> bytes:
        first = self.first[formula]
        return self.nodes[first : first + self.sizes[formula]].tobytes()

    def tree(self, formula: int) -> Node:
        return unpack_tree(self.node_bytes(formula), self.names[formula])


class Documents(Batch):
    """Every formula of some documents, read from their scoring data."""

    def __init__(self, data: Sequence[bytes]) -> None:
        self.count = len(data)
        stored = [msgpack.unpackb(value) if value else [] for value in data]
        # A document may have a vector, in a later column, and no formulas.
        present = [position for position, columns in enumerate(stored) if columns and columns[0]]
        unpacked = [stored[position][:_COLUMNS] for position in present]
        for columns in unpacked:
            if len(columns) < _COLUMNS:
                columns += (_UNKNOWN.to_bytes(2) * (len(columns[0]) // _HEAD.itemsize), b"", b"")[
                    len(columns) - _COLUMNS :
                ]
        heads, nodes, near, surfaces, names, counts, values, starts = (
            zip(*unpacked, strict=True) if unpacked else ((),) * _COLUMNS
        )
        formulas = np.fromiter(map(len, heads), np.intp, len(heads)) // _HEAD.itemsize
        super().__init__(
            np.frombuffer(b"".join(heads), _HEAD),
            np.frombuffer(b"".join(nodes), _NODE),
            np.array(present, dtype=np.intp).repeat(formulas),
            FORMULA_SEPARATOR.join(surfaces).split(FORMULA_SEPARATOR) if present else [],
            FORMULA_SEPARATOR.join(names).split(FORMULA_SEPARATOR) if present else [],
            np.frombuffer(b"".join(counts), "<u2"),
            np.frombuffer(b"".join(values), _VALUE),
        )
        self._near, self._starts = near, dict(zip(present, starts, strict=True))

    def start_of(self, formula: int) -> tuple[int, int, int] | None:
        """The number of its passage, its offset there and where definitions end, if its record is a long one."""
        document = self.document[formula]
        if not (starts := self._starts[document]):
            return None
        number, offset = START.unpack_from(starts, START.size * (formula - int(self.document.searchsorted(document))))
        return number, offset, DEFINED.unpack(starts[-DEFINED.size :])[0]

    def near_share(self, formulas: Ints, words: Sequence[int]) -> Floats:
        """For each of these formulas, the share of the word codes that stand near it."""
        counts = self.heads["near"].astype(np.intp)
        owner, member = spread((counts.cumsum() - counts)[formulas], counts[formulas])
        asked = np.zeros(1 << 16, dtype=bool)
        asked[list(words)] = True
        found = asked[np.frombuffer(b"".join(self._near), "<u2")[member]]
        return np.bincount(owner[found], minlength=len(formulas)) / len(words)
