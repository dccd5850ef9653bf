r"""Following a LaTeX file's `\input`, within the folder that was given."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.analyzers.markup import MAX_DOCUMENT
from mathbridge.files.inputs import Input, printable
from mathbridge.files.source import READ_ERRORS, Source, explain
from mathbridge.records import Problem

MAX_INCLUDES = 10_000
MAX_INCLUDE_DEPTH = 50

_MARK = re.compile(
    r"\\(?:(?:input|include|subfile)\s*+\{(?P<name>[^{}\n]{1,300}+)\}|input[ \t]++(?P<bare>[\w./-]{1,300}+)"
    r"|(?:sub)?import\*?\{(?P<folder>[^{}\n]{0,300}+)\}\{(?P<imported>[^{}\n]{1,300}+)\}"
    r"|(?:usepackage|RequirePackage)(?:\[[^\[\]]*+\])?\{(?P<packages>[^{}]{1,300}+)\}"
    r"|begin\{(?P<verbatim>[vV]erbatim\*?|lstlisting|minted|comment)\}(?s:.*?)(?:\\end\{(?P=verbatim)\}|\Z)"
    r"|verb\*?(?P<mark>[^\w\s]).{0,200}?(?P=mark)|[\\%])|%[^\n]*+"
)
_END_OF_INPUT = re.compile(r"^[ \t]*+\\endinput\b", re.M)
_BEGIN = re.compile(r"^[ \t]*+\\begin\{document\}", re.M)
_END = re.compile(r"^[ \t]*+\\end\{document\}", re.M)


class Includes:
    """Puts together one LaTeX document from its files."""

    def __init__(self, item: Input, encoding: str | None, note: Callable[[Problem], None]) -> None:
        self._item = item
        self._encoding = encoding
        self._note = note
        self._size = 0
        self._count = 0
        self._texts: dict[Path, str] = {}
        self.used: set[Path] = set()
        """The files that were read into the document."""
        self.packages: list[str] = []
        """The source of the document's own `.sty` files."""

    def resolve(self, text: str) -> str:
        path = self._item.path
        return self._inlined(text, printable(self._item.name), (path,) if path and self._item.key else ())

    def _inlined(self, text: str, name: str, chain: tuple[Path, ...]) -> str:
        self._size += len(text)
        self._count += 1
        if self._size > MAX_DOCUMENT:
            raise LimitError(f"with its \\input files it is longer than the limit of {MAX_DOCUMENT:,} characters")
        if self._count > MAX_INCLUDES or len(chain) > MAX_INCLUDE_DEPTH:
            raise LimitError(f"it is past the limit of {MAX_INCLUDES:,} \\input files, or {MAX_INCLUDE_DEPTH} deep")
        parts = []
        position = counted = 0
        line = 1
        for mark in _MARK.finditer(text):
            if mark["packages"]:
                self._load_packages(mark["packages"], chain)
            wanted = (
                mark["name"] or mark["bare"] or (mark["imported"] and os.path.join(mark["folder"], mark["imported"]))
            )
            if not wanted:
                continue
            line += text.count("\n", counted, mark.start())
            counted = mark.start()
            wanted = wanted.strip().strip('"')
            try:
                path = self._find([f"{wanted}.tex", wanted], chain)
                included = self._read(path)
            except MathBridgeError as error:
                self._note(Problem(f"{name}:{line}", f"\\input{{{wanted}}} was left out: {error}"))
                continue
            parts += [text[position : mark.start()], self._inlined(_body(included), self._shown(path), (*chain, path))]
            position = mark.end()
        return "".join([*parts, text[position:]])

    def _load_packages(self, names: str, chain: tuple[Path, ...]) -> None:
        for name in names.split(","):
            try:
                path = self._find([f"{name.strip()}.sty"], chain)
                source = None if path in self.used else self._read(path)
            except MathBridgeError:
                continue  # a package of the TeX installation
            if source:
                self.packages.append(self._inlined(source, self._shown(path), (*chain, path)))

    def _find(self, names: list[str], chain: tuple[Path, ...]) -> Path:
        root = self._item.root
        if root is None or not chain:
            raise MathBridgeError("a pipe has no folder to look in")
        candidates = list(_candidates(names, [chain[0].parent, chain[-1].parent]))
        inside = [path for path in [*candidates, *_candidates(names, [root])] if path.is_relative_to(root)]
        path = next(filter(os.path.isfile, inside), None)
        if path is None and any(not path.is_relative_to(root) for path in candidates):
            raise MathBridgeError("it is outside the folder given; to allow it, ingest a folder that holds both")
        if path is None:
            raise MathBridgeError("there is no such file")
        if path in chain:
            raise MathBridgeError("it includes itself")
        return path

    def _shown(self, path: Path) -> str:
        folder = self._item.path.parent if self._item.path else path.parent
        return printable(
            os.path.normpath(os.path.join(os.path.dirname(self._item.name), os.path.relpath(path, folder)))
        )

    def _read(self, path: Path) -> str:
        if path not in self._texts:
            try:
                with path.open("rb") as stream:
                    self._texts[path] = Source(stream, self._shown(path), self._encoding, self._note).read(MAX_DOCUMENT)
            except READ_ERRORS as error:
                raise MathBridgeError(explain(error)) from error
        self.used.add(path)
        return self._texts[path]


def _candidates(names: list[str], folders: list[Path]) -> Iterator[Path]:
    for folder in folders:
        for name in names:
            yield Path(os.path.realpath(folder / name.replace("\0", "")))


def _body(text: str) -> str:
    """What TeX reads of an included file. One that compiles on its own gives only its body."""
    if stop := _END_OF_INPUT.search(text):
        text = text[: stop.start()]
    if (begin := _BEGIN.search(text)) and (end := _END.search(text, begin.end())):
        text = text[begin.end() : end.start()]
    return text if text.endswith("\n") else text + "\n"


def included_files(items: list[Input], encoding: str | None) -> set[Path]:
    """Those of the LaTeX files that are read as part of another, and so are no documents of their own."""
    uses: dict[Path, set[Path]] = {}
    is_main: dict[Path, bool] = {}
    for item in items if len(items) > 1 else ():
        if item.path is None or item.key is None:
            continue
        includes = Includes(item, encoding, lambda _: None)
        try:
            with item.path.open("rb") as stream:
                text = Source(stream, item.name, encoding, lambda _: None).read(MAX_DOCUMENT)
            includes.resolve(text)
        except (MathBridgeError, *READ_ERRORS):
            continue  # reported when the file's turn comes
        uses[item.path], is_main[item.path] = includes.used, bool(_BEGIN.search(text))
    used_by_any = set[Path]().union(*uses.values())
    included: set[Path] = set()
    documents: set[Path] = set()
    # Files that include one another in a ring are all used; the first of them stands for the ring.
    for path in sorted(uses, key=lambda path: (path in used_by_any, not is_main[path], -len(uses[path]))):
        if path not in included:
            documents.add(path)
            included |= uses[path]
    return included - documents
