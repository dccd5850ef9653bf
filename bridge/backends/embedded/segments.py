"""Two things that tantivy's bindings have no call for, done through its `meta.json`: a block size, and a full merge.

Tantivy merges only eight or more segments of like size, which it reckons from the list of their deleted documents.
So a copy of the index lists each as all but deleted, and is padded to eight. The merge itself goes by each segment's
bits of living documents, which are true. The copy is checked before it is used.
"""

import os
import shutil
import uuid
from pathlib import Path
from typing import Any

import orjson
from tantivy import Document, Index

from mathbridge.errors import BackendError
from mathbridge.mappings.embedded import BLOCK_BYTES, open_index, schema_of

_META, _MANAGED = "meta.json", ".managed.json"
_LEAST_MERGED = 8
_LEAST_HEAP = 15_000_000

_Segment = dict[str, Any]


def write_synced(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def _meta(folder: Path) -> dict[str, Any]:
    meta: dict[str, Any] = orjson.loads((folder / _META).read_bytes())
    return meta


def create_index(kind: str, folder: Path) -> None:
    folder.mkdir(parents=True)
    Index(schema_of(kind), str(folder))
    meta = _meta(folder)
    meta["index_settings"]["docstore_blocksize"] = BLOCK_BYTES
    write_synced(folder / _META, orjson.dumps(meta))


def is_merged(folder: Path) -> bool:
    segments = _meta(folder)["segments"]
    return len(segments) < 2 and not any(segment["deletes"] for segment in segments)


def _stem(segment: _Segment) -> str:
    return uuid.UUID(segment["segment_id"]).hex


def _copy(segment: _Segment, source: Path, target: Path, id: str) -> _Segment:
    copy = {**segment, "segment_id": id}
    for path in source.glob(f"{_stem(segment)}.*"):
        link_or_copy(path, target / f"{_stem(copy)}.{path.name.partition('.')[2]}")
    return copy


def _pads(meta: dict[str, Any], target: Path, count: int) -> list[_Segment]:
    """Segments of two empty documents. Copies of a real one would each be read through, and mapped into memory."""
    if count <= 0:
        return []
    (folder := target / "pad").mkdir()
    (folder / _META).write_bytes(orjson.dumps({**meta, "segments": []}))
    writer = open_index(folder).writer(_LEAST_HEAP, 1)
    for _ in range(2):
        writer.add_document(Document())
    writer.commit()
    writer.wait_merging_threads()
    pads = [_copy(_meta(folder)["segments"][0], folder, target, str(uuid.uuid4())) for _ in range(count)]
    shutil.rmtree(folder)
    return pads


def _listed_as_small(segment: _Segment, folder: Path, padding: bool) -> _Segment:
    count = segment["max_doc"]
    if padding or not segment["deletes"]:
        # Every file ends in a footer, then its length and a magic number.
        other = (folder / f"{_stem(segment)}.fieldnorm").read_bytes()
        footer = other[-8 - int.from_bytes(other[-8:-4], "little") :]
        living = (0 if padding else (1 << count) - 1).to_bytes(8 * -(-count // 64), "little")
        (path := folder / f"{_stem(segment)}.0.del").unlink(missing_ok=True)
        path.write_bytes(count.to_bytes(4, "little") + living + footer)
        segment = {**segment, "deletes": {"opstamp": 0}}
    return {**segment, "deletes": {**segment["deletes"], "num_deleted_docs": count - 1}}


def merge_into(source: Path, target: Path) -> None:
    """Makes a copy of the index with one segment. The source is only read."""
    target.mkdir(parents=True)
    meta = _meta(source)
    segments = [_copy(segment, source, target, segment["segment_id"]) for segment in meta["segments"]]
    shutil.copyfile(source / _MANAGED, target / _MANAGED)
    if is_merged(source):
        write_synced(target / _META, orjson.dumps(meta))
        return
    pads = _pads(meta, target, _LEAST_MERGED - len(segments))
    meta["segments"] = [_listed_as_small(segment, target, segment in pads) for segment in segments + pads]
    write_synced(target / _META, orjson.dumps(meta))

    writer = open_index(target).writer(_LEAST_HEAP, 1)
    writer.commit()
    writer.wait_merging_threads()
    counts = [open_index(folder).searcher().num_docs for folder in (source, target)]
    if counts[0] != counts[1] or len(merged := _meta(target)["segments"]) != 1 or merged[0]["deletes"]:
        raise BackendError(f"{source} could not be merged, and is left as it was: is there room for a copy of it?")
    for segment in segments + pads:
        for path in target.glob(f"{_stem(segment)}.*"):
            path.unlink()
