"""OpenSearch's own routes, as if mathbridge were a plugin."""

from typing import Annotated, Any
from urllib.parse import quote

import orjson
from fastapi import APIRouter, Depends, Request
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse

from mathbridge.enrichment import enriched
from mathbridge.errors import BackendError, QueryError
from mathbridge.mappings.opensearch import to_record
from mathbridge.service.limits import MAX_DOCUMENTS
from mathbridge.service.math_clause import Json, Rewriter, count_math
from mathbridge.service.served import Served, require_own_index

_SEARCH_KEYS = {"query", "from", "size", "_source", "aggs", "aggregations", "post_filter", "sort", "highlight"}
_SEARCH_KEYS |= {"track_total_hits", "track_scores", "min_score", "timeout", "version", "seq_no_primary_term"}
_SEARCH_PARAMS = {"from", "size", "_source", "_source_includes", "_source_excludes", "track_total_hits", "typed_keys"}
_WRITE_KEYS = {"routing", "if_seq_no", "if_primary_term", "version", "version_type"}
_WRITE_PARAMS = _WRITE_KEYS | {"refresh", "timeout", "op_type"}


async def _body(request: Request) -> bytes:
    return await request.body()


Body = Annotated[bytes, Depends(_body)]


def _object(data: bytes, what: str) -> Json:
    try:
        value = orjson.loads(data)
    except orjson.JSONDecodeError as error:
        raise QueryError(f"{what} is not JSON: {error}") from None
    if not isinstance(value, dict):
        raise QueryError(f"{what} is not a JSON object")
    return value


def _only(given: Any, allowed: set[str]) -> Json:
    if refused := sorted(set(given) - allowed):
        raise QueryError(f"`{refused[0]}` is not supported by this service")
    return dict(given)


def _search(served: Served, name: str, body: Json, params: Json) -> Json:
    index = served.index(name)
    backend = index._opensearch("`_search`")
    backend.layout()
    require_own_index(body)
    if misplaced := [key for key, value in body.items() if key in ("post_filter", "sort") and count_math(value)]:
        raise QueryError(f"`math` cannot be used in `{misplaced[0]}`")
    rewriter = Rewriter(index, body.get("query"))
    if "query" in body:
        body["query"] = rewriter.rewrite(body["query"])
    try:
        window: Json = {"from": 0, "size": 10, **body, **params}
        end = int(window["from"]) + int(window["size"])
    except (TypeError, ValueError):
        raise QueryError("`from` and `size` are whole numbers") from None
    if rewriter.cut and end > rewriter.window:
        raise QueryError(f"`from` + `size` is past the {rewriter.window} documents that a `math` clause ranks")
    answer: Json = backend.request("POST", "/_search", body, params)
    for hit in answer["hits"]["hits"]:
        to_record(hit.get("_source", {}))
    if rewriter.cut and "total" in answer["hits"]:
        answer["hits"]["total"]["relation"] = "gte"
        rewriter.warnings.append(f"the total and aggregations cover the best {rewriter.window} matches of `math`")
    return {**answer, "mathbridge": {"warnings": rewriter.warnings}} if rewriter.warnings else answer


def _bulk(served: Served, default: str | None, data: bytes, params: Json) -> Json:
    """Every line is checked before any is sent, so a refusal writes nothing."""
    lines = ((number, line) for number, line in enumerate(data.split(b"\n"), 1) if line.strip())
    layouts: dict[str, Any] = {}
    sent: list[Json] = []
    for count, (number, line) in enumerate(lines, 1):
        if count > MAX_DOCUMENTS:
            raise HTTPException(413, f"a request takes at most {MAX_DOCUMENTS:,} actions")
        action = _only(_object(line, f"line {number}"), {"index", "create", "delete"})
        kind, metadata = next(iter(action.items()), ("", None))
        if len(action) != 1 or not isinstance(metadata, dict):
            raise QueryError(f"line {number} is not one bulk action")
        metadata = _only(metadata, _WRITE_KEYS | {"_id", "_index"})
        index = served.index(metadata.get("_index", default))
        if index.name not in layouts:
            layouts[index.name] = index._enriching_layout()
        sent.append({kind: metadata})
        metadata["_index"] = index.name
        if kind != "delete":
            source = _object(next(lines, (0, b""))[1], f"the document after line {number}")
            sent.append(enriched(source, metadata.get("_id"), layouts[index.name]))
            if not layouts[index.name].attached:
                metadata["_id"] = sent[-1]["id"]
    body = b"".join(orjson.dumps(line) + b"\n" for line in sent)
    cluster = served.index(default)._opensearch("`_bulk`").cluster
    answer: Json = cluster.request("POST", "/_bulk", body, params, tries=1)
    return answer


def plugin_routes(served: Served) -> APIRouter:
    router = APIRouter(tags=["as a plugin"])

    def search(index: str, request: Request, body: Body) -> JSONResponse:
        parsed = _only(_object(body or b"{}", "the body"), _SEARCH_KEYS)
        return JSONResponse(_search(served, index, parsed, _only(request.query_params, _SEARCH_PARAMS)))

    def bulk(request: Request, body: Body) -> JSONResponse:
        served.require_writes()
        params = _only(request.query_params, _WRITE_PARAMS)
        return JSONResponse(_bulk(served, request.path_params.get("index"), body, params))

    def document(index: str, request: Request, body: Body) -> JSONResponse:
        target, id, method = served.index(index), request.path_params.get("id"), request.method
        backend = target._opensearch("`_doc`")
        params, source = _only(request.query_params, _WRITE_PARAMS), None
        if method != "GET":
            served.require_writes()
        if method in ("PUT", "POST"):
            layout = target._enriching_layout()
            source = enriched(_object(body, "the body"), id, layout)
            id = id if layout.attached else source["id"]
        else:
            backend.layout()
        path = "/_doc" if id is None else f"/_doc/{quote(id, safe='').replace('.', '%2E')}"
        try:
            answer = backend.request(method, path, source, params, tries=1)
        except BackendError as error:
            if error.status != 404:
                raise
            return JSONResponse({"_index": index, "_id": id, "found": False, "result": "not_found"}, 404)
        to_record(answer.get("_source", {}))
        return JSONResponse(answer, 201 if answer.get("result") == "created" else 200)

    for path, endpoint, methods in (
        ("/{index}/_search", search, "GET POST"),
        ("/_bulk", bulk, "POST PUT"),
        ("/{index}/_bulk", bulk, "POST PUT"),
        ("/{index}/_doc", document, "POST"),
        ("/{index}/_doc/{id:path}", document, "GET PUT POST DELETE"),
    ):
        for method in methods.split():
            router.add_api_route(path, endpoint, methods=[method])
    return router
