"""`_search`, `_count` and `_msearch`, with the `math` clause."""

import time
from typing import Any

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends.opensearch import exact_json
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.errors import BackendError, QueryError, UnavailableError
from mathbridge.mappings.opensearch import ROOT, to_record
from mathbridge.mappings.places import PLACES, with_relative_paths
from mathbridge.rerank.deadline import GRACE, out_of_time, time_warnings
from mathbridge.service.answers import error_body
from mathbridge.service.compound import KINDS
from mathbridge.service.limits import MAX_SEARCHES
from mathbridge.service.math_clause import Rewriter
from mathbridge.service.plugin_writes import json_object, only
from mathbridge.service.served import Served, require_own_index
from mathbridge.service.shown import Shown
from mathbridge.service.shown_dsl import check_request

_SHARED = {"from", "size", "sort", "_source", "timeout", "track_total_hits", "track_scores", "version"}
_SEARCH_KEYS = _SHARED | {"query", "post_filter", "aggs", "aggregations", "highlight", "collapse", "min_score"}
_SEARCH_KEYS |= {"fields", "docvalue_fields", "seq_no_primary_term"}
_SHARD_PARAMS = {"routing", "preference"}
SOURCE_PARAMS = _SHARD_PARAMS | {"_source", "_source_includes", "_source_excludes"}
MSEARCH_PARAMS = {"typed_keys", "rest_total_hits_as_int"}
SEARCH_PARAMS = _SHARED | SOURCE_PARAMS | MSEARCH_PARAMS
COUNT_PARAMS = _SHARD_PARAMS | {"min_score"}
_CLUSTER_FAULTS = {
    "unknown query [math]": f"`math` can stand alone or within {', '.join(KINDS)}, in `query` or `post_filter`",
    "maxClauseCount": "the query has more clauses than the cluster takes, counting the terms of its formulas",
}
_BY_FIELD = {"fields", "highlight", "ignored_field_values"}


def _nested_prefix(place: Any) -> str:
    """The source of a nested hit is only the object at this path."""
    return f"{place['field']}.{_nested_prefix(place.get('_nested'))}" if place else ""


def _strip_hit(hit: Json, shown: Shown) -> None:
    for key in hit.keys() & _BY_FIELD:
        hit[key] = {
            name: value for name, value in hit[key].items() if name.partition(".")[0] != ROOT and shown.has(name)
        }
        if not hit[key]:
            del hit[key]
    # The first is often a user's id, and the second names fields.
    for key in ("_routing", "_ignored") if shown.limited else ():
        hit.pop(key, None)


def strip(answer: Any, shown: Shown) -> None:
    """Takes the math fields, and those that are not served, out of every hit: inner ones and aggregated ones too."""
    if isinstance(answer, dict) and isinstance(answer.get("_index"), str):
        _strip_hit(answer, shown)
    parts = answer.items() if isinstance(answer, dict) else enumerate(answer) if isinstance(answer, list) else ()
    for key, inner in parts:
        if key == "_source" and isinstance(inner, dict):
            record = {name: value for name, value in with_relative_paths(to_record(inner)).items() if name != PLACES}
            answer[key] = shown.part(record, _nested_prefix(answer.get("_nested")))
        else:
            strip(inner, shown)


def _require_ranked(request: Json, ranked: int) -> None:
    """Past its window a clause has scored nothing, so the order there would be arbitrary."""
    sort = request.get("sort") or "_score"
    first = sort[0] if isinstance(sort, list) else sort
    if not str(next(iter(first), "") if isinstance(first, dict) else first).startswith("_score"):
        return
    try:
        end = int(request.get("from", 0)) + int(request.get("size", 10))
    except (TypeError, ValueError):
        raise QueryError("`from` and `size` are whole numbers") from None
    if end > ranked:
        raise QueryError(f"`from` + `size` is past the {ranked:,} documents that `math` ranks: raise its `window`")


def search(served: Served, index: Any, body: Json, params: Json) -> Json:
    started = time.monotonic()
    backend = served.store(index).opensearch("`_search`")
    only(body, _SEARCH_KEYS)
    backend.layout()
    require_own_index(body)
    check_request(served.shown, body, params)
    rewriter, asked = Rewriter(backend, served.shown), body | params
    only_counts = asked.get("size") in (0, "0") and "score" not in str(asked) and "top_hits" not in str(asked)
    try:
        body = rewriter.rewrite(body, with_scores=not only_counts)
        if rewriter.ranked:
            _require_ranked(asked, rewriter.ranked)
        # A `timeout` in the body must not give way to the deadline's own, which is a parameter.
        sent = {"timeout": body["timeout"], **params} if "timeout" in body else params
        answer: Json = backend.request("POST", "/_search", exact_json.dumps(body), sent, exact=True)
    except (BackendError, QueryError) as error:
        if plainer := [message for sign, message in _CLUSTER_FAULTS.items() if sign in str(error)]:
            raise QueryError(plainer[0]) from None
        raise
    strip(answer, served.shown)
    answer["took"] = round((time.monotonic() - started) * 1000)
    answer["timed_out"] = answer.get("timed_out") or bool(time_warnings())
    if not rewriter.complete and isinstance(total := answer["hits"].get("total"), dict):
        total["relation"] = "gte"
    if rewriter.warnings:
        answer["mathbridge"] = {"warnings": list(dict.fromkeys(rewriter.warnings))}
    return answer


def count(served: Served, index: str, body: Json, params: Json) -> Json:
    served.store(index).opensearch("`_count`")
    least = {"min_score": params.pop("min_score")} if "min_score" in params else {}
    answer = search(served, index, {**only(body, ["query"]), **least, "size": 0, "track_total_hits": True}, params)
    told = {key: answer[key] for key in ("_shards", "timed_out", "mathbridge") if answer.get(key)}
    return {"count": answer["hits"]["total"]["value"], **told}


def _searches(data: bytes) -> list[tuple[Json, Json]]:
    """A header may be an empty line."""
    lines = data.rstrip().split(b"\n")
    if len(lines) > 2 * MAX_SEARCHES:
        raise QueryError(f"`_msearch` takes at most {MAX_SEARCHES} searches")
    if len(lines) % 2:
        raise QueryError("`_msearch` takes a line of header and a line of body for each search")
    objects = [json_object(line.strip() or b"{}", f"line {number}") for number, line in enumerate(lines, 1)]
    return list(zip(objects[::2], objects[1::2], strict=True))


def several_searches(served: Served, default: str | None, data: bytes, params: Json) -> Json:
    """They share one deadline. As in OpenSearch, each fails alone."""
    started = time.monotonic()
    served.store(default).opensearch("`_msearch`")
    answers = []
    for header, body in _searches(data):
        index = header.pop("index", default)
        try:
            if out_of_time(GRACE):
                raise UnavailableError("the time limit of the request passed before this search's turn")
            name = index[0] if isinstance(index, list) and len(index) == 1 else index
            answers.append({**search(served, name, body, params | only(header, _SHARD_PARAMS)), "status": 200})
        except MathBridgeError as error:
            answers.append(error_body(error, as_plugin=True)[1])
    return {"took": round((time.monotonic() - started) * 1000), "responses": answers}
