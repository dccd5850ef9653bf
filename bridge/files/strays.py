"""What a folder holds besides documents: pictures, code, settings and data. It is told of briefly."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.files.inputs import Input, printable
from mathbridge.files.source import NotADocumentError, Source
from mathbridge.records import Placed, Problem

_PICTURE = re.compile(r"\.(?:png|jpe?g|gif|svgz?|eps|ps|bmp|tiff?|webp|ico|avif|heic)", re.I)
# These are read for their macros by the documents that load them.
_PACKAGES = (".sty", ".cls")
_LISTED = 5
_SEARCH_INDEX = re.compile(r"(?:^|[/\\])search[-_]?(?:index|data)?\.json\Z")
_LINK_FIELD = re.compile(r'"(?:href|location|objectID|doc_urls)"\s*+:')
_TEXT_FIELD = re.compile(r'"(?:text|formulas)"\s*+:', re.I)
_NO_TEXT = "it is data with no field 'text', 'title' or 'formulas'; to read it, name it and give --text-field"
_FIGURE_FOLDER = re.compile(r"fig(?:ure)?s?|im(?:g|age)s?|graphics|plots?|pic(?:ture)?s?|diagrams?|logos?", re.I)
_MAX_PROBED = 1_000


def is_picture(item: Input) -> bool:
    suffix = item.plain_name.suffix
    if suffix.lower() == ".pdf":
        return any(_FIGURE_FOLDER.fullmatch(folder.name) for folder in item.folders()[:-1])
    return _PICTURE.fullmatch(suffix) is not None


def summed_up(unknown: Sequence[Input]) -> Iterator[Problem]:
    """Notes on files of no known format: one for all pictures, and one for all others unless they are few."""
    pictures = list(filter(is_picture, unknown))
    others = [item for item in unknown if not is_picture(item) and item.plain_name.suffix not in _PACKAGES]
    if pictures:
        yield Problem(_common_place(pictures), f"skipped: {len(pictures):,} picture{'s' * (len(pictures) > 1)}")
    if len(others) > _LISTED:
        counts = Counter(item.plain_name.suffix or "with no suffix" for item in others)
        kinds = ", ".join(f"{count:,} {suffix}" for suffix, count in counts.most_common(20)) + ", …" * (
            len(counts) > 20
        )
        reason = f"skipped: {len(others):,} files of no known format ({kinds}); to read one, name it"
        yield Problem(_common_place(others), reason)
        return
    for item in others:
        reason = "skipped: its name is not that of a known format; to read it, name it or give --format"
        yield Problem(printable(item.name), reason)


def _common_place(items: Sequence[Input]) -> str:
    try:
        return printable(os.path.commonpath([item.name for item in items])) or "."
    except ValueError:  # some paths are absolute, and some are not
        return printable(items[0].name)


def unless_stray(rows: Iterator[Placed | Problem], source: Source, format: str) -> Iterator[Placed | Problem]:
    """The rows of a file met in a folder. Raises NotADocumentError if it holds some other kind of data."""
    if _SEARCH_INDEX.search(source.name) and _LINK_FIELD.search(source.head):
        raise NotADocumentError("it is a site's search index; to read it, name it")
    if format == "jsonl" and _TEXT_FIELD.search(source.head):
        yield from rows
        return
    failures: list[Problem] = []
    for row in _refusing_tables(rows):
        if isinstance(row, Placed):
            yield from failures
            yield row
            yield from rows
            return
        failures.append(row)
        if len(failures) >= _MAX_PROBED:
            break
    if any(map(_lacks_text, failures)) or (failures and format == "json" and not _TEXT_FIELD.search(source.head)):
        raise NotADocumentError(_NO_TEXT)
    yield from failures
    yield from rows


def _refusing_tables(rows: Iterator[Placed | Problem]) -> Iterator[Placed | Problem]:
    try:
        while row := next(rows, None):
            yield row
    except MathBridgeError as error:
        raise NotADocumentError(_NO_TEXT) if "--text-field" in str(error) else error from None


def _lacks_text(failure: Problem) -> bool:
    return "--text-field" in failure.reason or failure.reason.startswith("a record is a JSON object")
