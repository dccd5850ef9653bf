"""Undoing what Markdown does to TeX: its escapes, its emphasis, and the backslashes it eats from chat output."""

import re
from collections.abc import Iterator

from mathbridge.analyzers.markup.delimiters import Found
from mathbridge.analyzers.markup.names import name_set
from mathbridge.analyzers.tex.symbols import SYMBOLS

_TEXT_GROUP = r"\\(?:text[a-z]*+|math(?:rm|tt|it|sf)|operatorname|mbox|label|tag)\s*+\{[^{}]*+\}"
# An underscore stays where it joins the words of a name, as in `max\_len`, or is a blank to fill in.
_LITERAL_UNDERSCORE = r"(?<=[A-Za-z0-9])\\_(?=[A-Za-z]{3})|(?<![A-Za-z\\])[A-Za-z]{2,}+\\_(?=[A-Za-z]{2})|(?:\\_){2,}+"
_ESCAPE = re.compile(
    rf"{_TEXT_GROUP}|{_LITERAL_UNDERSCORE}|\\\\|\\(?P<sign>[*<\[\]()+]|(?<=[^\s,(\[{{]\\)_(?=\s*+[^\s,)}}])|_(?=\{{))"
)
_ESCAPED_SIGN = re.compile(r"\\[_*<\[\]()+]")
_SINGLE_BACKSLASH = re.compile(r"(?<!\\)\\(?:\\\\)*+[A-Za-z]")
_DOUBLED_COMMAND = re.compile(r"(?<!\\)\\\\([A-Za-z]{2,}+)")
_DOUBLED_SIGN = re.compile(r"(?<!\\)\\(\\[{}])")
_DOUBLED_SPACE = re.compile(r"(?<!\\)\\(\\[,;!%#|])")
_CELL_BAR = re.compile(r"\\(\\?\|)")

_EMPHASIS = re.compile(r"</?(em|strong)>")
_STAR_BEFORE = re.compile(r"(?:[\^_]\{?|\\(?:begin|end)\{[a-z]++|\\operatorname)\Z")

_STRUCTURES = name_set(
    """frac dfrac tfrac sqrt binom sum prod int iint oint lim left begin text mathbb mathbf mathcal mathrm boldsymbol
    operatorname vec hat bar overline dot tilde boxed cdot times sin cos tan log ln exp det partial nabla to"""
)
BARE_OPENER = r"\((?=[ \\]|[^()\n\\^$]{1,80}+[\\^])|\["
"""Where `bare_math` may find something."""
_BARE_OPENER = re.compile(BARE_OPENER)
_DISPLAY = re.compile(
    r"\[(?P<body>[ \t]*+\r?\n(?:(?![ \t>]*+[\[\]][ \t\r]*+(?:\n|\Z))[^\n$`]{1,2000}+\n){1,60}+[ \t>]*+)\]"
    r"|\[(?P<line>(?:[^\[\]\n$`]|\[[^\[\]\n]{0,200}+\]){1,2000}+)\]"
)
_INLINE = re.compile(r"\(((?:[^()\n$`]|\((?:[^()\n$`]|\([^()\n$`]{0,80}+\)){0,120}+\)){1,300}+)\)")
_OPENS_LINE = re.compile(r"(?:\A|\n)[ \t>]*+(?:(?:[-+*]|\d++[.)])[ ]++)?\Z")
_ENDS_LINE = re.compile(r"[.,]?[ \t\r]*+(?:\n|\Z)")
_COMMAND = re.compile(r"\\([A-Za-z]++)")
_NOT_PROSE = re.compile(rf"{_TEXT_GROUP}|\\(?:begin|end)\{{[^{{}}]*+\}}(?:\{{[lcr|]++\}})?|[_^]\{{\w++\}}|\\[A-Za-z]++")
_PROSE_OR_CODE = re.compile(r"""[^\W\d_]{4}|\b(?:and|the|for|see|use|not|or|of|is|if|in)\b|["@]|==""")
_PATH = re.compile(r"\s*+(?:[A-Za-z]:|\.\.?|~)[\\/]\S*+\s*+")
_SCRIPT = re.compile(r"[\w)}]\^[\w{(-]|(?<![A-Za-z])[A-Za-z]_(?:\{|\w\b)")
_RELATION = re.compile(r"[\w)|]\s*+[=<>]\s*+[\w(|-]")
_LETTER = re.compile(r"[A-Za-z](?:\([A-Za-z, ]++\))?")
_UNDERLINED = re.compile(r"^[ \t]*+([=-])\1++[ \t\r]*+$", re.M)
_LOST_ROW_END = re.compile(r"(?<!\\)\\(?=\s|\d|\[\d)")


