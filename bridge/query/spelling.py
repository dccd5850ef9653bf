"""“Did you mean”: the query with the index's own words for those that it lacks.

An index keeps stems, which are no words. So a few near terms lead to records, and those supply the spellings.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from rapidfuzz.distance import OSA

from mathbridge.analyzers.words import STOP_WORDS
from mathbridge.mappings.record import field_values
from mathbridge.mappings.spelling import STOPPED, UNSPACED
from mathbridge.query.census import Found
from mathbridge.query.clauses import Clause, Words
from mathbridge.query.conditions import every
from mathbridge.query.language import as_indexed
from mathbridge.query.plan import Plan
from mathbridge.query.reader import Reader
from mathbridge.query.syntax import Math, leaves
from mathbridge.rerank.deadline import out_of_time

# Letters only, and no command of TeX.
_WORD = re.compile(r"(?<![\w\\])[^\W\d_]{3,40}(?!\w)")
_SHORTEST, _TWO_EDITS_FROM = 4, 7
_MOST_WORDS, _TERMS, _RECORDS, _SPELLINGS = 16, 5, 8, 4
_READ_CHARACTERS = 200_000
# The records have typing errors too. A word in so few of them yields to one that is this many times as common.
_RARE, _COMMONER = 3, 100


def _remoteness(term: str, word: str) -> float:
    """The edits from a stem to the start of the word. What is left of the word may be an ending, and counts less."""
    term = term.removesuffix("_")
    ends = range(max(1, len(term) - 2), min(len(word), len(term) + 2) + 1)
    return min((OSA.distance(term, word[:end]) + (len(word) - end) / 4 for end in ends), default=len(term))


class _Speller:
    def __init__(self, reader: Reader, where: Clause, fields: Sequence[str]) -> None:
        self._census, self._where, self._fields = reader.census(), where, fields
        self._layout = reader.layout

    def _frequency(self, word: str) -> int:
        return self._census.count(Found(every([Words(as_indexed(word, self._layout)), self._where])))

    def _written(self, word: str, edits: int) -> Counter[str]:
        """The words of the records that are within so many edits, as they are written there."""
        terms = self._census.terms_near(word)
        near = sorted((far, -count, term) for term, count in terms.items() if (far := _remoteness(term, word)) < 3)
        # The nearest may all be rare slips, so the commonest have their turn too.
        chosen = [*near[:_TERMS], *sorted(near[: 8 * _TERMS], key=lambda entry: entry[1])[:2]]
        written = Counter[str]()
        for term in dict.fromkeys(term for _, _, term in chosen):
            for record in self._census.records_with(term, self._where, _RECORDS):
                values = [value for field in self._fields for value in field_values(record, field)]
                text = " ".join(value[:_READ_CHARACTERS] for value in values if isinstance(value, str))
                written.update(set(_WORD.findall(text.lower())))
        return Counter({other: n for other, n in written.items() if 0 < OSA.distance(word, other) <= edits})

    def better(self, word: str) -> str | None:
        if (frequency := self._frequency(word)) > _RARE:
            return None
        written = self._written(word, 2 if len(word) >= _TWO_EDITS_FROM and not frequency else 1)
        nearest = sorted(written, key=lambda other: (OSA.distance(word, other), -written[other], other))[:_SPELLINGS]
        counts = {other: self._frequency(other) for other in nearest}
        known = [other for other in nearest if counts[other] > frequency * _COMMONER]
        return min(known, key=lambda other: (OSA.distance(word, other), -counts[other]), default=None)


def _cased(word: str, as_in: str) -> str:
    return word.upper() if as_in.isupper() else word.capitalize() if as_in[0].isupper() else word


def suggestion(query: str, plan: Plan, reader: Reader, fields: Sequence[str]) -> str | None:
    """Only words that are searched for change, and the new ones come from `fields`."""
    formulas = [leaf for leaf, _ in leaves(plan.root) if isinstance(leaf, Math)]
    spans = [(math.start, math.start + len(math.tex)) for math in formulas]
    asked = {word for word in _WORD.findall(" ".join(plan.words).lower()) if len(word) >= _SHORTEST} - STOP_WORDS
    asked = {word for word in asked if not UNSPACED.search(word) and as_indexed(word, reader.layout) != STOPPED}
    places = [
        found
        for found in _WORD.finditer(query)
        if found[0].lower() in asked
        and not query.startswith(":", found.end())
        and not any(start <= found.start() < end for start, end in spans)
    ]
    speller = _Speller(reader, plan.where, fields)
    words = islice(dict.fromkeys(found[0].lower() for found in places), _MOST_WORDS)
    better = {word: other for word in words if not out_of_time() and (other := speller.better(word))}
    for found in reversed(places):
        if other := better.get(found[0].lower()):
            query = query[: found.start()] + _cased(other, found[0]) + query[found.end() :]
    return query if better else None
