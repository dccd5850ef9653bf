"""The scoring data of many documents as one set of arrays.

A search makes a few hundred numpy calls on small arrays, so their number matters as much as their size. `take` is used
for indexing, since it costs a third of what brackets do.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from mathbridge.analyzers.memo import lazy
from mathbridge.analyzers.packing import FORMULA_SEPARATOR, HEAD_FIELDS, NODE_FIELDS, VALUE_FIELDS, Sources, unpack_tree
from mathbridge.analyzers.tree import Node

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_NODE = np.dtype(NODE_FIELDS)
_HEAD = np.dtype(HEAD_FIELDS)
_VALUE = np.dtype(VALUE_FIELDS)
_COLUMNS = 7
# Stands for the count of values of a formula that was stored without them.
_UNKNOWN = 0xFFFF
_LONG_ARRAY, _EMPTY_ARRAY = b"\xdd", b"\x90"


def spread(first: NDArray[Any], counts: NDArray[Any]) -> tuple[Ints, Ints]:
    """Every member of the ranges `first[i] : first[i] + counts[i]`, as (i, member)."""
    owner = np.arange(len(counts)).repeat(counts)
    shift = first + counts
    shift -= counts.cumsum()
    members = shift.take(owner)
    members += np.arange(len(owner))
    return owner, members


def run_starts(values: NDArray[Any]) -> Ints:
    """Where each run of equal values begins."""
    return _changes(values)[:-1].nonzero()[0]


def runs(values: NDArray[Any]) -> tuple[Ints, Ints]:
    """Where each run of equal values begins, and its length."""
    edges = _changes(values).nonzero()[0]
    return edges[:-1], edges[1:] - edges[:-1]


def _changes(values: NDArray[Any]) -> Flags:
    changes = np.empty(len(values) + 1, dtype=bool)
    changes[0] = changes[-1] = True
    np.not_equal(values[1:], values[:-1], changes[1:-1])
    return changes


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
        names_of: Callable[[int], str],
        stored_counts: NDArray[Any],
        values: NDArray[Any],
    ) -> None:
        self._stored_counts = stored_counts
        self.values = values
        self.heads = heads
        self.nodes = nodes
        self.document = document
        self.surfaces = surfaces
        self.names_of = names_of
        self.sizes: Ints = heads["nodes"].astype(np.intp)
        self.first: Ints = self.sizes.cumsum() - self.sizes
        # For each node: its formula, its parent or at a root itself, and its columns as indexes.
        self.formula_of: Ints = np.arange(len(surfaces)).repeat(self.sizes)
        self.parent: Ints = np.arange(len(nodes)) - nodes["up"]
        self.tokens, self.steps, self.symbols = (nodes[name].astype(np.intp) for name in ("token", "step", "symbol"))
        # Records move many times faster as plain 64-bit words than as a structure.
        self.words: NDArray[np.int64] = nodes.view("<i8")

    def __len__(self) -> int:
        return len(self.surfaces)

    @lazy
    def unvalued(self) -> Flags:
        unvalued: Flags = self._stored_counts == _UNKNOWN
        return unvalued

    @lazy
    def value_counts(self) -> Ints:
        return self._stored_counts.astype(np.intp) % _UNKNOWN

    @lazy
    def first_value(self) -> Ints:
        first: Ints = self.value_counts.cumsum() - self.value_counts
        return first

    @lazy
    def formula_of_value(self) -> Ints:
        return np.arange(len(self)).repeat(self.value_counts)

    @lazy
    def lengths(self) -> Ints:
        """The number of surface tokens of each formula."""
        return np.fromiter(map(len, self.surfaces), np.intp, len(self))

    def depths(self, nodes: Ints) -> Ints:
        """How far below its root each node is."""
        depths = np.zeros(len(nodes), dtype=np.intp)
        while np.count_nonzero(climbs := (above := self.parent.take(nodes)) != nodes):
            depths += climbs
            nodes = above
        return depths

    def select(self, formulas: Ints) -> "Batch":
        _, nodes = spread(self.first.take(formulas), self.sizes.take(formulas))
        chosen = formulas.tolist()
        return Batch(
            self.heads[formulas],
            self.words.take(nodes).view(_NODE),
            self.document.take(formulas),
            [self.surfaces[formula] for formula in chosen],
            lambda formula: self.names_of(chosen[formula]),
            self._stored_counts.take(formulas),
            self.values[spread(self.first_value.take(formulas), self.value_counts.take(formulas))[1]],
        )

    def between(self, start: int, end: int) -> "Batch":
        """The same as selecting a range, without copying it."""
        first, last = self.first.item(start), self.first.item(end - 1) + self.sizes.item(end - 1)
        value, values = self.first_value.item(start), self.value_counts[start:end].sum()
        return Batch(
            self.heads[start:end],
            self.nodes[first:last],
            self.document[start:end],
            self.surfaces[start:end],
            lambda formula: self.names_of(start + formula),
            self._stored_counts[start:end],
            self.values[value : value + values],
        )

    def subtree(self, node: int) -> NDArray[Any]:
        """A node and all below it. In preorder they are one run, up to the first with an earlier parent."""
        formula = self.formula_of.item(node)
        end = self.first.item(formula) + self.sizes.item(formula)
        outside = (self.parent[node + 1 : end] < node).nonzero()[0]
        return self.nodes[node : node + 1 + outside[0] if len(outside) else end]

    def node_bytes(self, formula: int) -> bytes:
        first = self.first.item(formula)
        return self.words[first : first + self.sizes.item(formula)].tobytes()

    def tree(self, formula: int) -> list[Node]:
        """Its nodes in preorder."""
        return unpack_tree(self.node_bytes(formula), self.names_of(formula))


def _unpacked(data: Sequence[bytes]) -> tuple[tuple[Any, ...], ...]:
    """As the items of one array, since each call costs more than a short item does."""
    joined = b"".join([_LONG_ARRAY, len(data).to_bytes(4), *[value or _EMPTY_ARRAY for value in data]])
    unpacked: tuple[tuple[Any, ...], ...] = msgpack.unpackb(joined, use_list=False)
    return unpacked


def _with_values(columns: tuple[Any, ...]) -> tuple[Any, ...]:
    return (*columns, _UNKNOWN.to_bytes(2) * (len(columns[0]) // _HEAD.itemsize), b"")


class _Names:
    """Few formulas are ever made trees, so a document's names are taken apart when one is."""

    def __init__(self, joined: Sequence[str], counts: Ints) -> None:
        self._joined = joined
        self._firsts: list[int] = (counts.cumsum() - counts).tolist()
        self._split: dict[int, list[str]] = {}

    def __call__(self, formula: int) -> str:
        document = bisect_right(self._firsts, formula) - 1
        if document not in self._split:
            self._split[document] = self._joined[document].split(FORMULA_SEPARATOR)
        return self._split[document][formula - self._firsts[document]]


