"""What both backends promise alike."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from indexes import ids, notes

from mathbridge import (
    IndexFormatError,
    IndexNotFoundError,
    IngestError,
    MathBridgeError,
    MathIndex,
    NotWritableError,
    UnsupportedError,
)
from mathbridge.backends.embedded import backend as embedded_backend
from mathbridge.backends.embedded import writer as embedded_writer
from mathbridge.mappings import FORMAT_VERSION

KEPT = {
    "empty": {"list": [], "object": {}, "string": "", "within": [[], {}, {"a": {}}, None]},
    "no_tags": [],
    "nothing": None,
    "nested": {"author": {"name": "Emmy Noether", "born": 1882}, "parts": [{"n": 1}, {"n": "two"}]},
    "a.b": "dotted",
    "title.short": "beside the title",
    "_id": "mine",
    "_source": {"x": 1},
    "mathbridge": {"stamp": "mine"},
    "mathbridge.words": "mine too",
    "": "nameless",
    "numbers": [2**53 + 1, 2**64 - 1, -(2**63), 0.1, 1e300, 5e-324, 3.0],
    "flag": True,
    "long": "é" * 40_000,
}


def test_ingest_search_get_delete_and_stats(index):
    stored = []
    report = index.ingest(notes(20), on_stored=stored.extend)
    assert (report.stored, report.formulas, report.failures, report.warnings) == (20, 20, [], [])
    assert stored == [note["id"] for note in notes(20)]
    assert ids(index.search("word7")) == ["n7"]
    assert ids(index.search(r"+$\sqrt{c} = b + a^{13}$")) == ["n13"]
    assert index.get("n3") == notes(1, 3)[0]
    assert index.delete(["n3", "n3", "n13", "absent", ""]) == 2
    assert index.delete("n4") == 1
    assert index.get("n3") is index.get("") is None
    assert ids(index.search("+$a^{13}$")) == []
    stats = index.stats()
    assert (index.count(), stats["documents"], stats["formulas"]) == (17, 17, 17)
    assert stats["bytes"] > 0 and stats["format_version"] == FORMAT_VERSION


def test_a_record_replaces_all_of_the_one_before(index):
    first, second = {"id": 1, "text": r"old $\sin x$", "tag": "a"}, {"id": "1", "text": r"new $\log x$"}
    for record, found, gone in [(first, r"\sin", r"\log"), (second, r"\log", r"\sin"), (first, r"\sin", r"\log")] * 2:
        assert index.ingest([record]).stored == index.count() == 1
        assert index.get(1) == {**record, "id": "1"}
        assert (ids(index.search(f"+${found} y$")), ids(index.search(f"+${gone} y$"))) == (["1"], [])


@pytest.mark.parametrize("between", [0, 25])
def test_the_last_of_a_repeated_id_wins_with_a_warning(index, small_batches, between):
    sine, logarithm = {"id": "a", "text": r"$\sin x$"}, {"id": "a", "text": r"$\log x$"}
    report = index.ingest([sine, *notes(between), logarithm, *notes(between, 100), sine], workers=2)
    assert (report.stored, index.count()) == (3 + 2 * between, 1 + 2 * between)
    assert [(warning.id, warning.place) for warning in report.warnings] == [
        ("a", f"record {2 + between}"),
        ("a", f"record {3 + 2 * between}"),
    ]
    assert (ids(index.search(r"+$\sin y$")), ids(index.search(r"+$\log y$"))) == (["a"], [])


def test_odd_ids(index):
    odd = ["a/b?c#d", "..", " ", "_all", "*", "?", 'quote"\\', "line\nbreak", "\0", "∑😀", "é" * 256, "A", "a", "007"]
    odd += [0, -1, 1.5, np.int64(12), "half\ud800", 10**30]
    assert index.ingest({"id": id, "text": "same", "k": k} for k, id in enumerate(odd)).failures == []
    assert [index.get(id)["k"] for id in odd] == list(range(len(odd)))
    assert len(index.search("same", size=100)) == len(odd)
    assert (index.delete(odd), index.count()) == (len(odd), 0)


def test_records_without_ids_do_not_double(index):
    records = [{"text": "one"}, {"id": None, "text": "two"}, {"id": "", "text": "three"}, {}]
    assert index.ingest(records).stored == index.ingest(records).stored == index.count() == 4


def test_bad_records_are_reported_and_the_others_stored(index):
    loop = {}
    loop["self"] = loop
    bad = ["text", None, {"id": "x" * 513}, {"id": [1]}, {"id": True}, {"text": object()}, loop]
    report = index.ingest([*notes(1), *bad, *notes(1, 1)])
    assert [failure.place for failure in report.failures] == [f"record {k}" for k in range(2, 9)]
    assert "512 bytes" in report.failures[2].reason
    assert report.stored == index.count() == 2


def test_what_was_read_before_the_input_broke_is_stored(index, small_batches):
    def records():
        yield from notes(35)
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        index.ingest(records(), workers=2)
    assert index.count() == 35


def test_kept_fields_come_back_exactly_and_filter(index):
    records = [{"id": f"k{k}", "text": "kept", name: value} for k, (name, value) in enumerate(KEPT.items())]
    records.append({"id": "all", "text": "kept", **KEPT})
    assert index.ingest(records).failures == []
    for _ in range(2):
        for record in records:
            assert index.get(record["id"]) == record
        assert repr(index.get("all")["numbers"]) == repr(KEPT["numbers"])
        assert {hit.id: hit.source for hit in index.search("kept", size=50)} == {r["id"]: r for r in records}
        filters = ['nested.author.name:"emmy noether"', "nested.parts.n:two", "a.b:dotted", "_id:mine", "flag:true"]
        for filter in [*filters, f"numbers:{2**53 + 1}"]:
            found = ids(index.search(f"kept {filter}", size=50))
            assert len(found) == 2 and "all" in found, filter
        assert ids(index.search(f"kept numbers:{2**53}")) == []
        index.reindex()


def test_values_that_cannot_be_stored_exactly_are_warned_of(index):
    report = index.ingest([{"id": "a", "big": 3**100}, {"id": "b", "text": "half \ud800"}])
    assert [warning.id for warning in report.warnings] == ["a", "b"]
    assert (index.get("a")["big"], index.get("b")["text"]) == (str(3**100), "half \ufffd")


def test_a_field_whose_type_varies(index):
    values = [1999, "unknown", {"from": 1}, True, [2, "x", {"y": []}], 2.5, None]
    records = [
        {"id": f"{turn}-{k}", "text": "word", f"year{turn}": value}
        for turn in range(4)
        for k, value in enumerate(values[turn:] + values[:turn])
    ]
    assert index.ingest(records).failures == []
    assert [index.get(record["id"]) for record in records] == records
    assert ids(index.search("word year0:unknown")) == ["0-1"]
    assert ids(index.search("word year2:1999")) == ["2-5"]


def test_more_than_a_thousand_fields(index):
    records = [{"id": str(k), "text": "word", **{f"f{k}x{j}": j for j in range(300)}} for k in range(5)]
    assert index.ingest(records).failures == []
    assert [index.get(k) for k in range(5)] == records
    assert ids(index.search("word f4x299:299")) == ["4"]


def test_a_bad_formula_never_costs_its_document(index):
    bad = [r"\frac{", "}}{", "{" * 100_000, r"\def\a{\a\a}\a", r"\begin{matrix} & \end{cases}", "x+" * 50_000, "\0^_"]
    report = index.ingest({"id": k, "text": r"fine $\sin x$", "formulas": [tex]} for k, tex in enumerate(bad))
    assert report.failures == []
    assert len(index.search(r"+fine +$\sin y$")) == len(bad)


def test_a_book_is_searchable_to_its_end(index):
    text = " and ".join(f"$x + {k}$" for k in range(10_500)) + r" at last $\oint \zeta(s) \, ds$"
    assert index.ingest([{"id": "book", "text": text}, *notes(3)]).formulas == 10_504
    for query, tex in [(r"$\oint \zeta(t) \, dt$", r"\oint \zeta(s) \, ds"), ("+$10499 + y$", "x + 10499")]:
        hit = index.search(query).hits[0]
        assert (hit.id, hit.matches[0].tex) == ("book", tex)


def test_saved_macros_apply_to_queries_and_a_documents_own_stay_in_it(place):
    place.open(macros=r"\newcommand{\half}[1]{\frac{#1}{2}}").ingest([{"id": "saved", "text": r"$\half{x}$"}])
    index = place.open()
    index.ingest(
        [
            {"id": "preamble", "preamble": r"\def\f{\sqrt{7}}", "text": r"$\f$"},
            {"id": "inline", "text": r"$\def\f{\sqrt{7}} \def\half#1{#1}$ and $\f$"},
            {"id": "other", "text": r"$\f$ and $\half{y}$"},
        ]
    )
    assert sorted(ids(index.search(r"+$\sqrt{7}$"))) == ["inline", "preamble"]
    assert sorted(ids(index.search(r"+$\half{z}$"))) == ["other", "saved"]
    assert sorted(ids(index.search(r"+$\frac{z}{2}$"))) == ["other", "saved"]


def test_new_macros_ask_for_a_reindex_once(place):
    place.open().ingest([{"id": "early", "text": r"$\f$"}])
    index = place.open(macros=r"\def\f{\sqrt{7}}")
    assert "reindex" in index.ingest(notes(1)).warnings[0].reason
    assert index.ingest(notes(1)).warnings == []
    index.reindex()
    assert ids(index.search(r"+$\sqrt{7}$")) == ["early"]


USES = [
    lambda index: index.search("x"),
    lambda index: index.get("a"),
    lambda index: index.delete("a"),
    MathIndex.count,
    MathIndex.stats,
    MathIndex.reindex,
    MathIndex.drop,
]


@pytest.mark.parametrize("version", [FORMAT_VERSION + 1, "one"])
def test_an_unknown_format_is_refused(place, version):
    place.open().ingest(notes(1))
    place.set_meta(format_version=version)
    for use in [*USES, lambda index: index.ingest(notes(2))]:
        with pytest.raises(IndexFormatError, match="upgrade mathbridge"):
            use(place.open())
    place.set_meta(format_version=FORMAT_VERSION)
    assert place.open().count() == 1


def test_what_is_not_ours_is_left_alone(place):
    if place.url:
        place.request("PUT", "/_doc/a", {"text": "theirs"})
    else:
        (folder := place.folder / "indexes" / place.name).mkdir(parents=True)
        (folder / "thesis.tex").write_text("theirs")
    with pytest.raises(IndexFormatError):
        place.open().ingest([{"id": "a", "text": "ours"}])
    for use in USES:
        with pytest.raises((IndexFormatError, IndexNotFoundError)):
            use(place.open())
    if place.url:
        assert place.request("GET", "/_doc/a")["_source"] == {"text": "theirs"}
    else:
        assert [path.name for path in folder.iterdir()] == ["thesis.tex"]


def test_a_missing_index_is_named_and_not_made(index):
    for use in USES:
        with pytest.raises(IndexNotFoundError, match=index.name):
            use(index)
    assert not index.exists()
    assert index.ingest([]).stored == index.count() == len(index.search("word $x+1$")) == 0


@pytest.mark.parametrize("suffix", ["-données", "-c++", ".v2"])
def test_unusual_index_names(place, suffix):
    index = place.open(suffix)
    index.ingest(notes(2))
    index.reindex()
    assert ids(index.search("word1")) == ["n1"]


@pytest.mark.parametrize("name", ["", "A", "../x", "a/b", "a,b", "a*", "_all", "a b", "a\n", "x" * 201, None])
def test_bad_index_names(name):
    with pytest.raises(MathBridgeError, match="cannot name an index"):
        MathIndex(name)


def test_wrong_arguments_are_named(embedded):
    index = embedded.open()
    with pytest.raises(MathBridgeError, match="iterable of records"):
        index.ingest({"id": "a"})
    with pytest.raises(MathBridgeError, match="workers"):
        index.ingest(notes(1), workers=-1)
    for wrong in (b"ab", {"id": "a"}, None):
        with pytest.raises(MathBridgeError, match="an id is"):
            index.delete(wrong)
    with pytest.raises(UnsupportedError, match="shards"):
        embedded.open(shards=2)


def test_raw_dsl_needs_opensearch(place, index):
    index.ingest(notes(9))
    filter = {"range": {"k": {"gte": 7}}}
    if place.url:
        assert sorted(ids(index.search("holds", filter=filter))) == ["n7", "n8"]
    else:
        with pytest.raises(UnsupportedError, match=r"`filter`.*DSL"):
            index.search("holds", filter=filter)


def test_searches_go_on_during_an_ingest_and_see_what_is_acknowledged(place, index, small_batches, monkeypatch):
    monkeypatch.setattr(embedded_writer, "_COMMIT_SECONDS", 0)
    other, seen = place.open(), []

    def look(stored):
        if place.url:
            place.request("POST", "/_refresh")
        seen.append(ids(other.search(f"+$x^{{{stored[-1][1:]}}}$")))

    index.ingest(notes(30), workers=1, on_stored=look)
    assert seen == [["n9"], ["n19"], ["n29"]]


def test_a_second_writer_goes_ahead_or_is_told_why_not(place, index, monkeypatch):
    monkeypatch.setattr(embedded_backend, "WRITER_WAIT_SECONDS", 0.1)

    def records():
        yield from notes(1)
        if place.url:
            place.open().ingest(notes(1, 1))
        else:
            with pytest.raises(NotWritableError, match="another writer"):
                place.open().ingest(notes(1, 1))

    index.ingest(records())
    assert index.count() == (2 if place.url else 1)


def test_threads_share_an_index_that_none_has_made_yet(index):
    barrier = threading.Barrier(4)

    def work(thread):
        barrier.wait()
        for k in range(thread * 3, thread * 3 + 3):
            assert index.ingest(notes(1, k)).stored == 1
            assert ids(index.search(f"+word{k} $x^{{{k}}}$")) == [f"n{k}"]
        return index.delete(f"n{k}")

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(work, range(4))) == [1] * 4
    assert index.count() == 8


def test_an_index_dropped_and_made_again_by_another(place, index):
    index.ingest(notes(2))
    assert ids(index.search("word1")) == ["n1"]
    other = place.open()
    other.drop()
    with pytest.raises(IndexNotFoundError):
        index.search("word1")
    other.ingest(notes(1, 5))
    assert ids(index.search("holds $x^5$")) == ["n5"]
    assert index.ingest(notes(1)).stored == 1
    assert other.count() == 2


def test_an_index_removed_in_mid_ingest_stops_it(place, index, small_batches):
    def records():
        yield from notes(30)
        if place.url:
            place.request("DELETE")
        else:
            (place.folder / "indexes" / place.name).rename(place.folder / "moved")
        yield from notes(30, 30)

    with pytest.raises(IngestError) as stopped:
        index.ingest(records(), workers=1)
    assert stopped.value.report.failures
    assert not index.exists()
