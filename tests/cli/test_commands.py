"""The commands as a user runs them. Those of the node, the parser, the service and evaluation have their own tests."""

import gzip
import json
import re
import shlex
import subprocess

import pytest
from indexes import COMMAND, Place, as_lines, notes, run
from proxy import Proxy

from mathbridge import MathIndex, extract, parse
from mathbridge.cli import demo, main

CONTROLS = "\x1b]0;title\x07\x1b[2J\x9b1m\r\x08\u202e\x7f"


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, which is quicker, and gives (status, output, errors)."""

    def call(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as exit:
            status = exit.code
        return (status, *capsys.readouterr())

    return call


@pytest.fixture(params=["embedded", "opensearch"])
def place(request, tmp_path):
    with Place(tmp_path / "data", request.getfixturevalue("node_url") if request.param == "opensearch" else None) as at:
        yield at


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "notes.jsonl").write_bytes(as_lines(notes(5)))
    return path


@pytest.fixture
def dead_url():
    with Proxy("http://127.0.0.1") as proxy:
        return proxy.url


def test_the_life_of_an_index(cli, place, file):
    def text(*arguments):
        status, output, errors = cli(*arguments, *place.options)
        assert (status, errors) == (0, "")
        return output

    def data(*arguments):
        return json.loads(text(*arguments, "--json"))

    assert text("ingest", file).startswith("Stored 5 records with 5 formulas")
    assert data("ingest", file)["stored"] == data("stats")["documents"] == 5
    assert re.search(r"documents +5\n", text("stats"))
    assert re.search(r"1\. Note 3 \[n3\].*match: x\^\{3\}.*a→x.*score: ", text("search", "+$a^3$", "--explain"), re.S)
    assert [hit["id"] for hit in data("search", "holds", "-word0", "--size", 2, "--offset", 1)["hits"]] == ["n2", "n3"]
    assert text("search", "absent") == "No hits.\n"
    assert text("delete", "n0", "absent") == "Deleted 1 record; 1 not found.\n"
    assert data("delete", "n1") == {"deleted": 1, "not_found": 0}
    assert data("reindex")["stored"] == data("reindex", "--to-index", f"{place.name}-copy")["stored"] == 3
    assert data("delete", "--drop-index")["deleted"] == 3
    status, _, errors = cli("stats", *place.options)
    assert status == 1 and re.fullmatch(f"mathbridge: there is no index '{place.name}'.*\n", errors)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input_with_a_bad_line(pack):
    done = run("ingest", "-", input=pack(as_lines(notes(2)) + b"{broken\n" + as_lines(notes(1, 2))))
    assert done.returncode == 1 and done.stderr.startswith("failed: <stdin>:3")
    assert done.stdout.startswith("Stored 3 records") and MathIndex("mathbridge").count() == 3


def test_gzip_and_macros(cli, tmp_path):
    (tmp_path / "a.jsonl.gz").write_bytes(gzip.compress(as_lines([{"id": "a", "text": r"$\sqrt{7}$"}])))
    (tmp_path / "macros.tex").write_text(r"\def\lucky{\sqrt{7}}")
    assert cli("ingest", tmp_path / "a.jsonl.gz", "--macros", tmp_path / "macros.tex")[0] == 0
    assert cli("search", r"+$\lucky$")[1].startswith(" 1. a ")


def test_a_dry_run_needs_no_cluster_and_makes_no_index(cli, file, dead_url):
    status, output, _ = cli("ingest", file, "--dry-run", "--url", dead_url)
    assert status == 0 and "n4: Note 4" in output and "Would store 5 records" in output
    assert len(json.loads(cli("ingest", file, "--dry-run", "--json")[1])["records"]) == 5
    assert not MathIndex("mathbridge").exists()


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("ingest absent.jsonl", 1, "absent.jsonl: no such file"),
        ("ingest FILE --format nonsense", 1, "nonsense"),
        ("ingest FILE --macros absent.tex", 1, "absent.tex"),
        ("ingest FILE --workers -2", 1, "workers"),
        ("ingest FILE --shards 2", 1, "need OpenSearch"),
        ("ingest FILE --prune 9", 1, "reindex"),
        ("ingest FILE --data-dir FILE", 1, "notes.jsonl"),
        ("ingest FILE --index Notes", 1, "lower-case"),
        ("ingest FILE --url DEAD", 1, "cannot reach OpenSearch"),
        ("search x --url DEAD", 1, "cannot reach OpenSearch"),
        ("search x --url ftp://127.0.0.1", 1, "not of the form"),
        ("search x --size -1", 1, "size"),
        ("search x --filter {", 1, "not JSON"),
        ("""search x --filter '{"match_all": {}}'""", 1, "embedded"),
        ("search x --timeout 0", 2, "seconds"),
        ("reindex --index absent", 1, "no index 'absent'"),
        ("delete", 2, "required"),
        ("frobnicate", 2, "invalid choice"),
        ("--url http://ada:s3cr3t@127.0.0.1 stats", 2, "invalid choice"),
        ("stats --ulr=http://ada:s3cr3t@127.0.0.1 --password s3cr3t", 2, "--ulr --password"),
        ("ingest http://ada:s3cr3t@127.0.0.1", 1, "no such file"),
    ],
)
def test_a_mistake_is_one_line(cli, file, dead_url, command, status, said):
    cli("ingest", file)
    found, output, errors = cli(*({"FILE": file, "DEAD": dead_url}.get(word, word) for word in shlex.split(command)))
    assert (found, output) == (status, "")
    assert said in errors.splitlines()[-1] and "s3cr3t" not in errors
    assert status == 2 or errors.count("\n") == 1


def test_control_characters_never_reach_the_terminal(cli, tmp_path):
    record = {"id": f"a{CONTROLS}", "title": CONTROLS, "text": f"word {CONTROLS} $x + \\text{{{CONTROLS}}}$"}
    (path := tmp_path / "\x1b[2J.jsonl").write_bytes(as_lines([record, {**record, "format": CONTROLS}]) + b"\x1b[2J\n")
    for command in (["ingest", path, "--dry-run"], ["ingest", path], ["search", "word $x + ?u$ \udcff", "--explain"]):
        for options in ([], ["--json"]):
            _, output, errors = cli(*command, *options)
            assert output and not set(output + errors) & set("\x1b\x07\x9b\r\x08\u202e\x7f"), errors
    assert json.loads(output)["hits"][0]["source"]["title"] == CONTROLS


def test_a_narrow_terminal_encoding_and_a_closed_pipe():
    assert run("demo", env={"PYTHONIOENCODING": "ascii"}).returncode == 0
    command = [*COMMAND, "search", "$x$", "--index", "demo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_the_demo_twice_and_what_it_suggests(cli, place):
    status, output, _ = cli("demo", *place.options)
    assert status == 0 and "?c = \\pi" in output and "distance 1" in output
    shown = json.loads(cli("demo", "--json", *place.options)[1])
    assert shown["stored"] == place.open().count() == len(demo.notes()) >= 100
    assert [search["hits"][0]["id"] for search in shown["searches"]] == [
        "quadratic-formula",
        "triangular-numbers",
        "nicomachuss-theorem",
        "gaussian-integral",
        "primes-that-are-sums-of-two-squares",
        "eulers-formula",
    ]
    suggested = [shlex.split(command) for command in shown["next"].values()]
    for words in suggested:
        start = next(k for k, word in enumerate(words) if word in ("search", "serve", "parse", "ingest"))
        status, output, _ = cli(*words[start:], *["--help"] * (words[start] == "serve"))
        assert status == 0 and (words[start] != "search" or output.startswith(" 1. The geometric series"))


def test_the_demo_leaves_a_users_index_alone(cli, place):
    mine = {"id": "quadratic-formula", "text": "mine"}
    place.open().ingest([mine])
    status, _, errors = cli("demo", *place.options)
    assert status == 1 and "documents of your own" in errors
    assert (place.open().count(), place.open().get(mine["id"])) == (1, mine)


def test_the_samples_formulas_need_no_repair():
    for note in demo.notes():
        formulas = [parse(span.tex) for span in extract(note["text"])]
        assert formulas and not any(formula.repairs for formula in formulas), note["id"]
