"""Merging an embedded index changes its speed and size, and nothing that it holds."""

import json

import pytest
from indexes import ids, notes, run

from mathbridge import MathBridgeError
from mathbridge.backends.embedded import backend
from mathbridge.backends.embedded import segments as merging


def segments(place):
    (generation,) = (place.folder / "indexes" / place.name).glob("generation-*")
    return [json.loads((generation / kind / "meta.json").read_text())["segments"] for kind in ("records", "formulas")]


def answers(index):
    queries = ["word3 holds", "$a^{5}+b$", r"+$\sqrt{z}$", "k:4"]
    return [[(hit.id, pytest.approx(hit.score), hit.source) for hit in index.search(query, 200)] for query in queries]


@pytest.mark.parametrize("writes", [1, 2, 7, 11])
def test_a_merged_index_is_one_segment_and_answers_as_a_new_one(embedded, writes):
    index, reader, fresh = embedded.open(), embedded.open(), embedded.open("-fresh")
    for write in range(writes):
        index.ingest(notes(9, 9 * write))
    # The last leaves a segment with one record alive.
    gone = {"n1", *(f"n{k}" for k in range(9, 17))}
    index.delete(gone)
    changed = {**notes(1, 2)[0], "text": r"now holds $\log z$"}
    index.ingest([changed])
    fresh.ingest([changed if note["id"] == "n2" else note for note in notes(9 * writes) if note["id"] not in gone])
    assert reader.count() == fresh.count()
    index.merge()
    assert [[segment["deletes"] for segment in kind] for kind in segments(embedded)] == [[None], [None]]
    assert answers(reader) == answers(fresh) and index.stats()["formulas"] == fresh.count()
    index.ingest(notes(1, 500))
    assert index.delete("n0") == 1 and ids(reader.search("word500 word0")) == ["n500"]


@pytest.mark.parametrize("count", [0, 1, 3])
def test_an_index_with_next_to_nothing_is_merged_too(embedded, count):
    index = embedded.open()
    index.ingest([])
    for note in notes(count):
        index.ingest([note])
    index.merge()
    assert ids(index.search("holds")) == [note["id"] for note in notes(count)]
    assert len(segments(embedded)[0]) == min(count, 1)


def test_a_merge_reads_no_segment_twice(embedded, monkeypatch):
    index, copied, link = embedded.open(), [], merging.link_or_copy
    for start in (0, 5):
        index.ingest(notes(5, start))
    monkeypatch.setattr(merging, "link_or_copy", lambda source, target: copied.append(source) or link(source, target))
    index.merge()
    real = [path for path in copied if path.parent.name != "pad"]
    assert real and len(set(real)) == len(real)


def test_a_merge_that_fails_leaves_the_index_as_it_was(embedded, monkeypatch):
    index = embedded.open()
    index.ingest(notes(5))
    index.ingest(notes(5, 5))
    before, merge_into = (segments(embedded), answers(index)), backend.merge_into

    def without_room(source, target):
        if source.name == "formulas":
            raise OSError("No space left on device")
        merge_into(source, target)

    monkeypatch.setattr(backend, "merge_into", without_room)
    with pytest.raises(MathBridgeError, match="is full"):
        index.merge()
    assert (segments(embedded), answers(index)) == before


def test_the_command(embedded):
    missing = run("merge", *embedded.options)
    assert missing.returncode == 1 and "there is no index" in missing.stderr
    for start in (0, 5):
        embedded.open().ingest(notes(5, start))
    assert json.loads(run("merge", "--json", *embedded.options).stdout) == {"merged": embedded.name}
    assert list(map(len, segments(embedded))) == [1, 1]
