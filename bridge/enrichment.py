"""Adding the math fields to documents on their way into OpenSearch."""

from collections.abc import Mapping
from typing import Any

import orjson

from mathbridge.batches import to_json
from mathbridge.mappings.analysis import analyse
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.opensearch import to_document
from mathbridge.mappings.record import RecordError, checked

# The keys of a `helpers.bulk` action that are not fields of its document.
_METADATA = frozenset(
    "_op_type _id _index _type _routing routing _parent parent pipeline _percolate _timestamp _version version "  # noqa: SIM905
    "_version_type version_type _if_seq_no if_seq_no _if_primary_term if_primary_term _retry_on_conflict "
    "retry_on_conflict".split()
)


def enriched(source: Any, id: Any, layout: Layout) -> dict[str, Any]:
    """The document to index. In an index of our own, its `id` field and its `_id` are the same."""
    if not isinstance(source, Mapping):
        raise RecordError(f"a document is a JSON object, not {type(source).__name__}")
    record = orjson.loads(to_json(source))
    if layout.attached:
        return to_document(source, analyse(record, layout), layout)
    record = checked(record if id is None else {**record, "id": id})
    return to_document(record, analyse(record, layout), layout)


def enriched_action(action: Mapping[str, Any], layout: Layout) -> dict[str, Any]:
    kind = action.get("_op_type", "index")
    if kind == "delete":
        return dict(action)
    if kind == "update":
        if not layout.attached:
            raise RecordError(f"cannot update {action.get('_id')!r} in part, as that would lose its formulas: index it")
        # The stamp no longer fits if a text changes, so the next attach redoes the document.
        return dict(action)
    if "_source" in action:
        metadata, source = dict(action), action["_source"]
    else:
        metadata = {key: value for key, value in action.items() if key in _METADATA}
        source = {key: value for key, value in action.items() if key not in _METADATA}
    document = enriched(source, action.get("_id"), layout)
    return {**metadata, **({} if layout.attached else {"_id": document["id"]}), "_source": document}
