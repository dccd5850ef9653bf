"""A query's formulas, parsed, and the limits on them."""

import re
from collections.abc import Iterator

from mathbridge.analyzers.formula import Formula, parse
from mathbridge.errors import QueryError
from mathbridge.query.clauses import Words
from mathbridge.query.syntax import Group, Item, Math, leaves
from mathbridge.query.tokens import pointing
from mathbridge.rerank.query import FormulaQuery

MAX_FORMULAS = 64
# With the limits on words and terms, this makes less than OpenSearch's 1,024 clauses, with room for a filter.
MAX_CONDITIONS = 64
_MAX_REPAIRS_SHOWN = 10
_LONG_WILDCARD = re.compile(r"\?([A-Za-z]{3,40})")

Queries = dict[Math, FormulaQuery]


def _remarks(query: str, math: Math, formula: Formula) -> Iterator[tuple[str, int, int]]:
    """What the user should know of how the formula was read, and where in the query."""
    for repair in formula.repairs:
        start, end = math.start + repair.start, math.start + repair.end
        if repair.kind == "limit":
            raise QueryError(pointing(repair.message, query, start, end))
        yield f"repaired: {repair.message}", start, end
    for run in _LONG_WILDCARD.finditer(math.tex):
        message = f"a wildcard's name is one letter: for a longer one, write \\qvar{{{run[1]}}}"
        yield message, math.start + run.start(), math.start + run.end()


def _is_plain(item: Item, queries: Queries) -> bool:
    if isinstance(item, Math):
        return item.precision is None and not item.equal and not queries[item].has_wildcards
    return isinstance(item, Words)


def read_formulas(query: str, root: Group, macros: str, warnings: list[str], gaps: list[str]) -> Queries:
    """The formulas to search for. Optional ones that are empty, repeated or too many are left out."""
    queries: Queries = {}
    remarks: list[tuple[str, int, int]] = []
    seen: dict[tuple[object, ...], Math] = {}
    remarked: set[int] = set()
    optional = {item for item in root.should if isinstance(item, Math)}
    for math in [leaf for leaf, _ in leaves(root) if isinstance(leaf, Math)]:
        formula = math.reading.parse(macros) if math.reading else parse(math.tex, macros)
        for node in formula.root.walk() if math.pinned else ():
            node.pinned = not node.children
        # Of the readings of one formula, the likeliest speaks for all.
        if math.start not in remarked:
            remarks += _remarks(query, math, formula)
            remarked.add(math.start)
        asked = FormulaQuery(formula, math.precision, math.in_title, math.equal)
        if math.equal and (math.precision is not None or (asked.has_wildcards and not math.reading)):
            message = "equal: takes a formula with no wildcard and no ~, as it compares values"
            raise QueryError(pointing(message, query, math.start, math.start + len(math.tex)))
        pinned = frozenset(leaf.symbol for leaf in asked.leaves if leaf.pinned)
        key = (formula.digest, pinned, math.precision, math.in_title, math.equal)
        # A pasted question repeats its formulas, and each should count once.
        if math in optional and (not formula.tokens or seen.setdefault(key, math) != math):
            continue
        if not formula.tokens:
            raise QueryError(pointing("this formula is empty", query, math.start, math.start + 1))
        queries[math] = asked
    warnings += [pointing(message, query, start, end) for message, start, end in remarks[:_MAX_REPAIRS_SHOWN]]
    plain = [math for math in queries if math in optional and _is_plain(math, queries)]
    if len(plain) > MAX_FORMULAS:
        gaps.append(f"only the {MAX_FORMULAS} longest of the {len(plain)} formulas were searched")
        for math in sorted(plain, key=lambda math: -len(queries[math].surface))[MAX_FORMULAS:]:
            del queries[math]
    return queries


def limit_conditions(root: Group, queries: Queries) -> None:
    count = len(list(leaves(root))) - sum(_is_plain(item, queries) for item in root.should)
    if count > MAX_CONDITIONS:
        raise QueryError(
            f"the query has {count} conditions (all but plain, optional words and formulas), "
            f"and the limit is {MAX_CONDITIONS}"
        )
