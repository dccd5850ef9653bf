"""Batches of a user's documents, analysed and written, so that each ends up stored or reported."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.attach.documents import Batch, Stored, Write, analyse_batch
from mathbridge.attach.rewriting import Rewriter, action
from mathbridge.backends.opensearch import OpenSearchBackend, exact_json
from mathbridge.backends.opensearch.cluster import BUSY, Json, reason_of
from mathbridge.backends.opensearch.writer import OpenSearchWriter, address_of
from mathbridge.errors import UnavailableError
from mathbridge.ingest import IngestError, IngestReport, OnStored
from mathbridge.ingest.workers import MAX_WORKERS, in_order
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.repairs import Repairs
from mathbridge.records import Problem

PAGE = 200
# How often a document that others keep writing to is read again.
_REREADS = 5
_CHANGED_MEANWHILE = (404, 409)


def read(backend: OpenSearchBackend, addresses: list[Json]) -> Batch:
    """The documents as they are now, each as a write that holds only while it stays so."""
    batch: Batch = []
    for found in backend.cluster.request("POST", "/_mget", {"docs": addresses}, exact=True)["docs"]:
        if "error" in found:
            batch.append(Problem(found["_index"], reason_of(found["error"]), found["_id"]))
        elif found["found"]:
            # A version of over 18 digits is opaque here, and is only sent back.
            stored = Stored(found["_seq_no"], found["_primary_term"], int(exact_json.dumps(found["_version"])))
            batch.append(Write(found["_index"], address_of(found), exact_json.dumps(found["_source"]), stored))
    return batch


def read_in_pages(backend: OpenSearchBackend, hits: Iterable[Json]) -> Iterator[Batch]:
    page: list[Json] = []
    for hit in hits:
        page.append(address_of(hit))
        if len(page) == PAGE:
            yield read(backend, page)
            page = []
    if page:
        yield read(backend, page)


class _Run:
    def __init__(
        self, backend: OpenSearchBackend, writer: OpenSearchWriter, external: bool, on_stored: OnStored
    ) -> None:
        self._writer, self._on_stored = writer, on_stored
        self._rewriter = Rewriter(backend, writer, external)

    def _outcomes(self, writes: dict[str, Write]) -> dict[str, Json]:
        outcomes = self._rewriter.send({key: write for key, write in writes.items() if write.stored})
        if new := {key: action("index", w.address, w.body) for key, w in writes.items() if not w.stored}:
            self._writer.require_write_index()
            self._writer.settle(new, outcomes)
        return outcomes

    def send(self, batch: Batch, report: IngestReport) -> list[Write]:
        """Reports each outcome, but returns the writes that a newer one has overtaken."""
        report.failures += [item for item in batch if isinstance(item, Problem)]
        writes = [(repr(item.address), item) for item in batch if isinstance(item, Write)]
        outcomes = self._outcomes(dict(writes))
        stored, overtaken = [], []
        for key, write in writes:
            if "error" not in (outcome := outcomes[key]):
                stored.append(write.address["_id"])
                report.count(write.formulas, write.repairs or Repairs())
                for warning in write.warnings:
                    report.warn(write.problem(warning))
            elif write.stored and outcome["status"] in _CHANGED_MEANWHILE:
                overtaken.append(write)
            else:
                report.failures.append(write.problem(reason_of(outcome["error"])))
        if stored:
            self._on_stored(stored)
        elif writes and all(outcome["status"] in BUSY for outcome in outcomes.values()):
            raise UnavailableError(report.failures[-1].reason)
        return overtaken


def write_all(
    backend: OpenSearchBackend, layout: Layout | None, tasks: Iterator[Batch], workers: int | None, on_stored: OnStored
) -> IngestReport:
    """With no layout, the math is taken out."""
    report, started = IngestReport(), time.monotonic()
    results = in_order(partial(analyse_batch, layout=layout), tasks, workers and min(workers, MAX_WORKERS))
    try:
        with backend.writer(on_stored) as writer, closing(results):
            run = _Run(backend, writer, backend.layout().external_versions, on_stored)
            for batch in results:
                overtaken = run.send(batch, report)
                for _ in range(_REREADS):
                    if overtaken:
                        newer = read(backend, [write.address for write in overtaken])
                        overtaken = run.send(analyse_batch(newer, layout), report)
                reason = "it was written to each time it was read: run this again"
                report.failures += [write.problem(reason) for write in overtaken]
    except MathBridgeError as error:
        if not (report.stored or report.failures):
            raise
        raise IngestError(f"{error}; run it again to do the rest", report) from error
    finally:
        report.keep_commonest()
        report.seconds = time.monotonic() - started
    return report
