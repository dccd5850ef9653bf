"""Surface likeness (after texsearch): the alignment of two normalised token sequences."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from rapidfuzz import process
from rapidfuzz.distance import LCSseq

from mathbridge.analyzers.packing import FORMULA_SEPARATOR
from mathbridge.rerank.batch import Ints

# Latin, Greek without π, and the styled alphabets.
_LETTERS = ((0x41, 0x5A), (0x61, 0x7A), (0x391, 0x3BF), (0x3C1, 0x3F5), (0x1D400, 0x1D7CB))


@cache
def _is_letter() -> NDArray[np.bool_]:
    table = np.zeros(_LETTERS[-1][1] + 2, dtype=bool)
    for first, last in _LETTERS:
        table[first : last + 1] = True
    return table


def anonymous(surfaces: list[str]) -> list[str]:
    """The surfaces with every letter made the same one."""
    codes = np.frombuffer(FORMULA_SEPARATOR.join(surfaces).encode("utf-32-le"), "<u4").copy()
    codes[_is_letter().take(codes, mode="clip")] = ord("x")
    return codes.tobytes().decode("utf-32-le").split(FORMULA_SEPARATOR) if surfaces else []


def common_lengths(query: str, surfaces: list[str]) -> Ints:
    """The length of the longest common subsequence of the query and each surface."""
    lengths: Ints = process.cdist([query], surfaces, scorer=LCSseq.similarity, dtype=np.int64)[0]
    return lengths
