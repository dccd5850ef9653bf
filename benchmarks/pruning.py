"""What static pruning saves and costs, on a sample of the formula corpus that keeps every judged formula.

uv run --extra eval python benchmarks/pruning.py DATA
"""

import argparse
import random
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from compare import measure_engines
from compare_report import ROWS
from corpora import SEED, load_corpus
from engines import opensearch, scratch_folder
from jobs import unwind_when_terminated

SHOWN = ("size", "ingest_rate", "top10_median", "ndcg", "map", "p10")


def main() -> None:
    unwind_when_terminated()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with formulas/ and judged/")
    parser.add_argument("--prune", type=int, nargs="+", default=[0, 3, 6], help="the first is the base (0 3 6)")
    parser.add_argument("--share", type=float, default=0.25, help="of the unjudged formulas (0.25)")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), help="(build/benchmarks)")
    args = parser.parse_args()
    corpus, rng = load_corpus(args.data, "formulas"), random.Random(SEED)
    judged = {id for grades in corpus.qrels.values() for id in grades}
    corpus = replace(corpus, records=[r for r in corpus.records if r["id"] in judged or rng.random() < args.share])
    with ExitStack() as stack:
        engines = {}
        # Each has a node of its own, so that none gains from another's warming up.
        for prune in args.prune:
            engine = stack.enter_context(opensearch(corpus, stack.enter_context(scratch_folder(args.output))))
            engine.job["index"]["prune"] = prune
            engines[f"prune={prune}"] = engine
        results = measure_engines(engines, corpus, warm_up=500, sample=0)
    print(f"{len(corpus.records):,} formulas")
    base = next(iter(results.values()))
    for key in SHOWN:
        cells = (
            f"{name}: {row[key]:{ROWS[key].format}} ({row[key] / base[key]:.2f}×)" for name, row in results.items()
        )
        print(f"{ROWS[key].label:28}", *cells, sep="   ")


if __name__ == "__main__":
    main()
