"""A sentence model's part in a search: what it reads of the query, and what it adds to the scores."""

import os
from collections.abc import Sequence

from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import passages
from mathbridge.query.clauses import Facet, Phrase, Words
from mathbridge.query.plan import Meaning, Plan
from mathbridge.query.syntax import Group, Item, Math, leaves
from mathbridge.records import Record
from mathbridge.rerank.batch import Floats
from mathbridge.semantic.model import Model, open_model
from mathbridge.semantic.vectors import cosines
from mathbridge.semantic.wording import opening


def _is_sentence(item: Item) -> bool:
    if isinstance(item, Group):
        return len(item.should) == len(item.items()) and all(map(_is_sentence, item.should))
    return not isinstance(item, Facet) and not item.in_title


def _wording(plan: Plan) -> str:
    """The query less what it excludes and filters by, or nothing if it has only formulas."""
    wanted = [leaf for leaf, helps in leaves(plan.asked) if helps and not isinstance(leaf, Facet)]
    # A query such as `sin x` is there as words too, though all of it is taken for a formula.
    is_formula = any(isinstance(leaf, Math) and not leaf.sure and leaf.share == 1 for leaf in wanted)
    if is_formula or not any(isinstance(leaf, Words | Phrase) for leaf in wanted):
        return ""
    if _is_sentence(plan.asked):
        return plan.query
    sure = [leaf for leaf in wanted if not isinstance(leaf, Math) or leaf.sure]
    return " ".join(dict.fromkeys(f"${leaf.tex}$" if isinstance(leaf, Math) else leaf.text for leaf in sure))


def _meaning(plan: Plan, wording: str, model: Model) -> Meaning | None:
    root = plan.asked
    # Whoever asks only for a phrase, a title or `a OR b` wants documents that have them.
    finds = bool(root.must) or any(isinstance(item, Words) and not item.in_title for item in root.should)
    return Meaning(vector, finds) if (vector := model.embed(wording)) else None


def passage_cosines(
    plan: Plan, folder: str | os.PathLike[str], records: Sequence[Record], layout: Layout
) -> tuple[Meaning, Floats] | None:
    """The query's meaning, and each record's nearness to it from 0 to 1. None for a query without words."""
    model = open_model(folder)
    if not (meaning := _meaning(plan, _wording(plan), model)):
        return None
    vectors = [model.embed(opening(passages(record, layout, []), layout.title_field)) for record in records]
    return meaning, cosines(meaning.vector, vectors).clip(0, 1)
