"""From a parsed query to what is asked of a backend and how the answers are scored. It is the same for both."""

import re
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace

from mathbridge.analyzers.formula import parse
from mathbridge.analyzers.notation import may_name_notation
from mathbridge.analyzers.words import STOP_WORDS, word_codes
from mathbridge.backends.base import Reader
from mathbridge.errors import QueryError
from mathbridge.query import budget
from mathbridge.query.clauses import (
    ANYTHING,
    NOTHING,
    Clause,
    Facet,
    FormulaTerms,
    HasTerms,
    Like,
    Phrase,
    Retrieval,
    Words,
)
from mathbridge.query.conditions import Conditions, every, has_math, some
from mathbridge.query.settings import Settings
from mathbridge.query.syntax import Group, Item, Math, leaves, parse_query
from mathbridge.query.tokens import pointing
from mathbridge.query.weights import FIRST_STAGE_BOOST, formula_weight, term_weight
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.scorer import Scorer

# These add up to less than OpenSearch's 1,024 clauses, with room for a filter.
MAX_CONDITIONS = 64
_WORD_CLAUSES = 280
_RANKING_TERMS = 320
_NECESSARY_TERMS = 160

MAX_FORMULAS = 64
_TERMS_OF_ONE = 96
_NECESSARY_OF_ONE = 16
_KNOWN_TERMS = 4_000
_MAX_REPAIRS_SHOWN = 10
_LONG_WILDCARD = re.compile(r"\?([A-Za-z]{3,40})")
# Analyzers split text at these, and make a word of each ideograph.
_INDEXED_WORD = re.compile(r"[\u2e80-\u9fff\uf900-\ufaff]|(?:[^\W\u2e80-\u9fff\uf900-\ufaff]|(?<=\w)['’.](?=\w))+")


@dataclass(frozen=True)
class Weighted:
    """A formula of the query that adds to the score: `weight` times what its scorer gives."""

    math: Math
    scorer: Scorer
    weight: float
    terms: FormulaTerms


@dataclass(frozen=True)
class Source:
    """Where candidates come from. Those that fail `condition` are passed over."""

    retrieval: Retrieval
    condition: Group | None


