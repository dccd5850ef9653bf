from pathlib import Path

import pytest

from mathbridge.analyzers.formula import parse
from mathbridge.analyzers.packing import DEFERRED, pack_formula, unpack_tree
from mathbridge.analyzers.prefixes import CODES, STEP_COUNT, STEPS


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


@pytest.mark.parametrize(
    ("tex", "token", "source"),
    [
        (r"1+\frac{d}{dx}\sin x+2", "DERIV", r"\frac{d}{dx}\sin x"),
        (r"2\frac{dy}{dx}=1", "DERIV", r"\frac{dy}{dx}"),
        (r"3f'(t)", "DERIV", "f'(t)"),
        (r"m\ddot x_i", "DERIV", r"\ddot x_i"),
        (r"a\int_0^1 u\,dt\cdot c", "INTEGRAL", r"\int_0^1 u\,dt"),
        (r"\int\frac{d\theta}{2}", "DIFF", r"d\theta"),
        (r"q\vec v\times\vec B", "CROSS", r"\vec v\times\vec B"),
        (r"c\nabla\cdot E=0", "DIV", r"\nabla\cdot E"),
        (r"1+C(n,k)", "BINOM", "C(n,k)"),
        ("y+2^(n+1)", "HANGER", "2^(n+1)"),
        (r"x = 2 7 . 5 y", "NUM", "2 7 . 5"),
    ],
)
def test_a_node_that_is_read_from_several_parts_spans_them_all(tex, token, source):
    assert next(tex[node.start : node.end] for node in parse(tex).root.walk() if node.token == token) == source


def steps_into(node):
    return STEPS[node.token, node.ordered, len(node.children)]


def test_stored_codes_keep_their_meaning():
    codes = {"VAR": 0, "WILD": 8, "HANGER": 9, "TIMES": 16, "APPLY": 21, "LIST": 36, "LINES": 41, "DERIV": 42}
    assert {token: CODES[token] for token in codes} == codes
    assert steps_into(parse(r"\frac ab").root) == (17 << 8 | 1, 17 << 8 | 2)
    assert steps_into(parse("A^TA").root) == steps_into(parse("ab").root) == (16 << 8, 16 << 8)
    assert STEP_COUNT <= DEFERRED


@pytest.mark.parametrize("tex", [r"2A^TA", r"x,y\in A", r"\int\nabla\times\vec a\cdot d\vec r", r"f''(x)"])
def test_a_stored_tree_keeps_its_order(tex):
    packed = pack_formula(parse(tex))
    assert repr(unpack_tree(packed.nodes, packed.names)[0]) == repr(parse(tex).root)
