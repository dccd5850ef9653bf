"""Bulk writes to OpenSearch, in which every record ends up stored or reported."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import orjson

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends.base import Encoded, Writer, Written
from mathbridge.backends.opensearch import exact_json
from mathbridge.backends.opensearch.cluster import BUSY, TRIES, Cluster, Json, pauses, reason_of, write_refusal
from mathbridge.backends.opensearch.state import IndexState, is_pattern, write_member
from mathbridge.errors import BackendError, NotWritableError, UnavailableError
from mathbridge.mappings import opensearch as names

# After this many batches in a row of which nothing was stored, the cluster is taken to be gone.
_HOPELESS_BATCHES = 2
_REQUEST_BYTES = 10 << 20
_DELETE_BATCH = 5_000
_MAPPING_ERRORS = frozenset({"mapper_parsing_exception", "document_parsing_exception", "illegal_argument_exception"})


class Original(NamedTuple):
    """What a reindex keeps of a document that is more than a record: its routing, and another client's `_source`."""

    routing: str | None
    source: Json | None


class OpenSearchWriter(Writer):
    """It writes only while the name stands for the indexes that it did at first."""

    def __init__(
        self,
        cluster: Cluster,
        state: IndexState,
        on_stored: Callable[[list[str]], None],
        empty: bool,
        originals: dict[str, Original],
    ) -> None:
        self._cluster, self._state, self._name, self._on_stored = cluster, state, state.name, on_stored
        self._empty, self._originals = empty, originals
        self._uuids = set(state.uuids)
        self._hopeless = 0

    def _require_same_index(self, advice: str, tries: int | None) -> None:
        """A cluster answers a bulk for a missing index by making one, without our mapping. No option forbids that."""
        params = {"filter_path": "*.settings.index.uuid"}
        with suppress(UnavailableError):
            indexes = self._cluster.request("GET", f"/{self._name}", params=params, tries=tries)
            if self._uuids - {index["settings"]["index"]["uuid"] for index in indexes.values()}:
                raise BackendError(f"index {self._name!r} was deleted or replaced during this write: {advice}")

    def _changed(self, batch: Sequence[Encoded]) -> list[Encoded]:
        """Leaves out what is stored already: rewriting it would leave deleted copies in the statistics."""
        if self._empty:
            return list(batch)
        body = {"ids": [record.id for record in batch]}
        params = {"_source_includes": names.STAMP, "filter_path": "docs._id,docs._source"}
        try:
            found = self._cluster.request("POST", f"/{self._name}/_mget", body, params, tries=1).get("docs", [])
        except BackendError:
            return list(batch)
        stamps = {doc["_id"]: doc.get("_source", {}).get(names.ROOT, {}).get("stamp") for doc in found}
        return [record for record in batch if stamps.get(record.id) != record.stamp]

    def bulk(self, lines: list[bytes]) -> list[Json]:
        """The outcome of each action. A request that fails as a whole gives each of them its error."""
        if len(lines) > 1 and sum(map(len, lines)) > _REQUEST_BYTES:
            return self._halved(lines)
        params = {"filter_path": "items.*.status,items.*.error,items.*.result"}
        # With a pattern, each action names its own index.
        path = "/_bulk" if is_pattern(self._name) else f"/{self._name}/_bulk"
        try:
            answer = self._cluster.request("POST", path, b"".join(lines), params, tries=1)
        except UnavailableError as error:
            return [{"status": 503, "error": str(error)}] * len(lines)
        except BackendError as error:
            if error.status != 413:
                raise
            too_large = [{"status": 413, "error": "the record is larger than the cluster takes in one request"}]
            return self._halved(lines) if len(lines) > 1 else too_large
        outcomes = [next(iter(item.values())) for item in answer.get("items", [])]
        if len(outcomes) != len(lines):
            return [{"status": 503, "error": "the cluster's answer was incomplete"}] * len(lines)
        return outcomes

    def _halved(self, lines: list[bytes]) -> list[Json]:
        return self.bulk(lines[: len(lines) // 2]) + self.bulk(lines[len(lines) // 2 :])

    def settle(self, lines: dict[str, bytes], outcomes: dict[str, Json], tries: int = TRIES) -> None:
        """Sends actions, by id, until the cluster has answered each or has made no headway in `tries` tries."""
        pending = list(lines)
        while pending:
            before = len(pending)
            for _ in pauses(tries):
                self._require_same_index("run it again", tries=1)
                outcomes.update(zip(pending, self.bulk([lines[id] for id in pending]), strict=True))
                failed = [id for id in pending if "error" in outcomes[id]]
                for id in failed:
                    if refusal := write_refusal(reason_of(outcomes[id]["error"]), outcomes[id]["status"]):
                        raise refusal
                pending = [id for id in failed if outcomes[id]["status"] in BUSY]
                if not pending:
                    return
            if len(pending) == before:
                return

    def require_write_index(self) -> None:
        if write_member(self._name, self._state.members) is None:
            raise NotWritableError(
                f"{self._name!r} has no one index to write to: name that, or an alias with a write index"
            )

    def write(self, batch: Sequence[Encoded]) -> Written:
        self.require_write_index()
        written = Written()
        bodies = {record.id: record.body for record in self._changed(batch)}
        addresses = {id: {"_id": id} for id in bodies}
        for id in bodies.keys() & self._originals.keys():
            routing, source = self._originals.pop(id)
            addresses[id] |= {"routing": routing} if routing else {}
            if source:
                bodies[id] = exact_json.dumps({**source, names.ROOT: orjson.loads(bodies[id])[names.ROOT]})
        outcomes: dict[str, Json] = {}
        sending = bodies
        try:
            while sending:
                lines = {
                    id: b'{"index":%b}\n%b\n' % (orjson.dumps(addresses[id]), body) for id, body in sending.items()
                }
                self.settle(lines, outcomes)
                mended = {id: _without_conflict(id, body, outcomes[id], written) for id, body in sending.items()}
                sending = {id: body for id, body in mended.items() if body}
        except MathBridgeError as error:
            written.error = error
        if any("error" not in outcome for outcome in outcomes.values()):
            try:
                self._require_same_index("run it again, deleting any index that the cluster made in its place", None)
            except MathBridgeError as error:
                outcomes, written.error = {}, error
        for id in bodies:
            outcome = outcomes.get(id, {"error": str(written.error)})
            if "error" in outcome:
                written.failures[id] = reason_of(outcome["error"])
        self._on_stored([record.id for record in batch if record.id not in written.failures])

        refused = bool(outcomes) and all(outcome["status"] in BUSY for outcome in outcomes.values())
        self._hopeless = self._hopeless + 1 if refused else 0
        if self._hopeless >= _HOPELESS_BATCHES and not written.error:
            written.error = UnavailableError(next(iter(written.failures.values())))
        return written

    def _addresses(self, ids: Sequence[str]) -> list[Json]:
        """Where the documents are. A search tells their index and routing, and heeds an alias's filter."""
        if self._state.is_plain and not self._state.layout.attached and self._state.members[0].shards == 1:
            return [{"_id": id} for id in ids]
        self._cluster.request("POST", f"/{self._name}/_refresh")
        body = {"query": {"ids": {"values": list(ids)}}, "size": _DELETE_BATCH, "_source": False}
        pages = list(self._cluster.scroll(self._name, body))
        if any(page["_shards"]["successful"] < page["_shards"]["total"] for page in pages):
            raise UnavailableError(f"some shards of {self._name!r} did not answer, so not all was deleted")
        return [address_of(hit) for page in pages for hit in page["hits"]["hits"]]

    def delete(self, ids: Sequence[str]) -> int:
        deleted = 0
        for start in range(0, len(ids), _DELETE_BATCH):
            addresses = {repr(address): address for address in self._addresses(ids[start : start + _DELETE_BATCH])}
            outcomes: dict[str, Json] = {}
            self.settle({key: b'{"delete":%b}\n' % orjson.dumps(addresses[key]) for key in addresses}, outcomes)
            for key, outcome in outcomes.items():
                if "error" in outcome:
                    kind = UnavailableError if outcome["status"] in BUSY else BackendError
                    message = f"could not delete {addresses[key]['_id']!r}: {reason_of(outcome['error'])}"
                    raise kind(message, outcome["status"])
            deleted += sum(outcome.get("result") == "deleted" for outcome in outcomes.values())
        return deleted


def address_of(hit: Json) -> Json:
    """Where a hit's document is, as a bulk action names it."""
    return {"_index": hit["_index"], "_id": hit["_id"], **({"routing": hit["_routing"]} if "_routing" in hit else {})}


def _without_conflict(id: str, body: bytes, outcome: Json, written: Written) -> bytes | None:
    """The document with the kept fields that the mapping refused set aside, if that is why it failed."""
    error = outcome.get("error")
    if not isinstance(error, dict) or error.get("type") not in _MAPPING_ERRORS:
        return None
    document = orjson.loads(body)
    # Elasticsearch begins with the line and column.
    reason = re.sub(r"^\[\d+:\d+\]", "", str(error.get("reason")))
    named = {path.partition(".")[0] for path in re.findall(r"\[([^\[\]]+)\]", reason)[:1]}
    blamed = [name for name in document if name.partition(".")[0] in named]
    moved = names.set_aside(document, blamed) or names.set_aside(document, list(document))
    if not moved:
        return None
    listed = ", ".join(map(repr, moved[:5])) + (" and others" if len(moved) > 5 else "")
    written.warnings[id] = f"kept, but out of reach of raw DSL, as the index's mapping cannot take it: {listed}"
    return orjson.dumps(document)
