"""The two tantivy indexes of an embedded index: one of records, one of their formulas.

Tantivy has no nested documents. Were formulas documents beside the records, BM25 would count them in its average
length and number of documents, and rank words differently from OpenSearch.
"""

from functools import cache

from tantivy import Filter, Index, Schema, SchemaBuilder, TextAnalyzer, TextAnalyzerBuilder, Tokenizer

from mathbridge.analyzers.words import STOP_WORDS

RECORDS, FORMULAS = "records", "formulas"
# Each ideograph is a word, as in Lucene's standard tokenizer.
_WORD = r"[\p{Han}\p{Hiragana}]|\d+(?:[.,]\d+)+|[\w--\p{Han}--\p{Hiragana}]+(?:['’]\p{Latin}+)*"


@cache
def word_analyzer(keep_stop_words: bool = False) -> TextAnalyzer:
    builder = TextAnalyzerBuilder(Tokenizer.regex(_WORD)).filter(Filter.lowercase()).filter(Filter.ascii_fold())
    if not keep_stop_words:
        builder = builder.filter(Filter.custom_stopword(sorted(STOP_WORDS))).filter(Filter.stemmer("english"))
    return builder.build()


def _schema(kind: str) -> Schema:
    builder = SchemaBuilder()
    builder.add_integer_field("key", indexed=True, fast=True)
    builder.add_text_field("stamp", stored=kind == RECORDS, tokenizer_name="raw", index_option="basic")
    if kind == FORMULAS:
        # A formula has each term once, and saying so would take a byte for most postings.
        builder.add_text_field("terms", tokenizer_name="whitespace", index_option="basic")
        builder.add_text_field("sample", tokenizer_name="whitespace", index_option="basic")
        return builder.build()
    for name in ("id", "source", "data"):
        builder.add_bytes_field(name, stored=True)
    builder.add_integer_field("count", fast=True)
    builder.add_text_field("words", tokenizer_name="words")
    builder.add_text_field("gist", tokenizer_name="words", index_option="freq")
    builder.add_text_field("title", tokenizer_name="words")
    builder.add_text_field("facets", tokenizer_name="raw", index_option="basic")
    return builder.build()


def open_index(kind: str, path: str | None, create: bool = False) -> Index:
    """The index at `path`, or without one a new index in memory."""
    index = Index.open(path) if path and not create else Index(_schema(kind), path)
    index.register_tokenizer("words", word_analyzer())
    index.config_reader(reload_policy="manual")
    return index
