"""Scoring documents that are at hand, with no index: the plan of a search, and a score that needs no other document."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from mathbridge.analyzers.markup import format_name
from mathbridge.analyzers.notation import may_name_notation
from mathbridge.errors import QueryError
from mathbridge.mappings.analysis import Analysis, analyse
from mathbridge.mappings.embedded import word_analyzer
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import field_values, passages, texts
from mathbridge.query.at_hand import ReaderAtHand, worth
from mathbridge.query.plan import Plan, plan_query
from mathbridge.query.prose_math import prose_formulas
from mathbridge.query.scores import Scores
from mathbridge.query.settings import Settings
from mathbridge.records import Record
from mathbridge.rerank.batch import Documents, Floats
from mathbridge.rerank.deadline import time_is_short

if TYPE_CHECKING:
    from mathbridge.query.meaning import Nearness

# What a word scores, in units of its worth, in a passage that is about it.
_GOOD_WORD_SCORE = 4.0
# For a document that meets the query's conditions and has nothing to score for, as when the query only excludes.
_LEAST = 0.001
# ML Commons reads a number of 19 characters or more as a BigDecimal, and then fails to cast it.
_DECIMALS = 9


def _fields(sources: Sequence[Mapping[str, Any]], named: Sequence[str] | None) -> tuple[str, ...]:
    if named is None:
        values = [(name, field_values(value, "")) for source in sources for name, value in source.items()]
        return tuple(sorted({name for name, listed in values if any(isinstance(value, str) for value in listed)}))
    if sources and not any(field_values(source, field) for source in sources for field in named):
        raise QueryError(f"no document has any of the fields to rank by: {', '.join(named)}")
    return tuple(dict.fromkeys(named))


def _cut(strings: list[str], length: int) -> list[str]:
    starts = accumulate((len(text) + 1 for text in strings), initial=0)
    return [text[: length - start] for text, start in zip(strings, starts, strict=False) if start < length]


def _record(source: Mapping[str, Any], fields: tuple[str, ...], max_length: int | None) -> Record:
    """The fields' strings as a title and a text, with at most `max_length` characters in each."""
    found = texts(source, Layout(fields=fields))
    record = {"title": found.pop("title", []), "text": [text for listed in found.values() for text in listed]}
    return {name: _cut(listed, max_length) for name, listed in record.items()} if max_length else record


def _analysis(record: Record, plan: Plan, layout: Layout) -> Analysis:
    if plan.queries:
        return analyse({**record, "formulas": prose_formulas(record, layout)}, layout, time_is_short)
    if may_name_notation(" ".join(plan.words).lower()):
        return analyse(record, layout, time_is_short)
    # Nothing asks for the formulas, and parsing them would take most of the time.
    read = passages(record, layout, [])
    prose = [(passage.field, piece) for passage in read for piece in passage.pieces if isinstance(piece, str)]
    title = " ".join(piece for field, piece in prose if field == layout.title_field)
    return Analysis("", words=" ".join(piece for _, piece in prose), title=title)


def _nearness(plan: Plan, model: str | os.PathLike[str] | None, layout: Layout) -> "Nearness | None":
    if not model:
        return None
    from mathbridge.query.meaning import Nearness

    nearness = Nearness(plan, model, layout)
    return nearness if nearness.meaning else None


def _shares(totals: Floats, plan: Plan) -> Floats:
    """From 0 to 1, where a document with each formula and each word of the query has about two thirds."""
    words = sum(map(worth, dict.fromkeys(word_analyzer().analyze(" ".join(plan.words)))))
    good = sum(formula.weight for formula in plan.formulas) + _GOOD_WORD_SCORE * words
    return totals / (totals + (good / 2 or 1.0))


def relevance(
    query: str,
    sources: Sequence[Mapping[str, Any]],
    fields: Sequence[str] | None,
    format: str,
    macros: str = "",
    *,
    syntax: bool = True,
    model: str | os.PathLike[str] | None = None,
    max_length: int | None = None,
) -> list[float]:
    """A score from 0 to 1 for each source: 0 if it fails the query's conditions, or a deadline left it unread."""
    layout, fields = Layout(macros, format=format_name(format)), _fields(sources, fields)
    reader = ReaderAtHand(layout)
    plan = plan_query(query, reader, Settings(syntax=syntax))
    if not sources or not plan.root.items():
        return [0.0] * len(sources)
    nearness, cosines = _nearness(plan, model, layout), []
    for source in takewhile(lambda _: not time_is_short(), sources):
        record = _record(source, fields, max_length)
        reader.analyses.append(_analysis(record, plan, layout))
        cosines += [nearness.of(record)] if nearness else []
    data = [analysis.data for analysis in reader.analyses]
    ids = [str(position) for position in range(len(data))]
    scores = _shares(Scores(plan, reader, ids, data).parts.sum(axis=1), plan)
    # Beside a plain optional formula, mere resemblance is enough.
    loose = bool(plan.loose)
    if nearness and nearness.meaning:
        scores, loose = (scores + np.array(cosines)) / 2, loose or nearness.meaning.finds
    gate = replace(plan.root, should=[]) if loose else plan.root
    admitted = plan.conditions.check(gate, ids, Documents(data), np.ones(len(ids), dtype=bool))
    scores = np.maximum(scores, 0.0 if loose else _LEAST) * admitted
    return [round(score, _DECIMALS) for score in scores.tolist()] + [0.0] * (len(sources) - len(ids))


def rerank_response(
    response: Mapping[str, Any],
    query: str,
    fields: Sequence[str] | None = None,
    *,
    format: str = "text",
    macros: str = "",
    syntax: bool = True,
    model: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """A copy of a raw search response, with its hits scored from 0 to 1 and sorted, best first.

    It reads `fields` of each `_source`, or else every field with text at its top level. Without `syntax`, nothing in
    the query is an operator. `model` is the folder of a sentence model.
    """
    if not isinstance(response, Mapping) or not isinstance(response.get("hits"), Mapping):
        raise QueryError("this is not the response to a search: it has no `hits`")
    hits = response["hits"].get("hits", [])
    if any("_source" not in hit for hit in hits):
        raise QueryError("the hits have no _source to rerank by: ask for the fields in the search")
    named = [fields] if isinstance(fields, str) else fields
    scores = relevance(query, [hit["_source"] for hit in hits], named, format, macros, syntax=syntax, model=model)
    ranked = sorted(({**hit, "_score": s} for hit, s in zip(hits, scores, strict=True)), key=lambda hit: -hit["_score"])
    return {**response, "hits": {**response["hits"], "max_score": max(scores, default=None), "hits": ranked}}