def unescaped(tex: str) -> str:
    r"""TeX without the backslashes that were there only to get it past Markdown: `x\_1`, `V^\*`, `\\{a\\}`."""
    if "\\\\" in tex:
        if not _SINGLE_BACKSLASH.search(tex) and any(map(_is_math_command, _DOUBLED_COMMAND.findall(tex))):
            tex = tex.replace("\\\\", "\\")
        else:
            # After a row's end `{` may open a group, but `}` cannot close one that `\\{` did not open.
            if "\\\\}" in tex or "\\left\\\\{" in tex:
                tex = _DOUBLED_SIGN.sub(r"\1", tex)
            if "\\begin" not in tex:
                tex = _DOUBLED_SPACE.sub(r"\1", tex)
            tex = tex.replace("\\\\\\\\", "\\\\")
    return _ESCAPE.sub(lambda found: found["sign"] or found[0], tex) if _ESCAPED_SIGN.search(tex) else tex


def out_of_cell(tex: str) -> str:
    r"""In a table a bar must be written `\|`. A bare bar, or a norm's subscript, shows that this one need not."""
    is_norm = tex.count("|") > tex.count("\\|") or ("\\|_" in tex and tex.count("\\|") % 2 == 0)
    return tex if is_norm and "\\\\|" not in tex else _CELL_BAR.sub(r"\1", tex)


def without_emphasis(tex: str) -> str | None:
    """TeX with the `_` and `*` back that became `<em>`; None if the tags are real emphasis, and so this is no TeX."""
    pieces: list[str] = []
    position = 0
    for tag in _EMPHASIS.finditer(tex):
        before, after = tex[max(0, tag.start() - 30) : tag.start()], tex[tag.end() : tag.end() + 1]
        if _STAR_BEFORE.search(before):
            mark = "*"
        elif after == "{" or (before[-1:].strip() and after.strip() and after not in ".,;:"):
            mark = "*" if before[-1:].isdigit() or after == "(" else "_"
        else:
            return None
        pieces += (tex[position : tag.start()], mark * (1 if tag[1] == "em" else 2))
        position = tag.end()
    return "".join(pieces) + tex[position:]


def _is_math_command(name: str) -> bool:
    return name in _STRUCTURES or (len(name) > 1 and f"\\{name}" in SYMBOLS)


def _reads_as_math(body: str) -> bool:
    rest = _NOT_PROSE.sub(" ", _UNDERLINED.sub("=", body))
    return not _PROSE_OR_CODE.search(rest) and not _PATH.fullmatch(body) and body.count("{") == body.count("}")


def bare_math(text: str, start: int, *, seen: bool) -> Found | None:
    r"""The formula in `[ … ]` or `( … )` at `start`, which were `\[ … \]` and `\( … \)` until they were rendered.

    Brackets are common in prose, so it takes a command of TeX or a script. Once such a formula has been `seen`, a
    relation or a single letter set off by spaces is enough.
    """
    is_display = text[start] == "["
    found = (_DISPLAY if is_display else _INLINE).match(text, start)
    if found is None or not found.lastindex:
        return None
    body, end = found[found.lastindex], found.end()
    spaced = body[0].isspace() and body[-1] in " \t\n>"
    before = text[max(0, start - 40) : start]
    alone = is_display and _OPENS_LINE.search(before) is not None and _ENDS_LINE.match(text, end) is not None
    is_attached = before[-1:].isalnum() or before.endswith(("]", "\\", "}", "_", "^"))
    is_link = is_display and text.startswith(("(", "[", ":"), end)
    if not alone and (is_attached or is_link or (is_display and not spaced)):
        return None
    if any(map(_is_math_command, _COMMAND.findall(body))):
        is_math = True
    elif "\\" in body or (is_display and not alone):
        is_math = False
    elif spaced:
        is_related = (seen or found.lastgroup == "body") and _RELATION.search(body)
        is_letter = seen and not is_display and _LETTER.fullmatch(body.strip())
        is_math = bool(_SCRIPT.search(body) or is_related or is_letter)
    else:
        is_math = seen and not is_display and _SCRIPT.search(body) is not None
    return (start, start + 1, end - 1, end) if is_math and _reads_as_math(body) else None


def find_bare_math(text: str, start: int, end: int, *, seen: bool) -> Iterator[Found]:
    while opener := _BARE_OPENER.search(text, start, end):
        found = bare_math(text, opener.start(), seen=seen)
        if found and found[3] <= end:
            yield found
            start, seen = found[3], True
        else:
            start = opener.end()


def with_backslashes(tex: str) -> str:
    """Put back what else the rendering took from such a formula, where only one thing can have stood there."""
    tex = re.sub(r"(\\(?:left|right|[bB]igg?[lr]?))([{}])", r"\1\\\2", _UNDERLINED.sub(r"\1", tex))
    if "\\begin" in tex and "\\\\" not in tex:
        tex = _LOST_ROW_END.sub(r"\\\\", tex)
    return re.sub(r"(?<!\\),(?=\s*+d[a-z\\])", r"\\,", tex) if "int" in tex else tex
