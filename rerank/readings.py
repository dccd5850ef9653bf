"""What a node says besides itself: `x, y ∈ A` says `x ∈ A`, `f'(x)` has `f'`, and `∫ x dx` has `x dx`."""

from collections.abc import Iterator
from itertools import combinations, islice

from mathbridge.analyzers.terms import RELATIONS
from mathbridge.analyzers.tree import Node

_PRIMES = frozenset("′″‴⁗")
_STATEMENTS = RELATIONS | {"COLON"}
_MAX_CHOICES = 200
# The only nodes that have a reading with another token.
IMPLYING = _STATEMENTS | {"DERIV", "INTEGRAL"}


def _is_names(node: Node) -> bool:
    return node.token == "LIST" and not node.ordered


def _over(token: str, symbol: str, children: list[Node], ordered: bool = False) -> Node:
    start, end = min(child.start for child in children), max(child.end for child in children)
    return Node(token, symbol, children, start, end, ordered)


def _is_primed(node: Node) -> bool:
    return node.token == "HANGER" and node.children[-1].children[0].symbol in _PRIMES


def _has_differential(node: Node) -> bool:
    return node.token == "TIMES" and any(factor.token == "DIFF" for factor in node.children)


def implied_nodes(query: Node) -> list[Node]:
    """The nodes at the top of a query that a formula may only imply, and so need not have."""
    if _is_primed(query):
        return [query, *query.children[1:]]
    return [query] if _has_differential(query) else []


def implied(node: Node, query: Node) -> Iterator[Node]:
    """The readings of a node that are of the query's kind."""
    if node.token == "DERIV" and len(node.children) == 3 and _is_primed(query):
        primes, _, function = node.children
        written = list(function.children) if function.token == "HANGER" else [function]
        if written[-1].token != "SUPSCRIPT":
            yield _over("HANGER", "", [*written, _over("SUPSCRIPT", "^", [primes])])
    elif node.token == "INTEGRAL" and len(node.children) > 2 and _has_differential(query):
        _, integrand, *differentials = node.children
        factors = integrand.children if integrand.token == "TIMES" else [integrand]
        yield _over("TIMES", "×", [*factors, *differentials])
    elif node.token in _STATEMENTS and query.token in _STATEMENTS:
        yield from _of_fewer_names(node, query)


def _of_fewer_names(relation: Node, query: Node) -> Iterator[Node]:
    size = next((len(side.children) for side in query.children if _is_names(side)), 1)
    sides = list(relation.children)
    for at, names in enumerate(sides):
        if _is_names(names):
            for chosen in islice(combinations(names.children, size), _MAX_CHOICES):
                subject = _over("LIST", ",", list(chosen)) if size > 1 else chosen[0]
                yield _over(relation.token, relation.symbol, [*sides[:at], subject, *sides[at + 1 :]], relation.ordered)
