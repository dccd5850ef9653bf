"""OpenSearch's own routes, as if mathbridge were a plugin."""

import time
import zlib
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from mathbridge.backends.opensearch import OpenSearchBackend, exact_json
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.errors import BackendError, QueryError
from mathbridge.mappings.opensearch import ROOT, to_record
from mathbridge.mappings.places import PLACES, with_relative_paths
from mathbridge.service import plugin_writes
from mathbridge.service.answers import PLUGIN_TAG, json_response
from mathbridge.service.limits import MAX_BODY_BYTES
from mathbridge.service.math_clause import Rewriter
from mathbridge.service.plugin_writes import ACTION_KEYS, REQUEST_KEYS, document_path, json_object, only
from mathbridge.service.served import Served, require_own_index

_SHARED = {"from", "size", "sort", "_source", "timeout", "track_total_hits", "track_scores", "version"}
_SEARCH_KEYS = _SHARED | {"query", "post_filter", "aggs", "aggregations", "highlight", "collapse", "min_score"}
_SEARCH_KEYS |= {"fields", "docvalue_fields", "seq_no_primary_term"}
_SOURCE_PARAMS = {"_source", "_source_includes", "_source_excludes", "routing", "preference"}
_SEARCH_PARAMS = _SHARED | _SOURCE_PARAMS | {"typed_keys", "rest_total_hits_as_int"}
_CLUSTER_FAULTS = {
    "unknown query [math]": "`math` can stand alone or within `bool` and `constant_score`, in `query` or `post_filter`",
    "maxClauseCount": "the query has more clauses than the cluster takes, counting the terms of its formulas",
}


async def _body(request: Request) -> bytes:
    try:
        return await request.body()
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut off") from None


Body = Annotated[bytes, Depends(_body)]


def _unzipped(request: Request, body: bytes) -> bytes:
    if not body or request.headers.get("content-encoding") != "gzip":
        return body
    stream = zlib.decompressobj(zlib.MAX_WBITS | 16)
    try:
        data = stream.decompress(body, MAX_BODY_BYTES + 1)
    except zlib.error as error:
        raise QueryError(f"the body is not gzip: {error}") from None
    if len(data) > MAX_BODY_BYTES:
        raise HTTPException(413, f"the body unzips to more than the limit of {MAX_BODY_BYTES >> 20} MB")
    if not stream.eof or stream.unused_data:
        raise QueryError("the body is not one whole gzip stream")
    return data


def _params(request: Request, allowed: set[str]) -> Json:
    return only({name: value for name, value in request.query_params.items() if name != "pretty"}, allowed)


def _strip(answer: Any) -> None:
    """Takes the math fields out of every hit, inner hits and those of aggregations too."""
    if isinstance(answer, dict) and "_index" in answer:
        for key in answer.keys() & {"fields", "highlight", "ignored_field_values"}:
            answer[key] = {name: value for name, value in answer[key].items() if name.partition(".")[0] != ROOT}
            if not answer[key]:
                del answer[key]
    parts = answer.items() if isinstance(answer, dict) else enumerate(answer) if isinstance(answer, list) else ()
    for key, inner in parts:
        if key == "_source" and isinstance(inner, dict):
            inner.update(with_relative_paths(to_record(inner)))
            inner.pop(PLACES, None)
        else:
            _strip(inner)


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


def _search(backend: OpenSearchBackend, body: Json, params: Json) -> Json:
    started = time.monotonic()
    backend.layout()
    require_own_index(body)
    rewriter = Rewriter(backend)
    try:
        body = rewriter.rewrite(body)
        if rewriter.ranked:
            _require_ranked(body | params, rewriter.ranked)
        answer: Json = backend.request("POST", "/_search", exact_json.dumps(body), params, exact=True)
    except (BackendError, QueryError) as error:
        if plainer := [message for sign, message in _CLUSTER_FAULTS.items() if sign in str(error)]:
            raise QueryError(plainer[0]) from None
        raise
    _strip(answer)
    answer["took"] = round((time.monotonic() - started) * 1000)
    if not rewriter.complete and isinstance(total := answer["hits"].get("total"), dict):
        total["relation"] = "gte"
    if rewriter.warnings:
        answer["mathbridge"] = {"warnings": list(dict.fromkeys(rewriter.warnings))}
    return answer


def plugin_routes(served: Served) -> APIRouter:
    router = APIRouter()

    def search(index: str, request: Request, body: Body) -> Response:
        """OpenSearch's DSL, with the clause `{"math": {"query": "…"}}`."""
        backend = served.store(index).opensearch("`_search`")
        parsed = only(json_object(_unzipped(request, body) or b"{}", "the body"), _SEARCH_KEYS)
        return json_response(_search(backend, parsed, _params(request, _SEARCH_PARAMS)))

    def bulk(request: Request, body: Body) -> Response:
        served.require_writes(request)
        default, params = request.path_params.get("index"), _params(request, REQUEST_KEYS)
        return json_response(plugin_writes.bulk(served, default, _unzipped(request, body), params))

    def write(index: str, request: Request, body: Body) -> Response:
        served.require_writes(request)
        route, id = request.scope["path"].split("/")[2], request.path_params.get("id")
        params = _params(request, {*ACTION_KEYS, *REQUEST_KEYS, "op_type"})
        answer = plugin_writes.write_document(served.store(index), route, id, _unzipped(request, body), params)
        _strip(answer)
        return json_response(answer, 201 if answer.get("result") == "created" else 200)

    def document(index: str, id: str, request: Request) -> Response:
        deleting = request.method == "DELETE"
        if deleting:
            served.require_writes(request)
        backend = served.store(index).opensearch("`_doc`")
        params = _params(request, ACTION_KEYS | REQUEST_KEYS if deleting else _SOURCE_PARAMS)
        backend.layout()
        method = "DELETE" if deleting else "GET"
        answer = backend.request(method, document_path("_doc", id), None, params, tries=1, exact=True)
        _strip(answer)
        return json_response(answer)

    for path, endpoint, methods in (
        ("/{index}/_search", search, "GET POST"),
        ("/_bulk", bulk, "POST PUT"),
        ("/{index}/_bulk", bulk, "POST PUT"),
        ("/{index}/_doc", write, "POST"),
        ("/{index}/_doc/{id:path}", write, "PUT POST"),
        ("/{index}/_create/{id:path}", write, "PUT POST"),
        ("/{index}/_update/{id:path}", write, "POST"),
        ("/{index}/_doc/{id:path}", document, "GET HEAD DELETE"),
    ):
        for method in methods.split():
            router.add_api_route(path, endpoint, methods=[method], tags=[PLUGIN_TAG])
    return router
