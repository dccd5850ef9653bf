"""A term for each subexpression that equal ones share, whatever their letters are called. It only proposes a match.

Axes of the arrays here: expression, then lane. Sorted, the lanes forget which letter had which point.
"""

from functools import cache
from math import floor, isfinite, log
from typing import NamedTuple

import numpy as np
from xxhash import xxh32_intdigest

from mathbridge.analyzers.tree import Node
from mathbridge.analyzers.values.equations import MAX_LETTERS, NUMERIC, SMALL, information, squares
from mathbridge.analyzers.values.expression import Expression, Lanes, each_letter
from mathbridge.analyzers.values.reading import Reading
from mathbridge.analyzers.values.rough import MAX_PERMUTED, NARROW, NARROW_LANES, Rough

MAX_PARTS = 5_000
_PROJECTION = 0.9131 - 0.4177j
# A term is the logarithm of a fingerprint in steps of this size. A query also asks for the next one if it is this
# many steps away or less, so that another form's rounding, or another machine's, loses nothing.
_STEP, _MARGIN = 1e-7, 0.3
_SALTS = {kind: xxh32_intdigest(kind.encode()) for kind in ("", "=", "≠", "<", "≤", NUMERIC)}
_NEGATIVE, _DEGENERATE = 0x9E3779B9, 0x55555555
_MASK = 0xFFFFFFFF
# Whole formulas of these kinds have a term even with no arithmetic, for the sake of a query like `f(2x-x)`.
_ALWAYS_WHOLE = frozenset(("VAR", "NUM", "CONST", "ADD", "APPLY", "HANGER", "FENCE", "ACCENT"))
_LARGEST_NAMED = 16


class Value(NamedTuple):
    """A subexpression's term, and how far from the middle of its step it is. A relation has several.

    `sharp` says that one with the same term and the same symbols is all but sure to be equal. `named` marks the
    term of a small equation together with its letters. A `vague` term tells only how many letters there are.
    """

    node: Node
    size: int
    term: int
    offset: float
    sharp: bool = False
    named: bool = False
    vague: bool = False

    @property
    def nearby_terms(self) -> set[int]:
        return {(self.term + round(self.offset + shift)) & _MASK for shift in (-_MARGIN, _MARGIN)}


class _Form(NamedTuple):
    """What gets a term: an expression, or a form of a link of this `kind`. `names` hashes a small one's letters."""

    node: Node
    size: int
    expression: Expression
    kind: str = ""
    names: int = 0


@cache
def _weights(count: int) -> Lanes:
    weights = np.sqrt(np.arange(count) + 1.37)
    return weights / weights.sum()


def _fingerprints(rows: list[Lanes], forms: list[_Form]) -> list[float]:
    """A number for each row that the order of its lanes does not change, nor any factor that its kind allows."""
    real = (np.array(rows) * _PROJECTION).real
    scales = []
    for row, form in enumerate(forms):
        if form.kind:
            sizes = np.abs(rows[row])
            scales.append((row, sizes.dot(sizes) ** 0.5))
            if form.kind in "=≠":
                real[row] = sizes
    real.sort()
    fingerprints: list[float] = real.dot(_weights(real.shape[1])).tolist()
    for row, scale in scales:
        fingerprints[row] /= float(scale) or 1.0
    return fingerprints


