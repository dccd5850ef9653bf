"""Math that a document has with no delimiters, such as the E=mc^2 of a sentence. To its index that is only words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from mathbridge.analyzers.typed import readings
from mathbridge.analyzers.words import WORD
from mathbridge.mappings.analysis import analyse
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import passages
from mathbridge.query.bare import find_bare
from mathbridge.query.clauses import Phrase
from mathbridge.query.conditions import some
from mathbridge.query.reader import Reader
from mathbridge.query.scores import Scores
from mathbridge.rerank.batch import Documents, Floats
from mathbridge.rerank.deadline import out_of_time

# Of one document.
_MAX_SENTENCES, _MAX_FORMULAS, _MAX_LENGTH = 50, 50, 1_000
_MAX_PHRASES, _MAX_PHRASE_WORDS = 4, 12
_SENTENCE_END = re.compile(r"(?<=[.?;])\s+|\n")
# Few sentences have one of these, and the others need not be read.
_SIGN = re.compile(r"[=^\\+*/<>_\u2200-\u22ff\u2070-\u209f²³±×÷]|\w['′]?\(|\b\w ?- ?\w\b|\b\w!|\|\w\|")


def _stretches(source: Mapping[str, Any], layout: Layout) -> Iterator[str]:
    prose = (piece for passage in passages(source, layout, []) for piece in passage.pieces if isinstance(piece, str))
    sentences = (sentence[:_MAX_LENGTH] for piece in prose for sentence in _SENTENCE_END.split(piece))
    for sentence in islice(filter(_SIGN.search, sentences), _MAX_SENTENCES):
        yield from (sentence[start:end] for start, end, sure, _ in find_bare(sentence) if sure)


def prose_formulas(source: Mapping[str, Any], layout: Layout) -> list[str]:
    """As TeX, each in its likeliest reading."""
    return [readings(text)[0].tex for text in dict.fromkeys(islice(_stretches(source, layout), _MAX_FORMULAS))]


def prose_credit(scores: Scores, reader: Reader, ids: Sequence[str]) -> Floats:
    """What each document gains if the math in its prose answers a typed formula better than its formulas do.

    Only those whose words spell the formula are read again.
    """
    credit, formulas = np.zeros(len(ids)), scores.plan.formulas
    typed = [at for at, formula in enumerate(formulas) if formula.math.reading and formula.math.sure]
    texts = dict.fromkeys(formulas[at].math.tex for at in typed)
    phrases = [Phrase(text) for text in texts if 1 < len(WORD.findall(text)) <= _MAX_PHRASE_WORDS]
    worded = [ids[position] for position in scores.parts[:, 3].nonzero()[0].tolist()] if phrases else []
    spelling = reader.scores(some(phrases[:_MAX_PHRASES]), worded) if worded else {}
    records = reader.records(list(spelling)) if spelling else {}
    if not records:
        return credit
    positions = [position for position, id in enumerate(ids) if id in records]
    found = [[] if out_of_time() else prose_formulas(records[ids[position]], reader.layout) for position in positions]
    documents = Documents([analyse({"formulas": listed}, Layout()).data for listed in found])
    for at in typed:
        gained = formulas[at].scorer.best(documents).parts.sum(axis=1) - scores.best[at].parts[positions].sum(axis=1)
        credit[positions] += formulas[at].weight * np.maximum(gained, 0)
    return credit
