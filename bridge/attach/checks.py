"""Whether a user's index can take the math fields, and with which layout."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import format_name
from mathbridge.backends.opensearch import OpenSearchBackend
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.backends.opensearch.state import Member, refuse_data_streams, shared_layout
from mathbridge.errors import NotWritableError, UnsupportedError
from mathbridge.mappings.attached import can_take, is_ours, origins
from mathbridge.mappings.layout import FORMAT_VERSION, Layout
from mathbridge.mappings.opensearch import CHILDREN, ROOT

_TEXT_TYPES = frozenset({"text", "match_only_text", "search_as_you_type", "keyword", "wildcard"})
_FIELDS_SHOWN = 20
_SAMPLED = 200


@dataclass(frozen=True)
class Wanted:
    """What is to differ from the saved layout. `fallback` stands in for that where there is none."""

    fields: Sequence[str] = ()
    title_field: str | None = None
    format: str | None = None
    external_versions: bool = False
    fallback: Layout | None = None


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


def _require_safe_source(member: Member) -> None:
    source, settings = member.mappings.get("_source", {}), member.settings
    derived = settings.get("derived_source", {}).get("enabled") == "true"
    for fault, found in (
        ("disabled", source.get("enabled") is False),
        ("filtered", source.get("includes") or source.get("excludes")),
        ("derived", derived or source.get("mode") == "synthetic" or settings.get("mode") == "time_series"),
    ):
        if found:
            raise UnsupportedError(
                f"the _source of {member.name!r} is {fault}, so writing to a document would lose data"
            )


def _require_attachable(member: Member) -> None:
    if member.meta and not Layout.from_meta(member.meta, member.name).attached:
        raise UnsupportedError(f"mathbridge made {member.name!r}, so it has the math fields: `reindex` rebuilds them")
    if member.our_field and not member.meta and not is_ours(member.our_field):
        raise UnsupportedError(f"{member.name!r} has a field of its own named {ROOT!r}")
    _require_safe_source(member)


def _require_writable(backend: OpenSearchBackend, member: Member, layout: Layout, what: str) -> None:
    backend.require_whole_view(member, what)
    if layout.external_versions and member.has_final_pipeline:
        raise UnsupportedError(
            f"{member.name!r} has external versions and a final pipeline, and no write would leave both alone"
        )


def _first_hits(backend: OpenSearchBackend, **body: object) -> list[Json]:
    hits: list[Json] = backend.request("POST", "/_search", {"size": _SAMPLED, **body})["hits"]["hits"]
    return hits


def _has_external_versions(backend: OpenSearchBackend) -> bool:
    """Each of the cluster's own versions takes one of the shard's writes, so it cannot run ahead of them."""
    hits = _first_hits(backend, sort=["_seq_no"], version=True, seq_no_primary_term=True, _source=False)
    return any(hit["_version"] > hit["_seq_no"] + 1 for hit in hits)


def _recovered(backend: OpenSearchBackend, has_macros: bool, remarks: list[str]) -> Layout:
    """The layout that the documents tell of, where `_meta` was overwritten or left behind by a copy."""
    for hit in _first_hits(backend, _source=[f"{ROOT}.*origin"]):
        for slot, origin in origins(hit.get("_source", {}).get(ROOT)).items():
            if origin.had_macros and not has_macros:
                remarks.append("its macros were lost with its `_meta`: run attach again with --macros")
            fields = tuple(origin.hashes)
            return Layout("", 0, True, fields, origin.title_field, origin.format, slot=slot)
    return Layout(attached=True, fields=(), title_field=None)


def _with_fields(layout: Layout, wanted: Wanted, name: str, members: list[Member]) -> Layout:
    """A field may be missing from some members, such as a new one with no documents yet, but be wrong in none."""
    faults: dict[str, str] = {}
    for member in members:
        theirs = {key: field for key, field in member.mappings.get("properties", {}).items() if key != ROOT}
        faults.update({path: fault or faults.get(path, "") for path, fault in _fields(theirs)})
    usable = ", ".join([field for field, fault in faults.items() if not fault][:_FIELDS_SHOWN]) or "none"
    # Sorted, so that naming the same fields in another order is no change.
    chosen = tuple(sorted({*(wanted.fields or layout.fields), *filter(None, [wanted.title_field])}))
    if not chosen:
        raise MathBridgeError(f"name the fields that have math in them, with --field (text fields: {usable})")
    for field in chosen:
        if field not in faults and not wanted.fallback:
            raise MathBridgeError(f"{name!r} has no field {field!r} (text fields: {usable})")
        if faults.get(field):
            raise UnsupportedError(f"the field {field!r} of {name!r} {faults[field]}")
    title = next((field for field in (wanted.title_field, layout.title_field, "title") if field in chosen), None)
    return replace(layout, fields=chosen, title_field=title, format=format_name(wanted.format or layout.format))


def _with_slot(layout: Layout, members: list[Member]) -> Layout:
    slot = next(slot for slot in count(layout.slot) if all(can_take(member.our_field, slot) for member in members))
    return layout if slot == layout.slot else replace(layout, slot=slot, version=FORMAT_VERSION)


def _is_ours_without_meta(members: list[Member]) -> bool:
    (first, *others) = members
    return not others and not first.meta and CHILDREN in first.mappings.get("_source", {}).get("excludes", ())


def attached_layout(backend: OpenSearchBackend, wanted: Wanted, has_macros: bool, remarks: list[str]) -> Layout:
    """The saved layout with the wanted changes, once it is known that every index behind the name can take it."""
    members = backend.members("mappings settings.index.derived_source")
    refuse_data_streams(members)
    if _is_ours_without_meta(members):
        remarks.append("mathbridge made it, and its `_meta` is restored: run reindex, with --macros if it had any")
        return Layout(version=1)
    for member in members:
        _require_attachable(member)
    backend.request("POST", "/_refresh")
    if any(member.meta for member in members):
        layout = shared_layout(backend.name, members)
    else:
        layout = wanted.fallback or _recovered(backend, has_macros, remarks)
    layout = _with_slot(_with_fields(layout, wanted, backend.name, members), members)
    if wanted.external_versions or _has_external_versions(backend):
        layout = replace(layout, external_versions=True)
    for member in members:
        _require_writable(backend, member, layout, "attach")
        if member.is_blocked and not (member.meta and Layout.from_meta(member.meta, member.name) == layout):
            raise NotWritableError(f"{member.name!r} is read-only, so it cannot take the math fields")
    return layout


def require_detachable(backend: OpenSearchBackend) -> None:
    state = backend.state(fresh=True)
    if not state.layout.attached:
        raise UnsupportedError(f"mathbridge made {backend.name!r}, so there is nothing to detach it from")
    if state.is_narrowed:
        raise UnsupportedError(f"{backend.name!r} shows only part of its index: detach {state.members[0].name!r}")
    for member in backend.members("mappings._source settings.index.derived_source"):
        _require_safe_source(member)
        _require_writable(backend, member, state.layout, "detach")
        if member.is_blocked:
            raise NotWritableError(f"{member.name!r} is read-only, so the math fields cannot be taken out")
