"""Processes that are killed, and disks that take no more."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from indexes import COMMAND, Place, as_lines, hear_ctrl_c, ids, notes, run, wait_for

from mathbridge import NotWritableError

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

# Kills itself at the nth time that a function is called, which a signal from outside could only hit by luck.
SELF_KILLING = """
import os, signal, sys
from mathbridge.ingest import batches
from mathbridge.backends.embedded import writer as embedded_writer
from mathbridge.cli import main

batches.BATCH_RECORDS, embedded_writer._COMMIT_SECONDS = 10, 0
name, left = sys.argv[1], int(sys.argv[2])

def watch(frame, event, function):
    global left
    if name == (frame.f_code.co_name if event == "call" else event == "c_call" and function.__name__):
        left -= 1
        if not left:
            os.kill(os.getpid(), signal.SIGKILL)

import mathbridge.cli.ingest, mathbridge.cli.reindex, mathbridge.backends.opensearch
sys.setprofile(watch)
main(sys.argv[3:])
"""


def killed_at(name, nth, *arguments, input=b""):
    command = [sys.executable, "-c", SELF_KILLING, name, str(nth), *arguments]
    assert subprocess.run(command, input=input, timeout=120).returncode == -signal.SIGKILL


def contents(index):
    """Everything, as found by words and as found by formulas."""
    by_words = {hit.id: hit.source for hit in index.search("holds", 10_000)}
    assert set(ids(index.search(r"+($\sqrt{z}$ OR $\log z$)", 10_000))) == set(by_words)
    assert index.stats()["formulas"] == index.count() == len(by_words)
    return by_words


@contextmanager
def ingesting(place):
    """A running ingest that has workers, and waits for more input."""
    command = [*COMMAND, "ingest", "-", "--format", "jsonl", "--workers", "2", *place.options]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, bufsize=0, start_new_session=True, preexec_fn=hear_ctrl_c, **pipes) as process:
        try:
            process.stdin.write(as_lines(padded(100)))
            wait_for(lambda: len(psutil.Process(process.pid).children()) == 2)
            workers = psutil.Process(process.pid).children()
            yield process, workers
            wait_for(lambda: not any(map(_is_alive, workers)))
        finally:
            process.kill()


def _is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


def padded(count, start=0):
    """Thirty of these fill a batch."""
    return [{**note, "padding": "x" * 10_000} for note in notes(count, start)]


def test_kill_9_then_the_same_index_as_an_unbroken_run(place):
    records = padded(400)
    with ingesting(place) as (process, _):
        process.stdin.write(as_lines(records[100:]))
        process.kill()
    index = place.open()
    if place.url:
        wait_for(lambda: place.request("POST", "/_refresh") and index.count())
    for hit in index.search("holds", 20):
        assert hit.source in records and ids(index.search(f"+$x^{{{hit.source['k']}}}$")) == [hit.id]
    unbroken = place.open("-unbroken")
    assert index.ingest(records, workers=1).stored == unbroken.ingest(records, workers=1).stored == 400
    assert contents(index) == contents(unbroken)
    assert ids(index.search("word9 $a^{77} + b$")) == ids(unbroken.search("word9 $a^{77} + b$"))


@pytest.mark.parametrize(("name", "nth"), [("add_document", 25), ("commit", 1), ("commit", 2), ("commit", 3)])
def test_kill_9_at_each_step_of_an_embedded_commit(embedded, name, nth):
    old = notes(20)
    new = [{**note, "text": note["text"].replace(r"\sqrt", r"\log")} for note in old]
    index = embedded.open()
    index.ingest(old)
    killed_at(name, nth, "ingest", "-", "--workers", "1", *embedded.options, input=as_lines(new))
    found = contents(index)
    assert len(found) == 20
    for function in (r"\sqrt", r"\log"):
        expected = {id for id, record in found.items() if function in record["text"]}
        assert set(ids(index.search(f"+${function}{{z}}$", 50))) == expected
    index.ingest(new)
    assert contents(index) == {note["id"]: note for note in new}
    assert ids(index.search(r"+$\sqrt{z}$")) == []


def test_kill_9_in_mid_reindex(place):
    index = place.open()
    index.ingest(notes(15))
    before = contents(index)
    killed_at("acknowledge", 1, "reindex", *place.options)
    assert contents(index) == before
    index.reindex()
    assert contents(index) == before and index.delete("n0") == 1


@pytest.mark.parametrize("name", ["commit", "_write_manifest", "_remove_other_generations"])
def test_kill_9_in_mid_merge(embedded, name):
    index = embedded.open()
    index.ingest(notes(10))
    index.ingest(notes(10, 10))
    before = contents(index)
    killed_at(name, 1, "merge", *embedded.options)
    assert contents(index) == before
    index.merge()
    assert contents(index) == before and len(list(embedded.folder.glob("indexes/*/generation-*"))) == 1


def test_ctrl_c_leaves_no_worker(place):
    with ingesting(place) as (process, _):
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
        assert process.stderr.read().decode().strip().endswith("mathbridge: interrupted")
    assert place.open().ingest(notes(1)).stored == 1


def test_a_dying_worker_fails_the_run(embedded):
    with ingesting(embedded) as (process, workers):
        workers[0].kill()
        _, errors = process.communicate(as_lines(padded(200, 100)), timeout=60)
    assert process.returncode == 1
    assert f"worker (process {workers[0].pid}) ended by signal 9" in errors.decode() and b"Traceback" not in errors


def test_a_file_size_limit(embedded):
    embedded.open().ingest(notes(3))
    bulky = [{**note, "noise": os.urandom(5_000).hex()} for note in notes(100, 3)]
    limited = ["sh", "-c", 'ulimit -f 200; exec "$@"', "sh"]
    done = run("ingest", "-", "--json", "--workers", 1, *embedded.options, input=as_lines(bulky), prefix=limited)
    assert done.returncode == 1 and "size limit" in done.stderr
    assert json.loads(done.stdout)["stored"] + 3 == len(contents(embedded.open()))
    assert embedded.open().ingest(bulky, workers=1).stored == 100


def test_a_full_disk(embedded):
    """The small disk is mounted in a namespace that ends with the command."""
    embedded.folder.mkdir()
    mount = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=400k none "$0" && exec "$@"', str(embedded.folder)]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True).returncode:
        pytest.skip("this system lets no test mount a small disk")
    bulky = [{**note, "noise": os.urandom(5_000).hex()} for note in notes(100)]
    done = run("ingest", "-", "--json", "--workers", 1, *embedded.options, input=as_lines(bulky), prefix=mount)
    assert done.returncode == 1 and "is full" in done.stderr
    assert json.loads(done.stdout)["failed"] > 0


def test_a_read_only_folder():
    # Root may write anywhere, so it acts as another user, who cannot enter pytest's own folder.
    with tempfile.TemporaryDirectory() as folder, Place(Path(folder)) as place:
        place.open().ingest(notes(2))
        for path in [place.folder, *place.folder.rglob("*")]:
            path.chmod(0o555 if path.is_dir() else 0o444)
        user = os.geteuid()
        os.seteuid(user or 65534)
        try:
            with pytest.raises(NotWritableError, match="read-only"):
                place.open().ingest(notes(1, 2))
        finally:
            os.seteuid(user)
