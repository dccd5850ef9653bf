"""A document's scoring data: its formulas as columns in one msgpack value, which numpy reads without a loop.

Sectors and splits are not stored. They follow from the tree in a few array operations, for the query's paths only, and
the tree is a fraction of their size. Any change here needs a new format version.
"""

import struct
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import msgpack
from xxhash import xxh32_intdigest

from mathbridge.analyzers.formula import Formula
from mathbridge.analyzers.prefixes import CODES, steps_into
from mathbridge.analyzers.tree import TOKENS, Node
from mathbridge.analyzers.values.terms import Value

# Nodes are in preorder; `up` is the distance back to the parent, so formulas concatenate without renumbering.
NODE_FIELDS = [("up", "<u2"), ("symbol", "<u2"), ("step", "<u2"), ("token", "u1"), ("fingerprint", "u1")]
_NODE = struct.Struct("<HHHBB")
# `ordinal` counts the formulas of the record in reading order; `near` is the number of nearby words stored.
HEAD_FIELDS = [
    ("nodes", "<u2"),
    ("leaves", "<u2"),
    ("digest", "<u4"),
    ("shape", "<u4"),
    ("ordinal", "<u4"),
    ("near", "u1"),
    ("in_title", "u1"),
]
_HEAD = struct.Struct("<HHIIIBB")
# A subexpression that has a value: part of its term, and its node. They let scoring evaluate only what may be equal.
VALUE_FIELDS = [("code", "<u2"), ("node", "<u2")]

# Where a formula stands in a long record: the number of its passage, and its offset there.
# After the last comes the offset past which no passage defines a macro.
START, DEFINED = struct.Struct("<HI"), struct.Struct("<I")

# Set on the step of a node under HANGER or SIGN: it names the next step up, which a path takes later.
DEFERRED = 0x8000
# Symbol codes from here up are hashes; the symbols themselves are kept in `names`.
FIRST_HASHED = 0x3000
NAME_SEPARATOR, FORMULA_SEPARATOR = "\x01", "\0"
_UNCOUNTED = frozenset({"HANGER", "SUBSCRIPT", "SUPSCRIPT", "PRESUBSCRIPT", "PRESUPSCRIPT"})
_VECTOR_COLUMN = 8
_MASK = (1 << 64) - 1


class PackedFormula(NamedTuple):
    nodes: bytes
    leaves: int
    digest: int
    shape: int
    surface: str
    names: str
    values: bytes = b""


class Occurrence(NamedTuple):
    """A distinct formula of a record, where it first stands, and the codes of the words around it."""

    formula: PackedFormula
    ordinal: int = 0
    in_title: bool = False
    near: Sequence[int] = ()
    start: tuple[int, int] = (0, 0)


@lru_cache(maxsize=1 << 14)
def symbol_code(symbol: str) -> int:
    if len(symbol) == 1 and ord(symbol) < FIRST_HASHED:
        return ord(symbol)
    return FIRST_HASHED + xxh32_intdigest(symbol.encode()) % (0x10000 - FIRST_HASHED)


@lru_cache(maxsize=1 << 14)
def _token_character(token: str) -> str:
    if len(token) == 1 and " " <= token < "\U00020000":
        return token
    return chr(0x20000 + xxh32_intdigest(token.encode()) % 0xF0000)


def surface(tokens: Iterable[str]) -> str:
    """The tokens as one character each, which rapidfuzz aligns bit-parallel."""
    return "".join(map(_token_character, tokens))


@lru_cache(maxsize=1 << 14)
def word_code(word: str) -> int:
    """A word's first letters, hashed: a stand-in for its stem that every backend agrees on."""
    return xxh32_intdigest(word.lower().removesuffix("s").rstrip("'’")[:5].encode("utf-8", "replace")) & 0xFFFF


def value_code(term: int, sharp: bool) -> int:
    return (term << 1 | sharp) & 0xFFFF


