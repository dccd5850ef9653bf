"""Adding the math fields to documents on their way into OpenSearch."""

import json
from collections import OrderedDict
from collections.abc import Mapping
from typing import Any

import orjson

from mathbridge.analyzers.errors import LimitError
from mathbridge.backends.opensearch import OpenSearchBackend, exact_json
from mathbridge.backends.opensearch.cluster import Json, reason_of
from mathbridge.errors import BackendError
from mathbridge.ingest.batches import analyse_for_storing, to_json
from mathbridge.mappings.analysis import Analysis
from mathbridge.mappings.attached import attached_fields, own_fields
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.opensearch import ROOT, set_aside, to_document, to_record
from mathbridge.mappings.record import RecordError, checked, record_id, texts

# More than one bulk request of the service holds, or is commonly waiting in a client.
_REMEMBERED_BYTES = 32 << 20
_ENTRY_BYTES = 200
# A cluster takes 100 MB in one request, and refusing that would end the whole stream.
_MOST_MATH_BYTES = 64 << 20


def _merged(old: Any, changes: Any) -> Any:
    """As OpenSearch merges a partial document: objects key by key, and anything else whole."""
    if not (isinstance(old, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**old, **{name: _merged(old.get(name), value) for name, value in changes.items()}}


def _key(metadata: Json) -> tuple[str, ...]:
    return str(metadata["_id"]), str(metadata.get("routing"))


def _analysis(source: Mapping[str, Any], layout: Layout) -> Analysis:
    analysis = analyse_for_storing(source, layout)
    if sum(map(len, analysis.children)) + len(analysis.data) > _MOST_MATH_BYTES:
        raise LimitError(f"its math fields would be larger than the limit of {_MOST_MATH_BYTES >> 20} MB")
    return analysis


class Enricher:
    """Rewrites the actions of one stream for one index, in order. It changes nothing that it is given."""

    def __init__(self, backend: OpenSearchBackend, layout: Layout, index: str) -> None:
        self._backend, self._layout, self._index = backend, layout, index
        # The latest documents of the stream, which the cluster may not have yet when an update of one comes by.
        self._recent: OrderedDict[tuple[str, ...], bytes] = OrderedDict()
        self._recent_bytes = 0

    def loads(self, text: str | bytes) -> Any:
        """A user's index keeps numbers as they are spelled; in ours a document is a record like any other."""
        try:
            return exact_json.loads(text) if self._layout.attached else json.loads(text)
        except (ValueError, RecursionError) as error:
            raise RecordError(f"the document is not JSON: {error}") from None

    def _remember(self, metadata: Json, content: Json | None, if_absent: bool = False) -> None:
        """With `if_absent`, as for a `create`, the content counts only if there is no such document yet."""
        if metadata.get("_id") is None:
            return
        key = _key(metadata)
        if key in self._recent:
            if if_absent and json.loads(self._recent[key])[0] is not None:
                return
            if_absent = False
            self._recent_bytes -= len(self._recent.pop(key)) + _ENTRY_BYTES
        value = self._recent[key] = to_json([content, if_absent])
        self._recent_bytes += len(value) + _ENTRY_BYTES
        while self._recent_bytes > _REMEMBERED_BYTES:
            self._recent_bytes -= len(self._recent.popitem(last=False)[1]) + _ENTRY_BYTES

    def _document(self, source: Any, id: Any) -> tuple[Json, Json]:
        """The document to index, and as much of it as an update would need."""
        layout, source = self._layout, own_fields(source)
        if layout.attached:
            roots = {field.partition(".")[0] for field in layout.fields}
            content = {name: value for name, value in source.items() if str(name).partition(".")[0] in roots}
            read = texts(source, layout)
            return {**source, ROOT: attached_fields(read, _analysis(read, layout), layout)}, content
        record = orjson.loads(to_json(source))
        if id is not None and record.get("id") is not None and record_id(record["id"]) != record_id(id):
            raise RecordError(f"its `id` field, {record['id']!r}, is not its `_id`, as it must be in this index")
        record = checked(record if id is None else {**record, "id": id})
        return to_document(record, _analysis(record, layout), layout), record

    def _stored(self, metadata: Json) -> tuple[Json | None, Json]:
        """The document that an update will meet, and the condition that it is still that one."""
        recent, if_absent = json.loads(self._recent.get(_key(metadata), b"[null, true]"))
        if not if_absent:
            return recent, {}
        address = {name: metadata[name] for name in ("_id", "routing") if name in metadata}
        (found,) = self._backend.cluster.request("POST", f"/{self._index}/_mget", {"docs": [address]})["docs"]
        if "error" in found:
            raise BackendError(f"cannot read {metadata['_id']!r} to update it: {reason_of(found['error'])}")
        if not found["found"]:
            return recent, {}
        return found["_source"], {"if_seq_no": found["_seq_no"], "if_primary_term": found["_primary_term"]}

    def _update(self, metadata: Json, body: Any) -> tuple[Json, Json]:
        if not isinstance(body, Mapping) or metadata.get("_id") is None:
            raise RecordError("an update needs an `_id`, and a JSON object with a `doc` or a `script`")
        id, attached, body = metadata["_id"], self._layout.attached, dict(body)
        if "script" in body and not attached:
            raise RecordError("an update by `script` would lose the formulas in this index: send a `doc`")
        created = None
        if "upsert" in body:
            body["upsert"], created = self._document(body["upsert"], id)
        if "script" in body:
            # What it does cannot be foreseen. If it changes a text, the next attach sees that.
            return metadata, body
        changes = own_fields(body.get("doc"))
        stored, condition = self._stored(metadata)
        if stored is None and "upsert" in body and not body.get("doc_as_upsert"):
            self._remember(metadata, created)
            return metadata, body
        record = to_record(dict(stored or {}))
        document, content = self._document(_merged(record, changes), id)
        if stored is not None or body.get("doc_as_upsert"):
            self._remember(metadata, content)
        set_aside(document, [name for name in record.keys() - (stored or {}).keys() if name in document])
        if attached:
            # It stays the user's own update. Should another write come between, the next attach mends the math.
            return metadata, {**body, "doc": {**changes, ROOT: document[ROOT]}}
        body["doc"] = {name: value for name, value in document.items() if name in (*changes, "id", ROOT)}
        if condition:
            # OpenSearch takes a condition with neither of these, and the document is known to be there.
            metadata = condition | {name: value for name, value in metadata.items() if name != "retry_on_conflict"}
            body = {name: value for name, value in body.items() if name not in ("upsert", "doc_as_upsert")}
        return metadata, body

    def rewrite(self, kind: str, metadata: Json, body: Any) -> tuple[Json, Json | None]:
        """The metadata and the body of one bulk action."""
        if kind == "delete":
            self._remember(metadata, None)
            return metadata, None
        if kind == "update":
            return self._update(metadata, body)
        if kind not in ("index", "create"):
            raise RecordError(f"{kind!r} is not a bulk action")
        document, content = self._document(body, metadata.get("_id"))
        if not self._layout.attached:
            metadata = {**metadata, "_id": document["id"]}
        self._remember(metadata, content, if_absent=kind == "create")
        return metadata, document
