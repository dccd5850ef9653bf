"""The commands of the physics and braket packages."""

from __future__ import annotations

from mathbridge.analyzers.tex.parts import Part, branch, move, script
from mathbridge.analyzers.tex.reader import Handler, Reader
from mathbridge.analyzers.tex.symbols import SYMBOLS, merged

# What each command spells. A digit is an argument; with several spellings, the one for the most arguments given.
_SPELLINGS = {
    "\\" + name: spellings.split()
    for names, spellings in {
        "abs absolutevalue": "|1|",
        "norm": "‖1‖",
        "floor": "⌊1⌋",
        "ceil": "⌈1⌉",
        "set Set Bqty": "{1}",
        "pqty": "(1)",
        "bqty": "[1]",
        "bra Bra": "⟨1|",
        "ket Ket": "|1⟩",
        "braket Braket innerproduct": "⟨1⟩ ⟨1|2⟩",
        "ketbra dyad outerproduct": "|1⟩⟨1| |1⟩⟨2|",
        "expval expectationvalue": "⟨1⟩ ⟨2|1|2⟩",
        "mel matrixel matrixelement": "⟨1⟩ ⟨1|2⟩ ⟨1|2|3⟩",
        "comm commutator": "[1] [1,2]",
        "acomm anticommutator poissonbracket": "{1} {1,2}",
    }.items()
    for name in names.split()
}
_DERIVATIVES = {"\\dv": "d", "\\derivative": "d", "\\odv": "d", "\\pdv": "∂", "\\partialderivative": "∂", "\\fdv": "δ"}


def _may_repeat(reader: Reader, start: int, end: int) -> bool:
    """Whether an argument is simple enough to be read twice. Nested calls would double the work at each level."""
    return end - start <= 60 and reader.tex.count("{", start, end) <= 1


def _arguments(reader: Reader, most: int) -> list[tuple[int, int]]:
    spans = [reader.verbatim()]
    while len(spans) < most and reader.peek() == "{":
        spans.append(reader.verbatim())
    return spans


def _bracketed(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.star()
    spellings = _SPELLINGS[command]
    spans = _arguments(reader, len(spellings))
    position, end = start, reader.position
    inner: list[Part] = []
    spelling = spellings[len(spans) - 1]
    for index, char in enumerate(spelling):
        if not char.isdigit():
            role, token, symbol = SYMBOLS["\\" + char if char in "{}" else char]
            if role == "BAR" and index in (0, len(spelling) - 1):
                role = "RBAR" if index else "LBAR"
            reader.emit(inner, (role, token, symbol), position, position)
            continue
        first, position = spans[int(char) - 1]
        if char not in spelling[:index] or _may_repeat(reader, first, position):
            inner += reader.read_range(first, position)
    order = [char for char in spelling if char.isdigit()]
    if order != sorted(set(order)):
        move(inner, start, end)
    inner[0].start = inner[0].left = start
    inner[-1].end = inner[-1].right = end
    # Bras and kets pair with their neighbours; the others are complete.
    if spelling in ("⟨1|", "|1⟩") or "⟩⟨" in spelling or spelling[0] in "([":
        parts += [part for part in inner if part.role not in ("ROW", "CELL", "OVER")]
    elif node := reader.tree(inner):
        node.role = "ATOM"
        parts.append(node)


def _derivative(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.star()
    reader.log.token("\\frac", start, reader.position)
    order = reader.option()
    spans = _arguments(reader, 3)
    end = reader.position
    function, variables = (spans[0], spans[1:]) if len(spans) > 1 else (None, spans)

    def power() -> list[Part]:
        label = reader.tree(reader.read_range(*order)) if order else None
        return [script("^", label, label.left, label.right)] if label else []

    above: list[Part] = []
    below: list[Part] = []
    reader.emit(above, SYMBOLS[_DERIVATIVES[command]], start, start)
    above += power() or (reader.read_instead("^2", start, start) if len(variables) > 1 else [])
    if function:
        above += reader.read_range(*function)
    for span in variables:
        reader.emit(below, SYMBOLS[_DERIVATIVES[command]], span[0], span[0])
        below += reader.read_range(*span)
    if order and _may_repeat(reader, *order):
        exponent = power()
        move(exponent, end, end)
        below += exponent
    node = branch("FRAC", "/", [side for side in (reader.tree(above), reader.tree(below)) if side])
    node.start, node.end = node.left, node.right = start, end
    parts.append(node)


def _quantity(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    """`\\qty(…)` only sizes its brackets, and `\\qty{…}` draws braces."""
    if reader.peek() == "{":
        _bracketed(reader, parts, "\\Bqty", start)


def _spelled_out(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    parts += reader.read_instead({"\\laplacian": "∇^2", "\\divergence": "∇⋅"}[command], start, reader.position)


COMMANDS: dict[str, Handler] = merged(
    dict.fromkeys(_SPELLINGS, _bracketed),
    dict.fromkeys(_DERIVATIVES, _derivative),
    dict.fromkeys(("\\qty", "\\quantity"), _quantity),
    dict.fromkeys(("\\laplacian", "\\divergence"), _spelled_out),
)
