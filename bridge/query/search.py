"""One search: candidates, scores, and a page of one fixed order.

Reranking more candidates for a later page could bring up a better document and push one already seen onto that page.
So the order is laid down in stages that do not depend on the page asked for: each stage fills the ranking to its depth
with the best documents of its pool that are not placed yet.
"""

from bisect import bisect_right
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mathbridge.errors import QueryError
from mathbridge.query.clauses import ANYTHING, NOTHING, Raw
from mathbridge.query.feedback import shared_words
from mathbridge.query.overview import Overview
from mathbridge.query.page import HITS_AT_ONCE, Shown, begin_matches
from mathbridge.query.plan import Plan, plan_query
from mathbridge.query.prose_math import prose_credit
from mathbridge.query.reader import Reader
from mathbridge.query.results import Results, hits_of
from mathbridge.query.scores import Scores
from mathbridge.query.settings import (
    CANDIDATES,
    CANDIDATES_WITH_WORDS,
    FIRST_HITS,
    LEAST_CLOSE,
    MAX_SIZE,
    Settings,
    require_count,
)
from mathbridge.query.sources import sources
from mathbridge.query.stream import Stream
from mathbridge.query.terms import Weighted
from mathbridge.rerank.deadline import time_warnings

# The first pages are ranked by the query alone, and the first of them gives the feedback.
_HEAD = 20


