"""The query language: tokens to a tree of groups. docs/queries.md describes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from mathbridge.analyzers.typed import Reading, readings
from mathbridge.analyzers.words import STOP_WORDS, WORD
from mathbridge.errors import QueryError
from mathbridge.query.bare import DOUBTFUL
from mathbridge.query.clauses import Facet, Phrase, Words
from mathbridge.query.ranges import bounds_of
from mathbridge.query.tokens import Token, pointing, tokenize

MAX_QUERY_LENGTH = 100_000
MAX_NESTING = 32
_MAX_FIELDS = 32
# Past this many typed formulas, each is read only in its likeliest way.
_MAX_DOUBTED = 8
_OPERANDS = ("math", "phrase", "word", "open", "field", "+", "-", "NOT")


@dataclass(frozen=True)
class Math:
    """A formula at `start` in the query. With a `precision`, it is searched approximately; if `equal`, by value.

    One typed with no delimiters is there once for each `reading`. Unless it is `sure`, its text is in the query as
    words too. `share` scales its weight, and if `pinned` none of its symbols is renamed.
    """

    tex: str
    start: int
    precision: float | None = None
    in_title: bool = False
    equal: bool = False
    reading: Reading | None = None
    sure: bool = True
    share: float = 1.0
    pinned: bool = False


@dataclass
class Group:
    """Matches when `must` and `filters` all do, no `must_not` does and, unless there is a `must`, some `should` does.

    `explicit` marks one that was written with OR.
    """

    must: list[Item] = field(default_factory=list)
    should: list[Item] = field(default_factory=list)
    must_not: list[Item] = field(default_factory=list)
    filters: list[Item] = field(default_factory=list)
    explicit: bool = False

    def items(self) -> list[Item]:
        return [*self.must, *self.should, *self.must_not, *self.filters]


Leaf = Words | Phrase | Facet | Math
Item = Leaf | Group
# An item, and whether it is required ("+"), excluded ("-") or optional ("").
Signed = tuple[str, Item]


def leaves(item: Item, positive: bool = True) -> Iterator[tuple[Leaf, bool]]:
    """Each leaf, and whether matching it helps a document to match."""
    if not isinstance(item, Group):
        yield item, positive
        return
    for inner in (*item.must, *item.should, *item.filters):
        yield from leaves(inner, positive)
    for inner in item.must_not:
        yield from leaves(inner, not positive)


def _group(members: list[Signed]) -> Group:
    group = Group()
    for sign, item in members:
        if sign == "-":
            group.must_not.append(item)
        elif all(isinstance(leaf, Facet) for leaf, _ in leaves(item)):
            group.filters.append(item)
        elif sign == "+":
            group.must.append(item)
        elif isinstance(item, Group) and not item.explicit and len(item.should) == len(item.items()):
            # Parentheses around optional things, as in any sentence, change nothing.
            group.should += item.should
        else:
            group.should.append(item)
    return group


class _Parser:
    def __init__(self, query: str, has_field: Callable[[str], bool], warnings: list[str], syntax: bool) -> None:
        self.query, self.has_field, self.warnings = query, has_field, warnings
        tokens, self.typed, self.guesses = tokenize(query, syntax)
        self.tokens = [*tokens, Token("end", "", len(query))]
        self.doubted = 0
        self.equal = False
        self.position = 0
        self.fields: dict[str, bool] = {}

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def sequence(self, scope: str | None, depth: int) -> list[Signed]:
        members: list[Signed] = []
        while self.next.kind not in ("close", "end"):
            if self.next.kind in _OPERANDS:
                members += self.alternatives(scope, depth)
            else:
                self.take()
        return members

    def joins(self, operator: str) -> bool:
        """Takes the operator if it has something on its right; otherwise it is a word, and one that is not searched."""
        found = self.next.kind == operator and self.tokens[self.position + 1].kind in _OPERANDS
        self.position += found
        return found

    def alternatives(self, scope: str | None, depth: int) -> list[Signed]:
        branches = [self.conjunction(scope, depth)]
        while self.joins("OR"):
            branches.append(self.conjunction(scope, depth))
        branches = [branch for branch in branches if branch]
        if len(branches) < 2:
            return branches[0] if branches else []
        items = [branch[0][1] if len(branch) == 1 and branch[0][0] != "-" else _group(branch) for branch in branches]
        return [("", Group(should=items, explicit=True))]

    def conjunction(self, scope: str | None, depth: int) -> list[Signed]:
        members = self.signed(scope, depth)
        while self.joins("AND"):
            members = [(sign or "+", item) for sign, item in members + self.signed(scope, depth)]
        return members

    def signed(self, scope: str | None, depth: int) -> list[Signed]:
        sign = ""
        while self.next.kind in ("+", "-", "NOT"):
            negates = self.take().kind != "+"
            sign = ("+" if sign == "-" else "-") if negates else sign or "+"
        token = self.next
        item = self.operand(scope, depth)
        if item is None and sign and token.text.lower() in STOP_WORDS:
            self.warnings.append(f"{token.text!r} is too common to be indexed, so it was left out")
        return [] if item is None else [(sign, item)]

    def is_field(self, name: str) -> bool:
        if name not in self.fields and len(self.fields) < _MAX_FIELDS:
            self.fields[name] = name.lower() == "title" or self.has_field(name)
            if not self.fields[name]:
                self.warnings.append(f"no document has a field {name!r}, so it was searched as a word")
        return self.fields.get(name, False)

    def formula_follows(self) -> bool:
        """Whether the next operand begins with a formula. Otherwise `equal` is a field like any other."""
        ahead = self.tokens[self.position : self.position + MAX_NESTING]
        return next((token.kind for token in ahead if token.kind not in ("field", "open", "+", "-")), "") == "math"

    def operand(self, scope: str | None, depth: int) -> Item | None:
        if self.next.kind not in ("math", "phrase", "word", "open", "field"):
            return None
        token = self.take()
        if depth > MAX_NESTING:
            message = f"the query is nested deeper than the limit of {MAX_NESTING}"
            raise QueryError(pointing(message, self.query, token.start, token.start + 1))
        in_title = scope is not None and scope.lower() == "title"
        kept = None if in_title else scope
        if token.kind == "field" and token.text == "equal" and not kept and self.formula_follows():
            outer, self.equal = self.equal, True
            item = self.operand(scope, depth + 1)
            self.equal = outer
            return item
        if token.kind == "field":
            if self.next.kind in ("word", "field") and (kept or not self.is_field(token.text)):
                # A colon within a value, or after a word that names no field.
                parts = [token.text]
                while self.next.kind == "field":
                    parts.append(self.take().text)
                parts += [self.take().text] if self.next.kind == "word" else []
                token = token._replace(kind="word", text=":".join(parts))
            elif self.is_field(token.text):
                return self.operand(token.text, depth + 1)
            else:
                token = token._replace(kind="word")
        if token.kind == "open":
            members = self.sequence(scope, depth + 1)
            self.take()
            if kept and len(members) > 1 and not any(sign for sign, _ in members):
                return Group(should=[item for _, item in members], explicit=True)
            return _group(members) if members else None
        if kept and token.kind != "math":
            return Facet(kept, token.text, bounds_of(token.text) if token.kind == "word" else ())
        items: list[Item] = [
            self.formula(Math(self.query[a:b], a, token.precision, in_title, self.equal)) for a, b in token.formulas
        ]
        words = WORD.findall(token.text)
        if any(word.lower() not in STOP_WORDS for word in words):
            single = len(words) == 1 and token.kind == "word" and token.text.isascii()
            plain = token.kind == "word" and (single or not self.is_conditional())
            items.append(Words(token.text, in_title) if plain else Phrase(token.text, in_title))
        return Group(must=items) if len(items) > 1 else next(iter(items), None)

    def formula(self, math: Math) -> Item:
        """The formula or, if it was typed, any of its readings."""
        if not self.typed:
            return math
        found = readings(math.tex)[: 1 if self.doubted >= _MAX_DOUBTED else None]
        self.doubted += len(found) > 1
        options: list[Item] = [replace(math, reading=reading) for reading in found]
        return Group(should=options) if len(options) > 1 else options[0]

    def guessed(self) -> Iterator[Signed]:
        """Words as math. A doubtful reading counts only where a document has those very symbols."""
        for start, end, _, share in self.guesses:
            math = Math(self.query[start:end], start, sure=False, share=share, pinned=share == DOUBTFUL)
            if not readings(math.tex)[0].parse().repairs:
                item = self.formula(math)
                yield "", Group(should=[item], explicit=True) if math.pinned else item

    def is_conditional(self) -> bool:
        """Whether the word just taken has an operator beside it. `+well-known` then needs both its parts."""
        before = self.tokens[max(0, self.position - 3) : self.position - 1]
        kinds = [*[token.kind for token in before if token.kind != "field"][-1:], self.next.kind]
        return kinds[0] in ("+", "-", "NOT", "AND", "OR") or kinds[-1] in ("AND", "OR")


def parse_query(query: str, has_field: Callable[[str], bool], warnings: list[str], syntax: bool = True) -> Group:
    if not isinstance(query, str):
        raise QueryError(f"a query is a string, not {type(query).__name__}")
    if len(query) > MAX_QUERY_LENGTH:
        raise QueryError(f"the query has {len(query):,} characters, and the limit is {MAX_QUERY_LENGTH:,}")
    if not query.strip():
        raise QueryError("the query is empty")
    whole = query.encode("utf-8", "replace").decode()
    parser = _Parser(whole, has_field, warnings, syntax)
    return _group([*parser.sequence(None, 0), *parser.guessed()])
