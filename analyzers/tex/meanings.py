"""What the whole formula shows its notation to mean. These steps change the finished tree in place, in this order.

Each runs only if the surface tokens have a sign of it, so that most formulas are never walked.
"""

from __future__ import annotations

from mathbridge.analyzers.tex import derivatives, differentials, products, spellings
from mathbridge.analyzers.tex.operators import flattened
from mathbridge.analyzers.tex.parts import INTEGRALS, Part

_DERIVED = frozenset("d∂δ")
_NEWTON = frozenset(("\\˙", "\\¨"))
_NABLA = frozenset(("∇", "∂", "grad", "div", "curl", "rot"))
_ADJOINT = frozenset(("⊤", "†", "⟩", "det", "tr", "Tr", "rank", "\\^"))


def interpret(root: Part, tex: str, tokens: list[str]) -> None:
    if not root.children:
        return
    present = set(tokens)
    surface = " ".join(tokens)
    bold = any(map(products.is_bold, present)) if not surface.isascii() and max(surface) > "\uffff" else False
    grid = "matrix" in tex or "array" in tex
    tree = _Branches(root)
    if "*" in present:
        products.stars(tree.all())
    if "C" in present and ("," in present or "_" in present):
        spellings.binomials(tree.all())
    if grid and "(" in present:
        spellings.column(tree.all(), tex)
    transposed = "^ T" in surface or "^ t" in surface
    if transposed:
        products.transposes(tree.all())
    _calculus(tree, tex, tokens, present, surface)
    if "×" in present and (bold or "∇" in present or "\\→" in present or "\\^" in present):
        for node in tree.of("TIMES"):
            products.vector_products(node)
    starred = "^ *" in surface or "^ H" in surface
    if transposed or bold or grid or starred or "^ - 1" in surface or not _ADJOINT.isdisjoint(present):
        products.order_matrices(tree.all())
    if not INTEGRALS.isdisjoint(present):
        _integrals(tree)


class _Branches:
    """The operators of a tree, children first. They are listed on first use, and again once new ones were made."""

    def __init__(self, root: Part) -> None:
        self._root = root
        self._nodes: list[Part] = []

    def all(self) -> list[Part]:
        if not self._nodes:
            self._nodes = self._root.branches()[::-1]
        return self._nodes

    def of(self, *tokens: str) -> list[Part]:
        return [node for node in self.all() if node.token in tokens]

    def changed(self) -> None:
        self._nodes = []


def _calculus(tree: _Branches, tex: str, tokens: list[str], present: set[str], surface: str) -> None:
    dotted = not _NEWTON.isdisjoint(present)
    if dotted:
        for node in tree.of("ACCENT", "HANGER"):
            derivatives.newton(node)
    if dotted or "′ (" in surface or "^ (" in surface:
        for node in tree.of("APPLY"):
            derivatives.lagrange(node)
    acting = not _NABLA.isdisjoint(present)
    if ("\\frac" in present or "/" in present) and any(tokens.count(mark) > 1 for mark in _DERIVED & present):
        for node in tree.of("FRAC"):
            acting |= derivatives.leibniz(node)
        if acting:
            tree.changed()
    if acting:
        for node in tree.of("APPLY", "TIMES"):
            (derivatives.act if node.token == "TIMES" else derivatives.named_operator)(node)
        tree.changed()
    if "d" in present:
        integrated = not INTEGRALS.isdisjoint(present)
        if integrated or differentials.is_d_differential(tree.all(), tex, tokens):
            for node in tree.of("APPLY", "TIMES"):
                if node.token == "TIMES" or differentials.is_d_call(node):
                    differentials.join(node)


def _integrals(tree: _Branches) -> None:
    for node in tree.of("INTEGRAL", "TIMES"):
        if node.token == "INTEGRAL":
            differentials.end_integral(node)
        elif node.token == "TIMES" and not node.ordered:
            node.children = flattened(node.children)
