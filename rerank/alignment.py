"""Where in a formula the query matched, and which symbol went to which."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from mathbridge.analyzers.formula import Formula
from mathbridge.analyzers.packing import surface, symbol_code
from mathbridge.analyzers.tree import Node
from mathbridge.rerank.batch import Batch
from mathbridge.rerank.containment import Containment, Undecided
from mathbridge.rerank.leaves import CommonLeaves, common_leaves
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.scorer import Scorer
from mathbridge.rerank.spans import Span, merged_spans, whole_span

_COMPARED_MATCHES = 50


@dataclass
class Alignment:
    """`spans` are offsets in the formula's TeX and `query_spans` in the query's. `contained` says it is all there."""

    spans: list[Span] = field(default_factory=list)
    query_spans: list[Span] = field(default_factory=list)
    mapping: dict[str, str] = field(default_factory=dict)
    bindings: dict[str, str] = field(default_factory=dict)
    contained: bool = False
    equal: bool = False
    equal_side: bool = False


def align(scorer: Scorer, formulas: Sequence[Formula], batch: Batch) -> list[Alignment]:
    """`batch` has the same formulas as they are stored, so that their arrays are worked on all at once."""
    query = scorer.query
    if query.approximate:
        return [_approximate(query, formula) for formula in formulas]
    possible = query.needs.met(batch).tolist()
    found = [_exact(scorer, *each) for each in zip(formulas, possible, strict=True)]
    if partial := [position for position, alignment in enumerate(found) if alignment is None]:
        rest = batch if len(partial) == len(batch) else batch.select(np.array(partial))
        for position, common in zip(partial, common_leaves(scorer, rest), strict=True):
            found[position] = _partial(query, formulas[position], common)
    return [alignment or Alignment() for alignment in found]


def _whole(query: FormulaQuery) -> list[Span]:
    return [whole_span(query.formula.tex, query.formula.root.start, query.formula.root.end)]


def _approximate(query: FormulaQuery, formula: Formula) -> Alignment:
    assert query.approximate
    first, last = query.approximate.stretch(surface(formula.tokens))
    if not (spans := formula.token_spans[first:last]):
        return Alignment()
    stretch = whole_span(formula.tex, min(start for start, _ in spans), max(end for _, end in spans))
    return Alignment([stretch], _whole(query))


def _renamed(match: Containment) -> int:
    return sum(old != new for old, new in match.renaming.items())


def _containments(query: FormulaQuery, formula: Formula) -> list[Containment]:
    """Those that rename least come first."""
    if formula.digest == query.formula.digest and not query.has_wildcards:
        return [
            Containment([formula.root], {leaf.symbol: leaf.symbol for leaf in query.leaves if leaf.token == "VAR"}, {})
        ]
    found: list[Containment] = []
    with suppress(Undecided):
        for match in islice(query.pattern.find_all(formula.root), _COMPARED_MATCHES):
            found.append(match)
            if not _renamed(match) and (query.has_wildcards or query.formula.root.token != "ADD"):
                break
    return sorted(found, key=_renamed)


def _exact(scorer: Scorer, formula: Formula, may_contain: bool) -> Alignment | None:
    """Where the formula has the query, as it is written or by value."""
    query = scorer.query
    found = _containments(query, formula) if may_contain else []
    literal = [] if query.has_wildcards else found
    same = next((match for match in literal if query.equality.keeps_value(match, formula.root)), None)
    if same is None and (by_value := _by_value(scorer, formula, sides=not found)):
        return by_value
    if not found:
        return None
    best = same or found[0]
    bindings = {name: _written(formula, value) for name, value in best.bindings.items()}
    spans = _spans(formula, best.parts)
    return Alignment(spans, _whole(query), best.renaming, bindings, contained=True, equal=same is not None)


def _by_value(scorer: Scorer, formula: Formula, sides: bool) -> Alignment | None:
    """Where the formula equals the query, or one of its `sides`, in another form."""
    query = scorer.query
    if not (query.equal or (scorer.bands and int(formula.digest[:8], 16) in scorer.bands.found)):
        return None
    whole = query.equality.whole
    for target in filter(None, [whole, *(query.equality.sides if sides else [])]):
        if twin := next(target.twins(formula.root), None):
            asked = [whole_span(query.formula.tex, target.node.start, target.node.end)]
            spans = _spans(formula, twin.parts)
            return Alignment(spans, asked, twin.renaming, equal=target is whole, equal_side=target is not whole)
    return None


def _spans(formula: Formula, nodes: Sequence[Node], others: list[int] | None = None) -> list[Span]:
    """The nodes' spans, joined where none of the `others`, the starts of the remaining leaves, is between them."""
    if others is None and len(nodes) > 1:
        inside = {leaf for node in nodes for leaf in node.walk()}
        others = [node.start for node in formula.root.walk() if not node.children and node not in inside]
    return merged_spans(formula.tex, [(node.start, node.end) for node in nodes], sorted(others or ()))


def _written(formula: Formula, value: Node) -> str:
    """What a wildcard stands for, as it is written. Operands that stand apart are joined by their operator."""
    tex = formula.tex
    if any(node is value for node in formula.root.walk()):
        return tex[slice(*whole_span(tex, value.start, value.end))]
    if value.token == "HANGER":
        base, *scripts = value.children
        marked = [f"{'_' if 'SUB' in s.token else '^'}{{{_written(formula, s.children[0])}}}" for s in scripts]
        return _written(formula, base) + "".join(marked)
    stretches = [tex[start:end] for start, end in _spans(formula, value.children)]
    operator = " " if value.token == "TIMES" else value.symbol
    return stretches[0] + "".join(s if value.token == "ADD" and s[0] in "+-" else operator + s for s in stretches[1:])


def _covering(formula: Formula, tree: list[Node], leaves: set[Node]) -> list[Span]:
    """The spans of the largest subtrees all of whose leaves are among those given. `tree` is in preorder."""
    whole, others, largest = set(leaves), [], list[Node]()
    for node in reversed(tree):
        if not node.children:
            if node not in whole:
                others.append(node.start)
        elif whole.issuperset(node.children):
            whole.add(node)
        else:
            largest += whole.intersection(node.children)
    return _spans(formula, [formula.root] if formula.root in whole else largest, others)


def _partial(query: FormulaQuery, formula: Formula, common: CommonLeaves | None) -> Alignment:
    """The leaves of the widest common subtree, paired as mark and cross pairs their symbols."""
    if common is None:
        return Alignment()
    asked, tree = query.sectors.tree, list(formula.root.walk())
    ours: set[Node] = set()
    theirs: set[Node] = set()
    mapping = {}
    for path, wanted in common.asked.items():
        given, unpaired = [tree[index] for index in common.given.get(path, ())], []
        for leaf in (asked[index] for index in wanted) if given else ():
            code = common.marks.get(symbol_code(leaf.symbol))
            partner = next((other for other in given if symbol_code(other.symbol) == code), None)
            if partner is None:
                unpaired.append(leaf)
                continue
            given.remove(partner)
            ours.add(leaf)
            theirs.add(partner)
            if leaf.token == "VAR" or leaf.symbol != partner.symbol:
                mapping[leaf.symbol] = partner.symbol
        ours.update(unpaired[: len(given)])
        theirs.update(given[: len(unpaired)])
    return Alignment(_covering(formula, tree, theirs), _covering(query.formula, asked, ours), mapping)
