"""Shows that a three-node cluster loses no acknowledged record when a node is killed, and ranks as one shard does.

    uv run python benchmarks/cluster.py DATA

It starts three local nodes and ingests a sample into three shards with one replica, while a second client searches.
Part of the way in, the elected cluster manager is killed, which is the hardest node to lose. It exits non-zero if a
record is lost or unaccounted for, or if the rankings disagree.
"""

import argparse
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from itertools import cycle
from pathlib import Path
from statistics import fmean
from typing import Any

import psutil
from corpora import CORPORA, Corpus, load_corpus
from jobs import unwind_when_terminated
from opensearchpy import OpenSearch, helpers
from tables import add_write_option, publish, table

from mathbridge import MathIndex
from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.node import DEFAULT_VERSION, LocalNode
from mathbridge.node.launch import HOST, free_port

NODES = 3
KILL_AT_SHARE = 0.4
# Each shard weighs terms by its own statistics, so the last of the candidates may differ from a single shard's.
LEAST_AGREEMENT = 0.95


@contextmanager
def local_cluster(folder: Path, version: str, heap: str) -> Iterator[list[LocalNode]]:
    ports: set[int] = set()
    while len(ports) < 2 * NODES:
        ports.add(free_port())
    transport, http = list(ports)[:NODES], list(ports)[NODES:]
    members = ",".join(f"{HOST}:{port}" for port in transport)
    shared = {
        "discovery.type": "zen",
        "discovery.seed_hosts": members,
        "cluster.initial_cluster_manager_nodes": members,
    }
    with ExitStack() as stack:
        nodes = []
        for http_port, transport_port in zip(http, transport, strict=True):
            settings = {**shared, "transport.port": str(transport_port)}
            nodes.append(
                LocalNode(http_port, folder / str(http_port), version, runtime="java", heap=heap, settings=settings)
            )
            stack.callback(nodes[-1].down)
        # A node is not up until it has a majority, so they start together.
        with ThreadPoolExecutor(NODES) as pool:
            list(pool.map(LocalNode.up, nodes))
        with OpenSearch(nodes[0].url, timeout=90) as client:
            client.cluster.health(wait_for_nodes=str(NODES))
        yield nodes


def cluster_manager(nodes: list[LocalNode]) -> psutil.Process:
    with OpenSearch(nodes[0].url) as client:
        (elected,) = client.nodes.info(node_id="_cluster_manager", metric="process")["nodes"].values()
    (pid,) = {node.status().pid for node in nodes} & {elected["process"]["id"]}
    return psutil.Process(pid)


def stored_ids(urls: list[str]) -> set[str]:
    """Asked with a plain client, so that the check does not rest on the code it checks."""
    with OpenSearch(urls, timeout=90) as client:
        return {hit["_id"] for hit in helpers.scan(client, {"_source": False}, index="sharded")}


def keep_searching(urls: list[str], corpus: Corpus, begin: threading.Event, end: threading.Event) -> dict[str, Any]:
    begin.wait()
    outcomes: Counter[str] = Counter()
    slowest = 0.0
    with closing(MathIndex("sharded", url=urls)) as index:
        for query in cycle(corpus.topics.values()):
            if end.wait(0.05):
                break
            started = time.perf_counter()
            try:
                outcomes["answered" if index.search(query).complete else "answered, marked incomplete"] += 1
            except MathBridgeError as error:
                outcomes[f"failed: {str(error)[:100]}"] += 1
            slowest = max(slowest, time.perf_counter() - started)
    return {"searches": dict(outcomes), "slowest search (s)": round(slowest, 2)}


