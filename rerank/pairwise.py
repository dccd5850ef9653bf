"""The score of one formula for another, with no index."""

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.formula import parse
from mathbridge.analyzers.packing import Occurrence, pack_document, pack_formula
from mathbridge.rerank.batch import Documents
from mathbridge.rerank.blend import SCORINGS
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.rarity import Rarity
from mathbridge.rerank.scorer import Scorer


def similarity(query_tex: str, tex: str, *, scoring: str = "blend") -> float:
    """How well `tex` answers `query_tex`, from 0 to 1. It is not symmetric: a formula answers each of its parts well.

    >>> similarity("a^2+b^2", "y^2+x^2") > similarity("a^2+b^2", "a^2-b")
    True
    """
    if scoring not in SCORINGS:
        raise MathBridgeError(f"scoring must be one of {', '.join(SCORINGS)}, not {scoring!r}")
    scorer = Scorer(FormulaQuery(parse(query_tex)), Rarity(), scoring)
    documents = Documents([pack_document([Occurrence(pack_formula(parse(tex)))])])
    return min(1.0, round(float(scorer.best(documents).parts.sum()), 12))
