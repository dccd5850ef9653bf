"""A term for each subexpression that equal ones share, whatever their letters are called. It only proposes a match.

Axes of the arrays here: expression, then lane. Sorted, the lanes forget which letter had which point.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from math import floor, isfinite, log
from typing import NamedTuple

import numpy as np
from xxhash import xxh32_intdigest

from mathbridge.analyzers.tree import Node
from mathbridge.analyzers.values.equations import MAX_LETTERS, NUMERIC, SMALL, information, squares
from mathbridge.analyzers.values.expression import Expression, Lanes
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
# A small equation has rearrangements that are less small.
_LARGEST_NAMED, _NAMED_BELOW = 13, SMALL + 3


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


# What gets a term: a node, its size, and its expression or a form of one of its links. Then the kind of that link, and
# the hash of its letters if it is small. Plain tuples are quicker to make.
_Form = tuple[Node, int, Expression, str, int]


@cache
def _weights(count: int) -> Lanes:
    weights = np.sqrt(np.arange(count) + 1.37)
    return weights / weights.sum()


def _fingerprints(rows: list[Lanes], forms: list[_Form]) -> list[float]:
    """A number for each row that the order of its lanes does not change, nor any factor that its kind allows."""
    lanes = np.array(rows)
    real = (lanes * _PROJECTION).real.copy()
    if linked := [row for row, form in enumerate(forms) if form[3]]:
        sizes = np.abs(lanes[linked])
        unsigned = np.array([[forms[row][3] in "=≠"] for row in linked])
        length = np.sqrt(np.einsum("ij,ij->i", sizes, sizes))[:, None]
        real[linked] = np.where(unsigned, sizes, real[linked]) / (length + 1e-300)
    real.sort()
    fingerprints: list[float] = real.dot(_weights(real.shape[1])).tolist()
    return fingerprints


class _Rows:
    """Lanes that wait for their fingerprints, which are far quicker to take for many formulas at once."""

    def __init__(self) -> None:
        self.owners: list[_Terms] = []
        self.forms: list[_Form] = []
        self.rows: list[Lanes] = []

    def taken(self) -> Iterator[tuple["_Terms", _Form, float]]:
        return zip(self.owners, self.forms, _fingerprints(self.rows, self.forms) if self.rows else (), strict=True)


class _Terms:
    """The `values` of some forms, under one of the two conventions for the roots of negative numbers.

    The outermost forms come first, so that evaluating them finds the others' values too.
    """

    def __init__(self, forms: list[_Form], absolute: bool, narrow: _Rows, wide: _Rows) -> None:
        self.values: list[Value] = []
        self.rough = rough = Rough(absolute)
        for form in forms:
            expression = form[2]
            lanes = expression.constant
            if lanes is None and (lanes := rough.found.get(expression)) is None:
                lanes = rough.evaluate(expression)
            if not lanes.ndim:
                self._add_alone(form, lanes)
                continue
            if expression.letters.bit_count() > NARROW:
                waiting, lanes = wide, lanes[NARROW_LANES:]
            else:
                waiting, lanes = narrow, lanes if len(lanes) == NARROW_LANES else lanes[:NARROW_LANES]
            waiting.owners.append(self)
            waiting.forms.append(form)
            waiting.rows.append(lanes)

    def add(self, form: _Form, fingerprint: float, sharp: bool = False) -> None:
        if isfinite(fingerprint):
            node, size, _, kind, names = form
            position = log(abs(fingerprint) or 1e-300) / _STEP
            step = floor(position + 0.5)
            term = (step + _SALTS[kind] + (_NEGATIVE if fingerprint < 0 else 0)) & _MASK
            self.values.append(Value(node, size, term, position - step, sharp))
            if names:
                self.values.append(Value(node, size, (term + names) & _MASK, position - step, named=True))

    def add_wide(self, form: _Form, fingerprint: float) -> None:
        if fingerprint and isfinite(fingerprint):
            self.add(form, fingerprint)
            return
        # With its letters alike it is 0 or undefined. Another form may not be, as `a+b` is of `(a²-b²)/(a-b)`.
        node, size, expression, kind, _ = form
        apart = Rough(self.rough.absolute)
        if fingerprint and (limit := apart.in_the_limit(expression)) is not None:
            self.add(form, _fingerprints([limit], [form])[0])
        elif (count := expression.letters.bit_count()) <= MAX_PERMUTED:
            self._add_alone(form, apart.at_permutations(expression))
        else:
            self.values.append(Value(node, size, (_SALTS[kind] ^ _DEGENERATE) + count, 0.0, vague=True))
        self.rough.crossed |= apart.crossed

    def _add_alone(self, form: _Form, lanes: Lanes) -> None:
        _, _, expression, kind, _ = form
        if kind == "=" and not lanes.ndim and not lanes and expression.letters.bit_count() <= MAX_PERMUTED:
            lanes = Rough(self.rough.absolute).at_permutations(squares(expression))
        if lanes.ndim:
            self.add(form, _fingerprints([lanes], [form])[0])
        elif kind in ("", NUMERIC):
            self.add(form, (complex(lanes) * _PROJECTION).real, sharp=not expression.letters)


def _link_forms(reading: Reading, node: Node, relation: Expression) -> list[_Form]:
    forms = []
    for link in relation.links:
        difference, names = link.forms[0], 0
        if difference.letters and difference.size < _LARGEST_NAMED and information(difference) < _NAMED_BELOW:
            letters = sorted([name for bit, name in reading.names.items() if bit & difference.letters])
            names = xxh32_intdigest(" ".join(letters).encode())
        for form in reversed(link.forms):
            forms.append((node, relation.size, form, link.kind, names))
    return forms


def _forms(reading: Reading, asked: tuple[Node, Expression] | None = None) -> list[_Form]:
    parts = [asked] if asked else reading.parts[-MAX_PARTS:]
    if reading.whole and not parts:
        parts = [(reading.root, reading.whole)]
    forms: list[_Form] = []
    for node, expression in reversed(parts):
        is_link = expression.links and len(expression.arguments) == 2
        wanted = expression.arithmetic or asked or (node is reading.root and node.token in _ALWAYS_WHOLE)
        if wanted and not is_link and expression.letters.bit_count() <= MAX_LETTERS:
            forms.append((node, expression.size, expression, "", 0))
        if is_link or (expression.links and not asked):
            forms += _link_forms(reading, node, expression)
    return forms


def _evaluated(formulas: list[list[_Form]], absolute: bool) -> list[_Terms]:
    narrow, wide = _Rows(), _Rows()
    evaluated = [_Terms(forms, absolute, narrow, wide) for forms in formulas]
    for terms, form, fingerprint in narrow.taken():
        terms.add(form, fingerprint, not absolute)
    for terms, form, fingerprint in wide.taken():
        terms.add_wide(form, fingerprint)
    return evaluated


def _values(formulas: list[list[_Form]]) -> list[list[Value]]:
    with np.errstate(all="ignore"):
        principal = _evaluated(formulas, absolute=False)
        for terms, forms in zip(principal, formulas, strict=True):
            if terms.rough.crossed:
                terms.values += _evaluated([forms], absolute=True)[0].values
    return [terms.values for terms in principal]


def values_of(reading: Reading, asked: tuple[Node, Expression] | None = None) -> list[Value]:
    """The terms of every part of a formula, or of the one part that a query asks for."""
    return _values([_forms(reading, asked)])[0]


def stored_values_of_each(roots: Sequence[Node]) -> list[list[Value]]:
    """The values to index for some formulas. Of subexpressions that seem to be repeats, one is enough."""
    found = _values([_forms(Reading(root)) for root in roots])
    return [list({(value.term, value.size): value for value in reversed(values)}.values()) for values in found]


def stored_values(root: Node) -> list[Value]:
    return stored_values_of_each([root])[0]
