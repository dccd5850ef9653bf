"""A formula as something to evaluate."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import hypot
from typing import Any

# An array with one complex number for each point of evaluation (a lane), or one number for all of them.
Lanes = Any

# The operations, and what an expression's `data` is for each.
NUMBER = "number"
LETTER = "letter"
SUM = "sum"  # the sign of each term
PRODUCT = "product"
QUOTIENT = "quotient"
POWER = "power"
FUNCTION = "function"  # its name
MADE_UP = "made up"  # its name
MADE_UP_UNORDERED = "made up, unordered"  # its name
LINEAR = "linear"  # the letters that the operator acts on; the arguments are the operator and its body

PLUS, MINUS, PLUS_MINUS, MINUS_PLUS = 1, -1, 2, -2


class Expression:
    """`letters` has a bit for each variable, and `constant` is the value of one that does not vary.

    `size` is the work of evaluating it. `arithmetic` says that it has other forms. `number` is false for a matrix, a
    vector, a set or an operator. A relation has `links`.
    """

    __slots__ = ("arguments", "arithmetic", "constant", "data", "letters", "links", "number", "operation", "size")

    def __init__(self, operation: str, arguments: Sequence[Expression] = (), data: Any = None) -> None:
        self.operation, self.arguments, self.data = operation, arguments, data
        letters, size, number = 0, 1, True
        for argument in arguments:
            letters |= argument.letters
            size += argument.size
            if not argument.number:
                number = False
        self.letters: int = letters
        self.size: int = size
        self.number: bool = number
        self.constant: Lanes = None
        self.arithmetic = True
        self.links: Sequence[Link] = ()


class Link:
    """Two sides of a relation, whose `kind` is =, ≠, < or ≤. Each of the `forms` is 0, not 0 or positive as it holds.

    The first form is the difference of the sides, and others have its denominators or roots cleared.
    """

    __slots__ = ("forms", "kind", "sides")

    def __init__(self, kind: str, sides: tuple[int, int], forms: list[Expression]) -> None:
        self.kind, self.sides, self.forms = kind, sides, forms


@lru_cache(maxsize=1 << 12)
def each_letter(letters: int) -> tuple[int, ...]:
    bits = []
    while letters:
        bits.append(bit := letters & -letters)
        letters ^= bit
    return tuple(bits)


def magnitude(z: complex) -> float:
    """`abs` raises OverflowError for a huge complex number, and at times for one that is not a number."""
    return hypot(z.real, z.imag)
