"""What a sentence model gains on the judged questions, and what it costs, on the embedded backend.

uv run --extra eval --extra semantic python benchmarks/model.py DATA MODEL

It embeds the whole document corpus. With --keep, the index stays in that folder and a later run uses it again.
"""

import argparse
import random
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

from corpora import SEED, Corpus, load_corpus
from tables import add_write_option, publish, table

from mathbridge import MathIndex
from mathbridge.evaluation import DEPTH, LABELS, measure


def whole_index(corpus: Corpus, folder: Path, model: Path, workers: int | None = None) -> MathIndex:
    index = MathIndex(corpus.name, data_dir=folder, macros=corpus.macros, model=model)
    if not index.exists() or index.count() != len(corpus.records):
        index.ingest(corpus.records, workers=workers)
    if index.count() != len(corpus.records):
        raise SystemExit(f"{folder} has only {index.count():,} of {len(corpus.records):,} records")
    return index


def quality(index: MathIndex, corpus: Corpus) -> dict[str, float]:
    run = {}
    for topic, query in corpus.topics.items():
        results = index.search(query, DEPTH)
        if any("model" in warning for warning in results.warnings):
            raise SystemExit("\n".join(results.warnings))
        run[topic] = [hit.id for hit in results]
    return measure(run, corpus.qrels, corpus.topics).mean


def ingest_costs(records: list[dict[str, Any]], macros: str | None, model: Path | None) -> tuple[float, float]:
    """CPU seconds in this one process, and bytes."""
    with (
        tempfile.TemporaryDirectory() as folder,
        MathIndex("sample", data_dir=folder, macros=macros, model=model) as index,
    ):
        started = time.process_time()
        index.ingest(records, workers=0)
        return time.process_time() - started, index.stats()["bytes"]


def search_seconds(indexes: list[MathIndex], queries: list[str]) -> list[float]:
    """The median CPU time for a top ten. The indexes take turns to go first."""
    times: dict[MathIndex, list[float]] = {index: [] for index in indexes}
    for turn, query in enumerate(queries):
        for index in indexes[:: -1 if turn % 2 else 1]:
            started = time.process_time()
            index.search(query)
            times[index].append(time.process_time() - started)
    return [median(found) for found in times.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with documents/ and judged/")
    parser.add_argument("model", type=Path, help="its folder; tests/semantic/models.py prints the test model's")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="where to keep the indexes")
    parser.add_argument("--sample", type=int, default=1000, help="records whose ingest is timed (1000)")
    add_write_option(parser)
    args = parser.parse_args()
    corpus = load_corpus(args.data, "documents")
    # Each ingest has a process of its own, as the caches of formulas would favour the second run.
    sample = random.Random(SEED).sample(corpus.records, args.sample)
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        ingests = list(pool.map(partial(ingest_costs, sample, corpus.macros), [None, args.model]))
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        indexes = [MathIndex(corpus.name, data_dir=folder, model=""), whole_index(corpus, folder, args.model)]
        plain, meaning = (quality(index, corpus) for index in indexes)
        searches = search_seconds(indexes, list(corpus.topics.values()))
    seconds, sizes = zip(*ingests, strict=True)
    costs = {"Ingest, CPU time": seconds, "Index size": sizes, "Top 10, median CPU time": searches}
    rows = [[LABELS[name], f"{plain[name]:.3f}", f"{meaning[name]:.3f}"] for name in plain]
    rows += [[name, "1", f"{with_model / without:.2f}×"] for name, (without, with_model) in costs.items()]
    header = [f"{len(corpus.records):,} documents, {len(corpus.topics)} questions", "Without a model", "With it"]
    publish("model", table(header, rows), args.write)


if __name__ == "__main__":
    main()
