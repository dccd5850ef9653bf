import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from indexes import ids, notes, run
from proxy import Proxy, answer, drop, first, reject_items

from mathbridge import BackendError, IngestError, MathBridgeError
from mathbridge.backends.embedded import backend as embedded_backend
from mathbridge.backends.opensearch import cluster

MACROS = r"\def\lucky{\sqrt{7}}"
RECORDS = [*notes(25), {"id": "m", "text": r"$\lucky$", "_odd": []}]


def is_whole(index):
    return (
        index.count() == len(RECORDS)
        and index.get("m") == RECORDS[-1]
        and ids(index.search(r"+$\lucky$")) == ids(index.search(r"+$\sqrt{7}$")) == ["m"]
    )


def copies(place):
    if place.url:
        return len(place.request("GET", "*"))
    return len(list((place.folder / "indexes" / place.name).glob("generation-*")))


@pytest.fixture
def index(place):
    place.open(macros=MACROS).ingest(RECORDS)
    return place.open()


def test_in_place_again_and_again_while_searches_go_on(place, index, monkeypatch):
    # The node answers 503 for a moment as it switches, which a search outlasts only with its real pauses.
    monkeypatch.setattr(cluster, "_FIRST_PAUSE", 0.1)
    monkeypatch.setattr(cluster, "_LONGEST_PAUSE", 5.0)
    done, other = threading.Event(), place.open()

    def search():
        answers = []
        while not done.is_set():
            results = other.search("+word7 $x^7$")
            answers.append((*ids(results), *results.warnings))
        return answers

    with ThreadPoolExecutor(2) as threads:
        searches = [threads.submit(search) for _ in range(2)]
        try:
            assert [index.reindex().stored for _ in range(3)] == [len(RECORDS)] * 3
        finally:
            done.set()
    assert {answer for future in searches for answer in future.result()} == {("n7",)}
    assert is_whole(other) and copies(place) == 1
    assert other.ingest(notes(1, 99)).stored == 1
    index.drop()
    assert not other.exists()


def test_an_interruption_changes_nothing(place, index):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        index.reindex(on_stored=interrupt)
    assert is_whole(index) and copies(place) == 1
    assert index.delete("n0") == 1


def test_a_write_meanwhile_is_refused_rather_than_lost(place, index, monkeypatch):
    monkeypatch.setattr(embedded_backend, "WRITER_WAIT_SECONDS", 0.05)
    refusals = []

    def write(_):
        with pytest.raises(MathBridgeError, match=r"read-only|another writer") as refusal:
            place.open().ingest(notes(1, 99))
        refusals.append(refusal)

    index.reindex(on_stored=write)
    assert refusals and is_whole(index)


def test_to_opensearch_and_back(embedded, opensearch):
    embedded.open(macros=MACROS, prune=2).ingest(RECORDS)
    there = run("reindex", *embedded.options, "--to-url", opensearch.url, "--to-index", opensearch.name, "--shards", 2)
    assert there.returncode == 0, there.stderr
    assert is_whole(opensearch.open()) and opensearch.open().stats()["shards"] == 2
    back = embedded.open("-back", macros=r"\def\other{1}")
    for _ in range(2):
        report = opensearch.open().reindex(back)
        assert (report.stored, report.warnings) == (len(RECORDS), [])
    assert is_whole(back) and back.stats()["prune"] == 2 and is_whole(embedded.open())


def test_shards_change_and_aliases_stay(opensearch):
    opensearch.open(macros=MACROS).ingest(RECORDS)
    opensearch.request("PUT", f"/_alias/{opensearch.name}-live")
    opensearch.open(shards=2).reindex()
    assert is_whole(opensearch.open("-live")) and opensearch.open().stats()["shards"] == 2


def test_a_record_that_cannot_be_copied_keeps_the_old_index(opensearch):
    opensearch.open(macros=MACROS).ingest(RECORDS)
    refuse = reject_items(lambda _, id: id == "m", 400)
    proxy = Proxy(opensearch.url, lambda request: refuse if request.is_bulk else None)
    with proxy, pytest.raises(IngestError, match="left as it was"):
        opensearch.open(url=proxy.url).reindex()
    assert is_whole(opensearch.open()) and copies(opensearch) == 1


def test_a_switch_that_fails_or_whose_answer_is_lost(opensearch):
    opensearch.open(macros=MACROS).ingest(RECORDS)
    with Proxy(opensearch.url, lambda request: answer(503) if request.endpoint == "_aliases" else None) as proxy:
        index = opensearch.open(url=proxy.url)
        with pytest.raises(BackendError, match="run again"):
            index.reindex()
        assert is_whole(index)
        for _ in range(2):
            proxy.script = first(1, drop(after_forwarding=True), lambda request: request.endpoint == "_aliases")
            index.reindex()
            assert is_whole(index) and copies(opensearch) == 1
        assert index.delete("m") == 1
