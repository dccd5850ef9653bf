"""Environments, rows and cells, and `\\left` … `\\right`."""

from __future__ import annotations

import re

from mathbridge.analyzers.tex import diagrams
from mathbridge.analyzers.tex.brackets import BARS, enclose
from mathbridge.analyzers.tex.lexer import SINGLE
from mathbridge.analyzers.tex.parts import Part
from mathbridge.analyzers.tex.passes import LAYOUT, build
from mathbridge.analyzers.tex.reader import Handler, Reader
from mathbridge.analyzers.tex.rows import is_aligned, matrix
from mathbridge.analyzers.tex.symbols import SYMBOLS, merged

# Each grid, and the brackets it draws.
_GRIDS = {
    name: brackets
    for names, brackets in (
        ("matrix smallmatrix array tabular", ("", "")),
        ("pmatrix psmallmatrix bordermatrix", ("(", ")")),
        ("bmatrix bsmallmatrix", ("[", "]")),
        ("Bmatrix", ("{", "}")),
        ("vmatrix", ("|", "|")),
        ("Vmatrix", ("‖", "‖")),
        ("cases dcases", ("{", "")),
        ("rcases drcases", ("", "}")),
    )
    for name in names.split()
}
_BLOCKS = """align aligned alignat alignedat xalignat xxalignat flalign gather gathered multline multlined equation
    equations subequations eqnarray split subarray math displaymath dmath IEEEeqnarray center xy CD tikzcd"""
ENVIRONMENTS = frozenset((*_GRIDS, *_BLOCKS.split()))
_WITH_COLUMNS = re.compile(r"(?:sub|IEEEeqn)?array|tabular|.*align(?:ed)?at")
_POSITION = re.compile(r"\s*\[[tbclr]?\]")
_ROW_SPACE = re.compile(r"\*?(?:\s*\[\s*-?[0-9.]+\s*[a-z]{2}\s*\])?")
_ANGLES = {"<": "⟨", ">": "⟩"}


def _grid(reader: Reader, parts: list[Part], inner: list[Part], name: str, start: int) -> None:
    left, right = _GRIDS[name]
    aligned = left in ("", "{") and is_aligned(inner)
    node = reader.tree(inner) if aligned else matrix(inner, reader.tree)
    end = reader.position
    if node and node.token in ("MATRIX", "LINES"):
        node.start, node.end = start, end
    if left or right:
        parts += enclose(Part("OPEN", "", left, start, start), node, Part("CLOSE", "", right, end, end), reader.log)
    elif node:
        node.role, node.left, node.right = "ATOM", start, end
        parts.append(node)


