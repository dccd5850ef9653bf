"""Benchmarks print their tables, and with `--write` put them in the docs, so that no figure is typed."""

import argparse
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"


def add_write_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--write", action="store_true", help="replace this benchmark's tables in docs/benchmarks.md")


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(str(cell).replace('|', '&#124;') for cell in row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def publish(name: str, text: str, write: bool, page: Path = PAGE) -> None:
    """The page has the text between the lines `<!-- name -->` and `<!-- /name -->`."""
    print(text, end="\n\n", flush=True)
    if not write:
        return
    block = re.compile(rf"(?<=<!-- {re.escape(name)} -->\n).*?(?=<!-- /{re.escape(name)} -->)", re.DOTALL)
    written, count = block.subn(lambda _: f"{text}\n", page.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{page} needs one pair of the lines <!-- {name} --> and <!-- /{name} -->")
    page.write_text(written, "utf-8")
