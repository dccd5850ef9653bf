r"""Putting a LaTeX document together from its `\input` files, packages and class, within the folder that was given."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.analyzers.markup import MAX_DOCUMENT
from mathbridge.files.inputs import Input, printable
from mathbridge.files.shelf import Shelf, real_path
from mathbridge.mappings.places import Run
from mathbridge.records import Problem

MAX_INCLUDES = 10_000
MAX_INCLUDE_DEPTH = 50

_PATH = r"(?:[^{}\n]|\{[^{}\n]*+\})"
_MARK = re.compile(
    rf"\\(?:(?:input|include|subfile(?:include)?|(?P<optional>InputIfFileExists))\s*+\{{(?P<name>{_PATH}{{1,300}}+)\}}"
    r"|input[ \t]++(?P<bare>[\w./\\-]{1,300}+)"
    r"|(?:sub)?(?:import|inputfrom|includefrom)\*?\{(?P<folder>[^{}\n]{0,300}+)\}\{(?P<imported>[^{}\n]{1,300}+)\}"
    r"|(?:usepackage|RequirePackage(?:WithOptions)?)\s*+(?:\[[^\[\]]*+\])?\s*+\{(?P<packages>[^{}]{1,1000}+)\}"
    r"|(?:documentclass|LoadClass(?:WithOptions)?)\s*+(?:\[(?P<options>[^\[\]]*+)\])?\s*+\{(?P<class>[^{}]{1,300}+)\}"
    r"|(?:(?:re|provide)?(?:new)?command\*?|[gex]?def)\s*+\{?(?P<macro>\\[A-Za-z@]++)\}?"
    r"\{(?P<value>[\w./\\ -]{0,200}+)\}"
    r"|(?P<begin>begin\s*+\{document\})"
    r"|begin\{(?P<verbatim>[vV]erbatim\*?|lstlisting|minted|comment)\}(?s:.*?)(?:\\end\{(?P=verbatim)\}|\Z)"
    r"|verb\*?(?P<mark>[^\w\s]).{0,200}?(?P=mark)|[\\%])|%[^\n]*+"
)
_PATH_MACRO = re.compile(r"(\\[A-Za-z@]++)(?:\{\}|[ ]*+)")
_END_OF_INPUT = re.compile(r"^[ \t]*+\\endinput\b", re.M)
BEGIN = re.compile(r"^[^%\n]*?\\begin\s*+\{document\}", re.M)
_END = re.compile(r"^[^%\n]*?(\\end\s*+\{document\})", re.M)
_ROOT_COMMENT = re.compile(r"^%+[ ]*+!\s*+TEX\s++root\s*+=[ ]*+(\S[^\n]*+)", re.I | re.M)
_PACKAGE_SUFFIXES = (".sty", ".cls", ".clo", ".def", ".cfg")
# Authors ship copies of these. Their commands are understood by name, and their code would only obscure that.
STANDARD = re.compile(
    r"ams(?:math|symb|fonts|opn|text|bsy|thm|cd)|mathtools|physics|braket|bm|siunitx|mhchem|xy(?:pic)?"
)


@dataclass(frozen=True, slots=True)
class Assembled:
    text: str
    runs: list[Run]
    parts: dict[Path, Input]
    """The other files that the text was taken from."""
    packages: str
    """The source of its own packages and class, or of the preamble of the document that it is a part of."""
    is_whole: bool
    """Whether it has a preamble, rather than being a fragment."""


class Includes:
    """Puts together one LaTeX document. `elsewhere` has the packages and classes under the root, by name."""

    def __init__(
        self, item: Input, shelf: Shelf, elsewhere: Callable[[Input, str], Path | None], note: Callable[[Problem], None]
    ) -> None:
        self._item = item
        self._shelf = shelf
        self._elsewhere = elsewhere
        self._note = note
        self._size = self._count = self._length = 0
        self._pieces: list[str] = []
        self._runs: list[Run] = []
        self._parts: dict[Path, Input] = {}
        self._packages: list[str] = []
        self._loaded: set[Path] = set()
        self._above: dict[Path, list[Path]] = {}
        self._paths = {"\\jobname": item.plain_name.stem, "\\subfix": "", "\\currfiledir": ""}
        self._begun = self._has_preamble = False

    def assemble(self, text: str) -> Assembled:
        chain = (self._item.path,) if self._item.path and self._item.key else ()
        self._inline(text, (0, len(text)), self._item, chain, self._add)
        if not self._has_preamble and (root := _ROOT_COMMENT.search(text, 0, 1000)):
            self._borrow(root[1].strip(), chain)
        return Assembled("".join(self._pieces), self._runs, self._parts, "".join(self._packages), self._has_preamble)

    def preamble_of(self, path: Path) -> str:
        """All that a main file loads and defines before its body."""
        self._load(path, (path,), preamble_only=True)
        return "".join(self._packages)

    def _add(self, text: str, source: Input, line: int) -> None:
        if text:
            self._runs.append(Run(self._length, source.file, line))
            self._pieces.append(text)
            self._length += len(text)

    def _add_to_packages(self, text: str, source: Input, line: int) -> None:
        self._packages.append(text)

    def _inline(
        self,
        text: str,
        span: tuple[int, int],
        source: Input,
        chain: tuple[Path, ...],
        add: Callable[[str, Input, int], None],
    ) -> None:
        self._size += span[1] - span[0]
        self._count += 1
        if self._size > MAX_DOCUMENT:
            raise LimitError(f"with its \\input files it is longer than the limit of {MAX_DOCUMENT:,} characters")
        if self._count > MAX_INCLUDES or len(chain) > MAX_INCLUDE_DEPTH:
            raise LimitError(f"it is past the limit of {MAX_INCLUDES:,} \\input files, or {MAX_INCLUDE_DEPTH} deep")
        in_package = add == self._add_to_packages
        position = counted = span[0]
        first_line = line = 1 + text.count("\n", 0, position)
        for mark in _MARK.finditer(text, *span):
            wanted = self._noticed(mark, chain)
            if not wanted:
                continue
            line += text.count("\n", counted, mark.start())
            counted = mark.start()
            try:
                path = self._find([f"{wanted}.tex", wanted], chain)
                part = self._item.beside(path)
                included = self._shelf.text(part, self._note)
            except MathBridgeError as error:
                if not in_package and not mark["optional"] and "#" not in wanted:
                    self._note(
                        Problem(f"{printable(source.name)}:{line}", f"\\input{{{wanted}}} was left out: {error}")
                    )
                continue
            add(text[position : mark.start()], source, first_line)
            position, first_line = mark.end(), line + mark[0].count("\n")
            if in_package or path.suffix in _PACKAGE_SUFFIXES:
                self._load(path, chain)
            else:
                self._parts[path] = part
                included += "" if included.endswith("\n") else "\n"
                self._inline(included, self._taken(included), part, (*chain, path), add)
        add(text[position : span[1]], source, first_line)

    def _noticed(self, mark: re.Match[str], chain: tuple[Path, ...]) -> str | None:
        """Act on a mark; if it inputs a file, give the file's name."""
        if mark["macro"]:
            self._paths[mark["macro"]] = self._expanded(mark["value"])[:300]
        elif mark["begin"]:
            self._begun = self._has_preamble = True
        elif mark["class"] == "subfiles" and mark["options"]:
            self._borrow(self._expanded(mark["options"]), chain)
        elif mark["class"] or mark["packages"]:
            for name in re.sub("%.*", "", mark["class"] or mark["packages"]).split(","):
                self._load_package(self._expanded(name), ".cls" if mark["class"] else ".sty", chain)
        wanted = mark["name"] or mark["bare"] or (mark["imported"] and os.path.join(mark["folder"], mark["imported"]))
        return self._expanded(wanted) if wanted else None

    def _expanded(self, name: str) -> str:
        name = _PATH_MACRO.sub(lambda macro: self._paths.get(macro[1], macro[0]), name)
        return re.sub('[{}"]', "", name).strip()

    def _taken(self, text: str) -> tuple[int, int]:
        """What TeX reads of an included file. Within a document, one that compiles on its own gives only its body."""
        start, end = 0, _end_of_input(text)
        if self._begun and (begin := _begin(text, end)) and (last := _END.search(text, begin.end(), end)):
            self._packages.append(text[: begin.end()] + "\n")
            start, end = begin.end(), last.start(1)
        return start, end

    def _load_package(self, name: str, suffix: str, chain: tuple[Path, ...]) -> None:
        if STANDARD.fullmatch(name) or not name or not chain:
            return
        path = self._look_up([name + suffix], chain) or self._elsewhere(self._item, os.path.basename(name) + suffix)
        if path is not None:
            self._load(path, chain)

    def _borrow(self, main: str, chain: tuple[Path, ...]) -> None:
        """Take the preamble of the main file that this one names as its own."""
        try:
            path = self._find([f"{main}.tex", main], chain)
        except MathBridgeError:
            return
        if len(chain) > 1:
            self._load(path, chain, preamble_only=True)
            return

        def preamble() -> str:
            lender = Includes(self._item, self._shelf, self._elsewhere, self._note)
            lender._load(path, chain, preamble_only=True)
            return "".join(lender._packages)

        self._packages.append(self._shelf.remembered(("preamble", path, chain[0].parent), preamble))
        self._has_preamble = True

    def _load(self, path: Path, chain: tuple[Path, ...], *, preamble_only: bool = False) -> None:
        if path in self._loaded:
            return
        self._loaded.add(path)
        source = self._item.beside(path)
        try:
            text = self._shelf.text(source, self._note) + "\n"
        except MathBridgeError:
            return
        begin = _begin(text, len(text)) if preamble_only or path.suffix == ".tex" else None
        end = text.rindex("\\begin", 0, begin.end()) if begin else _end_of_input(text)
        self._inline(text, (0, end), source, (*chain, path), self._add_to_packages)
        self._packages.append("\n")

    def _look_up(self, names: list[str], chain: tuple[Path, ...]) -> Path | None:
        """Beside the main file, beside the one being read, and then in the folders above."""
        root = self._item.root
        assert root is not None
        if chain[0] not in self._above:
            self._above[chain[0]] = [folder for folder in reversed(chain[0].parents) if folder.is_relative_to(root)]
        above = self._above[chain[0]]
        places = ((folder, name) for folder in (*above[-1:], chain[-1].parent, *above[:-1]) for name in names)
        return next(filter(None, (self._shelf.find(folder, name, root) for folder, name in places)), None)

    def _find(self, names: list[str], chain: tuple[Path, ...]) -> Path:
        root = self._item.root
        if root is None or not chain:
            raise MathBridgeError("a pipe has no folder to look in")
        path = self._look_up(names, chain)
        if path is None and not all(
            real_path(each.parent, names[0]).is_relative_to(root) for each in (chain[0], chain[-1])
        ):
            raise MathBridgeError("it is outside the folder given; to allow it, ingest a folder that holds both")
        if path is None:
            raise MathBridgeError("there is no such file")
        if path in chain:
            raise MathBridgeError("it includes itself")
        return path


def _end_of_input(text: str) -> int:
    r"""Where the first `\endinput` is, unless that is within a definition."""
    stop = _END_OF_INPUT.search(text)
    return stop.start() if stop and text.count("{", 0, stop.start()) <= text.count("}", 0, stop.start()) else len(text)


def _begin(text: str, end: int) -> re.Match[str] | None:
    return BEGIN.search(text, 0, end) if "{document}" in text else None
