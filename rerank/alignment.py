"""Where in a formula the query matched, and which symbol went to which."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from mathbridge.analyzers.formula import Formula, parse
from mathbridge.analyzers.packing import surface, symbol_code
from mathbridge.analyzers.tree import Node
from mathbridge.rerank.containment import Containment, Undecided
from mathbridge.rerank.equality import Parts
from mathbridge.rerank.leaves import CommonLeaves
from mathbridge.rerank.query import FormulaQuery
from mathbridge.rerank.scorer import Scorer
from mathbridge.rerank.spans import Span, merged_spans, whole_span

_COMPARED_MATCHES = 50


class Spanned(NamedTuple):
    """A formula's nodes in preorder, with their spans in `tex`, and the stored part of its digest."""

    tex: str
    nodes: list[Node]
    digest: int

    @classmethod
    def of(cls, formula: Formula) -> "Spanned":
        return cls(formula.tex, list(formula.root.walk()), int(formula.digest[:8], 16))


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


def align(
    scorer: Scorer, formulas: Sequence[Spanned], common: Callable[[list[int]], Sequence[CommonLeaves | None]]
) -> list[Alignment]:
    """`common` gives the common leaves of the formulas at some positions, which are worked out all at once."""
    query = scorer.query
    if query.approximate:
        return [_approximate(query, parse(formula.tex)) for formula in formulas]
    found = [_exact(scorer, formula) for formula in formulas]
    if partial := [position for position, alignment in enumerate(found) if alignment is None]:
        covered: dict[frozenset[Node], list[Span]] = {}
        for position, leaves in zip(partial, common(partial), strict=True):
            found[position] = leaves and _partial(query, formulas[position], leaves, covered)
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
    return sum([old != new for old, new in match.renaming.items()])


def _containments(query: FormulaQuery, formula: Spanned) -> list[Containment]:
    """Those that rename least come first."""
    root = formula.nodes[0]
    if formula.digest == query.digest and not query.has_wildcards:
        return [Containment([root], {leaf.symbol: leaf.symbol for leaf in query.leaves if leaf.token == "VAR"}, {})]
    found: list[Containment] = []
    if query.needs.met_by(formula.nodes):
        with suppress(Undecided):
            for match in islice(query.pattern.find_among(formula.nodes), _COMPARED_MATCHES):
                found.append(match)
                if not _renamed(match) and (query.has_wildcards or query.formula.root.token != "ADD"):
                    break
    return sorted(found, key=_renamed) if found[1:] else found


def _exact(scorer: Scorer, formula: Spanned) -> Alignment | None:
    """Where the formula has the query, as it is written or by value."""
    query = scorer.query
    found = _containments(query, formula)
    literal = [] if query.has_wildcards else found
    same = next((match for match in literal if query.equality.keeps_value(match, formula.nodes[0])), None)
    if same is None and (by_value := _by_value(scorer, formula, sides=not found)):
        return by_value
    if not found:
        return None
    best = same or found[0]
    bindings = {name: _written(formula, value) for name, value in best.bindings.items()}
    spans = _spans(formula, best.parts)
    return Alignment(spans, _whole(query), best.renaming, bindings, contained=True, equal=same is not None)


def _by_value(scorer: Scorer, formula: Spanned, sides: bool) -> Alignment | None:
    """Where the formula equals the query, or one of its `sides`, in another form."""
    query = scorer.query
    if not (query.equal or (scorer.bands and formula.digest in scorer.bands.found)):
        return None
    whole, parts = query.equality.whole, Parts(formula.nodes[0])
    for target in filter(None, [whole, *(query.equality.sides if sides else [])]):
        if twin := next(target.twins(parts), None):
            asked = [whole_span(query.formula.tex, target.node.start, target.node.end)]
            spans = _spans(formula, twin.parts)
            return Alignment(spans, asked, twin.renaming, equal=target is whole, equal_side=target is not whole)
    return None


def _spans(formula: Spanned, nodes: Sequence[Node]) -> list[Span]:
    """The nodes' spans, joined where none of the remaining leaves is between them."""
    others = []
    if len(nodes) > 1 and nodes != formula.nodes[0].children:
        inside = {leaf for node in nodes for leaf in node.walk()}
        others = [node.start for node in formula.nodes if not node.children and node not in inside]
    return merged_spans(formula.tex, [(node.start, node.end) for node in nodes], sorted(others))


def _written(formula: Spanned, value: Node) -> str:
    """What a wildcard stands for, as it is written. Operands that stand apart are joined by their operator."""
    tex = formula.tex
    if value in formula.nodes:
        return tex[slice(*whole_span(tex, value.start, value.end))]
    if value.token == "HANGER":
        base, *scripts = value.children
        marked = [f"{'_' if 'SUB' in s.token else '^'}{{{_written(formula, s.children[0])}}}" for s in scripts]
        return _written(formula, base) + "".join(marked)
    stretches = [tex[start:end] for start, end in _spans(formula, value.children)]
    operator = " " if value.token == "TIMES" else value.symbol
    return stretches[0] + "".join(s if value.token == "ADD" and s[0] in "+-" else operator + s for s in stretches[1:])


def _covering(tex: str, tree: list[Node], leaves: frozenset[Node]) -> list[Span]:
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
    spans = [(node.start, node.end) for node in (tree[:1] if tree[0] in whole else largest)]
    return merged_spans(tex, spans, sorted(others))


def _partial(
    query: FormulaQuery, formula: Spanned, common: CommonLeaves, covered: dict[frozenset[Node], list[Span]]
) -> Alignment:
    """The leaves of the widest common subtree, paired as mark and cross pairs their symbols.

    Most hits answer the same leaves of the query, whose spans are kept in `covered`.
    """
    asked, codes, tree = query.tree.nodes, query.sectors.codes, formula.nodes
    ours: list[Node] = []
    theirs: list[Node] = []
    mapping = {}
    for path, wanted in common.asked.items():
        if path not in common.given:
            continue
        given, unpaired = [tree[index] for index in common.given[path]], []
        symbols = [symbol_code(leaf.symbol) for leaf in given]
        for index in wanted:
            leaf = asked[index]
            if (code := common.marks[codes[index]]) not in symbols:
                unpaired.append(leaf)
                continue
            partner = given.pop(position := symbols.index(code))
            del symbols[position]
            ours.append(leaf)
            theirs.append(partner)
            if leaf.token == "VAR" or leaf.symbol != partner.symbol:
                mapping[leaf.symbol] = partner.symbol
        ours += unpaired[: len(given)]
        theirs += given[: len(unpaired)]
    if (answered := frozenset(ours)) not in covered:
        covered[answered] = _covering(query.formula.tex, asked, answered)
    return Alignment(_covering(formula.tex, tree, frozenset(theirs)), covered[answered][:], mapping)
