"""Exact conditions on an index of an older format, whose stored trees may not be today's reading of their formulas.

Their tokens are still the same. So a candidate whose tokens hold those of a condition, under any names, and whose tree
does not, is analysed again from its text.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.mappings.analysis import analyse
from mathbridge.mappings.record import texts
from mathbridge.query.plan import Plan
from mathbridge.query.reader import Reader
from mathbridge.rerank.batch import Documents
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.surface import anonymous

# Among this many look-alikes a search looks for such candidates, and so many does one list of them analyse.
LOOK_ALIKES = 200


def _doubtful(query: FormulaQuery, documents: Documents) -> set[int]:
    stretches = anonymous(query.stretches)
    alike = np.zeros(documents.count, dtype=bool)
    alike[documents.document[[all(s in surface for s in stretches) for surface in anonymous(documents.surfaces)]]] = (
        True
    )
    return set((alike & ~query.matching_documents(documents, alike)).nonzero()[0].tolist())


class Rereading:
    def __init__(self, plan: Plan, reader: Reader) -> None:
        self._reader, self._left = reader, LOOK_ALIKES
        exact = [query for math, query in plan.queries.items() if math not in plan.loose or query.has_wildcards]
        self._queries = [query for query in exact if not query.approximate]

    def data(self, ids: Sequence[str], data: list[bytes]) -> list[bytes]:
        if not (self._left and any(data)):
            return data
        documents, layout = Documents(data), self._reader.layout
        chosen = sorted({position for query in self._queries for position in _doubtful(query, documents)})[: self._left]
        self._left -= len(chosen)
        fresh = {}
        for id, record in self._reader.records([ids[position] for position in chosen]).items():
            with suppress(MathBridgeError):
                fresh[id] = analyse(texts(record, layout) if layout.attached else record, layout).data
        return [fresh.get(id, stored) for id, stored in zip(ids, data, strict=True)]
