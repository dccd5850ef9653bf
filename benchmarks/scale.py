"""What ten times the formula corpus costs in latency and in ingest memory, on one local node.

    uv run python benchmarks/scale.py DATA

The larger corpus is the whole one and nine copies, in each of which every formula has its letters swapped at random. So
it has ten times the postings of every path, and few exact duplicates. It takes about 40 minutes on two cores.
"""

import argparse
import json
import random
import re
import statistics
import string
from dataclasses import replace
from pathlib import Path

from corpora import SEED, Corpus, load_corpus
from engines import opensearch, scratch_folder
from jobs import unwind_when_terminated
from tables import add_write_option, publish, table

_COMMAND_OR_LETTER = re.compile(r"\\(?:begin|end|text\w*|mathrm|operatorname|mbox) ?\{[^}]*\}|\\[A-Za-z]+|\\.|[a-z]")
WARM_UP = 1000
ROUNDS = 3


def renamed(tex: str, rng: random.Random) -> str:
    names = dict(zip(string.ascii_lowercase, rng.sample(string.ascii_lowercase, 26), strict=True))
    return _COMMAND_OR_LETTER.sub(lambda found: names.get(found[0], found[0]), tex)


def write_copies(corpus: Corpus, times: int, path: Path) -> None:
    rng = random.Random(SEED)
    with path.open("w") as output:
        for copy in range(times):
            for record in corpus.records:
                changed = {"id": f"{record['id']}~{copy}", "formulas": [renamed(t, rng) for t in record["formulas"]]}
                print(json.dumps(record | changed if copy else record), file=output)


def main() -> None:
    unwind_when_terminated()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with formulas/ and judged/")
    parser.add_argument("--times", type=int, default=10, help="(10)")
    parser.add_argument("--limit", type=int, help="start from a seeded sample of this many records")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), help="(build/benchmarks)")
    add_write_option(parser)
    args = parser.parse_args()
    corpus = load_corpus(args.data, "formulas", args.limit)
    with scratch_folder(args.output) as scratch, opensearch(corpus, scratch) as small:
        write_copies(corpus, args.times, scratch / "copies.jsonl")
        index = small.job["index"] | {"name": "larger"}
        engines = [small, replace(small, job=small.job | {"index": index, "records": str(scratch / "copies.jsonl")})]
        ingests = [engine.ingest() for engine in engines]
        warming = corpus.unseen_queries(WARM_UP)
        for engine in engines:
            engine.search(warming, 10)
        # Each round has its own topics, and both indexes take it in turn, so that a drift in speed touches both.
        times: list[list[float]] = [[], []]
        for turn in range(ROUNDS):
            topics = list(corpus.topics.values())[turn::ROUNDS]
            for engine, seconds in zip(engines, times, strict=True):
                answers = engine.search([*warming[:100], *topics], 10)["answers"]
                seconds += [answer[0] for answer in answers[-len(topics) :]]
    medians = [1000 * statistics.median(seconds) for seconds in times]
    rows = [
        [f"{done['stored']:,}", f"{median:.1f} ({median / medians[0]:.2f}×)", f"{done['memory'] / 1e6:.0f}"]
        for done, median in zip(ingests, medians, strict=True)
    ]
    publish("scale", table(["Formulas", "Top 10, median (ms)", "Largest ingest process (MB)"], rows), args.write)


if __name__ == "__main__":
    main()
