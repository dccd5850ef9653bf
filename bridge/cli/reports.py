"""Showing the progress and the outcome of an ingest."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NoReturn

from tqdm import tqdm

from mathbridge.cli.terminal import one_line, without_passwords
from mathbridge.errors import BackendError, IndexNotFoundError
from mathbridge.ingest import IngestError, IngestReport, OnStored

_WARNINGS_SHOWN = 20
# Where standard error is a log, a line now and then is enough.
_LOG_SECONDS = 15.0
_ROUND_SECONDS = 1.0


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2))


def progress_bar() -> "tqdm[Any]":
    interval = 0.2 if sys.stderr.isatty() else _LOG_SECONDS
    return tqdm(unit=" records", mininterval=interval, maxinterval=_LOG_SECONDS, delay=interval * 2, leave=False)


def print_problems(report: IngestReport) -> None:
    for warning in report.warnings[:_WARNINGS_SHOWN]:
        print(f"warning: {one_line(str(warning))}", file=sys.stderr)
    if report.warned > _WARNINGS_SHOWN:
        print(f"warning: and {report.warned - _WARNINGS_SHOWN:,} more (--json lists them)", file=sys.stderr)
    for failure in report.failures:
        print(f"failed: {one_line(str(failure))}", file=sys.stderr)


Work = Callable[[OnStored], IngestReport]


def _attempt(work: Work) -> tuple[IngestReport, IngestError | None]:
    with progress_bar() as bar:

        def advance(ids: list[str]) -> None:
            bar.update(len(ids))

        try:
            return work(advance), None
        except IngestError as error:
            return error.report, error


def _print_report(report: IngestReport, stopped: IngestError | None, as_json: bool, done: str = "") -> None:
    if as_json:
        print_json({**asdict(report), "failed": report.failed, "error": stopped and str(stopped)})
        return
    print_problems(report)
    records, rate = counted(report.stored, "record"), report.stored / max(report.seconds, 1e-6)
    outcome = f"{done} {records}" if done else f"Stored {records} with {counted(report.formulas, 'formula')}"
    print(f"{outcome} in {report.seconds:.1f} s ({rate:,.0f} a second); {report.failed:,} failed.")


def run_and_report(work: Work, as_json: bool, done: str = "") -> int:
    """Runs an ingest with a progress bar, prints its report even if it stops early, and gives the exit status.

    `done` says what became of the records, if they were not stored.
    """
    report, stopped = _attempt(work)
    _print_report(report, stopped, as_json, done)
    if stopped:
        raise stopped
    return 1 if report.failures else 0


def keep_running(work: Work, as_json: bool) -> NoReturn:
    """Runs it in rounds, and reports those that did something. After the first, no fault of the index ends it."""
    run_and_report(work, as_json)
    trouble = ""
    while True:
        sys.stdout.flush()
        time.sleep(_ROUND_SECONDS)
        try:
            report, stopped = _attempt(work)
            if report.stored or report.failures:
                _print_report(report, stopped, as_json)
            if stopped:
                raise stopped
            trouble = ""
        except (BackendError, IndexNotFoundError, IngestError) as error:
            if trouble != (trouble := one_line(without_passwords(str(error)))):
                print(f"warning: {trouble}; trying again", file=sys.stderr)
