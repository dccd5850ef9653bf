"""The requests of one search on OpenSearch."""

import time
from binascii import a2b_base64
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any

from mathbridge.backends.opensearch.cluster import Cluster, Json, reason_of
from mathbridge.backends.opensearch.dsl import clause_query, retrieval_query
from mathbridge.errors import BackendError, QueryError
from mathbridge.mappings import opensearch as names
from mathbridge.mappings.analysis import SAMPLED, facet
from mathbridge.mappings.layout import Layout
from mathbridge.query.clauses import Clause, Retrieval
from mathbridge.query.reader import Candidates, Reader
from mathbridge.records import Record
from mathbridge.rerank.rarity import Rarity

_WINDOW = 10_000
_SCROLL_PAGE = 2_000
# Frequencies are a sample anyway, so an index of many shards is asked on a few.
_SAMPLED_SHARDS = 8
_CACHED_TERMS = 200_000
_CACHE_SECONDS = 30.0
_OUTCOME = "timed_out,_shards"


@dataclass
class IndexState:
    """What searches share about one index, for as long as its name points to it."""

    uuid: str
    concrete: str
    shards: int
    layout: Layout
    needs_routing: bool = False
    frequencies: dict[str, int] = field(default_factory=dict)
    counted_at: float = 0.0

    def forget_frequencies(self) -> None:
        self.frequencies = {}


