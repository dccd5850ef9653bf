"""Making expressions: constants are worked out at once, and the laws of numbers are kept from what is no number."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mathbridge.analyzers.values.evaluation import Evaluator
from mathbridge.analyzers.values.expression import (
    FUNCTION,
    LETTER,
    MADE_UP,
    MADE_UP_UNORDERED,
    MINUS,
    NUMBER,
    PLUS,
    POWER,
    PRODUCT,
    QUOTIENT,
    SUM,
    Expression,
    Lanes,
    magnitude,
)
from mathbridge.analyzers.values.functions import FUNCTIONS, LOGARITHM, coefficients

# Values are compared to 12 digits, so a numeral with more than this many stands for itself alone.
MAX_DIGITS = 11
# A term below this share of its sum is lost in it, and the sum then has no value.
VISIBLE = 10.0**-MAX_DIGITS
_ROUNDING = 1e-14
_SMALL_INTEGER = 100
_LARGEST_ANGLE = 1e3
_LONGEST_BINOMIAL = 12
_NUMERAL = re.compile(r"[0-9]{1,100}\.?[0-9]{0,100}|\.[0-9]{1,100}")
_CONSTANTS = Evaluator({})

_RATIOS = {
    "tan": ("sin", "cos"),
    "cot": ("cos", "sin"),
    "sec": ("", "cos"),
    "csc": ("", "sin"),
    "tanh": ("sinh", "cosh"),
    "coth": ("cosh", "sinh"),
    "sech": ("", "cosh"),
    "csch": ("", "sinh"),
}
_OF_RECIPROCAL = {"arccot": "arctan", "arcsec": "arccos", "arccsc": "arcsin", "arccoth": "arctanh"}
_SPELLINGS = {
    "log": LOGARITHM,
    **{
        prefix + name: "arc" + name
        for name in ("sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth")
        for prefix in ("a", "ar")
    },
}
KNOWN_FUNCTIONS = frozenset([*FUNCTIONS, *_RATIOS, *_OF_RECIPROCAL, *_SPELLINGS, LOGARITHM, "lg"])


class NoValue(Exception):
    """The expression is undefined, overflows, or is incomplete."""


def constant(value: complex) -> Expression:
    made = Expression(NUMBER)
    made.constant, made.arithmetic = np.complex128(value), False
    return made


ONE, TWO, HALF, TEN = map(constant, (1, 2, 0.5, 10))
EULER, IMAGINARY, PI = map(constant, (math.e, 1j, math.pi))


def is_small_integer(value: Lanes) -> bool:
    return bool(magnitude(value) <= _SMALL_INTEGER and abs(value - round(value.real)) < _ROUNDING * _SMALL_INTEGER)


@lru_cache(maxsize=1 << 12)
def numeral(text: str) -> Expression:
    if not _NUMERAL.fullmatch(text) or len(text.replace(".", "").strip("0")) > MAX_DIGITS:
        return symbol(text, number=True)
    made = constant(float(text))
    made.arithmetic = not is_small_integer(made.constant)
    return made


@lru_cache(maxsize=1 << 12)
def symbol(name: str, number: bool) -> Expression:
    """A constant that equals only itself."""
    made = constant(coefficients(name, 1)[0])
    made.number = number
    return made


@lru_cache(maxsize=256)
def letter(position: int, number: bool) -> Expression:
    made = Expression(LETTER)
    made.letters, made.arithmetic, made.number = 1 << position, False, number
    return made


def _made(operation: str, arguments: Sequence[Expression], data: Any = None) -> Expression:
    made = Expression(operation, arguments, data)
    if made.letters or any(argument.constant is None for argument in arguments):
        return made
    if operation is not SUM or {*data} <= {PLUS, MINUS}:
        made.constant = _constant_value(operation, tuple([argument.constant for argument in arguments]), data)
    return made


@lru_cache(maxsize=1 << 12)
def _constant_value(operation: str, values: tuple[Lanes, ...], data: Any) -> Lanes:
    with np.errstate(all="ignore"):
        return _worked_out(Expression(operation, (), data), list(values))


def _worked_out(expression: Expression, values: list[Lanes]) -> Lanes:
    value, operation = _CONSTANTS.apply(expression, values), expression.operation
    size, sizes = magnitude(value), [*map(magnitude, values)]
    if not size < 1e300:
        raise NoValue
    if operation is SUM:
        if any(0 < each < VISIBLE * max(sizes) for each in sizes):
            raise NoValue
        return value * (size > _ROUNDING * max(sizes))
    if operation is FUNCTION and expression.data in ("sin", "cos"):
        if sizes[0] > _LARGEST_ANGLE:
            raise NoValue
        return value * (size > _ROUNDING * sizes[0])
    underflows = size < 1e-300 and all(sizes) and expression.data not in (LOGARITHM, "arccos", "arccosh")
    if underflows or (operation is POWER and not any(sizes)):
        raise NoValue
    return value


def made_up(name: str, arguments: Sequence[Expression], number: bool = True, ordered: bool = True) -> Expression:
    """A function of which nothing is known but that equal arguments give equal values."""
    made = _made(MADE_UP if ordered else MADE_UP_UNORDERED, arguments, name)
    made.number, made.arithmetic = number, False
    for argument in arguments:
        if argument.arithmetic:
            made.arithmetic = True
    return made


def add(terms: Sequence[Expression], signs: tuple[int, ...]) -> Expression:
    made = _made(SUM, terms, signs)
    if len(terms) == 1 and made.constant is not None:
        made.arithmetic = terms[0].arithmetic
    return made


def in_order(factors: Sequence[Expression]) -> Expression:
    """A product that does not commute. It has a term, as nothing else in the index tells its order."""
    made = made_up("product", factors, number=False)
    made.arithmetic = True
    return made


def multiply(factors: Sequence[Expression]) -> Expression:
    """Numbers commute with everything. Other factors keep their order."""
    if len(factors) == 1:
        return factors[0]
    made = _made(PRODUCT, factors)
    if not made.number and len(others := [factor for factor in factors if not factor.number]) > 1:
        return multiply([*(factor for factor in factors if factor.number), in_order(others)])
    return made


def divide(above: Expression, below: Expression) -> Expression:
    if not below.number:
        return made_up("quotient", (above, below), number=False)
    if below.constant is not None and not below.constant:
        raise NoValue
    return _made(QUOTIENT, (above, below))


def power(base: Expression, exponent: Expression) -> Expression:
    if base is EULER:
        return function("exp", exponent)
    if not (base.number and exponent.number):
        return made_up("power", (base, exponent), number=False)
    return _made(POWER, (base, exponent))


def function(name: str, argument: Expression) -> Expression:
    """One of `KNOWN_FUNCTIONS`."""
    name = _SPELLINGS.get(name, name)
    if not argument.number and name not in ("abs", "norm"):
        return made_up(name, (argument,), number=False)
    if name in _RATIOS:
        above, below = _RATIOS[name]
        return divide(function(above, argument) if above else ONE, function(below, argument))
    if name in _OF_RECIPROCAL:
        return function(_OF_RECIPROCAL[name], divide(ONE, argument))
    if name == "lg":
        # Its base is 10 to some authors and 2 to others.
        return divide(function(LOGARITHM, argument), symbol(name, number=True))
    made = _made(FUNCTION, (argument,), name)
    made.number = True
    return made


def factorial(argument: Expression) -> Expression:
    return function("gamma", add((argument, ONE), (PLUS, PLUS)))


def binomial(above: Expression, below: Expression) -> Expression:
    count = below.constant
    if count is not None and above.number and is_small_integer(count) and 1 <= count.real <= _LONGEST_BINOMIAL:
        falling = [add((above, constant(step)), (PLUS, MINUS)) for step in range(1, round(count.real))]
        return divide(multiply([above, *falling]), factorial(below))
    rest = add((above, below), (PLUS, MINUS))
    return divide(factorial(above), multiply([factorial(below), factorial(rest)]))
