"""The index terms that stand for a query's formulas, and what each formula is worth, by their rarity."""

from collections.abc import Collection
from dataclasses import dataclass
from operator import mul

from mathbridge.analyzers.terms import shape_term
from mathbridge.query import budget
from mathbridge.query.clauses import FormulaTerms, HasTerms
from mathbridge.query.formulas import Queries
from mathbridge.query.reader import Reader
from mathbridge.query.settings import Settings
from mathbridge.query.syntax import Math
from mathbridge.query.weights import FIRST_STAGE_BOOST, KIND_WEIGHTS, WHOLE_SHAPE, formula_weight, value_worths
from mathbridge.rerank.scorer import Scorer

# Clauses for a whole query, and for one of its formulas.
_RANKING_TERMS, _RANKING_OF_ONE = 320, 96
_NECESSARY_TERMS, _NECESSARY_OF_ONE = 160, 16
_KNOWN_TERMS = 4_000
_KNOWN_NECESSARY = 200
# The rarity expected of a digest or a value.
_WHOLE_PRIOR = 6.0


@dataclass(frozen=True)
class Weighted:
    """A formula of the query that adds to the score: `weight` times what its scorer gives."""

    math: Math
    scorer: Scorer
    weight: float
    terms: FormulaTerms


class QueryTerms:
    """Asks the index once for the rarity of all terms. `scored` formulas rank, and `loose` ones need only resemble."""

    def __init__(self, queries: Queries, scored: Collection[Math], loose: Collection[Math], reader: Reader) -> None:
        self._queries, self._loose = queries, loose
        self._by_value = not reader.layout.is_older
        exact = {math: queries[math] for math in scored if math not in loose or queries[math].has_wildcards}
        self._necessary = {
            math: [terms[:: len(terms) // _KNOWN_NECESSARY + 1] for terms in query.necessary_terms(reader.layout.prune)]
            for math, query in exact.items()
        }
        share = min(budget.MAX_KNOWN_TERMS, _KNOWN_TERMS // max(1, len(scored)))
        self._known = {math: budget.known_terms(queries[math], share) for math in scored}
        self._values = {
            math: value_worths(queries[math]) for math in scored if self._by_value and (math in loose or math.equal)
        }
        necessary = [terms for lists in self._necessary.values() for terms in lists]
        rarity = reader.ask_rarity(list(set[str]().union(*self._known.values(), *self._values.values(), *necessary)))
        # Scoring needs these anyway, and here they fill the wait.
        _ = [queries[math].sectors for math in scored]
        self._rarity = rarity()

    def necessary(self) -> dict[Math, HasTerms]:
        """For each formula that must match exactly, the rarest of the terms that any match has."""
        found = {}
        for math, lists in self._necessary.items():
            shared = 1 if math.equal else len(lists)
            count = max(1, min(_NECESSARY_OF_ONE, _NECESSARY_TERMS // len(self._necessary)) // shared)
            alternatives = [tuple(budget.rarest(terms, self._rarity)[:count]) for terms in lists]
            if math.equal and not self._by_value:
                alternatives += budget.look_alikes(self._known[math], self._rarity, count)
            found[math] = HasTerms(tuple(alternatives))
        return found

    def _weight(self, math: Math) -> float:
        priors, known = self._queries[math].priors, self._known[math]
        information = (
            sum(self._rarity.of_each(known, map(priors.__getitem__, known))) * len(priors) / max(1, len(known))
        )
        return formula_weight(information + 1)

    def _share(self, math: Math) -> float:
        """A reading that puts wildcards for bounds counts for less, so that what was typed comes first."""
        is_widened = math.reading and self._queries[math].has_wildcards and "?" not in math.tex
        return math.share / 2 if is_widened else math.share

    def _weights(self) -> dict[Math, float]:
        """The readings of one formula are together worth as much as one, and each as much as another."""
        readings: dict[int, list[float]] = {}
        for math in self._known:
            readings.setdefault(math.start, []).append(self._weight(math))
        each = {start: sum(weights) / len(weights) ** 2 for start, weights in readings.items()}
        return {math: self._share(math) * each[math.start] for math in self._known}

    def weighted(self, settings: Settings) -> list[Weighted]:
        """The scored formulas, which share the clauses and the budget by their weights."""
        rarity, weights = self._rarity, self._weights()
        total = sum(weights.values())
        spare = max(0, _RANKING_TERMS - 4 * len(weights))
        weighted = []
        for math, weight in weights.items():
            query, share = self._queries[math], weight / total
            limit = min(_RANKING_OF_ONE, 4 + int(spare * share))
            worths = list(self._values.get(math, {}).items() if settings.scoring == "blend" else ())[: limit - 4]
            terms = budget.chosen_terms(query, self._known[math], rarity, settings.budget * share, limit - len(worths))
            weighed = {term: KIND_WEIGHTS.get(term[0], 1.0) for term in terms}
            if (shape := shape_term(query.formula)) in weighed:
                weighed[shape] = WHOLE_SHAPE
            priors = [query.priors.get(term, _WHOLE_PRIOR) for term in weighed]
            # With one rare term more, the many copies of a lone letter do not crowd out what the words find.
            full = sum(map(mul, weighed.values(), rarity.of_each(weighed, priors))) + rarity.of_unseen(_WHOLE_PRIOR)
            boost = FIRST_STAGE_BOOST * weight / max(1.0, full)
            # A value is worth its share of all the other terms together, however common it is.
            weighed |= {term: worth * full / max(1.0, rarity.of(term, _WHOLE_PRIOR)) for term, worth in worths}
            asked = FormulaTerms(tuple(weighed), tuple(weighed.values()), boost, math.in_title)
            scorer = Scorer(query, rarity, settings.scoring, strict=math not in self._loose, by_value=self._by_value)
            weighted.append(Weighted(math, scorer, weight, asked))
        return weighted
