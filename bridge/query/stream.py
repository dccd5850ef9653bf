"""The candidates of one source, drawn and checked as far as they are needed."""

from collections.abc import Generator

import numpy as np

from mathbridge.query.older import Rereading
from mathbridge.query.plan import Plan
from mathbridge.query.reader import Candidates, Reader
from mathbridge.query.sources import Source
from mathbridge.rerank.batch import Documents
from mathbridge.rerank.deadline import GRACE, out_of_time

# Candidates are checked this many at a time, so that little is checked past the last one needed.
_CHECKED_AT_ONCE = 100
_MOST_AT_ONCE = 1_000


class Stream:
    """The documents of one source that meet its condition, in first-stage order."""

    def __init__(self, source: Source, plan: Plan, reader: Reader, max_checked: int) -> None:
        self._source, self._plan, self._reader = source, plan, reader
        self._unchecked = self._limit = source.depth or max_checked
        self._rereading = Rereading(plan, reader) if reader.layout.is_older else None
        self._pages: Generator[Candidates, None, None] | None = None
        self._page = Candidates([], [], False)
        self.ids: list[str] = []
        self.data: list[bytes] = []

    @property
    def exhausted(self) -> bool:
        return self._page.last and not self._page.ids

    def fill(self, count: int, expected: int = 0) -> None:
        """`expected` is how many will be needed in the end, if that is more."""
        condition = self._source.condition
        if self._pages is None:
            expected = max(count, expected) * (1 if condition is None else 2)
            self._pages = self._reader.candidates(self._source.retrieval, expected)
        while len(self.ids) < count and not self.exhausted:
            # A list that needs no checking is cheap to begin, even if another list has used up the time.
            if out_of_time(GRACE if condition is None and not self.ids else 0):
                self._page = Candidates([], [], True)
                break
            if not self._page.ids:
                self._page = next(self._pages, Candidates([], [], True))
                continue
            ids, data, last = self._page
            if condition is None:
                self.ids += ids
                self.data += data
                self._page = Candidates([], [], last)
            elif not self._unchecked:
                if not self._source.depth:
                    self._reader.gaps.append(
                        f"the search stopped after checking {self._limit:,} documents, so matches may be missing: "
                        "narrow the query, or raise max_checked"
                    )
                self._page = Candidates([], [], True)
            else:
                step = min(max(_CHECKED_AT_ONCE, (self._limit - self._unchecked) // 4), _MOST_AT_ONCE, self._unchecked)
                self._page = Candidates(ids[step:], data[step:], last)
                ids, data = ids[:step], data[:step]
                self._unchecked -= len(ids)
                data = self._rereading.data(ids, data) if self._rereading else data
                passed = self._plan.conditions.check(
                    condition, ids, Documents(data), np.ones(len(ids), bool), sure=True
                )
                for position in passed.nonzero()[0].tolist():
                    self.ids.append(ids[position])
                    self.data.append(data[position])

    def close(self) -> None:
        if self._pages is not None:
            self._pages.close()
