"""A query as the engine reads it, for a page to typeset while it is typed."""

import re
from typing import Any

from mathbridge.analyzers.tex.macros import as_macros
from mathbridge.query.syntax import Math, leaves, parse_query

_OPENING, _CLOSING = re.compile(r"(\$\$?|\\[(\[]|\[imath\])\s*$"), re.compile(r"^\s*(\$\$?|\\[)\]]|\[/imath\])")
_OPEN, _CLOSE = re.compile(r"(?<!\\)\{"), re.compile(r"(?<!\\)\}")


def read_as(query: str, macros: str) -> list[dict[str, Any]]:
    """Parts as in a snippet. A formula that was typed with no dollars is the TeX of its likeliest reading."""
    formulas: dict[int, Math] = {}
    for leaf, _ in leaves(parse_query(query, lambda field: True, [])):
        # A pinned one is a word that only might be math.
        if isinstance(leaf, Math) and not leaf.pinned:
            formulas.setdefault(leaf.start, leaf)
    pieces, at = [], 0
    for start, math in sorted(formulas.items()):
        if start >= at:
            tex = as_macros(macros).expand(math.reading.tex if math.reading else math.tex)
            # The engine closes the groups that are still open, as they are while one types.
            tex += "}" * (len(_OPEN.findall(tex)) - len(_CLOSE.findall(tex)))
            prose = _CLOSING.sub("", query[at:start]) if at else query[:start]
            pieces += [(_OPENING.sub("", prose), False), (tex, True)]
            at = start + len(math.tex)
    pieces.append((_CLOSING.sub("", query[at:]) if at else query, False))
    return [{"text": text, "math": math, "marks": []} for text, math in pieces if text]
