"""Whether two expressions are equal, at points that made no term, from tiny to huge.

Axes of the arrays here: point, then copy. Every step of each copy is disturbed by a few units of the last place, so
the spread of the copies measures the rounding error (stochastic arithmetic, after Vignes).
"""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from mathbridge.analyzers.values.building import VISIBLE
from mathbridge.analyzers.values.equations import MAX_LETTERS, NUMERIC, is_small, squares
from mathbridge.analyzers.values.evaluation import Evaluator
from mathbridge.analyzers.values.expression import FUNCTION, POWER, Expression, Lanes, Link, each_letter
from mathbridge.analyzers.values.renaming import likely_orders

_COPIES = 4
# Each letter's point is drawn between these powers of ten.
_NEAR = [(-0.8, -0.05)] * 6 + [(-0.6, 0.15)] * 6
_FAR = [(0.1, 0.7)] * 5 + [(-1.5, 1.5)] * 8 + [(1, 2), (2, 4), (-3, -1), (-6, -3), (-12, -6), (4, 8), (8, 12), (12, 24)]
_RANGES = np.array(_NEAR + _FAR)
_IS_NEAR = np.arange(len(_RANGES)) < len(_NEAR)
_SIGNS = np.resize([1.0, -1.0], (len(_RANGES), 1))
# Values agree within this share of their size, plus so many times their spread.
_PRECISION, _SPREADS = 1e-12, 30
# A point counts only if its error is below this share of its value, and so many must count.
_DECISIVE, _LEAST_POINTS = 1e-8, 4
_RANGE = 1e100
# Renamings are tried until so many steps are evaluated, and at least a few.
_EFFORT, _LEAST_TRIED = 5_000, 4
_IDENTITY = "identity"


def _drawn(*shape: int) -> Lanes:
    """Numbers that are spread evenly from 0 to 1, and are the same with every version of numpy."""
    steps = np.arange(1, np.prod(shape) + 1, dtype=float).reshape(shape)
    return steps * steps * 0.7548776662466927 % 1


_SIZES = 10 ** (_RANGES[:, 0] + _drawn(MAX_LETTERS, len(_RANGES)) * (_RANGES[:, 1] - _RANGES[:, 0]))
_PHASES = 0.004j * (_drawn(len(_RANGES), MAX_LETTERS).T + 0.1)
_POINTS = (_SIZES + _PHASES * np.minimum(_SIZES, 1))[:, :, None].repeat(_COPIES, axis=2)
_DISTURBANCES = list(1 + (_drawn(37, len(_RANGES), _COPIES) - 0.5) * 2.0**-48 + 0j)


class _Careful(Evaluator):
    """`unreal` marks the points at which a root, a logarithm or an inverse function left the real numbers."""

    def __init__(self, letters: Sequence[int]) -> None:
        super().__init__(dict(zip(letters, _POINTS, strict=False)), sign=_SIGNS)
        self.unreal = np.zeros(len(_RANGES), dtype=bool)
        self._steps = count()

    def apply(self, expression: Expression, values: list[Lanes]) -> Lanes:
        value = super().apply(expression, values)
        if not value.ndim:
            return value
        if expression.operation is POWER or expression.operation is FUNCTION:
            size = np.abs(value)
            if expression.operation is FUNCTION and expression.data.startswith("arc"):
                self.unreal |= np.abs(value.imag[:, 0]) > 0.05 * size[:, 0]
            # Near the ends of the range a later product would lose digits unseen.
            value = np.where((size < _RANGE) & (size > 1 / _RANGE), value, np.nan)
        return value * _DISTURBANCES[next(self._steps) % len(_DISTURBANCES)]

    def add(self, signs: tuple[int, ...], values: list[Lanes]) -> Lanes:
        total = super().add(signs, values)
        if len(values) > 1:
            least = VISIBLE * np.abs(total)
            for value in values:
                if (value.ndim or value) and not np.count_nonzero(np.abs(value) > least):
                    # A term that is lost in its sum at every point could be anything.
                    return total * np.nan
        return total

    def off_the_cut(self, z: Lanes) -> tuple[Lanes, Lanes]:
        if z.ndim:
            self.unreal |= 2 * np.abs(z.imag[:, 0]) > z.real[:, 0]
        return super().off_the_cut(z)


