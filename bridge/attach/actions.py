"""A stream of bulk actions, of which those that land in our index are enriched."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from opensearchpy.helpers import expand_action

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.attach.enrichment import Enricher
from mathbridge.backends.opensearch import OpenSearchBackend, exact_json
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.backends.opensearch.state import IndexState, write_member
from mathbridge.errors import BackendError, NotWritableError
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import RecordError
from mathbridge.records import Problem


class Enrichers:
    """One for each index behind the name, found by whatever an action calls it."""

    def __init__(self, backend: OpenSearchBackend, layout: Layout) -> None:
        self._backend, self._layout = backend, layout
        self._state: IndexState | None = None
        self._targets: dict[str, str | None] = {}
        self._enrichers: dict[str, Enricher] = {}

    def _target(self, name: str, state: IndexState) -> str | None:
        members = [member.name for member in state.members]
        if name in members:
            return name
        if name == state.name:
            if not (target := write_member(name, state.members)):
                raise NotWritableError(f"{name!r} has no one index to write to: give each action its `_index`")
            return target.name
        if not any(name in member.aliases for member in state.members):
            return None
        # The alias may stand for other indexes too, and write to one of those.
        target = write_member(name, self._backend.members(name=name))
        return target.name if target and target.name in members else None

    def of(self, name: str) -> Enricher | None:
        """None for another index."""
        if (state := self._backend.state()) is not self._state or name not in self._targets:
            self._targets = self._targets if state is self._state else {}
            self._state, self._targets[name] = state, self._target(name, state)
            if target := self._targets[name]:
                self._backend.prepare_member(target)
        if (target := self._targets[name]) and target not in self._enrichers:
            self._enrichers[target] = Enricher(self._backend, self._layout, target)
        return self._enrichers[target] if target else None


def _enriched(enricher: Enricher, kind: str, metadata: Json, body: Any) -> Json:
    as_text = isinstance(body, str | bytes)
    metadata, body = enricher.rewrite(kind, metadata, enricher.loads(body) if as_text else body)
    if body is not None and kind != "update":
        body = {"_source": exact_json.dumps(body).decode() if as_text else body}
    return {"_op_type": kind, **metadata, **(body or {})}


def _warn(problem: Problem) -> None:
    warnings.warn(str(problem), stacklevel=3)


def enriched_actions(
    backend: OpenSearchBackend, layout: Layout, actions: Iterable[Any], on_problem: Callable[[Problem], None] | None
) -> Iterator[Any]:
    enrichers, report = Enrichers(backend, layout), on_problem or _warn
    for number, action in enumerate(actions, 1):
        given = {"_source": action} if isinstance(action, str | bytes) else action
        if not isinstance(given, Mapping):
            raise RecordError(f"action {number} is {type(action).__name__}, not a dict or a string of JSON")
        if not (enricher := enrichers.of(str(given.get("_index", backend.name)))):
            yield action
            continue
        header, body = expand_action(dict(given))
        ((kind, metadata),) = header.items()
        try:
            enriched = _enriched(enricher, kind, metadata, body)
        except LimitError as error:
            # The user's index is theirs to fill. In ours, a record that was never analysed would stop every reindex.
            outcome = "it goes in without its math" if layout.attached else "it is left out"
            report(Problem(f"action {number}", f"{error}: {outcome}", metadata.get("_id")))
            if layout.attached:
                yield {"_index": backend.name, **given}
        except BackendError:
            raise
        except MathBridgeError as error:
            raise RecordError(f"action {number} (id {metadata.get('_id')}): {error}") from None
        else:
            yield {"_index": backend.name, **enriched}
