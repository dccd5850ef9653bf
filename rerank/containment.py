"""Whether a formula contains a pattern, up to commutative order, a renaming of variables, wildcards and dots.

The search backtracks: each generator yields once for every way to match, with the bindings in force while it is
suspended, and undoes them when it resumes.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from mathbridge.analyzers.memo import lazy
from mathbridge.analyzers.terms import RELATIONS
from mathbridge.analyzers.tree import Node
from mathbridge.rerank import views
from mathbridge.rerank.deadline import out_of_time
from mathbridge.rerank.readings import IMPLYING, implied
from mathbridge.rerank.views import CHAINS, is_dots, joined

# Matching commutative operands is as hard as graph isomorphism, so the effort for one formula is bounded.
MAX_STEPS = 200_000
# The time is checked this often. A plain match needs fewer than the second, and is still found when time is up.
_STEPS_AT_ONCE, _LEAST_STEPS = 25, 100
# `d/dx` is found whatever it acts on, and `∫ f` whatever its differentials.
_OPEN_ENDED = frozenset(("DERIV", "INTEGRAL"))
_GAPS = frozenset(("WILD", "DOTS"))

Ways = Iterator[None]


class Undecided(Exception):
    """The steps or the time ran out before a match was found or ruled out."""


@dataclass(frozen=True)
class Containment:
    """`parts` are the formula's nodes that together are the match."""

    parts: list[Node]
    renaming: dict[str, str]
    bindings: dict[str, Node]


def _in_turn(count: int, ways: Callable[[int], Ways]) -> Ways:
    """Every way to meet `count` goals one after another, with no recursion however many there are."""
    if not count:
        yield
        return
    stack = [ways(0)]
    while stack:
        if next(stack[-1], True):
            stack.pop()
        elif len(stack) == count:
            yield
        else:
            stack.append(ways(len(stack)))


class _Texts(dict[Node, str]):
    """For each node, a text that equal subtrees share. With `blank`, whatever their variables are called."""

    def __init__(self, blank: bool) -> None:
        self._blank = blank

    def __missing__(self, node: Node) -> str:
        if not node.children:
            return "VAR\0" if self._blank and node.token == "VAR" else f"{node.token}:{node.symbol}\0"
        below = list(map(self.__getitem__, node.children))
        if not node.ordered or (self._blank and not node.ranked):
            below.sort()
        text = self[node] = f"({node.token}:{node.symbol}\0{''.join(below)})"
        return text


def _surroundings(root: Node) -> dict[str, Counter[int]]:
    """For each variable, the operators over each of its occurrences: a renaming must keep them."""
    found: dict[str, Counter[int]] = {}
    stack = [(child, 0) for child in root.children]
    while stack:
        node, above = stack.pop()
        if node.token == "VAR":
            found.setdefault(node.symbol, Counter())[above] += 1
        elif node.children:
            if node.token not in ("APPLY", "TIMES"):
                above = hash((above, node.token))
            stack.extend((child, above) for child in node.children)
    return found