class OpenSearchReader(Reader):
    def __init__(self, cluster: Cluster, name: str, state: IndexState) -> None:
        super().__init__(state.layout)
        self._cluster, self._name, self._state = cluster, name, state
        # One preference keeps a search on the same copies, whose scores may differ a little after deletions.
        self._params = {"preference": "mathbridge"}
        if state.shards > 1:
            self._params["search_type"] = "dfs_query_then_fetch"

    def _checked(self, answer: Json) -> list[Json]:
        shards = answer.get("_shards", {})
        if missed := shards.get("failed") or shards.get("total", 0) - shards.get("successful", 0):
            reasons = [f": {reason_of(failure.get('reason'))}" for failure in shards.get("failures", [])[:1]]
            self.gaps.append(f"partial answer: {missed} of {shards.get('total')} shards failed{''.join(reasons)}")
        if answer.get("timed_out"):
            self.gaps.append("partial answer: the search timed out on the cluster")
        hits: list[Json] = answer.get("hits", {}).get("hits", [])
        return hits

    def search(self, body: Json, wanted: str) -> list[Json]:
        """The hits, with only the `wanted` keys."""
        params = {**self._params, "filter_path": ",".join([_OUTCOME, *(f"hits.hits.{key}" for key in wanted.split())])}
        try:
            answer = self._cluster.request(
                "POST", f"/{self._name}/_search", {**body, "track_total_hits": False}, params
            )
        except BackendError as error:
            if error.status == 400 or "maxClauseCount" in str(error):
                raise QueryError(f"the query or its filter was refused: {error}") from None
            raise
        return self._checked(answer)

    def _count_terms(self, terms: Sequence[str]) -> dict[str, int]:
        # Term vectors see only a root document's fields, which is why frequencies come from the sample.
        body = {
            "doc": {names.ROOT: {"sample": " ".join([SAMPLED, *terms])}},
            "fields": [names.SAMPLE],
            "term_statistics": True,
            "field_statistics": False,
            "positions": False,
            "offsets": False,
        }
        counts = dict.fromkeys([SAMPLED, *terms], 0)
        for shard in range(min(self._state.shards, _SAMPLED_SHARDS)):
            # Where routing is required a shard cannot be named, and whichever ones these values lead to will do.
            where = {"routing": str(shard)} if self._state.needs_routing else {"preference": f"_shards:{shard}"}
            params = {**where, "filter_path": "term_vectors.*.terms.*.ttf"}
            answer = self._cluster.request("POST", f"/{self._name}/_termvectors", body, params)
            for term, found in answer.get("term_vectors", {}).get(names.SAMPLE, {}).get("terms", {}).items():
                counts[term] += found["ttf"]
        return counts

    def rarity(self, terms: Sequence[str]) -> Rarity:
        state = self._state
        if time.monotonic() - state.counted_at > _CACHE_SECONDS or len(state.frequencies) > _CACHED_TERMS:
            state.frequencies, state.counted_at = {}, time.monotonic()
        known = state.frequencies
        if missing := [term for term in terms if term not in known]:
            counts = self._count_terms(missing)
            if known.get(SAMPLED, counts[SAMPLED]) != counts[SAMPLED]:
                # The index has changed, and the counts already known with it.
                known = state.frequencies = {}
                counts = self._count_terms(terms)
            known.update(counts)
        return Rarity(known.get(SAMPLED, 0), known)

    def has_field(self, name: str) -> bool:
        query = {"exists": {"field": name}} if self.layout.attached else {"term": {names.FACETS: facet(name)}}
        body = {"query": {"constant_score": {"filter": query}}, "size": 1, "stored_fields": "_none_"}
        return (name == "id" and not self.layout.attached) or bool(self.search(body, "_score"))

    def _identified(self, body: Json, *fields: str) -> Json:
        """Asks for no stored field if it can: each costs a block's decompression. A user's index has only `_id`."""
        if self.layout.attached:
            return {**body, "_source": False, "docvalue_fields": list(fields)}
        return {**body, "stored_fields": "_none_", "docvalue_fields": [*fields, "id"]}

    def _ids(self, hits: list[Json]) -> list[str]:
        return [hit["_id"] for hit in hits] if self.layout.attached else [hit["fields"]["id"][0] for hit in hits]

    def _candidates(self, hits: list[Json], last: bool) -> Candidates:
        values = [hit.get("fields", {}).get(names.DATA) for hit in hits]
        # OpenSearch leaves the padding off, and too much of it does no harm.
        return Candidates(self._ids(hits), [a2b_base64(value[0] + "==") if value else b"" for value in values], last)

    def candidates(self, retrieval: Retrieval, expected: int) -> Generator[Candidates, None, None]:
        body = self._identified(
            {"query": retrieval_query(retrieval, self.layout)}, *([names.DATA] if retrieval.with_data else [])
        )
        if not self.layout.attached:
            body["sort"] = ["_score", names.KEY]
        seen: set[str] = set()
        if expected <= _WINDOW:
            hits = self.search({**body, "size": expected}, "_id fields")
            first = self._candidates(hits, len(hits) < expected)
            yield first
            if first.last:
                return
            seen.update(first.ids)
        for page in self._cluster.scroll(self._name, {**body, "size": _SCROLL_PAGE}, self._params):
            hits = self._checked(page)
            yield self._candidates(
                [hit for hit, id in zip(hits, self._ids(hits), strict=True) if id not in seen], False
            )

    def _among(self, ids: Sequence[str], query: Json | None, options: Json, wanted: str) -> list[Json]:
        hits = []
        for start in range(0, len(ids), _WINDOW):
            chosen = list(ids[start : start + _WINDOW])
            among: Any = {"bool": {"filter": [{"ids": {"values": chosen}}], "must": [query] if query else []}}
            hits += self.search({**options, "query": among, "size": len(chosen)}, wanted)
        return hits

    def scores(self, clause: Clause, ids: Sequence[str]) -> dict[str, float]:
        hits = self._among(ids, clause_query(clause, self.layout), self._identified({}), "_id fields _score")
        factor = self._cluster.bm25_factor
        return {id: hit["_score"] * factor for id, hit in zip(self._ids(hits), hits, strict=True)}

    def records(self, ids: Sequence[str]) -> dict[str, Record]:
        options = {"_source": {"excludes": [names.ROOT]}} if self.layout.attached else {}
        return {
            hit["_id"]: names.to_record(hit.get("_source", {}))
            for hit in self._among(ids, None, options, "_id _source")
        }
