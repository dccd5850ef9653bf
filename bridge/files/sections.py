"""Cutting a document into one record for each section."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from mathbridge.analyzers.markup import read_markup
from mathbridge.analyzers.markup.outline import slug
from mathbridge.analyzers.markup.reader import Heading
from mathbridge.files.documents import Document
from mathbridge.files.inputs import fingerprint, printable
from mathbridge.mappings.places import File, Run, Section, pack_places
from mathbridge.records import Placed

_TITLE_PARTS = 4
_SEPARATOR = " › "
# An input file with no heading and fewer characters than this, such as a figure, stays in the section around it.
_SMALL_INPUT = 2_000
# Shorter passages are alike by chance, so their titles must agree too.
_TELLING_LENGTH = 200
_INCLUSION = re.compile("include|import|input")
_WORD = re.compile(r"\w+")
_BLANK_LINES = re.compile(r"(?:[ \t]*+\n)*+(?:(?<!\n)[ \t]++)?")


@dataclass(frozen=True, slots=True)
class Passage:
    placed: Placed
    digest: str
    """Equal for the same words and formulas, whatever the file and its markup."""


@dataclass(frozen=True, slots=True)
class _Stretch:
    start: int
    end: int
    trail: tuple[Heading, ...]
    """The headings that it stands under, its own last."""
    opens: bool
    """Whether it begins with that heading, rather than going on after an input file or a page break."""


def sections_of(document: Document) -> Iterator[Passage]:
    return _Cutter(document).passages()


class _Cutter:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._text = document.content.text
        self._runs = document.content.runs
        self._offsets = [run.offset for run in self._runs]
        self._inputs = {item.file: item for item in (document.item, *document.content.parts)}
        # A section has the definitions made before it, and of the others those from anywhere in the document.
        self._macros = document.content.macros.copy()
        self._macros.adopt(document.outline.macros)
        self._defined = 0
        self._last = self._runs[0]

    def passages(self) -> Iterator[Passage]:
        stretches = list(self._stretches())
        starts = [self._run_at(stretch.start) for stretch in stretches]
        names = Counter((start.file, _name(stretch, 1)) for stretch, start in zip(stretches, starts, strict=True))
        taken: Counter[tuple[File, str]] = Counter()
        for number, (stretch, start) in enumerate(zip(stretches, starts, strict=True)):
            after = stretches[number + 1].trail if number + 1 < len(stretches) else ()
            # A heading with nothing of its own lives on in the titles below it.
            is_leaf = stretch.opens and after[: len(stretch.trail)] != stretch.trail
            is_leaf = is_leaf and not (after and stretch.trail[-1].title == self._document.title)
            name = (
                f"page-{start.page}" if start.page else _name(stretch, 1 + (names[start.file, _name(stretch, 1)] > 1))
            )
            count = taken[start.file, name]
            id = f"{self._inputs[start.file].key}#{name}{f'~{count + 1}' if count else ''}"
            if passage := self._passage(stretch, start, id, may_be_blank=is_leaf):
                taken[start.file, name] += 1
                yield passage

    def _stretches(self) -> Iterator[_Stretch]:
        first, last = self._document.outline.body
        headings = {each.start: each for each in self._document.outline.headings if first <= each.start < last}
        within = [(heading.start, heading.end) for heading in headings.values()]
        seams = (seam for seam in self._seams() if first < seam < last and not _is_inside(seam, within))
        trail: tuple[Heading, ...] = ()
        for start, end in pairwise(sorted({first, last, *headings, *seams})):
            if heading := headings.get(start):
                trail = (*(above for above in trail if above.level < heading.level), heading)
            yield _Stretch(start, end, trail, heading is not None)

    def _seams(self) -> Iterator[int]:
        """Where a page or an input file of some weight begins or ends. Editions share the passages between them."""
        sizes: Counter[File] = Counter()
        for run, end in zip(self._runs, [*self._offsets[1:], len(self._text)], strict=True):
            sizes[run.file] += end - run.offset
        weighty = {file for file, size in sizes.items() if size >= _SMALL_INPUT} | {self._document.item.file}
        weighty |= {self._runs[self._index(heading.start)].file for heading in self._document.outline.headings}
        for before, run in pairwise(run for run in self._runs if run.file in weighty):
            if (before.file, before.page) != (run.file, run.page):
                yield run.offset

    def _index(self, offset: int) -> int:
        return max(0, bisect_right(self._offsets, offset) - 1)

    def _run_at(self, offset: int) -> Run:
        """The run that would begin at an offset. Lines are counted on from the last answer, to stay linear."""
        run = self._runs[self._index(offset)]
        if run.offset < self._last.offset <= offset:
            run = self._last
        line = run.line and run.line + self._text.count("\n", run.offset, offset)
        self._last = run._replace(offset=offset, line=line)
        return self._last

    def _passage(self, stretch: _Stretch, place: Run, id: str, *, may_be_blank: bool) -> Passage | None:
        document, content = self._document, self._document.content
        own = stretch.trail[-1] if stretch.trail else None
        blank = _BLANK_LINES.match(self._text, own.end if own and stretch.opens else stretch.start, stretch.end)
        start = blank.end() if blank else stretch.end
        source = self._text[start : stretch.end].rstrip()
        lead = document.outline.lead if source else ""
        titles = list(dict.fromkeys([document.title, *(heading.title for heading in stretch.trail)]))
        title = _SEPARATOR.join(filter(None, titles[:1] + titles[1:][1 - _TITLE_PARTS :]))
        for name, macro in document.outline.macros.history[self._defined : own.defined if own else 0]:
            self._macros.define(name, macro)
        self._defined = max(self._defined, own.defined if own else 0)
        preamble = self._macros.needed_by(f"{title} {source}")

        pieces = read_markup(lead + source, content.format, preamble).pieces
        said = "".join(
            "".join(_WORD.findall(piece)) if isinstance(piece, str) else f"${''.join(piece.tex.split())}$"
            for piece in pieces
        )
        if not said and (not may_be_blank or _INCLUSION.search(source)):
            return None
        inner = self._runs[bisect_right(self._offsets, start) : bisect_left(self._offsets, stretch.end)]
        runs = [run._replace(offset=run.offset - start + len(lead)) for run in (self._run_at(start), *inner)]
        if not stretch.opens:
            place = runs[0]
        item = self._inputs[place.file]
        record = {name: value for name, value in content.fields.items() if name not in ("id", "preamble")} | {
            "id": id,
            "title": title,
            "text": lead + source,
            "format": content.format,
            "file": printable(item.name),
            **({"preamble": preamble} if preamble else {}),
        }
        places = pack_places(item.top, place, runs, [Section(0, own.title, own.anchor)] if own else [])
        digest = fingerprint(f"{title if len(said) < _TELLING_LENGTH else ''}\0{said}".encode(), 10)
        return Passage(
            Placed(record, f"{place.file.shown}:{place.line}" if place.line else place.file.shown, places), digest
        )


def _name(stretch: _Stretch, depth: int) -> str:
    """What tells a section from the others of its file: its heading, and if need be the one above."""
    return "/".join(slug(heading.title).encode()[:72].decode(errors="ignore") for heading in stretch.trail[-depth:])


def _is_inside(offset: int, spans: list[tuple[int, int]]) -> bool:
    index = bisect_left(spans, (offset, 0))
    return index > 0 and offset < spans[index - 1][1]
