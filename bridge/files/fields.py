"""Giving the objects and rows of a container the field names of a record."""

from dataclasses import dataclass
from typing import Any

import orjson

from mathbridge.files.inputs import fingerprint
from mathbridge.files.source import Source
from mathbridge.records import Placed, Problem, Record

RECORD_FIELDS = ("id", "title", "text", "format", "preamble", "formulas")
CONTENT_FIELDS = ("text", "title", "formulas")
_JSON_TYPES = {list: "an array", str: "a string", bool: "true or false", type(None): "null"}


@dataclass(frozen=True, slots=True)
class Options:
    """What the user said about the input."""

    chosen: dict[str, str]
    """The user's own name for `id`, `text` or `title`."""
    markup: str | None
    """The format of records that name none."""
    encoding: str | None
    format: str | None = None
    """The format that files are to be read in, whatever their names."""


def folded(name: str) -> str:
    return name.strip().casefold()


def field_list(names: Any) -> str:
    shown = [repr(name[:40]) for name in names]
    return ", ".join(shown[:20]) + (", …" if len(shown) > 20 else "") or "none"


class Fields:
    """Makes the records of one container."""

    def __init__(self, source: Source, key: str | None, options: Options) -> None:
        self.chosen = options.chosen
        self._source = source
        self._key = key
        self._markup = options.markup
        self._count = 0
        self._warned: set[str] = set()
        self._layout: tuple[str, ...] | None = None
        self._renames: dict[str, str] = {}

    def name_of(self, field: str) -> str:
        """The folded name under which the container holds one of a record's fields."""
        return folded(self.chosen.get(field, field))

    def has_content(self, names: Any) -> bool:
        return not {self.name_of(field) for field in CONTENT_FIELDS}.isdisjoint(map(folded, names))

    def failure(self, line: int, reason: str) -> Problem:
        """A record that cannot be read. It keeps its number, so that mending it renames no other."""
        self._count += 1
        return Problem(self._source.place(line), reason)

    def record(self, value: Any, line: int) -> Placed | Problem:
        if not isinstance(value, dict):
            return self.failure(
                line, f"a record is a JSON object, and this is {_JSON_TYPES.get(type(value), 'a number')}"
            )
        self._count += 1
        place = self._source.place(line)
        record = self._renamed(value)
        if "id" in self.chosen and (record.get("id") in (None, "") or "id" not in self._renames.values()):
            return Problem(place, f"no value for --id-field {self.chosen['id']!r}; its fields are {field_list(value)}")
        if "text" not in record and "formulas" not in record:
            advice = f"its fields are {field_list(value)}; name the one with the text with --text-field"
            if "title" not in record:
                known = record.get("id")
                reason = f"the record has no {self.chosen.get('text', 'text')!r}, 'title' or 'formulas'"
                return Problem(place, f"{reason}: {advice}", None if known is None else str(known)[:200])
            self._warn("text", f"the record has a title but no text: {advice}", line)
        if "title" in self.chosen and "title" not in record:
            self._warn("title", f"no --title-field {self.chosen['title']!r}: its fields are {field_list(value)}", line)
        if record.get("id") in (None, ""):
            record["id"] = f"{self._key}:{self._count}" if self._key else _content_id(record)
        if self._markup and not record.get("format"):
            record["format"] = self._markup
        return Placed(record, place)

    def _warn(self, field: str, reason: str, line: int) -> None:
        if field not in self._warned:
            self._warned.add(field)
            self._source.note(reason, line)

    def _renamed(self, value: Record) -> Record:
        layout = tuple(value)
        if layout != self._layout:
            self._layout, self._renames = layout, self._plan(layout)
        if not self.chosen and all(name == field for name, field in self._renames.items()):
            return value
        record = {self._renames.get(name, name): content for name, content in value.items()}
        # One column may serve twice, as the id and the title.
        for field, name in self.chosen.items():
            if field not in record and (own := _spelling(name, layout)):
                record[field] = value[own]
        return record

    def _plan(self, names: tuple[str, ...]) -> dict[str, str]:
        renames: dict[str, str] = {}
        for field in (*self.chosen, *RECORD_FIELDS):
            if field in renames.values():
                continue
            own = _spelling(self.chosen.get(field, field), names)
            if own is None and field != "id":
                own = _spelling(field, names)
            if own is not None:
                renames.setdefault(own, field)
        for field in RECORD_FIELDS:
            if field in names and field not in renames and field in renames.values():
                renames[field] = f"original_{field}"
        return renames


def _spelling(name: str, names: tuple[str, ...]) -> str | None:
    return name if name in names else next((own for own in names if folded(own) == folded(name)), None)


def _content_id(record: Record) -> str:
    try:
        content = orjson.dumps(record, option=orjson.OPT_SORT_KEYS)
    except TypeError:  # nested deeper than orjson writes
        content = repr([record.get(field) for field in CONTENT_FIELDS if isinstance(record.get(field), str)]).encode()
    return f"stdin@{fingerprint(content, 10)}"
