"""Which runs of letters are words, and no products, though nothing but their spelling says so."""

from __future__ import annotations

import re
from functools import lru_cache

from mathbridge.analyzers.tex.symbols import CONNECTIVES, Meaning

# Set upright, these are units and take no argument.
UNITS = frozenset(
    """mm cm km nm fm kg mg ms ns Hz kHz MHz GHz eV keV MeV GeV TeV mol Pa kPa kJ kW mL dB pc kpc Mpc const
    ft lb atm""".split()  # noqa: SIM905
)
# These name a function only if an argument follows: `Re^{iθ}` is R times an exponential.
_SHORT_NAMES = frozenset(("Tr", "tr", "Re", "Im", "abs", "div", "var", "cov", "Log", "Arg"))
_ARGUMENT = re.compile(r"\s*+(?:[(\[{]|\\(?:left|[Bb]ig|[, ;{]|math|hat|rho))| [A-Za-z]")
_GROUPS = frozenset(("SO", "SU", "SL", "GL", "Sp", "PSL", "PGL", "PSU", "OSp", "USp", "ISO", "GF", "Gr", "Ad", "AdS"))
_PARAMETERS = re.compile(r"\s*+(?:_|\(|\\left\s*+\()")
_ABBREVIATION = re.compile(r"[B-Z][aeiou][bcdlmnrst]")  # such as Tot, Pic and Vol
_PLAIN_WORDS = frozenset(("and", "for", "keV", "MeV", "GeV", "TeV", "kHz", "MHz", "GHz"))

_SPELLED = re.compile(r"[A-Z]?[a-z]++(?:[A-Z][a-z]{2,}+)*+")
_SYLLABLES = re.compile(
    r"(?:[^aeiouy]|[bcfgp][lr]|[dt]r|s[cklmnptw]r?|[cpstw]hr?|wr)?(?:[aeiouy]{1,2}+[^aeiouy]{0,4}+)++"
)
# What short products have and short words lack: neighbours in the alphabet, x, z or q, and a differential at the end.
_ALGEBRA = re.compile(r"ab|bc|cd|mn|uv|ij|ik|[xzqj]|d[tuvr]$|^i[^nt]")


@lru_cache(maxsize=4096)
def _is_word(letters: str) -> bool:
    """`area` and `Empty` are words, and `abcd`, `nRT` and `dudv` are not."""
    plain = letters.lower()
    if len(plain) < 4 or not (_SPELLED.fullmatch(letters) and _SYLLABLES.fullmatch(plain)):
        return False
    spread = ord(max(plain)) - ord(min(plain))
    return spread > 7 and len(set(plain)) > 2 and (len(plain) > 5 or not _ALGEBRA.search(plain))


def unmarked(letters: str, tex: str, end: int) -> Meaning | None:
    """What a run of italic letters that ends at `end` stands for, if that is not their product."""
    if (letters in _SHORT_NAMES and _ARGUMENT.match(tex, end)) or (letters in _GROUPS and _PARAMETERS.match(tex, end)):
        return "FUN", "FUN", letters
    if _ABBREVIATION.fullmatch(letters) and tex.startswith(("(", "\\left("), end):
        return "FUN", "FUN", letters
    if letters in ("or", "if") and tex[end - 3 : end - 2] == tex[end : end + 1] == " ":
        return "PHRASE", "TEXT", letters
    if letters in _PLAIN_WORDS or (_is_word(letters) and not tex.startswith("^", end)):
        return "PHRASE" if letters in CONNECTIVES else "ATOM", "TEXT", letters
    return None
