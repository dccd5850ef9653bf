"""mathbridge's side of compare.py, for either backend, at its default settings."""

import time
from contextlib import closing

from jobs import Job, time_queries, work

from mathbridge import MathIndex
from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.files import read_paths

PAGE = 10


def ingest(job: Job) -> Job:
    started = time.perf_counter()
    with closing(MathIndex(**job["index"], macros=job["macros"])) as index:
        report = index.ingest(read_paths([job["records"]]))
        seconds = time.perf_counter() - started
        index.merge()
        return {"stored": report.stored, "seconds": seconds, "bytes": index.stats()["bytes"]}


def search(job: Job) -> Job:
    with closing(MathIndex(**job["index"])) as index:

        def ask(query: str) -> list[str] | None:
            try:
                hits = index.search(query, size=job["size"]).hits
            except MathBridgeError:
                return None
            # A user sees a page with its matches and snippets. Nobody reads a thousand.
            if job["size"] <= PAGE:
                for hit in hits:
                    _ = hit.matches, hit.snippet
            return [hit.id for hit in hits]

        return time_queries(job, ask)


if __name__ == "__main__":
    work(ingest=ingest, search=search)
