"""Scoring documents that are at hand, with no index: the same plan and scores as a search."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import orjson

from mathbridge.analyzers.markup import format_name
from mathbridge.backends.base import Encoded
from mathbridge.backends.embedded_reader import EmbeddedReader, Snapshot
from mathbridge.backends.embedded_writer import record_document
from mathbridge.backends.encoding import for_embedded
from mathbridge.batches import to_json
from mathbridge.errors import QueryError
from mathbridge.mappings.analysis import analyse
from mathbridge.mappings.embedded import FORMULAS, RECORDS, open_index
from mathbridge.mappings.layout import Layout
from mathbridge.query.plan import Plan
from mathbridge.query.scores import Scores
from mathbridge.query.settings import Settings
from mathbridge.query.syntax import Group
from mathbridge.rerank.batch import Documents

_SMALLEST_HEAP = 15_000_000
# What the words of a good match score, for bringing a total into the range from 0 to 1.
_GOOD_TEXT_SCORE = 5.0


def relevance(query: str, sources: Sequence[Mapping[str, Any]], layout: Layout) -> list[float]:
    """A score from 0 to 1 for each source. One that fails a required or excluded part of the query has 0."""
    records = open_index(RECORDS, None)
    writer = records.writer(_SMALLEST_HEAP, 1)
    ids, data = [str(position) for position in range(len(sources))], []
    for id, source in zip(ids, sources, strict=True):
        analysis = analyse(orjson.loads(to_json(source)), layout)
        analysis.children = analysis.sample = []
        writer.add_document(record_document(Encoded(id, analysis.stamp, for_embedded({}, analysis, layout)))[0])
        data.append(analysis.data)
    writer.commit()
    writer.wait_merging_threads()
    records.reload()
    # So few formulas say nothing about rarity, so their index stays empty and the prior decides.
    reader = EmbeddedReader(layout, Snapshot(records), Snapshot(open_index(FORMULAS, None)))
    plan = Plan(query, reader, Settings())
    totals = Scores(plan, reader, ids, data).parts.sum(axis=1)
    root = plan.root
    gate = Group(must=root.must, must_not=root.must_not, filters=root.filters)
    if ids and gate.items():
        totals *= plan.conditions.check(gate, ids, Documents(data), np.ones(len(ids), dtype=bool))
    scale = sum(formula.weight for formula in plan.formulas) / 2 + _GOOD_TEXT_SCORE * bool(plan.words)
    return [float(total / (total + scale)) if total else 0.0 for total in totals]


def rerank_response(
    response: Mapping[str, Any], query: str, fields: Sequence[str] = ("title", "text"), format: str = "text"
) -> dict[str, Any]:
    """A copy of a raw search response, with its hits scored from `fields` of their `_source`, best first."""
    hits = response["hits"]["hits"]
    if any("_source" not in hit for hit in hits):
        raise QueryError("the hits have no _source to rerank by: ask for the fields in the search")
    named = (fields,) if isinstance(fields, str) else tuple(fields)
    layout = Layout(attached=True, fields=named, format=format_name(format))
    scores = relevance(query, [hit["_source"] for hit in hits], layout)
    ranked = sorted(({**hit, "_score": s} for hit, s in zip(hits, scores, strict=True)), key=lambda hit: -hit["_score"])
    return {**response, "hits": {**response["hits"], "max_score": max(scores, default=None), "hits": ranked}}
