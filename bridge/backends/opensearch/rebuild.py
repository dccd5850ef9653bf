"""Reindexing in place: a copy with all that the user gave the old index, which takes over once known to be whole."""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends.base import Rebuilding
from mathbridge.backends.opensearch import exact_json
from mathbridge.backends.opensearch.backend import OpenSearchBackend
from mathbridge.backends.opensearch.cluster import TRIES, Json
from mathbridge.backends.opensearch.state import Member
from mathbridge.backends.opensearch.writer import Original
from mathbridge.errors import BackendError, UnsupportedError
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.opensearch import ROOT, index_body, to_record
from mathbridge.records import Record

# What the cluster notes of an index by itself, and refuses in a new one.
_BOOKKEEPING = re.compile(
    r"index\.(uuid|version\.|provided_name|creation_date|history\.|blocks\.|resize\.|shrink\.|verified_|remote_store\."
    r"|routing\.allocation\.initial_recovery\.|lifecycle\.indexing_complete)"
)
# Until it takes over, no pattern of the user's finds the copy, and no pipeline changes a document a second time.
_WHILE_COPYING = {"index.hidden": "true", "index.default_pipeline": "_none", "index.final_pipeline": "_none"}
_OUR_SUFFIX = re.compile(r"-[0-9a-f]{6}-[0-9a-f]{6}$")


def _flat(settings: Json, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        yield from _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]


def _overlaid(under: Any, over: Any) -> Any:
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return {**under, **{name: _overlaid(under.get(name), value) for name, value in over.items()}}


def _settings(old: Member, ours: Json, backend: OpenSearchBackend) -> Json:
    settings = {name: value for name, value in _flat(old.settings, "index.") if not _BOOKKEEPING.match(name)}
    settings.update(_flat(ours["analysis"], "index.analysis."))
    settings.update({"index.knn": True} if "knn" in ours else {})
    if backend.shards not in (None, old.shards):
        settings["index.number_of_shards"] = backend.shards
        settings.pop("index.number_of_routing_shards", None)
    if backend.replicas is not None:
        settings |= {"index.number_of_replicas": backend.replicas, "index.auto_expand_replicas": "false"}
    return settings


def _mappings(old: Member, ours: Json) -> Json:
    theirs, source = old.mappings, old.mappings.get("_source", {})
    lost = [name for name in source.get("excludes", ()) if not name.startswith(f"{ROOT}.")]
    if lost or source.get("includes") or source.get("enabled") is False:
        raise UnsupportedError(f"the _source of {old.name!r} leaves out fields of yours, which a reindex would lose")
    properties = _overlaid(theirs["properties"], ours["properties"]) | {ROOT: ours["properties"][ROOT]}
    return {
        **ours,
        **theirs,
        "_source": ours["_source"],
        "_meta": theirs["_meta"] | ours["_meta"],
        "properties": properties,
    }


def _nested_paths(properties: Json, prefix: str = "") -> Iterator[str]:
    for name, field in properties.items():
        yield from [prefix + name] if field.get("type") == "nested" else []
        yield from _nested_paths(field.get("properties", {}), f"{prefix}{name}.")


def _require_all_visible(backend: OpenSearchBackend, old: Member) -> None:
    """The shards' own count, which has each nested object too, is one that no filter touches."""
    backend.request("POST", "/_refresh")
    nested = {f"n{at}": {"nested": {"path": path}} for at, path in enumerate(_nested_paths(old.mappings["properties"]))}
    counts = backend.request("POST", "/_search", {"size": 0, "aggs": nested})["aggregations"].values()
    if backend.count() + sum(count["doc_count"] for count in counts) != backend.statistics("docs")["count"]:
        raise UnsupportedError(f"searches do not show every document of {old.name!r}, so it is left as it was")


