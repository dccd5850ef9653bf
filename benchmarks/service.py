"""Eight clients for a minute against a service started here on loopback: errors, throughput, /health and memory.

python benchmarks/service.py DATA --index NAME [--url URL | --data-dir DIR]    (an existing index)
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from pathlib import Path

import httpx
import psutil

from mathbridge.evaluation import read_topics

CLIENTS = 8


def timed(http, method, path, body=None):
    """The status, or the kind of failure, and the milliseconds."""
    started = time.monotonic()
    try:
        outcome = http.request(method, path, json=body).status_code
    except httpx.HTTPError as error:
        outcome = type(error).__name__
    return outcome, (time.monotonic() - started) * 1000


def ask(url, queries, deadline):
    answers = []
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
        for query in cycle(queries):
            if time.monotonic() > deadline:
                return answers
            answers.append(timed(http, "POST", "/search", {"query": query}))


def summary(answers):
    times = sorted(milliseconds for _, milliseconds in answers)
    p95 = times[len(times) * 95 // 100]
    return f"median {statistics.median(times):.0f} ms, p95 {p95:.0f} ms, worst {times[-1]:.0f} ms"


def measure(url, process, queries, seconds):
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as http, ThreadPoolExecutor(CLIENTS) as pool:
        if not (first := http.post("/search", json={"query": queries[0]})).is_success:
            raise SystemExit(first.json()["message"])
        # Once through every query, so that the memory at the start is that of a service in use.
        alone = [timed(http, "POST", "/search", {"query": query}) for query in queries]
        health, memory, started = [], [process.memory_info().rss], time.monotonic()
        clients = [
            pool.submit(ask, url, queries[n:] + queries[:n], started + seconds) for n in range(0, 7 * CLIENTS, 7)
        ]
        while not all(client.done() for client in clients):
            health.append(timed(http, "GET", "/health"))
            memory.append(process.memory_info().rss)
            time.sleep(0.2)
    loaded = [answer for client in clients for answer in client.result()]
    errors = Counter(outcome for outcome, _ in alone + loaded + health if outcome != 200)
    print(f"errors: {dict(errors) or 'none'}")
    print(f"1 client: {1000 * len(alone) / sum(ms for _, ms in alone):.1f} searches a second; {summary(alone)}")
    print(f"{CLIENTS} clients: {len(loaded) / (time.monotonic() - started):.1f} searches a second; {summary(loaded)}")
    print(f"/health under load: {summary(health)}")
    print(
        "MB at the start and after each quarter:", [round(memory[(len(memory) - 1) * n // 4] / 1e6) for n in range(5)]
    )
    return 1 if errors else 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with judged/*.topics.tsv")
    parser.add_argument("--index", required=True)
    parser.add_argument("--url")
    parser.add_argument("--data-dir")
    parser.add_argument("--seconds", type=float, default=60)
    args = parser.parse_args()
    queries = [query for path in sorted(args.data.glob("judged/*.topics.tsv")) for query in read_topics(path).values()]
    if not queries:
        parser.error(f"there are no topics in {args.data / 'judged'}")
    given = {"--index": args.index, "--url": args.url, "--data-dir": args.data_dir}
    options = [f"{flag}={value}" for flag, value in given.items() if value]
    command = [sys.executable, "-m", "mathbridge", "serve", "--port", "0", *options]
    environment = {**os.environ, "MATHBRIDGE_API_KEY": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as service:
        try:
            if not (line := service.stdout.readline()):
                raise SystemExit("the service did not start")
            return measure(line.split()[-1], psutil.Process(service.pid), queries, args.seconds)
        finally:
            service.terminate()


if __name__ == "__main__":
    sys.exit(main())
