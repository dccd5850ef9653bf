"""What a sentence model gains on the judged questions, and what it costs, on the embedded backend.

uv run --extra eval --extra semantic python benchmarks/model.py DATA MODEL

It embeds the whole document corpus. With --keep, the two indexes stay in that folder and a later run uses them again.
"""

import argparse
import random
import tempfile
import time
from pathlib import Path
from statistics import median

from corpora import SEED, Corpus, load_corpus
from tables import add_write_option, publish, table

from mathbridge import MathIndex
from mathbridge.evaluation import DEPTH, LABELS, measure


def whole_index(corpus: Corpus, folder: Path, model: Path | None) -> MathIndex:
    index = MathIndex("meaning" if model else "plain", data_dir=folder, macros=corpus.macros, model=model)
    if not index.exists() or index.count() != len(corpus.records):
        index.ingest(corpus.records)
    if index.count() != len(corpus.records):
        raise SystemExit(f"{index.name} has only {index.count():,} of {len(corpus.records):,} records")
    return index


def quality(index: MathIndex, corpus: Corpus) -> dict[str, float]:
    run = {}
    for topic, query in corpus.topics.items():
        results = index.search(query, DEPTH)
        if any("model" in warning for warning in results.warnings):
            raise SystemExit("\n".join(results.warnings))
        run[topic] = [hit.id for hit in results]
    return measure(run, corpus.qrels, corpus.topics).mean


def ingest_seconds(corpus: Corpus, count: int, models: list[Path | None]) -> list[float]:
    """CPU time for one sample with each model, in this process, whose caches an untimed ingest has filled."""
    sample, seconds = random.Random(SEED).sample(corpus.records, count), []
    for model in (None, *models):
        with (
            tempfile.TemporaryDirectory() as folder,
            MathIndex("sample", data_dir=folder, macros=corpus.macros, model=model) as index,
        ):
            started = time.process_time()
            index.ingest(sample, workers=0)
            seconds.append(time.process_time() - started)
    return seconds[1:]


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
    parser.add_argument("--sample", type=int, default=300, help="records whose ingest is timed (300)")
    add_write_option(parser)
    args = parser.parse_args()
    corpus, models = load_corpus(args.data, "documents"), [None, args.model]
    with tempfile.TemporaryDirectory() as scratch:
        indexes = [whole_index(corpus, args.keep or Path(scratch), model) for model in models]
        plain, meaning = (quality(index, corpus) for index in indexes)
        costs = {
            "Ingest, CPU time": ingest_seconds(corpus, args.sample, models),
            "Top 10, median CPU time": search_seconds(indexes, list(corpus.topics.values())),
            "Index size": [index.stats()["bytes"] for index in indexes],
        }
    rows = [[LABELS[name], f"{plain[name]:.3f}", f"{meaning[name]:.3f}"] for name in plain]
    rows += [[name, "1", f"{with_model / without:.2f}×"] for name, (without, with_model) in costs.items()]
    header = [f"{len(corpus.records):,} documents, {len(corpus.topics)} questions", "Without a model", "With it"]
    publish("model", table(header, rows), args.write)


if __name__ == "__main__":
    main()
