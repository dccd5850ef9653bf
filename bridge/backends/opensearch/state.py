"""What a name stands for on the cluster, and what searches share about it."""

from dataclasses import dataclass, field
from typing import Any

from mathbridge.backends.opensearch.cluster import Json
from mathbridge.errors import UnsupportedError
from mathbridge.mappings.analysis import Analysis
from mathbridge.mappings.layout import IndexFormatError, Layout
from mathbridge.mappings.opensearch import ROOT

DESCRIBED = (
    "aliases data_stream mappings._meta mappings._routing settings.index.number_of_shards settings.index.mode "
    "settings.index.creation_date settings.index.final_pipeline settings.index.blocks"
)


@dataclass(frozen=True)
class Member:
    """One index behind a name, as far as the cluster was asked to describe it."""

    name: str
    described: Json

    @property
    def settings(self) -> Json:
        found: Json = self.described["settings"]["index"]
        return found

    @property
    def mappings(self) -> Json:
        found: Json = self.described.get("mappings", {})
        return found

    @property
    def aliases(self) -> Json:
        found: Json = self.described.get("aliases", {})
        return found

    @property
    def uuid(self) -> str:
        return str(self.settings["uuid"])

    @property
    def shards(self) -> int:
        return int(self.settings["number_of_shards"])

    @property
    def meta(self) -> Any:
        """Our part of `_meta`, or None."""
        return self.mappings.get("_meta", {}).get(ROOT)

    @property
    def our_field(self) -> Json:
        found: Json = self.mappings.get("properties", {}).get(ROOT, {})
        return found

    @property
    def is_blocked(self) -> bool:
        return any(self.settings.get("blocks", {}).get(block) == "true" for block in ("write", "read_only"))

    @property
    def has_final_pipeline(self) -> bool:
        return bool(self.settings.get("final_pipeline", "_none") != "_none")


def write_member(name: str, members: list[Member]) -> Member | None:
    """The index that takes what is written to the name, if one does."""
    flags = [member.aliases.get(name, {}).get("is_write_index") for member in members]
    if len(members) == 1 and flags[0] is not False and not is_pattern(name):
        return members[0]
    return next((member for member, flag in zip(members, flags, strict=True) if flag), None)


def is_pattern(name: str) -> bool:
    return "*" in name or "," in name


def refuse_data_streams(members: list[Member]) -> None:
    if stream := next((member.described["data_stream"] for member in members if "data_stream" in member.described), ""):
        raise UnsupportedError(
            f"{stream!r} is a data stream, whose documents cannot change: mathbridge needs an index or an alias"
        )


def shared_layout(name: str, members: list[Member]) -> Layout:
    """That of the newest member that has one, at the oldest format version among them."""
    refuse_data_streams(members)
    layouts = [Layout.from_meta(member.meta, member.name) for member in members if member.meta]
    if not layouts:
        return Layout.from_meta(None, name)
    if not all(layout.attached for layout in layouts) and (len(layouts) < len(members) or len(set(layouts)) > 1):
        raise IndexFormatError(
            f"{name!r} stands for {len(members)} indexes, which must all be attached, "
            "or all be made by mathbridge with the same settings"
        )
    return min(reversed(layouts), key=lambda layout: layout.version)


@dataclass
class IndexState:
    """It lasts as long as the name stands for the same indexes with the same layout."""

    name: str
    members: list[Member]
    layout: Layout
    frequencies: dict[str, int] = field(default_factory=dict)
    counted_at: float = 0.0
    bm25_factor: float | None = None
    field_types: dict[str, Json] = field(default_factory=dict)
    # By index, id and write: None if its stored math is that of its text, and else the text's own.
    checked: dict[tuple[str, str, int, int], Analysis | None] = field(default_factory=dict)
    checked_cost: int = 0

    @property
    def uuids(self) -> list[str]:
        return [member.uuid for member in self.members]

    @property
    def is_narrowed(self) -> bool:
        """Whether the name is an alias that shows only some of its documents."""
        aliases = [member.aliases.get(part, {}) for member in self.members for part in self.name.split(",")]
        return any(alias.keys() & {"filter", "index_routing", "search_routing"} for alias in aliases)

    @property
    def is_plain(self) -> bool:
        """Whether the name is as good as that of its one index."""
        return write_member(self.name, self.members) is not None and len(self.members) == 1 and not self.is_narrowed

    def whole_index(self, action: str) -> Member:
        """The one index that the name stands for, all of it."""
        if len(self.members) > 1 or is_pattern(self.name):
            raise UnsupportedError(
                f"{self.name!r} is a pattern or an alias of several indexes: {action} each by its name"
            )
        if self.is_narrowed:
            raise UnsupportedError(
                f"{self.name!r} is an alias with a filter or routing, which shows only part of its index: "
                f"to {action} all of that, name {self.members[0].name!r}"
            )
        return self.members[0]
