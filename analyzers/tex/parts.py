"""What the passes hand to one another: parts of a formula, and the log of its tokens and repairs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from mathbridge.analyzers.tree import Node

MAX_REPAIRS = 100

OPERANDS = frozenset(("LETTER", "ATOM"))
PREFIXES = frozenset(("FUN", "BIG", "NOT", "QUANT"))
SCRIPTS = frozenset(("SUB", "SUP", "PRESUB", "PRESUP"))
# The roles with which an operand can begin and end, before brackets and scripts are bound.
BEGINS = OPERANDS | PREFIXES | {"PAREN", "SQUARE", "PHRASE", "OPEN"}
ENDS = OPERANDS | SCRIPTS | {"PAREN", "SQUARE", "PHRASE", "CLOSE", "BANG", "RESTRICT"}


class Repair(NamedTuple):
    """Something that was wrong at `start:end` of a formula, and was worked around.

    `kind` is "unknown", "unbalanced", "missing", "syntax" or "limit".
    """

    kind: str
    message: str
    start: int
    end: int


class Part(Node):
    """A node with its role in the grammar. An operator's `token` is that of the node it will make.

    `left:right` is its span together with the brackets and braces that only group it. `closed` marks a part in
    parentheses, which is not merged into its parent; on a bracket it marks one that needs no mate.
    """

    __slots__ = ("closed", "left", "right", "role")
    children: Sequence[Part]

    def __init__(
        self,
        role: str,
        token: str,
        symbol: str,
        start: int,
        end: int,
        children: Sequence[Part] = (),
        ordered: bool = False,
    ) -> None:
        self.role = role
        self.token = token
        self.symbol = symbol
        self.start = self.left = start
        self.end = self.right = end
        self.children = children
        self.ordered = ordered
        self.pinned = self.closed = False


def branch(token: str, symbol: str, children: Sequence[Part], ordered: bool = True) -> Part:
    """An operator over children that are in source order."""
    return Part("ATOM", token, symbol, children[0].left, children[-1].right, children, ordered)


def script(mark: str, label: Part, start: int, end: int) -> Part:
    role, token = ("SUP", "SUPSCRIPT") if mark == "^" else ("SUB", "SUBSCRIPT")
    return Part(role, token, mark, start, end, [label])


def blank(position: int) -> Part:
    """The leaf that holds a place which must not shift: an empty cell, a missing numerator."""
    return Part("ATOM", "TEXT", "", position, position)


def move(parts: Sequence[Part], start: int, end: int) -> None:
    """Give one span to parts that are not written out in the source, and to all below them."""
    stack = list(parts)
    while stack:
        part = stack.pop()
        part.start, part.end = part.left, part.right = start, end
        stack += part.children


class Log:
    """The surface tokens of one formula, and its repairs."""

    def __init__(self) -> None:
        self.tokens: list[str] = []
        self.spans: list[tuple[int, int]] = []
        self.repairs: list[Repair] = []
        # Where tokens start that turned out to be punctuation.
        self.dropped: set[int] = set()

    def token(self, text: str, start: int, end: int) -> None:
        self.tokens.append(text)
        self.spans.append((start, end))

    def rewind(self, count: int) -> None:
        del self.tokens[count:], self.spans[count:]

    def repair(self, kind: str, message: str, start: int, end: int) -> None:
        if kind == "limit":
            if all(repair.message != message for repair in self.repairs) and len(self.repairs) < 2 * MAX_REPAIRS:
                self.repairs.append(Repair(kind, message, start, end))
        elif len(self.repairs) < MAX_REPAIRS:
            self.repairs.append(Repair(kind, message, start, end))
