"""Each kind of folder, from the command line to its hits."""

import json
import shutil
from pathlib import Path

import pytest

FOLDERS = Path(__file__).parents[1] / "cases" / "folders"
# A folder, its language, and for each query the places of its hits.
CASES = [
    ("cjk-words", "en", {"特征值": ["right.md:3"], "フーリエ": ["kana.md:3"]}),
    ("data-files-in-folder", "en", {"+$y==1$": [], "+$x+1$": ["a.md:3"]}),
    ("decimal-comma", "de", {"+$0.5x^2+1$": ["a.md:3"], "+$f(x)=0$": []}),
    ("duplicate-editions", "en", {"walrus": ["main.tex:4"]}),
    ("french-elision", "fr", {word: ["a.md:3"] for word in ("Euler", "équation", "intégrale")}),
    ("french-elision", "en", {"Euler": ["a.md:3"]}),
    ("hit-has-no-place", "en", {"$u^2+v^2$": ["ch/one.tex:2", "ch/two.tex:3"]}),
    ("inflection-de-ru", "de", {"Ableitung": ["de.md:3"], "Körper": ["babel.tex:4"]}),
    ("inflection-de-ru", "ru", {"Пифагор": ["ru.md:3"], "четные": ["ru.md:3"]}),
    ("macro-needing-tex", "en", {r"+$\prod_{x:A} B(x)$": ["a.tex:6"]}),
    ("macros-via-class-or-path-macro", "en", {r"+$x\in\wp(A)$": ["main.tex:6"], r"+$y\in\mathbb R^3$": ["cls.tex:3"]}),
    ("markup-in-snippets", "en", {'"roots and walrus"': ["a.md:3"]}),
    ("mdbook-katex-macros", "en", {r"+$x\in\mathbb{F}^n$": ["src/a.md:3"]}),
    ("notes-drowned", "en", {"+$x+1$": ["a.md:3"]}),
    ("office-and-pdf", "en", {"+$x^2+y^2$": ["n.docx"]}),
    ("pretext-macros", "en", {r"+$|A\cup B|$": ["s.ptx:1"]}),
    ("stale-after-delete-rename", "en", {"second": ["t.csv:3"]}),
    ("titles", "en", {"+chain": ["vault/Chain rule.md:1", "vault/Chain rule.md:5"]}),
    ("typst-asciidoc-named", "en", {r"+$\sum_{k=1}^n k^2$": ["a.typ:2"], "+$x^2+y^2$": ["b.adoc:3"]}),
    ("unknown-commands-not-reported", "en", {r"+$A\subseteq B$": ["Subsets.md:1"]}),
    ("wrapper-loses-preamble", "en", {r"+$\pi_1(\mathbb{S}^1)$": ["main.tex:5"]}),
]


@pytest.mark.parametrize("verb", ["sync", "ingest"])
@pytest.mark.parametrize(("name", "language", "searches"), CASES)
def test_a_folder_is_searched_with_no_flag_but_its_language(write, command, verb, name, language, searches):
    shutil.copytree(FOLDERS / name, "in")
    assert command(verb, "in", "--language", language)[0] == 0
    for query, expected in searches.items():
        places = [hit["place"] for hit in json.loads(command("search", query, "--json")[1])["hits"]]
        found = sorted(f"{place['file']}:{place['line']}".removesuffix(":None")[3:] for place in places)
        # Ingest has one record where sync may have several.
        assert found == (expected if verb == "sync" else expected[:1]), query


def test_a_file_in_an_old_encoding_is_read_as_advised(write, command):
    shutil.copytree(FOLDERS / "short-cjk-legacy-encoding", "in")
    status, _, errors = command("sync", "in")
    assert (status, "--encoding" in errors) == (1, True)
    assert command("sync", "in", "--encoding", "shift_jis")[0] == 0
    assert "in/a.md:" in command("search", "固有値")[1]
