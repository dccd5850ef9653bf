"""Where in a formula the query matched, and which symbol went to which."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from mathbridge.analyzers.formula import Formula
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
    """A formula's nodes in preorder, with their spans in its TeX, and the stored part of its digest."""

    nodes: list[Node]
    digest: int

    @classmethod
    def of(cls, formula: Formula) -> "Spanned":
        return cls(list(formula.root.walk()), int(formula.digest[:8], 16))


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


class _Stretches(NamedTuple):
    """The spans of some nodes, and where the other leaves start, in order."""

    spans: list[Span]
    others: list[int]


class Pairing(NamedTuple):
    """All of an alignment that the trees tell. Its own spans and its bindings need the formula's TeX."""

    alignment: Alignment
    matched: _Stretches
    bound: dict[str, Node]

    def written(self, formula: Spanned, tex: str) -> Alignment:
        bindings = {name: _written(formula, tex, value) for name, value in self.bound.items()}
        known, spans = self.alignment, merged_spans(tex, *self.matched)
        return Alignment(
            spans, known.query_spans, known.mapping, bindings, known.contained, known.equal, known.equal_side
        )


def pairings(
    scorer: Scorer, formulas: Sequence[Spanned], common: Callable[[list[int]], Sequence[CommonLeaves | None]]
) -> list[Pairing]:
    """`common` gives the common leaves of the formulas at some positions, which are worked out all at once."""
    found = [_exact(scorer, formula) for formula in formulas]
    if partial := [position for position, pairing in enumerate(found) if pairing is None]:
        covered: dict[frozenset[Node], list[Span]] = {}
        for position, leaves in zip(partial, common(partial), strict=True):
            found[position] = leaves and _partial(scorer.query, formulas[position], leaves, covered)
    return [pairing or Pairing(Alignment(), _Stretches([], []), {}) for pairing in found]


def _whole(query: FormulaQuery) -> list[Span]:
    return [whole_span(query.formula.tex, query.formula.root.start, query.formula.root.end)]


def nearest_stretch(query: FormulaQuery, formula: Formula) -> Alignment:
    """That of an approximate query, which has no use for the tree."""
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


def _exact(scorer: Scorer, formula: Spanned) -> Pairing | None:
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
    alignment = Alignment([], _whole(query), best.renaming, {}, contained=True, equal=same is not None)
    return Pairing(alignment, _stretches(formula, best.parts), best.bindings)


def _by_value(scorer: Scorer, formula: Spanned, sides: bool) -> Pairing | None:
    """Where the formula equals the query, or one of its `sides`, in another form."""
    query = scorer.query
    if not (query.equal or (scorer.bands and formula.digest in scorer.bands.found)):
        return None
    whole, parts = query.equality.whole, Parts(formula.nodes[0])
    for target in filter(None, [whole, *(query.equality.sides if sides else [])]):
        if twin := next(target.twins(parts), None):
            asked = [whole_span(query.formula.tex, target.node.start, target.node.end)]
            alignment = Alignment([], asked, twin.renaming, equal=target is whole, equal_side=target is not whole)
            return Pairing(alignment, _stretches(formula, twin.parts), {})
    return None


def _stretches(formula: Spanned, nodes: Sequence[Node]) -> _Stretches:
    others = []
    if len(nodes) > 1 and nodes != formula.nodes[0].children:
        inside = {leaf for node in nodes for leaf in node.walk()}
        others = [node.start for node in formula.nodes if not node.children and node not in inside]
    return _Stretches([(node.start, node.end) for node in nodes], sorted(others))


def _written(formula: Spanned, tex: str, value: Node) -> str:
    """What a wildcard stands for, as it is written. Operands that stand apart are joined by their operator."""
    if value in formula.nodes:
        return tex[slice(*whole_span(tex, value.start, value.end))]
    if value.token == "HANGER":
        base, *scripts = value.children
        marked = [f"{'_' if 'SUB' in s.token else '^'}{{{_written(formula, tex, s.children[0])}}}" for s in scripts]
        return _written(formula, tex, base) + "".join(marked)
    stretches = [tex[start:end] for start, end in merged_spans(tex, *_stretches(formula, value.children))]
    operator = " " if value.token == "TIMES" else value.symbol
    return stretches[0] + "".join(s if value.token == "ADD" and s[0] in "+-" else operator + s for s in stretches[1:])


def _covering(tree: list[Node], leaves: frozenset[Node]) -> _Stretches:
    """The largest subtrees all of whose leaves are among those given. `tree` is in preorder."""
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
    return _Stretches(spans, sorted(others))


def _partial(
    query: FormulaQuery, formula: Spanned, common: CommonLeaves, covered: dict[frozenset[Node], list[Span]]
) -> Pairing:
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
        covered[answered] = merged_spans(query.formula.tex, *_covering(asked, answered))
    return Pairing(Alignment([], covered[answered][:], mapping), _covering(tree, frozenset(theirs)), {})
