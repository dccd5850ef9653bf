"""What can be said of a search beyond its page. Each part costs requests, and so is worked out only when asked for."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

from mathbridge.analyzers.memo import lazy
from mathbridge.errors import QueryError
from mathbridge.mappings.record import CONTENT_FIELDS
from mathbridge.query.census import value_text
from mathbridge.query.clauses import Facet
from mathbridge.query.matching import Matching
from mathbridge.query.plan import Plan
from mathbridge.query.reader import Reader
from mathbridge.query.settings import Settings
from mathbridge.query.spelling import suggestion
from mathbridge.rerank.deadline import Deadline, within

MAX_FACETS, FACET_VALUES = 20, 50


def facet_names(facets: Any) -> tuple[str, ...]:
    names = [facets] if isinstance(facets, str) else facets
    if not isinstance(names, Sequence | set | frozenset) or not all(isinstance(n, str) and n for n in names):
        raise QueryError(f"facets is a list of the names of fields, not {str(facets)[:80]}")
    if len(names) > MAX_FACETS:
        raise QueryError(f"there are {len(names)} facets, and the limit is {MAX_FACETS}")
    return tuple(dict.fromkeys(names))


def narrowing(narrow: Any) -> tuple[Facet, ...]:
    """The same as `field:value` in the query, with no need to quote the value."""
    if not isinstance(narrow, Mapping | None):
        raise QueryError(f"narrow maps the names of fields to values, and cannot be a {type(narrow).__name__}")
    listed = {
        field: values if isinstance(values, list | tuple) else [values] for field, values in (narrow or {}).items()
    }
    pairs = [(field, value) for field, values in listed.items() for value in values]
    if len(pairs) > MAX_FACETS:
        raise QueryError(f"narrow has {len(pairs)} values, and the limit is {MAX_FACETS}")
    for field, value in pairs:
        if (
            not (field and isinstance(field, str) and isinstance(value, str | int | float))
            or "*" in field
            or "," in field
        ):
            raise QueryError(f"narrow takes a field's name and a string or a number, not {field!r}: {str(value)[:80]}")
    return tuple(Facet(field, value_text(value)) for field, value in pairs)


class Overview:
    def __init__(self, query: str, plan: Plan, reader: Reader, settings: Settings) -> None:
        self._query, self._plan, self._reader, self._settings = query, plan, reader, settings

    def _in_time(self) -> AbstractContextManager[None]:
        """What is asked for after the search has as long again."""
        return within(Deadline(seconds) if (seconds := self._settings.timeout) else None)

    @lazy
    def _matching(self) -> Matching:
        return Matching(self._plan, self._reader, self._settings.max_checked)

    @lazy
    def total(self) -> tuple[int, bool]:
        """The matches that were found, and whether they are all."""
        with self._in_time():
            return self._reader.census().count(self._matching.found), self._matching.exact and not self._reader.gaps

    def facets(self) -> dict[str, dict[str, int]]:
        counted = {}
        for field in self._settings.facets:
            if not self._reader.layout.attached and field in CONTENT_FIELDS:
                raise QueryError(f"{field!r} cannot be a facet: name a kept field, such as tags")
            values = self._reader.census().values(self._matching.found, field, FACET_VALUES)
            counted[field] = dict(sorted(values.items(), key=lambda item: (-item[1], item[0].casefold())))
            if not values and not self._reader.has_field(field):
                self._reader.notes.append(f"no document has a field {field!r}, so that facet is empty")
        return counted

    def suggestion(self, fields: Sequence[str] | None = None) -> str | None:
        with self._in_time():
            read = self._reader.layout.fields if fields is None else fields
            return suggestion(self._query, self._plan, self._reader, read)
