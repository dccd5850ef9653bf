"""Reading records from files, folders, patterns and standard input."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import MAX_DOCUMENT
from mathbridge.files.documents import Document
from mathbridge.files.inputs import find_inputs, fingerprint, printable
from mathbridge.files.reading import Reading, options_of
from mathbridge.files.source import READ_ERRORS, EncodingError, Source, explain
from mathbridge.records import Placed, Problem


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
    options = options_of(format, id_field, text_field, title_field, encoding)
    items, failures, passed = find_inputs([paths] if isinstance(paths, str) else paths)
    note = on_note or (lambda _: None)

    def records() -> Iterator[Placed | Problem]:
        yield from failures
        for problem in passed:
            note(problem)
        reading = Reading(items, options, note)
        editions: dict[str, str] = {}
        for result in reading.everything():
            if not isinstance(result, Document):
                yield result
            elif (first := _first_edition(result, editions)) == result.item.name:
                yield result.whole()
            else:
                note(Problem(printable(result.item.name), f"skipped: it is another edition of {printable(first)}"))
        yield from reading.barren()

    return records()


def _first_edition(document: Document, editions: dict[str, str]) -> str:
    """The name of the first document that took the same body from the same files."""
    content, (start, end) = document.content, document.outline.body
    if not content.parts or document.outline.is_blank:
        return document.item.name
    ends = [*(run.offset for run in content.runs[1:]), len(content.text)]
    files = {
        run.file
        for run, last in zip(content.runs, ends, strict=True)
        if content.text[max(start, run.offset) : min(end, last)].strip()
    }
    body = " ".join(content.text[start:end].split())
    return editions.setdefault(fingerprint(f"{sorted(files)}{body}".encode(), 16), document.item.name)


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
