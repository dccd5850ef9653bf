"""From the paths a user gives to the files they stand for."""

import glob
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from pathlib import Path

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.mappings.places import File
from mathbridge.records import Problem

_TOOL_FOLDERS = frozenset(["node_modules", "__pycache__"])
_PACKED = (".gz", ".bz2", ".xz", ".zst")


@dataclass(frozen=True)
class Input:
    name: str
    """The path as the user would write it."""
    path: Path | None
    """Its real path; None for standard input."""
    root: Path | None
    """The folder given, outside of which it may include nothing."""
    named: bool
    """Whether the user named it, rather than a folder or a pattern it is in."""
    archive: "Input | None" = None
    """What it was unpacked from, into the scratch folder that is its root."""

    @cached_property
    def identity(self) -> Path:
        """Its real path, or for a member of an archive its path below that archive's."""
        assert self.path is not None and self.root is not None
        return self.archive.identity / self.path.relative_to(self.root) if self.archive else self.path

    @property
    def depth(self) -> int:
        """How many archives it is in."""
        return self.archive.depth + 1 if self.archive else 0

    @property
    def top(self) -> str:
        """The folder given, also for a member of an archive."""
        return self.archive.top if self.archive else printable(str(self.root))

    @cached_property
    def file(self) -> File:
        relative = os.path.relpath(printable(str(self.identity)), self.top) if self.path else ""
        return File(printable(os.path.normpath(self.name)), relative.replace(os.sep, "/"))

    def beside(self, path: Path) -> "Input":
        """Another file under the same root."""
        folder = self.path.parent if self.path else path.parent
        name = os.path.normpath(os.path.join(os.path.dirname(self.name), os.path.relpath(path, folder)))
        return Input(name, path, self.root, False, self.archive)

    def folders(self) -> list[Path]:
        """Its own, and those above it as far as the root."""
        if self.path is None or self.root is None or self.key is None:
            return []
        return [folder for folder in self.path.parents if folder.is_relative_to(self.root)]

    @property
    def plain_name(self) -> Path:
        """The file's name, without the suffix of its compression."""
        name = Path(printable(os.path.basename(self.name)))
        return Path(name.stem) if name.suffix.lower() in _PACKED else name

    @cached_property
    def key(self) -> str | None:
        """What ids from this file start with: the same however it was reached. A pipe has none."""
        if self.path is None or not self.path.is_file():
            return None
        return f"{printable(self.path.name)[-80:]}@{fingerprint(os.fsencode(self.identity))}"


def fingerprint(content: bytes, size: int = 6) -> str:
    return blake2b(content, digest_size=size).hexdigest()


def printable(name: str) -> str:
    """A file name as valid Unicode, whatever its bytes."""
    return os.fsencode(name).decode("utf-8", "replace")


def find_inputs(
    paths: Sequence[str], *, may_be_empty: bool = False
) -> tuple[list[Input], list[Problem], list[Problem]]:
    """Each file once, in a fixed order; the folders that could not be listed; and what was passed over."""
    inputs: dict[Path | None, Input] = {}
    failures: list[Problem] = []
    passed: list[Problem] = []
    for given in map(os.fspath, paths):
        found = [Input("<stdin>", None, None, True)] if given == "-" else list(_expand(given, failures, passed))
        if not found and not failures and not may_be_empty:
            raise MathBridgeError(f"{given}: there is no file in this folder")
        for item in found:
            if item.path not in inputs or item.named:
                inputs[item.path] = item
    return list(inputs.values()), failures, passed


def _real(name: str) -> Path:
    return Path(os.path.realpath(name))


def _expand(given: str, failures: list[Problem], passed: list[Problem]) -> Iterator[Input]:
    given = given if os.path.exists(given) else os.path.expanduser(given)
    if os.path.isdir(given):
        yield from walk(given, _real(given), failures, passed)
    elif os.path.exists(given):
        path = _real(given) if os.path.isfile(given) else Path(given)
        yield Input(given, path, path.parent, True)
    elif not glob.has_magic(given):
        raise MathBridgeError(f"{given or repr(given)}: no such file or folder")
    else:
        matches = sorted(glob.glob(given, recursive=True))
        if not matches:
            raise MathBridgeError(f"{given}: no file matches this pattern")
        root = _real(str(next(folder for folder in Path(given).parents if not glob.has_magic(str(folder)))))
        for match in matches:
            if os.path.isdir(match):
                yield from walk(match, _real(match), failures, passed)
            elif os.path.isfile(match):
                yield Input(match, _real(match), root, False)


def walk(folder: str, root: Path, failures: list[Problem], passed: list[Problem]) -> Iterator[Input]:
    def unlisted(error: OSError) -> None:
        failures.append(Problem(printable(error.filename), f"the folder cannot be read: {error.strerror}"))

    for parent, folders, files in os.walk(folder, onerror=unlisted):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name not in _TOOL_FOLDERS)
        real_parent = _real(parent)
        links = [name for name in folders if os.path.islink(os.path.join(parent, name))]
        for name in sorted(files + links):
            if name.startswith("."):
                continue
            shown = os.path.join(parent, name)
            path = _real(shown) if os.path.islink(shown) else real_parent / name
            if not path.is_relative_to(root):
                passed.append(Problem(printable(shown), "skipped: it is a link that leads out of the folder"))
            elif os.path.isfile(path):
                yield Input(shown, path, root, False)
            elif name not in links:
                passed.append(Problem(printable(shown), "skipped: it is not a regular file"))
