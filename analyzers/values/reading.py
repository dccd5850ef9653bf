"""From a tree to expressions: arithmetic where the notation has some, and made-up functions elsewhere."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from mathbridge.analyzers.tree import Node
from mathbridge.analyzers.values import building
from mathbridge.analyzers.values.building import KNOWN_FUNCTIONS, NoValue, divide, function, made_up, multiply, power
from mathbridge.analyzers.values.equations import links
from mathbridge.analyzers.values.expression import LINEAR, MINUS, MINUS_PLUS, PLUS, PLUS_MINUS, Expression
from mathbridge.analyzers.values.letters import is_euler, is_imaginary

MAX_OPERANDS = 1_000
MAX_SIZE = 10_000

_SIGNS = {"+": PLUS, "-": MINUS, "±": PLUS_MINUS, "∓": MINUS_PLUS}
_LAST_PLAIN_LETTER, _PLAIN_TOO = "\u03ff", "ℓ"
_NUMERIC_CONSTANTS = {"π": building.PI, "ħ": building.symbol("ħ", number=True)}
_DEGREE = building.constant(np.pi / 180)
# A superscript of these is an index.
_UPPER_INDICES = frozenset("μν")
_INCREMENTS = frozenset("Δδ")
_OPERATORS = frozenset(("OP", "FUN", "BIGOP", "DOTS"))
_LINEAR_OPERATORS = frozenset(("∑", "∫", "∬", "∭", "∮", "∯", "lim"))
_BINDING = frozenset(("=", "∈", "→", "∣"))
_NUMERIC_FENCES = frozenset(("⌊⌋", "⌈⌉", "⟨⟩", "[]"))
# Of the nodes with no arithmetic of their own, those that stand for a number.
_NUMERIC = frozenset(("FACT", "BINOM", "ROOT", "SUM", "INTEGRAL", "LIMIT", "MOD", "DIFF", "DOTPROD"))
_EVERY_LETTER = -1


def _base(node: Node) -> Node:
    return node.children[0] if node.token == "HANGER" else node


def _is_operator(node: Node) -> bool:
    base = _base(node)
    return base.token in _OPERATORS or (base.token == "CONST" and base.symbol in "∂∇")


def _is_sandwich(factors: Sequence[Node]) -> bool:
    """Whether one capital stands on both sides of another, as in `D^{1/2}SD^{1/2}`. Numbers would be collected."""
    plain = [factor for factor in factors if factor.token != "HANGER" or factor.children[1].token == "SUPSCRIPT"]
    letters = [base.symbol for base in map(_base, plain) if base.token == "VAR" and base.symbol.isupper()]
    return len([letter for letter, _ in groupby(letters)]) > len(set(letters))


class Reading:
    """`parts` has each operator's node that has a value with its expression, inner ones first, and the numerals that
    have other forms. `whole` is the root's expression, and `names` the letter of each bit."""

    def __init__(self, root: Node) -> None:
        self.root = root
        self.parts: list[tuple[Node, Expression]] = []
        self._letters: dict[str, Expression] = {}
        self._in_script = False
        # The letters that stand for a variable by themselves, and `e` and `i` once they are decided.
        self._plain: dict[str, Expression] = {}
        try:
            self.whole: Expression | None = self._each((root,))[0]
        except NoValue:
            self.whole = None

    @property
    def names(self) -> dict[int, str]:
        return {letter.letters: name for name, letter in self._letters.items()}

    def _each(self, nodes: Sequence[Node]) -> list[Expression]:
        """One that has no value leaves its parent none, but its siblings are still read."""
        read = []
        for node in nodes:
            try:
                if not node.children:
                    read.append((node.token == "VAR" and self._plain.get(node.symbol)) or self._leaf(node))
                    continue
                expression = _READERS.get(node.token, Reading._unknown)(self, node)
            except NoValue:
                continue
            if expression.size <= MAX_SIZE:
                self.parts.append((node, expression))
                read.append(expression)
        if not len(nodes) == len(read) <= MAX_OPERANDS:
            raise NoValue
        return read

    def _read(self, node: Node) -> Expression:
        return self._each((node,))[0]

    def _leaf(self, node: Node) -> Expression:
        token, symbol = node.token, node.symbol
        if token == "VAR":
            if symbol in self._plain:
                return self._plain[symbol]
            if symbol == "e" and is_euler(self.root):
                meant = building.EULER
            elif symbol == "i" and is_imaginary(self.root):
                meant = building.IMAGINARY
            else:
                meant = self._letter(symbol)
            self._plain[symbol] = meant
            return meant
        if token == "NUM":
            numeral = building.numeral(symbol)
            if numeral.arithmetic:
                self.parts.append((node, numeral))
            return numeral
        if token == "WILD":
            raise NoValue
        return _NUMERIC_CONSTANTS.get(symbol) or building.symbol(f"{token} {symbol}", token == "TEXT" and symbol != "")

    def _letter(self, symbol: str) -> Expression:
        """A letter in another font is a vector, a matrix or a set."""
        if symbol not in self._letters:
            plain = symbol[:1] <= _LAST_PLAIN_LETTER or symbol == _PLAIN_TOO
            self._letters[symbol] = building.letter(len(self._letters), plain)
        return self._letters[symbol]

    def _unknown(self, node: Node) -> Expression:
        name = f"{node.token} {node.symbol}"
        return made_up(name, self._each(node.children), node.token in _NUMERIC, node.ordered)

    def _sum(self, node: Node) -> Expression:
        terms, signs = [], []
        for child in node.children:
            is_signed = child.token == "SIGN"
            terms.append(term := child.children[0] if is_signed else child)
            signs.append(0 if term.token == "DOTS" else _SIGNS.get(child.symbol, 0) if is_signed else PLUS)
        if 0 in signs or node.ordered:
            # The terms that dots leave out depend on those that are written, so those may not be combined.
            return made_up("…", self._each(node.children), ordered=node.ordered)
        return building.add(self._each(terms), tuple(signs))

    def _product(self, node: Node) -> Expression:
        children = node.children
        factors = self._each(children)
        if node.ordered or (len(children) > 2 and _is_sandwich(children)):
            scalars = [factor for factor in factors if factor.constant is not None and factor.number]
            others = [factor for factor in factors if factor not in scalars]
            return multiply([*scalars, building.in_order(others)] if others else scalars)
        if len(children) == 2 and children[1].symbol == "1" and children[0].token == "VAR":
            # `x1` is a name.
            return made_up("_", factors)
        if (product := multiply(factors)).number:
            return product
        for position in range(len(children) - 1, -1, -1):
            child = children[position]
            if not factors[position].number and _is_operator(child):
                # An operator acts on all that follows it, and dots depend on all around them.
                start = 0 if child.token == "DOTS" else position
                factors[start:] = [made_up("operator", factors[start:], number=child.token == "DOTS")]
                if not start:
                    break
        return multiply(factors)

    def _fraction(self, node: Node) -> Expression:
        if len(node.children) != 2 or node.symbol != "/":
            return self._unknown(node)
        return divide(*self._each(node.children))

    def _root(self, node: Node) -> Expression:
        radicand, *degree = self._each(node.children)
        return power(radicand, divide(building.ONE, degree[0]) if degree else building.HALF)

    def _binomial(self, node: Node) -> Expression:
        return building.binomial(*self._each(node.children)) if len(node.children) == 2 else self._unknown(node)

    def _factorial(self, node: Node) -> Expression:
        return building.factorial(self._read(node.children[0])) if node.symbol == "!" else self._unknown(node)

    def _fence(self, node: Node) -> Expression:
        inside = self._each(node.children)
        if len(inside) == 1 and node.symbol in ("||", "‖‖"):
            # Bars around a matrix or a set are its determinant or its size, out of which no factor comes.
            if node.symbol == "‖‖" or inside[0].number:
                return function("abs" if node.symbol == "||" else "norm", inside[0])
            return made_up("||", inside)
        return made_up(node.symbol, inside, node.symbol in _NUMERIC_FENCES)

    def _accent(self, node: Node) -> Expression:
        inside = self._each(node.children)
        return made_up(f"accent {node.symbol}", inside, node.symbol != "→" and inside[0].number)

    def _scripted(self, node: Node) -> Expression:
        base, *scripts = node.children
        if len(scripts) == 1 and base.token == "VAR" and not (label := scripts[0].children[0]).children:
            # Half of all scripts are like these two, which the general case below would read the same way.
            if scripts[0].token == "SUBSCRIPT":
                index, letter = self._leaf(label), self._letter(base.symbol)
                return made_up("_", (letter, index), letter.number)
            if scripts[0].token == "SUPSCRIPT" and label.symbol == "2":
                return power(self._leaf(base), building.TWO)
        # With a subscript, `e` and `i` are letters like any other.
        indexed = base.token == "VAR" and (scripts[0].token != "SUPSCRIPT" or len(scripts) > 1)
        outer, self._in_script = self._in_script, True
        try:
            values = self._each([script.children[0] for script in scripts])
        finally:
            self._in_script = outer
            value = self._letter(base.symbol) if indexed else self._read(base)
        exponent = None
        for script, above in zip(scripts, values, strict=True):
            if script.token == "SUBSCRIPT":
                value = made_up("_", (value, above), value.number)
            elif script.token == "SUPSCRIPT" and exponent is None:
                exponent = script.children[0], above
            else:
                value = made_up(script.token, (value, above), value.number)
        if exponent is None:
            return value
        if exponent[0].symbol in ("0", "1") and base.token == "VAR" and (indexed or not "a" <= base.symbol <= "z"):
            # `S^1`, `γ^0` and `x_i^1` are names.
            return made_up("^", (value, exponent[1]), value.number)
        return self._raised(value, *exponent)

    @staticmethod
    def _raised(base: Expression, written: Node, exponent: Expression) -> Expression:
        if exponent.number and written.symbol not in _UPPER_INDICES:
            return power(base, exponent)
        if written.symbol == "∘" and base.constant is not None:
            return multiply([base, _DEGREE])
        if base is building.EULER or (base.constant is not None and exponent.number):
            return power(base, exponent)
        return made_up("^", (base, exponent), base.number and written.symbol not in ("⊤", "†"))

    def _application(self, node: Node) -> Expression:
        if len(node.children) != 2:
            return self._unknown(node)
        head, argument = node.children
        name = _base(head)
        if head.token == "VAR" and head.symbol == "Γ" and argument.token != "LIST":
            return function("gamma", self._read(argument))
        if head.token == "VAR" and head.symbol in _INCREMENTS:
            return made_up(head.symbol, (self._read(argument),))
        if name.token == "FUN" and name.symbol in KNOWN_FUNCTIONS:
            return self._known_function(name.symbol, head.children[1:], argument)
        if head.token == "HANGER" and head.children[-1].token == "SUPSCRIPT":
            # `f^2` and `f^{-1}` may be composed, so they are no powers.
            values = self._each([name, *(script.children[0] for script in head.children[1:]), argument])
            return made_up(" ".join(script.token for script in head.children[1:]), values)
        return made_up("()", self._each(node.children))

    def _known_function(self, name: str, scripts: Sequence[Node], argument: Node) -> Expression:
        *values, inside = self._each([*(script.children[0] for script in scripts), argument])
        value = function(name, inside)
        for script, above in zip(scripts, values, strict=True):
            if script.token == "SUBSCRIPT" and name == "log":
                value = divide(value, function(name, above))
            elif script.token == "SUPSCRIPT" and above.constant == -1 and f"arc{name}" in KNOWN_FUNCTIONS:
                value = function(f"arc{name}", inside)
            elif script.token == "SUPSCRIPT" and above.number:
                value = power(value, above)
            else:
                value = made_up(f"{name} {script.token}", (inside, above))
        return value

    def _big_operator(self, node: Node) -> Expression:
        """A sum, an integral or a limit: its head, its body, and any differentials."""
        if len(node.children) < 2 or _base(node.children[0]).symbol not in _LINEAR_OPERATORS:
            return self._unknown(node)
        head, body, *differentials = self._each(node.children)
        if node.token == "INTEGRAL":
            bound = Expression(LINEAR, differentials).letters
        else:
            bound = self._bound_by(node.children[0])
        # In `∫ f dx` any letter may depend on x.
        return _linear(made_up("operator", (head, *differentials)) if differentials else head, body, bound)

    def _bound_by(self, head: Node) -> int:
        bound = 0
        for script in head.children[1:]:
            if script.token == "SUBSCRIPT":
                below = script.children[0]
                named = below.children[0] if below.children and below.symbol in _BINDING else below
                for leaf in named.walk():
                    if leaf.token == "VAR" and leaf.symbol in self._letters:
                        bound |= self._letters[leaf.symbol].letters
        return bound

    def _derivative(self, node: Node) -> Expression:
        """It is linear in its last operand, any letter of which may be a function of the variable."""
        if len(node.children) < (3 if node.token == "DERIV" else 2):
            return self._unknown(node)
        *head, body = self._each(node.children)
        made = _linear(made_up(node.token, head), body, _EVERY_LETTER)
        made.number &= node.token == "DERIV"
        return made

    def _relation(self, node: Node) -> Expression:
        sides = self._each(node.children)
        made = made_up(node.symbol, sides, number=False, ordered=node.ordered)
        if not self._in_script and made.size <= MAX_SIZE:
            made.links = links(node.symbol, sides)
        return made


def _linear(operator: Expression, body: Expression, bound: int) -> Expression:
    made = Expression(LINEAR, (operator, body), bound if bound & body.letters else _EVERY_LETTER)
    made.size += body.size
    made.number = body.number
    return made


_READERS: dict[str, Callable[[Reading, Node], Expression]] = {
    "ADD": Reading._sum,
    "TIMES": Reading._product,
    "FRAC": Reading._fraction,
    "ROOT": Reading._root,
    "BINOM": Reading._binomial,
    "FACT": Reading._factorial,
    "FENCE": Reading._fence,
    "ACCENT": Reading._accent,
    "HANGER": Reading._scripted,
    "APPLY": Reading._application,
    "GTLS": Reading._relation,
    **dict.fromkeys(("SUM", "INTEGRAL", "LIMIT"), Reading._big_operator),
    **dict.fromkeys(("DERIV", "GRAD", "DIV", "CURL"), Reading._derivative),
}
