import json
import os

import pytest

from mathbridge.analyzers.markup import extract

MAIN = "\\documentclass{article}\n%s\n\\begin{document}\n%s\n\\end{document}\n"


def formulas(record):
    return [span.tex for span in extract(record["text"], record["format"], record.get("preamble"))]


def test_front_matter_becomes_fields(write, read):
    name = write("a.md", "---\nid: intro\nformat: pdf\ntitle: 1729\ndate: 2020-01-02\ntags: [a, b]\n---\ntext")
    (record,) = read(name).records
    assert record["id"].startswith("a.md@") and record["original_id"] == "intro"
    assert [record[key] for key in ("format", "title", "date", "tags")] == [
        "markdown",
        "1729",
        "2020-01-02",
        ["a", "b"],
    ]
    assert read(name, id_field="id").column("id") == ["intro"]


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    "fields", ["a: [b\n", "a: &a [*a]\n", "date: 2020-13-45\n", "a: !!python/name:os.getcwd\n", ALIAS_BOMB]
)
def test_bad_front_matter_does_not_cost_the_document(write, read, fields):
    outcome = read(write("a.md", f"---\ntitle: Kept\n{fields}---\ntext"))
    assert outcome.column("title") == ["Kept"]
    assert "front matter is malformed" in outcome.notes[0]


def test_titles_of_last_resort(write, read):
    names = write("prime_gaps.md", "text"), write("b.txt", "First line\n\nbody")
    assert read(*names).column("title") == ["prime gaps", "First line"]


def test_a_notebook_is_its_markdown_cells(write, read):
    cells = [
        {"cell_type": "markdown", "source": ["# Waves\n", "$u_t$"]},
        {"cell_type": "code", "source": "print('$no$')", "outputs": []},
        {"cell_type": "markdown", "source": "$u_x$"},
    ]
    for notebook in ({"cells": cells}, {"worksheets": [{"cells": cells}]}):
        (record,) = read(write("a.ipynb", json.dumps(notebook))).records
        assert (record["title"], formulas(record)) == ("Waves", ["u_t", "u_x"])


def test_inputs_are_inlined_and_not_ingested_twice(write, read):
    write("p/main.tex", MAIN % ("\\usepackage{amsmath,own}\\input defs", "\\include{ch/a}\n%\\input{spare}\n$z$"))
    write("p/own.sty", "\\newcommand{\\S}{s}")
    write("p/defs.tex", "\\def\\D{d} % no line end")
    write("p/ch/a.tex", "$\\D+\\S$ \\input{ch/b.tex} \\input{c}\n\\endinput\n$no$")
    write("p/ch/b.tex", MAIN % ("", "$b$"))
    write("p/ch/c.tex", "$c$".encode("utf-16"))
    write("p/spare.tex", "$y$")
    outcome = read("p")
    assert (outcome.places, outcome.notes) == (["p/main.tex", "p/spare.tex"], [])
    assert formulas(outcome.records[0]) == ["d+s", "b", "c", "z"]


def test_input_stays_within_the_folder_given(write, read, tmp_path):
    write("outside.tex", "$secret$")
    write("p/main.tex", f"\\input{{../outside}}\n\\input{{{tmp_path}/outside}}\n\\input{{link}}\n\\input{{gone}} $x$")
    os.symlink("../outside.tex", "p/link.tex")
    outcome = read("p/main.tex")
    assert formulas(outcome.records[0]) == ["x"]
    assert ["outside the folder" in note for note in outcome.notes] == [True, True, True, False]
    assert outcome.notes[3].startswith("p/main.tex:4: \\input{gone}")
    assert "secret" in formulas(read(".").records[0])


def test_a_ring_of_inputs_is_read_once(write, read):
    write("p/a.tex", "$a$ \\input{b}")
    write("p/b.tex", "$b$ \\input{a}")
    outcome = read("p")
    assert [formulas(record) for record in outcome.records] == [["a", "b"]]
    assert "includes itself" in outcome.notes[0]


def test_inputs_that_multiply_are_stopped(write, read):
    for n in range(12):
        write(f"f{n}.tex", f"\\input{{f{n + 1}}}" * 10 if n < 11 else "x")
    assert "limit" in read("f0.tex").problems[0]


@pytest.mark.parametrize("body", ["<doc>&e9;</doc>", '<posts><row Id="1" Body="&e9;"/></posts>'])
def test_an_entity_bomb_is_refused(write, read, body):
    entities = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    outcome = read(write("a.xml", f"<!DOCTYPE doc [{entities}]>{body}"))
    assert not outcome.records and "entity bomb" in outcome.problems[0]


def test_one_long_entity_used_many_times_is_refused(write, read):
    outcome = read(write("a.xml", f'<!DOCTYPE a [<!ENTITY e "{"x" * 50_000}">]><a>{"&e;" * 50_000}</a>'))
    assert not outcome.records and "entity bomb" in outcome.problems[0]


def test_an_external_entity_is_not_fetched(write, read):
    write("secret.txt", "classified")
    doctype = '<!DOCTYPE a [<!ENTITY e SYSTEM "secret.txt">]>'
    page = "<mediawiki><page><revision><text>&e;</text></revision></page></mediawiki>"
    outcome = read(write("a.xml", doctype + "<a><title>T &e;</title></a>"), write("b.xml", doctype + page))
    assert outcome.column("title") == ["T"]
    assert len(outcome.problems) == 1 and "classified" not in repr(outcome)
