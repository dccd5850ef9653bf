"""OpenSearch's DSL under `--fields`. Only what is known to read no other field passes, with only the options listed.

A list of what to refuse could never be complete: scripts, all-field queries and suggesters all read what they like.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mathbridge.errors import QueryError
from mathbridge.service.shown import Shown

Check = Callable[[Shown, Any], None]
Options = Mapping[str, Check]


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _items(value: Any) -> Iterable[tuple[str, Any]]:
    if not isinstance(value, dict):
        raise QueryError(f"a JSON object was expected where the request has {str(value)[:80]}")
    return value.items()


def _anything(shown: Shown, value: Any) -> None:
    """For a value that can name no field."""


def _plain(names: str) -> dict[str, Check]:
    return dict.fromkeys(names.split(), _anything)


def _object(options: Options) -> Check:
    def check(shown: Shown, value: Any) -> None:
        for item in _listed(value):
            for key, inner in _items(item):
                if key not in options:
                    raise QueryError(f"`{key[:80]}` is not allowed here, as this service shows only some fields")
                options[key](shown, inner)

    return check


def _by_field(inner: Check, others: Options) -> Check:
    """An object whose keys are fields. One that has an option's name and an object as its value is a field too."""

    def check(shown: Shown, value: Any) -> None:
        for key, given in _items(value):
            if key not in others or isinstance(given, dict | list):
                shown.require(key)
                inner(shown, given)

    return check


def _fields(shown: Shown, value: Any) -> None:
    for field in _listed(value):
        shown.require(field)


def _path(shown: Shown, value: Any) -> None:
    if not (isinstance(value, str) and shown.has_some_of(value)):
        shown.require(value)


def _values(shown: Shown, value: Any) -> None:
    if not isinstance(value, list):
        raise QueryError("`terms` takes a list of values here, as this service shows only some fields")


def _several_fields(options: str) -> Check:
    keys = _object(_plain(f"fields query boost _name analyzer lenient minimum_should_match {options}"))

    def check(shown: Shown, value: Any) -> None:
        keys(shown, value)
        if not (isinstance(value, dict) and value.get("fields")):
            raise QueryError("name the `fields` to search, as this service shows only some")
        _fields(shown, [str(field).partition("^")[0] for field in _listed(value["fields"])])

    return check


def check_query(shown: Shown, value: Any) -> None:
    _object(_QUERIES)(shown, value)


_NAMED = _plain("boost _name")
_FUNCTIONS: Options = {
    "weight": _anything,
    "filter": check_query,
    "field_value_factor": _object({"field": _fields, **_plain("factor modifier missing")}),
    "random_score": _object({"field": _fields, "seed": _anything}),
    **dict.fromkeys(("gauss", "exp", "linear"), _by_field(_anything, _plain("multi_value_mode"))),
}
_ON_ONE_FIELD = "term range prefix wildcard regexp fuzzy match match_phrase match_phrase_prefix match_bool_prefix"
_QUERIES: Options = {
    # The text of `math` is checked where it is read.
    **_plain("match_all match_none ids math"),
    **dict.fromkeys(_ON_ONE_FIELD.split(), _by_field(_anything, {})),
    "terms": _by_field(_values, _NAMED),
    "exists": _object({"field": _fields, **_NAMED}),
    "multi_match": _several_fields("type operator tie_breaker fuzziness prefix_length slop zero_terms_query"),
    "simple_query_string": _several_fields("default_operator flags analyze_wildcard"),
    "bool": _object(
        {
            **dict.fromkeys(("must", "should", "filter", "must_not"), check_query),
            **_plain("boost _name minimum_should_match"),
        }
    ),
    "constant_score": _object({"filter": check_query, **_NAMED}),
    "dis_max": _object({"queries": check_query, **_plain("boost _name tie_breaker")}),
    "boosting": _object({"positive": check_query, "negative": check_query, **_plain("boost _name negative_boost")}),
    "nested": _object({"path": _path, "query": check_query, **_plain("boost _name score_mode ignore_unmapped")}),
    "function_score": _object(
        {
            "query": check_query,
            "functions": _object(_FUNCTIONS),
            **_FUNCTIONS,
            **_plain("boost _name score_mode boost_mode max_boost min_score"),
        }
    ),
}
_SORT_OPTIONS = _object(_plain("order mode missing unmapped_type numeric_type format"))


