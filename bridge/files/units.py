"""Reading folders for `sync`: by section, and only what has changed since the last time."""

import glob
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.files.builds import without_builds
from mathbridge.files.documents import Document
from mathbridge.files.extra import installed
from mathbridge.files.fields import Options
from mathbridge.files.formats import format_by_suffix, kind_by_name
from mathbridge.files.inputs import Input, find_inputs, fingerprint, printable
from mathbridge.files.projects import Makeup
from mathbridge.files.reading import Reading, options_of
from mathbridge.files.sections import sections_of
from mathbridge.records import Placed, Problem

# Raised whenever the same files would give other records.
_VERSION = 1


@dataclass(slots=True)
class Unit:
    """A file that gives records, together with the files it inputs.

    `status` is one of:
    - `read`: `results` has all its records, perhaps none. Whatever else it gave before is to be deleted.
    - `unchanged`: it would give what it gave before.
    - `failed`: it could not be read, or not all of it. `results` has the reasons and any records; delete nothing.
    - `gone`: it was deleted, or has become a part of another. Its records are to be deleted.

    `status` and `state` are final once `results` is used up, which must be before the next unit is asked for.
    """

    key: str
    """The real path of the file."""
    status: Literal["read", "unchanged", "failed", "gone"]
    state: str = ""
    """To be kept under `key`, and given as `known` the next time."""
    results: Iterator[Placed | Problem] = field(default_factory=lambda: iter(()))


@dataclass(slots=True)
class _State:
    needs: list[str] = field(default_factory=list)
    """The files and listings that it was read from, relative to its folder."""
    stamp: str = ""
    parts: list[str] = field(default_factory=list)
    given: list[tuple[str, str]] = field(default_factory=list)
    """The id and digest of each of its passages; in `withheld` if an earlier unit had given it."""
    withheld: list[tuple[str, str]] = field(default_factory=list)
    has_records: bool = False

    @staticmethod
    def parse(text: str) -> "_State":
        try:
            return _State(**json.loads(text))
        except (ValueError, TypeError):
            return _State()


def read_units(
    paths: Sequence[str],
    known: Mapping[str, str],
    *,
    format: str | None = None,
    id_field: str | None = None,
    text_field: str | None = None,
    title_field: str | None = None,
    encoding: str | None = None,
    on_note: Callable[[Problem], None] | None = None,
) -> Iterator[Unit | Problem]:
    """Every unit under the paths, and every unit of `known` that was there. Other known units are not mentioned.

    `known` has the `state` of each unit by its `key`. A record may pass from one unit to another, so delete only at
    the end, and only ids that no unit holds. A Problem is a failure of a folder. The rest is as for `read_paths`.
    """
    options = options_of(format, id_field, text_field, title_field, encoding)
    paths = [os.fspath(path) for path in ([paths] if isinstance(paths, str) else paths)]
    if "-" in paths:
        raise MathBridgeError("standard input cannot be kept in sync; ingest it")
    items, failures, passed = find_inputs(paths, may_be_empty=True)
    note = on_note or (lambda _: None)
    for problem in passed:
        note(problem)
    return _Pass(items, options, known, note).units(paths, failures)