def _records(old: OpenSearchBackend, new: OpenSearchBackend) -> Iterator[Record]:
    for hit in old.stored_hits():
        id, is_ours = hit["_id"], ROOT in hit["_source"]
        record = to_record(hit["_source"])
        given = record.get("id", id)
        if id not in (given, json.dumps(json.loads(exact_json.dumps(given)))):
            raise UnsupportedError(f"the `id` field of {id!r} is not its `_id`, and a reindex would lose it")
        if "_routing" in hit or not is_ours:
            new.originals[id] = Original(hit.get("_routing"), None if is_ours else {"id": id, **record})
        yield {**record, "id": id}


def _take_over(backend: OpenSearchBackend, old: Member, new: OpenSearchBackend, aliases: Json) -> None:
    # An index that was reached through an alias keeps its own name too, unless that was made up here.
    names = [backend.name, *([] if _OUR_SUFFIX.search(old.name) else [old.name])]
    kept = {**{name: {} for name in names}, **aliases}
    additions = [{"add": {"index": new.name, "alias": alias, **options}} for alias, options in kept.items()]
    try:
        backend.cluster.request("POST", "/_aliases", {"actions": [{"remove_index": {"index": old.name}}, *additions]})
    except MathBridgeError as error:
        # Perhaps only the answer was lost. The switch may even be yet to happen, so nothing is undone.
        if backend.members()[0].name != new.name:
            raise BackendError(f"{backend.name!r} stays read-only until a reindex is run again: {error}") from None


def _described(backend: OpenSearchBackend, name: str) -> Member:
    return backend.members("mappings settings", name)[0]


def _new_index(backend: OpenSearchBackend, old: Member, body: Json) -> OpenSearchBackend:
    cluster = backend.cluster
    # The old index's own id is in the name, so that only what an interrupted run of it left is cleared.
    prefix = f"{backend.name}-{uuid.uuid5(uuid.NAMESPACE_OID, old.uuid).hex[:6]}-"
    params = {"filter_path": "*.settings.index.uuid", "expand_wildcards": "all"}
    for leftover in cluster.request("GET", f"/{prefix}*", params=params):
        cluster.request("DELETE", f"/{leftover}")
    new = OpenSearchBackend(prefix + uuid.uuid4().hex[:6], cluster)
    try:
        new.request("PUT", body=body, tries=TRIES)
    except BackendError as error:
        if "already exists" not in str(error):
            raise
    return new


@contextmanager
def rebuilding(backend: OpenSearchBackend, layout: Layout) -> Iterator[Rebuilding]:
    state, cluster = backend.state(fresh=True), backend.cluster
    if state.layout.attached:
        raise UnsupportedError(f"{backend.name!r} is your own index: `mathbridge attach` rebuilds its math fields")
    old = _described(backend, state.whole_index("reindex").name)
    backend.require_whole_view(old, "a reindex")
    ours = index_body(layout, 1, None)
    settings, mappings = _settings(old, ours["settings"], backend), _mappings(old, ours["mappings"])
    new = _new_index(backend, old, {"settings": settings | _WHILE_COPYING, "mappings": mappings})
    try:
        # A template of the user's may have given it aliases, through which their searches would find it.
        for alias in new.members()[0].aliases:
            cluster.request("POST", "/_aliases", {"actions": [{"remove": {"index": new.name, "alias": alias}}]})
        # Unlike the setting, this waits for the writes under way.
        cluster.request("PUT", f"/{old.name}/_block/write")
        _require_all_visible(backend, old)
        yield Rebuilding(new, _records(backend, new))
        latest = _described(backend, old.name)
        if not latest.is_blocked or latest.mappings != old.mappings:
            raise BackendError(f"{backend.name!r} was opened to writes or changed meanwhile, so it is left as it was")
        new.request("PUT", "/_settings", {name: settings.get(name) for name in _WHILE_COPYING})
    except BaseException:
        with suppress(MathBridgeError):
            if not old.is_blocked:
                cluster.request("PUT", f"/{old.name}/_settings", {"index.blocks.write": None})
            new.request("DELETE")
        raise
    _take_over(backend, old, new, latest.aliases)
    backend.state(fresh=True)
