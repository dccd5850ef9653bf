"""What an ingest did, whether it ended or stopped."""

from collections.abc import Callable
from dataclasses import dataclass, field

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.records import Problem

MAX_WARNINGS = 1_000

OnStored = Callable[[list[str]], None]


@dataclass
class IngestReport:
    """`stored` counts records; `failures` has every other one. `warnings` holds the first 1,000 of `warned`."""

    stored: int = 0
    formulas: int = 0
    failures: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    warned: int = 0
    seconds: float = 0.0

    @property
    def failed(self) -> int:
        return len(self.failures)

    def warn(self, problem: Problem) -> None:
        self.warned += 1
        if len(self.warnings) < MAX_WARNINGS:
            self.warnings.append(problem)


class IngestError(MathBridgeError):
    """An ingest stopped early. `report` has what was done until then, and `__cause__` the reason."""

    def __init__(self, message: str, report: IngestReport) -> None:
        super().__init__(message)
        self.report = report
