"""One pass over some inputs: handing each file to the reader of its format."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.analyzers.markup import FORMATS, MAX_DOCUMENT
from mathbridge.files.documents import Content, Document, Documents, HoldsMacrosError, read_notebook, refuse_entity_bomb
from mathbridge.files.extra import MissingExtraError
from mathbridge.files.fields import Fields, Options
from mathbridge.files.formats import detect, file_format, format_by_suffix, is_from_arxiv, kind_by_name
from mathbridge.files.inputs import Input, printable, walk
from mathbridge.files.json_files import read_json, read_json_lines
from mathbridge.files.projects import Makeup, Projects, parts_of_others
from mathbridge.files.settings import FolderMacros, may_hold_macros
from mathbridge.files.shelf import Shelf
from mathbridge.files.source import READ_ERRORS, NotADocumentError, NotTextError, Source, codec_name, explain
from mathbridge.files.strays import is_picture, summed_up, unless_stray
from mathbridge.files.tables import read_table
from mathbridge.mappings.places import Run, pack_places
from mathbridge.records import Placed, Problem

if TYPE_CHECKING:
    from mathbridge.files.archives import Allowance

Result = Document | Placed | Problem

_LICENCE = re.compile(r"(?:.*[-_.])?(?:COPYING|LICEN[CS]E)(?:-[\w.]+)?\.(?:txt|md|rst)")
_OFFICE = ("docx", "odt", "epub")
# Zip files whose members are no documents.
_ZIPPED = (".xlsx", ".pptx", ".ods", ".odp", ".pages")
_RECORD_READERS = {"jsonl": read_json_lines, "json": read_json, "csv": read_table, "tsv": read_table}


def options_of(
    format: str | None, id_field: str | None, text_field: str | None, title_field: str | None, encoding: str | None
) -> Options:
    """Raises MathBridgeError for an unknown format or encoding."""
    format = file_format(format) if format else None
    chosen = {field: name for field, name in (("id", id_field), ("text", text_field), ("title", title_field)) if name}
    return Options(chosen, format if format in FORMATS else None, codec_name(encoding) if encoding else None, format)


class Reading:
    """`allowance` is given if the inputs are the members of an archive."""

    def __init__(
        self,
        items: Sequence[Input],
        options: Options,
        note: Callable[[Problem], None],
        allowance: "Allowance | None" = None,
    ) -> None:
        self.shelf = Shelf(options.encoding, may_hold_macros)
        self.projects = Projects(items, self.shelf)
        self.fruitful: set[Path | None] = set()
        """The roots under which something gave a record or a failure."""
        self.need_extra: list[Problem] = []
        """The files in folders that were passed over because the extra is not installed."""
        self._allowance = allowance
        self._told_of_pdf = False
        self._paths = {item.path for item in items}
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
        if item.named:
            return True
        return bool(self._options.format or format_by_suffix(item) or kind_by_name(item)) and not is_picture(item)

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
        if self.need_extra and self._allowance is None:
            first, others = self.need_extra[0], len(self.need_extra) - 1
            self._note(Problem(first.place, f"skipped{f', like {others:,} more' if others else ''}: {first.reason}"))

    def barren(self) -> Iterator[Problem]:
        """A failure for each folder in which nothing could be read."""
        firsts = {item.root: item for item in reversed(self._items) if not item.named}
        for root, item in firsts.items():
            if root is not None and root not in self.fruitful:
                reason = "nothing in this folder could be read"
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
            if item.key and item.path and (packed := self._packed(item, item.path)):
                yield from packed
                return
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
        except MissingExtraError as error:
            if item.named:
                yield Problem(name, str(error))
            else:
                self.need_extra.append(Problem(name, str(error)))
        except NotADocumentError as error:
            # A PDF named `.tex` is a document gone wrong, wherever it was found.
            if item.named or (isinstance(error, NotTextError) and format_by_suffix(item)):
                yield Problem(name, str(error))
            else:
                self._note(Problem(name, f"skipped: {error}"))
        except (MathBridgeError, *READ_ERRORS) as error:
            line = source.line + 1 if source and source.line else None
            yield Problem(f"{name}:{line}" if line else name, explain(error))

    def _packed(self, item: Input, path: Path) -> Iterable[Result] | None:
        """What a file gives that is not read as a stream of text. Their readers are imported on first use."""
        kind = kind_by_name(item)
        if kind in (*_OFFICE, "pdf") and not item.named and (path.name.startswith("~$") or not path.stat().st_size):
            raise NotADocumentError("it is empty, or an editor's lock on another file")
        if kind in _OFFICE:
            from mathbridge.files.converted import read_office

            return [self._documents.with_folder_macros(item, read_office(item, kind))]
        if kind == "pdf":
            return [self._pdf(item, path)]
        if kind == "archive" or (item.named and format_by_suffix(item) is None and path.suffix not in _ZIPPED):
            from mathbridge.files.archives import is_archive

            if is_archive(path):
                return self._members(item, path)
            if kind == "archive" and not is_from_arxiv(item):
                raise MathBridgeError("it is damaged, or not an archive")
        return None

    def _pdf(self, item: Input, path: Path) -> Document:
        from mathbridge.files.pdf import WORDS_ONLY, read_pdf

        for suffix in () if item.named else (".tex", ".typ", ".qmd", ".Rmd"):
            if (
                path.with_suffix(suffix).name in self.shelf.names(path.parent, suffix)
                and path.with_suffix(suffix) in self._paths
            ):
                raise NotADocumentError(f"its source, {printable(path.stem)}{suffix}, is read instead")
        document = self._documents.with_folder_macros(item, read_pdf(item))
        if not self._told_of_pdf:
            self._told_of_pdf = True
            self._note(Problem(printable(item.name), WORDS_ONLY))
        return document

    def _members(self, item: Input, path: Path) -> Iterator[Result]:
        from mathbridge.files.archives import MAX_NESTING, Allowance, Unpacker

        def left_out(member: str, reason: str) -> None:
            self._note(Problem(printable(f"{item.name}/{member}"), f"skipped: {reason}"))

        if item.depth >= MAX_NESTING:
            raise LimitError(f"it is past the limit of {MAX_NESTING} archives within one another; unpack it first")
        allowance = self._allowance or Allowance(path.stat().st_size)
        with TemporaryDirectory(prefix="mathbridge-") as scratch:
            # A Stack Exchange dump is known by the name of its folder.
            root = Path(scratch).resolve() / (item.plain_name.stem.strip(".") or "archive")
            root.mkdir()
            Unpacker(root, allowance, left_out).unpack(path)
            members = [
                Input(os.path.join(item.name, os.path.relpath(each.name, root)), each.path, root, False, item)
                for each in walk(str(root), root, [], [])
            ]
            inner = Reading(members, self._options, self._note, allowance)
            yield from inner.everything()
            self.need_extra += inner.need_extra
        if not inner.fruitful and not inner.need_extra:
            raise NotADocumentError("nothing in this archive could be read")

    def _results(self, source: Source, item: Input) -> Iterator[Result]:
        options = self._options
        if not options.format and (kind := kind_by_name(item)) in ("org", "asciidoc", "typst"):
            yield self._documents.with_folder_macros(item, self._converted(source.read(MAX_DOCUMENT), item, kind))
            return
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

    def _converted(self, text: str, item: Input, kind: str) -> Content:
        from mathbridge.files.converted import read_asciidoc, read_org
        from mathbridge.files.typst import read_typst

        if kind == "typst":
            return read_typst(item, text, self.shelf, self._note)
        return (read_org if kind == "org" else read_asciidoc)(item, text)


def _with_places(rows: Iterator[Placed | Problem], item: Input) -> Iterator[Placed | Problem]:
    top, name = item.top, printable(item.name)
    for row in rows:
        if isinstance(row, Placed) and item.key:
            line = row.place[len(name) + 1 :]
            row = Placed(
                row.record, row.place, pack_places(top, Run(0, item.file, int(line) if line.isdecimal() else 0))
            )
        yield row
