"""The little that is known about words outside the backends' own analyzers."""

import re

from mathbridge.analyzers.packing import word_code

WORD = re.compile(r"[^\W_]+(?:['’][^\W_]+)*")
# Lucene's English list, which both backends drop.
STOP_WORDS = frozenset(
    "a an and are as at be but by for if in into is it no not of on or such that the their then there these they this "  # noqa: SIM905
    "to was will with".split()
)


def word_codes(text: str) -> list[int]:
    """The codes of the words that carry meaning, in order."""
    return [word_code(word) for word in WORD.findall(text.lower()) if word not in STOP_WORDS]