class _Measured(NamedTuple):
    """An expression's value at each point, a bound on its error, and where it is not real."""

    value: Lanes
    error: Lanes
    unreal: Lanes

    @property
    def decisive(self) -> Lanes:
        return self.error <= _DECISIVE * np.abs(self.value)

    @property
    def is_zero(self) -> bool:
        """Whether it is nothing but rounding error, where that is small."""
        counted = _counted(np.isfinite(self.error), self.unreal)
        size, error = np.abs(self.value[counted]), self.error[counted]
        return bool(np.count_nonzero(error < 1e-6) >= _LEAST_POINTS and (size <= error).all())

    @property
    def is_constant(self) -> bool:
        value = self.value[self.decisive & ~self.unreal]
        return len(value) >= _LEAST_POINTS and bool((np.abs(value - value[0]) <= _DECISIVE * np.abs(value)).all())


def _measure(expression: Expression, letters: Sequence[int]) -> _Measured:
    careful = _Careful(letters)
    copies = np.broadcast_to(careful.value(expression), _POINTS.shape[1:])
    value = copies[:, 0]
    spread = np.abs(copies - value[:, None]).max(axis=1)
    error = _SPREADS * spread + _PRECISION / 2 * np.abs(value)
    if expression.letters:
        # Copies may cancel to exactly 0 by chance, and then show no spread.
        error[(value == 0) & (spread == 0) & bool(np.count_nonzero(np.abs(value) > error))] = np.nan
    return _Measured(value, np.where(np.isfinite(error), error, np.nan), careful.unreal)


def _counted(usable: Lanes, unreal: Lanes) -> Lanes:
    """The points at which both are real or, if those are too few, the principal values near 1 as well."""
    real = usable & ~unreal
    return real if np.count_nonzero(real) >= _LEAST_POINTS else real | (usable & _IS_NEAR)


def _agree(ours: _Measured, theirs: _Measured, kind: str) -> bool:
    counted = _counted(ours.decisive & theirs.decisive, ours.unreal | theirs.unreal)
    if np.count_nonzero(counted) < _LEAST_POINTS:
        return False
    here, there = ours.value[counted], theirs.value[counted]
    if kind in ("", NUMERIC):
        return bool((np.abs(here - there) <= ours.error[counted] + theirs.error[counted]).all())
    ratio = here / there
    error = ours.error[counted] / np.abs(here) + theirs.error[counted] / np.abs(there)
    best = error.argmin()
    if kind in "<≤" and not abs(ratio[best].imag) < _DECISIVE * ratio[best].real:
        return False
    return bool((np.abs(ratio / ratio[best] - 1) <= error + error[best]).all())


class _Form:
    """An expression, or a form of a link of some kind, with its values for its letters in their own order."""

    def __init__(self, kind: str, expression: Expression, link: Link | None = None) -> None:
        self.kind, self.expression = kind, expression
        self.sides = link.sides if link else ()
        self.small = link is not None and is_small(link)
        self.letters = each_letter(expression.letters)
        self.measured = _measure(expression, self.letters)

    @cached_property
    def cancels(self) -> bool:
        return bool(self.letters) and (self.measured.is_constant or self.measured.is_zero)


class Agreement(NamedTuple):
    """Which letter of the other each of ours becomes. If the other is a relation, `sides` are the two that agree."""

    renaming: dict[str, str]
    sides: tuple[int, ...]