def ingest_through_a_kill(nodes: list[LocalNode], urls: list[str], corpus: Corpus) -> dict[str, Any]:
    acknowledged: list[str] = []
    killed_after: list[int] = []
    victim, begin, end = cluster_manager(nodes), threading.Event(), threading.Event()

    def on_stored(ids: list[str]) -> None:
        acknowledged.extend(ids)
        begin.set()
        if not killed_after and len(acknowledged) >= KILL_AT_SHARE * len(corpus.records):
            killed_after.append(len(acknowledged))
            victim.kill()

    with closing(MathIndex("sharded", url=urls, macros=corpus.macros, shards=NODES, replicas=1)) as index:
        with ThreadPoolExecutor(1) as pool:
            searching = pool.submit(keep_searching, urls, corpus, begin, end)
            try:
                report = index.ingest(corpus.records, on_stored=on_stored)
            finally:
                end.set()
                begin.set()
        return {
            "records": len(corpus.records),
            "node killed after": killed_after[0] if killed_after else None,
            "acknowledged": len(acknowledged),
            "reported as failed": len(report.failures),
            "acknowledged but lost": len({*acknowledged} - stored_ids(urls)),
            "ingest (records a second)": round(report.stored / report.seconds),
            **searching.result(),
        }


def agreement_with_one_shard(urls: list[str], corpus: Corpus) -> dict[str, Any]:
    queries = [*corpus.topics.values(), *corpus.unseen_queries(100)]
    with (
        closing(MathIndex("sharded", url=urls)) as sharded,
        closing(MathIndex("single", url=urls, macros=corpus.macros, shards=1, replicas=0)) as single,
    ):
        single.ingest(corpus.records)
        pairs = [[[hit.id for hit in index.search(query).hits] for index in (single, sharded)] for query in queries]
    shared = [len({*one} & {*many}) / max(len(one), len(many)) for one, many in pairs if one or many]
    return {
        "queries compared": len(pairs),
        "top ten shared with one shard": round(fmean(shared), 4) if shared else 0,
        "top ten in the same order": round(fmean(one == many for one, many in pairs), 4),
    }


def faults(figures: dict[str, Any]) -> list[str]:
    checks = {
        "the kill did not fall inside the ingest: raise --limit": (
            0 < (figures["node killed after"] or 0) < figures["acknowledged"]
        ),
        "acknowledged records were lost": not figures["acknowledged but lost"],
        "records were neither acknowledged nor reported": (
            figures["acknowledged"] + figures["reported as failed"] == figures["records"]
        ),
        "no search was answered during the ingest": any(key.startswith("answered") for key in figures["searches"]),
        "the rankings disagree": figures["top ten shared with one shard"] >= LEAST_AGREEMENT,
    }
    return [fault for fault, holds in checks.items() if not holds]


def main() -> None:
    unwind_when_terminated()
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder with formulas/, documents/ and judged/")
    parser.add_argument("--corpus", choices=CORPORA, default="formulas")
    parser.add_argument("--limit", type=int, default=30_000, help="records in the seeded sample (30000)")
    parser.add_argument("--version", default=DEFAULT_VERSION, help=f"of OpenSearch ({DEFAULT_VERSION})")
    parser.add_argument("--heap", default="512m", help="of each node (512m)")
    add_write_option(parser)
    args = parser.parse_args()
    try:
        corpus = load_corpus(args.data, args.corpus, args.limit)
        with tempfile.TemporaryDirectory() as folder, local_cluster(Path(folder), args.version, args.heap) as nodes:
            # The dead node's address stays in the list, as it would in a user's settings.
            urls = [node.url for node in nodes]
            figures = ingest_through_a_kill(nodes, urls, corpus) | agreement_with_one_shard(urls, corpus)
    except MathBridgeError as error:
        raise SystemExit(str(error)) from None
    rows = [
        [name.capitalize(), ", ".join(f"{k}: {v}" for k, v in value.items()) if isinstance(value, dict) else value]
        for name, value in figures.items()
    ]
    publish("cluster", table(["Three nodes, one killed", ""], rows), args.write)
    if found := faults(figures):
        raise SystemExit("FAILED: " + "; ".join(found))


if __name__ == "__main__":
    main()
