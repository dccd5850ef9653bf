"""Reading records from files, folders, patterns and standard input."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import FORMATS, MAX_DOCUMENT
from mathbridge.files.documents import read_document, read_notebook, refuse_entity_bomb
from mathbridge.files.fields import Fields, Options
from mathbridge.files.formats import detect, file_format, format_by_suffix
from mathbridge.files.includes import included_files
from mathbridge.files.inputs import Input, find_inputs, printable
from mathbridge.files.json_files import read_json, read_json_lines
from mathbridge.files.source import (
    READ_ERRORS,
    EncodingError,
    NotADocumentError,
    NotTextError,
    Source,
    codec_name,
    explain,
)
from mathbridge.files.tables import read_table
from mathbridge.records import Placed, Problem

_LICENCE = re.compile(r"(?:.*[-_.])?(?:COPYING|LICEN[CS]E)(?:-[\w.]+)?\.(?:txt|md|rst)")
_RECORD_READERS = {"jsonl": read_json_lines, "json": read_json, "csv": read_table, "tsv": read_table}


def read_paths(
    paths: Sequence[str],
    *,
    format: str | None = None,
    id_field: str | None = None,
    text_field: str | None = None,
    title_field: str | None = None,
    encoding: str | None = None,
    on_note: Callable[[Problem], None] | None = None,
) -> Iterator[Placed | Problem]:
    """Stream the records of files, folders, glob patterns and `-` (standard input).

    A record or file that fails is yielded as a Problem, and the others go on. `on_note` is told what is no failure,
    such as a skipped file or a guessed encoding. A path that leads nowhere, an unknown format and an unknown encoding
    raise MathBridgeError at the call.
    """
    format = file_format(format) if format else None
    chosen = {field: name for field, name in (("id", id_field), ("text", text_field), ("title", title_field)) if name}
    options = Options(chosen, format if format in FORMATS else None, codec_name(encoding) if encoding else None)
    items, failures, passed = find_inputs([paths] if isinstance(paths, str) else paths)
    note = on_note or (lambda _: None)

    def records() -> Iterator[Placed | Problem]:
        yield from failures
        for problem in passed:
            note(problem)
        latex = [item for item in items if (format or format_by_suffix(item)) == "tex"]
        included = included_files(latex, options.encoding)
        for item in items:
            if item.path not in included:
                yield from _read(item, format, options, note)

    return records()


def _read(
    item: Input, format: str | None, options: Options, note: Callable[[Problem], None]
) -> Iterator[Placed | Problem]:
    name = printable(item.name)
    source = None
    try:
        if not item.named and not format and format_by_suffix(item) is None:
            raise NotADocumentError("its name is not that of a known format; to read it, name it or give --format")
        if not item.named and _LICENCE.fullmatch(item.plain_name.name):
            raise NotADocumentError("it is a licence; to read it, name it")
        with item.path.open("rb") if item.path else nullcontext(sys.stdin.buffer) as stream:
            source = Source(stream, name, options.encoding, note)
            if not source.head:
                source.note("skipped: it is empty")
                return
            result = None
            for result in _records(source, item, format, options):
                yield result
            if result is None:
                source.note("it holds no records")
    except NotADocumentError as error:
        # A PDF named `.tex` is a document gone wrong, wherever it was found.
        if item.named or (isinstance(error, NotTextError) and format_by_suffix(item)):
            yield Problem(name, str(error))
        else:
            note(Problem(name, f"skipped: {error}"))
    except (MathBridgeError, *READ_ERRORS) as error:
        line = source.line + 1 if source and source.line else None
        yield Problem(f"{name}:{line}" if line else name, explain(error))


def _records(source: Source, item: Input, chosen: str | None, options: Options) -> Iterator[Placed | Problem]:
    fields = Fields(source, item.key, options)
    format = detect(item, source.head, chosen, fields)
    if format in _RECORD_READERS:
        yield from _RECORD_READERS[format](source, fields)
    elif format == "notebook":
        yield read_notebook(source, item)
    elif format in FORMATS:
        yield read_document(source, item, format, options)
    else:
        from mathbridge.files.dumps import read_posts, read_wiki  # only dumps need lxml and sqlite3

        refuse_entity_bomb(source.head)
        yield from (read_wiki if format == "mediawiki" else read_posts)(source, item)


def read_text(path: str) -> str:
    """The text of a small file, decoded as `read_paths` would. Raises MathBridgeError if it cannot be read."""
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as stream:
            return Source(stream, str(path), None, lambda _: None).read(MAX_DOCUMENT)
    except (MathBridgeError, *READ_ERRORS) as error:
        # The usual advice is `--encoding`, which is for documents alone.
        undecodable = isinstance(error, EncodingError | UnicodeError)
        reason = f"{explain(error).partition(';')[0]}; save it as UTF-8" if undecodable else explain(error)
        raise MathBridgeError(f"{printable(str(path))}: {reason}") from error