class Subject:
    """An expression that is compared with others, and the `names` of its letters.

    Of a chain of relations, only the whole is compared, unless `each_link`.
    """

    def __init__(self, expression: Expression, names: dict[int, str], each_link: bool = False) -> None:
        self.expression, self.names, self._each_link = expression, names, each_link

    @cached_property
    def _forms(self) -> list[_Form]:
        expression, forms = self.expression, []
        is_chain = len(expression.arguments) > 2
        for link in expression.links if self._each_link or not is_chain else ():
            own = [_Form(link.kind, form, link) for form in link.forms]
            if link.kind == "=" and own[0].measured.is_zero:
                own = [_Form(_IDENTITY, squares(link.forms[0]), link)]
            forms += [form for form in own if not form.cancels]
        if (is_chain or not expression.links) and expression.letters.bit_count() <= MAX_LETTERS:
            forms.append(_Form("", expression))
        return forms

    @property
    def cancels(self) -> bool:
        """Whether it has letters, and yet a value that does not depend on them."""
        with np.errstate(all="ignore"):
            return any(form.cancels for form in self._forms)

    def compared(self, other: "Subject", kept: Collection[str] = ()) -> Agreement | None:
        """None unless the two are equal, with the letters in `kept` as they are."""
        with np.errstate(all="ignore"):
            for ours in self._forms:
                for theirs in other._forms:
                    if ours.kind != theirs.kind or (ours.cancels and theirs.cancels):
                        continue
                    for pairs in _pairings(ours, self.names, theirs, other.names, kept):
                        names = {self.names[old]: other.names[new] for old, new in pairs if old > 0 and new > 0}
                        return Agreement(names, theirs.sides)
        return None


def _pairings(
    ours: _Form, our_names: dict[int, str], theirs: _Form, their_names: dict[int, str], kept: Collection[str]
) -> Iterator[list[tuple[int, int]]]:
    """The confirmed ways to pair the letters. A number below 0 is the partner of a letter that cancels."""
    if ours.cancels or theirs.cancels:
        zero = ours.measured.is_zero and theirs.measured.is_zero
        if not (ours.letters and theirs.letters) and (zero or _agree(ours.measured, theirs.measured, ours.kind)):
            yield []
        return
    if min(np.count_nonzero(form.measured.decisive) for form in (ours, theirs)) < _LEAST_POINTS // 2:
        return
    size = max(len(ours.letters), len(theirs.letters))
    here, there = ([*form.letters, *range(len(form.letters) - size, 0)] for form in (ours, theirs))
    there = _namesakes_opposite([our_names.get(bit) for bit in here], there, their_names)
    if ours.small and theirs.small and list(map(our_names.get, here)) == list(map(their_names.get, there)):
        # With their letters swapped, `F=ma` would be `F=m/a`.
        kept = list(our_names.values())
    fixed = [place for place, bit in enumerate(here) if our_names.get(bit) in kept]
    if any(their_names.get(there[place]) != our_names[here[place]] for place in fixed):
        return
    # Spare places have no bit of their own, and no letter looks them up.
    orders = likely_orders(ours.expression, here, theirs.expression, there, ours.kind not in ("", NUMERIC))
    allowed = (order for order in orders if all(order[place] == place for place in fixed))
    for order in islice(allowed, max(_LEAST_TRIED, _EFFORT // theirs.expression.size)):
        placed = [there[position] for position in order]
        measured = theirs.measured if placed == theirs.letters else _measure(theirs.expression, placed)
        if _agree(ours.measured, measured, ours.kind):
            yield list(zip(here, placed, strict=True))


def _namesakes_opposite(names: list[str | None], letters: list[int], their_names: dict[int, str]) -> list[int]:
    """The letters in the order that puts each one opposite its own name, if that is among `names`."""
    named = {their_names[bit]: bit for bit in letters if bit > 0 and their_names[bit] in names}
    others = (bit for bit in letters if bit not in named.values())
    return [named[name] if name in named else next(others) for name in names]
