"""What each command with arguments or side effects does. `COMMANDS` at the end is the whole table."""

from __future__ import annotations

import re

from mathbridge.analyzers.tex import chemistry, diagrams, environments, physics, text
from mathbridge.analyzers.tex.parts import BEGINS, ENDS, OPERANDS, SCRIPTS, Part, blank, script
from mathbridge.analyzers.tex.reader import Handler, Reader, gap, named
from mathbridge.analyzers.tex.symbols import SYMBOLS, negated

_PRIMES = re.compile(r"(?:\s*+['′’″‴\"”])*+")
_PRIME_COUNTS = {"″": 2, '"': 2, "”": 2, "‴": 3}
_COMMENT = re.compile(r"[^\n]{0,2000}+\n")
_WILDCARD_NAME = re.compile(r"[a-zA-Z]")
_SENTENCE_END = re.compile(r"(?:[\s?.,!~$]|\\[,;! ]|\\q?quad){0,50}+(?:\Z|\\(?:text|mbox|tag|end)\b|\\\\)")
_NAME_FILLERS = frozenset(("LETTER", "FUN", "BIG", "ATOM", "MOD", "GAP", "PHRASE"))


def _table(groups: dict[str, str]) -> dict[str, str]:
    return {"\\" + name: value for value, names in groups.items() for name in names.split()}


_FONTS = _table(
    {
        "roman": "mathrm mathsf mathtt mathup",
        "italic": "mathit",
        "": "mathnormal",
        "bold": "mathbf bold boldsymbol bm pmb mathbfit symbf vb vectorbold",
        "script": "mathcal mathscr EuScript",
        "fraktur": "mathfrak frak",
        "blackboard": "mathbb Bbb mathds mathbbm mathbbmss",
    }
)
_SWITCHES = _table({"roman": "rm sf tt", "italic": "it", "": "mit", "bold": "bf", "script": "cal scr"})
_ACCENTS = _table(
    {
        "^": "hat widehat ^ vu",
        "¯": "bar overline = widebar",
        "~": "tilde widetilde ~",
        "→": "vec overrightarrow overrightharpoon va",
        "←": "overleftarrow",
        "↔": "overleftrightarrow",
        "˙": "dot .",
        "¨": 'ddot "',
        "⋯": "dddot ddddot",
        "ˇ": "check widecheck",
        "˘": "breve",
        "´": "acute '",
        "`": "grave `",
        "˚": "mathring",
        "_": "underline underbar",
        "˷": "utilde undertilde",
        "⌒": "overarc wideparen overparen",
        "⇁": "underrightarrow",
        "↽": "underleftarrow",
    }
)
_LIMIT_ACCENTS = {"¯": "limsup", "_": "liminf", "⇁": "colim", "↽": "projlim"}
_ARROWS = _table(
    {
        "→": "xrightarrow xlongrightarrow",
        "←": "xleftarrow xlongleftarrow",
        "↔": "xleftrightarrow",
        "↦": "xmapsto",
        "↪": "xhookrightarrow",
        "↠": "xtwoheadrightarrow",
        "⇒": "xRightarrow",
        "⇐": "xLeftarrow",
        "⇔": "xLeftrightarrow",
        "⇌": "xrightleftharpoons",
        "=": "xlongequal",
    }
)
_OVER = {
    "\\over": ("FRAC", "/"),
    "\\above": ("FRAC", "/"),
    "\\choose": ("BINOM", ""),
    "\\atop": ("LINES", "atop"),
    "\\brace": ("BINOM", "{}"),
    "\\brack": ("BINOM", "[]"),
}


