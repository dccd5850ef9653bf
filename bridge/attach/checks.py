"""Whether a user's index can take the math fields, and with which layout."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import format_name
from mathbridge.backends.opensearch import OpenSearchBackend
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.errors import UnsupportedError
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.opensearch import ROOT

_TEXT_TYPES = frozenset({"text", "match_only_text", "search_as_you_type", "keyword", "wildcard"})
_FIELDS_SHOWN = 20


def _fields(properties: Json, prefix: str = "", nested: str = "") -> Iterator[tuple[str, str]]:
    """Each field's path, and why its text cannot be read from `_source` and searched, if so."""
    for name, field in properties.items():
        path, kind = prefix + name, field.get("type", "object")
        if nested:
            yield path, f"is within the nested field {nested!r}, whose words a plain query cannot reach"
        elif kind == "alias":
            yield path, f"is an alias: name {field['path']!r}"
        else:
            yield path, "" if kind in _TEXT_TYPES else f"has the type {kind}, which is not text"
        yield from ((f"{path}.{part}", f"is a multi-field: name {path!r}") for part in field.get("fields", ()))
        yield from _fields(field.get("properties", {}), f"{path}.", nested or (path if kind == "nested" else ""))


def _saved_layout(name: str, index: Json) -> Layout:
    mappings = index.get("mappings", {})
    saved = mappings.get("_meta", {}).get(ROOT)
    layout = Layout.from_meta(saved, name) if saved else Layout(attached=True, fields=(), title_field=None)
    if not layout.attached:
        raise UnsupportedError(f"mathbridge made {name!r}, so it has the math fields: `reindex` rebuilds them")
    if not saved and ROOT in mappings.get("properties", {}):
        raise UnsupportedError(f"{name!r} has a field of its own named {ROOT!r}")
    source = mappings.get("_source", {})
    derived = index["settings"]["index"].get("derived_source", {}).get("enabled") == "true"
    for fault, found in (
        ("disabled", source.get("enabled") is False),
        ("filtered", source.get("includes") or source.get("excludes")),
        ("derived", derived or source.get("mode") == "synthetic"),
    ):
        if found:
            raise UnsupportedError(f"the _source of {name!r} is {fault}, so writing a document back would lose data")
    return layout


def attached_layout(
    backend: OpenSearchBackend, fields: Sequence[str], title_field: str | None, format: str | None
) -> Layout:
    """The saved layout, if there is one, with these changes."""
    name, index = backend.name, backend.describe("*.mappings,*.settings.index.derived_source")[1]
    layout = _saved_layout(name, index)
    properties = index.get("mappings", {}).get("properties", {})
    faults = dict(_fields({key: field for key, field in properties.items() if key != ROOT}))
    usable = ", ".join([field for field, fault in faults.items() if not fault][:_FIELDS_SHOWN]) or "none"
    # Sorted, so that naming the same fields in another order is no change.
    chosen = tuple(sorted({*(fields or layout.fields), *([title_field] if title_field else [])}))
    if not chosen:
        raise MathBridgeError(f"name the fields that have math in them, with --field (text fields: {usable})")
    for field in chosen:
        if field not in faults:
            raise MathBridgeError(f"{name!r} has no field {field!r} (text fields: {usable})")
        if faults[field]:
            raise UnsupportedError(f"the field {field!r} of {name!r} {faults[field]}")
    title = next((field for field in (title_field, layout.title_field, "title") if field in chosen), None)
    return replace(layout, fields=chosen, title_field=title, format=format_name(format or layout.format))
