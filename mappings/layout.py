"""How an index's records were analysed. It is saved with the index, under the format version."""

from dataclasses import asdict, dataclass
from typing import Any

from mathbridge.analyzers.errors import MathBridgeError

# Raise this whenever terms, scoring data or field names change. Stored records always stay readable, so that
# `reindex` can rebuild the rest.
FORMAT_VERSION = 1


class IndexFormatError(MathBridgeError):
    """The index is not a mathbridge index, or not one that this version can use."""


@dataclass(frozen=True)
class Layout:
    """`attached` says that the index is the user's own, and only `fields` of it are read, as `format`."""

    macros: str = ""
    prune: int = 0
    attached: bool = False
    fields: tuple[str, ...] = ("title", "formulas", "text")
    title_field: str | None = "title"
    format: str = "text"
    version: int = FORMAT_VERSION

    def to_meta(self) -> dict[str, Any]:
        meta = asdict(self)
        return {"format_version": meta.pop("version"), **meta}

    @classmethod
    def from_meta(cls, meta: Any, index: str) -> "Layout":
        if not isinstance(meta, dict) or "format_version" not in meta:
            raise IndexFormatError(
                f"index {index!r} is not a mathbridge index: choose another name, or run `mathbridge attach` on it"
            )
        version = meta["format_version"]
        if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
            raise IndexFormatError(
                f"index {index!r} has format version {version!r}, and this mathbridge knows up to {FORMAT_VERSION}: "
                "upgrade mathbridge"
            )
        known = {name: meta[name] for name in ("macros", "prune", "attached", "title_field", "format") if name in meta}
        return cls(**known, fields=tuple(meta.get("fields", cls.fields)), version=version)

    def require_current(self, index: str) -> None:
        if self.version != FORMAT_VERSION:
            raise IndexFormatError(
                f"index {index!r} has format version {self.version}, and this mathbridge uses {FORMAT_VERSION}: "
                f"run `mathbridge {'attach' if self.attached else 'reindex'}` to upgrade it"
            )
