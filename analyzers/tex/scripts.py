"""Subscripts, superscripts and primes, and the labels that are set like them."""

from __future__ import annotations

import re

from mathbridge.analyzers.tex.calculator import Stretch, exponent, typed_script
from mathbridge.analyzers.tex.indices import as_indices, brackets_count
from mathbridge.analyzers.tex.parts import ENDS, OPERANDS, SCRIPTS, Part, blank, branch, leaf, script
from mathbridge.analyzers.tex.reader import Handler, Reader, each
from mathbridge.analyzers.tex.symbols import NAMES, SYMBOLS, by_command, merged

# Markdown's authors escape a second prime, as `f'\'`.
_PRIMES = re.compile(r"(?:\s*+['′’″‴\"”]|\\')*+")
_TYPED = re.compile(r" ?(?=[-+(])")
_PRIME_MARKS = ("′", "″", "‴")
_PRIME_COUNTS = {"″": 2, '"': 2, "”": 2, "‴": 3}
_UP_TO_OVER = re.compile(r"(.{0,200}?)\\over(?![a-zA-Z])", re.S)
_LABELLED = frozenset(("REL", "IMPLIES", "TURNSTILE", "SIGN", "MUL", "MEET", "JOIN", "WEDGE", "VEE", "BIG", "FUN"))
_SPELLED = {"\\sp": "^", "\\sb": "_"}
_ARROWS = by_command(
    {
        "→": "xrightarrow xlongrightarrow",
        "←": "xleftarrow xlongleftarrow",
        "↔": "xleftrightarrow",
        "↦": "xmapsto",
        "↪": "xhookrightarrow",
        "↠": "xtwoheadrightarrow",
        "⇒": "xRightarrow xLongrightarrow",
        "⇐": "xLeftarrow xLongleftarrow",
        "⇔": "xLeftrightarrow xLongleftrightarrow",
        "⇌": "xrightleftharpoons",
        "=": "xlongequal",
    }
)


def _script_tree(reader: Reader, mark: str, parts: list[Part]) -> Part | None:
    if len(parts) == 1:
        only = parts[0]
        if only.role in OPERANDS:
            return only
        if only.role == "FUN" and only.symbol not in NAMES:
            only.role, only.token = "ATOM", "TEXT"  # `x_\mathrm{eff}` is `x_\text{eff}`
        elif only.role in SCRIPTS and only.symbol == mark:
            return only.children[0]  # `x_{_0}` only sets it lower
    elif parts:
        indices = mark == "_" and len(parts) <= 4 and parts[0].token == "VAR"
        if indices and all(part.token in ("VAR", "NUM") and part.role == "LETTER" for part in parts):
            return branch("LIST", ",", parts)  # the indices of `a_{ij}` are no product: their order counts
        # A restriction `f_{|A}`, and the brackets that run across a tensor's indices, as in `∂_{[a} F_{b]}`.
        parts[0].closed |= parts[0].role in ("OPEN", "BAR", "MID")
        parts[-1].closed |= parts[-1].role == "CLOSE"
    return reader.tree(parts)


def _base_of(parts: list[Part]) -> Part | None:
    return next((part for part in parts[:-4:-1] if part.role not in SCRIPTS), None)


def _read_stretch(reader: Reader, stretch: Stretch) -> list[Part]:
    inner = reader.read_range(*stretch[:2])
    reader.position = stretch[2]
    return inner


def _split_marks(parts: list[Part], inner: list[Part], start: int) -> None:
    """A prime or a star beside an exponent or index is a script of its own: `x^{\\prime 2}` is `x'^2`."""
    if len(inner) == 2 and inner[1].symbol == "′" and inner[0].token == "VAR":
        inner.reverse()
    first = inner[0]
    if first.symbol in ("*", "†") and inner[1].token in ("VAR", "NUM"):
        count, label = 1, leaf("OP", first.symbol, first)
    elif first.symbol in _PRIME_MARKS:
        count = next((index for index, part in enumerate(inner) if part.symbol not in _PRIME_MARKS), 0)
        if not count or inner[count].role in SCRIPTS:
            return
        total = sum(_PRIME_MARKS.index(part.symbol) + 1 for part in inner[:count])
        label = _primes(total, first.start, inner[count - 1].end)
    else:
        return
    parts.append(script("^", label, start, label.end))
    parts[-1].closed = True
    del inner[:count]


def _script(reader: Reader, parts: list[Part], mark: str, start: int) -> None:
    log = reader.log
    first = len(log.tokens)
    mark = _SPELLED.get(mark, mark)
    log.token(mark, start, reader.position)
    if letter := reader.letter():
        parts.append(script(mark, letter, start, reader.position))
        return
    font = reader.font
    reader.font = "" if font == "blackboard" else font  # `\mathbb{R^n}`
    stretch = None
    if typed := _TYPED.match(reader.tex, reader.position, reader.limit):
        stretch = typed_script(reader.tex, typed.end(), reader.limit, mark, _base_of(parts))
    inner = _read_stretch(reader, stretch) if stretch else reader.argument_parts(mark, start)
    if mark == "^" and len(inner) > 1:
        _split_marks(parts, inner, start)
    label = _script_tree(reader, mark, inner)
    reader.font = font
    if label is None:
        log.rewind(first)
        return
    end = reader.position
    made = script(mark, label, start, end)
    if log.tokens[-1] == "′" and mark == "^" and set(log.tokens[first + 1 :]) == {"′"}:
        del log.tokens[first], log.spans[first]
        made.children, made.closed = [_primes(len(log.tokens) - first, label.start, label.end)], True
    elif label.children or label.closed:
        base = _base_of(parts)
        if label.token in ("TIMES", "LIST"):
            lowered = (bool(parts) and parts[-1].role == "SUB") or reader.tex.startswith(("_", "{}_"), end)
            lowered |= f"_{{{reader.tex[label.start : label.end]}}}" in reader.tex[max(0, start - 200) : end + 200]
            as_indices(label, mark, base, lowered)
        if label.closed and log.tokens[-1] == ")" and brackets_count(label, mark, base, reader.peek() == "("):
            made.children = [Part("ATOM", "FENCE", "()", label.left, label.right, [label])]
    parts.append(made)


