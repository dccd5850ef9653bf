"""Writing to a user's own index: filling its math fields in place, and adding documents in its own shape."""

import json
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from xxhash import xxh3_128_hexdigest

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.attach.enrichment import own_fields
from mathbridge.backends.opensearch import OpenSearchBackend, exact_json
from mathbridge.backends.opensearch.cluster import BUSY, Json, reason_of
from mathbridge.backends.opensearch.writer import OpenSearchWriter
from mathbridge.errors import UnavailableError
from mathbridge.ingest import IngestError, IngestReport, OnStored
from mathbridge.ingest.batches import Entry, batches
from mathbridge.ingest.workers import MAX_WORKERS, in_order
from mathbridge.mappings.analysis import analyse, stamp
from mathbridge.mappings.layout import FORMAT_VERSION, Layout
from mathbridge.mappings.opensearch import ROOT, STAMP, math_fields
from mathbridge.mappings.record import RecordError, record_id, texts
from mathbridge.query.settings import require_count
from mathbridge.records import Problem

_PAGE = 200
# How often a document that others keep writing to is read again.
_REREADS = 5
_CHANGED_MEANWHILE = (404, 409)


class _Write(NamedTuple):
    """A bulk action. `body` is the user's document until it is analysed, and then what is sent."""

    place: str
    kind: str
    metadata: Json
    body: bytes
    warnings: tuple[str, ...] = ()
    formulas: int = 0


_Batch = list[_Write | Problem]


def _require_double(number: str) -> None:
    if Decimal(repr(float(number))) != Decimal(number):
        raise RecordError(f"the index has a final pipeline, so this needs an update, which would round {number}")


def _analyse_one(write: _Write, layout: Layout) -> _Write | Problem:
    try:
        source = own_fields(exact_json.loads(write.body))
        if write.kind == "update":
            json.loads(write.body, parse_float=_require_double)
        analysis = analyse(texts(source, layout), layout)
        fields = {ROOT: math_fields(analysis, layout)}
        body = exact_json.dumps({"doc": fields} if write.kind == "update" else source | fields)
    except MathBridgeError as error:
        return Problem(write.place, str(error), write.metadata["_id"])
    except Exception as error:
        # A fault of ours on one document must not cost the others.
        return Problem(write.place, f"could not be analysed ({error!r})", write.metadata["_id"])
    return write._replace(body=body, warnings=(*write.warnings, *analysis.problems), formulas=analysis.formulas)


def _analyse_batch(batch: _Batch, layout: Layout) -> _Batch:
    return [item if isinstance(item, Problem) else _analyse_one(item, layout) for item in batch]


def _send(writer: OpenSearchWriter, batch: _Batch, report: IngestReport, on_stored: OnStored) -> list[_Write]:
    """Reports each outcome, but returns the conditional writes that a newer one has overtaken."""
    report.failures += [item for item in batch if isinstance(item, Problem)]
    # With custom routing, two documents may share an id.
    writes = [(repr((w.metadata["_id"], w.metadata.get("routing"))), w) for w in batch if isinstance(w, _Write)]
    outcomes: dict[str, Json] = {}
    writer.settle({key: b"%b\n%b\n" % (exact_json.dumps({w.kind: w.metadata}), w.body) for key, w in writes}, outcomes)
    stored, overtaken = [], []
    for key, write in writes:
        id, outcome = write.metadata["_id"], outcomes[key]
        if "error" not in outcome:
            stored.append(id)
            report.stored += 1
            report.formulas += write.formulas
            for warning in write.warnings:
                report.warn(Problem(write.place, warning, id))
        elif "if_seq_no" in write.metadata and outcome["status"] in _CHANGED_MEANWHILE:
            overtaken.append(write)
        else:
            report.failures.append(Problem(write.place, reason_of(outcome["error"]), id))
    if stored:
        on_stored(stored)
    elif writes and all(outcome["status"] in BUSY for outcome in outcomes.values()):
        raise UnavailableError(report.failures[-1].reason)
    return overtaken


def _write_all(
    backend: OpenSearchBackend, layout: Layout, tasks: Iterator[_Batch], workers: int | None, on_stored: OnStored
) -> IngestReport:
    report, started = IngestReport(), time.monotonic()
    results = in_order(partial(_analyse_batch, layout=layout), tasks, workers and min(workers, MAX_WORKERS))
    try:
        with backend.writer(on_stored) as writer, closing(results):
            assert isinstance(writer, OpenSearchWriter)
            for batch in results:
                overtaken = _send(writer, batch, report, on_stored)
                for _ in range(_REREADS):
                    if overtaken:
                        newer = _read(backend, [write.metadata for write in overtaken], overtaken[0].kind)
                        overtaken = _send(writer, _analyse_batch(newer, layout), report, on_stored)
                reason = "it was written to each time it was read: run attach again"
                report.failures += [Problem(write.place, reason, write.metadata["_id"]) for write in overtaken]
    except MathBridgeError as error:
        if not (report.stored or report.failures):
            raise
        raise IngestError(f"{error}; run it again to do the rest", report) from error
    finally:
        report.seconds = time.monotonic() - started
    return report