def _nothing(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    """Presentation without an argument."""


def _skip_argument(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.star()
    reader.option()
    for _ in range({"\\definecolor": 3, "\\rule": 2, "\\setlength": 2, "\\setcounter": 2}.get(command, 1)):
        reader.verbatim()
    if "phantom" in command:
        parts.append(Part("BLANK", "", "", start, reader.position))


def _space(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.star()
    reader.length()
    if command in ("\\hspace", "\\hskip") and "-" not in reader.tex[start : reader.position]:
        gap(reader, parts, command, start)


def _braces(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    inner = reader.read("}")
    reader.expect("}", start, start + 1)
    if inner:
        reader.group(parts, inner, start)
    elif reader.peek() in ("^", "_"):
        parts.append(Part("BLANK", "", "", start, reader.position))


def _stray_brace(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.log.repair("unbalanced", "} has no opening brace", start, reader.position)


def _transparent(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    """Decoration around content."""
    if command in ("\\bbox", "\\smash", "\\textcolor", "\\underbracket", "\\overbracket"):
        reader.option()
    if command in ("\\textcolor", "\\href", "\\class", "\\style", "\\cssId", "\\htmlClass"):
        reader.verbatim()
    reader.group(parts, reader.argument_parts(command, start), start)


def _first_choice(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    inner = reader.argument_parts(command, start)
    for _ in range(3):
        reader.verbatim()
    reader.group(parts, inner, start)


def _font(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    outer, font = reader.font, _FONTS[command]
    # Bold outside another font, as in `\boldsymbol{\mathrm x}`, stays bold.
    reader.font = outer if outer == "bold" and font in ("roman", "italic") else font
    inner = reader.argument_parts(command, start)
    reader.font = outer
    if len(inner) == 1 and not inner[0].children:
        inner[0].start, inner[0].end = start, reader.position
    reader.group(parts, inner, start)


def _switch(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.font = _SWITCHES[command]


def _operator_name(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.star()
    font, first = reader.font, len(reader.log.tokens)
    reader.font = "roman"
    inner = reader.argument_parts(command, start)
    reader.font = font
    spelled = all(not part.children and (part.role in _NAME_FILLERS or part.symbol == "-") for part in inner)
    name = "".join(part.symbol for part in inner)
    if spelled and name[:1].isalpha() and name != "d" and all(part.token != "WILD" for part in inner):
        reader.log.rewind(first)
        reader.emit(parts, named(name), start, reader.position)
    else:
        reader.group(parts, inner, start)


def _operator_class(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    inner = reader.argument_parts(command, start)
    if len(inner) == 1 and inner[0].role in (*OPERANDS, "FUN", "BAR") and not inner[0].children:
        part = inner[0]
        if part.role == "BAR":
            part.role = "MID"
        elif part.token != "WILD":
            part.role, part.token = ("REL", "REL") if command == "\\mathrel" else ("MEET", "BINOP")
    reader.group(parts, inner, start)


def _script(reader: Reader, parts: list[Part], mark: str, start: int) -> None:
    log = reader.log
    first = len(log.tokens)
    log.token(mark, start, start + 1)
    font = reader.font
    label = reader.tree(reader.argument_parts(mark, start))
    reader.font = font
    if label is None:
        log.rewind(first)
        return
    end = reader.position
    made = script(mark, label, start, end)
    if log.tokens[-1] == "′" and mark == "^" and set(log.tokens[first + 1 :]) == {"′"}:
        del log.tokens[first], log.spans[first]
        made.children, made.closed = [_primes(len(log.tokens) - first, label.start, label.end)], True
    elif label.closed and not label.children and mark == "^":
        # The parentheses of `f^{(n)}` do more than group.
        made.children = [Part("ATOM", "FENCE", "()", label.left, label.right, [label])]
    parts.append(made)


def _primes(count: int, start: int, end: int) -> Part:
    return Part("ATOM", "OP", "′″‴⁗"[count - 1] if count <= 4 else "′" * count, start, end)


def _prime(reader: Reader, parts: list[Part], mark: str, start: int) -> None:
    more = reader.accept(_PRIMES)
    count = sum(_PRIME_COUNTS.get(char, 1) for char in mark + (more[0] if more else "") if not char.isspace())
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


def _fraction(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    token, symbol = ("BINOM", "") if "binom" in command else ("FRAC", "/")
    if command == "\\cfrac":
        reader.option()
    elif command == "\\genfrac":
        left, right, thickness, _ = (reader.name().lstrip("\\") for _ in range(4))
        if thickness[:1] == "0":
            token, symbol = ("BINOM", "" if left == "(" else left + right) if left else ("LINES", "")
    reader.log.token("\\binom" if token == "BINOM" else "\\frac", start, reader.position)
    operands = [reader.argument(command, start), reader.argument(command, start)]
    parts.append(Part("ATOM", token, symbol, start, reader.position, operands, True))


def _over(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    token, symbol = _OVER[command]
    if command == "\\above":
        reader.length()
    # The surface token goes where `\frac` would stand. Looking back only so far keeps the time linear.
    log, first = reader.log, reader.first_token
    first = first if len(log.tokens) - first < 1000 else len(log.tokens)
    log.tokens.insert(first, "\\frac" if token == "FRAC" else "\\binom")
    log.spans.insert(first, log.spans[first] if first < len(log.spans) else (start, reader.position))
    parts.append(Part("OVER", token, symbol, start, reader.position))


def _root(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.log.token("\\sqrt", start, reader.position)
    option = reader.option()
    if command == "\\root" and (stop := reader.tex.find("\\of", reader.position, reader.position + 100)) >= 0:
        option, reader.position = (reader.position, stop), min(stop + 3, reader.limit)
    index = reader.tree(reader.read_range(*option)) if option else None
    if reader.peek() == "(" and not index:
        parts.append(Part("FUN", "FUN", "√", start, reader.position))
        return
    operands = [reader.argument(command, start), *([index] if index else [])]
    parts.append(Part("ATOM", "ROOT", "√", start, reader.position, operands, True))


def _accent(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    mark, first = _ACCENTS[command], len(reader.log.tokens)
    reader.log.token("\\" + mark, start, reader.position)
    base = reader.argument(command, start)
    if base.symbol == "lim" and mark in _LIMIT_ACCENTS:
        reader.log.rewind(first)
        reader.emit(parts, named(_LIMIT_ACCENTS[mark]), start, reader.position)
    else:
        parts.append(Part("LETTER", "ACCENT", mark, start, reader.position, [base]))


def _label(reader: Reader, mark: str, inner: list[Part]) -> list[Part]:
    """A script that was not written as one, and so may stand beside one that was."""
    label = reader.tree(inner)
    if label is None:
        return []
    made = script(mark, label, label.left, label.right)
    made.closed = True
    return [made]


def _stack(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    labels = _label(reader, "_" if command == "\\underset" else "^", reader.argument_parts(command, start))
    base: list[Part] = []
    reader.group(base, reader.argument_parts(command, start), start)
    parts += (*(base or [blank(start)]), *labels)


def _arrow(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    arrow = reader.emit(parts, SYMBOLS[_ARROWS[command]], start, reader.position)
    if option := reader.option():
        parts += _label(reader, "_", reader.read_range(*option))
    parts += _label(reader, "^", reader.argument_parts(command, start))
    arrow.right = reader.position


def _side_scripts(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    if command == "\\prescript":
        before = [each for mark in "^_" for each in _label(reader, mark, reader.argument_parts(command, start))]
        after = []
    else:
        before, after = reader.argument_parts(command, start), reader.argument_parts(command, start)
    for part in before:
        if part.role in SCRIPTS:
            part.role, part.token = "PRE" + part.role.removeprefix("PRE"), "PRE" + part.token.removeprefix("PRE")
    base: list[Part] = []
    reader.group(base, reader.argument_parts(command, start), start)
    parts += (*(base or [blank(start)]), *before, *after)


def _modulus(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    reader.emit(parts, ("PMOD", "MOD", "mod"), start, reader.position)
    modulus = reader.argument(command, start)
    modulus.role, modulus.right = "ATOM", reader.position
    parts.append(modulus)


def _not(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    first = len(reader.log.tokens)
    inner = reader.argument_parts(command, start)
    if inner and not inner[0].children and (inner[0].role not in BEGINS or inner[0].symbol == "∃"):
        symbol = negated(inner[0].symbol)
        reader.log.rewind(first)
        reader.emit(parts, SYMBOLS.get(symbol, ("REL", "REL", symbol)), start, reader.position)
        parts += inner[1:]
    else:
        parts.append(Part("NOT", "NOT", "¬", start, start + len(command)))
        reader.log.tokens.insert(first, "¬")
        reader.log.spans.insert(first, (start, start + len(command)))
        reader.group(parts, inner, start + len(command))


def _percent(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    if reader.tex[start - 1 : start].isdigit() or not reader.accept(_COMMENT):
        reader.emit(parts, SYMBOLS["\\%"], start, reader.position)


def _wildcard(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    if command == "\\qvar":
        name = reader.name()
    elif match := reader.accept(_WILDCARD_NAME):
        name = match[0]
    else:
        name = ""
        before = next((part for part in parts[:-5:-1] if part.role not in (*SCRIPTS, "GAP")), None)
        complete = before and (before.role in ENDS or before.role in ("BAR", "RBAR", "DOT"))
        if complete and _SENTENCE_END.match(reader.tex, reader.position):
            return
    reader.log.token("?", start, reader.position)
    parts.append(Part("LETTER", "WILD", name, start, reader.position))


def _exact(reader: Reader, parts: list[Part], command: str, start: int) -> None:
    _transparent(reader, parts, command, start)
    reader.pinned.append((start, reader.position))


def _each(handler: Handler, names: str) -> dict[str, Handler]:
    return {"\\" + name: handler for name in names.split()}


COMMANDS: dict[str, Handler] = {
    **_each(
        _nothing,
        """, ; : ! > / - * ( ) [ ] space thinspace medspace thickspace negthinspace negmedspace negthickspace enspace
        enskip nobreakspace displaystyle textstyle scriptstyle scriptscriptstyle limits nolimits displaylimits tiny Tiny
        scriptsize footnotesize small normalsize large Large LARGE huge Huge nonumber notag hline hdashline toprule
        midrule bottomrule hfil hfill vfill hss strut mathstrut allowbreak nobreak relax protect xspace boldmath
        unboldmath qedhere smallskip medskip bigskip noindent centering displaybreak allowdisplaybreaks linebreak
        nolinebreak pagebreak normalfont em sl sc upshape itshape bfseries rmfamily vline par long global nonscript
        joinrel relbar Relbar makeatletter makeatother""",
    ),
    **dict.fromkeys(("\\ ", "\\\n", "\\\r", "\\\t", "~", "$"), _nothing),
    **_each(
        _skip_argument,
        """label tag color pagecolor definecolor require phantom hphantom vphantom vspace cline noalign rule setlength
        setcounter index footnote leftroot uproot""",
    ),
    **_each(_space, "hspace hskip kern mkern mskip mspace vskip raise lower"),
    **_each(gap, "quad qquad eqno leqno"),
    **_each(
        _transparent,
        """boxed bbox textcolor cancel bcancel xcancel smash ensuremath mathord mathopen mathclose mathpunct mathinner
        mathclap mathllap mathrlap rlap llap clap underbrace overbrace underbracket overbracket vcenter shoveleft
        shoveright lefteqn substack displaylines eqalign eqalignno href class style cssId htmlClass num si unit""",
    ),
    **dict.fromkeys(_FONTS, _font),
    **dict.fromkeys(_SWITCHES, _switch),
    **dict.fromkeys(_ACCENTS, _accent),
    **dict.fromkeys(_ARROWS, _arrow),
    **dict.fromkeys(_OVER, _over),
    **dict.fromkeys("'′’″‴\"”", _prime),
    **_each(_operator_name, "operatorname operatornamewithlimits mathop"),
    **_each(_operator_class, "mathrel mathbin"),
    **_each(_fraction, "frac dfrac tfrac cfrac nicefrac sfrac flatfrac genfrac binom dbinom tbinom"),
    **_each(_root, "sqrt root"),
    **_each(_stack, "overset underset stackrel cancelto accentset"),
    **_each(_side_scripts, "sideset prescript"),
    **_each(_modulus, "pmod pod"),
    **_each(_degree, "degree textdegree"),
    "°": _degree,
    "º": _degree,
    "{": _braces,
    "}": _stray_brace,
    "^": _script,
    "_": _script,
    "%": _percent,
    "?": _wildcard,
    "\\qvar": _wildcard,
    "\\exact": _exact,
    "\\not": _not,
    "\\mathchoice": _first_choice,
    **environments.COMMANDS,
    **text.COMMANDS,
    **physics.COMMANDS,
    **chemistry.COMMANDS,
    **diagrams.COMMANDS,
}
