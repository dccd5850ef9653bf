"""Which of a formula's terms to ask for: the rarest first, until a budget of postings is spent (after OPMES)."""

from collections.abc import Iterable
from itertools import groupby, zip_longest
from math import inf, isqrt
from operator import itemgetter

from mathbridge.analyzers import terms
from mathbridge.mappings.analysis import SAMPLE_RATE
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.rarity import Rarity

# Frequencies are looked up for this many terms of a formula at most, and reading this many postings is as good as free.
MAX_KNOWN_TERMS = 600
_FREE_POSTINGS = 30_000
# Past this many formulas the budget grows as their square root: the same few rare terms still fill the candidates.
_LARGE_INDEX = 400_000
# Structural terms have a share of their own: a renamed query's rare symbol terms point away from its matches.
STRUCTURE_SHARE = 0.7
LEAST_TERMS = 2
_ENOUGH_POSTINGS = 1_000
# About this many formulas that have no values stored are evaluated for `equal:`.
_EVALUATED = 5_000


def _in_turn(candidates: Iterable[str]) -> list[str]:
    """One of each kind in turn. Being hashes, the first in order of a kind are a fair sample of it."""
    kinds = [list(group) for _, group in groupby(sorted(candidates), key=itemgetter(0))]
    return [term for turn in zip_longest(*kinds) for term in turn if term]


def known_terms(query: FormulaQuery, limit: int = MAX_KNOWN_TERMS) -> list[str]:
    """The terms to consider."""
    return _in_turn(query.priors)[:limit] if len(query.priors) > limit else list(query.priors)


def rarest(candidates: Iterable[str], rarity: Rarity) -> list[str]:
    frequency = rarity.frequencies.get
    return [term for _, _, term in sorted([(frequency(term, 0), term[1:], term) for term in candidates])]


def _within(
    candidates: list[str], rarity: Rarity, allowance: float, limit: int, commonest: float = inf
) -> tuple[list[str], float]:
    """The rarest terms that the allowance pays for, and what is left of it. None past `commonest` overdraws it."""
    frequency = rarity.frequencies.get
    unseen = [term for term in candidates if not frequency(term)]
    seen: list[str] = []
    # A term that the sample lacks may be in no formula at all, so those get only part of the room.
    room = limit - min(len(unseen), limit // 3)
    for cost, _, term in sorted([(cost, term[1:], term) for term in candidates if (cost := frequency(term))])[:room]:
        if cost > allowance and (len(seen) >= LEAST_TERMS or cost > commonest):
            break
        seen.append(term)
        allowance -= cost
    room = limit - len(seen)
    return (_in_turn(unseen)[:room] if len(unseen) > room else sorted(unseen)) + seen, max(allowance, 0)


def look_alikes(known: list[str], rarity: Rarity, limit: int) -> list[tuple[str, ...]]:
    """Where to look for equal formulas in an index without values: at the rarest terms or, if it is small, anywhere."""
    if rarity.total * SAMPLE_RATE <= _EVALUATED:
        return [()]
    return [(term,) for term in _within(known, rarity, _EVALUATED / SAMPLE_RATE, limit)[0]]


def chosen_terms(query: FormulaQuery, known: list[str], rarity: Rarity, budget: float, limit: int) -> list[str]:
    """At most `limit` terms, whose postings number about `budget` times the formulas in the index."""
    formulas = max(rarity.total, 1)
    formulas = min(formulas, isqrt(formulas * _LARGE_INDEX // SAMPLE_RATE))
    allowance = max(budget * formulas, _FREE_POSTINGS / SAMPLE_RATE)
    formula, frequency = query.formula, rarity.frequencies.get
    whole = [] if query.has_wildcards else [terms.DIGEST + formula.digest[:8], terms.shape_term(formula)]
    # The path of a lone letter is in nearly every formula. It is asked for only if rarer terms would find too few.
    affordable = sum([cost for cost in map(frequency, known) if cost and cost <= allowance])
    commonest = allowance if affordable * SAMPLE_RATE >= _ENOUGH_POSTINGS else inf
    whole = [term for term in whole if (frequency(term) or 0) <= commonest]
    limit -= len(whole)
    structural = [term for term in known if term[0] in terms.STRUCTURAL and term not in whole]
    structural, left = _within(structural, rarity, allowance * STRUCTURE_SHARE, limit // 2, commonest)
    others = [term for term in known if term[0] not in terms.STRUCTURAL]
    left += allowance * (1 - STRUCTURE_SHARE)
    return whole + structural + _within(others, rarity, left, limit - len(structural), commonest)[0]