class _Terms:
    """The `values` of some forms, under one of the two conventions for the roots of negative numbers.

    The outermost forms come first, so that evaluating them finds the others' values too.
    """

    def __init__(self, forms: list[_Form], absolute: bool) -> None:
        self.values: list[Value] = []
        self.rough = rough = Rough(absolute)
        narrow: list[_Form] = []
        wide: list[_Form] = []
        for form in forms:
            lanes = form.expression.constant
            if lanes is None and (lanes := rough.found.get(form.expression)) is None:
                lanes = rough.evaluate(form.expression)
            if not lanes.ndim:
                self._add_alone(form, lanes)
            else:
                (narrow if form.expression.letters.bit_count() <= NARROW else wide).append(form)
        if narrow:
            rows = [rough.found[form.expression][:NARROW_LANES] for form in narrow]
            for form, fingerprint in zip(narrow, _fingerprints(rows, narrow), strict=True):
                self._add(form, fingerprint, sharp=not absolute)
        if wide:
            self._add_wide(wide)

    def _add(self, form: _Form, fingerprint: float, sharp: bool = False) -> None:
        if isfinite(fingerprint):
            position = log(abs(fingerprint) or 1e-300) / _STEP
            step = floor(position + 0.5)
            term = (step + _SALTS[form.kind] + _NEGATIVE * (fingerprint < 0)) & _MASK
            self.values.append(Value(form.node, form.size, term, position - step, sharp))
            if form.names:
                self.values.append(
                    Value(form.node, form.size, (term + form.names) & _MASK, position - step, False, True)
                )

    def _add_wide(self, forms: list[_Form]) -> None:
        rows = [self.rough.found[form.expression][NARROW_LANES:] for form in forms]
        for form, fingerprint in zip(forms, _fingerprints(rows, forms), strict=True):
            if fingerprint and isfinite(fingerprint):
                self._add(form, fingerprint)
                continue
            # With its letters alike it is 0 or undefined. Another form may not be, as `a+b` is of `(a²-b²)/(a-b)`.
            apart = Rough(self.rough.absolute)
            if fingerprint and (limit := apart.in_the_limit(form.expression)) is not None:
                self._add(form, _fingerprints([limit], [form])[0])
            elif (count := form.expression.letters.bit_count()) <= MAX_PERMUTED:
                self._add_alone(form, apart.at_permutations(form.expression))
            else:
                term = (_SALTS[form.kind] ^ _DEGENERATE) + count
                self.values.append(Value(form.node, form.size, term, 0.0, vague=True))
            self.rough.crossed |= apart.crossed

    def _add_alone(self, form: _Form, lanes: Lanes) -> None:
        if form.kind == "=" and not lanes.ndim and not lanes:
            identity = Rough(self.rough.absolute)
            if form.expression.letters.bit_count() <= MAX_PERMUTED:
                lanes = identity.at_permutations(squares(form.expression))
        if lanes.ndim:
            self._add(form, _fingerprints([lanes], [form])[0])
        elif form.kind in ("", NUMERIC):
            self._add(form, (complex(lanes) * _PROJECTION).real, sharp=not form.expression.letters)


def _link_forms(reading: Reading, node: Node, relation: Expression) -> list[_Form]:
    forms = []
    for link in relation.links:
        difference, names = link.forms[0], 0
        # A small equation has rearrangements that are less small.
        if difference.letters and difference.size < _LARGEST_NAMED and information(difference) < 2 * SMALL:
            letters = sorted(map(reading.names.__getitem__, each_letter(difference.letters)))
            names = xxh32_intdigest(" ".join(letters).encode())
        for form in reversed(link.forms):
            forms.append(_Form(node, relation.size, form, link.kind, names))
    return forms


def values_of(reading: Reading, asked: tuple[Node, Expression] | None = None) -> list[Value]:
    """The terms of every part of a formula, or of the one part that a query asks for."""
    parts = [asked] if asked else reading.parts[-MAX_PARTS:]
    if reading.whole and not parts:
        parts = [(reading.root, reading.whole)]
    forms: list[_Form] = []
    for node, expression in reversed(parts):
        is_link = expression.links and len(expression.arguments) == 2
        wanted = expression.arithmetic or asked or (node is reading.root and node.token in _ALWAYS_WHOLE)
        if wanted and not is_link and expression.letters.bit_count() <= MAX_LETTERS:
            forms.append(_Form(node, expression.size, expression))
        if is_link or (expression.links and not asked):
            forms += _link_forms(reading, node, expression)
    if not forms:
        return []
    with np.errstate(all="ignore"):
        principal = _Terms(forms, absolute=False)
        return principal.values + _Terms(forms, absolute=True).values if principal.rough.crossed else principal.values


def stored_values(root: Node) -> list[Value]:
    """The values to index for a formula. Of subexpressions that seem to be repeats, one is enough."""
    values = values_of(Reading(root))
    return list({(value.term, value.size): value for value in reversed(values)}.values()) if len(values) > 1 else values
