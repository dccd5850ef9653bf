"""CSV and TSV, as programs and spreadsheets write them."""

import csv
from collections import deque
from collections.abc import Iterator
from typing import Any

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.files.fields import RECORD_FIELDS, Fields, field_list, folded
from mathbridge.files.json_files import load_json
from mathbridge.files.source import MAX_RECORD, Source
from mathbridge.records import Placed, Problem

_DELIMITERS = ",\t;|"
_LINES_ABOVE_HEADER = 50
_LIST_COLUMNS = ("formulas", "tags")


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])


def find_header(head: str, fields: Fields) -> tuple[int, str, list[str]] | None:
    """The line number, delimiter and names of the row that names most of a record's fields."""
    wanted = {fields.name_of(field) for field in RECORD_FIELDS}
    best, header = (0, 0), None
    for number, line in enumerate(head.split("\n")[:_LINES_ABOVE_HEADER], 1):
        for delimiter in _DELIMITERS:
            names = _cells(line, delimiter)
            score = (len(wanted.intersection(map(folded, names))), sum(1 for name in names if name.strip()))
            better = score[0] > best[0] or (
                score > best and header is not None and (header[0] == number or best[1] == 1)
            )
            if better and fields.has_content(names):
                best, header = score, (number, delimiter, names)
    return header


class _Lines:
    """Lines for the CSV parser, which can be given again after a stray quote has swallowed them."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._lines = source.lines()
        self._again: deque[tuple[int, str]] = deque()
        self._repeats_left = 0
        self._size = 0
        self.row: list[tuple[int, str]] = []
        self.unreadable: list[Problem] = []

    def __iter__(self) -> "_Lines":
        return self

    def __next__(self) -> str:
        if self._again:
            numbered = self._again.popleft()
        else:
            line = next(self._lines)
            if isinstance(line, Problem):
                self.unreadable.append(line)
                line = "\n"
            numbered = (self._source.line, line)
            self._repeats_left += 3
        self._size = len(numbered[1]) + (self._size if self.row else 0)
        self.row.append(numbered)
        if self._size > MAX_RECORD:
            raise csv.Error(f"the row is longer than the limit of {MAX_RECORD:,} characters")
        return numbered[1]

    def repeat_after_first(self) -> bool:
        """Give the row's later lines again, unless so many were repeated that time would grow quadratically."""
        if len(self.row) - 1 > self._repeats_left:
            return False
        self._repeats_left -= len(self.row) - 1
        self._again.extendleft(reversed(self.row[1:]))
        return True


def _rows(source: Source, header_line: int, delimiter: str) -> Iterator[tuple[int, list[str] | str]]:
    """The line and the cells of each row below the header, or the line and what is wrong."""
    csv.field_size_limit(max(MAX_RECORD, csv.field_size_limit()))
    lines = _Lines(source)
    for _ in range(header_line):
        next(lines, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        lines.row, lines.unreadable = [], []
        row: list[str] | str
        try:
            row = next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            first, last = lines.row[0][1], lines.row[-1][0]
            if not lines.repeat_after_first():
                row = f"a quote is out of place ({error}); the lines up to {last} were not read"
            elif delimiter == "\t":
                # Most programs write TSV without quoting, so a quote is then part of the text.
                row = first.rstrip("\n").split("\t")
            else:
                row = f'a quote is out of place ({error}); within a quoted cell, write " twice'
        for problem in lines.unreadable[:1]:
            row = problem.reason
        yield lines.row[0][0], row


def read_table(source: Source, fields: Fields) -> Iterator[Placed | Problem]:
    if not source.head.strip():
        return
    header = find_header(source.head, fields)
    if header is None:
        lines = [line for line in source.head.split("\n")[:_LINES_ABOVE_HEADER] if line.strip()][:5]
        rows = [[cell for cell in _cells(line, mark) if cell.strip()] for line in lines for mark in _DELIMITERS]
        raise MathBridgeError(
            f"no column is named {fields.chosen.get('text', 'text')!r}, 'title' or 'formulas': the columns are "
            f"{field_list(max(rows, key=len, default=[]))}; name the one with the text with --text-field"
        )
    header_line, delimiter, cells = header
    names = _column_names(cells)
    for field, name in fields.chosen.items():
        if folded(name) not in map(folded, names):
            raise MathBridgeError(f"--{field}-field {name!r} is not a column: the columns are {field_list(names)}")
    text_column = next((index for index, name in enumerate(names) if folded(name) == fields.name_of("text")), 0)
    for line, row in _rows(source, header_line, delimiter):
        if isinstance(row, str):
            yield fields.failure(line, row)
        elif row == cells or not any(cell.strip().strip("\x1a") for cell in row):
            continue
        elif len(row) <= text_column or any(cell.strip() for cell in row[len(names) :]):
            advice = f"; put quotes around a cell that holds {delimiter!r}" if len(row) > len(names) else ""
            yield fields.failure(line, f"the header has {len(names)} cells and this row has {len(row)}{advice}")
        else:
            values = {name: _value(name, cell.strip()) for name, cell in zip(names, row, strict=False) if cell.strip()}
            if folded(names[text_column]) == fields.name_of("text") and fields.has_content(values):
                values.setdefault(names[text_column], "")
            yield fields.record(values, line)


def _column_names(cells: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for number, cell in enumerate(cells, 1):
        name = cell.strip() or "column"
        name = folded(name) if name not in names and cell.strip() else f"{folded(name)}_{number}"
        names[name if name not in names else f"{name}_{number}"] = None
    return list(names)


def _value(name: str, cell: str) -> Any:
    if name in _LIST_COLUMNS and cell.startswith('["'):
        try:
            return load_json(cell)
        except ValueError:
            pass
    return [cell] if name == "formulas" else cell