def pack_nodes(root: Node, places: dict[Node, int] | None = None) -> tuple[bytes, int, list[str]]:
    """The nodes, the number of leaves, and the hashed symbols. Each node that is in `places` gets its index there."""
    records: list[bytes] = []
    names: list[str] = []
    pack = _NODE.pack
    leaves = 0

    def visit(node: Node, parent: int, step: int, operators: int) -> None:
        nonlocal leaves
        index = len(records)
        if places and node in places:
            places[node] = index
        code = symbol_code(node.symbol)
        if code >= FIRST_HASHED:
            names.append(node.symbol)
        if not node.children:
            leaves += 1
            fingerprint = (operators * 0x9E3779B97F4A7C15 & _MASK) >> 56
            records.append(pack(index - parent, code, step, CODES[node.token], fingerprint))
            return
        # An operator has no fingerprint, so that byte says whether its children are ordered.
        records.append(pack(index - parent, code, step, CODES[node.token], node.ordered))
        if node.token not in _UNCOUNTED:
            operators = (operators << 16 | code) & _MASK
        for child, into in zip(node.children, steps_into(node), strict=True):
            visit(child, index, into or step | DEFERRED, operators)

    visit(root, 0, 0, 0)
    return b"".join(records), leaves, names


def pack_formula(formula: Formula, values: Sequence[Value] = ()) -> PackedFormula:
    places = {value.node: 0 for value in values}
    nodes, leaves, names = pack_nodes(formula.root, places)
    fields = [field for value in values for field in (value_code(value.term, value.sharp), places[value.node])]
    joined = NAME_SEPARATOR.join(name.replace(NAME_SEPARATOR, " ") for name in names)
    digest, shape = int(formula.digest[:8], 16), int(formula.shape[:8], 16)
    packed_values = struct.pack(f"<{len(fields)}H", *fields)
    return PackedFormula(nodes, leaves, digest, shape, surface(formula.tokens), joined, packed_values)


def pack_document(occurrences: Sequence[Occurrence], defined: int | None = None) -> bytes:
    """`[heads, nodes, near words, surfaces, names, value counts, values, starts]`, or nothing without formulas.

    Format version 1 has the first five.
    """
    if not occurrences:
        return b""
    heads = [
        _HEAD.pack(len(f.nodes) // _NODE.size, f.leaves, f.digest, f.shape, ordinal, len(near), in_title)
        for f, ordinal, in_title, near, _ in occurrences
    ]
    starts = [] if defined is None else [*(START.pack(*each.start) for each in occurrences), DEFINED.pack(defined)]
    words = [code for occurrence in occurrences for code in occurrence.near]
    formulas = [occurrence.formula for occurrence in occurrences]
    packed: bytes = msgpack.packb(
        (
            b"".join(heads),
            b"".join([formula.nodes for formula in formulas]),
            struct.pack(f"<{len(words)}H", *words),
            FORMULA_SEPARATOR.join([formula.surface for formula in formulas]),
            FORMULA_SEPARATOR.join([formula.names for formula in formulas]),
            struct.pack(f"<{len(formulas)}H", *[len(formula.values) // 4 for formula in formulas]),
            b"".join([formula.values for formula in formulas]),
            b"".join(starts),
        )
    )
    return packed


def with_vector(data: bytes, vector: bytes) -> bytes:
    """A document's scoring data with a sentence model's vector as one more column, even if it has no formulas."""
    if not vector:
        return data
    columns = msgpack.unpackb(data) if data else [b""] * _VECTOR_COLUMN
    packed: bytes = msgpack.packb([*columns, vector])
    return packed


def vector_of(data: bytes) -> bytes:
    columns: list[bytes] = msgpack.unpackb(data) if data else []
    return columns[_VECTOR_COLUMN] if len(columns) > _VECTOR_COLUMN else b""


def unpack_tree(nodes: bytes, names: str) -> Node:
    """A formula's tree, without its spans."""
    remaining = iter(names.split(NAME_SEPARATOR))
    built: list[Node] = []
    children: list[list[Node]] = []
    for up, code, _, token, ordered in _NODE.iter_unpack(nodes):
        below: list[Node] = []
        node = Node(TOKENS[token], chr(code) if code < FIRST_HASHED else next(remaining), below)
        node.ordered = ordered == 1 and token > CODES["WILD"]
        if up:
            children[-up].append(node)
        built.append(node)
        children.append(below)
    return built[0]
