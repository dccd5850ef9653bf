"""The terms that find a formula. Any change to them needs a new format version.

A term is a kind letter and a 32-bit hash. A collision only adds a candidate, which scoring then turns away.
"""

from collections.abc import Iterable
from functools import lru_cache

from xxhash import xxh32_hexdigest

from mathbridge.analyzers.formula import Formula
from mathbridge.analyzers.packing import surface
from mathbridge.analyzers.prefixes import steps_into, widest_sectors
from mathbridge.analyzers.tex.operators import MIRRORED
from mathbridge.analyzers.tree import Node
from mathbridge.analyzers.values.terms import Value

PATH, SYMBOL, GENER, GRAM, DIGEST, SHAPE, SUBTREE, VALUE = "psgndhtv"
# These do not depend on the names of variables, and speak of more than one operator.
STRUCTURAL = PATH + SUBTREE
MAX_WIDTH = 4
MAX_GRAM = 3
RELATIONS = frozenset({"GTLS", "SETREL", "ARROW", "REL"})
MIRRORS = {**MIRRORED, **{mirror: relation for relation, mirror in MIRRORED.items()}}


def hashed(kind: str, text: str) -> str:
    return kind + xxh32_hexdigest(text.encode())


@lru_cache(maxsize=1 << 16)
def path_terms(path: str) -> tuple[str, ...]:
    """`path#1` to `path#4`: a sector of width w has the first w."""
    return tuple(hashed(PATH, f"{path}#{width}") for width in range(1, MAX_WIDTH + 1))


def sector_terms(widest: dict[str, int]) -> list[str]:
    return [term for path, width in widest.items() for term in path_terms(path)[:width]]


@lru_cache(maxsize=1 << 16)
def symbol_term(symbol: str, step: int = 0, next_step: int = 0) -> str:
    """A leaf's symbol, alone or joined to the one or two steps above it."""
    return hashed(SYMBOL, f"{symbol}\0{step}\0{next_step}")


@lru_cache(maxsize=1 << 16)
def gener_term(token: str, symbol: str, step: int = 0) -> str:
    """An operator, alone or joined to the step above it: what is left to find a query of wildcards by."""
    return hashed(GENER, f"{token}\0{symbol}\0{step}")


def node_terms(root: Node) -> set[str]:
    """The symbol terms of every leaf and the gener terms of every operator."""
    terms: set[str] = set()
    add = terms.add

    def visit(node: Node, step: int, next_step: int) -> None:
        symbol = node.symbol
        if not node.children:
            add(symbol_term(symbol))
            if step:
                add(symbol_term(symbol, step))
                if next_step:
                    add(symbol_term(symbol, step, next_step))
            return
        add(gener_term(node.token, symbol))
        if step:
            add(gener_term(node.token, symbol, step))
        if node.token in RELATIONS:
            # Each link of a mixed chain is a relation of its own, which may be read in either direction.
            links = symbol.split(" ")
            terms.update(map(symbol_term, links + [MIRRORS.get(link, link) for link in links if len(links) > 1]))
        for child, into in zip(node.children, steps_into(node), strict=True):
            if into:
                visit(child, into, step)
            else:
                visit(child, step, next_step)

    visit(root, 0, 0)
    return terms


def subtree_terms(formula: Formula) -> list[str]:
    """The shape of each subtree without a wildcard, which is rare even where each of its paths is common."""
    return [SUBTREE + xxh32_hexdigest(text.encode()) for text in set(formula.subtree_shapes) if "WILD:" not in text]


def value_term(term: int) -> str:
    return f"{VALUE}{term:08x}"


def gram_terms(tokens: str, sizes: Iterable[int] = range(1, MAX_GRAM + 1)) -> list[str]:
    """The n-grams of a surface string."""
    grams = {tokens[start : start + size] for size in sizes for start in range(len(tokens) - size + 1)}
    return [GRAM + xxh32_hexdigest(gram.encode()) for gram in grams]


def formula_terms(formula: Formula, prune: int = 0, values: Iterable[Value] = ()) -> list[str]:
    """Every term of a formula that has these `values`, in no particular order."""
    return [
        *{value_term(value.term) for value in values},
        DIGEST + formula.digest[:8],
        SHAPE + formula.shape[:8],
        *sector_terms(widest_sectors(formula.root, prune)),
        *subtree_terms(formula),
        *node_terms(formula.root),
        *gram_terms(surface(formula.tokens)),
    ]
