"""The value of an expression at many points at once. Callers silence numpy: what has no value is infinite or NaN."""

from copy import copy
from math import pi

import numpy as np

from mathbridge.analyzers.values.expression import (
    FUNCTION,
    LINEAR,
    MADE_UP,
    MINUS,
    PLUS,
    POWER,
    PRODUCT,
    QUOTIENT,
    SUM,
    Expression,
    Lanes,
)
from mathbridge.analyzers.values.functions import FUNCTIONS, LOGARITHM, coefficients


class Evaluator:
    """`points` has the lanes of each letter, by its bit, and `sign` those of ±.

    Below 0, no one logarithm or root keeps both `(√a)² = a` and `√(1/a) = 1/√a`. The principal one keeps the first.
    With `absolute` the argument's sign is dropped, which keeps the second. `crossed` says that the choice came up.
    """

    def __init__(self, points: dict[int, Lanes], absolute: bool = False, sign: Lanes = 1.0) -> None:
        self.points, self.absolute, self.sign = points, absolute, sign
        self.crossed = False
        self._depth = 0

    def value(self, expression: Expression) -> Lanes:
        if expression.constant is not None:
            return expression.constant
        if not expression.arguments:
            return self.points[expression.letters]
        if expression.operation is LINEAR:
            return self._linear(expression)
        return self.apply(expression, list(map(self.value, expression.arguments)))

    def apply(self, expression: Expression, values: list[Lanes]) -> Lanes:
        operation = expression.operation
        if operation is MADE_UP:
            return self.made_up(expression.data, values)
        if operation is PRODUCT or operation is LINEAR:
            product = values[0]
            for factor in values[1:]:
                product = product * factor
            return product
        if operation is SUM:
            return self.add(expression.data, values)
        if operation is POWER:
            return self.power(*values)
        if operation is QUOTIENT:
            return values[0] / values[1]
        if operation is FUNCTION:
            return self.function(expression.data, values[0])
        return self.made_up_unordered(expression.data, values)

    def add(self, signs: tuple[int, ...], values: list[Lanes]) -> Lanes:
        total = None
        for position, sign in enumerate(signs):
            value = values[position]
            if sign == PLUS:
                total = value if total is None else total + value
            elif sign == MINUS:
                total = -value if total is None else total - value
            else:
                total = value * (self.sign * sign / 2) + (0 if total is None else total)
        return total

    def power(self, base: Lanes, exponent: Lanes) -> Lanes:
        if not exponent.ndim:
            if (fixed := complex(exponent)) == 2:
                return base * base
            if not fixed.imag and fixed.real.is_integer():
                return base**exponent
        base, negative = self.off_the_cut(base)
        value = np.sqrt(base) if not exponent.ndim and exponent == 0.5 else base**exponent
        return value if negative is None else value * np.exp(negative * (1j * pi) * exponent)

    def function(self, name: str, argument: Lanes) -> Lanes:
        if name != LOGARITHM:
            return FUNCTIONS[name](argument)
        argument, negative = self.off_the_cut(argument)
        return np.log(argument) if negative is None else np.log(argument) + negative * (1j * pi)

    def off_the_cut(self, z: Lanes) -> tuple[Lanes, Lanes]:
        """z with its lanes near the negative numbers negated, and which those are if they are to count as negative."""
        negative = z.real < -abs(z.imag)
        if not np.count_nonzero(negative):
            return z, None
        if not z.ndim:
            return -z, negative
        self.crossed = True
        return np.where(negative, -z, z), None if self.absolute else negative

    def made_up(self, name: str, values: list[Lanes]) -> Lanes:
        """Smooth and positive, but not monotone, and with no law that anyone would write."""
        total, *weights = coefficients(name, len(values) + 1)
        for weight, value in zip(weights, values, strict=True):
            total = total + weight * value
        return np.exp(np.sin(total))

    def made_up_unordered(self, name: str, values: list[Lanes]) -> Lanes:
        return self.made_up(name, [sum(self.made_up("", [value]) for value in values)])

    def _linear(self, expression: Expression) -> Lanes:
        """Like a sum of two terms, each with other values for the bound letters. What is free of those comes out."""
        operator, body = expression.arguments
        total = 0
        for term in "12":
            weight, scale, shift = coefficients(f"{term} at depth {self._depth}", 3)
            inner = copy(self)
            inner._depth += 1
            inner.points = {
                bit: lanes * scale + shift / 8 if bit & expression.data else lanes for bit, lanes in self.points.items()
            }
            total = total + weight * inner.value(body)
            self.crossed |= inner.crossed
        return self.value(operator) * total
