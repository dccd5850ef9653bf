"""One score from structure, symbols and surface, which make different mistakes."""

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
# The share of a misalignment that is still counted when the formula is the query, spelled or ordered differently.
_RESPELLED = 0.05
# Depth only breaks ties.
_DEPTH = 1e-4


def length_penalty(leaves: Floats | int) -> Floats:
    penalty: Floats = 1 - ETA + ETA / np.log1p(leaves)
    return penalty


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
        self._constants = Constants(query.leaves, rarity)
        self._subtree = Subtree(query.packed.nodes)
        self._anonymous = anonymous([query.surface])[0]
        # With nothing to rename, the query itself is wanted before anything that looks like it.
        self._literal = not query.has_wildcards and (len(query.leaves) == 1 or all(map(is_constant, query.leaves)))

    def parts(self, batch: Batch, best_only: bool) -> Floats:
        """Each formula's (structure, symbol, surface). With `best_only`, 0 if it cannot be its document's best."""
        query = self._query
        sectors = query.sectors.trie.sectors(batch)
        structure, pairs = widest_common(query.sectors, self.ipf, batch, sectors)
        penalty = length_penalty(batch.heads["leaves"].astype(float)) / length_penalty(query.packed.leaves)
        parts = np.zeros((len(batch), 3))
        if not self._blended:
            half = structure / self._own * penalty / 2
            symbol, _ = self._symbols(batch, sectors, pairs)
            parts[:, 0], parts[:, 1] = half, half * (2 / (1 + (1 - symbol) ** 2) - 1)
            return parts

        tree = TREE * structure / self._own * np.minimum(penalty, 1)
        related = structure > self._lone_leaf
        same_shape = batch.heads["shape"] == query.packed.shape
        both = np.maximum(len(query.surface) + batch.lengths, 1) / 2
        exact = common_lengths(query.surface, batch.surfaces) / both
        exact += (1 - exact) * (1 - _RESPELLED) * (batch.heads["digest"] == query.packed.digest)
        constants = self._constants.share(batch)
        least = 1 / (2 * (TREE + SHAPE + WITHIN + 2))
        scale = (1 + constants) * least
        within = self._within(batch, structure, pairs)
        whole = (structure == self._own) & (constants == 1) if self._literal else np.zeros(len(batch), dtype=bool)

        kept: Ints = np.arange(len(batch))
        if best_only and len(batch) > len(firsts := run_starts(batch.document)):
            # Mark and cross at most halves the tree's score, and an alignment without names is never the worse one.
            longest = np.where(same_shape, 1 + SHAPE, np.minimum(len(query.surface), batch.lengths) / both)
            least_total = (tree / 2 + exact * (1 + related)) * scale
            floor = np.maximum.reduceat(least_total, firsts).repeat(run_lengths(firsts, len(batch)))
            possible = ((tree + exact + longest + WITHIN * within) * scale >= floor * (1 - 1e-2)) | whole
            kept, pairs = possible.nonzero()[0], pairs.select(possible[pairs.formula].nonzero()[0])
        symbol, depth = (column[kept] for column in self._symbols(batch, sectors, pairs))
        renamed = common_lengths(self._anonymous, anonymous([batch.surfaces[f] for f in kept.tolist()])) / both[kept]
        # Without a common operator, aligning letters whatever their names would find a likeness in any formula.
        renamed *= related[kept]
        renamed[same_shape[kept]] = 1

        tree = tree[kept] * (1 - _DEPTH * depth)
        renaming = within[kept] & (symbol >= RENAMED / SAME_PLACE)
        form, surface = tree / 2 + SHAPE * same_shape[kept] + WITHIN * renaming, exact[kept] + renamed
        total = (form + tree * (1 / (1 + (1 - symbol) ** 2) - 0.5) + surface) * scale[kept]
        # Structure and surface are shown as they would be with every constant missing; the rest is due to symbols.
        parts[kept] = np.column_stack([form * least, total - (form + surface) * least, surface * least])
        if self._literal:
            parts[kept, 1] += whole[kept] & (symbol >= SAME_SYMBOL / SAME_PLACE)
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
