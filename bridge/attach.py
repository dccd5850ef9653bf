"""Filling the math fields of a user's own index, in place."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import orjson

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import format_name
from mathbridge.backends.cluster import Json, reason_of
from mathbridge.backends.opensearch import OpenSearchBackend
from mathbridge.backends.opensearch_writer import OpenSearchWriter
from mathbridge.batches import to_json
from mathbridge.errors import UnavailableError, UnsupportedError
from mathbridge.ingest import IngestReport
from mathbridge.mappings.analysis import analyse, stamp
from mathbridge.mappings.layout import FORMAT_VERSION, Layout
from mathbridge.mappings.opensearch import ROOT, STAMP, math_fields
from mathbridge.records import Problem
from mathbridge.workers import core_count, in_order

_PAGE = 200
# Each pass takes up the documents that were written to during the one before.
_PASSES = 3
_CONFLICT = 409


def attached_layout(
    backend: OpenSearchBackend, fields: Sequence[str], title_field: str | None, format: str | None
) -> Layout:
    """The saved layout with these changes, after checking that the index can take it."""
    name = backend.name
    mappings = backend.describe("*.mappings")[1].get("mappings", {})
    source = mappings.get("_source", {})
    if source.get("enabled") is False or source.get("includes") or source.get("excludes"):
        raise UnsupportedError(f"{name!r} does not keep whole documents in _source, so an update would lose fields")
    if saved := mappings.get("_meta", {}).get(ROOT):
        layout = Layout.from_meta(saved, name)
    elif ROOT in mappings.get("properties", {}):
        raise UnsupportedError(f"{name!r} has a field of its own named {ROOT!r}")
    else:
        layout = Layout(attached=True, fields=(), title_field=None)
    chosen = tuple(dict.fromkeys([*(fields or layout.fields), *([title_field] if title_field else [])]))
    if not chosen:
        raise MathBridgeError("name the fields that have math in them, with --field")
    known = next(iter(backend.request("GET", "/_mapping/field/*").values()))["mappings"]
    if missing := [field for field in chosen if field not in known]:
        raise MathBridgeError(f"{name!r} has no field {missing[0]!r}")
    title = next((field for field in (title_field, layout.title_field, "title") if field in chosen), None)
    markup = format_name(format or layout.format)
    return replace(layout, fields=chosen, title_field=title, format=markup, version=FORMAT_VERSION)


def _updates(hits: list[Json], layout: Layout) -> list[tuple[str, bytes, int] | Problem]:
    """For each hit: its id, an update that holds only if the document is still as it was read, and its formulas."""
    updates: list[tuple[str, bytes, int] | Problem] = []
    for hit in hits:
        try:
            analysis = analyse(hit["_source"], layout)
        except MathBridgeError as error:
            updates.append(Problem(hit["_index"], str(error), hit["_id"]))
            continue
        action = {"_id": hit["_id"], "if_seq_no": hit["_seq_no"], "if_primary_term": hit["_primary_term"]}
        action |= {"routing": hit["_routing"]} if "_routing" in hit else {}
        lines = [{"update": action}, {"doc": {ROOT: math_fields(analysis, layout)}}]
        updates.append((hit["_id"], b"".join(orjson.dumps(line) + b"\n" for line in lines), analysis.formulas))
    return updates


def _stale(backend: OpenSearchBackend, layout: Layout) -> Iterator[list[Json]]:
    backend.request("POST", "/_refresh")
    body: Any = {"size": _PAGE, "sort": ["_doc"], "seq_no_primary_term": True, "_source": [*layout.fields, STAMP]}
    for page in backend.cluster.scroll(backend.name, body):
        if page["_shards"]["successful"] < page["_shards"]["total"]:
            raise UnavailableError(f"some shards of {backend.name!r} did not answer: run attach again")
        hits = orjson.loads(to_json(page["hits"]["hits"]))
        if stale := [h for h in hits if h["_source"].get(ROOT, {}).get("stamp") != stamp(h["_source"], layout)]:
            yield stale


def attach(backend: OpenSearchBackend, layout: Layout, on_stored: Callable[[list[str]], None]) -> IngestReport:
    report, started = IngestReport(), time.monotonic()
    backend.save_layout(layout)
    function = partial(_updates, layout=layout)
    failures: dict[str | None, Problem] = {}
    with backend.writer(on_stored) as writer:
        assert isinstance(writer, OpenSearchWriter)
        for _ in range(_PASSES):
            failures, conflicts = {}, False
            pages = _stale(backend, layout)
            first = list(islice(pages, 2))
            many = len(first) > 1
            results = in_order(function, chain(first, pages), core_count()) if many else (function(p) for p in first)
            with closing(results):
                for updates in results:
                    failures |= {update.id: update for update in updates if isinstance(update, Problem)}
                    sent = [update for update in updates if not isinstance(update, Problem)]
                    outcomes: dict[str, Json] = {}
                    writer.settle({id: lines for id, lines, _ in sent}, outcomes)
                    done = {id: formulas for id, _, formulas in sent if "error" not in outcomes[id]}
                    for id in outcomes.keys() - done.keys():
                        conflicts |= outcomes[id]["status"] in (_CONFLICT, 404)
                        failures[id] = Problem(backend.name, reason_of(outcomes[id]["error"]), id)
                    report.stored += len(done)
                    report.formulas += sum(done.values())
                    on_stored(list(done))
            if not conflicts:
                break
    report.failures, report.seconds = list(failures.values()), time.monotonic() - started
    return report
