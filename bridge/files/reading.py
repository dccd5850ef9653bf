"""One pass over some inputs: handing each file to the reader of its format."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import FORMATS
from mathbridge.files.documents import Document, Documents, HoldsMacrosError, read_notebook, refuse_entity_bomb
from mathbridge.files.fields import Fields, Options
from mathbridge.files.formats import detect, file_format, format_by_suffix
from mathbridge.files.inputs import Input, printable
from mathbridge.files.json_files import read_json, read_json_lines
from mathbridge.files.projects import Makeup, Projects, parts_of_others
from mathbridge.files.settings import FolderMacros
from mathbridge.files.shelf import Shelf
from mathbridge.files.source import READ_ERRORS, NotADocumentError, NotTextError, Source, codec_name, explain
from mathbridge.files.strays import summed_up, unless_stray
from mathbridge.files.tables import read_table
from mathbridge.mappings.places import Run, pack_places
from mathbridge.records import Placed, Problem

Result = Document | Placed | Problem

_LICENCE = re.compile(r"(?:.*[-_.])?(?:COPYING|LICEN[CS]E)(?:-[\w.]+)?\.(?:txt|md|rst)")
_RECORD_READERS = {"jsonl": read_json_lines, "json": read_json, "csv": read_table, "tsv": read_table}


def options_of(
    format: str | None, id_field: str | None, text_field: str | None, title_field: str | None, encoding: str | None
) -> Options:
    """Raises MathBridgeError for an unknown format or encoding."""
    format = file_format(format) if format else None
    chosen = {field: name for field, name in (("id", id_field), ("text", text_field), ("title", title_field)) if name}
    return Options(chosen, format if format in FORMATS else None, codec_name(encoding) if encoding else None, format)


class Reading:
    def __init__(self, items: Sequence[Input], options: Options, note: Callable[[Problem], None]) -> None:
        self.shelf = Shelf(options.encoding)
        self.projects = Projects(items, self.shelf)
        self.fruitful: set[Path | None] = set()
        """The roots under which something gave a record or a failure."""
        self._items = items
        self._options = options
        self._note = note
        self._settings = FolderMacros(self.shelf)
        self._documents = Documents(options, self.projects, self._settings)

    def everything(self) -> Iterator[Result]:
        for item in self.sources({}):
            yield from self.read(item)
        self.sum_up()

    def _is_known(self, item: Input) -> bool:
        return item.named or bool(self._options.format or format_by_suffix(item))

    def sources(self, makeups: Mapping[Path, Makeup]) -> list[Input]:
        """The inputs of a known format that are no part of another. Those in `makeups` need not be looked into."""
        known = [item for item in self._items if self._is_known(item)]
        latex = [item for item in known if (self._options.format or format_by_suffix(item)) == "tex" and item.key]
        covered = set[Path]().union(*(makeup.parts for makeup in makeups.values()))
        found = dict(makeups)
        for item in latex if len(latex) > 1 else ():
            if item.path and item.path not in found and item.path not in covered:
                found[item.path] = self.projects.makeup(item) or Makeup(frozenset(), False)
        parts = parts_of_others(found)
        self.fruitful |= {item.root for item in known if item.path in parts}
        return [item for item in known if item.path not in parts]

    def sum_up(self) -> None:
        """Tell of the files that were passed over for their names."""
        unknown = [item for item in self._items if not self._is_known(item) and item.path not in self._settings.sources]
        for problem in summed_up(unknown):
            self._note(problem)

    def barren(self) -> Iterator[Problem]:
        """A failure for each folder in which nothing could be read."""
        firsts = {item.root: item for item in reversed(self._items) if not item.named}
        for root, item in firsts.items():
            if root is not None and root not in self.fruitful:
                reason = "nothing in this folder could be read; docs/files.md lists the formats"
                yield Problem(printable(item.beside(root).name), reason)

    def read(self, item: Input) -> Iterator[Result]:
        for result in self._guarded(item):
            self.fruitful.add(item.root)
            yield result

    def _guarded(self, item: Input) -> Iterator[Result]:
        name = printable(item.name)
        source = None
        try:
            if not item.named and _LICENCE.fullmatch(item.plain_name.name):
                raise NotADocumentError("it is a licence; to read it, name it")
            with item.path.open("rb") if item.path else nullcontext(sys.stdin.buffer) as stream:
                source = Source(stream, name, self._options.encoding, self._note)
                if not source.head:
                    source.note("skipped: it is empty")
                    return
                result = None
                for result in self._results(source, item):
                    yield result
                if result is None:
                    source.note("it holds no records")
        except HoldsMacrosError:
            return
        except NotADocumentError as error:
            # A PDF named `.tex` is a document gone wrong, wherever it was found.
            if item.named or (isinstance(error, NotTextError) and format_by_suffix(item)):
                yield Problem(name, str(error))
            else:
                self._note(Problem(name, f"skipped: {error}"))
        except (MathBridgeError, *READ_ERRORS) as error:
            line = source.line + 1 if source and source.line else None
            yield Problem(f"{name}:{line}" if line else name, explain(error))

    def _results(self, source: Source, item: Input) -> Iterator[Result]:
        options = self._options
        fields = Fields(source, item.key, options)
        format = detect(item, source.head, options.format, fields)
        if format in _RECORD_READERS:
            rows = _RECORD_READERS[format](source, fields)
            is_asked_for = item.named or options.chosen or options.format in _RECORD_READERS
            yield from _with_places(rows if is_asked_for else unless_stray(rows, source, format), item)
        elif format == "notebook":
            cells = read_notebook(source, item)
            yield cells if isinstance(cells, Problem) else self._documents.with_folder_macros(item, cells)
        elif format in FORMATS:
            yield self._documents.read(source, item, format)
        else:
            from mathbridge.files.dumps import read_posts, read_wiki  # only dumps need lxml and sqlite3

            refuse_entity_bomb(source.head)
            yield from _with_places((read_wiki if format == "mediawiki" else read_posts)(source, item), item)


def _with_places(rows: Iterator[Placed | Problem], item: Input) -> Iterator[Placed | Problem]:
    top, name = item.top, printable(item.name)
    for row in rows:
        if isinstance(row, Placed) and item.key:
            line = row.place[len(name) + 1 :]
            row = Placed(
                row.record, row.place, pack_places(top, Run(0, item.file, int(line) if line.isdecimal() else 0))
            )
        yield row
