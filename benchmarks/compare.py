"""Measures mathbridge and Approach0 on the same corpora in one run: quality, latency, ingest, memory and size.

    uv run --extra eval --with matplotlib python benchmarks/compare.py DATA

One engine works at a time. Every search pass is a fresh process that first warms up on other queries, and then
times each query once. The whole run needs about 5 GB in /dev/shm, and an otherwise idle machine.
"""

import argparse
import json
import os
import platform
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from compare_report import PEER, Figures, Results, as_table, plot, with_ratios
from corpora import CORPORA, Corpus, load_corpus
from engines import ENGINES, Engine, scratch_folder
from jobs import JobFailedError, unwind_when_terminated
from tables import PAGE, add_write_option, publish

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.evaluation import DEPTH, evaluation_library, measure

MEGABYTE = 1e6
ROUNDS = 3


def measure_ingest(engine: Engine, corpus: Corpus) -> Figures:
    ingest = engine.ingest()
    return {
        "lost": len(corpus.records) - ingest["stored"],
        **({"ingest_rate": ingest["stored"] / ingest["seconds"]} if ingest["seconds"] else {}),
        "ingest_memory": ingest["memory"] / MEGABYTE,
        "size": ingest["bytes"] / MEGABYTE,
        "search_memory": 0,
        "refused": 0,
    }


def search_pass(engine: Engine, figures: Figures, warming: list[str], timed: list[str], size: int) -> list:
    """The seconds and ids of each timed query, or None for one that failed."""
    result = engine.search([*warming, *timed], size)
    answers = result["answers"][len(warming) :]
    figures["refused"] = max(figures["refused"], answers.count(None))
    figures["search_memory"] = max(figures["search_memory"], result["memory"] / MEGABYTE)
    if server_memory := engine.server_memory():
        figures["server_memory"] = server_memory / MEGABYTE
    return answers


def latencies(label: str, passes: list[list]) -> Figures:
    """A query's time is its median over the passes."""
    times = [np.median([answer[0] for answer in each]) * 1000 for each in zip(*passes, strict=True) if all(each)]
    return (
        {f"{label}_median": float(np.median(times)), f"{label}_p95": float(np.percentile(times, 95))} if times else {}
    )


def measure_engines(
    engines: dict[str, Engine], corpus: Corpus, warm_up: int, sample: int, rounds: int = ROUNDS
) -> dict[str, Figures]:
    """A machine's speed drifts, so the engines take each pass in turn, after all the ingests."""
    results = {name: measure_ingest(engine, corpus) for name, engine in engines.items()}
    unseen = corpus.unseen_queries(warm_up + sample)
    split = len(unseen) * warm_up // max(warm_up + sample, 1)
    topics, warming, sampled = list(corpus.topics.values()), unseen[:split], unseen[split:]
    pages: dict[str, list[list]] = {name: [] for name in engines}
    for _ in range(rounds):
        for name, engine in engines.items():
            pages[name].append(search_pass(engine, results[name], warming, topics + sampled, 10))
    for name, engine in engines.items():
        figures = results[name]
        deep = search_pass(engine, figures, warming[:20], topics, DEPTH)
        run = {topic: answer[1] if answer else [] for topic, answer in zip(corpus.topics, deep, strict=True)}
        figures |= latencies("top10", [answers[: len(topics)] for answers in pages[name]])
        figures |= latencies("sample", [answers[len(topics) :] for answers in pages[name]])
        figures |= latencies("top1000", [deep]) | measure(run, corpus.qrels, corpus.topics).mean
    return results


def compare(args: argparse.Namespace) -> None:
    evaluation_library()
    results: Results = {}
    about = {"cores": os.cpu_count(), "platform": platform.platform(), "python": platform.python_version()}
    about |= {"limit": args.limit, "warm_up": args.warm_up, "sample": args.sample, "rounds": args.rounds}
    for name in args.corpora:
        corpus = load_corpus(args.data, name, args.limit)
        print(f"{name}: {len(corpus.records):,} records", file=sys.stderr)
        with ExitStack() as stack:
            makers = ENGINES | {PEER: partial(ENGINES[PEER], keep=args.keep_peer)}
            engines = {
                engine: stack.enter_context(makers[engine](corpus, stack.enter_context(scratch_folder(args.output))))
                for engine in args.engines
            }
            results[name] = measure_engines(engines, corpus, args.warm_up, args.sample, args.rounds)
        # Written as the run goes, so that a late failure does not cost the earlier figures.
        (args.output / "compare.json").write_text(json.dumps({**about, "results": with_ratios(results)}, indent=1))
        if args.limit:
            print(f"At most {args.limit:,} records a corpus: the targets are for the whole, and do not apply.")
        publish(f"compare-{name}", as_table(name, results), args.write and not args.limit)
    print(plot(results, PAGE.with_name("compare.png") if args.write else args.output / "compare.png"))


def main() -> None:
    unwind_when_terminated()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with formulas/, documents/ and judged/")
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=list(ENGINES))
    parser.add_argument("--corpora", nargs="+", choices=CORPORA, default=list(CORPORA))
    parser.add_argument("--limit", type=int, help="use a seeded sample of this many records of each corpus")
    parser.add_argument("--warm-up", type=int, default=1000, help="queries asked before the timed ones (1000)")
    parser.add_argument("--sample", type=int, default=500, help="unseen queries timed after the topics (500)")
    parser.add_argument("--rounds", type=int, default=ROUNDS, help=f"passes for the top 10 ({ROUNDS})")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"), help="(build/benchmarks)")
    text = "keep Approach0's indexes, which are slow to build, in this folder of /dev/shm, and use them again"
    parser.add_argument("--keep-peer", type=Path, metavar="DIR", help=text)
    add_write_option(parser)
    try:
        compare(parser.parse_args())
    except (MathBridgeError, JobFailedError) as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    main()
