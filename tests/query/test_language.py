"""The query language, with the examples of docs/queries.md, and what a hit shows."""

import doctest
import random
import re
from pathlib import Path

import pytest
from indexes import ids

from mathbridge import QueryError

ROOT = Path(__file__).parent.parent.parent
PAGE = (ROOT / "docs" / "queries.md").read_text("utf-8").partition("## Math without")[0]
NOTES = re.findall(r"^\| (\w+) \| (.+) \| `(.+)` \| (\w+) \|$", PAGE, re.M)
EXAMPLES = re.findall(r"^\| `(.+)` \| ([\w, ]+?)(, …)? \| .+ \|$", PAGE, re.M)


@pytest.fixture
def index(place):
    index = place.open()
    index.ingest({"id": id, "title": title, "text": text, "tags": [tag]} for id, title, text, tag in NOTES)
    return index


def test_the_documented_examples(index):
    assert len(NOTES) == 5 and len(EXAMPLES) >= 15
    for query, expected, only_first in EXAMPLES:
        found = ids(index.search(query))
        assert sorted(found[:1] if only_first else found) == sorted(expected.split(", ")), query


def test_the_readme_example():
    assert doctest.testfile(str(ROOT / "README.md"), module_relative=False, encoding="utf-8")[:2] == (0, 6)


def test_a_hit_shows_why_it_matched(index):
    hit = index.search("circle $a^2+b^2$").hits[0]
    (match,) = hit.matches
    text = hit.source[match.field]
    assert text[match.start : match.end] == match.tex == "r^2=y^2+x^2"
    assert [text[start:end] for start, end in match.source_spans] == ["y^2+x^2"]
    assert sorted(match.mapping.values()) == ["x", "y"] and "$r^2=y^2+x^2$" in hit.snippet.text
    assert sum(hit.explanation.values()) == pytest.approx(hit.score) and min(hit.explanation.values()) > 0
    assert index.search(r"$\frac{?a}{?b}=\sqrt{?c}$").hits[0].bindings == {"a": "2", "b": r"\sqrt{2}", "c": "2"}
    assert index.search(r"$\sum_{k=1}^n k^2$~").hits[0].distance == 1


def test_words_near_the_formula_count_for_more(place):
    index, filler = place.open(), "filler " * 30
    index.ingest([{"id": "a", "text": f"energy {filler} $E=mc^2$"}, {"id": "b", "text": f"{filler} energy $E=mc^2$"}])
    assert ids(index.search("energy $E=mc^2$")) == ["b", "a"]


def test_pasted_questions(index):
    trivial = " ".join(f"let ${letter}$ and ${letter}_1$" for letter in "abcdefghijlmnop")
    assert ids(index.search(rf"Hint: what's 1) the n-th - or [last - {trivial} $\sum_{{i=1}}^m i^3$?"))[0] == "cubes"
    assert index.search("$" + "+".join(f"x_{{{n}}}^{{{n}}}" for n in range(1500)) + "$").hits
    assert re.search(r"character \d+\n.*\n +\^", index.search(r"$\frac{1}{x$").warnings[0])


def test_any_query_is_answered_or_refused_clearly(index):
    rng = random.Random(5)
    bits = [*'+-()"$~: ?\\{', " AND ", " OR ", " NOT ", "title:", "tags:", "sum", "$x^2$", "$?a$", "${}$", "the", "é"]
    for _ in range(150):
        try:
            results = index.search("".join(rng.choices(bits, k=rng.randint(1, 9))))
        except QueryError as error:
            assert re.search("empty|precision", str(error))
        else:
            assert len(results.to_dict()["hits"]) == len(set(ids(results)))
