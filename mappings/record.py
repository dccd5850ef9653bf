"""A record's own fields: checking them, and reading the ones that hold text."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import orjson
from xxhash import xxh3_64_intdigest, xxh3_128_hexdigest

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import MathSpan, format_name, read_markup
from mathbridge.analyzers.tex.macros import Macros, as_macros
from mathbridge.mappings.layout import Layout

MAX_ID_BYTES = 512
CONTENT_FIELDS = frozenset({"id", "title", "text", "formulas", "preamble"})


class RecordError(MathBridgeError):
    """A record that cannot be stored."""


@dataclass(frozen=True, slots=True)
class Passage:
    """One string of a record, as prose and formulas. `item` is its place in the field, if that is a list."""

    field: str
    item: int | None
    source: str
    pieces: list[str | MathSpan]


def whole_characters(text: str) -> str:
    """The text with U+FFFD for each half of a surrogate pair, which Python allows and UTF-8 does not."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def record_id(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | Integral | float):
        raise RecordError(f"an id is a string or a number, not {type(value).__name__}")
    text = str(value) if str(value).isascii() else whole_characters(str(value))
    if len(text.encode()) > MAX_ID_BYTES:
        raise RecordError(f"the id is longer than the limit of {MAX_ID_BYTES} bytes")
    return text


def key_of(id: str) -> int:
    """A number for the record, which orders ties faster than its id, and joins it to its formulas in tantivy."""
    return xxh3_64_intdigest(id.encode("utf-8", "replace")) >> 1


def _as_text(value: Any, separator: str) -> str:
    if isinstance(value, list):
        return separator.join(_as_text(item, separator) for item in value if item is not None)
    return value if isinstance(value, str) else orjson.dumps(value).decode()


def checked(record: Any) -> dict[str, Any]:
    """The record with an id, and with its content fields in their proper types."""
    if not isinstance(record, dict):
        raise RecordError(f"a record is a JSON object, not {type(record).__name__}")
    clean = dict(record)
    if clean.get("id") in (None, ""):
        clean["id"] = xxh3_128_hexdigest(orjson.dumps(record, option=orjson.OPT_SORT_KEYS))
    clean["id"] = record_id(clean["id"])
    for name, separator in (("title", " "), ("text", "\n\n"), ("preamble", "\n")):
        if clean.get(name) is not None:
            clean[name] = _as_text(clean[name], separator)
    if (formulas := clean.get("formulas")) is not None:
        listed = formulas if isinstance(formulas, list) else [formulas]
        clean["formulas"] = ["" if item is None else _as_text(item, " ") for item in listed]
    return clean


def field_values(value: Any, path: str) -> list[Any]:
    """The values under a dotted path, as OpenSearch would gather them."""
    if isinstance(value, list):
        return [found for item in value for found in field_values(item, path)]
    if not path:
        return [] if value is None else [value]
    if not isinstance(value, Mapping):
        return []
    parts = path.split(".")
    keys = [".".join(parts[:count]) for count in range(1, len(parts) + 1)]
    return [found for key in keys if key in value for found in field_values(value[key], path[len(key) + 1 :])]


def texts(source: Mapping[str, Any], layout: Layout) -> dict[str, list[str]]:
    """All that is analysed of a user's own document, whose other values need not even be readable."""
    return {
        field: [whole_characters(value) for value in field_values(source, field) if isinstance(value, str)]
        for field in layout.fields
    }


def _strings(source: Mapping[str, Any], field: str) -> Iterator[tuple[int | None, str]]:
    if isinstance(value := source.get(field), str):
        yield None, value
    elif value is not None or "." in field:
        values = field_values(source, field)
        listed = isinstance(value, list) or len(values) > 1
        yield from ((item if listed else None, text) for item, text in enumerate(values) if isinstance(text, str))


def _format(source: Mapping[str, Any], layout: Layout, problems: list[str]) -> str:
    if layout.attached or not source.get("format"):
        return layout.format
    try:
        return format_name(str(source["format"]))
    except MathBridgeError as error:
        problems.append(f"read as plain text: {error}")
        return layout.format


def passages(source: Mapping[str, Any], layout: Layout, problems: list[str]) -> list[Passage]:
    """The record's strings in the order of `layout.fields`. A formula's ordinal counts through them."""
    preamble = None if layout.attached else source.get("preamble")
    macros: Macros = as_macros(f"{layout.macros}\n{preamble}" if isinstance(preamble, str) else layout.macros)
    markup_format = _format(source, layout, problems)
    found: dict[str, list[Passage]] = {}
    # The body comes first, because the title and the bare formulas may use its macros.
    for field in sorted(layout.fields, key=lambda name: name in (layout.title_field, "formulas")):
        found[field] = []
        for item, text in _strings(source, field):
            pieces: list[str | MathSpan]
            if field == "formulas" and not layout.attached:
                pieces = [MathSpan(macros.expand(text), 0, len(text))] if text.strip() else []
            else:
                # Readers of files give titles as plain text with math, whatever the body's markup.
                plain = field == layout.title_field and markup_format != "tex"
                markup = read_markup(text, "text" if plain else markup_format, macros)
                problems += [*macros.problems, *markup.problems]
                pieces, macros = markup.pieces, markup.macros.copy()
            found[field].append(Passage(field, item, text, pieces))
    problems += macros.problems
    return [passage for field in layout.fields for passage in found[field]]