class _Pass:
    def __init__(
        self, items: list[Input], options: Options, known: Mapping[str, str], note: Callable[[Problem], None]
    ) -> None:
        self._listed = {printable(str(item.path)) for item in items if format_by_suffix(item) or kind_by_name(item)}
        items = without_builds(items, note)
        self._items = {printable(str(item.path)): item for item in items}
        self._reading = Reading(items, options, note)
        self._shelf = self._reading.shelf
        self._known = known
        self._states = {key: _State.parse(known[key]) for key in self._items if key in known}
        self._setup = repr((_VERSION, options, installed()))
        self._packages = repr(sorted(self._reading.projects.packages.items()))
        self._seen: set[str] = set()
        self._own: set[str] = set()
        """What of `_seen` is from the unit being read, which as an archive may hold several editions."""

    def units(self, paths: list[str], failures: list[Problem]) -> Iterator[Unit | Problem]:
        yield from failures
        fresh = {
            key for key, state in self._states.items() if state.stamp == self._stamp(self._items[key], state.needs)
        }
        makeups = {
            path: Makeup(frozenset(map(Path, state.parts)), True)
            for key, state in self._states.items()
            # The parts of a file that cannot be opened are still its own.
            if (path := self._items[key].path) and (key in fresh or not os.access(path, os.R_OK))
        }
        keys = [printable(str(item.path)) for item in self._reading.sources(makeups)]
        for key in keys:
            if key in fresh and self._stands(self._states[key]):
                self._hold(self._items[key], self._states[key])
                yield Unit(key, "unchanged", self._known[key])
            else:
                unit = Unit(key, "read")
                unit.results = self._read(unit, self._items[key])
                yield unit
        before = list(filter(_scope(paths), self._known))
        yield from self._missing(sorted(set(before) - set(keys)), failures)
        if len(fresh) < len(keys) or not keys:
            self._reading.sum_up()
        if not any(_State.parse(self._known[key]).has_records for key in before):
            yield from self._reading.barren()

    def _missing(self, keys: list[str], failures: list[Problem]) -> Iterator[Unit]:
        unlisted = tuple(os.path.join(os.path.realpath(failure.place), "") for failure in failures)
        for key in keys:
            if key.startswith(unlisted) or _is_out_of_reach(key):
                yield Unit(key, "failed", self._known[key])
            # A file that is there, and that no listing would give, was once named by the user.
            elif key in self._listed or not os.path.isfile(key):
                yield Unit(key, "gone")

    def _stamp(self, item: Input, needs: list[str]) -> str:
        assert item.path is not None
        folder = str(item.path.parent)
        signatures = [
            self._shelf.signature(need if os.path.isabs(need) else f"{folder}{os.sep}{need}") for need in needs
        ]
        packages = self._packages if item.plain_name.suffix in (".tex", ".ltx") else ""
        return fingerprint(repr((self._setup, packages, item.file, item.named, signatures)).encode(), 12)

    def _stands(self, state: _State) -> bool:
        """Whether the units before it still leave it the same passages to give."""
        return all(map(self._seen.isdisjoint, state.given)) and not any(map(self._seen.isdisjoint, state.withheld))

    def _hold(self, item: Input, state: _State) -> None:
        self._seen.update(*state.given)
        if state.has_records:
            self._reading.fruitful.add(item.root)

    def _read(self, unit: Unit, item: Input) -> Iterator[Placed | Problem]:
        assert item.path is not None
        self._shelf.needs, self._shelf.failed = set(), set()
        self._shelf.depend_on(item.path)
        self._own = set()
        state = _State()
        lacking = len(self._reading.need_extra)
        for result in self._reading.read(item):
            if isinstance(result, Problem):
                unit.status = "failed"
                yield result
            elif isinstance(result, Placed):
                state.has_records = True
                yield result
            elif self._shelf.failed and unit.key in self._known:
                break  # read without a file that it needs, it would replace good records with worse
            else:
                yield from self._new_passages(result, state)
        for problem in sorted(self._shelf.failed, key=str):
            unit.status = "failed"
            yield Problem(printable(item.name), f"it needs {problem}")
        if len(self._reading.need_extra) > lacking:
            unit.status = "failed"
        if unit.status == "failed":
            # With no stamp it is tried again; till then it holds what it held.
            before = self._states.get(unit.key, _State())
            state.parts = sorted({*state.parts, *before.parts})
            state.given += before.given
            state.given = list(dict.fromkeys((id, digest) for id, digest in state.given))
            state.has_records |= before.has_records
        else:
            folder = os.path.join(item.path.parent, "")
            state.needs = sorted(need.removeprefix(folder) for need in self._shelf.needs)
            state.stamp = self._stamp(item, state.needs)
        self._hold(item, state)
        unit.state = json.dumps(asdict(state), separators=(",", ":"))  # unlike orjson, it takes any file name

    def _new_passages(self, document: Document, state: _State) -> Iterator[Placed]:
        if document.item.archive is None:
            state.parts += (str(part.path) for part in document.content.parts)
        marks = []
        for passage in sections_of(document):
            mark = (fingerprint(passage.placed.record["id"].encode(), 8), passage.digest)
            if self._seen.isdisjoint(mark):
                marks.append(mark)
                yield passage.placed
            elif self._own.isdisjoint(mark):
                state.withheld.append(mark)
        state.given += marks
        state.has_records |= bool(marks)
        self._seen.update(*marks)
        self._own.update(*marks)


def _scope(paths: list[str]) -> Callable[[str], bool]:
    """Tells whether a file's real path is one of the paths, is under one, or fits one that is a pattern."""
    real = {printable(os.path.realpath(os.path.expanduser(path))): path for path in paths}
    folders = tuple(os.path.join(path, "") for path in real)
    patterns = [path for path, given in real.items() if glob.has_magic(given) and not os.path.exists(given)]
    patterns += [form for pattern in patterns for form in (pattern.replace(f"**{os.sep}", ""), f"{pattern}{os.sep}*")]
    return lambda key: os.path.join(key, "").startswith(folders) or any(fnmatchcase(key, each) for each in patterns)


def _is_out_of_reach(path: str) -> bool:
    """Whether there is no telling if the file is there."""
    try:
        os.stat(path)
    except OSError as error:
        return not isinstance(error, FileNotFoundError | NotADirectoryError)
    return False
