"""Keeping the math fresh while others write. Each shard numbers its writes, so only the newer ones are read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from mathbridge.attach.checks import Wanted, attached_layout
from mathbridge.attach.fill import attach, stale_hits
from mathbridge.attach.writing import PAGE, read_in_pages, write_all
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.backends.opensearch.freshness import standing_options
from mathbridge.backends.opensearch.state import Member
from mathbridge.backends.store import Store
from mathbridge.ingest import IngestReport, OnStored
from mathbridge.mappings.layout import Layout


@dataclass(frozen=True)
class _Shard:
    """Writes up to `done` need no more looks. It trails `seen` by a round, as writes may show slightly out of order."""

    index: str
    number: int
    done: int = -1
    seen: int = -1

    @property
    def newer(self) -> Json:
        return {"bool": {"filter": [{"term": {"_index": self.index}}, {"range": {"_seq_no": {"gt": self.done}}}]}}

    @property
    def params(self) -> Json:
        return {"preference": f"_shards:{self.number}"}


class Follower:
    """Its first round is a whole attach. A round that fails may be tried again, and loses nothing."""

    def __init__(self, store: Store, wanted: Wanted) -> None:
        self._store, self._wanted = store, wanted
        self._backend = store.opensearch("attach")
        self._layout: Layout | None = None
        self._shards: dict[tuple[str, int], _Shard] = {}

    def _latest(self, shard: _Shard) -> int:
        body = {
            "query": shard.newer,
            "size": 1,
            "sort": [{"_seq_no": "desc"}],
            "_source": False,
            "track_total_hits": False,
        }
        answer = self._backend.request("POST", "/_search", body, shard.params)
        self._backend.require_all_shards(answer)
        return max([shard.done, *(int(hit["sort"][0]) for hit in answer["hits"]["hits"])])

    def _shards_of(self, members: list[Member]) -> dict[tuple[str, int], _Shard]:
        return {
            (member.uuid, number): self._shards.get((member.uuid, number), _Shard(member.name, number))
            for member in members
            for number in range(member.shards)
        }

    def _attach(self, members: list[Member], on_stored: OnStored) -> IngestReport:
        shards = {key: replace(shard, done=self._latest(shard)) for key, shard in self._shards_of(members).items()}
        report = attach(self._store, self._wanted, on_stored)
        self._layout = self._backend.layout(fresh=True)
        # From now on the index's own layout holds, and this one is for an index that has none.
        self._store, self._wanted = Store(self._backend), Wanted(fallback=self._layout)
        self._shards = {key: replace(shard, seen=shard.done) for key, shard in shards.items()}
        return report

    def _newer_pages(self, shard: _Shard, layout: Layout, latest: dict[_Shard, int]) -> Iterator[list[Json]]:
        """It notes the latest write that it gives, as another copy of the shard may be ahead of this one."""
        options = {"size": PAGE, "query": shard.newer, "seq_no_primary_term": True, **standing_options(layout)}
        # Most rounds find nothing, which needs no scroll.
        for page in self._backend.pages(options, shard.params) if self._latest(shard) > shard.done else ():
            latest[shard] = max([latest[shard], *(hit["_seq_no"] for hit in page)])
            yield page

    def _catch_up(self, members: list[Member], layout: Layout, on_stored: OnStored) -> IngestReport:
        backend, shards = self._backend, self._shards_of(members)
        latest = {shard: shard.seen for shard in shards.values()}
        pages = (page for shard in shards.values() for page in self._newer_pages(shard, layout, latest))
        tasks = read_in_pages(backend, stale_hits(pages, layout, set()))
        report = IngestReport()
        if (first := next(tasks, None)) is not None:
            report = write_all(backend, layout, chain([first], tasks), None, on_stored)
        self._shards = {key: replace(shard, done=shard.seen, seen=latest[shard]) for key, shard in shards.items()}
        return report

    def round(self, on_stored: OnStored) -> IngestReport:
        backend = self._backend
        with backend.patiently():
            members = backend.members()
            if self._layout and not all(member.meta for member in members):
                # A rollover, or a `_meta` that was overwritten.
                backend.save_layout(attached_layout(backend, self._wanted, False, []))
            if self._layout is None or backend.layout(fresh=True) != self._layout:
                return self._attach(members, on_stored)
            return self._catch_up(members, self._layout, on_stored)
