"""`MathIndex`: one index, on either backend."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends.base import Backend, Reader
from mathbridge.connection import Connection
from mathbridge.errors import IndexNotFoundError, UnsupportedError
from mathbridge.folders import default_data_dir
from mathbridge.ingest import IngestError, IngestReport, ingest
from mathbridge.mappings.layout import FORMAT_VERSION, Layout
from mathbridge.mappings.record import record_id
from mathbridge.query.results import Results
from mathbridge.query.search import search
from mathbridge.query.settings import Settings, require_count
from mathbridge.records import Record

DEFAULT_PRUNE = 0
# What is safe as a folder, in a URL and as an OpenSearch index alike, with room for the suffix that reindex adds.
_NAME = re.compile(r"[^\W_][\w.+-]*")
_NAME_BYTES = 200

OnStored = Callable[[list[str]], None]


class MathIndex:
    """An index on the OpenSearch cluster at `url` (one URL or several), or else embedded in `data_dir`.

    Nothing is opened or created until it is needed. `shards`, `replicas` and `prune` apply when the index is created or
    reindexed. `macros` is TeX whose definitions the next ingest saves with the index. Threads may share an instance.
    """

    def __init__(
        self,
        name: str,
        url: str | Sequence[str] | None = None,
        data_dir: str | os.PathLike[str] | None = None,
        *,
        connection: Connection | None = None,
        macros: str | None = None,
        shards: int | None = None,
        replicas: int | None = None,
        prune: int | None = None,
    ) -> None:
        if (
            not (isinstance(name, str) and _NAME.fullmatch(name))
            or name != name.lower()
            or len(name.encode()) > _NAME_BYTES
        ):
            raise MathBridgeError(
                f"{name!r} cannot name an index: use up to {_NAME_BYTES} lower-case letters, digits, '-', '_' and '.', "
                "starting with a letter or digit"
            )
        for setting, value, least in (("shards", shards, 1), ("replicas", replicas, 0), ("prune", prune, 0)):
            if value is not None:
                require_count(setting, value, least)
        self.name = name
        self._macros, self._prune = macros, prune
        self._backend: Backend
        # Each backend's library is imported only when it is used.
        if url:
            from mathbridge.backends.cluster import Cluster
            from mathbridge.backends.opensearch import OpenSearchBackend

            cluster = Cluster([url] if isinstance(url, str) else url, connection or Connection())
            self._backend = OpenSearchBackend(name, cluster, shards, replicas)
        elif (shards or 1) > 1 or replicas:
            raise UnsupportedError("shards and replicas need OpenSearch: give a URL")
        else:
            from mathbridge.backends.embedded import EmbeddedBackend

            folder = Path(data_dir).expanduser() if data_dir else default_data_dir()
            self._backend = EmbeddedBackend(name, folder.absolute() / "indexes" / name)

    def _with_macros(self, layout: Layout) -> Layout:
        """Later definitions win, so new macros go last."""
        new = (self._macros or "").strip()
        if not new or layout.macros.endswith(new):
            return layout
        return replace(layout, macros=f"{layout.macros.replace(new + chr(10), '')}\n{new}".lstrip())

    def _writable_layout(self) -> Layout:
        try:
            layout = self._backend.layout(fresh=True)
        except IndexNotFoundError:
            self._backend.create(self._with_macros(Layout(prune=DEFAULT_PRUNE if self._prune is None else self._prune)))
            layout = self._backend.layout(fresh=True)
        layout.require_current(self.name)
        if self._prune not in (None, layout.prune):
            raise MathBridgeError(f"index {self.name!r} was built with prune={layout.prune}: reindex to change that")
        if (extended := self._with_macros(layout)) != layout:
            self._backend.save_layout(extended)
        return extended

    def _reader(self) -> Reader:
        reader = self._backend.reader()
        reader.layout.require_current(self.name)
        return reader

    def ingest(
        self, records: Iterable[Any], *, workers: int | None = None, on_stored: OnStored | None = None
    ) -> IngestReport:
        """Adds records, replacing those of the same id, and creates the index if need be.

        A record that fails is in the report and the others go in. `on_stored` is given ids as they become durable.
        """
        if isinstance(records, Mapping | str | bytes) or not isinstance(records, Iterable):
            raise MathBridgeError(f"ingest takes an iterable of records, not one {type(records).__name__}")
        return ingest(self._backend, self._writable_layout(), records, workers, on_stored)

    def search(
        self,
        query: str,
        size: int = 10,
        offset: int = 0,
        filter: Mapping[str, Any] | None = None,
        *,
        candidates: int = Settings.candidates,
        budget: float = Settings.budget,
        scoring: str = Settings.scoring,
        max_checked: int = Settings.max_checked,
    ) -> Results:
        """One page of hits. docs/queries.md has the query language and the settings."""
        settings = Settings(candidates, budget, scoring, max_checked)
        return search(self._reader(), query, size, offset, filter, settings)

    def get(self, id: str | int) -> Record | None:
        """The record as it was stored, or None."""
        key = record_id(id)
        reader = self._backend.reader()
        found = reader.records([key]).get(key)
        if found is None and reader.gaps:
            raise MathBridgeError(reader.gaps[0])
        return found

    def delete(self, ids: Iterable[str | int] | str | int) -> int:
        """Deletes records, and returns how many of them there were."""
        keys = [record_id(id) for id in (ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids])]
        self._backend.layout(fresh=True)
        with self._backend.writer(lambda _: None) as writer:
            return writer.delete([key for key in dict.fromkeys(keys) if key])

    def count(self) -> int:
        self._backend.layout()
        return self._backend.count()

    def exists(self) -> bool:
        try:
            self._backend.layout(fresh=True)
        except IndexNotFoundError:
            return False
        return True

    def stats(self) -> dict[str, Any]:
        layout = self._backend.layout(fresh=True)
        described = {"format_version": layout.version, "prune": layout.prune, "attached": layout.attached}
        return {"index": self.name, **self._backend.stats(), **described}

    def reindex(self, target: "MathIndex | None" = None, *, on_stored: OnStored | None = None) -> IngestReport:
        """Analyses the stored records again, while searches go on.

        With no `target`, the new index takes this one's place once it has every record.
        """
        old = self._backend.layout(fresh=True)
        if target is not None:
            if old.attached:
                raise UnsupportedError(f"{self.name!r} is your own index: copy it with OpenSearch's tools, then attach")
            if target.exists() and target.stats()["location"] == self.stats()["location"]:
                return target.reindex(on_stored=on_stored)
            target._macros = self._with_macros(replace(old, macros=f"{old.macros}\n{target._macros or ''}")).macros
            return target.ingest(self._backend.scan(), on_stored=on_stored)
        prune = old.prune if self._prune is None else self._prune
        layout = replace(self._with_macros(old), prune=prune, version=FORMAT_VERSION)
        with self._backend.rebuild(layout) as new:
            report = ingest(new, layout, self._backend.scan(), None, on_stored)
            if report.failures or new.layout(fresh=True) != layout or new.count() != self._backend.count():
                raise IngestError(f"not every record could be copied, so {self.name!r} is left as it was", report)
        return report

    def merge(self) -> None:
        """Merges the index's segments, which makes it smaller and faster. It may take minutes."""
        self._backend.layout(fresh=True)
        self._backend.merge()

    def drop(self) -> None:
        """Deletes the whole index."""
        if self._backend.layout(fresh=True).attached:
            raise UnsupportedError(f"{self.name!r} is your own index, which mathbridge will not delete")
        self._backend.drop()

    def close(self) -> None:
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"MathIndex({self.name!r})"
