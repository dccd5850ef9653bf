"""Showing the progress and the outcome of an ingest."""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from tqdm import tqdm

from mathbridge.cli.terminal import one_line
from mathbridge.ingest import IngestError, IngestReport

_WARNINGS_SHOWN = 20
# Where standard error is a log, a line now and then is enough.
_LOG_SECONDS = 15.0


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


def run_and_report(work: Callable[[Callable[[list[str]], None]], IngestReport], as_json: bool) -> int:
    """Runs an ingest with a progress bar, prints its report even if it stops early, and gives the exit status."""
    stopped = None
    with progress_bar() as bar:

        def advance(ids: list[str]) -> None:
            bar.update(len(ids))

        try:
            report = work(advance)
        except IngestError as error:
            report, stopped = error.report, error
    if as_json:
        print_json({**asdict(report), "failed": report.failed, "error": stopped and str(stopped)})
    else:
        print_problems(report)
        rate = f"{report.stored / max(report.seconds, 1e-6):,.0f} a second"
        stored = f"{counted(report.stored, 'record')} with {counted(report.formulas, 'formula')}"
        print(f"Stored {stored} in {report.seconds:.1f} s ({rate}); {report.failed:,} failed.")
    if stopped:
        raise stopped
    return 1 if report.failures else 0
