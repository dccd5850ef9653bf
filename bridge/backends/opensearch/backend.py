"""An index on an OpenSearch cluster."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends import encoding
from mathbridge.backends.base import Backend, Writer
from mathbridge.backends.opensearch.cluster import TRIES, Cluster, Json, patiently
from mathbridge.backends.opensearch.reader import IndexState, OpenSearchReader
from mathbridge.backends.opensearch.writer import OpenSearchWriter
from mathbridge.errors import BackendError, UnavailableError, UnsupportedError
from mathbridge.mappings import opensearch as names
from mathbridge.mappings.layout import IndexFormatError, Layout
from mathbridge.records import Record

_LAYOUT_SECONDS = 5.0
_MERGE_SECONDS = 6 * 3600.0
_SCAN_PAGE = 500


class OpenSearchBackend(Backend):
    encode = staticmethod(encoding.for_opensearch)

    def __init__(self, name: str, cluster: Cluster, shards: int | None = None, replicas: int | None = None) -> None:
        super().__init__(name)
        self.cluster = cluster
        self._shards, self._replicas = shards, replicas
        self._state: IndexState | None = None
        self._read_at = 0.0

    def request(self, method: str, path: str = "", body: Any = None, params: Json | None = None, **options: Any) -> Any:
        return self.cluster.request(method, f"/{self.name}{path}", body, params, **options)

    def patiently(self) -> AbstractContextManager[None]:
        return patiently()

    def describe(self, filter_path: str) -> tuple[str, Json]:
        """The name of the index behind this name, and the chosen parts of its mappings and settings."""
        indexes: Json = self.request("GET", params={"filter_path": f"*.settings.index.uuid,{filter_path}"})
        if not indexes or not all(isinstance(index, dict) and "settings" in index for index in indexes.values()):
            raise self.cluster.not_opensearch()
        if len(indexes) != 1:
            raise IndexFormatError(f"{self.name!r} stands for {len(indexes)} indexes, and mathbridge works on one")
        return next(iter(indexes.items()))

    def state(self, fresh: bool = False) -> IndexState:
        # Another thread may clear the attribute at any moment.
        state = self._state
        if fresh or state is None or time.monotonic() - self._read_at > _LAYOUT_SECONDS:
            concrete, index = self.describe("*.mappings._meta,*.mappings._routing,*.settings.index.number_of_shards")
            layout = Layout.from_meta(index.get("mappings", {}).get("_meta", {}).get(names.ROOT), self.name)
            settings = index["settings"]["index"]
            if state is None or (state.uuid, state.layout) != (settings["uuid"], layout):
                routed = index["mappings"].get("_routing", {}).get("required", False)
                state = IndexState(settings["uuid"], concrete, int(settings["number_of_shards"]), layout, routed)
            self._state, self._read_at = state, time.monotonic()
        return state

    def layout(self, fresh: bool = False) -> Layout:
        return self.state(fresh).layout

    def create(self, layout: Layout) -> None:
        try:
            self.request("PUT", body=names.index_body(layout, self._shards or 1, self._replicas), tries=TRIES)
        except BackendError as error:
            if "already exists" not in str(error):
                raise

    def save_layout(self, layout: Layout) -> None:
        # A new `_meta` replaces the old, which may hold keys of the user's.
        meta = self.describe("*.mappings._meta")[1].get("mappings", {}).get("_meta", {})
        body = names.attached_mapping(layout, meta)
        self.request("PUT", "/_mapping", body if layout.attached else {"_meta": body["_meta"]})
        self._state = None

    def reader(self) -> OpenSearchReader:
        return OpenSearchReader(self.cluster, self.name, self.state())

    @contextmanager
    def writer(self, on_stored: Callable[[list[str]], None]) -> Iterator[Writer]:
        index_id = self.state().uuid
        empty = False
        # Only a saving depends on it, and the shards of a new index may not be up yet.
        with suppress(UnavailableError):
            empty = not self.request("GET", "/_count", tries=1)["count"]
        try:
            yield OpenSearchWriter(self.cluster, self.name, on_stored, empty, index_id, self.layout().attached)
        except BaseException:
            self.refresh(tries=1)
            raise
        self.refresh()

    def refresh(self, tries: int | None = None) -> None:
        # What was acknowledged is stored. If this fails, the cluster shows it at its own next refresh.
        with suppress(MathBridgeError):
            self.request("POST", "/_refresh", tries=tries)
        if state := self._state:
            state.forget_frequencies()

    def pages(self, options: Json) -> Iterator[list[Json]]:
        """The hits of the whole index, a page at a time."""
        self.request("POST", "/_refresh")
        for page in self.cluster.scroll(self.name, {**options, "sort": ["_doc"]}):
            if page.get("timed_out") or page["_shards"]["successful"] < page["_shards"]["total"]:
                raise UnavailableError(f"some shards of {self.name!r} did not answer, so it cannot be read whole")
            yield page["hits"]["hits"]

    def scan(self) -> Iterator[Record]:
        for page in self.pages({"size": _SCAN_PAGE}):
            for hit in page:
                yield {**names.to_record(hit["_source"]), "id": hit["_id"]}

    @contextmanager
    def rebuild(self, layout: Layout) -> Iterator[Backend]:
        if layout.attached:
            raise UnsupportedError(f"{self.name!r} is your own index: `mathbridge attach` rebuilds its math fields")
        old, index = self.describe("*.settings.index.number_of_*,*.settings.index.auto_expand_replicas")
        settings = index["settings"]["index"]
        replicas = self._replicas
        if replicas is None and settings.get("auto_expand_replicas", "false") == "false":
            replicas = int(settings["number_of_replicas"])
        # The old index's own id is in the name, so that only what an interrupted run of it left is cleared.
        prefix = f"{self.name}-{uuid.uuid5(uuid.NAMESPACE_OID, settings['uuid']).hex[:6]}-"
        for leftover in self.cluster.request("GET", f"/{prefix}*", params={"filter_path": "*.settings.index.uuid"}):
            self.cluster.request("DELETE", f"/{leftover}")
        shards = self._shards or int(settings["number_of_shards"])
        new = OpenSearchBackend(prefix + uuid.uuid4().hex[:6], self.cluster, shards, replicas)
        was_blocked = self._is_blocked()
        new.create(layout)
        try:
            # Unlike the setting, this waits for the writes under way.
            self.cluster.request("PUT", f"/{old}/_block/write")
            yield new
            aliases = {self.name: {}, **self._aliases(old)}
            if not self._is_blocked():
                raise BackendError(f"{self.name!r} was opened to writes during the reindex, so it is left as it was")
        except BaseException:
            with suppress(MathBridgeError):
                if not was_blocked:
                    self.cluster.request("PUT", f"/{old}/_settings", {"index.blocks.write": None})
                new.drop()
            raise
        additions = [{"add": {"index": new.name, "alias": alias, **options}} for alias, options in aliases.items()]
        self._state = None
        try:
            self.cluster.request("POST", "/_aliases", {"actions": [{"remove_index": {"index": old}}, *additions]})
        except MathBridgeError as error:
            # Perhaps only the answer was lost. The switch may even be yet to happen, so nothing is undone.
            if self.state(fresh=True).concrete != new.name:
                raise BackendError(f"{self.name!r} stays read-only until a reindex is run again: {error}") from None

    def _is_blocked(self) -> bool:
        settings = self.describe("*.settings.index.blocks.write")[1]["settings"]["index"]
        return bool(settings.get("blocks", {}).get("write") == "true")

    def _aliases(self, index: str) -> Json:
        aliases: Json = self.cluster.request("GET", f"/{index}/_alias")[index]["aliases"]
        return aliases

    def count(self) -> int:
        answer = self.request("GET", "/_count")
        if answer["_shards"]["successful"] < answer["_shards"]["total"]:
            raise UnavailableError(f"partial answer: some shards of {self.name!r} did not answer")
        return int(answer["count"])

    def stats(self) -> dict[str, Any]:
        state = self.state(fresh=True)
        formulas = self.request("POST", "/_search", {"size": 0, "aggs": {"sum": {"sum": {"field": names.COUNT}}}})
        return {
            "backend": "opensearch",
            "location": f"{self.cluster.address}/{state.concrete}",
            "documents": self.count(),
            "formulas": int(formulas["aggregations"]["sum"]["value"]),
            "bytes": self.request("GET", "/_stats/store")["_all"]["primaries"]["store"]["size_in_bytes"],
            "shards": state.shards,
        }

    def merge(self) -> None:
        # Until a flush and the next sync of retention leases, the cluster keeps a copy of each whole document for
        # recovery, terms included, and a merge would keep it too.
        self.request("POST", "/_flush")
        deadline = time.monotonic() + 70
        while self._retains_history() and time.monotonic() < deadline:
            time.sleep(1)
        self.request("POST", "/_flush", params={"force": "true"})
        self.request("POST", "/_forcemerge", params={"max_num_segments": 1}, tries=1, timeout=_MERGE_SECONDS)
        self.refresh()
        self.request("POST", "/_flush")

    def _retains_history(self) -> bool:
        indexes = self.request("GET", "/_stats/docs", params={"level": "shards"})["indices"]
        copies = [copy for index in indexes.values() for shard in index["shards"].values() for copy in shard]
        return any(
            lease["retaining_seq_no"] <= copy["seq_no"]["max_seq_no"]
            for copy in copies
            for lease in copy.get("retention_leases", {}).get("leases", [])
        )

    def drop(self) -> None:
        self.cluster.request("DELETE", f"/{self.state(fresh=True).concrete}")
        self._state = None

    def close(self) -> None:
        self.cluster.close()
