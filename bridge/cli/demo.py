"""`mathbridge demo`."""

import argparse
import os
import re
import shlex
import sys
import time
import unicodedata
from importlib.resources import files
from typing import Any

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.cli.index_options import open_index
from mathbridge.cli.reports import counted, print_json
from mathbridge.cli.search import print_hit
from mathbridge.cli.terminal import printable
from mathbridge.index import MathIndex
from mathbridge.query.settings import MAX_SIZE

# A kept field that tells the sample's records from a user's.
_MARK = ("sample", "mathbridge-demo")
_HITS = 2
SEARCHES = {
    "Renamed, reordered, and inside a longer equation": r"$\sqrt{-4rp + q^2}$",
    "Equal in value, whatever the form": r"$\tfrac12 k^2 + \tfrac12 k$",
    "Words and math together": r"induction $\sum_{i=1}^m i^3$",
    "Wildcards stand for any subexpression": r"$\int_{?a}^{?b} ?f \, dx = \sqrt{?c}$",
    "A required formula, among the notes with one tag": r"+$p^2 + q^2$ tags:number-theory",
    "Approximate: a formula remembered wrongly": r"$e^{ix} = \cos x - i\sin x$~",
}
_SUGGESTED_QUERY = r"$\frac{1}{1-x}$ series"
_PASSED_ON = ("data_dir", "user", "ca_cert", "client_cert", "client_key", "aws_region")


def notes() -> list[dict[str, Any]]:
    """Each note in the file is a line `# title | tags`, and a line of text."""
    records = []
    for title, tags, text in re.findall(r"^# (.+) \| (.+)\n(.+)", _sample(), re.MULTILINE):
        plain = re.sub("['\u0300-\u036f]", "", unicodedata.normalize("NFD", title.lower()))
        id = "-".join(re.findall(r"\w+", plain)).removeprefix("the-")
        records.append({"id": id, "title": title, "text": text, "tags": tags.split(), _MARK[0]: _MARK[1]})
    return records


def _sample() -> str:
    return files("mathbridge.cli").joinpath("demo.txt").read_text("utf-8")


def _require_only_the_sample(index: MathIndex) -> None:
    if not index.exists():
        return
    stats = index.stats()
    marked = [] if stats["attached"] else index.search(":".join(_MARK), MAX_SIZE).hits
    if stats["attached"] or stats["documents"] > sum(hit.source.get(_MARK[0]) == _MARK[1] for hit in marked):
        raise MathBridgeError(f"index {index.name!r} holds documents of your own: give the demo another with --index")


def _program() -> str:
    """The command as it was typed: after `uv run` or `python -m`, a bare `mathbridge` may not be on the path."""
    if os.environ.get("UV_RUN_RECURSION_DEPTH"):
        return "uv run mathbridge"
    if os.path.basename(sys.argv[0]) == "__main__.py":
        return f"{shlex.quote(sys.executable)} -m mathbridge"
    on_path = os.path.dirname(sys.argv[0]) in os.get_exec_path()
    return "mathbridge" if on_path or not os.path.isfile(sys.argv[0]) else shlex.quote(sys.argv[0])


def _place(args: argparse.Namespace) -> list[str]:
    """The options that lead to the same backend, without any password."""
    options = []
    for url in args.url or []:
        options += ["--url", re.sub(r"^(\w+://)?.*@", r"\1", url, flags=re.DOTALL)]
    for name in _PASSED_ON:
        if value := getattr(args, name):
            options += [f"--{name.replace('_', '-')}", value]
    return options + ["--insecure"] * args.insecure


def _suggestions(args: argparse.Namespace) -> dict[str, str]:
    place = _place(args)
    commands = {
        "Search for yourself": ["search", _SUGGESTED_QUERY, "--index", args.index, *place],
        "Search in a browser": ["serve", "--index", args.index, *place],
        "See how a formula is read": ["parse", "a + a + b/c"],
        "Learn how to index your own files": ["ingest", "--help"],
    }
    return {purpose: f"{_program()} {shlex.join(words)}" for purpose, words in commands.items()}


def run(args: argparse.Namespace) -> int:
    started = time.monotonic()
    with open_index(args) as index:
        _require_only_the_sample(index)
        report = index.ingest(notes())
        if report.failures:
            raise MathBridgeError(f"the sample could not be stored: {report.failures[0]}")
        seconds = time.monotonic() - started
        found = {purpose: index.search(query, _HITS) for purpose, query in SEARCHES.items()}
    if args.json:
        searches = [{"shows": purpose, "query": SEARCHES[purpose], **found[purpose].to_dict()} for purpose in found]
        print_json({"index": args.index, "stored": report.stored, "searches": searches, "next": _suggestions(args)})
        return 0
    size = f"{counted(report.stored, 'note')} with {counted(report.formulas, 'formula')}"
    print(f"Indexed {size} as {args.index!r} in {seconds:.1f} s.")
    for purpose, results in found.items():
        print(f"\n{purpose}:  {SEARCHES[purpose]}")
        for rank, hit in enumerate(results, 1):
            print_hit(rank, hit)
    print("\nTry next:")
    for purpose, command in _suggestions(args).items():
        print(f"  # {purpose}\n  {printable(command)}")
    return 0
