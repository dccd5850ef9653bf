"""LaTeX sources: whole documents, or fragments of a body."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any, ClassVar

from mathbridge.analyzers.markup import latex_commands as known
from mathbridge.analyzers.markup.delimiters import ENVIRONMENT, MATH_ENVIRONMENTS, Delimiters, past_dollar, trimmed
from mathbridge.analyzers.markup.lookahead import brace_group
from mathbridge.analyzers.markup.reader import Reader
from mathbridge.analyzers.tex.macros import Macros

_GROUP = brace_group(r"[^\\{}%]++|%[^\n]*+")
_SPACE = r"(?:\s|%[^\n]*+)*+"
_OPTION = r"\[(?:[^\[\]{}]++|\{[^{}]*+\})*+\]"
_NAME = r"\\(?:[A-Za-z@]++|[^A-Za-z@])"

_COMMAND = re.compile(r"\\(?:([A-Za-z@]++)\*?|([\s\S]))")
_ARGUMENT = re.compile(rf"{_SPACE}({_GROUP})")
_URL = re.compile(r"\s*+({})".format(brace_group(r"[^\\{}]++")))
_OPTIONS = re.compile(rf"(?:\s*+{_OPTION}){{0,3}}")
_COMMENT = re.compile(r"%[^\n]*+(?:\n[ \t]*+(?!\r?\n))?")
_COMMENT_OR_ESCAPE = re.compile(r"(\\[\s\S])|%[^\n]*+")
_BEGIN_DOCUMENT = re.compile(r"^(?:[^%\\\n]++|\\(?!begin\s*+\{document\}).)*+\\begin\s*+\{document\}", re.M)
_CONDITIONALS = re.compile(r"\\(?:(?P<close>fi)|if(?!f\b|thenelse)[A-Za-z@]*+)(?![A-Za-z])(?P<name>)|%[^\n]*+|\\[\\%]")
_ELSE = re.compile(r"\\else(?![A-Za-z])")
_VERB = re.compile(r"(?:\[[^\[\]\n]*+\])?(?:\{([^{}\n]*+)\}|([^\s{])(.{0,500}?)\2)")
_ACCENTED = re.compile(r"\s*+(?:\{\s*+\\?([A-Za-z])\s*+\}|\\([ij])(?![A-Za-z])[ ]?|([A-Za-z]))")
_AFTER_LETTER = re.compile(r"[ \t]*+")
_LENGTH = re.compile(r"[ =]*+-?[\d.]++[ ]?(?:pt|cm|mm|in|em|ex|bp|pc)\b")
_ROW_SPACE = re.compile(r"\*?(?:\[[^\[\]]{0,30}\])?")
_DIAGRAM = re.compile(rf"[^{{}}$\\]{{0,60}}+{_GROUP}")
_PUNCTUATION = re.compile(r"``?|''|---?")
_TYPESET = {"``": "“", "`": "‘", "''": "”", "--": "–", "---": "—"}

_NEW_COMMAND = re.compile(
    rf"{_SPACE}(?:\{{\s*+{_NAME}\s*+\}}|{_NAME})(?:{_SPACE}{_OPTION}){{0,2}}{_SPACE}(?:{_GROUP}|{_NAME})"
)
_NEW_ENVIRONMENT = re.compile(rf"(?:(?:{_SPACE}{_OPTION}){{0,2}}{_SPACE}{_GROUP}){{3}}")
_THREE_ARGUMENTS = re.compile(rf"(?:{_SPACE}(?:{_GROUP}|{_NAME}|[^\s{{}}\\])){{3}}")
_DEFINITIONS = {
    **dict.fromkeys(
        ["newcommand", "renewcommand", "providecommand", "DeclareRobustCommand", "DeclareMathOperator"], _NEW_COMMAND
    ),
    **dict.fromkeys(["def", "gdef", "edef", "xdef"], re.compile(rf"\s*+{_NAME}[^{{}}\n]{{0,80}}+\s*+{_GROUP}")),
    **dict.fromkeys(["DeclarePairedDelimiter", "NewDocumentCommand", "RenewDocumentCommand"], _THREE_ARGUMENTS),
    **dict.fromkeys(["newenvironment", "renewenvironment"], _NEW_ENVIRONMENT),
    "let": re.compile(rf"\s*+{_NAME}\s*+=?\s*+(?:{_NAME}|\S)"),
}
_TITLE_RANKS = {"pmtitle": 0, "title": 0, "chapter": 1, "section": 2}
_ENVIRONMENT_ENDS = {
    name: re.compile(rf"\\end\s*+\{{{re.escape(name)}\}}") for name in known.VERBATIM | known.COMMENTED_OUT
}
_OPENS_MATH = re.compile(r"\\begin\s*\{([A-Za-z]+)\*?\}|\\\[|\$\$")
_NEW_DISPLAY = re.compile(
    r"\\(?:re)?newenvironment\s*+\{(?P<name>[A-Za-z*]++)\}\s*+\{\s*+(?:\\begin\{(?P<inner>[A-Za-z]++)\*?\}|\\\[|\$\$)"
)
_CLOSES_MATH = re.compile(r"\\end\s*\{([A-Za-z]+)\*?\}|\\\]|\$\$")
_PLAIN_WORDS = re.compile(r"(?:\\(?:emph|text[a-z]{2}|mbox)\b|\\xspace|\\[ ,@]|[^\\$^_#])*+")
_WORDS_MARKUP = re.compile(r"\\[A-Za-z]+|[\\{}~]")
# Learning a macro drops its `\ensuremath` and leaves the braces.
_ONLY_MATH = re.compile(r"\{?\$([^$]++)\$\}?|\{((?=.*?(?:[\^_]|\\(?:math|frac|sqrt))|\\[A-Za-z]++\}\Z)[^$]*)\}", re.S)


class LatexReader(Reader):
    def __init__(self, text: str, macros: Macros) -> None:
        super().__init__(text, macros)
        self._delimiters = Delimiters(text, self.ahead, latex=True)
        self._titles: dict[int, str] = {}
        self._wordless: dict[int, int] = {}
        self._meanings: dict[str, str] = {}
        self._displays: set[str] = set()
        self._unclosed_alias = False
        begin = _BEGIN_DOCUMENT.search(text) if "{document}" in text else None
        self._body = begin.end() if begin else 0

    def title(self) -> str | None:
        return next(filter(None, (self.line_of(self._titles[rank]) for rank in sorted(self._titles))), None)

    def scan(self) -> None:
        if self._body:
            self.mute(self._body)
        super().scan()

    def _math(self, start: int, end: int, opener: str = "", closer: str = "") -> None:
        if start < self._body:
            return
        tex = self.text[slice(*trimmed(self.text, start, end))]
        if "%" in tex:
            tex = _COMMENT_OR_ESCAPE.sub(r"\1", tex)
        self.formula(start, end, opener + tex + closer)

    def _delimited(self, start: int) -> int:
        found = self._delimiters.at(start, len(self.text)) if start >= self._body else None
        if found is None:
            return start
        self._math(found[1], found[2])
        return found[3]

    def _dollar(self, start: int) -> int:
        end = self._delimited(start)
        return end if end > start else past_dollar(self.text, start)

    def _comment(self, start: int) -> int:
        return self.past(_COMMENT, start)

    def _brace(self, start: int) -> int:
        if start in self._wordless:
            self.gap()
            return self._wordless.pop(start)
        if self.text.startswith("}{", start) and start + 1 not in self._wordless:
            self.gap()
        return start + 1

    def _space(self, start: int) -> int:
        self.gap()
        return start + 1

    def _punctuation(self, start: int) -> int:
        mark = _PUNCTUATION.match(self.text, start)
        if mark is None:
            return start
        self.say(_TYPESET[mark[0]], start)
        return mark.end()

    def _command(self, start: int) -> int:
        command = _COMMAND.match(self.text, start)
        if command is None:
            return start + 1
        name, end = command[1] or command[2], command.end()
        if name in _DEFINITIONS:
            end = self.past(_DEFINITIONS[name], end)
            self.macros.learn(self.text[start:end])
            self._meanings.clear()
            display = _NEW_DISPLAY.match(self.text, start, end)
            if display and (display["inner"] or "math") in MATH_ENVIRONMENTS:
                self._displays.add(display["name"])
            return end
        if name in self._SPECIAL:
            return self._SPECIAL[name](self, command)
        if name in known.ACCENTS and (letter := _ACCENTED.match(self.text, end)):
            self.say(unicodedata.normalize("NFC", (letter[1] or letter[2] or letter[3]) + known.ACCENTS[name]), start)
            return letter.end()
        if name in known.LETTERS:
            self.say(known.LETTERS[name], start)
            return self.past(_AFTER_LETTER, end)
        if name in known.SYMBOLS:
            self.say(known.SYMBOLS[name], start)
            return end
        if name in known.FONTS:
            return end
        if name in _TITLE_RANKS and _TITLE_RANKS[name] not in self._titles:
            argument = _ARGUMENT.match(self.text, self.past(_OPTIONS, end))
            self._titles[_TITLE_RANKS[name]] = argument[1] if argument else ""
        if name in known.COMMANDS:
            self.gap()
            return self._arguments(end, known.COMMANDS[name], is_url=name in known.TAKE_URLS)
        return self._other_command(command)

    def _arguments(self, position: int, signature: str, *, is_url: bool = False) -> int:
        """Pass options and wordless arguments; those that follow words are noted, to be passed when reached."""
        position = resume = self.past(_OPTIONS, position)
        for index, kind in enumerate(signature.rstrip("w")):
            argument = (_URL if is_url else _ARGUMENT).match(self.text, position)
            if argument is None:
                break
            position = argument.end()
            if "w" not in signature[: index + 1]:
                position = resume = self.past(_OPTIONS, position) if signature[index + 1 :] else position
            elif kind == "-":
                self._wordless[argument.start(1)] = position
        return resume

    def _meaning(self, command: str) -> str:
        """What a macro of the document's own expands to in prose; empty for any other command."""
        if command not in self._meanings:
            with self.macros.aside():
                meaning = self.macros.expand(command).strip()
            self._meanings[command] = "" if meaning == command else meaning
        return self._meanings[command]

    def _other_command(self, command: re.Match[str]) -> int:
        start, end = command.span()
        meaning = self._meaning(command[0]) if command[1] and start >= self._body else ""
        if opener := _OPENS_MATH.fullmatch(meaning):
            return self._aliased_display(end, opener[1])
        if 0 < len(meaning) < 200 and (not self.text.startswith("{", end) or self.text.startswith("{}", end)):
            if only := _ONLY_MATH.fullmatch(meaning):
                self.formula(start, end, only[1] or only[2] or "")
                return end
            if _PLAIN_WORDS.fullmatch(meaning):
                self.say(" ".join(_WORDS_MARKUP.sub(" ", meaning).split()), start)
                return end
        self.gap()
        return self.past(_LENGTH, end)

    def _aliased_display(self, start: int, environment: str | None) -> int:
        r"""Read on from a shorthand such as `\be`, defined as `\begin{equation}`, to its `\ee`."""
        if self._unclosed_alias or (environment and environment not in MATH_ENVIRONMENTS):
            return start
        for command in _COMMAND.finditer(self.text, start):
            if command[1] and (meaning := self._meaning(command[0])):
                closer, end = _CLOSES_MATH.fullmatch(meaning), command.end()
            else:
                closer = _CLOSES_MATH.match(self.text, command.start())
                end = closer.end() if closer else 0
            if closer and closer[1] == environment:
                layout = (rf"\begin{{{environment}}}", rf"\end{{{environment}}}")
                self._math(start, command.start(), *(() if environment in (None, "equation") else layout))
                return end
        self._unclosed_alias = True
        return start

    def _inline_math(self, command: re.Match[str]) -> int:
        return max(self._delimited(command.start()), command.end())

    def _environment(self, command: re.Match[str]) -> int:
        start = command.start()
        if (end := self._delimited(start)) > start:
            return end
        mark = ENVIRONMENT.match(self.text, start)
        self.gap("\n")
        if mark is None:
            return self._arguments(command.end(), "-")
        name, end = mark["name"], mark.end()
        if mark["close"]:
            return len(self.text) if name == "document" and start > self._body else end
        if name in _ENVIRONMENT_ENDS and (closer := self.ahead.find(_ENVIRONMENT_ENDS[name], end)):
            if name in known.VERBATIM:
                self.prose(self._arguments(end, "-" * (name == "minted")), closer.start())
            return closer.end()
        if name in self._displays and (partner := self.ahead.partner(ENVIRONMENT, start)):
            self._math(end, partner[0])
            return partner[1]
        if name in known.DRAWINGS and (partner := self.ahead.partner(ENVIRONMENT, start)):
            self.mute(partner[0])
        return self._arguments(end, known.ENVIRONMENTS[name]) if name in known.ENVIRONMENTS else end

    def _verb(self, command: re.Match[str]) -> int:
        code = _VERB.match(self.text, command.end())
        if code is None:
            return command.end()
        self.say(f" {code[1] or code[3] or ''} ", command.start())
        return code.end()

    def _ensured_math(self, command: re.Match[str]) -> int:
        argument = _ARGUMENT.match(self.text, command.end())
        if argument is None:
            return command.end()
        self._math(argument.start(1) + 1, argument.end(1) - 1)
        return argument.end()

    def _diagram(self, command: re.Match[str]) -> int:
        end = self.past(_DIAGRAM, command.end())
        if end > command.end():
            self._math(command.start(), end)
        return end

    def _switched_off(self, command: re.Match[str]) -> int:
        end = self.ahead.partner(_CONDITIONALS, command.start())
        return min(end[1], self.ahead.position(_ELSE, command.end())) if end else command.end()

    def _row_end(self, command: re.Match[str]) -> int:
        self.gap("\n")
        return self.past(_ROW_SPACE, command.end())

    _SPECIAL: ClassVar[dict[str, Callable[[Any, re.Match[str]], int]]] = {
        "(": _inline_math,
        "[": _inline_math,
        "begin": _environment,
        "end": _environment,
        "verb": _verb,
        "lstinline": _verb,
        "ensuremath": _ensured_math,
        "xymatrix": _diagram,
        "ce": _diagram,
        "iffalse": _switched_off,
        "\\": _row_end,
    }
    TRIGGER = re.compile(r"[\\$%{}~&`]|--|''")
    HANDLERS: ClassVar[dict[str, Callable[[Any, int], int]]] = {
        "\\": _command,
        "$": _dollar,
        "%": _comment,
        "{": _brace,
        "}": _brace,
        "~": _space,
        "&": _space,
        "`": _punctuation,
        "-": _punctuation,
        "'": _punctuation,
    }
