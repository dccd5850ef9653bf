"""A search as the service answers it: plain data, with nothing of the fields that are not served."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from mathbridge.index import MathIndex, store_of
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import field_values, passages
from mathbridge.query.language import Marker
from mathbridge.query.results import Hit, for_strangers, suggestion_from, title_of
from mathbridge.query.snippets import Snippet, find_anchor, make_snippet
from mathbridge.rerank.deadline import GRACE, out_of_time, time_warnings
from mathbridge.service.served import require_own_index
from mathbridge.service.shown import Shown
from mathbridge.service.shown_dsl import check_query

Json = dict[str, Any]

_NO_WORDS = Marker([], "")


def _shown_place(place: Json | None, shown: Shown) -> Json | None:
    if place is None or shown.has("place"):
        return place
    return {**dict.fromkeys(place), "url": place["url"]} if shown.has("url") else None


def _limited(hit: Hit, described: Json, layout: Layout, shown: Shown) -> Json:
    limited = {
        "source": shown.part(hit.source),
        "place": _shown_place(described["place"], shown),
        "matches": [
            {**match, "place": _shown_place(match["place"], shown)}
            for match in described["matches"]
            if shown.has(match["field"])
        ],
    }
    if not any(field_values(hit.source, field) for field in layout.fields if not shown.has(field)):
        return described | limited
    # The hit's own snippet and bindings may be from a field that is searched and not served.
    matches = [match for match in hit.matches if shown.has(match.field)]
    read = [passage for passage in passages(hit.source, layout, []) if shown.has(passage.field)]
    anchor = find_anchor(read, matches, _NO_WORDS, layout.title_field)
    snippet = make_snippet(anchor, matches, _NO_WORDS) if anchor else Snippet([])
    return {
        **described,
        **limited,
        "title": described["title"] if shown.has(layout.title_field or "") else [],
        "snippet": {"text": snippet.text, **asdict(snippet)},
        "bindings": {name: tex for match in reversed(matches) for name, tex in match.bindings.items()},
    }


def _described(hits: Sequence[Hit], layout: Layout, shown: Shown) -> Iterator[Json]:
    for hit in hits:
        if out_of_time(2 * GRACE):
            return
        described = {**hit.to_dict(), "title": [vars(part) for part in title_of(hit)]}
        yield _limited(hit, described, layout, shown) if shown.limited else described


def search_answer(
    index: MathIndex,
    shown: Shown,
    query: str,
    filter: Mapping[str, Any] | None = None,
    *,
    facets: Sequence[str] = (),
    narrow: Mapping[str, Any] | None = None,
    count: bool = False,
    suggest: bool | None = None,
    **settings: Any,
) -> Json:
    """Unless `suggest` says, a suggestion is looked for when the hits do not fill the first page."""
    backend = store_of(index).backend
    require_own_index(filter)
    if shown.limited:
        if settings.get("syntax", True):
            shown.require_query(query, backend.reader())
        check_query(shown, filter or {})
        for field in (*facets, *(narrow or ())):
            shown.require(field)
    results = for_strangers(index.search(query, filter=filter, facets=facets, narrow=narrow, **settings))
    layout = backend.layout()
    answer: Json = {"index": index.name, "hits": list(_described(results.hits, layout, shown))}
    if count or facets:
        answer |= {"total": results.total, "total_exact": results.total_exact, "facets": results.facets}
    if suggest or (suggest is None and not results.more and not settings.get("offset")):
        answer["suggestion"] = suggestion_from(results, [field for field in layout.fields if shown.has(field)])
    late = time_warnings()
    warnings = list(dict.fromkeys([*results.warnings, *late]))
    return {**answer, "warnings": warnings, "complete": results.complete and not late, "more": results.more}
