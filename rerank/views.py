"""Other readings of a formula's node, for the places where one tree cannot show every subexpression."""

from collections.abc import Iterator, Sequence

from mathbridge.analyzers.terms import MIRRORS, RELATIONS
from mathbridge.analyzers.tree import Node

# Operators for which any stretch of operands is a subexpression too.
CHAINS = RELATIONS | {"ADD", "TIMES", "SETOP", "BINOP", "LOGIC", "LIST", "LINES"}


def joined(like: Node, children: Sequence[Node], token: str | None = None, symbol: str | None = None) -> Node:
    """Some operands under an operator like the given one."""
    start, end = min(child.start for child in children), max(child.end for child in children)
    return Node(token or like.token, like.symbol if symbol is None else symbol, children, start, end, like.ordered)


def is_dots(node: Node) -> bool:
    """Whether a query's node stands for terms left out: dots, signed or not, or a matrix row of them."""
    if node.token in ("SIGN", "ROW"):
        cells = [child for child in node.children if child.symbol or child.children]
        return bool(cells) and all(child.token == "DOTS" for child in cells)
    return node.token == "DOTS"


def base(node: Node) -> Node:
    return node.children[0] if node.token == "HANGER" else node


def is_loose(node: Node) -> bool:
    """Whether a query's node is `f(?x)` or `?f(a+b)`, which must match products and applications alike.

    `p(x+1)` is parsed as a product, like `n(n+1)`, but `\\sin(x+1)` as an application.
    """
    if node.token == "APPLY":
        return len(node.children) == 2 and node.children[1].token in ("WILD", "DOTS")
    return node.token == "TIMES" and any(base(head).token == "WILD" for head, _ in _calls(node))


def _calls(product: Node) -> Iterator[tuple[Node, Node]]:
    for head, argument in zip(product.children, product.children[1:], strict=False):
        if argument.token == "ADD" and base(head).token in ("VAR", "WILD"):
            yield head, argument


def application(head: Node, argument: Node, symbol: str) -> Node:
    return Node("APPLY", symbol, (head, argument), head.start, argument.end, ordered=True)


def as_applications(product: Node, symbol: str) -> list[Node]:
    """A product's factors, with each letter before a sum applied to it."""
    calls = {id(head): application(head, argument, symbol) for head, argument in _calls(product)}
    taken = {id(call.children[1]) for call in calls.values()}
    return [calls.get(id(factor), factor) for factor in product.children if id(factor) not in taken]


def as_factors(factors: Sequence[Node]) -> list[Node]:
    """The factors, with each application to a sum split into its function and the sum."""
    return [
        part
        for factor in factors
        for part in (factor.children if factor.token == "APPLY" and factor.children[-1].token == "ADD" else [factor])
    ]


def is_mixed_chain(node: Node) -> bool:
    return node.token in RELATIONS and " " in node.symbol


def stretches(chain: Node, query: Node) -> Iterator[Node]:
    """The stretches of a mixed chain, such as `0 < x ≤ 1`, that are linked as the query is."""
    links, operands = chain.symbol.split(" "), list(chain.children)
    if len(links) != len(operands) - 1:
        return
    wanted = query.symbol.split(" ")
    mirrored = [MIRRORS.get(link, link) for link in reversed(links)]
    for way, terms in ((links, operands), (mirrored, operands[::-1])):
        start = 0
        while start < len(way):
            end = start + len(wanted)
            if way[start:end] == wanted:
                while len(wanted) == 1 and end < len(way) and way[end] == wanted[0]:
                    end += 1
                yield joined(query, terms[start : end + 1])
                if len(wanted) == 1:
                    start = end
            start += 1
