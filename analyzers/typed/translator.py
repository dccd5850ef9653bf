"""From the tokens of typed math to TeX: what a slash divides, what a caret raises, and what a name applies to."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mathbridge.analyzers.typed import bounds
from mathbridge.analyzers.typed.lexer import OPERANDS, Token, Untranslatable, split_at_commas

_MAX_NESTING = 40
_PLAIN = ("letter", "number", "symbol")
# What a star multiplies, though it is no operand here.
_AFTER_TIMES = ("big", "derivative", "open")
_BRACKETS = {"{": r"\{", "}": r"\}", "||": r"\|"}
_SLOT = re.compile("#([12])")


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


def _at(token: Token, tex: str | None = None) -> Tex:
    return [Piece(token.tex if tex is None else tex, token.start, token.end)]


def _filled(template: str, *arguments: Tex, name: Token | None = None, end: int = 0) -> Tex:
    """The template's own TeX gets the span from `name` to `end`, or else that of the arguments."""
    inside = [piece for argument in (_at(name) if name else [], *arguments) for piece in argument]
    start, end = min((p.start for p in inside), default=end), max([end, *(p.end for p in inside)])
    filled: Tex = []
    for position, part in enumerate(_SLOT.split(template)):
        filled += arguments[int(part) - 1] if position % 2 else [Piece(part, start, end)]
    return filled


def _whole(tex: Tex) -> Factor:
    return Factor(tex, tex)


def _joined(factors: list[Factor]) -> Factor:
    return factors[0] if len(factors) == 1 else _whole([piece for factor in factors for piece in factor.tex])


def _has_coefficient(factors: list[Factor]) -> bool:
    """Whether the first factor may stand before the fraction, as in `G*m1*m2/r^2`."""
    return len(factors[0].tex) == 1 and factors[1].tex[0].tex != r"\cdot"


