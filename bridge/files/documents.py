"""Files that are one document each: the markup formats, and notebooks."""

import os
import re
from dataclasses import dataclass, field, replace
from typing import Any

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.analyzers.markup import MAX_DOCUMENT
from mathbridge.analyzers.markup.front_matter import find_front_matter, front_matter_fields, front_matter_title
from mathbridge.analyzers.markup.outline import Outline, read_outline
from mathbridge.analyzers.markup.rst import MATH_ROLE
from mathbridge.analyzers.markup.typesetters import learn_from_settings
from mathbridge.analyzers.tex.macros import Macros, as_macros
from mathbridge.files.fields import Options, folded
from mathbridge.files.inputs import Input, fingerprint, printable
from mathbridge.files.json_files import json_reason, load_json
from mathbridge.files.projects import Projects
from mathbridge.files.settings import FolderMacros, is_named_for_macros
from mathbridge.files.source import MAX_RECORD, NotADocumentError, Source
from mathbridge.mappings.places import Run, Section, pack_places
from mathbridge.records import Placed, Problem, Record

MAX_ENTITY = 100_000
"""Characters that one XML entity may stand for."""

_ENTITY_DEFINITION = re.compile(r"""<!ENTITY\s++(?:%\s++)?([\w.:-]++)\s++(?:"([^"]*+)"|'([^']*+)')""")
_ENTITY_USE = re.compile(r"(?:[&%]|&#3[78];)([\w.:-]++);")
_FIRST_LINE = re.compile(r"\s*+([^\n]{1,120})\n[ \t]*+(?:[-=]++[ \t]*+)?\n")
_PREAMBLE_ONLY = re.compile(r"^[ \t]*+\\(?:usepackage|documentclass|ProvidesPackage)\b", re.M)
_BODY = re.compile(r"\\(?:begin\s*+\{(?!comment)|chapter|section)")
_DEFINITION_LINE = re.compile(r"^.*\\(?:new|renew|def|let).*$", re.M)
# Site generators use these names for their own purposes.
_NOT_FROM_FRONT_MATTER = ("id", "text", "format", "file")


class HoldsMacrosError(Exception):
    """The file only defines macros, for the documents around it."""


def refuse_entity_bomb(xml: str) -> None:
    """Entities are never expanded in turn, so a bomb does no harm; but it is no document either."""
    definitions = {name: double or single for name, double, single in _ENTITY_DEFINITION.findall(xml)}
    sizes: dict[str, int] = {}

    def size(name: str, depth: int) -> int:
        if name in definitions and name not in sizes:
            uses = _ENTITY_USE.findall(definitions[name])
            sizes[name] = MAX_ENTITY + 1  # met again before it is known, it refers to itself
            if depth < 40:
                sizes[name] = len(definitions[name]) + sum(size(used, depth + 1) for used in uses)
        return sizes.get(name, 0)

    for name in definitions:
        if size(name, 0) > MAX_ENTITY:
            raise LimitError(
                f"the XML entity &{name}; expands past the limit of {MAX_ENTITY:,} characters (an entity bomb)"
            )
    if sizes and sum(sizes.get(name, 0) for name in _ENTITY_USE.findall(xml)) > MAX_DOCUMENT:
        raise LimitError(f"its XML entities expand past the limit of {MAX_DOCUMENT:,} characters (an entity bomb)")


@dataclass(frozen=True, slots=True)
class Content:
    """What a file holds, as text in one of the markup formats."""

    text: str
    format: str
    runs: list[Run]
    fields: Record = field(default_factory=dict)
    macros: Macros = field(default_factory=Macros)
    """Those that come from outside the text."""
    parts: tuple[Input, ...] = ()
    """The other files that the text was taken from."""


@dataclass(frozen=True, slots=True)
class Document:
    item: Input
    content: Content
    outline: Outline
    title: str

    def whole(self) -> Placed:
        """The document as one record."""
        item, content, name = self.item, self.content, printable(self.item.name)
        record = {
            "id": item.key or f"stdin@{fingerprint(content.text.encode(), 10)}",
            "title": self.title,
            "text": content.text,
            "format": content.format,
            **({"file": name} if item.key else {}),
        }
        record |= {name: value for name, value in content.fields.items() if name != "title"}
        if content.macros and (preamble := content.macros.needed_by(f"{self.title} {content.text}")):
            record["preamble"] = preamble
        if not item.key:
            return Placed(record, name)
        sections = [Section(heading.start, heading.title, heading.anchor) for heading in self.outline.headings]
        first = content.runs[0]
        start = Run(0, item.file, min(first.line, 1), first.page)
        return Placed(record, name, pack_places(item.top, start, content.runs, sections))


