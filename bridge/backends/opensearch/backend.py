"""An index, an alias or a pattern on an OpenSearch or Elasticsearch cluster."""

import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends import encoding
from mathbridge.backends.base import Backend, Filed, Rebuilding
from mathbridge.backends.opensearch.cluster import TRIES, Cluster, Json, patiently, reason_of
from mathbridge.backends.opensearch.freshness import standing, standing_options
from mathbridge.backends.opensearch.nearest import vector_type
from mathbridge.backends.opensearch.reader import OpenSearchReader
from mathbridge.backends.opensearch.state import DESCRIBED, IndexState, Member, is_pattern, shared_layout, write_member
from mathbridge.backends.opensearch.writer import OpenSearchWriter, Original
from mathbridge.errors import BackendError, IndexNotFoundError, NotWritableError, UnavailableError, UnsupportedError
from mathbridge.mappings import opensearch as names
from mathbridge.mappings.attached import attached_properties, can_take
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.places import PLACES
from mathbridge.records import Record

_LAYOUT_SECONDS = 5.0
_MERGE_SECONDS = 6 * 3600.0
SCAN_PAGE = 500
# How OpenSearch and Elasticsearch refuse an update to a user who sees a filtered view.
_FILTERED_VIEW = re.compile("FLS or DLS|field or document level security")


