"""The files that documents draw on, such as inputs, packages and settings, and which of them each document used."""

import os
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import MAX_DOCUMENT
from mathbridge.files.inputs import Input, fingerprint, printable
from mathbridge.files.source import READ_ERRORS, Source, explain
from mathbridge.records import Problem

T = TypeVar("T")

_NOTABLE = "!"
_MAX_REMEMBERED = 50_000


def real_path(folder: Path, name: str) -> Path:
    return Path(os.path.realpath(folder / name.replace("\0", "")))


class Shelf:
    """Serves one pass over some folders.

    `needs` gathers what the answers depended on: files, and listings such as `/book/*.sty`, which stand for what was
    looked for and not found. `signature` tells whether one has changed. `failed` gathers what could not be read.
    """

    def __init__(self, encoding: str | None, is_notable: Callable[[str], bool]) -> None:
        self.needs: set[str] = set()
        self.failed: set[Problem] = set()
        self._encoding = encoding
        self._is_notable = is_notable
        self._listings: dict[str, dict[str, list[str]]] = {}
        self._signatures: dict[str, str] = {}
        self._remembered: dict[Hashable, tuple[Any, set[str], set[Problem]]] = {}

    def signature(self, need: str) -> str:
        """Taken once, before the file is read, so that an edit made meanwhile is noticed the next time."""
        if need not in self._signatures:
            folder, name = os.path.split(need)
            if name.startswith("*"):
                self._signatures[need] = fingerprint(os.fsencode("/".join(self._listing(folder).get(name[1:], ()))))
            else:
                try:
                    state = os.stat(need)
                    self._signatures[need] = f"{state.st_size}:{state.st_mtime_ns}:{state.st_ctime_ns}"
                except (OSError, ValueError):
                    self._signatures[need] = ""
        return self._signatures[need]

    def depend_on(self, need: Path | str) -> None:
        self.signature(str(need))
        self.needs.add(str(need))

    def _listing(self, folder: str) -> dict[str, list[str]]:
        if folder not in self._listings:
            by_suffix = self._listings[folder] = {}
            try:
                names = sorted(os.listdir(folder))
            except (OSError, ValueError):
                names = []
            by_suffix[_NOTABLE] = list(filter(self._is_notable, names))
            for name in names:
                by_suffix.setdefault(os.path.splitext(name)[1], []).append(name)
        return self._listings[folder]

    def names(self, folder: Path, suffix: str) -> list[str]:
        """Those in a folder that have the suffix."""
        self.depend_on(f"{folder}{os.sep}*{suffix}")
        return self._listing(str(folder)).get(suffix, [])

    def notable(self, folder: Path) -> list[str]:
        """Those names in a folder that may hold macros. Other files can come and go without consequence."""
        return self.names(folder, _NOTABLE)

    def find(self, folder: Path, name: str, root: Path) -> Path | None:
        """The file that a name stands for in a folder, if it is there and within the root."""
        return self.remembered((folder, name, root), partial(self._find, folder, name, root))

    def _find(self, folder: Path, name: str, root: Path) -> Path | None:
        path = real_path(folder, name)
        if not path.is_relative_to(root):
            return None
        if os.path.isfile(path):
            return path
        self.names(path.parent, path.suffix)
        if os.path.isdir(path.parent) and not os.access(path.parent, os.X_OK):
            self.failed.add(Problem(printable(str(path.parent)), "the folder cannot be read"))
        return None

    def text(self, item: Input, note: Callable[[Problem], None] = lambda _: None, *, head: bool = False) -> str:
        """A file's text, or only its beginning. Raises MathBridgeError if it cannot be read."""
        assert item.path is not None
        self.depend_on(item.path)
        try:
            with item.path.open("rb") as stream:
                source = Source(stream, printable(item.name), self._encoding, note)
                return source.head if head else source.read(MAX_DOCUMENT)
        except (MathBridgeError, *READ_ERRORS) as error:
            if isinstance(error, OSError):
                self.failed.add(Problem(printable(item.name), explain(error)))
            raise MathBridgeError(explain(error)) from error

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        """The result of work that many documents share. Each of them depends on what it read."""
        entry = self._remembered.get(key)
        if entry is None:
            outer = self.needs, self.failed
            self.needs, self.failed = set(), set()
            try:
                entry = work(), self.needs, self.failed
            finally:
                self.needs, self.failed = outer
            if len(self._remembered) >= _MAX_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = entry
        self.needs |= entry[1]
        self.failed |= entry[2]
        result: T = entry[0]
        return result
