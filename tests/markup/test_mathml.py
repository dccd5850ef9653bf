import re

import pytest

from mathbridge.analyzers.formula import parse
from mathbridge.analyzers.markup import extract


def mathml(short):
    """In `short`, `i:x` stands for `<mi>x</mi>`, and likewise `n:`, `o:` and `text:`."""
    return "<math>" + re.sub(r"\b(i|n|o|text):([^\s<]+)", r"<m\1>\2</m\1>", short) + "</math>"


TABLE = "<mtable><mtr><mtd>i:a</mtd><mtd>i:b</mtd></mtr><mtr><mtd>i:c</mtd><mtd>i:d</mtd></mtr></mtable>"


@pytest.mark.parametrize(
    ("short", "tex"),
    [
        ("i:&alpha; o:&InvisibleTimes; i:x o:&#x2212; n:1.5 o:&le; i:π", r"\alpha x-1.5\le\pi"),
        ("<msubsup>i:x i:k n:2</msubsup> o:+ <mroot>i:y n:3</mroot>", r"x_k^2+\sqrt[3]{y}"),
        ("<msup><mrow>o:( i:a o:+ i:b o:)</mrow> n:2</msup>", "(a+b)^2"),
        ("<msup>i:f o:′</msup> <mfenced>i:x i:y</mfenced>", "f'(x,y)"),
        ("<munderover>o:∑ <mrow>i:k o:= n:1</mrow> i:n</munderover> i:k", r"\sum_{k=1}^n k"),
        ("<munder>i:lim <mrow>i:x o:→ n:0</mrow></munder> i:sin o:&ApplyFunction; i:x", r"\lim_{x\to0}\sin x"),
        ("i:c i:o i:s i:t", r"\cos t"),
        ("<mover>i:v o:→</mover> o:+ <mover>i:x o:^</mover>", r"\vec v+\hat x"),
        ('<mi mathvariant="double-struck">R</mi> o:∖ o:{ n:0 o:}', r"\mathbb R\setminus\{0\}"),
        (f"<mrow>o:[ {TABLE} o:]</mrow>", r"\begin{bmatrix}a&b\\c&d\end{bmatrix}"),
        (f'<mfenced open="{{" close="">{TABLE}</mfenced>', r"\begin{cases}a&b\\c&d\end{cases}"),
        ('<mrow>o:( <mfrac linethickness="0">i:n i:k</mfrac> o:)</mrow>', r"\binom nk"),
        ("<mmultiscripts>i:C <mprescripts/> <none/> n:14</mmultiscripts>", "{}^{14}C"),
        ("i:x <mspace/> text:if <mphantom>i:z</mphantom> <!-- i:w --> i:y", r"x\text{if}y"),
        ("<apply><times/><ci>a</ci><apply><plus/><ci>b</ci><cn>1</cn></apply></apply>", r"a\cdot(b+1)"),
        ("<mfrac>i:a <mrow>i:b", r"\frac ab"),
    ],
)
def test_mathml_reads_as_its_tex(short, tex):
    (span,) = extract(mathml(short), "xml")
    formula = parse(span.tex)
    assert (formula.digest, list(formula.repairs)) == (parse(tex).digest, []), span.tex


def test_deep_nesting_keeps_the_content():
    (span,) = extract("<math>" + "<mrow>" * 5000 + "<mi>x</mi>" + "</mrow>" * 5000 + "</math>", "html")
    assert span.tex == "x"
