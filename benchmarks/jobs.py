"""Runs one step of a benchmark in a process of its own, so that each starts cold and has its own peak memory.

Both sides of the exchange are here. Approach0's environment imports this too, so it needs only the standard library.
"""

import json
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

Job = dict[str, Any]


class JobFailedError(Exception):
    """A worker ended without a result. `query` is the number of the query it was on, if any."""

    def __init__(self, message: str, query: int | None) -> None:
        super().__init__(message)
        self.query = query


def unwind_when_terminated() -> None:
    """Python's default is to die on the spot, which would leave nodes running and gigabytes in /dev/shm."""
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))


def peak_memory(pid: int | str = "self") -> int:
    """The most bytes a process has had resident; 0 if it is gone, or this is not Linux."""
    try:
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    except OSError:
        return 0
    return int(peak[1]) * 1024 if peak else 0


def run_job(python: str, worker: str, job: Job, scratch: Path) -> Job:
    """A worker's result, with `memory`: the peak of the largest process among it and its descendants."""
    files = {name: scratch / f"job.{name}" for name in ("json", "result", "progress", "log")}
    for file in files.values():
        file.unlink(missing_ok=True)
    files["json"].write_text(json.dumps(job))
    command = [python, str(Path(__file__).with_name(worker)), str(files["json"])]
    memory = 0
    # Approach0 prints from C, a great deal.
    with files["log"].open("wb") as log, subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log) as process:
        try:
            while process.poll() is None:
                memory = max([memory, *map(peak_memory, _descendants(str(process.pid)))])
                time.sleep(0.25)
        except BaseException:
            process.terminate()
            raise
    if not files["result"].exists():
        progress = files["progress"].read_text().split() if files["progress"].exists() else []
        message = f"{worker} ended with {process.returncode}:\n{files['log'].read_text(errors='replace')[-2000:]}"
        raise JobFailedError(message, int(progress[-1]) if progress and process.returncode < 0 else None)
    result: Job = json.loads(files["result"].read_text())
    return {**result, "memory": max(memory, result["memory"])}


def _descendants(pid: str) -> list[str]:
    try:
        children = [
            child for file in Path(f"/proc/{pid}/task").glob("*/children") for child in file.read_text().split()
        ]
    except OSError:
        return []
    return [*children, *(descendant for child in children for descendant in _descendants(child))]


def work(**steps: Callable[[Job], Job]) -> None:
    """The main function of a worker."""
    file = Path(sys.argv[1])
    job = json.loads(file.read_text())
    result = steps[job["step"]](job)
    file.with_suffix(".result").write_text(json.dumps({**result, "memory": peak_memory()}))


def time_queries(job: Job, search: Callable[[Any], list[str] | None]) -> Job:
    """Ask each query once. One that the engine refuses (None), or crashed on before, has no time and no hits."""
    answers: list[tuple[float, list[str]] | None] = []
    with Path(sys.argv[1]).with_suffix(".progress").open("w") as progress:
        for number, query in enumerate(job["queries"]):
            print(number, file=progress, flush=True)
            started = time.perf_counter()
            ids = None if number in job["skip"] else search(query)
            answers.append(None if ids is None else (time.perf_counter() - started, ids))
    return {"answers": answers}
