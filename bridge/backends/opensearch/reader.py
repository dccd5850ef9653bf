"""The requests of one search on a cluster."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import partial
from operator import itemgetter

from mathbridge.backends.opensearch import filters, frequencies
from mathbridge.backends.opensearch.census import OpenSearchCensus
from mathbridge.backends.opensearch.cluster import Cluster, Json, reason_of
from mathbridge.backends.opensearch.dsl import Dsl, any_of
from mathbridge.backends.opensearch.freshness import MAX_ANALYSED, Edits
from mathbridge.backends.opensearch.state import IndexState
from mathbridge.errors import BackendError, QueryError
from mathbridge.mappings.analysis import Analysis, facet
from mathbridge.mappings.opensearch import FACETS, KEY, ROOT, decode_data, field_names, to_record
from mathbridge.query.census import Census
from mathbridge.query.clauses import NOTHING, Clause, Facet, Retrieval
from mathbridge.query.reader import Candidates, Reader, close_ones_first
from mathbridge.records import Record
from mathbridge.rerank.rarity import Rarity

_WINDOW = 10_000
_SCROLL_PAGE = 2_000
_K1_PLUS_1 = 2.2


def _bm25_factor(explanation: Json) -> float | None:
    """What brings BM25 to one scale: OpenSearch 3 dropped the factor k1 + 1, which all other engines keep.

    An explanation shows it within a term's boost, and needs no permission that a search does not.
    """
    details = explanation.get("details", [])
    if not explanation["description"].startswith("score(freq"):
        return next(filter(None, map(_bm25_factor, details)), None)
    values = {
        part["description"].partition(",")[0]: part["value"] for each in details for part in (each, *each["details"])
    }
    # Our own boosts are whole fifths.
    fifths = 5 * values.get("boost", 1) / (values.get("k1", 0) + 1)
    return 1.0 if abs(fifths - round(fifths)) < 1e-3 else _K1_PLUS_1


def _field_types(cluster: Cluster, state: IndexState, field: str) -> dict[str, Json]:
    known, paths = state.field_types, filters.paths_to(field)
    if not all(path in known for path in paths):
        answer = cluster.request("GET", f"/{state.name}/_field_caps", None, {"fields": ",".join(paths)})
        known.update({path: answer["fields"].get(path, {}) for path in paths})
    return known


def _their_facet(cluster: Cluster, state: IndexState, clause: Facet) -> Json:
    return filters.facet_query(clause, _field_types(cluster, state, clause.field))


class OpenSearchReader(Reader):
    """Where the name stands for several indexes, two documents may share an id, and a key has its index too."""

    def __init__(self, cluster: Cluster, state: IndexState) -> None:
        super().__init__(state.layout)
        self._cluster, self._state = cluster, state
        self._data = field_names(state.layout).data
        self._edits = Edits(state)
        self._types = partial(_field_types, cluster, state)
        self.dsl = Dsl(state.layout, partial(_their_facet, cluster, state))
        self._work: Callable[[], None] | None = None
        # Candidates that only the formulas they no longer have had brought up.
        self.outdated: set[str] = set()
        # The hits of a first stage that scored nothing but this clause.
        self._word_hits: tuple[Clause, dict[str, Json]] = (NOTHING, {})
        self._expected: tuple[set[str], Callable[[], list[Json]]] = (set(), list)
        # One preference keeps a search on the same copies, whose scores may differ a little after deletions.
        self._params = {"preference": "mathbridge"}
        if sum(member.shards for member in state.members) > 1:
            self._params["search_type"] = "dfs_query_then_fetch"
        if bare := [member.name for member in state.members if not member.meta]:
            self.notes.append(f"the formulas in {bare[-1]!r} are not searched until `mathbridge attach` is run again")

    def _checked(self, answer: Json) -> list[Json]:
        shards = answer.get("_shards", {})
        if missed := shards.get("failed") or shards.get("total", 0) - shards.get("successful", 0):
            reason = f": {reason_of(answer)}" if shards.get("failures") else ""
            self.gaps.append(f"partial answer: {missed} of {shards.get('total')} shards failed{reason}")
        if answer.get("timed_out"):
            self.gaps.append("partial answer: the search timed out on the cluster")
        hits: list[Json] = answer.get("hits", {}).get("hits", [])
        return hits

    def _ask(self, body: Json) -> Callable[[], list[Json]]:
        """What waits for the hits. A `filter_path` would make the cluster parse each `_source` that it sends."""
        answer = self._cluster.begin(f"/{self._state.name}/_search", {**body, "track_total_hits": False}, self._params)

        def hits() -> list[Json]:
            work, self._work = self._work, None
            if work:
                work()
            try:
                return self._checked(answer())
            except BackendError as error:
                if error.status == 400 or "maxClauseCount" in str(error):
                    raise QueryError(f"the query or its filter was refused: {error}") from None
                raise

        return hits

    def ask_rarity(self, terms: Sequence[str]) -> Callable[[], Rarity]:
        return frequencies.ask_rarity(self._cluster, self._state, terms)

    def meanwhile(self, work: Callable[[], None]) -> None:
        self._work = work

    def has_field(self, name: str) -> bool:
        query: Json = {"term": {FACETS: facet(name)}}
        if self.layout.attached:
            query = filters.within_nested(name, {"exists": {"field": name}}, self._types(name))
        elif name == "id":
            return True
        body = {"query": {"constant_score": {"filter": query}}, "size": 1, "stored_fields": "_none_"}
        return bool(self._ask(body)())

    def _identified(self, body: Json, *fields: str) -> Json:
        """Asks for no stored field if it can: each costs a block's decompression. A user's index has only `_id`."""
        if self.layout.attached:
            return {**body, "_source": False, "docvalue_fields": list(fields)}
        return {**body, "stored_fields": "_none_", "docvalue_fields": [*fields, "id"]}

    def _keys(self, hits: list[Json]) -> list[str]:
        ids = [hit["_id"] if "_id" in hit else hit.get("fields", {}).get("id", [""])[0] for hit in hits]
        if len(self._state.members) == 1:
            return ids
        return [f"{id}\0{hit['_index']}" for id, hit in zip(ids, hits, strict=True)]

    def _parts(self, key: str) -> tuple[str, str]:
        """The id, and the index if the key names one."""
        id, separator, index = key.rpartition("\0")
        return (id, index) if separator and len(self._state.members) > 1 else (key, "")

    def id_of(self, key: str) -> str:
        return self._parts(key)[0]

    def among(self, keys: Iterable[str]) -> Json:
        """A query for just these documents."""
        by_index = defaultdict(list)
        for id, index in map(self._parts, keys):
            by_index[index].append(id)
        queries: list[Json] = []
        for index, ids in by_index.items():
            for start in range(0, len(ids), _WINDOW):
                query = {"ids": {"values": ids[start : start + _WINDOW]}}
                queries.append({"bool": {"filter": [query, {"term": {"_index": index}}]}} if index else query)
        return any_of(queries)

    def _ask_among(self, keys: Sequence[str], query: Json | None, options: Json) -> Callable[[], list[Json]]:
        pending = []
        for start in range(0, len(keys), _WINDOW):
            chosen = keys[start : start + _WINDOW]
            among = {"bool": {"filter": [self.among(chosen)], "must": [query] if query else []}}
            pending.append(self._ask({**options, "query": among, "size": len(chosen)}))
        return lambda: [hit for hits in pending for hit in hits()]

    def _fetch(self, hits: list[Json], options: Json) -> list[Json]:
        return self._ask_among(self._keys(hits), None, options)()

    def _still_found(self, edited: dict[str, Analysis], retrieval: Retrieval) -> set[str]:
        """Those that the retrieval would find by their text as it is."""
        if not retrieval.scored_only:
            return set(edited)
        asked = {term for formula in retrieval.formulas for term in formula.terms}
        found = {key for key, analysis in edited.items() if asked & set(" ".join(analysis.children).split())}
        return found if retrieval.text == NOTHING else found | set(self.scores(retrieval.text, list(edited)))

    def _as_edited(self, hits: list[Json], data: dict[str, bytes], retrieval: Retrieval) -> None:
        """Gives each candidate the formulas of its text as it is now, or takes it away."""
        hits = [hit for hit in hits if self._data in hit.get("fields", ())]
        analyses = zip(self._keys(hits), self._edits.among(hits, self._fetch), strict=True)
        edited = {key: found for key, found in analyses if found}
        if not edited:
            return
        data.update({key: analysis.data for key, analysis in edited.items()})
        for key in edited.keys() - self._still_found(edited, retrieval):
            del data[key]
            self.outdated.add(key)
        self.notes.append("some documents were edited since `mathbridge attach` ran, so new formulas may be missed")
        if self._edits.analysed > MAX_ANALYSED:
            self.gaps.append(f"more than {MAX_ANALYSED:,} candidates were edited: run `mathbridge attach`")

    def _candidates(self, hits: list[Json], retrieval: Retrieval, last: bool) -> Candidates:
        decoded = decode_data([hit.get("fields", {}).get(self._data, ("",))[0] for hit in hits])
        data = dict(zip(self._keys(hits), decoded, strict=True))
        if self.layout.attached:
            self._as_edited(hits, data, retrieval)
        return Candidates(list(data), list(data.values()), last)

    def _pages(self, hits: list[Json], retrieval: Retrieval, last: bool, lead: int) -> Iterator[Candidates]:
        for page, is_last in close_ones_first(hits, itemgetter("_score"), lead, last):
            yield self._candidates(page, retrieval, is_last)

    def candidates(self, retrieval: Retrieval, expected: int) -> Generator[Candidates, None, None]:
        body = self._identified({"query": self.dsl.ranked(retrieval)}, *([self._data] if retrieval.with_data else []))
        body |= {"seq_no_primary_term": True} if self.layout.attached else {"sort": ["_score", KEY]}
        seen: set[str] = set()
        if expected <= _WINDOW:
            hits = self._ask({**body, "size": expected})()
            if shown := self._keys(hits[retrieval.shown.start : retrieval.shown.stop]):
                self._expected = set(shown), self._ask_records(shown)
            if not (retrieval.formulas or retrieval.feedback or retrieval.nearest):
                self._word_hits = retrieval.text, dict(zip(self._keys(hits), hits, strict=True))
            yield from self._pages(hits, retrieval, len(hits) < expected, retrieval.lead)
            if len(hits) < expected:
                return
            seen.update(self._keys(hits))
        pages = self._cluster.scroll(self._state.name, {**body, "size": _SCROLL_PAGE}, self._params)
        for number, page in enumerate(pages):
            hits = self._checked(page)
            unseen = [hit for hit, key in zip(hits, self._keys(hits), strict=True) if key not in seen]
            yield from self._pages(unseen, retrieval, False, 0 if seen or number else retrieval.lead)

    def scores(self, clause: Clause, ids: Sequence[str]) -> dict[str, float]:
        return self.ask_scores(clause, ids)()

    def ask_scores(self, clause: Clause, ids: Sequence[str]) -> Callable[[], dict[str, float]]:
        query, (ranked_by, known) = self.dsl.clause(clause), self._word_hits
        if clause == ranked_by and all(id in known for id in ids):
            return lambda: self._on_one_scale([known[id] for id in ids], query)
        hits = self._ask_among(ids, query, self._identified({}))
        return lambda: self._on_one_scale(hits(), query)

    def _on_one_scale(self, hits: list[Json], query: Json) -> dict[str, float]:
        state = self._state
        scores = {key: hit["_score"] for key, hit in zip(self._keys(hits), hits, strict=True)}
        if state.bm25_factor is None and any(scores.values()):
            best = max(scores, key=scores.__getitem__)
            for hit in self._ask_among([best], query, {"explain": True, "_source": False})():
                state.bm25_factor = _bm25_factor(hit["_explanation"]) or 1.0
        return {key: score * (state.bm25_factor or 1.0) for key, score in scores.items()}

    def _ask_records(self, ids: Sequence[str]) -> Callable[[], list[Json]]:
        return self._ask_among(ids, None, {"_source": {"excludes": [ROOT]}} if self.layout.attached else {})

    def records(self, ids: Sequence[str]) -> dict[str, Record]:
        (expected, early), self._expected = self._expected, (set(), list)
        late = self._ask_records([id for id in ids if id not in expected])
        hits = early() + late()
        records = [to_record(hit.get("_source", {})) for hit in hits]
        found = dict(zip([*(hit["_id"] for hit in hits), *self._keys(hits)], records * 2, strict=True))
        return {key: found[key] for key in ids if key in found}

    def _whole_answer(self, body: Json) -> Json:
        answer: Json = self._cluster.request("POST", f"/{self._state.name}/_search", body, {"preference": "mathbridge"})
        self._checked(answer)
        return answer

    def census(self) -> Census:
        return OpenSearchCensus(self, self._whole_answer, self._types)
