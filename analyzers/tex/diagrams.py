"""Commutative diagrams in xy-pic, tikz-cd and amscd: a matrix whose cells hold an object and the arrows from it."""

from __future__ import annotations

import re

from mathbridge.analyzers.tex.parts import Part, branch
from mathbridge.analyzers.tex.reader import Handler, Reader, each, ignore
from mathbridge.analyzers.tex.rows import matrix
from mathbridge.analyzers.tex.symbols import merged

_BRACED = r"\{(?:[^{}]|\{[^{}]{0,50}+\}){0,50}+\}"
_XY_SETUP = re.compile(r"(?:\s*+@[^{@\s]{0,30}+(?:\s*=\s*[0-9.]+\s*[a-z]{2})?)*+")
# An arrow's style, curve, shift or target.
_XY_MODIFIER = re.compile(
    rf"""\s*+(?:@\s*(?:[\^_0-3]?{_BRACED}|/[^/]{{0,30}}/|<[^>]{{0,30}}>|\([^)]{{0,30}}\)|[-=.:~]>?|[0-3])
    |['`]?[a-z]{{0,2}}\[[udlr0-9,\s+-]{{0,30}}\](?:[!+][A-Z]{{1,2}})?|"[^"]{{0,20}}"|;)""",
    re.X,
)
_XY_LABEL = re.compile(r"\s*+([_^|])(?:\s*+(?:[-<>]|\([0-9.]{1,8}\)|!\{[^{}]{0,50}\}))*+")
_TIKZ_LABEL = re.compile(r'"([^"]*)"')
_CD_LABEL = rf"((?:[^{{}}@]|{_BRACED}){{0,200}}?)"
_CD_ARROW = re.compile(rf"@(?:([<>AV]){_CD_LABEL}\1{_CD_LABEL}\1|[=|.]|\\vert)|(\\end\b)")
_TWO_CELL_SHIFT = re.compile(r"\s*<[^>]{0,20}>")
_TWO_CELL_ORIENTATION = re.compile(r"\s*[_^=]?(?:<[^>]{0,20}>)?")


def _arrow(reader: Reader, labels: list[list[Part]], start: int, end: int) -> Part:
    trees = [tree for tree in map(reader.tree, labels) if tree]
    arrow = Part("ATOM", "ARROW" if trees else "OP", "→", start, end, trees, True)
    arrow.closed = True
    return arrow


def _add(parts: list[Part], arrow: Part) -> None:
    """Set an arrow apart from the object of its cell."""
    if parts and parts[-1].role not in ("ROW", "CELL", "COMMA"):
        parts.append(Part("COMMA", "LIST", ",", arrow.start, arrow.start))
    parts += (arrow, Part("COMMA", "LIST", ",", arrow.end, arrow.end))


def _xy_arrow(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.log.token("→", start, reader.position)
    labels = []
    while True:
        if reader.accept(_XY_LABEL):
            if reader.peek() not in ("[", "@", "&", "\\\\", "\\ar", "}", ""):
                labels.append(reader.argument_parts(command, start))
        elif not reader.accept(_XY_MODIFIER):
            break
    _add(parts, _arrow(reader, labels, start, reader.position))


def _two_cell(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.log.token("→", start, reader.position)
    reader.accept(_TWO_CELL_SHIFT)
    labels = []
    while reader.accept(_XY_LABEL):
        labels.append(reader.argument_parts(command, start))
    if reader.peek() == "{":
        first, last = reader.verbatim()
        orientation = _TWO_CELL_ORIENTATION.match(reader.tex, first, last)
        labels.append(reader.read_range(orientation.end() if orientation else first, last))
    _add(parts, _arrow(reader, labels, start, reader.position))


def _tikz_arrow(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.log.token("→", start, reader.position)
    labels = []
    if option := reader.option():
        labels = [reader.read_range(*label.span(1)) for label in _TIKZ_LABEL.finditer(reader.tex, *option)]
    if reader.peek() == "{" and command in ("\\arrow", "\\ar"):
        reader.verbatim()  # the direction, in the older syntax
        reader.option()
    if reader.tex.startswith("{", reader.position):
        labels.append(reader.argument_parts(command, start))
    _add(parts, _arrow(reader, labels, start, reader.position))


def _read_cd(reader: Reader) -> list[Part]:
    parts: list[Part] = []
    position = reader.position
    for arrow in _CD_ARROW.finditer(reader.tex, position, reader.limit):
        parts += reader.read_range(position, arrow.start())
        reader.position = position = arrow.start() if arrow[4] else arrow.end()
        if arrow[4]:
            return parts
        if arrow[0] != "@.":
            reader.log.token("→", *arrow.span())
            labels = [reader.read_range(*arrow.span(group)) for group in (2, 3) if arrow[group]]
            _add(parts, _arrow(reader, labels, *arrow.span()))
        parts.append(Part("CELL", "", "", position, position))
    return parts + reader.read("\\end")


def read_diagram(reader: Reader, kind: str, closer: str) -> list[Part]:
    commands = reader.commands
    if kind == "tikzcd":
        reader.commands = {**commands, **_TIKZ_COMMANDS}
    inner = _read_cd(reader) if kind == "CD" else reader.read(closer)
    reader.commands = commands
    node = matrix(inner, reader.tree)
    if node is None:
        return []
    node.role = "ATOM"
    return [node]


def _xymatrix(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.accept(_XY_SETUP)
    node = matrix(reader.argument_parts(command, start), reader.tree)
    if node:
        if node.token != "MATRIX":
            node = branch("MATRIX", "", [branch("ROW", "", [node])])
        node.start, node.end = node.left, node.right = start, reader.position
        parts.append(node)


_TIKZ_COMMANDS = each(_tikz_arrow, "arrow ar rar lar dar uar drar urar dlar ular")
COMMANDS: dict[str, Handler] = merged(
    each(ignore, "hole omit"),
    {
        f"\\{way}{kind}": _two_cell
        for way in ("r", "rr", "rrr", "l", "ll", "d", "dd", "u", "uu", "dr", "dl", "ur", "ul", "drr")
        for kind in ("twocell", "uppertwocell", "lowertwocell")
    },
    {
        "\\xymatrix": _xymatrix,
        "\\ar": _xy_arrow,
    },
)
