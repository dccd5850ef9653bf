"""The sectors of a query, and those of a batch of formulas that share its prefix paths."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from mathbridge.analyzers.packing import DEFERRED, NODE, Packing
from mathbridge.analyzers.prefixes import CODES, MAX_INDEXED_STEPS, STEP_COUNT
from mathbridge.analyzers.terms import narrowest_terms
from mathbridge.analyzers.tree import TOKENS
from mathbridge.rerank.batch import Batch, Floats, Ints, runs
from mathbridge.rerank.rarity import Rarity, path_prior

# A long query is matched from its widest nodes only: a match under a narrower one could not score much.
MAX_QUERY_NODES = 48

# In the table of next paths, row 0 is for a step that the query lacks.
_STAY = 1
_WILD = CODES["WILD"]

# The leaves under one node, in preorder, by their paths to it.
ByPath = dict[int, list[int]]


class Sectors(NamedTuple):
    """Sectors sorted by node and path. Each is `width` of the `entries` from its `first`.

    An entry is a node, a path and a leaf, of which the last two take these numbers of bits.
    """

    node: Ints
    path: Ints
    width: Ints
    first: Ints
    entries: Ints
    path_bits: int
    leaf_bits: int

    def paths_and_leaves(self, entries: Ints) -> tuple[Ints, Ints]:
        return entries >> self.leaf_bits & (1 << self.path_bits) - 1, entries & (1 << self.leaf_bits) - 1


class PathTrie:
    """The prefix paths of one formula, numbered from 1, as an automaton that climbs from any leaf.

    `under` has that formula's own sectors, for each of its nodes.
    """

    def __init__(self, records: list[tuple[int, ...]]) -> None:
        self.paths = paths = [""]
        self.under: list[ByPath] = [{} for _ in records]
        starts = [0] * len(TOKENS)
        rows: dict[int, int] = {}
        edges: dict[tuple[int, int], int] = {}
        for leaf, (up, _, step, token, _) in enumerate(records):
            if token >= _WILD:
                continue
            if not starts[token]:
                starts[token] = len(paths)
                paths.append(chr(token))
            path, node = starts[token], leaf
            self.under[leaf][path] = [leaf]
            while up:
                if not step & DEFERRED:
                    edge = rows.setdefault(step, len(rows) + 2), path
                    if edge not in edges:
                        edges[edge] = len(paths)
                        paths.append(paths[path] + chr(step))
                    path = edges[edge]
                node -= up
                self.under[node].setdefault(path, []).append(leaf)
                up, _, step, _, _ = records[node]

        count = len(paths)
        self._start = np.array(starts)
        # A deferred step is past the end, and is clipped to the last place.
        self._row = np.zeros(STEP_COUNT + 1, dtype=np.uint16)
        self._row.put([STEP_COUNT, *rows], [_STAY, *rows.values()])
        self._next = np.zeros(count * (len(rows) + 2), dtype=np.intp)
        self._next[_STAY * count : (_STAY + 1) * count] = np.arange(count)
        self._next.put([row * count + path for row, path in edges], list(edges.values()))

    def _climb(self, batch: Batch) -> list[tuple[Ints, Ints, Ints]]:
        """Level by level, (node, path, leaf) for each prefix path of the batch that this formula has too."""
        rows = np.multiply(self._row.take(batch.steps, mode="clip"), len(self.paths), dtype=np.intp)
        path = self._start.take(batch.tokens)
        leaf = node = path.astype(bool).nonzero()[0]
        path = path.take(leaf)
        levels = [(node, path, leaf)]
        while True:
            path = self._next.take(rows.take(node) + path)
            if not len(alive := path.astype(bool).nonzero()[0]):
                return levels
            node, path, leaf = batch.parent.take(node.take(alive)), path.take(alive), leaf.take(alive)
            levels.append((node, path, leaf))

    def sectors(self, batch: Batch, worth: Floats, lone: float) -> Sectors:
        """A leaf by itself, which is worth `lone` at most, is a sector only in a formula with no path worth more."""
        bare, *levels = self._climb(batch)
        if levels:
            node, path, leaf = map(np.concatenate, zip(*levels, strict=True))
            poor = np.ones(len(batch), dtype=bool)
            poor[batch.formula_of.take(node.compress((worth > lone).take(path)))] = False
            if lone and np.count_nonzero(poor):
                kept = poor.take(batch.formula_of.take(bare[0])).nonzero()[0]
                node, path, leaf = (
                    np.concatenate([a, b.take(kept)]) for a, b in zip((node, path, leaf), bare, strict=True)
                )
        else:
            node, path, leaf = bare
        path_bits, leaf_bits = len(self.paths).bit_length(), len(batch.nodes).bit_length()
        entries = node << path_bits
        entries |= path
        entries <<= leaf_bits
        entries |= leaf
        entries.sort()
        places = entries >> leaf_bits
        first, width = runs(places)
        places = places.take(first)
        return Sectors(places >> path_bits, places & (1 << path_bits) - 1, width, first, entries, path_bits, leaf_bits)


class QuerySectors:
    """A query's sectors under the `nodes` that a match may start from, which are numbered from 0, widest first.

    The sectors are sorted by path, and each has a run of the splits.
    """

    def __init__(self, tree: Packing) -> None:
        records = list(map(NODE.unpack, tree.records))
        self.trie = trie = PathTrie(records)
        widths = {
            node: sum(map(len, by_path.values()))
            for node, by_path in enumerate(trie.under)
            if by_path and (tree.nodes[node].children or not node)
        }
        self.nodes = sorted(widths, key=widths.__getitem__, reverse=True)[:MAX_QUERY_NODES]
        self.widths: Ints = np.array([widths[node] for node in self.nodes], dtype=np.intp)

        self.codes = codes = [record[1] for record in records]
        counts = Counter([symbol for _, symbol, _, token, _ in records if token < _WILD])
        # Mark and cross takes the symbols in this order: most frequent first, then as written.
        self.symbols = sorted(counts, key=counts.__getitem__, reverse=True)
        rows = dict(zip(self.symbols, range(len(counts)), strict=True))
        pinned = {code for code, node in zip(codes, tree.nodes, strict=True) if node.pinned and not node.children}

        sectors: list[int] = []
        splits: list[int] = []
        for path, number, leaves in sorted(
            [
                (path, number, leaves)
                for number, node in enumerate(self.nodes)
                for path, leaves in trie.under[node].items()
            ]
        ):
            fingerprints: dict[int, list[int]] = {}
            for leaf in leaves:
                fingerprints.setdefault(codes[leaf], []).append(records[leaf][4])
            sectors += path, number, len(leaves), len(splits) // 5, len(fingerprints)
            for code, listed in fingerprints.items():
                splits += rows[code], code, len(listed), min(listed), code in pinned
        path_of, self.node, self.width, self.first_split, self.split_count = _columns(sectors)
        self.split_row, self.split_symbol, self.split_width, self.split_fingerprint, self.split_pinned = _columns(
            splits
        )

        self.path_count: Ints = np.bincount(path_of, minlength=len(trie.paths))
        self.path_first: Ints = self.path_count.cumsum() - self.path_count
        # The sector of each path and node, counted from 1.
        self.at = np.zeros(len(trie.paths) * len(self.nodes), dtype=np.intp)
        self.at[path_of * len(self.nodes) + self.node] = np.arange(1, len(path_of) + 1)

    def ipf(self, rarity: Rarity) -> list[float]:
        """Each path's weight. One too long to be indexed takes that of its longest indexed prefix."""
        indexed = [path[: MAX_INDEXED_STEPS + 1] for path in self.trie.paths[1:]]
        return [0.0, *rarity.of_each(narrowest_terms(indexed), map(path_prior, indexed))]


def _columns(fields: list[int]) -> Ints:
    """From rows of five."""
    return np.array(fields, dtype=np.intp).reshape(-1, 5).T.copy()
