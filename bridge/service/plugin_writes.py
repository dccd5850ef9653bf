"""`_bulk`, and the writes of single documents, enriched on the way in."""

from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote

from starlette.exceptions import HTTPException

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.attach.actions import Enrichers
from mathbridge.attach.enrichment import Enricher
from mathbridge.backends.opensearch import exact_json
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.backends.store import Store
from mathbridge.errors import BackendError, QueryError
from mathbridge.service.limits import MAX_DOCUMENTS
from mathbridge.service.served import Served

# No `pipeline`: one can send a document to another index.
ACTION_KEYS = {"routing", "if_seq_no", "if_primary_term", "version", "version_type", "retry_on_conflict"}
REQUEST_KEYS = {"refresh", "timeout", "wait_for_active_shards", "routing"}


def json_object(data: bytes, what: str) -> Json:
    try:
        value = exact_json.loads(data)
    except (ValueError, RecursionError) as error:
        raise QueryError(f"{what} is not JSON: {error}") from None
    if not isinstance(value, dict):
        raise QueryError(f"{what} is not a JSON object")
    return value


def only(given: Mapping[str, Any], allowed: Iterable[str]) -> Json:
    if refused := sorted(set(given) - set(allowed)):
        raise QueryError(f"`{refused[0]}` is not supported by this service")
    return dict(given)


def document_path(route: str, id: str | None) -> str:
    """An id is one step of the path, whatever is in it."""
    if id == "":
        raise QueryError(f"`{route}` needs an id")
    return f"/{route}" if id is None else f"/{route}/{quote(id, safe='').replace('.', '%2E')}"


def _enricher(store: Store, route: str) -> Enricher:
    backend = store.opensearch(f"`{route}`")
    enricher = Enrichers(backend, store.writable_layout()[0]).of(backend.name)
    assert enricher
    return enricher


def _actions(served: Served, default: str | None, data: bytes) -> list[tuple[str, Json, bytes | None]]:
    """Every line is checked before anything is sent, so a refusal writes nothing."""
    lines = ((number, line) for number, line in enumerate(data.split(b"\n"), 1) if line.strip())
    actions: list[tuple[str, Json, bytes | None]] = []
    for number, line in lines:
        if len(actions) == MAX_DOCUMENTS:
            raise HTTPException(413, f"a request takes at most {MAX_DOCUMENTS:,} actions")
        action = only(json_object(line, f"line {number}"), ("index", "create", "update", "delete"))
        kind, metadata = next(iter(action.items()), ("", None))
        if len(action) != 1 or not isinstance(metadata, dict):
            raise QueryError(f"line {number} is not one bulk action")
        metadata = only(metadata, {*ACTION_KEYS, "_id", "_index"})
        metadata["_index"] = served.index(metadata.get("_index", default)).name
        body = None if kind == "delete" else next(lines, (0, b""))[1]
        if body == b"":
            raise QueryError(f"the action on line {number} has no document after it")
        actions.append((kind, metadata, body))
    if not actions:
        raise QueryError("the body has no actions")
    return actions


def bulk(served: Served, default: str | None, data: bytes, params: Json) -> Json:
    cluster = served.store(default).opensearch("`_bulk`").cluster
    actions = _actions(served, default, data)
    enrichers = {name: _enricher(served.store(name), "_bulk") for name in {m["_index"] for _, m, _ in actions}}
    sent: list[Json] = []
    refused: dict[int, Json] = {}
    for position, (kind, given, text) in enumerate(actions):
        enricher = enrichers[given["_index"]]
        routed = {"routing": params["routing"], **given} if "routing" in params else given
        try:
            metadata, body = enricher.rewrite(kind, routed, text and enricher.loads(text))
        except BackendError:
            raise
        except MathBridgeError as error:
            # As in OpenSearch, a bad document fails alone.
            cause = {"type": "mathbridge_exception", "reason": str(error)}
            refused[position] = {
                kind: {"_index": given["_index"], "_id": given.get("_id"), "status": 400, "error": cause}
            }
        else:
            sent += [{kind: metadata}] if body is None else [{kind: metadata}, body]
    answer: Json = {"took": 0, "errors": False, "items": []}
    if sent:
        lines = b"".join(exact_json.dumps(line) + b"\n" for line in sent)
        answer = cluster.request("POST", "/_bulk", lines, params, tries=1, exact=True)
    outcomes = iter(answer["items"])
    items = [refused.get(position) or next(outcomes) for position in range(len(actions))]
    return {**answer, "errors": answer["errors"] or bool(refused), "items": items}


def write_document(store: Store, route: str, id: str | None, data: bytes, params: Json) -> Json:
    enricher = _enricher(store, route)
    given = {**params, **({} if id is None else {"_id": id})}
    metadata, body = enricher.rewrite("update" if route == "_update" else "index", given, enricher.loads(data))
    path = document_path(route, metadata.pop("_id", None))
    backend = store.opensearch(f"`{route}`")
    answer: Json = backend.request("POST", path, exact_json.dumps(body), metadata, tries=1, exact=True)
    return answer
