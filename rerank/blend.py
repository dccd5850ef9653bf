"""One score from structure, symbols and surface, which make different mistakes."""

from math import ceil
from typing import NamedTuple

import numpy as np

from mathbridge.rerank.batch import Batch, Flags, Floats, Ints, run_starts, runs
from mathbridge.rerank.constants import Constants, is_constant
from mathbridge.rerank.leaves import Subtrees
from mathbridge.rerank.marks import RENAMED, SAME_PLACE, SAME_SYMBOL, mark_and_cross
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.rarity import Rarity
from mathbridge.rerank.sectors import Sectors
from mathbridge.rerank.structure import IPF_SCALE, Pairs, widest_common
from mathbridge.rerank.subtree import Subtree
from mathbridge.rerank.surface import anonymous, common_lengths

SCORINGS = ("blend", "approach0")
ETA = 0.3
# The weights of Approach0's score, of having the query as a subtree and of an equal shape. Each alignment has 1.
TREE, WITHIN, SHAPE = 2.0, 1.0, 0.3
# Brings the sum of the weights to 1 for a formula with all the constants, and to a half for one with none.
_LEAST_SCALE = 1 / (2 * (TREE + SHAPE + WITHIN + 2))
# The share of a misalignment that is still counted when the formula is the query, spelled or ordered differently.
_RESPELLED = 0.05
# Depth only breaks ties.
_DEPTH = 1e-4
# With fewer formulas to a document, ruling some out costs more than scoring them.
_FEW = 2


def length_penalty(leaves: Floats | int) -> Floats:
    penalty: Floats = 1 - ETA + ETA / np.log1p(leaves)
    return penalty


class _Signs(NamedTuple):
    """What is cheap to know of each formula, before mark and cross. docs/architecture.md has the names."""

    tree: Floats
    # It shares an operator with the query.
    related: Flags
    within: Flags
    # It has all the paths and constants of a query with nothing to rename.
    whole: Flags
    same_shape: Flags
    exact: Floats
    mean_length: Floats
    scale: Floats

    def select(self, formulas: Ints) -> "_Signs":
        return _Signs._make([column.take(formulas) for column in self])


