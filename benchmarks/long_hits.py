"""What a hit costs in one record of 2.5 MB, against the same text as short records, on the embedded backend.

uv run python benchmarks/long_hits.py DATA
"""

import argparse
import random
import statistics
import tempfile
import time
from itertools import accumulate, takewhile
from pathlib import Path

from corpora import SEED, load_corpus
from tables import add_write_option, publish, table

from mathbridge import MathIndex, extract

CHARACTERS, QUERIES = 2_500_000, 60


def milliseconds(index: MathIndex, query: str) -> tuple[float, float]:
    """Finding the best hit, and making its matches and snippet."""
    started = time.perf_counter()
    (hit,) = index.search(query, 1)
    found = time.perf_counter()
    _ = hit.matches, hit.snippet
    return 1000 * (found - started), 1000 * (time.perf_counter() - found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with documents/ and judged/")
    add_write_option(parser)
    args = parser.parse_args()
    corpus = load_corpus(args.data, "documents")
    texts = [record["text"] for record in corpus.records if record["id"].startswith("stacks")]
    texts = texts[: len(list(takewhile(CHARACTERS.__gt__, accumulate(map(len, texts)))))]
    formulas = sorted({span.tex for text in texts for span in extract(text, "tex") if 20 < len(span.tex) < 100})
    queries = [f"[imath]{tex}[/imath]" for tex in random.Random(SEED).sample(formulas, QUERIES)]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, parts in (("short", texts), ("long", ["\n\n".join(texts)])):
            with MathIndex(name, data_dir=folder, macros=corpus.macros) as index:
                index.ingest({"text": text, "format": "tex"} for text in parts)
                times = zip(*(milliseconds(index, query) for query in queries), strict=True)
                rows.append([f"{len(parts):,}", *(f"{statistics.median(column):.1f}" for column in times)])
    publish("long-hits", table(["Records", "Finding the best (ms)", "Its matches and snippet (ms)"], rows), args.write)


if __name__ == "__main__":
    main()
