"""The operator tree as it is parsed, stored and scored.

BASE, a HANGER without scripts and the SIGN of a plain addend stand in the same places in every formula, so they are
left implicit here. `Formula.tree` spells them out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Self

# A token's position is its code in stored scoring data: reordering these needs a new format version.
TOKENS = (
    # Leaves.
    "VAR",
    "NUM",
    "CONST",
    "TEXT",
    "FUN",
    "BIGOP",
    "OP",
    "DOTS",
    "WILD",
    # Transparent: a path passes through these without a step of its own.
    "HANGER",
    "SIGN",
    # Operators.
    "SUBSCRIPT",
    "SUPSCRIPT",
    "PRESUBSCRIPT",
    "PRESUPSCRIPT",
    "ADD",
    "TIMES",
    "FRAC",
    "ROOT",
    "BINOM",
    "FACT",
    "APPLY",
    "SUM",
    "INTEGRAL",
    "LIMIT",
    "GTLS",
    "SETREL",
    "ARROW",
    "REL",
    "SETOP",
    "BINOP",
    "LOGIC",
    "NOT",
    "QUANT",
    "MOD",
    "COLON",
    "LIST",
    "FENCE",
    "ACCENT",
    "MATRIX",
    "ROW",
    "LINES",
    # Since format version 2. Only operators can be appended: a leaf is known by a code no higher than WILD's.
    "DERIV",
    "DIFF",
    "DOTPROD",
    "CROSS",
    "GRAD",
    "DIV",
    "CURL",
)


def is_ranked(token: str, ordered: bool) -> bool:
    """Whether paths tell an operator's children apart. A product's do not, so `A^TA` is found within `x^TA^TAx`."""
    return ordered and token != "TIMES"


class Tree:
    """What the compact tree and the full one have in common."""

    __slots__ = ()
    children: Sequence[Self]
    token: str
    ordered: bool

    @property
    def ranked(self) -> bool:
        return is_ranked(self.token, self.ordered)

    def walk(self) -> Iterator[Self]:
        """This node and all below it, parents first, left to right."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.children))


class Node(Tree):
    """An operator or, without children, an operand.

    `token` is its class and decides what is found; `symbol` says which one it is and decides how it ranks. `start` and
    `end` are offsets in the TeX that was parsed. `ordered` is false for a commutative operator. `pinned` marks a leaf
    written as `\\exact{…}`.
    """

    __slots__ = ("children", "end", "ordered", "pinned", "start", "symbol", "token")
    children: Sequence[Node]

    def __init__(
        self,
        token: str,
        symbol: str,
        children: Sequence[Node] = (),
        start: int = 0,
        end: int = 0,
        ordered: bool = False,
    ) -> None:
        self.token = token
        self.symbol = symbol
        self.children = children
        self.start = start
        self.end = end
        self.ordered = ordered
        self.pinned = False

    def __repr__(self) -> str:
        if not self.children:
            return f"{self.token}:{self.symbol}"
        unusual = self.token == ("TIMES" if self.ordered else "LIST")
        order = ("[ordered]" if self.ordered else "[unordered]") if unusual else ""
        return f"({self.token}:{self.symbol}{order} {' '.join(map(repr, self.children))})"
