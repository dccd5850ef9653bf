"""The time that a search may take. It is a context variable, so the loops that can run long need only ask."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Past the deadline nothing new is looked for, and what was found may be scored and fetched for this many seconds.
GRACE = 1.0
# Clocks and clusters take no infinity.
_LONGEST = 1e6


class Deadline:
    """`struck` says that some work was left undone because of it. Another thread may `cancel` it."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.struck = False
        self.cancelled = False
        self._end = time.monotonic() + min(seconds, _LONGEST)

    @property
    def left(self) -> float:
        """Seconds, which are negative once it has passed."""
        return self._end - time.monotonic()

    def cancel(self) -> None:
        self.cancelled = True
        self._end = min(self._end, time.monotonic())

    def check(self, grace: float) -> bool:
        late = self.left <= -grace
        self.struck |= late
        return late

    def warnings(self) -> list[str]:
        if not self.struck:
            return []
        when = "early" if self.cancelled else f"at its time limit of {self.seconds:g} s"
        return [f"the search was stopped {when}, so matches may be missing or out of order"]


_current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def current_deadline() -> Deadline | None:
    return _current.get()


def out_of_time(grace: float = 0.0) -> bool:
    """Ask only where there is work left to skip: a true answer marks the result as partial."""
    deadline = _current.get()
    return deadline is not None and deadline.check(grace)


def time_is_short() -> bool:
    """For reading documents, which is of no use unless a part of the time is left to score them."""
    deadline = _current.get()
    return deadline is not None and deadline.check(-deadline.seconds / 4)


def time_warnings() -> list[str]:
    """What to tell the user, if work was skipped."""
    deadline = _current.get()
    return deadline.warnings() if deadline else []


@contextmanager
def within(deadline: Deadline | None) -> Iterator[None]:
    """With None, the deadline that is in force stays."""
    token = _current.set(deadline or _current.get())
    try:
        yield
    finally:
        _current.reset(token)
