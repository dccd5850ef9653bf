"""A document's headings, with the titles and anchors by which its sections are known."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace

from mathbridge.analyzers.markup.document import format_name, read_with
from mathbridge.analyzers.markup.reader import Heading
from mathbridge.analyzers.tex.macros import Macros

MAX_HEADING = 300
"""Characters of a heading that are kept as a section's title."""

_PLAIN = re.compile(r"[^\W_]++(?:[ ,][^\W_]*+)*+")


@dataclass(frozen=True, slots=True)
class Outline:
    title: str | None
    headings: list[Heading]
    """In order, each with its title as one line of words and `$formulas$`."""
    body: tuple[int, int]
    """The span of the text that is content: no preamble, front matter or site furniture."""
    lead: str
    """What must stand before a part of the text for it to be read as it is within the whole."""
    macros: Macros
    """As they stand at the end. A heading's `defined` counts into their `history`."""
    is_blank: bool


def slug(title: str) -> str:
    """The anchor that GitHub and most site generators give a heading."""
    return re.sub(r"[^\w\- ]", "", title.lower()).strip().replace(" ", "-")


def _docutils_slug(title: str) -> str:
    plain = unicodedata.normalize("NFKD", title.lower()).encode("ascii", "ignore").decode()
    return re.sub("[^a-z0-9]+", "-", plain).lstrip("-0123456789").rstrip("-")


def _wiki_anchor(title: str) -> str:
    return title.replace(" ", "_")


_ANCHORS = {"markdown": slug, "rst": _docutils_slug, "wikitext": _wiki_anchor}


def read_outline(text: str, format: str, macros: Macros) -> Outline:
    reader = read_with(text, format, macros, skim=True)
    make_anchor = _ANCHORS.get(format_name(format))
    taken: Counter[str] = Counter()
    headings = []
    for heading in reader.headings:
        source = heading.title.strip()
        title = (source if _PLAIN.fullmatch(source) else reader.line_of(source) or "")[:MAX_HEADING]
        anchor = heading.anchor
        if anchor is None and make_anchor and (stem := make_anchor(title)):
            anchor = f"{stem}-{taken[stem]}" if taken[stem] else stem
            taken[stem] += 1
        if title:
            headings.append(replace(heading, title=title, anchor=anchor))
    is_blank = all(isinstance(piece, str) and not piece.strip() for piece in reader.pieces)
    return Outline(reader.title(), headings, reader.body(), reader.lead(), reader.macros, is_blank)
