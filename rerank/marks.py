"""Mark and cross (Zhong, 2015): how consistently the query's symbols map to a formula's, within pairs of nodes."""

from typing import NamedTuple

import numpy as np

from mathbridge.rerank.batch import Batch, Floats, Ints, run_starts, runs, spread
from mathbridge.rerank.sectors import QuerySectors, Sectors
from mathbridge.rerank.structure import Pairs

# In hundredths, so that ties are exact.
SAME_PLACE, SAME_SYMBOL, RENAMED = 100, 94, 90
# By whether the symbol is pinned, is the same, and has the same fingerprint, as bits.
_LIKENESS = np.array([RENAMED, RENAMED, SAME_SYMBOL, SAME_PLACE, 0, 0, SAME_SYMBOL, SAME_PLACE])
_LAST_SYMBOL = 0xFFFF


class Marks(NamedTuple):
    """The symbol score of each pair. Axes of `columns`: query symbol, then pair; 0 is for no partner."""

    scores: Floats
    columns: Ints
    # The pair and the symbol of each column from 1.
    headings: Ints

    def partners(self, pairs: Ints) -> list[list[int]]:
        """For each of these pairs, the code of each query symbol's partner, or -1."""
        columns = self.columns.take(pairs, axis=1).T
        found: list[list[int]] = np.where(columns, ~self.headings.take(columns - 1) & _LAST_SYMBOL, -1).tolist()
        return found


def _splits(query: QuerySectors, batch: Batch, sectors: Sectors, pairs: Pairs) -> tuple[Ints, Ints, Ints, Ints]:
    """The formulas' splits in each pair's common sectors: (heading, query sector, width, fingerprint), by heading.

    A heading is a pair and then a symbol, of which the lowest comes last.
    """
    pair, entry = spread(pairs.first_entry, pairs.end_entry - pairs.first_entry)
    path, leaf = sectors.paths_and_leaves(sectors.entries.take(entry))
    asked = query.at.take(path * len(query.nodes) + pairs.query_node.take(pair))
    bits = len(query.node).bit_length()
    keys = (pair << 16 | batch.symbols.take(leaf) ^ _LAST_SYMBOL) << bits | asked
    keys = (keys << 8 | batch.words.take(leaf) >> 56 & 0xFF).compress(asked.astype(bool))
    keys.sort()
    first, width = runs(keys >> 8)
    keys = keys.take(first)
    return keys >> bits + 8, (keys >> 8 & (1 << bits) - 1) - 1, width, keys & 0xFF


def mark_and_cross(query: QuerySectors, batch: Batch, sectors: Sectors, pairs: Pairs) -> Marks:
    """Axes of the cells: query symbol, then column. There must be a pair."""
    heading, sector, width, fingerprint = _splits(query, batch, sectors, pairs)
    first, count = runs(heading)
    headings = heading.take(first)
    size = len(headings) + 1
    given, asked = spread(query.first_split.take(sector), query.split_count.take(sector))
    kind = query.split_pinned.take(asked) << 2
    kind += 2 * (query.split_symbol.take(asked) == (~heading & _LAST_SYMBOL).take(given))
    kind += query.split_fingerprint.take(asked) == fingerprint.take(given)
    values = np.minimum(width.take(given), query.split_width.take(asked)) * _LIKENESS.take(kind)
    cell = (query.split_row * size).take(asked) + np.arange(1, size).repeat(count).take(given)
    cells = np.bincount(cell, values, len(query.symbols) * size).astype(np.intp).reshape(-1, size)

    # The low bits make a row's maximum name its last best column. Every pair has a common path, hence a column.
    bits = size.bit_length()
    cells = (cells << bits | np.arange(size)) * cells.astype(bool)
    firsts = run_starts(headings >> 16) + 1
    left = np.ones(size, dtype=np.intp)
    best = np.empty((len(cells), len(firsts)), dtype=np.intp)
    for row, found in zip(cells, best, strict=True):
        np.maximum.reduceat(row * left, firsts, out=found)
        left[found & (1 << bits) - 1] = 0
    scores = np.add.reduce(best >> bits) / (SAME_PLACE * query.widths).take(pairs.query_node)
    return Marks(scores, best & (1 << bits) - 1, headings)
