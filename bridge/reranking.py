"""Scoring documents that are at hand, with no index: the same plan and scores as a search."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mathbridge.analyzers.markup import format_name
from mathbridge.backends.base import Encoded
from mathbridge.backends.embedded.reader import EmbeddedReader, Snapshot
from mathbridge.backends.embedded.writer import record_document
from mathbridge.backends.encoding import for_embedded
from mathbridge.errors import QueryError
from mathbridge.mappings.analysis import analyse
from mathbridge.mappings.embedded import FORMULAS, RECORDS, open_index
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import field_values, texts
from mathbridge.query.plan import plan_query
from mathbridge.query.scores import Scores
from mathbridge.query.settings import Settings
from mathbridge.rerank.batch import Documents

_SMALLEST_HEAP = 15_000_000
# What the words of a good match score, for bringing a total into the range from 0 to 1.
_GOOD_TEXT_SCORE = 5.0
# For a document that meets the query's conditions and has nothing to score for, as when the query only excludes.
_LEAST = 0.001


def _in_memory(sources: Sequence[Mapping[str, Any]], layout: Layout) -> tuple[EmbeddedReader, list[bytes]]:
    """A reader of the sources' words, whose ids are their positions, and their scoring data."""
    records = open_index(RECORDS, None)
    writer = records.writer(_SMALLEST_HEAP, 1)
    data = []
    for position, source in enumerate(sources):
        analysis = replace(analyse(texts(source, layout), layout), children=[], sample=[])
        encoded = Encoded(str(position), analysis.stamp, for_embedded({}, analysis, layout))
        writer.add_document(record_document(encoded)[0])
        data.append(analysis.data)
    writer.commit()
    writer.wait_merging_threads()
    records.reload()
    # So few formulas say nothing about rarity, so their index stays empty and the prior decides.
    return EmbeddedReader(layout, Snapshot(records), Snapshot(open_index(FORMULAS, None))), data


def relevance(
    query: str, sources: Sequence[Mapping[str, Any]], fields: Sequence[str] | None, format: str, macros: str = ""
) -> list[float]:
    """A score from 0 to 1 for each source, which is 0 if it fails the query's conditions."""
    if fields is None:
        values = [(name, field_values(value, "")) for source in sources for name, value in source.items()]
        fields = sorted({name for name, listed in values if any(isinstance(value, str) for value in listed)})
    elif sources and not any(field_values(source, field) for source in sources for field in fields):
        raise QueryError(f"no document has any of the fields to rank by: {', '.join(fields)}")
    layout = Layout(macros, attached=True, fields=tuple(dict.fromkeys(fields)), format=format_name(format))
    reader, data = _in_memory(sources, layout)
    # The words of all the fields are one field here, so they count once against the limit on a query's words.
    reader.layout = replace(layout, attached=False)
    plan, ids = plan_query(query, reader, Settings()), [str(position) for position in range(len(sources))]
    if not ids or not plan.root.items():
        return [0.0] * len(ids)
    totals = Scores(plan, reader, ids, data).parts.sum(axis=1)
    # Beside a plain optional formula, mere resemblance is enough.
    gate = replace(plan.root, should=[]) if plan.loose else plan.root
    admitted = plan.conditions.check(gate, ids, Documents(data), np.ones(len(ids), dtype=bool))
    scale = sum(formula.weight for formula in plan.formulas) / 2 + _GOOD_TEXT_SCORE * bool(plan.words) or 1.0
    scores: list[float] = (np.maximum(totals / (totals + scale), 0.0 if plan.loose else _LEAST) * admitted).tolist()
    return scores


def rerank_response(
    response: Mapping[str, Any],
    query: str,
    fields: Sequence[str] | None = None,
    *,
    format: str = "text",
    macros: str = "",
) -> dict[str, Any]:
    """A copy of a raw search response, with its hits scored from 0 to 1 and sorted, best first.

    It reads `fields` of each `_source`, or else every field with text at its top level.
    """
    if not isinstance(response, Mapping) or not isinstance(response.get("hits"), Mapping):
        raise QueryError("this is not the response to a search: it has no `hits`")
    hits = response["hits"].get("hits", [])
    if any("_source" not in hit for hit in hits):
        raise QueryError("the hits have no _source to rerank by: ask for the fields in the search")
    named = [fields] if isinstance(fields, str) else fields
    scores = relevance(query, [hit["_source"] for hit in hits], named, format, macros)
    ranked = sorted(({**hit, "_score": s} for hit, s in zip(hits, scores, strict=True)), key=lambda hit: -hit["_score"])
    return {**response, "hits": {**response["hits"], "max_score": max(scores, default=None), "hits": ranked}}
