"""Eight clients for a minute against a service started here on loopback: errors, /health latency and memory.

python benchmarks/service.py DATA --url URL --index NAME    (an index of DATA/documents; options go to `serve`)
"""

import statistics
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, takewhile
from pathlib import Path

import httpx
import psutil

from mathbridge.evaluation import read_topics

CLIENTS, SECONDS = 8, 60


def ask(url, queries, deadline):
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as http:
        asked = takewhile(lambda _: time.monotonic() < deadline, cycle(queries))
        return Counter(http.post("/search", json={"query": query}).status_code for query in asked)


def main():
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        raise SystemExit(__doc__)
    queries = [q for path in Path(sys.argv[1], "judged").glob("*.topics.tsv") for q in read_topics(path).values()]
    command = [sys.executable, "-m", "mathbridge", "serve", "--port", "0", *sys.argv[2:]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service, ThreadPoolExecutor(CLIENTS) as pool:
        try:
            url, deadline = service.stdout.readline().split()[-1], time.monotonic() + SECONDS
            clients = [pool.submit(ask, url, queries[n::CLIENTS], deadline) for n in range(CLIENTS)]
            health, memory = [], []
            while time.monotonic() < deadline:
                health.append(httpx.get(f"{url}/health", trust_env=False, timeout=60).elapsed.total_seconds() * 1000)
                memory.append(psutil.Process(service.pid).memory_info().rss / 1e6)
                time.sleep(0.5)
            print("answers by status:", dict(sum((client.result() for client in clients), Counter())))
        finally:
            service.terminate()
    print(f"/health: median {statistics.median(health):.0f} ms, worst {max(health):.0f} ms")
    print("MB after each quarter:", [round(memory[len(memory) * n // 4 - 1]) for n in range(1, 5)])


if __name__ == "__main__":
    main()