class Documents(Batch):
    """Every formula of some documents, read from their scoring data."""

    def __init__(self, data: Sequence[bytes]) -> None:
        self.count = len(data)
        self._stored = stored = _unpacked(data)
        # A document may have a vector, in a later column, and no formulas.
        present = [position for position, columns in enumerate(stored) if columns and columns[0]]
        rows: Sequence[tuple[Any, ...]] = stored if len(present) == len(stored) else [stored[at] for at in present]
        if min(map(len, rows), default=_COLUMNS) < _COLUMNS:
            rows = [columns if len(columns) >= _COLUMNS else _with_values(columns) for columns in rows]
        heads, nodes, near, surfaces, names, counts, values, *_ = zip(*rows, strict=False) if rows else ((),) * _COLUMNS
        self._near: Sequence[bytes] = near
        formulas = np.fromiter(map(len, heads), np.intp, len(heads)) // _HEAD.itemsize
        super().__init__(
            np.frombuffer(b"".join(heads), _HEAD),
            np.frombuffer(b"".join(nodes), _NODE),
            np.fromiter(present, np.intp, len(present)).repeat(formulas),
            FORMULA_SEPARATOR.join(surfaces).split(FORMULA_SEPARATOR) if present else [],
            _Names(names, formulas),
            np.frombuffer(b"".join(counts), "<u2"),
            np.frombuffer(b"".join(values), _VALUE),
        )

    def sources(self, document: int) -> Sources:
        return Sources(self._stored[document])

    def first_formula(self, document: int) -> int:
        return bisect_left(self.document.data, document)

    @lazy
    def _near_words(self) -> tuple[NDArray[Any], Ints, Ints]:
        counts = self.heads["near"].astype(np.intp)
        return np.frombuffer(b"".join(self._near), "<u2"), counts.cumsum() - counts, counts

    def near_share(self, formulas: Ints, words: Sequence[int]) -> Floats:
        """For each of these formulas, the share of the word codes that stand near it. `words` are sorted."""
        codes, first, counts = self._near_words
        owner, member = spread(first.take(formulas), counts.take(formulas))
        asked, near = np.array(words), codes.take(member)
        found = asked.take(asked.searchsorted(near), mode="clip") == near
        return np.bincount(owner, found, len(formulas)) / len(words)
