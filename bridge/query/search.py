"""One search: candidates, scores, and a page of one fixed order.

Reranking more candidates for a later page could bring up a better document and push one already seen onto that page.
So the order is laid down in stages that do not depend on the page asked for: each stage fills the ranking to its depth
with the best documents of its pool that are not placed yet.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from mathbridge.backends.base import Reader
from mathbridge.errors import QueryError
from mathbridge.query.clauses import ANYTHING, Raw
from mathbridge.query.plan import Plan
from mathbridge.query.results import Hit, Results
from mathbridge.query.scores import Scores
from mathbridge.query.settings import CANDIDATES, CANDIDATES_WITH_WORDS, MAX_SIZE, Settings, require_count
from mathbridge.query.stream import Stream


def _stages(candidates: int) -> Iterator[tuple[int, int]]:
    """(depth, pool) pairs."""
    yield -(-candidates // 5), candidates
    yield candidates, 4 * candidates
    pool = max(1000, 4 * candidates)
    while True:
        yield pool, pool
        pool *= 4


def _ranking(
    ids: list[str], totals: list[float], reached: list[int], stages: list[tuple[int, int]]
) -> list[tuple[int, float]]:
    """(candidate, score) in order. `reached[c]` is how large a pool must be to hold candidate c."""
    waiting = [
        candidate for _, _, candidate in sorted(zip([-total for total in totals], ids, range(len(ids)), strict=True))
    ]
    ranking: list[tuple[int, float]] = []
    for depth, pool in stages:
        # A document that a later stage finds cannot score above those placed before it.
        ceiling = ranking[-1][1] if ranking else np.inf
        placed = [candidate for candidate in waiting if reached[candidate] <= pool][: depth - len(ranking)]
        ranking += [(candidate, min(totals[candidate], ceiling)) for candidate in placed]
        taken = set(placed)
        waiting = [candidate for candidate in waiting if candidate not in taken]
    return ranking


def _pool(streams: list[Stream], size: int) -> tuple[list[str], list[bytes], list[int]]:
    found: dict[str, tuple[int, bytes]] = {}
    for stream in streams:
        stream.fill(size)
        for place, (id, data) in enumerate(zip(stream.ids[:size], stream.data, strict=False), 1):
            if id not in found or place < found[id][0]:
                found[id] = (place, data)
    return list(found), [data for _, data in found.values()], [place for place, _ in found.values()]


def search(
    reader: Reader, query: str, size: int, offset: int, filter: Mapping[str, Any] | None, settings: Settings
) -> Results:
    require_count("size", size, 0, MAX_SIZE)
    require_count("offset", offset, 0)
    if filter is not None and not isinstance(filter, Mapping):
        raise QueryError(f"filter must be one clause of OpenSearch's query DSL, not {type(filter).__name__}")
    plan = Plan(query, reader, settings, Raw(filter) if filter else ANYTHING)
    stages = []
    for stage in _stages(settings.candidates or (CANDIDATES_WITH_WORDS if plan.words else CANDIDATES)):
        stages.append(stage)
        if stage[0] >= offset + size:
            break
    with ExitStack() as stack:
        streams = [Stream(source, plan, reader, settings.max_checked) for source in plan.sources()]
        for stream in streams:
            stack.enter_context(closing(stream))
        ids, data, reached = _pool(streams, stages[-1][1])
    scores = Scores(plan, reader, ids, data)
    # Rounding makes ties of scores that differ only by the order in which a backend added them up.
    totals = scores.parts.sum(axis=1).round(5).tolist()
    page = _ranking(ids, totals, reached, stages)[offset : offset + size]
    records = reader.records([ids[candidate] for candidate, _ in page])
    # A document may have been deleted since it was found.
    hits = [Hit(ids[c], score, records[ids[c]], scores, c) for c, score in page if ids[c] in records]

    if any(query.undecided for query in plan.queries.values()):
        reader.gaps.append("some formulas took too long to compare with the query, so matches may be missing or wrong")
    more = len(ids) > offset + size or not all(stream.exhausted for stream in streams)
    return Results(hits, list(dict.fromkeys(plan.warnings + reader.gaps)), not reader.gaps, more)
