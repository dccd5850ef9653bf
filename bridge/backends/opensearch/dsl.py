"""Clauses as OpenSearch query DSL, using only what Elasticsearch 8 has too."""

from dataclasses import replace
from typing import Any

from mathbridge.mappings import opensearch as names
from mathbridge.mappings.analysis import IN_TITLE, facet
from mathbridge.mappings.layout import Layout
from mathbridge.query.clauses import (
    ANYTHING,
    NOTHING,
    Clause,
    Every,
    Facet,
    FormulaTerms,
    HasTerms,
    Like,
    Not,
    Phrase,
    Raw,
    Retrieval,
    Some,
    Words,
)

Json = dict[str, Any]


def _nested(query: Json, score_mode: str, **options: Any) -> Json:
    return {"nested": {"path": names.CHILDREN, "query": query, "score_mode": score_mode, **options}}


def _text(clause: Words | Phrase, layout: Layout) -> Json:
    if not layout.attached:
        field = names.TITLE if clause.in_title else names.WORDS
        return {"match" if isinstance(clause, Words) else "match_phrase": {field: clause.text}}
    fields = [field for field in layout.fields if field == layout.title_field or not clause.in_title]
    kind = "most_fields" if isinstance(clause, Words) else "phrase"
    # Lenient, because a user's field may be unindexed, or indexed without positions.
    query = {"multi_match": {"query": clause.text, "fields": fields, "type": kind, "lenient": True}}
    return query if fields else _some([])


def _like(like: Like, layout: Layout) -> Json:
    # A clause for each field, as one of several fields analyses its text for the first of them only.
    fields = [names.GIST, *(layout.fields if layout.attached else ())]
    options = {
        "like": " ".join(word for word, count in like.counts for _ in range(count)),
        "max_query_terms": max(1, like.limit // max(1, len(fields) - 1)),
        "min_doc_freq": 1,
        "minimum_should_match": 1,
        "fail_on_unsupported_field": False,
        "boost": like.boost,
    }
    return _some([{"more_like_this": {"fields": [field], **options}} for field in fields])


def _some(queries: list[Json]) -> Json:
    if len(queries) < 2:
        return queries[0] if queries else {"match_none": {}}
    return {"bool": {"should": queries}}


def _all_terms(terms: tuple[str, ...]) -> Json:
    if not terms:
        return {"match_all": {}}
    return {"bool": {"filter": [{"term": {names.TERMS: term}} for term in terms]}}


def clause_query(clause: Clause, layout: Layout) -> Json:
    match clause:
        case Words(text, named=True):
            words, gist = _text(clause, layout), {"match": {names.GIST: text}}
            if layout.attached:
                return {"bool": {"must": [words], "should": [gist]}}
            return {"bool": {"filter": [words], "must": [gist]}}
        case Like():
            return _like(clause, layout)
        case Words() | Phrase():
            return _text(clause, layout)
        case Facet(field, value):
            if layout.attached:
                query: Json = {"match": {field: {"query": value, "operator": "and", "lenient": True}}}
            else:
                query = {"term": {"id": value} if field == "id" else {names.FACETS: facet(field, value)}}
            return {"bool": {"filter": [query]}}
        case HasTerms(alternatives):
            return _nested(_some([_all_terms(terms) for terms in alternatives]), "none")
        case Raw(dsl):
            return {"bool": {"filter": [dsl]}}
        case Every(clauses):
            return {"bool": {"must": [clause_query(inner, layout) for inner in clauses]}}
        case Some(clauses):
            return _some([clause_query(inner, layout) for inner in clauses])
        case Not(inner):
            return {"bool": {"must_not": [clause_query(inner, layout)]}}


def formula_query(formula: FormulaTerms) -> Json:
    query = _some([{"term": {names.TERMS: {"value": term, "boost": formula.weight(term)}}} for term in formula.terms])
    if formula.in_title:
        query = {"bool": {"must": [query], "filter": [{"term": {names.TERMS: IN_TITLE}}]}}
    return _nested(query, "max", boost=formula.boost)


def admitted_query(retrieval: Retrieval, layout: Layout) -> Json:
    """The documents of `retrieval_query`, unscored and in fewer clauses."""
    conditions = [clause_query(retrieval.where, layout)]
    if retrieval.scored_only:
        found = [clause_query(retrieval.text, layout)]
        for formula in retrieval.formulas:
            terms = [formula.terms, *([(IN_TITLE,)] if formula.in_title else [])]
            found.append(_nested({"bool": {"filter": [{"terms": {names.TERMS: some}} for some in terms]}}, "none"))
        conditions.append(_some(found))
    return {"bool": {"filter": conditions}}


def retrieval_query(retrieval: Retrieval, layout: Layout) -> Json:
    if retrieval.feedback:
        plain = retrieval_query(replace(retrieval, feedback=None), layout)
        return {"bool": {"must": [plain], "should": [_like(retrieval.feedback, layout)]}}
    scoring = [formula_query(formula) for formula in retrieval.formulas]
    if retrieval.text != NOTHING:
        scoring.append(clause_query(retrieval.text, layout))
    if retrieval.scored_only and retrieval.where == ANYTHING:
        return _some(scoring)
    where = [clause_query(retrieval.where, layout)]
    if retrieval.scored_only:
        return {"bool": {"filter": where, "must": [_some(scoring)]}}
    return {"bool": {"filter": where, "should": scoring}}
