"""Whether two expressions are equal under some renaming. As little of the second is evaluated as will tell."""

from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from mathbridge.analyzers.memo import lazy
from mathbridge.analyzers.values.building import is_small_integer
from mathbridge.analyzers.values.confirming import Measured, agree, measure
from mathbridge.analyzers.values.equations import MAX_LETTERS, NUMERIC, is_small, squares
from mathbridge.analyzers.values.expression import Expression, Link, each_letter
from mathbridge.analyzers.values.renaming import Renamings

# Renamings are tried until so many steps are evaluated, and at least a few.
_EFFORT, _LEAST_TRIED = 5_000, 4
_IDENTITY = "identity"

# Our letters with theirs. A number below 0 is the partner of a letter that cancels.
_Pairs = list[tuple[int, int]]


class Agreement(NamedTuple):
    """Which letter of the other each of ours becomes. If the other is a relation, `sides` are the two that agree."""

    renaming: dict[str, str]
    sides: tuple[int, ...]


class _Form:
    """An expression, or a form of a link of some kind."""

    def __init__(self, kind: str, expression: Expression, names: dict[int, str], link: Link | None = None) -> None:
        self.kind, self.expression, self.names, self.link = kind, expression, names, link
        self.letters = each_letter(expression.letters)

    @lazy
    def measured(self) -> Measured:
        return measure(self.expression, self.letters)

    @lazy
    def cancels(self) -> bool:
        return bool(self.letters) and (self.measured.is_constant or self.measured.is_zero)

    @lazy
    def renamings(self) -> Renamings:
        return Renamings(self.expression, self.letters, scaled=self.kind not in ("", NUMERIC))


class Subject:
    """An expression that is compared with others, and the `names` of its letters.

    Of a chain of relations, only the whole is compared, unless `each_link`.
    """

    def __init__(self, expression: Expression, names: dict[int, str], each_link: bool = False) -> None:
        self._names = names
        is_chain = len(expression.arguments) > 2
        self._links = [
            [_Form(link.kind, form, names, link) for form in link.forms]
            for link in (expression.links if each_link or not is_chain else ())
        ]
        is_whole = (is_chain or not expression.links) and expression.letters.bit_count() <= MAX_LETTERS
        self._whole = [_Form("", expression, names)] if is_whole else []

    @property
    def cancels(self) -> bool:
        """Whether it has letters, and yet a value that does not depend on them."""
        with np.errstate(all="ignore"):
            return any(form.cancels for form in self._whole)

    @lazy
    def _identities(self) -> list[_Form]:
        differences = [forms[0] for forms in self._links if forms[0].kind == "=" and forms[0].measured.is_zero]
        return [_Form(_IDENTITY, squares(form.expression), self._names, form.link) for form in differences]

    def _forms(self, kind: str | None = None) -> list[_Form]:
        if kind == _IDENTITY or (kind is None and self._identities):
            return self._identities
        every = [*(form for forms in self._links for form in forms), *self._whole]
        return [form for form in every if kind in (None, form.kind)]

    def compared(self, other: "Subject", kept: Collection[str] = ()) -> Agreement | None:
        """None unless the two are equal, with the letters in `kept` as they are."""
        with np.errstate(all="ignore"):
            for ours in self._forms():
                for theirs in other._forms(ours.kind):
                    if (pairs := next(_pairings(ours, theirs, kept), None)) is not None:
                        names = {ours.names[old]: theirs.names[new] for old, new in pairs if old > 0 and new > 0}
                        return Agreement(names, theirs.link.sides if theirs.link else ())
        return None


def _is_same_constant(ours: _Form, theirs: _Form) -> bool:
    """What cancels equals its constant, but neither all else that cancels nor each way to compute 0 or 1."""
    if ours.letters or theirs.letters:
        cancelling, constant = (ours, theirs) if ours.letters else (theirs, ours)
        value = constant.expression.constant
        if constant.letters or cancelling.link or not cancelling.cancels:
            return False
        if value is not None and constant.expression.arithmetic and is_small_integer(value):
            return False
    return (ours.measured.is_zero and theirs.measured.is_zero) or agree(ours.measured, theirs.measured, ours.kind)


def _pairings(ours: _Form, theirs: _Form, kept: Collection[str]) -> Iterator[_Pairs]:
    """The confirmed ways to pair the letters."""
    if not (ours.letters and theirs.letters) or ours.cancels:
        if _is_same_constant(ours, theirs):
            yield []
        return
    if not ours.measured.is_known:
        return
    size = max(len(ours.letters), len(theirs.letters))
    here, there = ([*form.letters, *range(len(form.letters) - size, 0)] for form in (ours, theirs))
    names = list(map(ours.names.get, here))
    there = _namesakes_opposite(names, there, theirs.names)
    unchanged = [name == theirs.names.get(bit) for name, bit in zip(names, there, strict=True)]
    fixed = [place for place, name in enumerate(names) if name in kept]
    if all(unchanged) and ours.link and theirs.link and is_small(ours.link) and is_small(theirs.link):
        # With their letters swapped, `F=ma` would be `F=m/a`.
        fixed = list(range(size))
    if not all(unchanged[place] for place in fixed):
        return
    orders = ours.renamings.likely(theirs.expression, there)
    allowed = (order for order in orders if all(order[place] == place for place in fixed))
    for order in islice(allowed, max(_LEAST_TRIED, _EFFORT // theirs.expression.size)):
        placed = [there[position] for position in order]
        if agree(ours.measured, measure(theirs.expression, placed), ours.kind):
            yield list(zip(here, placed, strict=True))


def _namesakes_opposite(names: list[str | None], letters: list[int], their_names: dict[int, str]) -> list[int]:
    """The letters in the order that puts each one opposite its own name, if that is among `names`."""
    named = {their_names[bit]: bit for bit in letters if bit > 0 and their_names[bit] in names}
    others = (bit for bit in letters if bit not in named.values())
    return [named[name] if name in named else next(others) for name in names]
