"""The ranked lists that between them hold every document a plan admits."""

from dataclasses import dataclass, replace

from mathbridge.query.clauses import ANYTHING, NOTHING, Clause, Facet, Phrase, Retrieval, Words
from mathbridge.query.conditions import every, has_math, some
from mathbridge.query.older import LOOK_ALIKES
from mathbridge.query.plan import Plan
from mathbridge.query.reader import Reader
from mathbridge.query.syntax import Group, Item, Math
from mathbridge.query.words import merged_words


@dataclass(frozen=True)
class Source:
    """Where candidates come from. Those that fail `condition` are passed over.

    With a `depth`, no more than that many are meant to be checked.
    """

    retrieval: Retrieval
    condition: Group | None
    depth: int | None = None


def _source(plan: Plan, condition: Group, text: Clause, scored_only: bool) -> Source:
    ranking = [formula for formula in plan.formulas if not scored_only or formula.math in plan.loose]
    formulas = tuple(formula.terms for formula in ranking if formula.terms.terms)
    where = every([plan.conditions.bound(condition), plan.where])
    retrieval = Retrieval(where, text, formulas, scored_only, bool(plan.queries or plan.meaning), plan.feedback)
    return Source(retrieval, condition if has_math(condition) else None)


def _is_exact(item: Item, plan: Plan) -> bool:
    if isinstance(item, Math):
        return item not in plan.loose or plan.queries[item].has_wildcards
    return has_math(item)


def _look_alikes(plan: Plan, source: Source) -> Source:
    """In an older index a match may lack the terms that it would have today."""
    assert source.condition
    unbound = replace(plan.conditions, necessary=dict.fromkeys(plan.conditions.necessary, ANYTHING))
    where = every([unbound.bound(source.condition), plan.where])
    return Source(replace(source.retrieval, where=where, text=NOTHING, scored_only=True), source.condition, LOOK_ALIKES)


def sources(plan: Plan, reader: Reader) -> list[Source]:
    found = _sources(plan, reader)
    if plan.meaning and plan.meaning.finds:
        gated = _source(plan, replace(plan.root, should=[]), NOTHING, scored_only=True)
        nearest = Retrieval(gated.retrieval.where, nearest=plan.meaning.vector)
        found.append(replace(gated, retrieval=nearest))
    if not (reader.layout.is_older and plan.conditions.necessary):
        return found
    return found + [_look_alikes(plan, s) for s in found if s.condition and not s.retrieval.scored_only]


def _sources(plan: Plan, reader: Reader) -> list[Source]:
    root = plan.root
    if not root.items():
        return []
    gate = replace(root, should=[])
    found = []
    # Whatever must be matched exactly has a list of its own, so that no look-alike can crowd it out.
    if exact := [item for item in root.should if _is_exact(item, plan)]:
        condition = replace(gate, must=[*gate.must, Group(should=exact)])
        found.append(_source(plan, condition, plan.text, scored_only=False))
    if root.must or not root.should:
        return [*found, _source(plan, gate, plan.text, scored_only=False)]
    texts = [item for item in root.should if isinstance(item, Words | Phrase)]
    groups = [item for item in root.should if isinstance(item, Group | Facet) and not has_math(item)]
    text = some([merged_words(texts, reader), *map(plan.conditions.bound, groups)])
    if text != NOTHING or plan.loose:
        found.append(_source(plan, gate, text, scored_only=True))
    return found