def _address(hit: Json) -> Json:
    routing = hit.get("_routing", hit.get("routing"))
    return {"_id": hit["_id"], **({} if routing is None else {"routing": routing})}


def _read(backend: OpenSearchBackend, hits: list[Json], kind: str) -> _Batch:
    """The documents as they are now, each as a write that holds only while it stays so."""
    batch: _Batch = []
    for found in backend.request("POST", "/_mget", {"docs": [_address(hit) for hit in hits]}, exact=True)["docs"]:
        if "error" in found:
            batch.append(Problem(backend.name, reason_of(found["error"]), found["_id"]))
        elif found["found"]:
            metadata = {**_address(found), "if_seq_no": found["_seq_no"], "if_primary_term": found["_primary_term"]}
            # It has been through the default pipeline once already.
            metadata |= {"pipeline": "_none"} if kind == "index" else {}
            batch.append(_Write(backend.name, kind, metadata, exact_json.dumps(found["_source"])))
    return batch


def _stale(backend: OpenSearchBackend, layout: Layout, empty: set[str]) -> Iterator[list[Json]]:
    """The hits that are new or changed. It takes from `empty` each field in which it sees text."""
    stale: list[Json] = []
    for page in backend.pages({"size": _PAGE, "_source": [*layout.fields, STAMP]}):
        for hit in page:
            source = hit.pop("_source", {})
            content, ours = texts(source, layout), source.get(ROOT)
            empty -= {field for field in empty if content[field]}
            if not isinstance(ours, dict) or ours.get("stamp") != stamp(content, layout):
                stale.append(hit)
        if len(stale) >= _PAGE:
            yield stale
            stale = []
    if stale:
        yield stale


def attach(backend: OpenSearchBackend, layout: Layout, on_stored: OnStored) -> IngestReport:
    # An older format version stays on record until every document has the new one.
    backend.save_layout(layout)
    current, empty = replace(layout, version=FORMAT_VERSION), set(layout.fields)
    # Indexing the whole document keeps its numbers as they are spelled, which an update does not. But only an update
    # within a bulk gets past a final pipeline, which would change the document a second time.
    settings = backend.describe("*.settings.index.final_pipeline")[1]["settings"]["index"]
    kind = "index" if settings.get("final_pipeline", "_none") == "_none" else "update"
    tasks = (_read(backend, hits, kind) for hits in _stale(backend, current, empty))
    report = _write_all(backend, current, tasks, None, on_stored)
    if current != layout:
        backend.save_layout(current)
    for field in sorted(empty):
        report.warn(Problem(backend.name, f"no document has text in {field!r} of its _source"))
    return report


def _new_document(entry: Entry, layout: Layout, has_id_field: bool) -> _Write | Problem:
    source = exact_json.loads(entry.json)
    try:
        if not isinstance(source, dict):
            raise RecordError(f"a record is a JSON object, not {type(source).__name__}")
        id = source.pop("_id", None)
        if id is None:
            id = source.get("id") if has_id_field else source.pop("id", None)
        id = xxh3_128_hexdigest(entry.json) if id in (None, "") else record_id(json.loads(exact_json.dumps(id)))
    except RecordError as error:
        return Problem(entry.place, str(error))
    metadata = _address({"_id": id, "routing": source.pop("_routing", None)})
    unread = [] if any(texts(source, layout).values()) else [f"it has no text in {', '.join(layout.fields)}"]
    return _Write(entry.place, "index", metadata, exact_json.dumps(source), (*entry.warnings, *unread))


def ingest_attached(
    backend: OpenSearchBackend, layout: Layout, records: Iterable[Any], workers: int | None, on_stored: OnStored
) -> IngestReport:
    """Each record is stored as it is given, except that its `id` stays a field only if the mapping has one."""
    if workers is not None:
        require_count("workers", workers, 0)
    has_id_field = "mappings" in backend.describe("*.mappings.properties.id")[1]
    tasks = (
        [item if isinstance(item, Problem) else _new_document(item, layout, has_id_field) for item in batch]
        for batch in batches(records)
    )
    return _write_all(backend, layout, tasks, workers, on_stored)
