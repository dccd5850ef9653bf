"""The ways to give one expression's letters the points of another's, under which the two seem to be equal."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from mathbridge.analyzers.values.equations import MAX_LETTERS
from mathbridge.analyzers.values.evaluation import Evaluator
from mathbridge.analyzers.values.expression import Expression, Lanes

# For each of our letters in turn, the position of theirs that takes its place.
Order = tuple[int, ...]

# Axes: place, then two points. The last place is for the letters that have none yet, and are alike.
_STEPS = np.arange(1, 2 * MAX_LETTERS + 3).reshape(-1, 2)
_POINTS = 0.17 + 0.75 * (_STEPS * 0.6180339887 % 1) + 0.002j * (_STEPS * 0.4142135623 % 1)
_UNPLACED = MAX_LETTERS
_AT_ONCE = 4
_MAX_PARTIAL = 210
_TOLERANCE = 1e-6


class Renamings:
    """Of one expression, with these `letters`. With `scaled`, a constant factor makes no difference."""

    def __init__(self, expression: Expression, letters: Sequence[int], scaled: bool) -> None:
        self._expression, self._letters, self._scaled = expression, letters, scaled
        # Its value, and whether a root was taken of a negative number, by the convention and the letters placed.
        self._own: dict[tuple[bool, int], tuple[complex, bool]] = {}
        self._crossed = False

    def likely(self, other: Expression, letters: Sequence[int]) -> Iterator[Order]:
        """The other has at least as many letters. Orders that keep more of them where they are come first."""
        self._crossed = False
        for absolute in (False, True):
            orders = self._agreeing(other, letters, absolute)
            yield from sorted(orders, key=lambda order: sum(new != old for old, new in enumerate(order)))
            if not self._crossed:
                return

    def _values(self, expression: Expression, letters: Sequence[int], orders: list[Order], absolute: bool) -> Lanes:
        """Under many orders at once."""
        places = np.full((max(len(letters), len(orders[0])), len(orders)), _UNPLACED)
        places[np.array(orders).T, np.arange(len(orders))] = np.arange(len(orders[0]))[:, None]
        points = _POINTS[places] if self._scaled else _POINTS[places, 0]
        evaluator = Evaluator(dict(zip(letters, points, strict=False)), absolute)
        values = evaluator.value(expression)
        self._crossed |= evaluator.crossed
        return values[:, 0] / values[:, 1] if self._scaled else values

    def _wanted(self, placed: int, absolute: bool) -> complex:
        if (absolute, placed) not in self._own:
            value = self._values(self._expression, self._letters, [tuple(range(placed))], absolute)[0]
            self._own[absolute, placed] = value, self._crossed
        value, crossed = self._own[absolute, placed]
        self._crossed |= crossed
        return complex(value)

    def _agreeing(self, other: Expression, letters: Sequence[int], absolute: bool) -> list[Order]:
        """Places one letter after another, and keeps the partial orders that agree so far. The last few go together."""
        count = len(letters)
        orders: list[Order] = [()]
        while orders and (placed := len(orders[0])) < count:
            step = 1 if count - placed > _AT_ONCE else count - placed
            choices = [*range(placed, count), *range(placed)]
            orders = [
                order + more
                for order in orders[:_MAX_PARTIAL]
                for more in permutations([choice for choice in choices if choice not in order], step)
            ]
            if count == 1:
                break
            wanted = self._wanted(placed + step, absolute)
            # While letters are alike, a difference of them may be 0, or only rounding error, or divide.
            if placed + step == count or 1e-9 < np.abs(wanted) < 1e9:
                found = self._values(other, letters, orders, absolute)
                differs = np.abs(found - wanted) > _TOLERANCE * np.abs(wanted) + 1e-13
                orders = [order for order, wrong in zip(orders, differs.tolist(), strict=True) if not wrong]
        return orders