class Documents:
    """Reads the documents of one pass, each with the macros that its folder has for it."""

    def __init__(self, options: Options, projects: Projects, settings: FolderMacros) -> None:
        self._options = options
        self._projects = projects
        self._settings = settings

    def read(self, source: Source, item: Input, format: str) -> Document:
        text = source.read(MAX_DOCUMENT)
        if format == "tex":
            return self._latex(source, item, text)
        fields: Record = {}
        if format == "markdown":
            fields = _front_matter(source, text, self._options)
        elif format in ("xml", "html"):
            refuse_entity_bomb(text)
            if format == "xml":
                _note_damage(source, text)
        elif format == "text" and (first := _FIRST_LINE.match(text)):
            fields["title"] = first[1].strip()
        runs = [Run(0, item.file, 1)]
        if format == "rst" and self._settings.has_math_role(item):
            text = MATH_ROLE + text
            runs.append(Run(len(MATH_ROLE), item.file, 1))
        return self.with_folder_macros(item, Content(text, format, runs, fields))

    def with_folder_macros(self, item: Input, content: Content) -> Document:
        text, fields = content.text, content.fields
        macros = self._settings.around(item, pretext=content.format == "xml")
        macros.overrule(content.macros)
        if content.format in ("markdown", "rst"):
            block = find_front_matter(text)
            self._settings.named_by(item, text, block["fields"] if block else "", macros)
            learn_from_settings(macros, fields)
        if isinstance(fields.get("preamble"), str):
            macros.learn(fields["preamble"])
        document = _document(item, replace(content, macros=macros))
        if item.path in self._settings.sources and not item.named and _only_defines(document):
            raise HoldsMacrosError
        return document

    def _latex(self, source: Source, item: Input, text: str) -> Document:
        assembled = self._projects.assemble(item, text, source.report)
        text = assembled.text
        is_fragment = not assembled.is_whole and not item.named
        if is_fragment and _PREAMBLE_ONLY.search(text) and not _BODY.search(_DEFINITION_LINE.sub("", text)):
            raise NotADocumentError("it is a LaTeX preamble with no document; to use its macros, give it as --macros")
        borrowed = self._projects.borrowed(item) if is_fragment else ""
        macros = as_macros(borrowed + assembled.packages)
        if not assembled.is_whole and not borrowed and not is_named_for_macros(item.name):
            macros.adopt(self._settings.around(item))
        document = _document(item, Content(text, "tex", assembled.runs, {}, macros, tuple(assembled.parts.values())))
        if document.outline.is_blank and document.outline.macros.history and is_fragment:
            raise HoldsMacrosError
        return document


def _only_defines(document: Document) -> bool:
    lines = [line.strip() for line in document.content.text.splitlines()]
    return document.outline.is_blank or all(line.startswith(("\\", "%", "#")) for line in lines if line)


def _document(item: Input, content: Content) -> Document:
    if not content.text.strip():
        raise NotADocumentError("it has no text")
    outline = read_outline(content.text, content.format, content.macros)
    title = content.fields.get("title") or outline.title
    if item.key and (not title or _is_titled_by_name(item, content)):
        title = item.plain_name.stem.replace("_", " ")
    return Document(item, content, outline, title or "")


def _is_titled_by_name(item: Input, content: Content) -> bool:
    """In an Obsidian vault a note's name is its title, and a heading only opens a section."""
    if item.path is None or item.path.suffix != ".md" or "title" in content.fields:
        return False
    block = find_front_matter(content.text)
    if block and front_matter_title(block):
        return False
    return any(os.path.isdir(folder / ".obsidian") for folder in item.path.parents)


def _front_matter(source: Source, text: str, options: Options) -> Record:
    block = find_front_matter(text)
    try:
        given = front_matter_fields(block) if block else {}
    except ValueError as error:
        source.note(f"the front matter is malformed ({error}), so only its title was kept", 1)
        return {}
    chosen = {folded(name): own for own, name in options.chosen.items() if own != "text"}
    fields: Record = {}
    for name, value in given.items():
        if folded(name) in chosen and value not in (None, ""):
            fields[chosen[folded(name)]] = str(value)
        elif name in _NOT_FROM_FRONT_MATTER or (name == "preamble" and not isinstance(value, str)):
            fields[f"original_{name}"] = value
        elif folded(name) != "title":
            fields[name] = value
    return fields


def _note_damage(source: Source, xml: str) -> None:
    from lxml import etree

    parser = etree.XMLParser(encoding="utf-8", resolve_entities=False)
    try:
        etree.fromstring(xml.strip().encode(), parser)
    except etree.XMLSyntaxError as error:
        if xml.strip():
            source.note(f"not well-formed XML ({error.msg}); what could be read of it was kept", error.lineno)


def read_notebook(source: Source, item: Input) -> Content | Problem:
    try:
        notebook = load_json(source.read(MAX_RECORD))
    except ValueError as error:
        return Problem(source.place(getattr(error, "lineno", None)), json_reason(error))
    # Before version 4, cells were kept in worksheets.
    sheets = [notebook, *_objects(notebook, "worksheets")]
    if not any(isinstance(sheet, dict) and "cells" in sheet for sheet in sheets):
        raise MathBridgeError("it is not a Jupyter notebook: it has no cells")
    text = "\n\n".join(filter(None, (_markdown(cell) for sheet in sheets for cell in _objects(sheet, "cells"))))
    if not text:
        raise NotADocumentError("the notebook has no Markdown cells")
    metadata = notebook.get("metadata")
    title = metadata.get("title") if isinstance(metadata, dict) else None
    return Content(text, "markdown", [Run(0, item.file)], {"title": title} if isinstance(title, str) else {})


def _objects(parent: Any, name: str) -> list[Record]:
    items = parent.get(name) if isinstance(parent, dict) else None
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _markdown(cell: Record) -> str:
    lines = cell.get("source") or ""
    text = ("".join(map(str, lines)) if isinstance(lines, list) else str(lines)).strip("\n")
    if cell.get("cell_type") == "heading":
        return f"{'#' if cell.get('level') == 1 else '##'} {text}"
    return text if cell.get("cell_type") == "markdown" and text.strip() else ""
