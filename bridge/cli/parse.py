"""`mathbridge parse`: draw the tree, the paths and the sectors of a formula."""

from __future__ import annotations

import argparse
import json
import unicodedata
from collections.abc import Iterator

from mathbridge.analyzers.describe import describe, describe_typed
from mathbridge.analyzers.formula import Formula, Repair, parse
from mathbridge.analyzers.sectors import FullNode
from mathbridge.analyzers.typed import readings
from mathbridge.cli.terminal import printable

_CONTEXT = 40  # characters shown on each side of a repair


def run(args: argparse.Namespace) -> int:
    if args.json:
        print(
            json.dumps(describe_typed(args.tex, args.macros) if args.typed else describe(parse(args.tex, args.macros)))
        )
    else:
        lines = _typed_report(args.tex, args.macros) if args.typed else _report(parse(args.tex, args.macros))
        print(printable("\n".join(lines)))
    return 0


def _typed_report(text: str, macros: str | None) -> Iterator[str]:
    first, *others = readings(text)
    yield f"Read as {first.tex}"
    yield from (f"Also searched as {other.tex}" for other in others)
    yield from _report(first.parse(macros))


def _report(formula: Formula) -> Iterator[str]:
    yield f"Digest {formula.digest}"
    yield "\nTree"
    yield from _draw(formula.tree)
    yield "\nLeaf-root paths (leaf, fingerprint, path, symbol)"
    for path in formula.paths:
        yield f"  #{path.leaf:<3} {path.fingerprint}  {path.path}  {path.symbol}"
    yield "\nSectors (node, width, splits with their leaves)"
    by_path: dict[str, list[str]] = {}
    for sector in formula.sectors:
        splits = " ".join(f"{each.symbol}:{each.width} ({', '.join(map(str, each.leaves))})" for each in sector.splits)
        by_path.setdefault(sector.path, []).append(f"    #{sector.node:<3} width {sector.width}  {splits}")
    for prefix, lines in by_path.items():
        yield f"  {prefix}"
        yield from lines
    if formula.repairs:
        yield "\nRepairs"
        for repair in formula.repairs:
            yield from _point(formula.tex, repair)


def _draw(root: FullNode) -> Iterator[str]:
    stack = [(root, "  ", "  ")]
    while stack:
        node, lead, indent = stack.pop()
        labels = [_label(node)]
        # An operand without scripts fits on one line.
        while len(node.children) == 1 and node.token in ("HANGER", "BASE"):
            node = node.children[0]
            labels.append(_label(node))
        yield lead + " ─ ".join(labels)
        for index, child in enumerate(reversed(node.children)):
            stack.append((child, indent + ("├─ " if index else "└─ "), indent + ("│  " if index else "   ")))


def _label(node: FullNode) -> str:
    return " ".join(filter(None, (node.token, node.symbol, f"#{node.id}")))


def _point(tex: str, repair: Repair) -> Iterator[str]:
    stop = min(repair.end, repair.start + _CONTEXT)
    before, marked = tex[max(0, repair.start - _CONTEXT) : repair.start], tex[repair.start : stop]
    yield f"  {repair.kind}: {repair.message}"
    yield "    " + "".join(" " if char.isspace() else char for char in before + marked + tex[stop : stop + _CONTEXT])
    yield "    " + " " * _columns(before) + "^" * max(1, _columns(marked))


def _columns(text: str) -> int:
    return sum(0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF") for char in text)
