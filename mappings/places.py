"""Where in which file a record's text stands: what is stored for that, and the lookup."""

import os
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson

PLACES = "mathbridge_places"
"""The key of a record under which its places ride. The value is one string, which only this module reads."""


class File(NamedTuple):
    shown: str
    """As the user would write it, from where the files were read."""
    relative: str
    """From the folder that was given."""


class Run(NamedTuple):
    """From `offset` on, the text is that of `file` from `line` on, or of `page`. Either is 0 if it has no meaning."""

    offset: int
    file: File
    line: int = 0
    page: int = 0


class Section(NamedTuple):
    offset: int
    title: str
    anchor: str | None


@dataclass(frozen=True, slots=True)
class Location:
    file: str
    """As the user would write it."""
    relative: str
    """From the folder that was given: what a link is made of."""
    path: str
    """Absolute. A member of an archive is a file below the archive's path."""
    line: int | None
    page: int | None
    section: str | None
    anchor: str | None


def pack_places(root: str, start: Run, runs: Sequence[Run] = (), sections: Sequence[Section] = ()) -> str:
    """`start` is where the record as a whole is. With no `runs`, all its text is there, as a table's row is."""
    files = {file: number for number, file in enumerate(dict.fromkeys(run.file for run in (start, *runs)))}
    packed = [(run.offset, files[run.file], run.line, run.page) for run in (start, *runs)]
    return orjson.dumps([root, [*map(tuple, files)], packed, [*map(tuple, sections)]]).decode()


def locate(record: Mapping[str, Any], offset: int | None = None) -> Location | None:
    """Where an offset of the record's `text` is; with none, where the record begins. None if it is from no file.

    >>> file = File("notes/a.md", "a.md")
    >>> places = pack_places("/notes", Run(0, file, 7), [Run(0, file, 8)], [Section(0, "Rings", "rings")])
    >>> found = locate({"text": "one\\ntwo", PLACES: places}, 5)
    >>> found.file, found.line, found.section
    ('notes/a.md', 9, 'Rings')
    """
    try:
        root, files, (start, *runs), sections = orjson.loads(record[PLACES])
        _, file, line, page = start
        if offset is not None and (index := bisect_right(runs, offset, key=lambda run: run[0])):
            begins, file, line, page = runs[index - 1]
            line += record["text"].count("\n", begins, offset) if line else 0
        index = bisect_right(sections, offset or 0, key=lambda section: section[0])
        _, title, anchor = sections[index - 1] if index else (0, None, None)
        shown, relative = files[file]
        return Location(shown, relative, os.path.join(root, relative), line or None, page or None, title, anchor)
    except (LookupError, TypeError, ValueError, AttributeError):  # a user's own record may hold anything there
        return None
