"""Where in a formula the query matched, and which symbol went to which."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from mathbridge.analyzers.formula import Formula
from mathbridge.analyzers.packing import Occurrence, pack_document, pack_formula, symbol_code
from mathbridge.analyzers.tree import Node
from mathbridge.rerank.batch import Documents
from mathbridge.rerank.containment import Containment, Undecided
from mathbridge.rerank.marks import mark_and_cross
from mathbridge.rerank.scorer import Scorer
from mathbridge.rerank.spans import Span, merged_spans, whole_span
from mathbridge.rerank.structure import widest_common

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


def align(scorer: Scorer, formula: Formula) -> Alignment:
    query = scorer.query
    whole_query = [whole_span(query.formula.tex, query.formula.root.start, query.formula.root.end)]
    if query.approximate:
        first, last = query.approximate.stretch(pack_formula(formula).surface)
        spans = formula.token_spans[first:last]
        if not spans:
            return Alignment()
        stretch = whole_span(formula.tex, min(start for start, _ in spans), max(end for _, end in spans))
        return Alignment([stretch], whole_query)
    found: list[Containment] = []
    with suppress(Undecided):
        found.extend(islice(query.pattern.find_all(formula.root), _COMPARED_MATCHES))
    found.sort(key=lambda match: sum(old != new for old, new in match.renaming.items()))
    literal = [] if query.has_wildcards else found
    same = next((match for match in literal if query.equality.keeps_value(match, formula.root)), None)
    if same is None and (by_value := _by_value(scorer, formula, sides=not found)):
        return by_value
    if not found:
        return _widest(scorer, formula)
    best = same or found[0]
    bindings = {name: _written(formula, value) for name, value in best.bindings.items()}
    spans = _spans(formula, best.parts)
    return Alignment(spans, whole_query, best.renaming, bindings, contained=True, equal=same is not None)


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


def _spans(formula: Formula, nodes: Sequence[Node]) -> list[Span]:
    """The nodes' spans, joined where nothing else of the formula stands between them."""
    inside = {id(leaf) for node in nodes for leaf in node.walk()}
    others = sorted(node.start for node in formula.root.walk() if not node.children and id(node) not in inside)
    return merged_spans(formula.tex, [(node.start, node.end) for node in nodes], others)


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


def _covered(root: Node, leaves: set[int]) -> list[Node]:
    """The largest subtrees all of whose leaves are among those given, by identity."""
    whole: set[int] = set()
    for node in reversed(list(root.walk())):
        if id(node) in leaves or (node.children and all(id(child) in whole for child in node.children)):
            whole.add(id(node))
    found, stack = [], [root]
    while stack:
        node = stack.pop()
        if id(node) in whole:
            found.append(node)
        else:
            stack.extend(node.children)
    return found


def _widest(scorer: Scorer, formula: Formula) -> Alignment:
    """The leaves of the widest common subtree, paired as mark and cross pairs their symbols."""
    query = scorer.query.sectors
    batch = Documents([pack_document([Occurrence(pack_formula(formula))])])
    sectors = query.trie.sectors(batch)
    _, pairs = widest_common(query, scorer.blend.ipf, batch, sectors)
    if not len(pairs.node):
        return Alignment()
    pair = pairs.select(np.array([mark_and_cross(query, sectors, pairs).argmax()]))
    marks: list[tuple[int, int]] = []
    mark_and_cross(query, sectors, pair, marks)
    marked = dict(marks)

    def leaves_by_path(source: Documents, root: Node, top: int) -> dict[int, list[Node]]:
        leaf, node, path = query.trie.climb(source)
        tree, found = list(root.walk()), defaultdict(list)
        for index, number in sorted(zip(leaf[node == top].tolist(), path[node == top].tolist(), strict=True)):
            found[number].append(tree[index])
        return found

    asked = leaves_by_path(query.batch, scorer.query.formula.root, query.nodes[pair.query_node[0]])
    given = leaves_by_path(batch, formula.root, pair.node[0])
    paired: list[tuple[Node, Node]] = []
    mapping = {}
    for path, wanted in asked.items():
        unpaired = []
        for leaf in wanted:
            code = marked.get(symbol_code(leaf.symbol))
            partner = next((other for other in given[path] if symbol_code(other.symbol) == code), None)
            if partner is None:
                unpaired.append(leaf)
                continue
            given[path].remove(partner)
            paired.append((leaf, partner))
            if leaf.token == "VAR" or leaf.symbol != partner.symbol:
                mapping[leaf.symbol] = partner.symbol
        paired += zip(unpaired, given[path], strict=False)
    ours, theirs = ({id(pair[side]) for pair in paired} for side in (0, 1))
    query_formula = scorer.query.formula
    return Alignment(
        _spans(formula, _covered(formula.root, theirs)),
        _spans(query_formula, _covered(query_formula.root, ours)),
        mapping,
    )
