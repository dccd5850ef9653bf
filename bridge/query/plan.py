"""From a query's text to what is asked of a backend and how the answers are scored. It is the same for both."""

from dataclasses import dataclass, replace

from mathbridge.analyzers.words import word_codes
from mathbridge.query.as_words import as_words
from mathbridge.query.clauses import ANYTHING, Clause, Like, Phrase, Words
from mathbridge.query.conditions import Conditions, every
from mathbridge.query.formulas import Queries, limit_conditions, read_formulas
from mathbridge.query.language import Marker, in_language
from mathbridge.query.reader import Reader
from mathbridge.query.settings import Settings
from mathbridge.query.syntax import Group, Math, leaves, parse_query
from mathbridge.query.terms import QueryTerms, Weighted
from mathbridge.query.words import merged_words


@dataclass(frozen=True)
class Meaning:
    """The query's vector from a sentence model. With `finds`, the nearest documents need have none of its words."""

    vector: bytes
    finds: bool


@dataclass(frozen=True, kw_only=True)
class Plan:
    root: Group
    where: Clause
    queries: Queries
    # The optional formulas, which need only resemble one of the document's. Any other must be there.
    loose: list[Math]
    conditions: Conditions
    formulas: list[Weighted]
    text: Clause
    words: list[str]
    word_codes: list[int]
    marker: Marker
    warnings: list[str]
    # Adds to the scores of the same documents.
    feedback: Like | None = None
    # The query as it was given, and as it was parsed.
    query: str
    asked: Group
    meaning: Meaning | None = None


def plan_query(
    query: str, reader: Reader, settings: Settings, where: Clause = ANYTHING, *, required: bool = False
) -> Plan:
    """With `required` the query is one required group, in which a formula must be contained and not only resembled."""
    warnings: list[str] = []
    given, query = query, reader.layout.numbers(query) if isinstance(query, str) else query
    root = parse_query(query, reader.has_field, warnings, settings.syntax)
    asked = root
    queries = read_formulas(query, root, reader.layout.macros, warnings, reader.gaps)
    root = replace(root, should=[item for item in root.should if not isinstance(item, Math) or item in queries])
    if required and root.items():
        root = Group(must=[root])
    limit_conditions(root, queries)
    root = replace(root, should=[*root.should, *as_words(root, query)])
    words = [leaf.text for leaf, helps in leaves(root) if helps and isinstance(leaf, Words | Phrase)]
    root = in_language(root, reader.layout)

    if reader.layout.is_older and any(math.equal for math in queries):
        reader.gaps.append(
            "this index was stored without values, so equal: may miss other forms of a formula: "
            f"run `mathbridge {'attach' if reader.layout.attached else 'reindex'}` to make it complete"
        )

    helping = [leaf for leaf, helps in leaves(root) if helps]
    texts = [leaf for leaf in helping if isinstance(leaf, Words | Phrase)]
    loose = [item for item in root.should if isinstance(item, Math) and item.precision is None and not item.equal]
    terms = QueryTerms(queries, [leaf for leaf in helping if isinstance(leaf, Math)], loose, reader)
    return Plan(
        query=given,
        asked=asked,
        root=root,
        where=every([where, *settings.narrow]),
        queries=queries,
        loose=loose,
        conditions=Conditions(reader, queries, terms.necessary()),
        formulas=terms.weighted(settings),
        text=merged_words(texts, reader),
        words=words,
        word_codes=sorted({code for text in words for code in word_codes(text)}),
        marker=Marker(words, reader.layout.language),
        warnings=warnings,
    )
