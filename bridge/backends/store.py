"""A backend with the settings it was opened with: what `MathIndex` and the service both work on."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends.base import Backend
from mathbridge.errors import IndexNotFoundError, UnsupportedError
from mathbridge.mappings.layout import Layout

if TYPE_CHECKING:
    from mathbridge.backends.opensearch import OpenSearchBackend


@dataclass(frozen=True)
class Store:
    """A setting that is None is left as the index has it."""

    backend: Backend
    macros: str | None = None
    prune: int | None = None
    language: str | None = None

    def with_macros(self, layout: Layout, inherited: str = "") -> Layout:
        """Later definitions win, so new macros go last, and an earlier copy of them goes."""
        macros = layout.macros
        for new in filter(None, [inherited.strip(), (self.macros or "").strip()]):
            macros = f"\n{macros}\n".replace(f"\n{new}\n", "\n").lstrip() + new
        return replace(layout, macros=macros)

    def new_layout(self, source: Layout) -> Layout:
        """The layout of an index that is built now, with the settings of `source` where none were given."""
        prune = source.prune if self.prune is None else self.prune
        language = source.language if self.language is None else self.language
        return self.with_macros(Layout(prune=prune, language=language), source.macros)

    def writable_layout(self, source: Layout | None = None) -> tuple[Layout, bool]:
        """The layout to write with, and whether its macros have just changed. It creates the index if need be.

        `source` is that of an index being copied: it gives macros to add, and the settings of a new index.
        """
        backend, source = self.backend, source or Layout()
        try:
            layout = backend.layout(fresh=True)
        except IndexNotFoundError:
            backend.create(self.new_layout(source))
            layout = backend.layout(fresh=True)
        if self.prune not in (None, layout.prune):
            raise MathBridgeError(f"index {backend.name!r} was built with prune={layout.prune}: reindex to change that")
        self._require_language(layout)
        if (extended := self.with_macros(layout, source.macros)) != layout:
            backend.save_layout(extended)
        backend.prepare_writes()
        return extended, extended != layout

    def _require_language(self, layout: Layout) -> None:
        if self.language in (None, layout.language):
            return
        name = self.backend.name
        if layout.attached:
            raise UnsupportedError(f"{name!r} is your own index, whose analyzers decide its language: give none")
        raise MathBridgeError(
            f"index {name!r} has the language {layout.language or 'en'}, and changing it takes a reindex: "
            f"`mathbridge reindex --index {name} --language {self.language or 'en'}`"
        )

    def opensearch(self, what: str) -> "OpenSearchBackend":
        from mathbridge.backends.opensearch import OpenSearchBackend

        if not isinstance(self.backend, OpenSearchBackend):
            raise UnsupportedError(f"{what} needs OpenSearch, and this index is embedded: give a URL")
        return self.backend
