"""Whether two expressions agree at points that made no term, from tiny to huge.

Axes of the arrays here: point, then copy. Every step of each copy is disturbed by a few units of the last place, so
the spread of the copies measures the rounding error (stochastic arithmetic, after Vignes).
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from mathbridge.analyzers.values.building import VISIBLE
from mathbridge.analyzers.values.equations import MAX_LETTERS, NUMERIC
from mathbridge.analyzers.values.evaluation import Evaluator
from mathbridge.analyzers.values.expression import FUNCTION, POWER, Expression, Lanes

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
                if np.count_nonzero(value) and not np.count_nonzero(np.abs(value) > least):
                    # A term that is lost in its sum at every point could be anything.
                    return total * np.nan
        return total

    def off_the_cut(self, z: Lanes) -> tuple[Lanes, Lanes]:
        if z.ndim:
            self.unreal |= 2 * np.abs(z.imag[:, 0]) > z.real[:, 0]
        return super().off_the_cut(z)


class Measured(NamedTuple):
    """An expression's value at each point, a bound on its error, and where it is not real."""

    value: Lanes
    error: Lanes
    unreal: Lanes

    @property
    def decisive(self) -> Lanes:
        return self.error <= _DECISIVE * np.abs(self.value)

    @property
    def is_known(self) -> bool:
        return bool(np.count_nonzero(self.decisive) >= _LEAST_POINTS)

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


def measure(expression: Expression, letters: Sequence[int]) -> Measured:
    careful = _Careful(letters)
    copies = np.broadcast_to(careful.value(expression), _POINTS.shape[1:])
    value = copies[:, 0]
    spread = np.abs(copies - value[:, None]).max(axis=1)
    error = _SPREADS * spread + _PRECISION / 2 * np.abs(value)
    if expression.letters:
        # Copies may cancel to exactly 0 by chance, and then show no spread.
        error[(value == 0) & (spread == 0) & bool(np.count_nonzero(np.abs(value) > error))] = np.nan
    return Measured(value, np.where(np.isfinite(error), error, np.nan), careful.unreal)


def _counted(usable: Lanes, unreal: Lanes) -> Lanes:
    """The points at which both are real or, if those are too few, the principal values near 1 as well."""
    real = usable & ~unreal
    return real if np.count_nonzero(real) >= _LEAST_POINTS else real | (usable & _IS_NEAR)


def agree(ours: Measured, theirs: Measured, kind: str) -> bool:
    """Whether they are equal or, as forms of a link of this `kind`, differ by a factor that it allows."""
    decisive, unreal = (ours.decisive, theirs.decisive), ours.unreal | theirs.unreal
    counted = _counted(decisive[0] & decisive[1], unreal)
    if np.count_nonzero(counted) < _LEAST_POINTS:
        return False
    factor, doubt = 1.0, 0.0
    if kind not in ("", NUMERIC):
        doubts = np.where(counted, ours.error / np.abs(ours.value) + theirs.error / np.abs(theirs.value), np.inf)
        best = doubts.argmin()
        ratio = ours.value[best] / theirs.value[best]
        if kind in "<≤" and not abs(ratio.imag) < _DECISIVE * ratio.real:
            return False
        factor, doubt = ratio, doubts[best]
    difference = np.abs(ours.value - factor * theirs.value)
    allowed = ours.error + abs(factor) * theirs.error + doubt * np.abs(ours.value)
    # Where one is only rounding error, as `√((x-1)²)+x-1` is below 1, it still differs from what is far larger.
    far_off = (decisive[0] | decisive[1]) & ~unreal & (_DECISIVE * difference > allowed)
    return not np.count_nonzero((counted & (difference > allowed)) | far_off)
