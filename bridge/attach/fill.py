"""Filling the math fields of a user's documents, taking them out again, and adding documents in their shape."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from xxhash import xxh3_128_hexdigest

from mathbridge.attach.checks import Wanted, attached_layout, require_detachable
from mathbridge.attach.documents import Write
from mathbridge.attach.writing import PAGE, read_in_pages, write_all
from mathbridge.backends.opensearch import OpenSearchBackend, exact_json
from mathbridge.backends.opensearch.cluster import Json, patiently
from mathbridge.backends.opensearch.freshness import standing, standing_options
from mathbridge.backends.store import Store
from mathbridge.ingest import IngestReport, OnStored
from mathbridge.ingest.batches import Entry, batches
from mathbridge.mappings.layout import FORMAT_VERSION, Layout
from mathbridge.mappings.opensearch import ROOT
from mathbridge.mappings.record import RecordError, record_id, texts
from mathbridge.query.settings import require_count
from mathbridge.records import Problem


def stale_hits(pages: Iterable[list[Json]], layout: Layout, with_text: set[str]) -> Iterator[Json]:
    """The hits that are new or changed. It adds to `with_text` each field in which it sees some."""
    for hit in (hit for page in pages for hit in page):
        found = standing(hit, layout)
        with_text |= found.fields_with_text
        if not found.is_current:
            yield hit


@patiently()
def attach(store: Store, wanted: Wanted, on_stored: OnStored) -> IngestReport:
    backend, remarks = store.opensearch("attach"), list[str]()
    layout = store.with_macros(attached_layout(backend, wanted, bool(store.macros), remarks))
    layout = store.with_model(layout) if layout.attached else layout
    if not layout.attached:
        backend.save_layout(layout)
        report = IngestReport()
    else:
        # An older format version stays on record until every document has the new one.
        backend.save_layout(layout)
        current, with_text = replace(layout, version=FORMAT_VERSION), set[str]()
        stale = stale_hits(backend.pages({"size": PAGE, **standing_options(current)}), current, with_text)
        report = write_all(backend, current, read_in_pages(backend, stale), None, on_stored)
        if current != layout:
            backend.save_layout(current)
        remarks += [
            f"no document has text in {field!r} of its _source" for field in layout.fields if field not in with_text
        ]
    for remark in remarks:
        report.warn(Problem(backend.name, remark))
    return report


def detach(backend: OpenSearchBackend, on_stored: OnStored) -> IngestReport:
    """`_meta` goes last, so that an interrupted run can be run again."""
    require_detachable(backend)
    backend.request("POST", "/_refresh")
    marked = [f"{ROOT}.stamp", f"{ROOT}.*origin"]
    hits = (hit for page in backend.pages({"size": PAGE, "_source": marked}) for hit in page if hit.get("_source"))
    report = write_all(backend, None, read_in_pages(backend, hits), 1, on_stored)
    if not report.failures:
        for member in backend.members():
            if member.meta:
                backend.save_meta(member, None)
    return report


def _new_document(entry: Entry, layout: Layout, has_id_field: bool) -> Write | Problem:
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
    routing = source.pop("_routing", None)
    address = {"_id": id, **({} if routing is None else {"routing": routing})}
    unread = [] if any(texts(source, layout).values()) else [f"it has no text in {', '.join(layout.fields)}"]
    return Write(entry.place, address, exact_json.dumps(source), warnings=(*entry.warnings, *unread))


def ingest_attached(
    backend: OpenSearchBackend, layout: Layout, records: Iterable[Any], workers: int | None, on_stored: OnStored
) -> IngestReport:
    """Each record is stored as it is given, except that its `id` stays a field only if the mapping has one."""
    if workers is not None:
        require_count("workers", workers, 0)
    has_id_field = "properties" in backend.members("mappings.properties.id")[-1].mappings
    tasks = (
        [item if isinstance(item, Problem) else _new_document(item, layout, has_id_field) for item in batch]
        for batch in batches(records, with_places=False)
    )
    return write_all(backend, layout, tasks, workers, on_stored)