class OpenSearchBackend(Backend):
    encode = staticmethod(encoding.for_opensearch)
    is_remote = True

    def __init__(self, name: str, cluster: Cluster, shards: int | None = None, replicas: int | None = None) -> None:
        super().__init__(name)
        self.cluster = cluster
        self.shards, self.replicas = shards, replicas
        # While this index is filled by a reindex: the documents that are to be copied as they are, by id.
        self.originals: dict[str, Original] = {}
        self._state: IndexState | None = None
        self._read_at = 0.0

    def request(self, method: str, path: str = "", body: Any = None, params: Json | None = None, **options: Any) -> Any:
        return self.cluster.request(method, f"/{self.name}{path}", body, params, **options)

    def patiently(self) -> AbstractContextManager[None]:
        return patiently()

    def members(self, more: str = "", name: str | None = None) -> list[Member]:
        """The indexes behind the name, oldest first. `more` lists other parts of their descriptions to ask for."""
        parts = ",".join(f"*.{part}" for part in f"settings.index.uuid {DESCRIBED} {more}".split())
        indexes: Json = self.cluster.request("GET", f"/{name or self.name}", params={"filter_path": parts})
        if not indexes and is_pattern(self.name):
            raise IndexNotFoundError(f"no index matches {self.name!r} at {self.cluster.address}")
        if not indexes or not all(isinstance(index, dict) and "settings" in index for index in indexes.values()):
            raise self.cluster.not_opensearch()
        members = [Member(*index) for index in indexes.items()]
        return sorted(members, key=lambda member: (int(member.settings.get("creation_date", 0)), member.name))

    def state(self, fresh: bool = False) -> IndexState:
        # Another thread may clear the attribute at any moment.
        state = self._state
        if fresh or state is None or time.monotonic() - self._read_at > _LAYOUT_SECONDS:
            members = self.members()
            now = IndexState(self.name, members, shared_layout(self.name, members))
            if state is None or (state.uuids, state.layout) != (now.uuids, now.layout):
                state = now
            state.members, state.field_types = members, {}
            self._state, self._read_at = state, time.monotonic()
        return state

    def layout(self, fresh: bool = False) -> Layout:
        return self.state(fresh).layout

    def identity(self) -> set[str]:
        return set(self.state(fresh=True).uuids)

    def nearest(self, attached: bool) -> str:
        kind = vector_type(self.cluster, self.name)
        # The plugin needs a setting that is fixed when an index is made.
        if attached and kind == names.KNN_VECTOR:
            return kind if all(m.settings.get("knn") == "true" for m in self.members("settings.index.knn")) else ""
        return kind

    def create(self, layout: Layout) -> None:
        if is_pattern(self.name):
            raise IndexNotFoundError(f"no index matches {self.name!r}, and a pattern cannot name a new one")
        try:
            self.request("PUT", body=names.index_body(layout, self.shards or 1, self.replicas), tries=TRIES)
        except BackendError as error:
            if "already exists" not in str(error):
                raise

    def save_meta(self, member: Member, ours: Json | None, properties: Json | None = None) -> None:
        """A new `_meta` replaces the old, which may hold keys of the user's: `member` must have just been read."""
        meta = {key: value for key, value in member.mappings.get("_meta", {}).items() if key != names.ROOT}
        body = {
            "_meta": {**meta, names.ROOT: ours} if ours else meta,
            **({"properties": properties} if properties else {}),
        }
        self._state = None
        self.cluster.request("PUT", f"/{member.name}/_mapping", body)

    def _save(self, member: Member, layout: Layout) -> None:
        properties = attached_properties(layout, member.our_field) if layout.attached else None
        self.save_meta(member, layout.to_meta(), properties)

    def save_layout(self, layout: Layout) -> None:
        for member in self.members(f"mappings.properties.{names.ROOT}"):
            if not (member.is_blocked and member.meta and Layout.from_meta(member.meta, member.name) == layout):
                self._save(member, layout)

    def prepare_writes(self) -> None:
        if target := write_member(self.name, self.state().members):
            self.prepare_member(target.name)

    def prepare_member(self, name: str) -> None:
        """After a rollover, the new index must have the math fields before a document brings them."""
        state = self.state()
        if all(member.meta for member in state.members if member.name == name):
            return
        (target,) = self.members(f"mappings.properties.{names.ROOT}", name)
        if not can_take(target.our_field, state.layout.slot):
            raise NotWritableError(f"{target.name!r} has mapped the math fields its own way: run `mathbridge attach`")
        self._save(target, state.layout)

    def require_whole_view(self, member: Member, action: str) -> None:
        """Refuses a user who may not see all of the index. The cluster tells by refusing them any update at all."""
        try:
            path = f"/{member.name}/_update/{uuid.uuid4().hex}"
            self.cluster.request("POST", path, {"doc": {}}, {"routing": "0"})
        except BackendError as error:
            if _FILTERED_VIEW.search(str(error)):
                raise UnsupportedError(
                    f"this user sees {member.name!r} through field-level security, document-level security or masking, "
                    f"so {action} could lose what is hidden: sign in as one who sees all of it"
                ) from None
            if error.status != 404 and not isinstance(error, NotWritableError):
                raise

    def reader(self) -> OpenSearchReader:
        return OpenSearchReader(self.cluster, self.state())

    @contextmanager
    def writer(self, on_stored: Callable[[list[str]], None]) -> Iterator[OpenSearchWriter]:
        state = self.state()
        empty = False
        # Only a saving depends on it, and the shards of a new index may not be up yet.
        with suppress(UnavailableError):
            empty = not state.layout.attached and not self.request("GET", "/_count", tries=1)["count"]
        try:
            yield OpenSearchWriter(self.cluster, state, on_stored, empty, self.originals)
        except BaseException:
            self.refresh(tries=1)
            raise
        self.refresh()

    def refresh(self, tries: int | None = None) -> None:
        # What was acknowledged is stored. If this fails, the cluster shows it at its own next refresh.
        with suppress(MathBridgeError):
            self.request("POST", "/_refresh", tries=tries)
        if state := self._state:
            state.frequencies = {}

    def require_all_shards(self, answer: Json) -> None:
        shards = answer["_shards"]
        if answer.get("timed_out") or shards["successful"] < shards["total"]:
            reason = f": {reason_of(answer)}" if shards.get("failures") else ""
            raise UnavailableError(f"partial answer: some shards of {self.name!r} did not answer{reason}")

    def pages(self, options: Json, params: Json | None = None, exact: bool = False) -> Iterator[list[Json]]:
        """The hits of a search, or of the whole index, a page at a time."""
        for page in self.cluster.scroll(self.name, {"size": SCAN_PAGE, **options, "sort": ["_doc"]}, params, exact):
            self.require_all_shards(page)
            yield page["hits"]["hits"]

    def stored_hits(self) -> Iterator[Json]:
        """Every document of an index that mathbridge made, with all of its `_source`."""
        self.request("POST", "/_refresh")
        # Elasticsearch 9 leaves vectors out unless asked, and others refuse the option.
        setting = "index.mapping.exclude_source_vectors"
        params = {
            "include_defaults": "true",
            "flat_settings": "true",
            "filter_path": "*.*." + setting.replace(".", "\\."),
        }
        vectors = {"_source": {"exclude_vectors": False}} if self.request("GET", params=params) else {}
        for page in self.pages(vectors, exact=True):
            yield from page

    def scan(self) -> Iterator[Record]:
        return ({**names.to_record(hit["_source"]), "id": hit["_id"]} for hit in self.stored_hits())

    def filed(self, term: str) -> Iterator[Filed]:
        self.refresh()
        wanted = [names.STAMP, f"{names.ROOT}.{names.ASIDE}.{PLACES}"]
        for page in self.pages({"query": {"term": {names.FACETS: term}}, "_source": wanted, "size": 4 * SCAN_PAGE}):
            for hit in page:
                ours = hit["_source"][names.ROOT]
                yield Filed(hit["_id"], ours["stamp"], ours[names.ASIDE][PLACES])

    def rebuild(self, layout: Layout) -> AbstractContextManager[Rebuilding]:
        from mathbridge.backends.opensearch.rebuild import rebuilding

        return rebuilding(self, layout)

    def count(self, query: Json | None = None) -> int:
        answer = self.request("POST", "/_count", query and {"query": query})
        self.require_all_shards(answer)
        return int(answer["count"])

    def _formulas_and_stale(self, layout: Layout) -> tuple[int, int]:
        if not layout.attached:
            answer = self.request("POST", "/_search", {"size": 0, "aggs": {"sum": {"sum": {"field": names.COUNT}}}})
            unanalysed = self.count({"bool": {"must_not": {"exists": {"field": names.KEY}}}})
            return int(answer["aggregations"]["sum"]["value"]), unanalysed
        formulas = stale = 0
        for page in self.pages(standing_options(layout)):
            for found in (standing(hit, layout) for hit in page):
                formulas, stale = formulas + found.formulas, stale + (not found.is_current)
        return formulas, stale

    def stats(self) -> dict[str, Any]:
        state = self.state(fresh=True)
        formulas, stale = self._formulas_and_stale(state.layout)
        return {
            "backend": "opensearch",
            "location": f"{self.cluster.address}/{','.join(member.name for member in state.members)}",
            "documents": self.count(),
            "formulas": formulas,
            "stale": stale,
            "bytes": self.statistics("store")["size_in_bytes"],
            "shards": sum(member.shards for member in state.members),
        }

    def statistics(self, group: str) -> Json:
        answer = self.request("GET", f"/_stats/{group}")
        if answer["_shards"].get("failures"):
            raise BackendError(f"the statistics of {self.name!r} cannot be read: {reason_of(answer)}")
        found: Json = answer["_all"]["primaries"][group]
        return found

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
        member = self.state(fresh=True).whole_index("drop")
        self.require_whole_view(member, "dropping it")
        self.cluster.request("DELETE", f"/{member.name}")
        self._state = None

    def close(self) -> None:
        self.cluster.close()
