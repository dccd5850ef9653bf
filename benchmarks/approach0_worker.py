"""Approach0's side of compare.py. It runs in an environment that has pya0 and need not have mathbridge."""

import json
import os
import re
import time
from functools import cache
from typing import Any

import pya0
from jobs import Job, time_queries, work
from nltk.stem import PorterStemmer

# The engine matches words as they are; its own experiments stem them beforehand, as is done here, outside the timing.
stem = cache(PorterStemmer().stem)


def keywords(pieces: list[list[str]]) -> list[dict[str, str]]:
    found = []
    for kind, text in pieces:
        parts = [text] if kind == "tex" else map(stem, re.findall(r"\w+", text))
        found += [{"type": kind, "str": part} for part in parts]
    return found


def content(pieces: list[list[str]]) -> str:
    words = (f"[imath]{key['str']}[/imath]" if key["type"] == "tex" else key["str"] for key in keywords(pieces))
    return " ".join(words).replace("\0", " ").encode(errors="replace").decode()


def prepare(job: Job) -> Job:
    with open(job["pieces"]) as lines, open(job["records"], "w") as output:
        for id, pieces in map(json.loads, lines):
            print(json.dumps([id, content(pieces)]), file=output)
    return {}


def ingest(job: Job) -> Job:
    started, stored = time.perf_counter(), 0
    index = pya0.index_open(job["index"], option="w")
    writer = pya0.index_writer(index)
    with open(job["records"]) as lines:
        for id, text in map(json.loads, lines):
            pya0.writer_add_doc(writer, content=text, url=id)
            stored += 1
    pya0.writer_flush(writer)
    seconds = time.perf_counter() - started
    pya0.writer_maintain(writer, force=True)
    pya0.writer_close(writer)
    pya0.index_close(index)
    # The data alone: its many small files take several times as much of a disk.
    size = sum(os.path.getsize(os.path.join(at, name)) for at, _, names in os.walk(job["index"]) for name in names)
    return {"stored": stored, "seconds": seconds, "bytes": size}


def search(job: Job) -> Job:
    index = pya0.index_open(job["index"], option="r", highlight=job.get("highlight", True))

    if job.get("cache"):
        pya0.index_memcache(index, term_cache=job["cache"], math_cache=job["cache"])

    def ask(query: list[dict[str, str]]) -> list[str] | None:
        try:
            answer: Any = json.loads(pya0.search(index, query, topk=job["size"]), strict=False)
        except (ValueError, RuntimeError):
            return None
        return [hit["field_url"] for hit in answer.get("hits", [])]

    return time_queries({**job, "queries": list(map(keywords, job["queries"]))}, ask)


if __name__ == "__main__":
    work(prepare=prepare, ingest=ingest, search=search)
