"""A reader of passages that are at hand, with no index.

A batch is too small to tell how rare a word is, and a score that asked it would change with the batch. So a word's
worth comes from a fixed list, and where and how the passage has it makes up for what that cannot know.
"""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from functools import cache
from importlib.resources import files
from itertools import pairwise
from math import log1p

from mathbridge.analyzers.memo import lazy
from mathbridge.analyzers.words import STOP_WORDS
from mathbridge.mappings.analysis import Analysis
from mathbridge.mappings.embedded import word_analyzer
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.spelling import spelled
from mathbridge.query.clauses import Clause, Every, Not, Phrase, Retrieval, Some, Words
from mathbridge.query.reader import Candidates, Reader
from mathbridge.records import Record
from mathbridge.rerank.rarity import Rarity

# BM25's constants, and the length in words that stands in for the average.
_K1, _B, _USUAL_LENGTH = 0.8, 0.75, 100
# The worth of the two kinds of word in common_words.txt. Any other has about 1, and more for each letter.
_COMMON_WORTHS, _PER_LETTER, _USUAL_LETTERS, _MOST_LETTERS = (0.25, 0.6), 0.05, 6, 9
# Added to a word's BM25: for each neighbour that it has in the query too, for being in the query's own form, and at
# most for standing early. The last fades with the logarithm of its position, and is gone after about 400 words.
_PAIRED, _SAME_FORM, _EARLY, _FADING = 0.25, 0.25, 3.0, 6.0


@cache
def _common_words() -> dict[str, float]:
    kinds = files(__package__).joinpath("common_words.txt").read_text("utf-8").split("\n\n")
    worths: dict[str, float] = {}
    for worth, kind in zip(_COMMON_WORTHS, kinds, strict=True):
        listed = " ".join(line for line in kind.splitlines() if not line.startswith("#"))
        worths = dict.fromkeys(word_analyzer().analyze(listed), worth) | worths
    return worths


def worth(stem: str) -> float:
    """What stands in for a word's inverse document frequency."""
    by_length = 1 + _PER_LETTER * (min(len(stem), _MOST_LETTERS) - _USUAL_LETTERS)
    return _common_words().get(stem, by_length if len(stem) > 1 else _COMMON_WORTHS[-1])


class _Text:
    """The stems of a text, each with the form it is written in and its position among all words."""

    def __init__(self, text: str) -> None:
        written = word_analyzer(keep_stop_words=True).analyze(text)
        self.positions = [position for position, word in enumerate(written) if word not in STOP_WORDS]
        self.forms = [written[position] for position in self.positions]
        self.stems = word_analyzer().analyze(text)

    @lazy
    def places(self) -> dict[str, list[int]]:
        """Where in `stems` each one is."""
        places: dict[str, list[int]] = {}
        for place, stem in enumerate(self.stems):
            places.setdefault(stem, []).append(place)
        return places

    @lazy
    def pairs(self) -> set[tuple[str, str]]:
        return set(pairwise(self.stems))

    def _saturated(self, count: int) -> float:
        return count * (_K1 + 1) / (count + _K1 * (1 - _B + _B * len(self.stems) / _USUAL_LENGTH))

    def _earliness(self, place: int) -> float:
        return _EARLY * max(0.0, 1 - log1p(place) / _FADING)

    def words_score(self, asked: "_Text", names: Counter[str]) -> float | None:
        """None if it has none of the words. The `names` of its notation count as further uses of them."""
        if self.places.keys().isdisjoint(asked.places):
            return None
        paired = Counter(stem for pair in asked.pairs & self.pairs for stem in pair)
        total = 0.0
        for stem, own in asked.places.items():
            places = self.places.get(stem, [])
            score = self._saturated(len(places) + names[stem])
            if places:
                same_form = any(self.forms[place] == asked.forms[own[0]] for place in places)
                score += _PAIRED * paired[stem] + _SAME_FORM * same_form + self._earliness(places[0])
            total += worth(stem) * score
        return total

    def _spaced(self, start: int, count: int) -> list[tuple[int, str]]:
        stretch = slice(start, start + count)
        positions = self.positions[stretch]
        return [(position - positions[0], stem) for position, stem in zip(positions, self.stems[stretch], strict=True)]

    def phrase_score(self, asked: "_Text") -> float | None:
        if not (count := len(asked.stems)):
            return None
        phrase = asked._spaced(0, count)
        starts = [start for start in self.places.get(asked.stems[0], []) if self._spaced(start, count) == phrase]
        if not starts:
            return None
        return sum(map(worth, asked.stems)) * (self._saturated(len(starts)) + self._earliness(starts[0]))


class ReaderAtHand(Reader):
    """The id of a passage is its position in `analyses`. Its scores depend on no other passage."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.analyses: list[Analysis] = []
        self._text = cache(_Text)
        self._passage = cache(lambda prose: _Text(spelled(prose, layout.language)))

    def ask_rarity(self, terms: Sequence[str]) -> Callable[[], Rarity]:
        return Rarity

    def has_field(self, name: str) -> bool:
        return False

    def _score(self, clause: Clause, analysis: Analysis) -> float | None:
        match clause:
            case Words(text, in_title, named):
                names = Counter(word_analyzer().analyze(analysis.names) if named else ())
                passage = self._passage(analysis.title if in_title else analysis.words)
                return passage.words_score(self._text(text), names)
            case Phrase(text, in_title):
                return self._passage(analysis.title if in_title else analysis.words).phrase_score(self._text(text))
            case Every(clauses) | Some(clauses):
                found = [score for inner in clauses if (score := self._score(inner, analysis)) is not None]
                matches = len(found) == len(clauses) if isinstance(clause, Every) else bool(found)
                return sum(found) if matches else None
            case Not(inner):
                return 0.0 if self._score(inner, analysis) is None else None
        raise AssertionError(clause)

    def scores(self, clause: Clause, ids: Sequence[str]) -> dict[str, float]:
        return {id: score for id in ids if (score := self._score(clause, self.analyses[int(id)])) is not None}

    def candidates(self, retrieval: Retrieval, expected: int) -> Generator[Candidates, None, None]:
        data = [analysis.data for analysis in self.analyses]
        yield Candidates([str(position) for position in range(len(data))], data, True)

    def records(self, ids: Sequence[str]) -> dict[str, Record]:
        """None are kept: all that they say is in their analyses."""
        return {}
