"""Files that are one document each: the markup formats, and notebooks."""

import re
from typing import Any

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.analyzers.markup import MAX_DOCUMENT, read_markup
from mathbridge.analyzers.markup.front_matter import find_front_matter, front_matter_fields
from mathbridge.files.fields import Options, folded
from mathbridge.files.includes import Includes
from mathbridge.files.inputs import Input, fingerprint
from mathbridge.files.json_files import json_reason, load_json
from mathbridge.files.source import MAX_RECORD, NotADocumentError, Source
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


def read_document(source: Source, item: Input, format: str, options: Options) -> Placed:
    text = source.read(MAX_DOCUMENT)
    fields: Record = {}
    if format == "tex":
        includes = Includes(item, options.encoding, source.report)
        text = includes.resolve(text)
        if _PREAMBLE_ONLY.search(text) and not _BODY.search(_DEFINITION_LINE.sub("", text)) and not item.named:
            raise NotADocumentError("it is a LaTeX preamble with no document; to use its macros, give it as --macros")
        if includes.packages:
            fields["preamble"] = "\n".join(includes.packages)
    elif format == "markdown":
        fields = _front_matter(source, text, options)
    elif format in ("xml", "html"):
        refuse_entity_bomb(text)
        if format == "xml":
            _note_damage(source, text)
    elif format == "text" and (first := _FIRST_LINE.match(text)):
        fields["title"] = first[1].strip()
    return _document(source, item, text, format, fields)


def _document(source: Source, item: Input, text: str, format: str, fields: Record) -> Placed:
    if not text.strip():
        raise NotADocumentError("it has no text")
    key = item.key
    title = fields.pop("title", None) or read_markup(text, format, fields.get("preamble")).title
    record = {
        "id": key or f"stdin@{fingerprint(text.encode(), 10)}",
        "title": title or (item.plain_name.stem.replace("_", " ") if key else ""),
        "text": text,
        "format": format,
        **({"file": source.name} if key else {}),
    }
    return Placed(record | fields, source.name)


def _front_matter(source: Source, text: str, options: Options) -> Record:
    block = find_front_matter(text)
    try:
        given = front_matter_fields(block) if block else {}
    except ValueError as error:
        source.note(f"the front matter is malformed ({error}), so only its title was kept", 1)
        return {}
    chosen = {folded(name): field for field, name in options.chosen.items() if field != "text"}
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


def read_notebook(source: Source, item: Input) -> Placed | Problem:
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
    return _document(source, item, text, "markdown", {"title": title} if isinstance(title, str) else {})


def _objects(parent: Any, name: str) -> list[Record]:
    items = parent.get(name) if isinstance(parent, dict) else None
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []


def _markdown(cell: Record) -> str:
    lines = cell.get("source") or ""
    text = ("".join(map(str, lines)) if isinstance(lines, list) else str(lines)).strip("\n")
    if cell.get("cell_type") == "heading":
        return f"{'#' if cell.get('level') == 1 else '##'} {text}"
    return text if cell.get("cell_type") == "markdown" and text.strip() else ""
