"""`--fields`: the part of each record that the service may return, filter on or count."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.errors import QueryError
from mathbridge.mappings.opensearch import ROOT
from mathbridge.query.clauses import Facet
from mathbridge.query.reader import Reader
from mathbridge.query.syntax import leaves, parse_query

_IDS = ("id", "_id", "_index")


@dataclass(frozen=True)
class Shown:
    """A name stands for all that is below it too, as `author` does for `author.name`. With None, nothing is hidden."""

    names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, lists: Sequence[str] | None) -> "Shown":
        if lists is None:
            return cls()
        names = [name.strip() for listed in lists for name in listed.split(",")]
        for name in names:
            if not name or "*" in name or name.partition(".")[0] == ROOT:
                raise MathBridgeError(f"--fields takes whole names of your fields, such as title,text, not {name!r}")
        return cls(tuple(dict.fromkeys(names)))

    @property
    def limited(self) -> bool:
        return self.names is not None

    def has(self, field: str) -> bool:
        return self.names is None or any(f"{field}.".startswith(f"{name}.") for name in (*self.names, *_IDS))

    def has_some_of(self, field: str) -> bool:
        return self.has(field) or any(name.startswith(f"{field}.") for name in self.names or ())

    def require(self, field: Any) -> None:
        if self.names is not None and not (isinstance(field, str) and self.has(field)):
            raise QueryError(f"the field {str(field)[:200]!r} is not served here: these are {', '.join(self.names)}")

    def require_query(self, query: str, reader: Reader) -> None:
        """A `name:` that no document has is a word, and so may stand in any query."""
        if self.names is None or ":" not in query:
            return
        # Our own indexes know a field in any letter case.
        spelled = {} if reader.layout.attached else {name.casefold(): name for name in self.names}
        for leaf, _ in leaves(parse_query(query, reader.has_field, [])):
            if isinstance(leaf, Facet):
                self.require(spelled.get(leaf.field.casefold(), leaf.field))
            elif getattr(leaf, "in_title", False) and reader.layout.title_field:
                self.require(reader.layout.title_field)

    def part(self, record: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        """What may be seen of a record, or of the object in it whose fields begin with `prefix`."""
        kept = {}
        for key, value in record.items():
            if self.has(field := prefix + key):
                kept[key] = value
            elif self.has_some_of(field) and (inner := self._within(value, f"{field}.")):
                kept[key] = inner
        return kept

    def _within(self, value: Any, prefix: str) -> Any:
        if isinstance(value, list):
            return [inner for item in value if (inner := self._within(item, prefix))]
        return self.part(value, prefix) if isinstance(value, Mapping) else None
