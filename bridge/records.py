"""What a reader hands to ingest: a record and where it came from, or why there is none."""

from dataclasses import dataclass
from typing import Any

Record = dict[str, Any]


@dataclass(frozen=True, slots=True)
class Placed:
    """A record with its place, such as `posts.jsonl:12`."""

    record: Record
    place: str


@dataclass(frozen=True, slots=True)
class Problem:
    """Something to tell the user about one place in the input."""

    place: str
    reason: str
    id: str | None = None

    def __str__(self) -> str:
        return f"{self.place}{f' (id {self.id})' if self.id else ''}: {self.reason}"
