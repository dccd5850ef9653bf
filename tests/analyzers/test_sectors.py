import json
from argparse import Namespace

from mathbridge.analyzers.formula import parse
from mathbridge.cli.parse import run

P = "VAR/BASE/HANGER"


def test_the_worked_example():
    formula = parse("a + a + b/c + d =")
    assert [(path.leaf, path.symbol) for path in formula.paths] == list(enumerate("aabcd", 1))
    found = {}
    for sector in formula.sectors:
        found.setdefault(sector.path, []).append((sector.width, [tuple(split) for split in sector.splits]))
    singles = [(1, [(symbol, 1, (leaf,))]) for leaf, symbol in enumerate("aabcd", 1)]
    wide = [(3, [("a", 2, (1, 2)), ("d", 1, (5,))])]
    assert len(found) == 13
    assert found == {
        "VAR/BASE": singles,
        P: singles,
        f"{P}/SIGN": [singles[0], singles[1], singles[4]],
        f"{P}/SIGN/ADD": wide,
        f"{P}/SIGN/ADD/GTLS": wide,
        **{
            f"{P}/rank{rank}/FRAC{above}": [singles[rank + 1]]
            for rank in (1, 2)
            for above in ("", "/SIGN", "/SIGN/ADD", "/SIGN/ADD/GTLS")
        },
    }


def test_scripts_hang_beside_their_base():
    assert [path.path for path in parse("x_i").paths] == [P, f"{P}/SUBSCRIPT/HANGER"]


def test_a_fingerprint_covers_the_four_nearest_operators():
    def fingerprint(tex):
        return next(path.fingerprint for path in parse(tex).paths if path.symbol == "x")

    assert fingerprint("x+1") == fingerprint("x_i+2") != fingerprint("1-x")
    assert fingerprint(r"\sqrt{\sqrt{x+1}}<2") == fingerprint(r"\sqrt{\sqrt{x+1}}=2")
    assert fingerprint(r"\sqrt{x+1}<2") != fingerprint(r"\sqrt{x+1}=2")


def test_equal_subtrees_have_equal_hashes():
    first, second, third = parse("(a+b, b+a, a-b)").tree.children
    assert first.hash == second.hash != third.hash


def test_the_command_draws_and_points(capsys):
    assert run(Namespace(tex="x+\\foo\\text{\x1b[2J}", json=False, macros=None, typed=False)) == 0
    out = capsys.readouterr().out
    assert f"{P}/SIGN/ADD" in out
    assert "└─ SIGN +" in out
    assert out.endswith("\n      ^^^^\n")
    assert "\x1b" not in out


def test_the_command_prints_json(capsys):
    assert run(Namespace(tex=r"\h", json=True, macros=r"\def\h{1/2}", typed=False)) == 0
    described = json.loads(capsys.readouterr().out)
    assert described["digest"] == parse("1/2").digest
    assert (described["tree"]["token"], described["tree"]["span"]) == ("FRAC", [0, 2])
    assert described["sectors"][0]["splits"] == [{"symbol": "1", "width": 1, "leaves": [1]}]
