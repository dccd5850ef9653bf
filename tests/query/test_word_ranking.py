"""How words rank: the names of notation, and feedback from the best hits."""

import pytest
from indexes import ids

from mathbridge import parse
from mathbridge.analyzers.notation import notation_names


@pytest.mark.parametrize(
    ("tex", "names"),
    [
        (r"\sum_k {n \choose k} + \sum_k k!", "sum series binomial coefficient factorial"),
        (r"f^{-1} \circ g", "inverse composition"),
        (r"x^{-12} + 30^\circ", "degree"),
        (r"\frac{dy}{dx} \leqslant e^x", "derivative inequality exponential"),
        (r"\begin{bmatrix}a&b\\c&d\end{bmatrix}", "matrix"),
        (r"\xymatrix{A \ar[r] \ar[d] & B \\ C & D}", ""),
        (r"\begin{matrix}A&\to&B\\ \downarrow&&\downarrow\\ C&\to&D\end{matrix}", ""),
        (r"\left\{\begin{array}{ll}1&x=0\\0&x\ne 0\end{array}\right.", ""),
        (r"f_! X' = g'(y)", "derivative"),
        (r"\begin{array}{l}x\end{array} + m i l", ""),
    ],
)
def test_notation_has_names(tex, names):
    assert notation_names(parse(tex)) == names


def test_notation_counts_for_a_word_but_never_stands_in_for_one(place):
    index = place.open()
    texts = {"a": r"A tricky one: $\sum_k x_k$", "b": r"A tricky one: $\int_0^1 f$", "c": r"Only $\int_0^2 g$"}
    index.ingest({"id": id, "text": text} for id, text in texts.items())
    assert ids(index.search("tricky integrals")) == ["b", "a"]
    assert ids(index.search("tricky sum")) == ["a", "b"]
    assert ids(index.search("integral")) == ids(index.search("tricky +integral")) == []
    assert sorted(ids(index.search("tricky -integral"))) == ["a", "b"]


@pytest.fixture
def topical(place):
    """Twenty good hits about ellipses, and equal weak ones of which the last ten share their other word."""
    texts = {f"best{k:02}": "orbit orbit ellipse" for k in range(20)}
    texts |= {f"weak{k:03}": f"orbit {'ellipse' if k >= 140 else f'other{k}'} of some length" for k in range(150)}
    texts |= {f"unrelated{k}": f"filler{k}" for k in range(300)} | {"without": "ellipse ellipse"}
    index = place.open()
    index.ingest({"id": id, "text": text} for id, text in texts.items())
    return index


def test_feedback_orders_later_pages_and_admits_nothing_new(topical):
    plain, fed = (ids(topical.search("orbit", 500, feedback=feedback)) for feedback in (False, True))
    related = [f"weak{k}" for k in range(140, 150)]
    assert fed[:20] == plain[:20] and sorted(fed) == sorted(plain) and len(fed) == 170
    assert fed[20:30] == related != plain[20:30]


def test_pages_with_feedback_are_slices_of_one_order(topical):
    whole = topical.search("orbit", 500)
    pages = [topical.search("orbit", 17, offset) for offset in range(0, 170, 17)]
    assert [(hit.id, hit.score) for page in pages for hit in page] == [(hit.id, hit.score) for hit in whole]
    assert [page.more for page in pages] == [True] * 9 + [False]
    assert [hit.score for hit in whole] == sorted((hit.score for hit in whole), reverse=True)
    assert all(sum(hit.explanation.values()) == pytest.approx(hit.score) for hit in whole)