def _stars(reader: Reader, parts: list[Part], stars: str, start: int) -> None:
    """`x**2` is a power. With no base or no exponent, as in `V^{**}`, these are two stars."""
    based = bool(parts) and (parts[-1].role in ENDS or parts[-1].role in ("BAR", "RBAR", "FUN"))
    stretch = exponent(reader.tex, reader.position, reader.limit) if based else None
    if stretch is None:
        for at in (start, start + 1):
            reader.emit(parts, SYMBOLS["*"], at, at + 1)
        return
    reader.log.token("^", start, reader.position)
    label = reader.tree(_read_stretch(reader, stretch)) or blank(reader.position)
    parts.append(script("^", label, start, reader.position))


def _primes(count: int, start: int, end: int) -> Part:
    return Part("ATOM", "OP", "′″‴⁗"[count - 1] if count <= 4 else "′" * count, start, end)


def _prime(reader: Reader, parts: list[Part], mark: str, start: int) -> None:
    more = reader.accept(_PRIMES)
    written = mark + (more[0].replace("\\", "") if more else "")
    count = sum(_PRIME_COUNTS.get(char, 1) for char in written if not char.isspace())
    end = reader.position
    for _ in range(count):
        reader.log.token("′", start, end)
    label = _primes(count, start, end)
    if parts and (parts[-1].role in ENDS or parts[-1].role in ("FUN", "BIG", "BAR", "RBAR", "REL", "MEET", "JOIN")):
        label = script("^", label, start, end)
        label.closed = True
    parts.append(label)


def _degree(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    parts += reader.read_instead("^\\circ", start, reader.position)


def _label(reader: Reader, mark: str, inner: list[Part]) -> list[Part]:
    """A script that was not written as one, and so may stand beside one that was."""
    label = reader.tree(inner)
    if label is None:
        return []
    made = script(mark, label, label.left, label.right)
    made.closed = True
    return [made]


def _base(reader: Reader, command: str, start: int) -> list[Part]:
    """What labels are set on: an operator with its own scripts, or else a single operand."""
    inner = reader.argument_parts(command, start)
    if not (inner and inner[0].role in _LABELLED and all(part.role in SCRIPTS for part in inner[1:])):
        node = reader.tree(inner) or blank(reader.position)
        node.role = "LETTER" if node.role == "LETTER" else "ATOM"
        inner = [node]
    inner[0].left, inner[-1].right = start, reader.position
    return inner


def _scripts_only(reader: Reader, inner: list[Part]) -> list[Part]:
    return inner if all(part.role in SCRIPTS for part in inner) else _label(reader, "^", inner)


def _stack(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    if command == "\\buildrel" and (above := reader.accept(_UP_TO_OVER)):
        inner = reader.read_range(*above.span(1))
    else:
        inner = reader.argument_parts(command, start)
    labels = _label(reader, "_" if command == "\\underset" else "^", inner)
    base = _base(reader, command, start)
    if base[0].role == "LETTER" and command != "\\underset" and [part.symbol for part in inner] == ["→"]:
        parts.append(Part("LETTER", "ACCENT", "→", start, reader.position, base))
        return
    parts += (*base, *labels)
    parts[-1].right = reader.position


def _arrow(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    arrow = reader.emit(parts, SYMBOLS[_ARROWS[command]], start, reader.position)
    if option := reader.option():
        parts += _label(reader, "_", reader.read_range(*option))
    parts += _label(reader, "^", reader.argument_parts(command, start))
    arrow.right = parts[-1].right = reader.position


def _side_scripts(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    if command == "\\prescript":
        before = [each for mark in "^_" for each in _label(reader, mark, reader.argument_parts(command, start))]
        after = []
    else:
        before, after = reader.argument_parts(command, start), reader.argument_parts(command, start)
    before, after = _scripts_only(reader, before), _scripts_only(reader, after)
    for part in before:
        part.role, part.token = "PRE" + part.role.removeprefix("PRE"), "PRE" + part.token.removeprefix("PRE")
    parts += (*_base(reader, command, start), *before, *after)
    parts[-1].right = reader.position


COMMANDS: dict[str, Handler] = merged(
    dict.fromkeys(("^", "_", *_SPELLED), _script),
    dict.fromkeys("'′’″‴\"”", _prime),
    dict.fromkeys(("°", "º", "\\degree", "\\textdegree"), _degree),
    {"**": _stars},
    dict.fromkeys(_ARROWS, _arrow),
    each(_stack, "overset underset stackrel cancelto accentset buildrel"),
    each(_side_scripts, "sideset prescript"),
)
