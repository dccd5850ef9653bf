"""provisional"""

import numpy as np

from mathbridge.rerank.approximate import common_lengths
from mathbridge.rerank.batch import run_starts
from mathbridge.rerank.marks import mark_and_cross
from mathbridge.rerank.structure import IPF_SCALE, widest_common

SCORINGS = ("blend", "approach0")


class Blend:
    def __init__(self, query, rarity, scoring):
        self.query = query
        q = query.sectors
        self.ipf = np.ceil(np.array(q.ipf(rarity)) * IPF_SCALE)
        self.own = max(1.0, widest_common(q, self.ipf, q.batch, q.sectors)[0][0])

    def raw(self, batch):
        q = self.query.sectors
        sectors = q.trie.sectors(batch)
        structure, pairs = widest_common(q, self.ipf, batch, sectors)
        symbol = np.zeros(len(batch))
        if len(pairs.node):
            firsts = run_starts(pairs.formula)
            symbol[pairs.formula[firsts]] = np.maximum.reduceat(mark_and_cross(q, sectors, pairs), firsts)
        return structure / self.own, symbol

    def parts(self, batch, best_only):
        s, symbol = self.raw(batch)
        s = s * (0.7 + 0.3 / np.log(1 + batch.heads["leaves"]))
        f2 = 5 * common_lengths(self.query.surface, batch) / np.maximum(4 * len(self.query.surface) + batch.lengths, 1)
        return np.stack([s, s * (2 / (1 + (1 - symbol) ** 2) - 1), f2], axis=1) / 3
