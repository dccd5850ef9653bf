"""The ways to give one expression's letters the points of another's, under which the two seem to be equal."""

from collections.abc import Iterator, Sequence
from itertools import islice, permutations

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


class _Probe:
    """Evaluates an expression under many orders at once. With `scaled`, a constant factor makes no difference."""

    def __init__(self, expression: Expression, letters: Sequence[int], scaled: bool, absolute: bool) -> None:
        self._expression, self._letters, self._scaled = expression, letters, scaled
        self.evaluator = Evaluator({}, absolute)

    def values(self, orders: Sequence[Order]) -> Lanes:
        places = np.full((len(self._letters), len(orders)), _UNPLACED)
        if orders[0]:
            places[np.array(orders).T, np.arange(len(orders))] = np.arange(len(orders[0]))[:, None]
        self.evaluator.points = dict(zip(self._letters, _POINTS[places], strict=True))
        values = np.broadcast_to(self.evaluator.value(self._expression), (len(orders), 2))
        return values[:, 0] / values[:, 1] if self._scaled else values[:, 0]


def _agreeing(ours: _Probe, theirs: _Probe, choices: Sequence[Sequence[int]]) -> list[Order]:
    """Places one letter after another, and keeps the partial orders that agree so far. The last few go together."""
    count = len(choices)
    orders: list[Order] = [()]
    while orders and (placed := len(orders[0])) < count:
        step = 1 if count - placed > _AT_ONCE else count - placed
        orders = [
            order + more
            for order in orders[:_MAX_PARTIAL]
            for more in permutations([choice for choice in choices[placed] if choice not in order], step)
        ]
        if len(orders) > 1:
            wanted, found = ours.values([tuple(range(placed + step))])[0], theirs.values(orders)
            # While letters are alike, a difference of them may be 0, or only rounding error, or divide.
            unsure = placed + step < count and not 1e-9 < abs(wanted) < 1e9
            if not unsure:
                differs = np.abs(found - wanted) > _TOLERANCE * abs(wanted) + 1e-13
                orders = [order for order, wrong in zip(orders, differs.tolist(), strict=True) if not wrong]
    return orders


def likely_orders(
    ours: Expression, our_letters: Sequence[int], theirs: Expression, their_letters: Sequence[int], scaled: bool
) -> Iterator[Order]:
    """Both have equally many letters. The order that keeps them as they are listed is tried first."""
    count = len(our_letters)
    choices = [[*range(place, count), *range(place)] for place in range(count)]
    for absolute in (False, True):
        probes = _Probe(ours, our_letters, scaled, absolute), _Probe(theirs, their_letters, scaled, absolute)
        orders = _agreeing(*probes, choices)
        yield from islice(sorted(orders, key=lambda order: sum(map(int.__ne__, order, range(count)))), _MAX_PARTIAL)
        if not any(probe.evaluator.crossed for probe in probes):
            return
