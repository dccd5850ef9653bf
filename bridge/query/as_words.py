"""Math that was typed with no delimiters, read as words too."""

import re

from mathbridge.analyzers.typed.lexer import is_english
from mathbridge.analyzers.typed.names import MODULES, sense_of
from mathbridge.analyzers.words import STOP_WORDS, WORD
from mathbridge.query.clauses import Phrase, Words
from mathbridge.query.sentences import opens_question
from mathbridge.query.syntax import Group, Math

_MAX_PHRASES = 8
_SHORTEST_PHRASE, _LONGEST_PHRASE = 3, 12
_INITIALS = re.compile(r"[A-Z][/-][A-Z]")
_NAME = re.compile(rf"\\[A-Za-z]+|{MODULES}|([A-Za-z]{{2,}})")


def _is_telling(text: str, among_words: bool) -> bool:
    """A phrase has no signs, so those of `1/2` and `x^2` would by themselves be found in much that is neither."""
    if _INITIALS.fullmatch(text):
        return True
    words = [word for word in WORD.findall(text) if word.lower() not in STOP_WORDS]
    return _SHORTEST_PHRASE - among_words <= len(words) <= _LONGEST_PHRASE and not all(map(str.isdigit, words))


def _is_asked_about(math: Math, query: str) -> bool:
    """Whether a question is put around it. Its answer may then be in prose, however few its letters are."""
    return bool(opens_question(query[: math.start])) and 1 < len(WORD.findall(math.tex)) <= _LONGEST_PHRASE


def as_words(root: Group, query: str) -> list[Words | Phrase]:
    """The optional formulas that were typed, as a text with no math in it would have them.

    Names are words, as the `sum` of `sum 1/n^2`. The whole is a phrase, which finds `E=mc^2` in prose.
    """
    sure = [item for item in root.should if isinstance(item, Math) and item.reading and item.sure]
    typed = dict.fromkeys(item.tex for item in sure if "\\" not in item.tex)
    found: list[Words | Phrase] = []
    for text in typed:
        names = [name for name in _NAME.findall(text) if sense_of(name) or is_english(name)]
        found += [Words(name) for name in names if name.lower() not in STOP_WORDS]
    among_words = any(isinstance(item, Words) for item in root.should)
    phrases = [text for text in typed if _is_telling(text, among_words)]
    phrases += [item.tex for item in sure if _is_asked_about(item, query)]
    return found + [Phrase(text) for text in dict.fromkeys(phrases)][:_MAX_PHRASES]
