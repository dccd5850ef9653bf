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
from tables import add_write_option, publish, table

SHOWN = ("size", "ingest_rate", "top10_median", "map")


def main() -> None:
    unwind_when_terminated()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with formulas/ and judged/")
    parser.add_argument("--prune", type=int, nargs="+", default=[0, 3, 6], help="the first is the base (0 3 6)")
    parser.add_argument("--share", type=float, default=0.25, help="of the unjudged formulas (0.25)")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), help="(build/benchmarks)")
    add_write_option(parser)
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
            engines[f"--prune {prune}"] = engine
        results = measure_engines(engines, corpus, warm_up=500, sample=0)
    base, *others = results
    rows = [[f"`{name}`", *(f"{results[name][key] / results[base][key]:.2f}" for key in SHOWN)] for name in others]
    labels = [ROWS[key].label.split(" (")[0] for key in SHOWN]
    publish(
        "pruning", table([f"As a ratio to `{base}`, on {len(corpus.records):,} formulas", *labels], rows), args.write
    )


if __name__ == "__main__":
    main()
