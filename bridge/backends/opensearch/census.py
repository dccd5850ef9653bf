"""Counts, facets and the dictionary of an index on a cluster."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from mathbridge.backends.opensearch.cluster import Json
from mathbridge.backends.opensearch.dsl import any_of
from mathbridge.backends.opensearch.filters import paths_to
from mathbridge.errors import QueryError
from mathbridge.mappings.opensearch import ROOT, WORDS, to_record
from mathbridge.query.census import Census, Found, value_text
from mathbridge.query.clauses import Clause
from mathbridge.records import Record

if TYPE_CHECKING:
    from mathbridge.backends.opensearch.reader import OpenSearchReader

_SUGGESTED = 20
# A stem can be far from its word, so the word is also looked up with this many letters less.
_CUTS = (0, 2, 4, 6)
_SHORTEST = 4


def query_of(found: Found, reader: "OpenSearchReader") -> Json:
    return any_of([reader.dsl.clause(found.clause), reader.among(found.keys)])


class OpenSearchCensus(Census):
    """`ask` sends a search and gives its whole answer, and `types` is as in `filters`."""

    def __init__(
        self, reader: "OpenSearchReader", ask: Callable[[Json], Json], types: Callable[[str], dict[str, Json]]
    ) -> None:
        self._reader, self._ask, self._types = reader, ask, types
        self._worded = reader.layout.fields if reader.layout.attached else (WORDS,)

    def count(self, found: Found) -> int:
        answer = self._ask({"query": query_of(found, self._reader), "size": 0, "track_total_hits": True})
        return int(answer["hits"]["total"]["value"])

    def _countable(self, field: str) -> str | None:
        """The field, or the keyword that a cluster puts beside a text. None if there is no such field."""
        if "*" in field or "," in field or field.startswith(ROOT):
            return None
        for name in (field, f"{field}.keyword"):
            if (kinds := self._types(name)[name]) and all(kind.get("aggregatable") for kind in kinds.values()):
                return name
        if kinds := self._types(field)[field]:
            raise QueryError(f"a facet needs keywords, numbers or dates, and {field!r} has the type {min(kinds)}")
        return None

    def values(self, found: Found, field: str, limit: int) -> dict[str, int]:
        if not (name := self._countable(field)):
            return {}
        # Each shard gives far more than is wanted, so that the counts are whole.
        counting: Json = {"terms": {"field": name, "size": 2 * limit, "shard_size": 40 * limit}}
        if nested := [path for path in paths_to(name)[:-1] if "nested" in self._types(name)[path]]:
            counting["aggs"] = {"records": {"reverse_nested": {}}}
            counting = {"nested": {"path": nested[-1]}, "aggs": {"values": counting}}
        answer = self._ask({"query": query_of(found, self._reader), "size": 0, "aggs": {"values": counting}})
        counted = answer["aggregations"]["values"]
        counts: dict[str, int] = {}
        spelled: dict[str, str] = {}
        for bucket in counted.get("values", counted)["buckets"]:
            text = value_text(bucket.get("key_as_string", bucket["key"]))
            # `field:value` takes any letter case, so those are one value.
            text = spelled.setdefault(text.casefold(), text)
            counts[text] = counts.get(text, 0) + bucket.get("records", bucket)["doc_count"]
        return dict(sorted(counts.items(), key=lambda item: -item[1])[:limit])

    def terms_near(self, word: str) -> dict[str, int]:
        starts = [word[: len(word) - cut] for cut in _CUTS if len(word) - cut >= _SHORTEST]
        # A suggester gives no term for itself, so each start is also asked for with a letter more.
        text = " ".join([*starts, *(f"{start}q" for start in starts)])
        options = {"suggest_mode": "always", "size": _SUGGESTED, "max_term_freq": 2**31 - 256, "analyzer": "whitespace"}
        fields = [field for field in self._worded if not self._reader.layout.attached or self._types(field)[field]]
        suggest = {str(n): {"text": text, "term": {"field": field, **options}} for n, field in enumerate(fields)}
        answer = self._ask({"size": 0, "query": {"match_none": {}}, "suggest": suggest})
        entries = [entry for listed in answer.get("suggest", {}).values() for entry in listed]
        return {option["text"]: option["freq"] for entry in entries for option in entry["options"]}

    def records_with(self, term: str, where: Clause, limit: int) -> list[Record]:
        having = any_of([{"term": {field: term}} for field in self._worded])
        query = {"bool": {"must": [having], "filter": [self._reader.dsl.clause(where)]}}
        answer = self._ask({"query": query, "size": limit, "_source": list(self._reader.layout.fields)})
        return [to_record(hit.get("_source", {})) for hit in answer["hits"]["hits"]]