class Blend:
    def __init__(self, query: FormulaQuery, rarity: Rarity, scoring: str) -> None:
        self._query, self._blended = query, scoring == "blend"
        trie = query.sectors.trie
        ipf = [float(ceil(weight * IPF_SCALE)) for weight in query.sectors.ipf(rarity)]
        self.ipf = np.array(ipf)
        # A query's widest common subtree with itself is its root.
        self._own = max(1.0, sum([len(leaves) * ipf[path] for path, leaves in trie.under[0].items()]))
        # The most that a formula scores by sharing only a leaf, with no operator above it.
        bare = [path for path, steps in enumerate(trie.paths) if len(steps) == 1]
        self._lone_leaf = max([ipf[path] for path in bare], default=0.0) if len(query.leaves) > 1 else 0.0
        # A path that is in none of the query's sectors is worth nothing.
        self._worth = self.ipf * query.sectors.path_count.astype(bool)
        self._lone_worth = max(map(self._worth.item, bare), default=0.0)
        self._constants = Constants(query.tree.nodes, query.leaves, rarity)
        self._own_penalty = length_penalty(len(query.leaves))
        # With nothing to rename, the query itself is wanted before anything that looks like it.
        self._literal = not query.has_wildcards and (len(query.leaves) == 1 or all(map(is_constant, query.leaves)))

    def subtrees(self, batch: Batch) -> Subtrees | None:
        """None if no formula shares anything."""
        sectors = self._query.sectors.trie.sectors(batch, self._worth, self._lone_worth)
        return self._marked(batch, sectors, widest_common(self._query.sectors, self.ipf, batch, sectors)[1])

    def _marked(self, batch: Batch, sectors: Sectors, pairs: Pairs) -> Subtrees | None:
        query = self._query.sectors
        if not len(pairs.node):
            return None
        return Subtrees(query, batch, sectors, pairs, mark_and_cross(query, batch, sectors, pairs))

    def parts(self, batch: Batch, best_only: bool, wanted: Ints | None = None) -> tuple[Floats, Subtrees | None]:
        """Axes: (structure, symbol, surface), then formula.

        With `best_only` they are 0 for a formula that cannot be its document's best, unless it is `wanted`.
        """
        sectors = self._query.sectors.trie.sectors(batch, self._worth, self._lone_worth)
        structure, pairs = widest_common(self._query.sectors, self.ipf, batch, sectors)
        if not self._blended:
            subtrees = self._marked(batch, sectors, pairs)
            return self._approach0(batch, structure, _symbols(batch, subtrees)[0]), subtrees
        signs = self._signs(batch, structure, pairs)
        firsts, counts = runs(batch.document)
        if not best_only or len(batch) < _FEW * len(firsts):
            subtrees = self._marked(batch, sectors, pairs)
            return self._explained(signs, *_symbols(batch, subtrees), self._renamed(batch.surfaces, signs)), subtrees
        possible = self._may_be_best(batch, signs, firsts, counts)
        if wanted is not None:
            possible[wanted] = True
        kept = possible.nonzero()[0]
        subtrees = self._marked(batch, sectors, pairs.select(possible.take(pairs.formula).nonzero()[0]))
        symbol, depth = (column.take(kept) for column in _symbols(batch, subtrees))
        signs, parts = signs.select(kept), np.zeros((3, len(batch)))
        renamed = self._renamed([batch.surfaces[formula] for formula in kept.tolist()], signs)
        parts[:, kept] = self._explained(signs, symbol, depth, renamed)
        return parts, subtrees

    def _penalty(self, batch: Batch) -> Floats:
        return length_penalty(batch.heads["leaves"].astype(float)) / self._own_penalty

    def _approach0(self, batch: Batch, structure: Floats, symbol: Floats) -> Floats:
        half = structure / self._own * self._penalty(batch) / 2
        return np.array([half, half * (2 / (1 + (1 - symbol) ** 2) - 1), np.zeros(len(batch))])

    def _signs(self, batch: Batch, structure: Floats, pairs: Pairs) -> _Signs:
        query = self._query
        mean_length = np.maximum(len(query.surface) + batch.lengths, 1) / 2
        exact = common_lengths(query.surface, batch.surfaces) / mean_length
        exact += (1 - exact) * (1 - _RESPELLED) * (batch.heads["digest"] == query.digest)
        constants, complete = self._constants.share(batch), structure == self._own
        return _Signs(
            tree=TREE * structure / self._own * np.minimum(self._penalty(batch), 1),
            related=structure > self._lone_leaf,
            within=self._within(batch, complete, pairs),
            whole=complete & (constants == 1) if self._literal else np.zeros(len(batch), dtype=bool),
            same_shape=batch.heads["shape"] == query.shape,
            exact=exact,
            mean_length=mean_length,
            scale=(1 + constants) * _LEAST_SCALE,
        )

    def _may_be_best(self, batch: Batch, signs: _Signs, firsts: Ints, counts: Ints) -> Flags:
        """Which formulas can score as much as another of their document surely does. `firsts` begin the documents."""
        # Mark and cross at most halves the tree's score, and an alignment without names is never the worse one.
        least = (signs.tree / 2 + signs.exact * (1 + signs.related)) * signs.scale
        floor = (np.maximum.reduceat(least, firsts) * (1 - 1e-2)).repeat(counts)
        longest = np.minimum(len(self._query.surface), batch.lengths) / signs.mean_length * signs.related
        longest[signs.same_shape] = 1 + SHAPE
        most = (signs.tree + signs.exact + longest + WITHIN * signs.within) * signs.scale
        possible: Flags = (most >= floor) | signs.whole
        return possible

    def _renamed(self, surfaces: list[str], signs: _Signs) -> Floats:
        """The alignment of the formulas' tokens with all letters alike."""
        own, *theirs = anonymous([self._query.surface, *surfaces])
        # Without a common operator, aligning letters whatever their names would find a likeness in any formula.
        renamed: Floats = common_lengths(own, theirs) / signs.mean_length * signs.related
        renamed[signs.same_shape] = 1
        return renamed

    def _explained(self, signs: _Signs, symbol: Floats, depth: Floats, renamed: Floats) -> Floats:
        """The score, cut into (structure, symbol, surface)."""
        tree = signs.tree * (1 - _DEPTH * depth)
        renaming = signs.within & (symbol >= RENAMED / SAME_PLACE)
        structure, surface = tree / 2 + SHAPE * signs.same_shape + WITHIN * renaming, signs.exact + renamed
        total = (structure + tree * (1 / (1 + (1 - symbol) ** 2) - 0.5) + surface) * signs.scale
        # Structure and surface are shown as they would be with every constant missing; the rest is due to symbols.
        rest = total - (structure + surface) * _LEAST_SCALE
        parts = np.array([structure * _LEAST_SCALE, rest, surface * _LEAST_SCALE])
        if self._literal:
            parts[1] += signs.whole & (symbol >= SAME_SYMBOL / SAME_PLACE)
            parts /= 2
        return parts

    def _within(self, batch: Batch, complete: Flags, pairs: Pairs) -> Flags:
        """Which formulas have a subtree with the query's paths and nodes."""
        within = np.zeros(len(batch), dtype=bool)
        if len(whole := (complete.take(pairs.formula) & (pairs.query_node == 0)).nonzero()[0]):
            same = Subtree(self._query.tree.records).has_same_nodes(batch, pairs.node.take(whole))
            within[pairs.formula.take(whole.compress(same))] = True
        return within


def _symbols(batch: Batch, subtrees: Subtrees | None) -> tuple[Floats, Floats]:
    """Each formula's best symbol score among its widest common subtrees, and the least depth of those."""
    symbol, depth = np.zeros(len(batch)), np.zeros(len(batch))
    if subtrees:
        pairs = subtrees.pairs
        firsts = run_starts(pairs.formula)
        formulas = pairs.formula.take(firsts)
        symbol[formulas] = np.maximum.reduceat(subtrees.marks.scores, firsts)
        depth[formulas] = np.minimum.reduceat(batch.depths(pairs.node), firsts)
    return symbol, depth
