"""TeX as it is put together, each piece with its place in the typed text."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from mathbridge.analyzers.typed.lexer import Token

SLOT = re.compile("#([12])")


class Piece(NamedTuple):
    """TeX, and the span of the typed text that it comes from."""

    tex: str
    start: int
    end: int


Tex = list[Piece]


class Factor(NamedTuple):
    """`bare` is without the parentheses around all of it, which a fraction or a script has no need of."""

    tex: Tex
    bare: Tex


@dataclass
class Doubts:
    """The places where typed math can mean two things. Those `flipped` are read the less usual way."""

    flipped: Collection[str] = ()
    met: list[str] = field(default_factory=list)

    def other(self, name: str) -> bool:
        if name not in self.met:
            self.met.append(name)
        return name in self.flipped


def written(token: Token, tex: str | None = None) -> Tex:
    return [Piece(token.tex if tex is None else tex, token.start, token.end)]


def filled(template: str, *arguments: Tex, name: Token | None = None, end: int = 0) -> Tex:
    """The template's own TeX gets the span from `name` to `end`, or else that of the arguments."""
    inside = [piece for argument in (written(name) if name else [], *arguments) for piece in argument]
    start, end = min((p.start for p in inside), default=end), max([end, *(p.end for p in inside)])
    tex: Tex = []
    for position, part in enumerate(SLOT.split(template)):
        tex += arguments[int(part) - 1] if position % 2 else [Piece(part, start, end)]
    return tex


def whole(tex: Tex) -> Factor:
    return Factor(tex, tex)


def joined(factors: list[Factor]) -> Factor:
    return factors[0] if len(factors) == 1 else whole([piece for factor in factors for piece in factor.tex])