def _sort(shown: Shown, value: Any) -> None:
    for item in _listed(value):
        for field, order in _items({item: "asc"} if isinstance(item, str) else item):
            if field not in ("_score", "_doc"):
                shown.require(field)
            if not isinstance(order, str):
                _SORT_OPTIONS(shown, order)


def _highlighted(shown: Shown, value: Any) -> None:
    """Patterns may stand for hidden fields: those are taken out of the answer."""
    for item in _listed(value):
        for field, options in _items(item):
            if "*" not in field:
                shown.require(field)
            _highlight(shown, options)


def _highlight(shown: Shown, value: Any) -> None:
    plain = "type pre_tags post_tags tags_schema encoder order fragment_size number_of_fragments no_match_size"
    options = {"fields": _highlighted, "highlight_query": check_query, "matched_fields": _fields}
    _object({**options, **_plain(f"{plain} fragmenter boundary_scanner require_field_match")})(shown, value)


def _fetched(shown: Shown, value: Any) -> None:
    """A pattern could make the cluster's errors speak of a hidden field."""
    _fields(shown, [item.get("field") if isinstance(item, dict) else item for item in _listed(value)])


def _aggregations(shown: Shown, value: Any) -> None:
    for _, aggregation in _items(value):
        _object(_AGGREGATIONS)(shown, aggregation)


def _filters(shown: Shown, value: Any) -> None:
    check_query(shown, value if isinstance(value, list) else [query for _, query in _items(value)])


def _sources(shown: Shown, value: Any) -> None:
    for source in _listed(value):
        _aggregations(shown, source)


# What is asked of `_source` does not matter: hidden fields are taken out of the answer.
_HITS: Options = {
    "sort": _sort,
    "highlight": _highlight,
    "fields": _fetched,
    "docvalue_fields": _fetched,
    **_plain("from size _source track_scores version seq_no_primary_term"),
}
_OF_ONE_FIELD = (
    "terms range date_range histogram date_histogram missing "
    "min max avg sum stats extended_stats value_count cardinality percentiles"
)
_BUCKETING = (
    "size shard_size order min_doc_count include exclude missing missing_bucket ranges keyed format time_zone offset "
    "interval calendar_interval fixed_interval extended_bounds hard_bounds percents precision_threshold"
)
_AGGREGATIONS: Options = {
    **dict.fromkeys(_OF_ONE_FIELD.split(), _object({"field": _fields, **_plain(_BUCKETING)})),
    **dict.fromkeys(("aggs", "aggregations"), _aggregations),
    **dict.fromkeys(("nested", "reverse_nested"), _object({"path": _path})),
    **_plain("global meta"),
    "filter": check_query,
    "filters": _object({"filters": _filters, **_plain("other_bucket other_bucket_key")}),
    "composite": _object({"sources": _sources, **_plain("size after")}),
    "top_hits": _object(_HITS),
}
_REQUEST = _object(
    {
        **_HITS,
        **dict.fromkeys(("query", "post_filter"), check_query),
        **dict.fromkeys(("aggs", "aggregations"), _aggregations),
        "collapse": _object({"field": _fields, "inner_hits": _object({**_HITS, "name": _anything})}),
        **_plain("timeout track_total_hits min_score"),
    }
)


def check_request(shown: Shown, body: Mapping[str, Any], params: Mapping[str, Any]) -> None:
    if not shown.limited:
        return
    _REQUEST(shown, body)
    if "sort" in params:
        _sort(shown, [item.rpartition(":")[0] or item for item in params["sort"].split(",")])
