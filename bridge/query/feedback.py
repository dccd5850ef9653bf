"""Relevance feedback: the words that the best hits share, which help to order the hits further down."""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache

from mathbridge.analyzers.formula import parse
from mathbridge.analyzers.notation import notation_names
from mathbridge.analyzers.packing import word_code
from mathbridge.analyzers.words import STOP_WORDS, WORD
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import passages, texts
from mathbridge.query.clauses import Like
from mathbridge.query.language import as_indexed
from mathbridge.query.weights import FEEDBACK_WEIGHT, FEEDBACK_WORDS
from mathbridge.records import Record

# Only the beginning of a long record is read.
_CHARACTERS, _ITEMS = 4_000, 20


@lru_cache(maxsize=10_000)
def _names(tex: str) -> str:
    return notation_names(parse(tex))


def _vocabulary(record: Record, layout: Layout) -> set[str]:
    opening = {field: [text[:_CHARACTERS] for text in found[:_ITEMS]] for field, found in texts(record, layout).items()}
    markup = {} if layout.attached else {key: record[key] for key in ("format", "preamble") if key in record}
    pieces = [piece for passage in passages(markup | opening, layout, []) for piece in passage.pieces]
    gist = " ".join([piece if isinstance(piece, str) else _names(piece.tex) for piece in pieces])
    return set(WORD.findall(gist.lower())) - STOP_WORDS


def shared_words(records: Iterable[Record], layout: Layout, asked: Collection[int]) -> Like:
    """The words in two or more of the records, but for those with a code in `asked`."""
    vocabularies = [_vocabulary(record, layout) for record in records]
    # The forms of a word count once for each record, under the most common of them.
    counts = Counter(code for words in vocabularies for code in set(map(word_code, words)))
    forms = Counter(word for words in vocabularies for word in words)
    usual = {word_code(word): word for word in sorted(forms, key=lambda word: (forms[word], word))}
    common = [(usual[code], count) for code, count in counts.items() if count > 1 and code not in asked]
    shared = sorted((as_indexed(word, layout), count) for word, count in common)
    return Like(tuple(shared), FEEDBACK_WORDS, FEEDBACK_WEIGHT)
