"""A sentence model's part in a search: what it reads of the query, and what it adds to the scores."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mathbridge.analyzers.packing import vector_of
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import passages
from mathbridge.query.clauses import Facet, Phrase, Words
from mathbridge.query.plan import Meaning, Plan
from mathbridge.query.reader import Reader
from mathbridge.query.settings import Settings
from mathbridge.query.syntax import Group, Item, Math, leaves
from mathbridge.query.weights import MEANING_WEIGHT
from mathbridge.records import Record
from mathbridge.rerank.batch import Flags, Floats
from mathbridge.semantic.model import Model, ModelError, open_model, whole_path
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


class Nearness:
    """How near records that are at hand come to a query. It has no `meaning` if the query has no words."""

    def __init__(self, plan: Plan, folder: str | os.PathLike[str], layout: Layout) -> None:
        self._model, self._layout = open_model(folder), layout
        self.meaning = _meaning(plan, _wording(plan), self._model)

    def of(self, record: Record) -> float:
        """From 0 to 1."""
        assert self.meaning
        vector = self._model.embed(opening(passages(record, self._layout, []), self._layout.title_field))
        return float(cosines(self.meaning.vector, [vector])[0].clip(0, 1))


def _index_model(layout: Layout, elsewhere: str | None) -> Model:
    """The model that embedded the index: in the folder given, if that has it, or else where it was then."""
    if elsewhere:
        with suppress(ModelError):
            return open_model(elsewhere, layout.model_digest)
    return open_model(layout.model, layout.model_digest)


def _without_model(error: ModelError, layout: Layout) -> str:
    command = "attach" if layout.attached else "reindex"
    return (
        f"searches go on without meaning, as {error}. "
        f"Name its folder with --model, or run `mathbridge {command} --model FOLDER` to take another"
    )


def model_warnings(layout: Layout, elsewhere: str | None) -> list[str]:
    """What keeps searches from using the index's model, or the one in the folder that was given."""
    if not layout.model:
        command = "attach" if layout.attached else "reindex"
        return [f"this index has no vectors, so {elsewhere} is not used: run `mathbridge {command} --model FOLDER`"]
    try:
        model = _index_model(layout, elsewhere)
    except ModelError as error:
        return [_without_model(error, layout)]
    if elsewhere and model.folder != whole_path(elsewhere):
        return [f"{elsewhere} does not hold the model that embedded this index, so {layout.model} is used"]
    return []


def with_meaning(plan: Plan, reader: Reader, settings: Settings) -> Plan:
    """The plan with the query's vector. If the model cannot be used, the reader's notes say why."""
    layout = reader.layout
    if not (wording := _wording(plan)):
        return plan
    reader.notes += model_warnings(layout, settings.model)
    try:
        meaning = _meaning(plan, wording, _index_model(layout, settings.model)) if layout.model else None
    except ModelError as error:
        reader.notes.append(_without_model(error, layout))
        return plan
    finds = bool(meaning and meaning.finds and layout.nearest and settings.nearest)
    return replace(plan, meaning=meaning and replace(meaning, finds=finds))


def meaning_scores(meaning: Meaning, totals: Floats, data: Sequence[bytes], first: Flags) -> Floats:
    """What the cosines add, in units of the best total among the `first` candidates, which every page has."""
    vectors = [vector_of(value) for value in data]
    best = float(totals[first].max(initial=0)) or 1.0
    added = MEANING_WEIGHT * best * cosines(meaning.vector, vectors).clip(0, 1)
    # A document of an attached index that is new or was edited has no vector yet, and must not sink for that.
    return np.where([bool(vector) for vector in vectors], added, totals)


def nearest_described(layout: Layout) -> str:
    if not layout.nearest:
        return "not searched, as this index can have no k-NN field: the model only reranks"
    return "exact" if layout.nearest == "exact" else f"by the engine's k-NN ({layout.nearest})"