class Plan:
    def __init__(self, query: str, reader: Reader, settings: Settings, where: Clause = ANYTHING) -> None:
        self.warnings: list[str] = []
        self._query, self._reader, self._settings, self._where = query, reader, settings, where
        self.feedback: Like | None = None
        self.root = parse_query(query, reader.has_field, self.warnings)
        self._read_formulas()
        self._limit_conditions()
        positive = [leaf for leaf, helps in leaves(self.root) if helps]
        self._maths = [leaf for leaf in positive if isinstance(leaf, Math)]
        texts = [leaf for leaf in positive if isinstance(leaf, Words | Phrase)]
        self.text = self._merged(texts)
        self.words = [leaf.text for leaf in texts]
        self.word_codes = sorted({code for text in self.words for code in word_codes(text)})

        # An optional formula need only resemble one of the document's. Any other must be there.
        self._loose = [item for item in self.root.should if isinstance(item, Math) and item.precision is None]
        strict = [math for math in self._maths if math not in self._loose or self.queries[math].has_wildcards]
        necessary = {math: self.queries[math].necessary_terms(reader.layout.prune) for math in strict}
        necessary = {math: [terms[:: len(terms) // 200 + 1] for terms in lists] for math, lists in necessary.items()}
        share = min(budget.MAX_KNOWN_TERMS, _KNOWN_TERMS // max(1, len(self._maths)))
        self._known = {math: budget.known_terms(self.queries[math], share) for math in self._maths}
        wanted = [*self._known.values(), *(terms for lists in necessary.values() for terms in lists)]
        self._rarity = reader.rarity(sorted({term for terms in wanted for term in terms}))
        self.conditions = Conditions(reader, self.queries, {m: self._rarest(necessary, m) for m in necessary})
        self.formulas = self._weighted()

    def _read_formulas(self) -> None:
        self.queries: dict[Math, FormulaQuery] = {}
        repairs = []
        seen: dict[tuple[object, ...], Math] = {}
        optional = {item for item in self.root.should if isinstance(item, Math)}
        for math in [leaf for leaf, _ in leaves(self.root) if isinstance(leaf, Math)]:
            formula = parse(math.tex, self._reader.layout.macros)
            for repair in formula.repairs:
                place = (self._query, math.start + repair.start, math.start + repair.end)
                if repair.kind == "limit":
                    raise QueryError(pointing(repair.message, *place))
                repairs.append((f"repaired: {repair.message}", *place))
            for run in _LONG_WILDCARD.finditer(math.tex):
                message = f"a wildcard's name is one letter: for a longer one, write \\qvar{{{run[1]}}}"
                repairs.append((message, self._query, math.start + run.start(), math.start + run.end()))
            query = self.queries[math] = FormulaQuery(formula, math.precision, math.in_title)
            pinned = frozenset(leaf.symbol for leaf in query.leaves if leaf.pinned)
            key = (formula.digest, pinned, math.precision, math.in_title)
            # A pasted question repeats its formulas, and each should count once.
            if math in optional and (not formula.tokens or seen.setdefault(key, math) != math):
                del self.queries[math]
            elif not formula.tokens:
                raise QueryError(pointing("this formula is empty", self._query, math.start, math.start + 1))
        self.warnings += [pointing(*repair) for repair in repairs[:_MAX_REPAIRS_SHOWN]]
        plain = [m for m, q in self.queries.items() if m in optional and m.precision is None and not q.has_wildcards]
        if len(plain) > MAX_FORMULAS:
            self._reader.gaps.append(f"only the {MAX_FORMULAS} longest of the {len(plain)} formulas were searched")
            for math in sorted(plain, key=lambda math: -len(self.queries[math].surface))[MAX_FORMULAS:]:
                del self.queries[math]
        self.root.should = [item for item in self.root.should if not isinstance(item, Math) or item in self.queries]

    def _limit_conditions(self) -> None:
        def is_plain(item: Item) -> bool:
            if isinstance(item, Math):
                return item.precision is None and not self.queries[item].has_wildcards
            return isinstance(item, Words)

        count = len(list(leaves(self.root))) - sum(map(is_plain, self.root.should))
        if count > MAX_CONDITIONS:
            raise QueryError(
                f"the query has {count} conditions (all but plain, optional words and formulas), "
                f"and the limit is {MAX_CONDITIONS}"
            )

    def _merged(self, texts: Sequence[Words | Phrase]) -> Clause:
        """The words as one clause, each once."""
        layout = self._reader.layout
        limit = _WORD_CLAUSES // (len(layout.fields) if layout.attached else 1)
        found = [(leaf.in_title, _INDEXED_WORD.findall(leaf.text.lower())) for leaf in texts if isinstance(leaf, Words)]
        words = list(dict.fromkeys((t, word) for t, listed in found for word in listed if word not in STOP_WORDS))
        if len(words) > limit:
            gap = f"only the {limit} longest of the {len(words)} different words were searched"
            self._reader.gaps.append(gap)
            words = sorted(words, key=lambda entry: -len(entry[1]))[:limit]
        joined = {in_title: " ".join(word for t, word in words if t == in_title) for in_title in (False, True)}
        phrases = dict.fromkeys(leaf for leaf in texts if isinstance(leaf, Phrase))
        # Asking for the names too takes twice the clauses.
        named = 2 * len(words) <= limit and may_name_notation(joined[False])
        return some([*(Words(text, t, named and not t) for t, text in joined.items() if text), *phrases])

    def with_feedback(self, like: Like) -> "Plan":
        """A plan for the same documents, to whose scores `like` adds."""
        plan = copy(self)
        plan.feedback = like
        return plan

    def _rarest(self, necessary: dict[Math, list[list[str]]], math: Math) -> HasTerms:
        count = max(1, min(_NECESSARY_OF_ONE, _NECESSARY_TERMS // len(necessary)) // len(necessary[math]))
        return HasTerms(tuple(tuple(budget.rarest(terms, self._rarity)[:count]) for terms in necessary[math]))

    def _weighted(self) -> list[Weighted]:
        rarity, weights = self._rarity, {}
        for math, known in self._known.items():
            priors = self.queries[math].priors
            information = sum(rarity.of(term, priors[term]) for term in known) * len(priors) / max(1, len(known))
            weights[math] = formula_weight(information + 1)
        total = sum(weights.values())
        spare = max(0, _RANKING_TERMS - 4 * len(weights))
        weighted = []
        for math, weight in weights.items():
            query, share = self.queries[math], weight / total
            limit = min(_TERMS_OF_ONE, 4 + int(spare * share))
            terms = budget.chosen_terms(query, self._known[math], rarity, self._settings.budget * share, limit)
            full = sum(term_weight(term) * rarity.of(term, query.priors.get(term, 6.0)) for term in terms)
            boost = FIRST_STAGE_BOOST * weight / max(1.0, full)
            scorer = Scorer(query, rarity, self._settings.scoring, strict=math not in self._loose)
            weighted.append(Weighted(math, scorer, weight, FormulaTerms(tuple(terms), boost, math.in_title)))
        return weighted

    def _source(self, condition: Group, text: Clause, maths: Iterable[Math], scored_only: bool) -> Source:
        formulas = tuple(formula.terms for formula in self.formulas if formula.math in maths and formula.terms.terms)
        where = every([self.conditions.bound(condition), self._where])
        retrieval = Retrieval(where, text, formulas, scored_only, bool(self.queries), self.feedback)
        return Source(retrieval, condition if has_math(condition) else None)

    def sources(self) -> list[Source]:
        """Ranked lists that between them hold every document the query admits."""
        root = self.root
        if not root.items():
            return []
        gate = replace(root, should=[])
        # Whatever must be matched exactly has a list of its own, so that no look-alike can crowd it out.
        exact = [
            item
            for item in root.should
            if has_math(item)
            and (item not in self._loose or (isinstance(item, Math) and self.queries[item].has_wildcards))
        ]
        sources = []
        if exact:
            condition = replace(gate, must=[*gate.must, Group(should=exact)])
            sources.append(self._source(condition, self.text, self._maths, scored_only=False))
        if root.must or not root.should:
            return [*sources, self._source(gate, self.text, self._maths, scored_only=False)]
        texts = [item for item in root.should if isinstance(item, Words | Phrase)]
        groups = [item for item in root.should if isinstance(item, Group | Facet) and not has_math(item)]
        text = some([self._merged(texts), *map(self.conditions.bound, groups)])
        if text != NOTHING or self._loose:
            sources.append(self._source(gate, text, self._loose, scored_only=True))
        return sources
