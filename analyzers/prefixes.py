"""Prefix paths in the short form that terms and scoring use.

A path is a string: one character for its leaf's token, then one for each step. A step is an operator's token together
with the rank of the child it is entered from. HANGER and SIGN take no step, as every operand has them.
"""

from collections.abc import Callable
from functools import lru_cache

from mathbridge.analyzers.tree import TOKENS, Node, is_ranked

CODES = {token: code for code, token in enumerate(TOKENS)}
FIRST_OPERATOR = CODES["HANGER"]
TRANSPARENT = frozenset({"HANGER", "SIGN"})
MAX_RANK = 255
STEP_COUNT = len(TOKENS) << 8
# Longer paths are scored but not indexed: the shapes of subtrees find as much. Format version 1 has up to 7 steps.
MAX_INDEXED_STEPS = 4

_START = {token: chr(code) for token, code in CODES.items() if code < FIRST_OPERATOR and token != "WILD"}


def steps_into(node: Node) -> tuple[int, ...]:
    """The step from each child into the node; 0 is no step."""
    return _steps(node.token, node.ordered, len(node.children))


@lru_cache(maxsize=1024)
def _steps(token: str, ordered: bool, count: int) -> tuple[int, ...]:
    # Each name of `x, y ∈ A` stands where that of `x ∈ A` does.
    if token in TRANSPARENT or (token == "LIST" and not ordered):
        return (0,) * count
    step = CODES[token] << 8
    if not is_ranked(token, ordered):
        return (step,) * count
    return tuple([step + min(rank, MAX_RANK) for rank in range(1, count + 1)])


def path_start(leaf: Node) -> str | None:
    """The path of a leaf alone. A wildcard has none."""
    return _START.get(leaf.token)


def widest_sectors(root: Node, prune: int = 0, barrier: Callable[[Node], bool] | None = None) -> dict[str, int]:
    """Each indexed prefix path with the width of its widest sector.

    Sectors on nodes with fewer than `prune` leaves are left out. No path enters a node for which `barrier` is true.
    """
    widest: dict[str, int] = {}

    def visit(node: Node) -> tuple[dict[str, int], int]:
        sectors: dict[str, int] = {}
        leaves = 0
        for child, step in zip(node.children, steps_into(node)):  # noqa: B905  (`strict` triples what a zip costs)
            suffix = chr(step) if step else ""
            if child.children:
                below, count = visit(child)
                leaves += count
                for path, width in below.items():
                    if len(path) <= MAX_INDEXED_STEPS or not step:
                        path += suffix
                        sectors[path] = sectors[path] + width if path in sectors else width
            elif start := _START.get(child.token):
                leaves += 1
                widest[start] = 1
                path = start + suffix
                sectors[path] = sectors[path] + 1 if path in sectors else 1
        if barrier and barrier(node):
            return {}, leaves
        if leaves >= prune or (node is root and not barrier):
            for path, width in sectors.items():
                if path not in widest or width > widest[path]:
                    widest[path] = width
        return sectors, leaves

    if root.children:
        visit(root)
    elif start := path_start(root):
        widest[start] = 1
    return widest
