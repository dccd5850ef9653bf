import doctest
from pathlib import Path

import pytest

from mathbridge.analyzers import formula
from mathbridge.analyzers.formula import parse


def cases(name):
    lines = (Path(__file__).parents[1] / "cases" / name).read_text("utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("# ")]


@pytest.mark.parametrize(("first", "second"), cases("same.tsv"))
def test_same(first, second):
    a, b = parse(first), parse(second)
    assert a.digest == b.digest, f"{a.root} != {b.root}"
    assert a.repairs == b.repairs == []


@pytest.mark.parametrize(("first", "second"), cases("different.tsv"))
def test_different(first, second):
    assert parse(first).digest != parse(second).digest


@pytest.mark.parametrize("case", cases("trees.tsv"), ids=lambda case: case[0])
def test_tree(case):
    tex, tree, *repairs = case
    parsed = parse(tex)
    assert repr(parsed.root) == tree
    assert [repair.kind for repair in parsed.repairs] == repairs


def test_docstring():
    assert doctest.testmod(formula) == (0, 1)


@pytest.mark.parametrize("tex", ["", "  ", r"\,\quad", "{}"])
def test_nothing_is_one_empty_leaf(tex):
    parsed = parse(tex)
    assert (repr(parsed.root), parsed.tokens, parsed.repairs) == ("TEXT:", [], [])


def test_shape_ignores_only_the_names_of_variables():
    assert parse("a^2+f(b)").shape == parse(r"g(\xi)+y^2").shape
    assert parse("a^2").shape != parse("a^3").shape
    assert parse(r"\pi r").shape != parse("p r").shape


@pytest.mark.parametrize(
    ("tex", "tokens"),
    [
        (r"\displaystyle\dfrac{12}{\alpha}\leq\sin\left(x_{i}\right)\,.", r"\frac 12 α ≤ sin ( x _ i )"),
        (r"{a \over b}\cdot\sqrt c", r"\frac a b × \sqrt c"),
        (r"f^{\prime}+\qvar{u}", "f ′ + ?"),
        (r"a \stackrel{?}{=} b?", "a = b"),
    ],
)
def test_surface_tokens(tex, tokens):
    assert parse(tex).tokens == tokens.split()


def test_token_spans():
    tex = r"\alpha + 3.5 \le \cos x"
    assert [tex[start:end] for start, end in parse(tex).token_spans] == tex.split()


@pytest.mark.parametrize(
    ("tex", "sources"),
    [
        (r"\frac1{x}", [r"\frac1{x}", "1", "x"]),
        (r"2(a+b)", ["2(a+b)", "2", "a+b", "a", "b"]),
        (r"\mathbf{v}^{2}", [r"\mathbf{v}^{2}", r"\mathbf{v}", "^{2}", "2"]),
        (r"{a}-\left|b\right|", [r"{a}-\left|b\right|", "a", r"-\left|b\right|", r"\left|b\right|", "b"]),
        (r"\def\h#1{#1/2}y+\h{x}", [r"y+\h{x}", "y", r"\h{x}", r"\h{x}", r"\h{x}"]),
    ],
)
def test_node_spans(tex, sources):
    assert [tex[node.start : node.end] for node in parse(tex).root.walk()] == sources


def test_exact_pins_the_leaves_within():
    leaves = [node for node in parse(r"e^{\exact{i\pi}t}").root.walk() if not node.children]
    assert {node.symbol: node.pinned for node in leaves} == {"e": False, "i": True, "π": True, "t": False}


@pytest.mark.parametrize(
    ("tex", "kind", "place"),
    [
        (r"a+\foo b", "unknown", r"\foo"),
        (r"\begin{foo}x\end{foo}", "unknown", r"\begin{foo}"),
        ("f(x", "unbalanced", "("),
        ("(a+b]", "unbalanced", "]"),
        ("a+b}", "unbalanced", "}"),
        ("|x+1", "unbalanced", "|"),
        (r"\left(x", "unbalanced", r"\left("),
        ("x^", "missing", "^"),
        ("x^a^b", "syntax", "^b"),
        (r"a+\times b", "syntax", r"\times"),
    ],
)
def test_a_repair_points_at_the_fault(tex, kind, place):
    assert [(repair.kind, tex[repair.start : repair.end]) for repair in parse(tex).repairs] == [(kind, place)]


def test_a_percent_sign_is_a_comment_only_before_a_line_end():
    assert parse("a % the base\n+b").digest == parse("a+b").digest
    assert parse("50% + x").digest == parse(r"50\% + x").digest