class Pattern:
    """A query formula, ready to be looked for."""

    def __init__(self, root: Node) -> None:
        self.root = root
        self._nodes = nodes = list(root.walk())
        gaps = [node for node in nodes if node.token in _GAPS]
        self.is_plain = not gaps
        self.uses = Counter([node.symbol for node in gaps if node.token == "WILD" and node.symbol])
        self.loose = bool(gaps) and any(map(views.is_loose, nodes))
        self.application = next((node.symbol for node in nodes if node.token == "APPLY"), "") if self.loose else ""

    @lazy
    def surroundings(self) -> dict[str, Counter[int]]:
        return _surroundings(self.root)

    @lazy
    def size(self) -> dict[Node, int]:
        sizes: dict[Node, int] = {}
        for node in reversed(self._nodes):
            sizes[node] = sum(map(sizes.__getitem__, node.children), 1)
        return sizes

    @lazy
    def shape(self) -> dict[Node, str]:
        """A subtree with no wildcard and no dots matches only one of the same shape."""
        texts, shapes = _Texts(blank=True), dict[Node, str]()
        for node in reversed(self._nodes):
            if self.is_plain or (node.token not in _GAPS and all(map(shapes.__contains__, node.children))):
                shapes[node] = texts[node]
        return shapes

    def copied_in(self, top: Node) -> Containment | None:
        """The match, if the node is this plain pattern in the same order and no name of it has changed places.

        That is the commonest match, and the very one that the search would find.
        """
        renaming: dict[str, str] = {}
        for ours, theirs in zip(self._nodes, top.walk(), strict=False):
            if ours.token != theirs.token or len(ours.children) != len(theirs.children):
                return None
            if ours.token == "VAR" and renaming.setdefault(ours.symbol, theirs.symbol) != theirs.symbol:
                return None
            if (ours.token != "VAR" or ours.pinned) and (
                ours.symbol != theirs.symbol or ours.ordered != theirs.ordered
            ):
                return None
        names = set(renaming.values())
        if len(names) < len(renaming) or any(old != new and old in names for old, new in renaming.items()):
            return None
        return Containment(list(top.children) if top.token in CHAINS else [top], renaming, {})

    def is_free(self, node: Node) -> bool:
        """Whether the node matches anything without affecting the rest."""
        return is_dots(node) or (node.token == "WILD" and self.uses[node.symbol] < 2)

    def find(self, tree: Node) -> Containment | None:
        """The outermost match. Raises `Undecided`."""
        return next(self.find_all(tree), None)

    def find_all(self, tree: Node) -> Iterator[Containment]:
        """One match for each node that has any."""
        return self.find_among(tree.walk())

    def find_among(self, nodes: Iterable[Node]) -> Iterator[Containment]:
        """The same, from the formula's nodes in preorder."""
        search, token = _Search(self), self.root.token
        for node in nodes:
            if self.is_plain and node.token != token and node.token not in IMPLYING:
                continue
            for view in self._readings(node):
                if found := search.at(view):
                    yield found
                    break

    def _readings(self, node: Node) -> Iterator[Node]:
        for reading in (node, *implied(node, self.root)):
            yield reading
            if self.root.token in RELATIONS and views.is_mixed_chain(reading):
                yield from views.stretches(reading, self.root)
        if self.loose and self.root.token == "APPLY" and node.token == "TIMES":
            yield from views.as_applications(node, self.application)


