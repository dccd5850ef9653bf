"""The terms that find a formula. Any change to them needs a new format version.

A term is a kind letter and a 32-bit hash. A collision only adds a candidate, which scoring then turns away.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain

from xxhash import xxh32_hexdigest

from mathbridge.analyzers.formula import Formula
from mathbridge.analyzers.packing import surface
from mathbridge.analyzers.prefixes import steps_into, widest_sectors
from mathbridge.analyzers.tex.operators import MIRRORED
from mathbridge.analyzers.tree import Node
from mathbridge.analyzers.values.terms import Value

PATH, SYMBOL, GENER, GRAM, DIGEST, SUBTREE, VALUE = "psgndtv"
# These do not depend on the names of variables, and speak of more than one operator.
STRUCTURAL = PATH + SUBTREE
MAX_WIDTH = 4
MAX_GRAM = 3
RELATIONS = frozenset({"GTLS", "SETREL", "ARROW", "REL"})
MIRRORS = {**MIRRORED, **{mirror: relation for relation, mirror in MIRRORED.items()}}


def hashed(kind: str, text: str) -> str:
    return kind + xxh32_hexdigest(text.encode())


@lru_cache(maxsize=1 << 17)
def path_terms(path: str, width: int) -> tuple[str, ...]:
    """`path#1` to `path#4`: a sector of width w has the first w."""
    if width == 1:
        return (PATH + xxh32_hexdigest(f"{path}#1".encode()),)
    return tuple([hashed(PATH, f"{path}#{each}") for each in range(1, min(width, MAX_WIDTH) + 1)])


def sector_terms(widest: dict[str, int]) -> list[str]:
    return list(chain.from_iterable(map(path_terms, widest, widest.values())))


@lru_cache(maxsize=1 << 16)
def symbol_term(symbol: str, step: int = 0, next_step: int = 0) -> str:
    """A leaf's symbol, alone or joined to the one or two steps above it."""
    return hashed(SYMBOL, f"{symbol}\0{step}\0{next_step}")


@lru_cache(maxsize=1 << 16)
def gener_term(token: str, symbol: str, step: int = 0) -> str:
    """An operator, alone or joined to the step above it: what is left to find a query of wildcards by."""
    return hashed(GENER, f"{token}\0{symbol}\0{step}")


@lru_cache(maxsize=1 << 16)
def _leaf_terms(symbol: str, step: int, next_step: int) -> tuple[str, ...]:
    return symbol_term(symbol), symbol_term(symbol, step), symbol_term(symbol, step, next_step if step else 0)


@lru_cache(maxsize=1 << 14)
def _operator_terms(token: str, symbol: str, step: int) -> tuple[str, ...]:
    # Each link of a mixed chain is a relation of its own, which may be read in either direction.
    links = symbol.split(" ") if token in RELATIONS else []
    links += [MIRRORS.get(link, link) for link in links if len(links) > 1]
    return gener_term(token, symbol), gener_term(token, symbol, step), *map(symbol_term, links)


def node_terms(root: Node) -> set[str]:
    """The symbol terms of every leaf and the gener terms of every operator."""
    if not root.children:
        return {symbol_term(root.symbol)}
    terms: list[str] = []
    operators = [(root, 0, 0)]  # each with the two steps above it
    for node, step, next_step in operators:
        terms += _operator_terms(node.token, node.symbol, step)
        for child, into in zip(node.children, steps_into(node)):  # noqa: B905
            if child.children:
                operators.append((child, into, step) if into else (child, step, next_step))
            else:
                terms += _leaf_terms(child.symbol, into, step) if into else _leaf_terms(child.symbol, step, next_step)
    return set(terms)


def subtree_terms(formula: Formula) -> list[str]:
    """The shape of each subtree without a wildcard, which is rare even where each of its paths is common."""
    return [SUBTREE + xxh32_hexdigest(text.encode()) for text in set(formula.subtree_shapes) if "WILD:" not in text]


def shape_term(formula: Formula) -> str:
    """The shape of the whole, which a formula also has if it has the whole as a subtree."""
    return hashed(SUBTREE, formula.subtree_shapes[-1])


def value_term(term: int) -> str:
    return f"{VALUE}{term:08x}"


def gram_terms(tokens: str, sizes: Iterable[int] = range(1, MAX_GRAM + 1)) -> list[str]:
    """The n-grams of a surface string."""
    grams: set[str] = set()
    for size in sizes:
        grams.update(tokens if size == 1 else [tokens[start : start + size] for start in range(len(tokens) - size + 1)])
    return [GRAM + xxh32_hexdigest(gram.encode()) for gram in grams]


def formula_terms(formula: Formula, prune: int = 0, values: Iterable[Value] = ()) -> list[str]:
    """Every term of a formula that has these `values`, in no particular order."""
    return [
        *{value_term(value.term) for value in values},
        DIGEST + formula.digest[:8],
        *sector_terms(widest_sectors(formula.root, prune)),
        *subtree_terms(formula),
        *node_terms(formula.root),
        *gram_terms(surface(formula.tokens)),
    ]
