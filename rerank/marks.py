"""Mark and cross (Zhong, 2015): how consistently the query's symbols map to a formula's, within pairs of nodes."""

import numpy as np

from mathbridge.rerank.batch import Floats, Ints, run_lengths, run_starts, spread
from mathbridge.rerank.sectors import QuerySectors, Sectors
from mathbridge.rerank.structure import Pairs

# In hundredths, so that ties are exact.
SAME_PLACE, SAME_SYMBOL, RENAMED = 100, 94, 90
_COLUMN_BITS = 17


def mark_and_cross(query: QuerySectors, sectors: Sectors, pairs: Pairs, marks: list[Ints] | None = None) -> Floats:
    """The symbol score of each pair. For each of `query.symbols`, `marks` is given its partner in each pair, or -1."""
    ours = query.sectors
    pair, sector = spread(pairs.first_sector, pairs.sector_count)
    asked = query.at[pairs.query_node[pair], sectors.path[sector]]
    common = (asked >= 0).nonzero()[0]
    pair, sector, asked = pair[common], sector[common], asked[common]
    owner, split = spread(sectors.first_split[sector], sectors.split_count[sector])
    asked = asked[owner]
    columns, column = np.unique(pair[owner] << 16 | sectors.split_symbol[split], return_inverse=True)
    owner, query_split = spread(ours.first_split[asked], ours.split_count[asked])
    split, column, row = split[owner], column[owner], query.split_row[query_split]

    same = sectors.split_symbol[split] == ours.split_symbol[query_split]
    placed = sectors.split_fingerprint[split] == ours.split_fingerprint[query_split]
    likeness = np.where(same, np.where(placed, SAME_PLACE, SAME_SYMBOL), np.where(query.pinned, 0, RENAMED)[row])
    values = np.minimum(sectors.split_width[split], ours.split_width[query_split]) * likeness
    rows = len(query.symbols)
    cells = np.bincount(row * len(columns) + column, values, rows * len(columns)).astype(np.intp).reshape(rows, -1)

    # Every pair has a common path, hence a column. The low bits make a row's maximum name its first best column.
    firsts = run_starts(columns >> 16)
    last = (1 << _COLUMN_BITS) - 1
    cells <<= _COLUMN_BITS
    cells |= last - (np.arange(len(columns)) - firsts.repeat(run_lengths(firsts, len(columns))))
    left: Ints = np.ones(len(columns), dtype=np.intp)
    total = np.zeros(len(firsts), dtype=np.intp)
    for cell in cells:
        best = np.maximum.reduceat(cell * left, firsts)
        gain = best >> _COLUMN_BITS
        total += gain
        marked = firsts + last - (best & last)
        left[marked[gain > 0]] = 0
        if marks is not None:
            marks.append(np.where(gain > 0, columns.take(marked, mode="clip") & 0xFFFF, -1))
    scores: Floats = total / (SAME_PLACE * query.widths[pairs.query_node])
    return scores