class _Search:
    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self.steps = 0
        self.shape, self.key = _Texts(blank=True).__getitem__, _Texts(blank=False).__getitem__

    def at(self, node: Node) -> Containment | None:
        root = self.pattern.root
        if root.token != node.token and root.token not in _GAPS and not self.pattern.loose:
            return None
        if self.pattern.is_plain and (copy := self.pattern.copied_in(node)):
            return copy
        self.top = node
        self.surroundings: dict[str, Counter[int]] | None = None
        self.renaming: dict[str, str] = {}
        self.renamed: set[str] = set()
        self.bound: dict[str, Node] = {}
        self.parts = [node]
        for _ in self.match(root, node, whole=False):
            return Containment(self.parts, dict(self.renaming), dict(self.bound))
        return None

    def step(self) -> None:
        self.steps += 1
        if not self.steps % _STEPS_AT_ONCE and (
            self.steps >= MAX_STEPS or (out_of_time() and self.steps >= _LEAST_STEPS)
        ):
            raise Undecided

    def match(self, query: Node, node: Node, whole: bool = True) -> Ways:
        self.step()
        if query.token == "WILD":
            yield from self.bind(query.symbol, node)
        elif query.token == "DOTS":
            yield
        elif query.token == node.token == "VAR":
            yield from self.rename(query, node.symbol)
        elif not query.children:
            if query.token == node.token and query.symbol == node.symbol:
                yield
        else:
            shape = self.pattern.shape.get(query)
            if whole and shape is not None and shape != self.shape(node):
                return
            alike = query.ordered == node.ordered or query.token == "TIMES" or (query.ordered and not whole)
            if query.token == node.token and query.symbol == node.symbol and alike:
                yield from self.operands(query, node, whole)
            if self.pattern.loose and shape is None:
                yield from self.reread(query, node, whole)

    def reread(self, query: Node, node: Node, whole: bool) -> Ways:
        if query.token == "APPLY" and node.token == "TIMES":
            factors = views.as_applications(node, query.symbol)
            if len(factors) == 1:
                yield from self.operands(query, factors[0], whole)
        elif query.token == "TIMES" and node.token in ("TIMES", "APPLY"):
            written = node.children if node.token == "TIMES" else [node]
            readings = [views.as_factors(written)]
            if node.token == "TIMES":
                readings.append(views.as_applications(node, self.pattern.application))
            for factors in readings:
                if len(factors) != len(written):
                    yield from self.operands(query, joined(query, factors), whole)

    def operands(self, query: Node, node: Node, whole: bool) -> Ways:
        if query.token == "HANGER":
            return self.scripts(query, node, whole)
        if query.token in _OPEN_ENDED and len(query.children) == 2 and (not whole or query.children[1].token == "WILD"):
            return _in_turn(2, lambda goal: self.match(query.children[goal], node.children[goal]))
        whole = whole or query.token not in CHAINS
        # The order of a product counts only if both show that it does.
        if query.ordered and (node.ordered or query.token != "TIMES"):
            return self.in_order(query, node, whole)
        return self.in_any_order(query, node, whole)

    def rename(self, query: Node, symbol: str) -> Ways:
        name = query.symbol
        if query.pinned and name != symbol:
            return
        if name in self.renaming:
            if self.renaming[name] == symbol:
                yield
        elif symbol not in self.renamed and self.fits(name, symbol):
            self.renaming[name] = symbol
            self.renamed.add(symbol)
            yield
            del self.renaming[name]
            self.renamed.remove(symbol)

    def fits(self, name: str, symbol: str) -> bool:
        """Rules out most wrong renamings at once, where trying each would take factorial time."""
        if len(self.pattern.surroundings) < 4:
            return True
        if self.surroundings is None:
            self.surroundings = _surroundings(self.top)
        return self.pattern.surroundings[name] <= self.surroundings.get(symbol, Counter())

    def bind(self, name: str, value: Node) -> Ways:
        if not name:
            yield
        elif name in self.bound:
            if self.key(self.bound[name]) == self.key(value):
                yield
        else:
            self.bound[name] = value
            yield
            del self.bound[name]

    def bind_terms(self, wildcard: Node, operator: Node, terms: list[Node]) -> Ways:
        alone = len(terms) == 1 and terms[0].token != "SIGN"
        name = wildcard.symbol if wildcard.token == "WILD" else ""
        return self.bind(name, terms[0] if alone else joined(operator, terms))

    def scripts(self, query: Node, node: Node, whole: bool) -> Ways:
        present = {script.token: script for script in node.children[1:]}
        if any(script.token not in present for script in query.children[1:]):
            return
        goals = [(script, present.pop(script.token)) for script in query.children[1:]]
        operand = node.children[0]
        if present and query.children[0].token == "WILD":
            # In `?a^2` against `x_i^2`, the wildcard is `x_i`.
            operand = joined(node, [operand, *present.values()])
        elif present and whole:
            return
        goals.insert(0, (query.children[0], operand))
        yield from _in_turn(len(goals), lambda goal: self.match(*goals[goal]))

    def in_order(self, query: Node, node: Node, whole: bool) -> Ways:
        asked, given = query.children, node.children
        elastic = query.token in CHAINS or query.token in ("ROW", "MATRIX")
        gaps = [elastic and is_dots(child) for child in asked]
        spare = len(given) - len(asked)
        if spare < 0 or (spare and whole and not any(gaps)):
            return
        positions = [0] * (len(asked) + 1)

        def take(goal: int) -> Ways:
            at = positions[goal]
            if gaps[goal]:
                for end in range(at + 1, spare + goal + 2):
                    self.step()
                    positions[goal + 1] = end
                    yield
            else:
                positions[goal + 1] = at + 1
                yield from self.match(asked[goal], given[at])

        for start in range(1 if whole else spare + 1):
            positions[0] = start
            for _ in _in_turn(len(asked), take):
                if not whole:
                    self.parts = list(given[start : positions[-1]])
                if not whole or positions[-1] == len(given):
                    yield

    def in_any_order(self, query: Node, node: Node, whole: bool) -> Ways:
        pattern, given = self.pattern, node.children
        # Only an operator that chains lets one wildcard stand for several operands; a relation's are its sides.
        gathers = query.token in CHAINS and query.token not in RELATIONS
        gaps = [] if pattern.is_plain else query.children
        elastic = any(is_dots(child) or (gathers and child.token == "WILD") for child in gaps)
        if len(given) < len(query.children) or (whole and not elastic and len(given) > len(query.children)):
            return
        free = list(filter(pattern.is_free, gaps))
        fixed = [child for child in query.children if not pattern.is_free(child)] if free else list(query.children)
        # Matching a whole subtree of one shape has compared them already.
        if not (whole and query in pattern.shape) and not self.has_shapes(fixed, given):
            return
        fixed.sort(key=lambda child: (child.token == "WILD", -pattern.size[child]))
        left = dict(enumerate(given))

        def take(goal: int) -> Ways:
            child = fixed[goal]
            several = gathers and child.token == "WILD"
            takes_rest = whole and not free and goal == len(fixed) - 1
            for chosen in self.choices(child, node, left, several, takes_rest):
                terms = [left.pop(position) for position in chosen]
                yield from self.bind_terms(child, node, terms) if several else self.match(child, terms[0])
                left.update(zip(chosen, terms, strict=True))

        for _ in _in_turn(len(fixed), take):
            rest = [left[position] for position in sorted(left)]
            if len(rest) < len(free) or (whole and rest and not free):
                continue
            # Each free wildcard takes one operand, and the dots, or else the last wildcard, take the others too.
            free.sort(key=is_dots)
            shares = [[term] for term in rest[: len(free)]]
            if free and (gathers or is_dots(free[-1])):
                shares[-1] = rest[len(free) - 1 :]
            unused = rest[sum(map(len, shares)) :]
            if not whole:
                self.parts = [term for term in given if term not in unused]
            yield from _in_turn(len(free), lambda goal: self.bind_terms(free[goal], node, shares[goal]))  # noqa: B023

    def has_shapes(self, asked: Sequence[Node], given: Sequence[Node]) -> bool:
        left: dict[str, int] = {}
        for shape in map(self.shape, given):
            left[shape] = left.get(shape, 0) + 1
        for shape in filter(None, map(self.pattern.shape.get, asked)):
            if not left.get(shape):
                return False
            left[shape] -= 1
        return True

    def choices(
        self, child: Node, node: Node, left: dict[int, Node], several: bool, takes_rest: bool
    ) -> Iterator[Sequence[int]]:
        """The operands, by position, to try for one of the query's."""
        positions = sorted(left, key=lambda position: (left[position].symbol != child.symbol, position))
        if several and takes_rest:
            if positions:
                yield sorted(positions)
            return
        tried = set()
        for position in positions:
            # Equal operands match in the same ways.
            if (key := self.key(left[position])) not in tried:
                tried.add(key)
                yield [position]
        if not several:
            return
        bound = self.bound.get(child.symbol)
        if bound is None:
            for size in range(2, len(positions) + 1):
                for chosen in combinations(sorted(positions), size):
                    self.step()
                    yield chosen
        elif bound.token == node.token and len(bound.children) > 1:
            wanted = Counter(map(self.key, bound.children))
            found = []
            for position in sorted(positions):
                if wanted[key := self.key(left[position])] > 0:
                    wanted[key] -= 1
                    found.append(position)
            if len(found) == len(bound.children):
                yield found