class Translator:
    """Reads one level of brackets. It takes tokens from the front of its list."""

    def __init__(self, tokens: list[Token], doubts: Doubts, depth: int = 0) -> None:
        self._tokens, self._doubts, self._depth = list(tokens), doubts, depth
        self._end = Token("end", "", "", 0, 0, spaced=True)
        self._last = self._end

    def _peek(self, ahead: int = 0) -> Token:
        return self._tokens[ahead] if ahead < len(self._tokens) else self._end

    def _take(self) -> Token:
        self._last = self._tokens.pop(0)
        return self._last

    def _inner(self, tokens: list[Token]) -> Translator:
        return Translator(tokens, self._doubts, self._depth + 1)

    def _row_of(self, tokens: list[Token]) -> Tex:
        return self._inner(tokens).row()

    def _operand_at(self, ahead: int = 0) -> bool:
        return self._peek(ahead).kind in OPERANDS

    def _signed_operand_at(self, ahead: int) -> bool:
        return self._operand_at(ahead + (self._peek(ahead).kind == "sign"))

    def row(self) -> Tex:
        tex: Tex = []
        while self._tokens:
            kind = self._peek().kind
            if kind in OPERANDS:
                tex += self._product()
            elif kind == "big":
                tex += self._big_operator()
            elif kind == "derivative":
                tex += self._derivative()
            else:
                tex += self._operator()
        return tex

    def _operator(self) -> Tex:
        before, token = self._last, self._take()
        if token.text == "!=" and not token.spaced and before.kind in ("letter", "number", "group"):
            factorial = before.kind == "number" or any(later.tex == "!" for later in self._tokens)
            if factorial != (self._peek().text != "0" and self._doubts.other("!=")):
                return _at(token, "! =")
        if token.kind == "link":
            return _at(token, {"to": r"\dots" if token.text == ".." else r"\to"}.get(token.tex, ""))
        if token.text == "%" and not self._operand_at():
            return _at(token, r"\%")
        if token.text == "*" and self._peek().kind in _AFTER_TIMES:
            return []
        return _at(token)

    def _product(self) -> Tex:
        """As in Python, a slash divides all the factors before it, back to the last fraction."""
        done: list[Factor] = []
        factors = [self._factor()]
        # Where the factors begin that follow the last space or sign of multiplication.
        near = 0
        while True:
            token = self._peek()
            if token.kind == "slash" and self._signed_operand_at(1):
                self._take()
                if near and self._doubts.other("numerator"):
                    done, factors = done + factors[:near], factors[near:]
                elif near > 1 and _has_coefficient(factors) and self._doubts.other("coefficient"):
                    done, factors = done + factors[:1], factors[1:]
                factors, near = [self._fraction(_joined(factors), token)], 0
            elif token.kind == "choose" and self._operand_at(1):
                self._take()
                pair = _joined(factors[near:]).bare, self._tight(self._factor()).bare
                factors[near:] = [_whole(_filled(r"\binom{#1}{#2}", *pair))]
            elif self._operand_at() or (token.kind == "times" and self._signed_operand_at(1)):
                sign = self._times() if token.kind == "times" else []
                if factors[0].tex[0].tex == r"\frac{" and len(factors) == 1:
                    done, factors = [*done, *factors, _whole(sign)], []
                elif sign:
                    factors.append(_whole(sign))
                near = len(factors) if token.spaced or token.kind == "times" else near
                factors.append(self._signed(parenthesised=True))
            else:
                return _joined(done + factors).tex

    def _times(self) -> Tex:
        """A star is left out wherever an author would have written nothing."""
        before, token, after = self._last, self._take(), self._peek()
        if token.text != "*":
            return _at(token)
        if before.kind == after.kind == "letter" and before.tex + after.tex in ("fg", "gf", "fh", "gh"):
            return _at(token) if self._doubts.other("*") else _at(token, "*")
        applies = after.kind == "group" and before.kind in ("letter", "symbol") and before.tex not in "nmkx"
        return _at(token) if after.kind == "number" or applies else []

    def _fraction(self, numerator: Factor, slash: Token) -> Factor:
        numeric = len(numerator.bare) == 1 and numerator.bare[0].tex.isdigit() and self._peek().kind == "number"
        denominator = self._signed()
        if self._continues():
            # `1/2mv^2` is a half of something, and `1/2a` and `h/2pi` are not.
            half = numeric and (self._operand_at(1) or self._peek(1).kind == "script")
            if half == self._doubts.other("denominator") and self._peek().tex != "d":
                denominator = self._tight(denominator)
        template = r"\lfloor\frac{#1}{#2}\rfloor" if slash.tex == "//" else r"\frac{#1}{#2}"
        around = _filled("#1#2", numerator.tex, denominator.tex)[0]
        return _whole(
            _filled(template, numerator.bare, denominator.bare, name=replace(slash, start=around.start), end=around.end)
        )

    def _continues(self) -> bool:
        return self._operand_at() and not self._peek().spaced

    def _tight(self, first: Factor, functions: bool = True) -> Factor:
        """The factor, with those that follow it without a space."""
        factors = [first]
        while self._continues() and (functions or self._peek().kind != "function"):
            factors.append(self._factor())
        return _joined(factors)

    def _signed(self, parenthesised: bool = False) -> Factor:
        if self._peek().kind != "sign":
            return self._factor()
        signed = _at(self._take()) + self._factor().tex
        return Factor(_filled("(#1)", signed) if parenthesised else signed, signed)

    def _factor(self) -> Factor:
        self._depth += 1
        if self._depth > _MAX_NESTING:
            raise Untranslatable
        first = self._peek()
        base = self._function() if first.kind == "function" else self._atom()
        scripts = self._scripts(first)
        if first.tex in (r"\partial", r"\Delta") and self._peek().kind in ("letter", "symbol"):
            scripts += self._factor().tex
        self._depth -= 1
        return _whole(base.tex + scripts) if scripts else base

    def _atom(self) -> Factor:
        token, after = self._take(), self._peek()
        if token.kind in ("group", "bars"):
            return self._group(token)
        if token.kind == "template":
            return _whole(self._template(token))
        if token.kind == "number" and (scientific := self._scientific(token)):
            return _whole(scientific)
        if not after.spaced and (tex := self._before_something(token, after)):
            return _whole(tex)
        if token.text == "Pi":
            return _whole(_at(token, r"\Pi" if self._doubts.other("Pi") else r"\pi"))
        return _whole(_at(token))

    def _before_something(self, token: Token, after: Token) -> Tex:
        """What a letter or a name means because of the token right after it, if that matters."""
        if after.tex == "C" and token.kind in _PLAIN and self._peek(1).kind in _PLAIN and not self._peek(1).spaced:
            usual = token.kind == self._peek(1).kind == "number" or token.tex == "n"
            if usual and self._take():
                return _filled(r"\binom{#1}{#2}", _at(token), _at(self._take()))
        if token.text[0].isalpha() and after.text.isdigit() and len(after.text) < 3 and token.tex != r"\infty":
            return _at(token) + _filled("_{#1}", _at(self._take()))
        if token.tex == "E" and after.tex == "^" and self._peek(1).kind != "number":
            return _at(token, "E" if self._doubts.other("E") else "e")
        if token.text == "inf" and (after.kind == "group" or after.tex == "_"):
            return _at(token, r"\inf")
        if after.kind != "group":
            return []
        count = len(split_at_commas(after.inner))
        if token.tex == r"\gamma" and count == 1 and not self._doubts.other("gamma"):
            return _at(token, r"\Gamma") + self._parenthesised(self._take())
        if token.tex == "C" and count == 2 and not self._doubts.other("C"):
            return self._template(replace(token, tex=r"\binom{#1}{#2}"))
        if token.tex == "D" and count == 2 and after.text == "[":
            return self._derivative_call(token)
        if token.tex in (r"\Gamma", r"\zeta") and after.text == "[":
            return _at(token) + self._parenthesised(self._take())
        return []

    def _scientific(self, mantissa: Token) -> Tex:
        """`6.02e23` and `1e-9`, but not `2e-1`."""
        length = 3 if self._peek(1).kind == "sign" else 2
        parts = self._tokens[:length]
        if len(parts) < length or parts[0].tex not in ("e", "E") or not parts[-1].text.isdigit():
            return []
        if any(part.spaced for part in parts) or (length == 3 and parts[-1].text == "1"):
            return []
        exponent = [piece for part in [self._take() for _ in parts][1:] if part.tex != "+" for piece in _at(part)]
        power = _filled("10^{#1}", exponent, name=parts[0])
        return _at(mantissa, "" if mantissa.tex == "1" else mantissa.tex + r"\times") + power

    def _parenthesised(self, group: Token) -> Tex:
        return _filled("(#1)", self._row_of(group.inner), name=group)

    def _group(self, group: Token) -> Factor:
        rows = split_at_commas(group.inner)
        if group.text != "(" and len(rows) > 1 and all(len(row) == 1 and row[0].text == group.text for row in rows):
            return _whole(self._matrix(group, [split_at_commas(row[0].inner) for row in rows]))
        inner, opener, closer = self._row_of(group.inner), group.text, group.closer
        if opener == "(" and group.inner and group.inner[0].tex == r"\bmod":
            return _whole(_filled(r"\pmod{#1}", inner[1:], name=group))
        if opener == "(" and any(token.kind == "choose" for token in group.inner):
            at = [token.kind for token in group.inner].index("choose")
            sides = self._row_of(group.inner[:at]), self._row_of(group.inner[at + 1 :])
            return _whole(_filled(r"\binom{#1}{#2}", *sides, name=group))
        if opener != "{" or len(rows) > 1 or any(token.text in ("|", ":") for token in group.inner):
            opener, closer = _BRACKETS.get(opener, opener), _BRACKETS.get(closer, closer)
        tex = [Piece(opener, group.start, group.start + 1), *inner, Piece(closer, group.end - 1, group.end)]
        return Factor(tex, inner if group.kind == "group" and inner else tex)

    def _matrix(self, group: Token, rows: list[list[list[Token]]]) -> Tex:
        cells: Tex = []
        for row in rows:
            for column, cell in enumerate(row):
                cells += (_at(group, "&" if column else r"\\") if cells else []) + self._row_of(cell)
        kind = "bmatrix" if self._doubts.other("matrix") else "pmatrix"
        return _filled(rf"\begin{{{kind}}}#1\end{{{kind}}}", cells, name=group)

    def _scripts(self, base: Token) -> Tex:
        tex: Tex = []
        while True:
            token = self._peek()
            if token.kind == "postfix" or (token.text == "factorial" and not self._operand_at(1)):
                tex += _at(self._take(), "!" if token.kind == "template" else None)
            elif token.text == "*" and not self._signed_operand_at(1) and self._peek(1).kind not in _AFTER_TIMES:
                tex += _at(self._take(), "^*")
            elif token.kind != "script":
                return tex
            elif self._take() and self._signed_operand_at(0) and not self._is_mark():
                script = self._exponent(base) if token.tex == "^" else self._index(base)
                tex += _filled(token.tex + "{#1}", script, name=token, end=self._last.end)
            else:
                # A sign or a star by itself, as in `0^+` and `A^*`.
                tex += _at(token) + (_at(self._peek(), self._take().text) if self._tokens else [])

    def _is_mark(self) -> bool:
        return self._peek().kind == "sign" and self._peek(1).spaced and not self._peek().spaced

    def _exponent(self, base: Token) -> Tex:
        sign = _at(self._take()) if self._peek().kind == "sign" else []
        first = self._peek()
        if first.kind == "function":
            return sign + self._factor().tex
        atom = _whole(_at(self._take())) if first.kind in _PLAIN and base.tex != "e" else self._atom()
        if self._peek().tex == "^" or (self._peek().tex == "_" and base.tex == "e"):
            self._depth += 1
            if self._depth > _MAX_NESTING:
                raise Untranslatable
            atom = _whole(atom.tex + self._scripts(first))
            self._depth -= 1
        elif first.text == "(" and base.tex in ("f", "g", "y") and self._peek().text == "(":
            return atom.tex
        # `e^2x` and `e^-ikx` raise all that follows, while `x^2y` does not.
        more = base.tex == "e" and first.kind != "group" and self._continues() and self._peek().kind in _PLAIN
        if more and self._peek().tex != "d" and not self._doubts.other("exponent"):
            atom = self._tight(atom, functions=False)
        return sign + atom.tex if sign else atom.bare

    def _index(self, base: Token) -> Tex:
        sign = _at(self._take()) if self._peek().kind == "sign" else []
        first = self._take()
        if first.kind in ("group", "bars"):
            group = self._group(first)
            return sign + group.tex if sign else group.bare
        if first.kind not in _PLAIN:
            return _at(first, first.text)
        tex, length = sign + _at(first), 0
        if base.kind == "big" and self._peek().tex in ("=", r"\to") and self._signed_operand_at(1):
            length = 2 + (self._peek(1).kind == "sign")
        elif base.kind != "big" and base.kind != "function" and first.kind == "letter":
            while self._peek(length).kind == "letter" and not self._peek(length).spaced:
                length += 1
            # `a_ij` has two indices, and `a_nx^n` one.
            if length and (self._peek(length).kind == "script" and length == 1) != self._doubts.other("index"):
                length = 0
        return tex + self._row_of([self._take() for _ in range(length)])

    def _argument(self) -> Factor:
        """What a name with no brackets applies to: `sin 2x`, `sqrt x`."""
        return self._tight(self._signed(), functions=False) if self._signed_operand_at(0) else _whole([])

    def _function(self) -> Factor:
        name = self._take()
        head = _at(name)
        if name.tex == r"\log" and self._peek().text in ("2", "10") and not self._peek().spaced and self._operand_at(1):
            head += _filled("_{#1}", _at(self._take()))
        head += self._scripts(name)
        if self._peek().tex == "of":
            self._take()
        if self._peek().kind != "group":
            argument = self._argument().tex if self._operand_at() else []
            # Its argument ends at a star.
            ends = argument and self._peek().text == "*" and self._peek(1).kind in _PLAIN
            return _whole(_filled("#1(#2)", head, argument) if ends else head + argument)
        group = self._take()
        arguments = split_at_commas(group.inner)
        if name.tex == r"\log" and len(head) == 1:
            if len(arguments) == 2:
                # Wolfram has the base first, and Python last.
                base, number = arguments if group.text == "[" else arguments[::-1]
                return _whole(
                    _filled(r"\log_{#1}(#2)", self._row_of(base), self._row_of(number), name=name, end=group.end)
                )
            if name.text != "log" and self._doubts.other("log"):
                head = _at(name, r"\ln")
        if name.tex == r"\exp" and len(head) == 1 and self._peek().kind != "script" and not self._doubts.other("exp"):
            return _whole(_filled("e^{#1}", self._row_of(group.inner), name=name, end=group.end))
        if self._peek().tex == "^" and self._peek(1).kind == "number" and len(head) == 1:
            if not self._doubts.other("power"):
                return _whole(head + self._scripts(name) + self._parenthesised(group))
            return _whole(_filled("(#1)", head + self._parenthesised(group)))
        return _whole(head + self._parenthesised(group))

    def _template(self, name: Token) -> Tex:
        template, count = name.tex, len(_SLOT.findall(name.tex))
        if name.text == r"\sqrt" and self._peek().text == "[":
            template, count = r"\sqrt[#1]{#2}", 2
        if self._peek().kind == "group":
            parts = split_at_commas(self._take().inner)
            if len(parts) == 1 and count == 2 and self._peek().kind == "group":
                # AsciiMath's `frac(a)(b)` and `root(3)(x)`.
                parts = [*parts, self._take().inner][:: -1 if name.text == "root" else 1]
        elif count == 1 and self._operand_at():
            argument = self._atom() if self._peek().kind in _PLAIN and not self._peek().spaced else self._argument()
            return _filled(template, argument.bare, name=name)
        else:
            parts = []
        if len(parts) != count:
            if name.text[0] == "\\":
                raise Untranslatable
            listed = [self._parenthesised(self._last)] if parts else [[]]
            return _filled(rf"\operatorname{{{name.text}}}#1", *listed, name=name)
        if template.startswith(("#1^", "#1!")) and len(parts[0]) > 1:
            template = "(#1)" + template[2:]
        return _filled(template, *map(self._row_of, parts), name=name, end=self._last.end)

    def _body_end(self) -> int:
        ends = ("relation", "comma", "close")
        return next((at for at, token in enumerate(self._tokens) if token.kind in ends), len(self._tokens))

    def _call(self) -> list[list[Token]]:
        """The arguments, if what follows is a call such as `integrate(f, x)`. Its body is put back to be read."""
        group = self._peek()
        arguments = split_at_commas(group.inner)
        if group.kind != "group" or group.spaced or not all(arguments):
            return []
        after = self._peek(1)
        if len(arguments) == 1 and (after.kind in (*OPERANDS, "slash", "script", "times", "link") and after.tex != "d"):
            return []
        is_sum = any(token.kind == "sign" for token in arguments[0][1:])
        self._tokens[:1] = [replace(group, text="(", closer=")", inner=arguments[0])] if is_sum else arguments[0]
        return arguments

    def _big_operator(self) -> Tex:
        name = self._take()
        is_limit, scripts = "lim" in name.tex, self._scripts(name)
        head = self._peek()
        if not scripts and head.kind == "group" and len(head.inner) > 2 and head.inner[1].tex in ("=", r"\to"):
            # `lim(x->0)` and `sum(k=1 to n)`.
            self._tokens[:1] = [Token("link", "from", "", head.start, head.start), *head.inner]
            self._tokens.insert(len(head.inner) + 1, Token("link", "of", "", head.end, head.end))
        before = len(self._tokens)
        arguments = [] if scripts else self._call()
        limits = bounds.from_arguments(arguments[1:]) if arguments[1:] else bounds.Bounds()
        if not scripts and not arguments[1:]:
            limits = bounds.take_worded(self._tokens, 0, is_limit)
        variable = limits.variable or bounds.take_variable(self._tokens, 0)
        end = len(self._tokens) - before + 1 if arguments[1:] else self._body_end()
        if self._is_only_described(name, end) and not limits.lower:
            return []
        # Whoever leaves a bound out means any bound.
        is_open = end > 0 and not scripts and not (limits.lower and (limits.upper or is_limit))
        if is_open and self._doubts.other("bounds"):
            anything = [replace(name, kind="symbol", tex="?", text="?")]
            variable = variable if limits.lower or "int" in name.tex else []
            limits = replace(limits, lower=limits.lower or anything, upper=limits.upper or anything)
        if "int" in name.tex:
            self._add_differential(name, variable, end)
        lower = self._row_of(limits.lower)
        if lower and variable and "int" not in name.tex:
            lower = _filled(r"#1\to #2" if is_limit else "#1=#2", self._row_of(variable), self._one_sided(limits.lower))
        scripts += _filled("_{#1}", lower) if lower else []
        scripts += _filled("^{#1}", self._row_of(limits.upper)) if limits.upper and not is_limit else []
        return _at(name) + scripts

    def _one_sided(self, point: list[Token]) -> Tex:
        """`0+` is `0^+`."""
        if len(point) > 1 and point[-1].kind == "sign" and point[-2].kind != "script":
            return self._row_of(point[:-1]) + _filled("^#1", _at(point[-1]))
        return self._row_of(point)

    def _is_only_described(self, name: Token, end: int) -> bool:
        """The "integral of" something may be written in a document's words, with only the something as math."""
        worded = self._peek().tex == "of" or name.text.lower() in ("integrate", "differentiate")
        return worded and not bounds.has_differential(self._tokens[:end]) and self._doubts.other("operator")

    def _add_differential(self, name: Token, variable: list[Token], end: int) -> None:
        body = self._tokens[:end]
        if bounds.has_differential(body):
            return
        if not variable:
            likely = bounds.likely_variable(body)
            if not likely or self._doubts.other("differential"):
                return
            variable = [replace(likely, start=name.start, end=name.end)]
        if any(token.kind == "sign" for token in body[1 + (body[0].kind == "link") :]):
            body = [Token("group", "(", "(", body[0].start, body[-1].end, True, body, ")")]
        differential = [replace(variable[0], kind="operator", tex=r"\,d"), replace(variable[0], kind="operator")]
        self._tokens[:end] = body + differential

    def _derivative_call(self, name: Token) -> Tex:
        body, *rest = split_at_commas(self._take().inner)
        wanted = bounds.from_arguments(rest) if rest else bounds.Bounds()
        order = wanted.lower
        if order and order[0].kind != "number":
            order = [replace(order[0], kind="number", tex=str(len(rest)))]
        operand = self._row_of(body)
        if any(token.kind == "sign" for token in body[1:]):
            operand = _filled("(#1)", operand)
        return self._leibniz(name, wanted.variable, body, order) + operand

    def _leibniz(self, name: Token, variable: list[Token], body: list[Token], order: list[Token]) -> Tex:
        likely = bounds.likely_variable(body)
        by = self._row_of(variable) or _at(name, likely.tex if likely else "x")
        power = _filled("^{#1}", self._row_of(order)) if order else []
        return _filled(r"\frac{d#2}{d #1#2}", by, power, name=name)

    def _derivative(self) -> Tex:
        name = self._take()
        if self._peek().kind == "group" and not self._peek().spaced:
            return self._derivative_call(name)
        variable = bounds.take_variable(self._tokens, 0)
        body = self._tokens[: self._body_end()]
        return [] if self._doubts.other("operator") else self._leibniz(name, variable, body, [])
