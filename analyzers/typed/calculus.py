"""Sums, integrals, limits and derivatives, whose bounds and variable may be typed anywhere around their body."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from mathbridge.analyzers.typed import bounds
from mathbridge.analyzers.typed.lexer import OPERANDS, Token, split_at_commas
from mathbridge.analyzers.typed.pieces import Tex, filled, written

if TYPE_CHECKING:
    from mathbridge.analyzers.typed.translator import Translator


class Calculus:
    """Takes an operator and its bounds out of a row, and leaves the body there to be read."""

    def __init__(self, row: Translator) -> None:
        self._row = row

    def _body_end(self) -> int:
        ends = ("relation", "comma", "close")
        return next((at for at, token in enumerate(self._row.tokens) if token.kind in ends), len(self._row.tokens))

    def _call(self) -> list[list[Token]]:
        """The arguments, if what follows is a call such as `integrate(f, x)`. Its body is put back to be read."""
        group = self._row.peek()
        arguments = split_at_commas(group.inner)
        if group.kind != "group" or group.spaced or not all(arguments):
            return []
        after = self._row.peek(1)
        if len(arguments) == 1 and (after.kind in (*OPERANDS, "slash", "script", "times", "link") and after.tex != "d"):
            return []
        is_sum = any(token.kind == "sign" for token in arguments[0][1:])
        self._row.tokens[:1] = [replace(group, text="(", closer=")", inner=arguments[0])] if is_sum else arguments[0]
        return arguments

    def big_operator(self) -> Tex:
        name = self._row.take()
        is_limit, scripts = "lim" in name.tex, self._row.scripts(name)
        head = self._row.peek()
        if not scripts and head.kind == "group" and len(head.inner) > 2 and head.inner[1].tex in ("=", r"\to"):
            # `lim(x->0)` and `sum(k=1 to n)`.
            self._row.tokens[:1] = [Token("link", "from", "", head.start, head.start), *head.inner]
            self._row.tokens.insert(len(head.inner) + 1, Token("link", "of", "", head.end, head.end))
        before = len(self._row.tokens)
        arguments = [] if scripts else self._call()
        limits = bounds.from_arguments(arguments[1:]) if arguments[1:] else bounds.Bounds()
        if not scripts and not arguments[1:]:
            limits = bounds.take_worded(self._row.tokens, 0, is_limit)
        variable = limits.variable or bounds.take_variable(self._row.tokens, 0)
        end = len(self._row.tokens) - before + 1 if arguments[1:] else self._body_end()
        if self._is_only_described(name, end) and not limits.lower:
            return []
        if limits.upper and not variable and name.tex in (r"\sum", r"\prod"):
            index = bounds.likely_variable(self._row.tokens[:end], "kijn")
            variable = [index] if index else []
        # Whoever leaves a bound out means any bound.
        is_open = end > 0 and not scripts and not (limits.lower and (limits.upper or is_limit))
        if is_open and self._row.doubts.other("bounds"):
            anything = [replace(name, kind="symbol", tex="?", text="?")]
            variable = variable if limits.lower or "int" in name.tex else []
            limits = replace(limits, lower=limits.lower or anything, upper=limits.upper or anything)
        if "int" in name.tex:
            self._add_differential(name, variable, end)
        lower = self._row.row_of(limits.lower)
        if lower and variable and "int" not in name.tex:
            lower = filled(
                r"#1\to #2" if is_limit else "#1=#2", self._row.row_of(variable), self._one_sided(limits.lower)
            )
        scripts += filled("_{#1}", lower) if lower else []
        scripts += filled("^{#1}", self._row.row_of(limits.upper)) if limits.upper and not is_limit else []
        return written(name) + scripts

    def _one_sided(self, point: list[Token]) -> Tex:
        """`0+` is `0^+`."""
        if len(point) > 1 and point[-1].kind == "sign" and point[-2].kind != "script":
            return self._row.row_of(point[:-1]) + filled("^#1", written(point[-1]))
        return self._row.row_of(point)

    def _is_only_described(self, name: Token, end: int) -> bool:
        """The "integral of" something may be written in a document's words, with only the something as math."""
        worded = self._row.peek().tex == "of" or name.text.lower() in ("integrate", "differentiate")
        return worded and not bounds.has_differential(self._row.tokens[:end]) and self._row.doubts.other("operator")

    def _add_differential(self, name: Token, variable: list[Token], end: int) -> None:
        body = self._row.tokens[:end]
        if bounds.has_differential(body):
            return
        if not variable:
            likely = bounds.likely_variable(body)
            if not likely or self._row.doubts.other("differential"):
                return
            variable = [replace(likely, start=name.start, end=name.end)]
        if any(token.kind == "sign" for token in body[1 + (body[0].kind == "link") :]):
            body = [Token("group", "(", "(", body[0].start, body[-1].end, True, body, ")")]
        differential = [replace(variable[0], kind="operator", tex=r"\,d"), replace(variable[0], kind="operator")]
        self._row.tokens[:end] = body + differential

    def derivative_call(self, name: Token) -> Tex:
        body, *rest = split_at_commas(self._row.take().inner)
        wanted = bounds.from_arguments(rest) if rest else bounds.Bounds()
        order = wanted.lower
        if order and order[0].kind != "number":
            order = [replace(order[0], kind="number", tex=str(len(rest)))]
        operand = self._row.row_of(body)
        if any(token.kind == "sign" for token in body[1:]):
            operand = filled("(#1)", operand)
        return self._leibniz(name, wanted.variable, body, order) + operand

    def _leibniz(self, name: Token, variable: list[Token], body: list[Token], order: list[Token]) -> Tex:
        likely = bounds.likely_variable(body)
        by = self._row.row_of(variable) or written(name, likely.tex if likely else "x")
        power = filled("^{#1}", self._row.row_of(order)) if order else []
        return filled(r"\frac{d#2}{d #1#2}", by, power, name=name)

    def derivative(self) -> Tex:
        name = self._row.take()
        if self._row.peek().kind == "group" and not self._row.peek().spaced:
            return self.derivative_call(name)
        variable = bounds.take_variable(self._row.tokens, 0)
        body = self._row.tokens[: self._body_end()]
        return [] if self._row.doubts.other("operator") else self._leibniz(name, variable, body, [])