def _begin(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    name = reader.name().rstrip("*")
    opened = reader.position
    if name == "tikzcd":
        reader.option()
    reader.accept(_POSITION)
    if _WITH_COLUMNS.fullmatch(name) and reader.peek() == "{":
        reader.verbatim()
    left, right = _GRIDS.get(name, ("", ""))
    if left:
        reader.log.token(left, start, opened)
    inner = diagrams.read_diagram(reader, name, "\\end") if name in ("CD", "tikzcd") else reader.read("\\end")
    closing = reader.position
    if reader.expect("\\end", start, opened) and (ended := reader.name().rstrip("*")) != name:
        reader.log.repair("unbalanced", f"\\begin{{{name}}} is closed by \\end{{{ended}}}", closing, reader.position)
    if right:
        reader.log.token(right, closing, reader.position)
    if name in _GRIDS:
        _grid(reader, parts, inner, name, start)
        return
    if name not in ENVIRONMENTS:
        reader.log.repair("unknown", f"unknown environment {name}", start, opened)
    reader.group(parts, inner, start)
    if parts and parts[-1].token in ("LINES", "MATRIX") and parts[-1].left == start:
        parts[-1].start, parts[-1].end = start, reader.position


def _stray_end(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    name = reader.name()
    reader.log.repair("unbalanced", f"\\end{{{name}}} has no \\begin", start, reader.position)


def _plain_grid(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    _grid(reader, parts, reader.argument_parts(command, start), command[1:], start)


def _row(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.accept(_ROW_SPACE)
    parts.append(Part("ROW", "", "", start, reader.position))


def _cell(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    parts.append(Part("CELL", "", "", start, reader.position))


def _multicolumn(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.verbatim()
    reader.verbatim()
    reader.group(parts, reader.argument_parts(command, start), start)


def _delimiter(reader: Reader, command: str, start: int) -> Part:
    """The bracket after `\\left` or `\\right`. That of `\\left.` has no symbol."""
    text = reader.peek()
    if text == "&" and reader.tex.startswith(("&lt;", "&gt;"), at := reader.tex.index("&", reader.position)):
        text, reader.position = "<" if reader.tex[at + 1] == "l" else ">", min(at + 4, reader.limit)
    elif text in SYMBOLS and SYMBOLS[text][0] not in ("LETTER", "FUN", "BIG"):
        reader.accept(SINGLE)
    else:
        reader.log.repair("missing", f"{command} lacks a bracket", start, reader.position)
        text = "."
    role, _, symbol = SYMBOLS[text]
    symbol = "" if symbol == "." else _ANGLES.get(symbol, symbol)
    if symbol:
        reader.log.token(symbol, start, reader.position)
    opens = command == "\\left" or command.endswith("l")
    role = ("LBAR" if opens else "RBAR") if role in BARS else "OPEN" if opens else "CLOSE"
    return Part(role, "REL" if role in BARS else "FENCE", symbol, start, reader.position)


def _left(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    opener = _delimiter(reader, command, start)
    inner = reader.read("\\right")
    closing = reader.position
    if reader.expect("\\right", start, opener.end):
        closer = _delimiter(reader, "\\right", closing)
    else:
        closer = Part("CLOSE", "FENCE", "", closing, closing)
    pair = opener.symbol + closer.symbol
    one_sided = not (opener.symbol and closer.symbol)
    alone = len(inner) == 1 and inner[0].token in ("MATRIX", "LINES")
    evaluated = closer.symbol == pair == "|" and reader.peek() in ("_", "^", "")
    angles = [part.symbol for part in inner if part.symbol in ("⟨", "⟩")]
    dirac = pair in ("⟨|", "|⟩") or (pair == "||" and angles[:1] == ["⟩"] and angles[-1] == "⟨")
    if pair and not dirac and (alone or evaluated or not one_sided):
        parts += enclose(opener, build(inner, reader.log, opener.symbol), closer, reader.log)
        return
    # A bra, a ket, or half of a pair that is split over rows: the pairing pass finds the mate.
    if any(part.role in LAYOUT for part in inner):
        node = reader.tree(inner)
        inner = [node] if node else []
    opener.closed = closer.closed = True
    pieces = [*([opener] if opener.symbol else []), *inner, *([closer] if closer.symbol else [])]
    if pieces:
        pieces[0].left, pieces[-1].right = start, reader.position
        parts += pieces


def _stray_right(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    closer = _delimiter(reader, command, start)
    reader.log.repair("unbalanced", "\\right has no \\left", start, reader.position)
    if closer.symbol:
        closer.closed = True
        parts.append(closer)


def _sized(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    """`\\bigl(` and the like: the bracket as it would be alone, with the size in its span."""
    meaning = SYMBOLS.get(reader.peek())
    if meaning and reader.accept(SINGLE) and meaning[2] != ".":
        role, token, symbol = meaning
        if symbol in _ANGLES:
            role, token, symbol = SYMBOLS[_ANGLES[symbol]]
        elif role == "BAR":
            role = {"l": "LBAR", "r": "RBAR", "m": "MID", "e": "MID"}.get(command[-1], role)
        reader.emit(parts, (role, token, symbol), start, reader.position)


COMMANDS: dict[str, Handler] = merged(
    dict.fromkeys(("\\\\", "\\cr", "\\newline"), _row),
    dict.fromkeys(("\\matrix", "\\pmatrix", "\\bordermatrix", "\\cases", "\\array"), _plain_grid),
    {f"\\{size}{side}": _sized for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")},
    {
        "\\begin": _begin,
        "\\end": _stray_end,
        "\\left": _left,
        "\\right": _stray_right,
        "\\middle": _sized,
        "&": _cell,
        "\\amp": _cell,
        "\\multicolumn": _multicolumn,
    },
)
