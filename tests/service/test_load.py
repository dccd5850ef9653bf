"""Deadlines, clients that leave, the queue, workers and stopping."""

import json
import re
import select
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
from indexes import Place, ids, run, wait_for

from mathbridge import QueryError
from mathbridge.service.limits import MAX_RUNNING, MAX_SLOW, MAX_WAITING

# No sum has a term twice, and to be sure of that takes every way of sharing its terms out.
SLOW = "+$?a+?b+?c+?a+?b+?c$"
SUMS = [{"id": f"s{k}", "text": f"long ${'+'.join(f'x^{{{k + n}}}' for n in range(30))}$"} for k in range(2, 600)]
RECORDS = [*SUMS, {"id": "twice", "text": "short $u+v+w+u+v+w$"}]
NEVER = ["--deadline", "3600"]


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    with Place(tmp_path_factory.mktemp("load")) as place:
        place.open().ingest(RECORDS, workers=0)
        yield place


def ask(url, query, **rest):
    return httpx.post(f"{url}/search", json={"query": query, **rest}, trust_env=False, timeout=100)


def counted(url, status):
    text = httpx.get(f"{url}/metrics", trust_env=False).text
    return sum(map(float, re.findall(rf'requests_total{{route="(?:/search|other)",status="{status}"}} (\S+)', text)))


def begin(url):
    """A slow search whose client has not left yet."""
    body = json.dumps({"query": SLOW}).encode()
    client = socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=100)
    head = b"POST /search HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
    client.sendall(head % len(body) + body)
    return client


def test_a_timeout_answers_with_what_was_found(place):
    results = place.open().search(f"short {SLOW}", timeout=0.5)
    assert ids(results) == ["twice"] and results.hits[0].matches[0].contained
    assert not results.complete and "time limit of 0.5 s" in results.warnings[0]
    alike = place.open().search(f"long {SLOW[1:]}", timeout=0.5)
    assert len(alike) == 10 and not alike.complete and all(hit.matches for hit in alike)
    assert place.open().search("short", timeout=float("inf")).complete
    for timeout in (0, -1, "1", float("nan")):
        with pytest.raises(QueryError, match="timeout must be"):
            place.open().search("short", timeout=timeout)


def test_the_service_has_a_deadline(serve, place):
    url = serve(*place.options, "--deadline", "0.5")
    answer = ask(url, SLOW).json()
    assert not answer["complete"] and "time limit of 0.5 s" in answer["warnings"][0]
    body = {"query": SLOW, "documents": [record["text"] for record in SUMS]}
    reranked = httpx.post(f"{url}/v2/rerank", json=body, trust_env=False, timeout=100).json()
    assert len(reranked["results"]) == len(SUMS) and "time limit" in reranked["meta"]["warnings"][0]


def test_slow_searches_hold_up_no_other_and_end_with_their_clients(serve, place):
    url = serve(*place.options, *NEVER)
    clients = [begin(url) for _ in range(MAX_RUNNING + 2)]
    assert ask(url, "short").json()["hits"][0]["id"] == "twice"
    for client in clients:
        client.close()
    wait_for(lambda: counted(url, 499) == len(clients))

    clients = [begin(url) for _ in range(MAX_RUNNING + MAX_WAITING + MAX_SLOW + 1)]
    refusal = select.select(clients, [], [], 100)[0][0].recv(1000)
    assert refusal.startswith(b"HTTP/1.1 429") and b"retry-after: " in refusal
    assert httpx.get(f"{url}/health", trust_env=False, timeout=100).status_code == 200
    for client in clients:
        client.close()
    wait_for(lambda: ask(url, "short").status_code == 200)


@pytest.mark.parametrize("workers", [1, 2])
def test_stopping_answers_the_searches_under_way(serve, place, workers):
    url = serve(*place.options, *NEVER, "--workers", str(workers))
    process = serve.processes[-1]
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children()]
    wait_for(lambda: counted(url, 200) == 0)
    before = sum(member.cpu_times().user for member in family)
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(ask, url, SLOW)
        wait_for(lambda: sum(member.cpu_times().user for member in family) > before + 1)
        process.terminate()
        assert "stopped early" in slow.result().json()["warnings"][0]
    process.wait(60)
    wait_for(lambda: not any(member.is_running() and member.status() != "zombie" for member in family))


def test_workers_count_together_and_are_replaced(serve, place):
    url = serve(*place.options, "--workers", "2")

    def workers():
        return [
            child
            for child in psutil.Process(serve.processes[-1].pid).children()
            if "spawn_main" in str(child.cmdline())
        ]

    first, second = workers()
    for resting in (first, second):
        resting.suspend()
        try:
            assert [ask(url, "short").status_code for _ in range(3)] == [200] * 3
        finally:
            resting.resume()
    wait_for(lambda: counted(url, 200) == 6)
    first.kill()
    wait_for(lambda: not first.is_running() and len(workers()) == 2)
    assert ask(url, "short").status_code == 200
    wait_for(lambda: counted(url, 200) == 7)


def test_a_mistake_in_the_options_is_told_once():
    done = run("serve", "--port", "0", "--workers", "2", "--cors", "example.org/docs")
    assert done.returncode == 1 and done.stderr.count("--cors takes") == 1
    assert "--workers must be" in run("serve", "--workers", "0").stderr
