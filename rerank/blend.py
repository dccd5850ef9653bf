"""One score from structure, symbols and surface, which make different mistakes."""

from typing import NamedTuple

import numpy as np

from mathbridge.rerank.batch import Batch, Flags, Floats, Ints, run_lengths, run_starts
from mathbridge.rerank.constants import Constants, is_constant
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
        return _Signs._make([column[formulas] for column in self])


class Blend:
    def __init__(self, query: FormulaQuery, rarity: Rarity, scoring: str) -> None:
        self._query, self._blended = query, scoring == "blend"
        sectors = query.sectors
        self.ipf = np.ceil(np.array(sectors.ipf(rarity)) * IPF_SCALE)
        # A query's widest common subtree with itself is its root, whose sectors come first.
        at_root = sectors.sectors.node == 0
        self._own = max(1.0, float((sectors.sectors.width * self.ipf[sectors.sectors.path])[at_root].sum()))
        # The most that a formula scores by sharing only a leaf, with no operator above it.
        bare = [ipf for path, ipf in zip(sectors.trie.paths, self.ipf, strict=True) if len(path) == 1]
        self._lone_leaf = max(bare, default=0.0) if len(query.leaves) > 1 else 0.0
        self._constants = Constants(query.formula.root, rarity)
        self._subtree = Subtree(query.packed.nodes)
        self._anonymous = anonymous([query.surface])[0]
        # With nothing to rename, the query itself is wanted before anything that looks like it.
        self._literal = not query.has_wildcards and (len(query.leaves) == 1 or all(map(is_constant, query.leaves)))

    def parts(self, batch: Batch, best_only: bool, wanted: Ints | None = None) -> Floats:
        """Axes: formula, then (structure, symbol, surface).

        With `best_only` they are 0 for a formula that cannot be its document's best, unless it is `wanted`.
        """
        sectors = self._query.sectors.trie.sectors(batch)
        structure, pairs = widest_common(self._query.sectors, self.ipf, batch, sectors)
        if not self._blended:
            return self._approach0(batch, structure, self._symbols(batch, sectors, pairs)[0])
        signs = self._signs(batch, structure, pairs)
        kept: Ints = np.arange(len(batch))
        if best_only and len(batch) > len(firsts := run_starts(batch.document)):
            possible = self._may_be_best(batch, signs, firsts)
            if wanted is not None:
                possible[wanted] = True
            kept, pairs = possible.nonzero()[0], pairs.select(possible[pairs.formula].nonzero()[0])
            signs = signs.select(kept)
        symbol, depth = (column[kept] for column in self._symbols(batch, sectors, pairs))
        parts = np.zeros((len(batch), 3))
        parts[kept] = self._explained(signs, symbol, depth, self._renamed(batch, kept, signs))
        return parts

    def _penalty(self, batch: Batch) -> Floats:
        return length_penalty(batch.heads["leaves"].astype(float)) / length_penalty(self._query.packed.leaves)

    def _approach0(self, batch: Batch, structure: Floats, symbol: Floats) -> Floats:
        half = structure / self._own * self._penalty(batch) / 2
        return np.column_stack([half, half * (2 / (1 + (1 - symbol) ** 2) - 1), np.zeros(len(batch))])

    def _signs(self, batch: Batch, structure: Floats, pairs: Pairs) -> _Signs:
        query = self._query
        mean_length = np.maximum(len(query.surface) + batch.lengths, 1) / 2
        exact = common_lengths(query.surface, batch.surfaces) / mean_length
        exact += (1 - exact) * (1 - _RESPELLED) * (batch.heads["digest"] == query.packed.digest)
        constants = self._constants.share(batch)
        return _Signs(
            tree=TREE * structure / self._own * np.minimum(self._penalty(batch), 1),
            related=structure > self._lone_leaf,
            within=self._within(batch, structure, pairs),
            whole=(structure == self._own) & (constants == 1) & self._literal,
            same_shape=batch.heads["shape"] == query.packed.shape,
            exact=exact,
            mean_length=mean_length,
            scale=(1 + constants) * _LEAST_SCALE,
        )

    def _may_be_best(self, batch: Batch, signs: _Signs, firsts: Ints) -> Flags:
        """Which formulas can score as much as another of their document surely does. `firsts` begin the documents."""
        # Mark and cross at most halves the tree's score, and an alignment without names is never the worse one.
        least = (signs.tree / 2 + signs.exact * (1 + signs.related)) * signs.scale
        floor = np.maximum.reduceat(least, firsts).repeat(run_lengths(firsts, len(batch)))
        shorter = np.minimum(len(self._query.surface), batch.lengths)
        longest = np.where(signs.same_shape, 1 + SHAPE, shorter / signs.mean_length)
        most = (signs.tree + signs.exact + longest + WITHIN * signs.within) * signs.scale
        possible: Flags = (most >= floor * (1 - 1e-2)) | signs.whole
        return possible

    def _renamed(self, batch: Batch, kept: Ints, signs: _Signs) -> Floats:
        """The alignment of the kept formulas' tokens with all letters alike."""
        surfaces = anonymous([batch.surfaces[formula] for formula in kept.tolist()])
        # Without a common operator, aligning letters whatever their names would find a likeness in any formula.
        renamed: Floats = common_lengths(self._anonymous, surfaces) / signs.mean_length * signs.related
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
        parts = np.column_stack([structure * _LEAST_SCALE, rest, surface * _LEAST_SCALE])
        if self._literal:
            parts[:, 1] += signs.whole & (symbol >= SAME_SYMBOL / SAME_PLACE)
            parts /= 2
        return parts

    def _within(self, batch: Batch, structure: Floats, pairs: Pairs) -> Flags:
        """Which formulas have a subtree with the query's paths and nodes."""
        within = np.zeros(len(batch), dtype=bool)
        complete = ((structure == self._own)[pairs.formula] & (pairs.query_node == 0)).nonzero()[0]
        within[pairs.formula[complete[self._subtree.has_same_nodes(batch, pairs.node[complete])]]] = True
        return within

    def _symbols(self, batch: Batch, sectors: Sectors, pairs: Pairs) -> tuple[Floats, Floats]:
        """Each formula's best symbol score among its widest common subtrees, and the least depth of those."""
        symbol, depth = np.zeros(len(batch)), np.zeros(len(batch))
        if len(pairs.node):
            firsts = run_starts(pairs.formula)
            formulas = pairs.formula[firsts]
            symbol[formulas] = np.maximum.reduceat(mark_and_cross(self._query.sectors, sectors, pairs), firsts)
            depth[formulas] = np.minimum.reduceat(batch.depths(pairs.node), firsts)
        return symbol, depth
