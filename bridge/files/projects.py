"""The LaTeX files under the paths given: which are documents, which are parts, and whose macros a fragment has."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.files.includes import BEGIN, Assembled, Includes
from mathbridge.files.inputs import Input
from mathbridge.files.shelf import Shelf
from mathbridge.records import Problem

_CLASS = re.compile(r"^[^%\n]*?\\document(?:class|style)\s*+(?:\[[^\[\]]*+\])?\s*+\{(?!standalone|subfiles)", re.M)


class Makeup(NamedTuple):
    """The files that one LaTeX file takes its text from, and whether it begins a document itself."""

    parts: frozenset[Path]
    is_main: bool


class Projects:
    def __init__(self, items: Sequence[Input], shelf: Shelf) -> None:
        self._shelf = shelf
        self.packages: dict[str, list[Path]] = {}
        """Every package and class that was listed, by name."""
        for item in items:
            if item.path and item.path.suffix in (".sty", ".cls"):
                self.packages.setdefault(item.path.name, []).append(item.path)

    def assemble(self, item: Input, text: str, note: Callable[[Problem], None]) -> Assembled:
        return Includes(item, self._shelf, self._elsewhere, note).assemble(text)

    def _elsewhere(self, item: Input, name: str) -> Path | None:
        """The nearest package of that name, as a build that sets TEXINPUTS would find it."""
        here, root = item.path, item.root
        found = [path for path in self.packages.get(name, ()) if root and path.is_relative_to(root)]
        return max(found, key=lambda path: len(os.path.commonpath([path, here or path])), default=None)

    def makeup(self, item: Input) -> Makeup | None:
        try:
            text = self._shelf.text(item)
            parts = self.assemble(item, text, lambda _: None).parts
        except MathBridgeError:
            return None  # reported when the file's turn comes
        return Makeup(frozenset(parts), bool(BEGIN.search(text)))

    def borrowed(self, item: Input) -> str:
        """The preamble of the nearest main file, for a fragment that no file is seen to input."""
        for folder in item.folders():
            if preamble := self._shelf.remembered(("lender", folder), partial(self._lent, item, folder)):
                return preamble
        return ""

    def _lent(self, item: Input, folder: Path) -> str:
        """Of several main files, the one with the longest preamble. The others are not depended on."""
        needs, failed = set(self._shelf.needs), set(self._shelf.failed)
        preambles = {}
        for name in self._shelf.names(folder, ".tex"):
            if item.root and (path := self._shelf.find(folder, name, item.root)):
                with suppress(MathBridgeError):
                    if _CLASS.search(self._shelf.text(item.beside(path), head=True)):
                        preambles[path] = len(self._preamble(item.beside(path), path))
        self._shelf.needs, self._shelf.failed = needs, failed
        self._shelf.names(folder, ".tex")
        main = max(preambles, key=preambles.__getitem__, default=None)
        return self._preamble(item.beside(main), main) if main else ""

    def _preamble(self, main: Input, path: Path) -> str:
        return Includes(main, self._shelf, self._elsewhere, lambda _: None).preamble_of(path)


def parts_of_others(makeups: Mapping[Path, Makeup]) -> set[Path]:
    """Those of the LaTeX files that are read as part of another, and so are no documents of their own."""
    used_by_any = set[Path]().union(*(makeup.parts for makeup in makeups.values()))
    included: set[Path] = set()
    documents: set[Path] = set()

    # Files that include one another in a ring are all used; the first of them stands for the ring.
    def rank(path: Path) -> tuple[bool, bool, int]:
        return path in used_by_any, not makeups[path].is_main, -len(makeups[path].parts)

    for path in sorted(makeups, key=rank):
        if path not in included:
            documents.add(path)
            included |= makeups[path].parts
    return included - documents
