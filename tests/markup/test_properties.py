"""Whatever the input, reading it ends, raises nothing, and gives formulas that lie in order within the text."""

import json
import random
import re
from pathlib import Path

import pytest

from mathbridge.analyzers.markup import FORMATS, MathSpan, extract, read_markup

LINES = (Path(__file__).parents[1] / "cases" / "extract.jsonl").read_text(encoding="utf-8").splitlines()
TEXTS = [json.loads(line)["text"] for line in LINES]
TOKENS = sorted({token for text in TEXTS for token in re.findall(r"<[^<>]*>|\\\w+(?:\{\w+\})?|\w+|(?s:.)", text)})
MARKS = ["$", "$$", "{", "}", "\n", "\n\n", "\r", "`", "\\", "{{", "}}", '"', "\0", "\ud800"]


def check(text, format):
    markup = read_markup(text, format)
    position = 0
    for span in markup.formulas:
        assert position <= span.start < span.end <= len(text), (text, span)
        assert span.tex.strip(), (text, span)
        position = span.end
    assert [piece for piece in markup.pieces if isinstance(piece, MathSpan)] == markup.formulas


def mutated(text, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(text))
        end = start + rng.choice([0, 1, 1, 5, 20])
        inserted = rng.choice(["", rng.choice(MARKS), rng.choice(TOKENS), rng.choice(TEXTS), text[start:end] * 2])
        text = text[:start] + inserted + text[end:]
    return text


@pytest.mark.parametrize("format", FORMATS)
def test_random_and_mutated_input(format):
    rng = random.Random(format)
    for _ in range(1500):
        check("".join(rng.choices(TOKENS + MARKS * 8, k=rng.randint(0, 30))), format)
        check(mutated(rng.choice(TEXTS), rng), format)


@pytest.mark.parametrize(
    ("format", "wrap"),
    [
        *[(format, wrap) for format in ("text", "markdown", "tex", "html") for wrap in ("${}$", "$${}$$", r"\({}\)")],
        ("wikitext", "<math>{}</math>"),
        ("rst", ":math:`{}`"),
        ("xml", "<tex-math>{}</tex-math>"),
    ],
)
def test_formulas_planted_in_prose_are_found_unchanged(format, wrap):
    rng = random.Random(format + wrap)
    atoms = ["x", "2", "+", "a_1", "b^{2}", r"\frac{p}{q}", "*", "[0,1]", "|y|", r"\{", r"\$ 1", "=", "f'"]
    for _ in range(100):
        formulas = [" ".join(rng.choices(atoms, k=rng.randint(1, 5))) for _ in range(4)]
        text = "".join(rng.choice(["Let ", " and so ", ".\n\nThen ", ", "]) + wrap.format(tex) for tex in formulas)
        found = extract(text, format)
        assert [span.tex for span in found] == [text[span.start : span.end] for span in found] == formulas


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("unit", ["$", "{", r"\(", "<math>", "<!--", "[[", "{{", r"\begin{align}", "`"])
def test_a_flood_of_openers_does_not_hide_the_rest(format, unit):
    markup = read_markup(unit * (50_000 // len(unit)) + "\n\nlast", format)
    assert not markup.formulas
    assert markup.pieces[-1].endswith("last")