def _stages(candidates: int, depth: int) -> list[tuple[int, int]]:
    """(depth, pool) pairs, up to the first that is deep enough."""
    stages = [(-(-candidates // 5), candidates)]
    if depth > stages[0][0]:
        stages.append((candidates, 4 * candidates))
    pool = max(1000, 4 * candidates)
    while depth > stages[-1][0]:
        stages.append((pool, pool))
        pool *= 4
    return stages


def _lead(plan: Plan, settings: Settings) -> int:
    """How many close candidates the first hits are chosen from at most, or 0 if first-stage scores cannot tell."""
    if settings.candidates or plan.meaning:
        return 0
    return LEAST_CLOSE if plan.words else CANDIDATES


def _ranking(
    ids: list[str], totals: list[float], reached: list[int], stages: list[tuple[int, int]], wanted: int
) -> dict[int, float]:
    """The scores of the first candidates, in order. `reached[c]` is how large a pool must be to hold candidate c."""
    ranking: dict[int, float] = {}
    ceiling = np.inf
    for depth, pool in stages:
        waiting = [candidate for candidate, place in enumerate(reached) if place <= pool and candidate not in ranking]
        waiting.sort(key=totals.__getitem__, reverse=True)
        room = min(depth, wanted) - len(ranking)
        if 0 < room < len(waiting):
            del waiting[bisect_right(waiting, -totals[waiting[room - 1]], key=lambda candidate: -totals[candidate]) :]
        waiting.sort(key=lambda candidate: (-totals[candidate], ids[candidate]))
        # A document that a later stage finds cannot score above those placed before it.
        for candidate in waiting[:room]:
            ranking[candidate] = ceiling = min(totals[candidate], ceiling)
    return ranking


def _pool(streams: list[Stream], size: int) -> tuple[list[str], list[bytes], list[int]]:
    found: dict[str, tuple[int, bytes]] = {}
    for stream in streams:
        stream.fill(size)
        if len(streams) == 1 and len(set(ids := stream.ids[:size])) == len(ids):
            return ids, stream.data[:size], list(range(1, len(ids) + 1))
        for place, (id, data) in enumerate(zip(stream.ids[:size], stream.data, strict=False), 1):
            if id not in found or place < found[id][0]:
                found[id] = (place, data)
    return list(found), [data for _, data in found.values()], [place for place, _ in found.values()]


class _Placed(NamedTuple):
    id: str
    score: float
    scores: Scores
    candidate: int


_Order = tuple[list[_Placed], bool]


def _prepare(formulas: list[Weighted]) -> None:
    for formula in formulas:
        formula.scorer.prepare()


def _ranked(plan: Plan, reader: Reader, settings: Settings, depth: int, fetched: int = 0) -> _Order:
    """The first `depth` documents of the plan's order, and whether there may be more. The last are to be `fetched`."""
    stages = _stages(settings.candidates or (CANDIDATES_WITH_WORDS if plan.words else CANDIDATES), depth)
    found = sources(plan, reader)
    lead = 0
    if len(found) == 1 and not found[0].condition:
        lead = _lead(plan, settings)
        # Scoring moves few documents out of a page that is most of the pool.
        shown = range(depth - fetched, depth) if fetched > max(_HEAD, stages[-1][1] // 2) else range(0)
        found = [replace(found[0], retrieval=replace(found[0].retrieval, lead=lead, shown=shown))]
    reader.meanwhile(partial(_prepare, plan.formulas))
    with ExitStack() as stack:
        streams = [stack.enter_context(closing(Stream(source, plan, reader, settings.max_checked))) for source in found]
        if lead:
            streams[0].fill(1, lead if depth <= FIRST_HITS else stages[-1][1])
            # A filter or a write under way may have thinned that page.
            close = max(LEAST_CLOSE, min(len(streams[0].ids), lead))
            stages = [(FIRST_HITS, close), *(stages if depth > FIRST_HITS else ())]
        ids, data, reached = _pool(streams, stages[-1][1])
    scores = Scores(plan, reader, ids, data, depth if len(stages) == 1 else None)
    if any(formula.math.reading for formula in plan.formulas):
        scores.parts[:, 3] += prose_credit(scores, reader, ids)
    if plan.meaning:
        from mathbridge.query.meaning import meaning_scores

        added = meaning_scores(plan.meaning, scores.parts.sum(axis=1), data, np.array(reached) <= stages[0][1])
        scores.parts = np.column_stack([scores.parts, added])
    # Rounding makes ties of scores that differ only by the order in which a backend added them up.
    totals = scores.parts.sum(axis=1).round(5).tolist()
    placed = [_Placed(ids[c], score, scores, c) for c, score in _ranking(ids, totals, reached, stages, depth).items()]
    return placed, len(ids) > depth or not all(stream.exhausted for stream in streams)


def _ranked_with_feedback(plan: Plan, reader: Reader, settings: Settings, depth: int, fetched: int) -> _Order:
    """Past the head of the order, the words that the best hits share count too."""
    head, more = _ranked(plan, reader, settings, _HEAD)
    if not more or len(head) < _HEAD:
        return head, more
    best = reader.records([placed.id for placed in head[:FIRST_HITS]]).values()
    like = shared_words(best, reader.layout, plan.word_codes)
    rest, more = _ranked(replace(plan, feedback=like) if like.counts else plan, reader, settings, depth, fetched)
    taken = {placed.id for placed in head}
    tail = [placed for placed in rest if placed.id not in taken]
    scale = head[-1].score / tail[0].score if tail and tail[0].score > head[-1].score else 1.0
    ranking = head + [placed._replace(score=min(placed.score * scale, head[-1].score)) for placed in tail]
    return ranking[:depth], more or len(ranking) > depth


def _with_records(page: dict[str, Shown], reader: Reader) -> list[tuple[str, Shown]]:
    """By their ids, less any that have been deleted since they were found."""
    reader.meanwhile(partial(begin_matches, list(page.values())[:HITS_AT_ONCE]))
    records = reader.records(list(page))
    for key, record in records.items():
        page[key].stored = record
    return [(reader.id_of(key), shown) for key, shown in page.items() if key in records]


def search(
    reader: Reader,
    query: str,
    size: int,
    offset: int,
    filter: Mapping[str, Any] | None,
    settings: Settings,
    with_source: bool = True,
) -> Results:
    """Unless `with_source`, hits have no record, and the reader's keys as their ids."""
    require_count("size", size, 0, MAX_SIZE)
    require_count("offset", offset, 0)
    if filter is not None and not isinstance(filter, Mapping):
        raise QueryError(f"filter must be one clause of OpenSearch's query DSL, not {type(filter).__name__}")
    plan = plan_query(query, reader, settings, Raw(filter) if filter else ANYTHING)
    if reader.layout.model if settings.model is None else settings.model:
        from mathbridge.query.meaning import with_meaning

        plan = with_meaning(plan, reader, settings)
    feedback = settings.feedback and offset + size > _HEAD and plan.text != NOTHING
    ranked = _ranked_with_feedback if feedback else _ranked
    ranking, more = ranked(plan, reader, settings, offset + size, size if with_source else 0)
    page = {placed.id: Shown({}, placed.scores, placed.candidate, placed.score) for placed in ranking[offset:]}
    hits = hits_of(_with_records(page, reader) if with_source else list(page.items()))
    overview = Overview(query, plan, reader, settings)
    facets = overview.facets()

    reader.gaps += time_warnings()
    if any(query.undecided for query in plan.queries.values()):
        reader.gaps.append("some formulas took too long to compare with the query, so matches may be missing or wrong")
    warnings = [*plan.warnings, *reader.gaps, *reader.notes, *reader.layout.upgrade_advice()]
    return Results(hits, list(dict.fromkeys(warnings)), not reader.gaps, more, facets, overview)
