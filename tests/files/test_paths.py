import gzip
import io
import os
import sys

import pytest

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.files import read_paths


@pytest.fixture
def pipe(monkeypatch):
    return lambda data: monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


def test_ids_are_the_same_however_a_file_is_reached(write, read, tmp_path, monkeypatch):
    names = [write("n/a/index.md", "same"), write("n/b/index.md", "same"), write("n/c.csv", "text\nsame\nsame\n")]
    ids = read(*names).column("id")
    assert len(set(ids)) == 4
    assert sorted(read("n").column("id")) == sorted(read("n/**/*.*", "n", names[0]).column("id")) == sorted(ids)
    write("n/a/index.md", "edited")
    monkeypatch.chdir(tmp_path / "n" / "b")
    assert read("../a").column("id") == ids[:1]


@pytest.mark.parametrize("path", ["missing.md", "*.nothing", "empty"])
def test_a_path_that_leads_nowhere_is_refused_at_the_call(write, path):
    os.mkdir("empty")
    with pytest.raises(MathBridgeError, match=path.replace("*", "")):
        read_paths([write("a.md", "text"), path])


def test_a_folder_passes_over_what_is_no_document(write, read):
    for name in ("n/.git/a.md", "n/node_modules/a.md", "n/run.py", "n/LICENSE.txt", "n/[kept].md", "secret.md"):
        write(name, "text")
    write("n/empty.md", "")
    write("n/Users.xml", '<users>\n<row Id="1"/></users>')
    write("n/macros.tex", "\\usepackage{amsmath}\n\\newcommand{\\be}{\\begin{equation}}")
    os.symlink("../secret.md", "n/link.md")
    os.symlink(".", "n/loop")
    outcome = read("n")
    assert (outcome.places, outcome.problems) == (["n/[kept].md"], [])
    skipped = sorted(note.split(":")[0][2:] for note in outcome.notes)
    assert skipped == ["LICENSE.txt", "Users.xml", "empty.md", "link.md", "macros.tex", "run.py"]
    assert read("n/[kept].md").places == ["n/[kept].md"]


def test_a_binary_file_is_named_as_such(write, read):
    outcome = read(write("a.pdf", b"%PDF-1.7 text"), write("b.md", bytes(range(256))), write("c.md", "fine"))
    assert outcome.places == ["c.md"]
    assert "PDF" in outcome.problems[0] and "binary" in outcome.problems[1]


@pytest.mark.parametrize(
    ("content", "format"),
    [
        ("\\documentclass{article}\\begin{document}a\\end{document}", "tex"),
        ("<!DOCTYPE html><p>a", "html"),
        ('<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"/>', "html"),
        ("<article><p>a</p></article>", "xml"),
        ("# Head\n\ntext", "markdown"),
        (".. math:: x", "rst"),
        ("== Head ==\n<math>x</math>", "wikitext"),
        ("Some text, with $x$", "text"),
        ('{"cells": [{"cell_type": "markdown", "source": "a"}]}', "markdown"),
        ('bad\n{"text": "a", "format": "rst"}', "rst"),
    ],
)
def test_standard_input_is_told_by_its_content(read, pipe, content, format):
    pipe(gzip.compress(content.encode()))
    assert read("-").column("format") == [format]


def test_records_from_a_pipe_are_named_by_their_content(read, pipe):
    pipe(b'{"text": "a"}\n{"text": "b"}\n')
    first = read("-").column("id")
    pipe(b'{"text": "c"}\n{"text": "a"}\n')
    second = read("-").column("id")
    assert second[1] == first[0] and len({*first, *second}) == 3


def test_format_overrides_the_name(write, read):
    assert read(write("a.md", "text"), format="LaTeX").column("format") == ["tex"]
    assert read(write("b.md", "text\nrow\n"), format="csv").column("text") == ["row"]
    with pytest.raises(MathBridgeError, match="jsonl"):
        read("a.md", format="pdf")
