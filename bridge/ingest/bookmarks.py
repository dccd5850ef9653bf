"""What a sync remembers of this machine's files, so as not to read them again.

It is only ever a shortcut. What is in the index is asked of the index, and a bookmark counts only while the index has
exactly the records that its file gave. So losing it, or sharing it with another index, costs no more than a reading.
"""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import orjson
from xxhash import xxh3_128_hexdigest

from mathbridge.mappings.layout import Layout


class Bookmarks:
    """By each unit's key: the state that its reader gave, and a seal of the ids and stamps of its records."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._saved: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):
            entries = orjson.loads(path.read_bytes()).items()
            self._saved = {key: [str(state), str(seal)] for key, (state, seal) in entries}
        self._entries = dict(self._saved)

    def _seal(self, stamps: Mapping[str, str]) -> str:
        return xxh3_128_hexdigest(orjson.dumps([self._layout.to_meta(), sorted(stamps.items())]))

    def units(self) -> list[str]:
        return list(self._entries)

    def state(self, key: str, stamps: Mapping[str, str]) -> str:
        """Empty unless the unit's records in the index are those it was read into."""
        state, seal = self._entries.get(key, ("", ""))
        return state if seal == self._seal(stamps) else ""

    def put(self, key: str, state: str, stamps: Mapping[str, str]) -> None:
        self._entries[key] = [state, self._seal(stamps)]

    def forget(self, key: str) -> None:
        self._entries.pop(key, None)

    def save(self) -> None:
        if self._entries == self._saved:
            return
        self._path.parent.mkdir(parents=True, exist_ok=True)
        draft = self._path.with_suffix(f".{os.getpid()}")
        try:
            draft.write_bytes(orjson.dumps(self._entries))
            draft.replace(self._path)
        finally:
            draft.unlink(missing_ok=True)


def bookmarks_path(data_dir: Path, address: str, index: str) -> Path:
    """Hidden, so that a sync of a folder that holds the data folder does not find it changed each time."""
    return data_dir / ".sync" / xxh3_128_hexdigest(f"{address}/{index}".encode("utf-8", "replace"))
