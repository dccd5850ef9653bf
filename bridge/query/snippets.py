"""A stretch of a hit's text around its best match. Marks are offsets: HTML or colour is added at the edge."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mathbridge.analyzers.markup import MathSpan
from mathbridge.mappings.record import Passage
from mathbridge.query.headings import without_heading
from mathbridge.query.language import Marker
from mathbridge.query.matches import Match
from mathbridge.rerank.spans import Span

# An excerpt has a little more than this on each side.
_BEFORE, _AFTER = 100, 160
# Any white space but a lone blank, which is most of it and needs no replacing.
_SPACE = re.compile(r"\s{2,}|[^\S ]")

# A passage, one of its pieces, and an offset in that.
Anchor = tuple[Passage, int, int]


@dataclass(frozen=True)
class SnippetPart:
    """Prose, or with `math` the TeX of one whole formula. `marks` are the matched stretches of `text`."""

    text: str
    math: bool
    marks: list[Span]


@dataclass(frozen=True)
class Snippet:
    parts: list[SnippetPart]

    @property
    def text(self) -> str:
        """Plain text with each formula between dollars, and no marks."""
        return "".join(f"${part.text}$" if part.math else part.text.replace("$", r"\$") for part in self.parts)

    def __str__(self) -> str:
        return self.text


def _anchor(passages: list[Passage], matches: list[Match], marker: Marker) -> Anchor:
    """The passage, piece and offset to show: the best match, else the first of the query's words, else the start."""
    for match in matches:
        for passage in passages:
            same_place = (passage.field, passage.item) == (match.field, match.item)
            for position, piece in enumerate(passage.pieces):
                if isinstance(piece, MathSpan) and (
                    piece.start == match.start if same_place else piece.tex == match.tex
                ):
                    return passage, position, 0
    for passage in passages:
        if found := marker.first_in(passage.pieces):
            return passage, *found
    return passages[0], 0, 0


def _take(pieces: Sequence[str | MathSpan], room: int, backwards: bool) -> list[str | MathSpan]:
    """Pieces until the room is used, cutting prose between words and leaving out a formula that does not fit."""
    taken: list[str | MathSpan] = []
    for piece in pieces:
        text = piece.tex if isinstance(piece, MathSpan) else _SPACE.sub(" ", piece)
        if len(text) <= room:
            taken.append(piece if isinstance(piece, MathSpan) else text)
            room -= len(text)
            continue
        kept = "" if isinstance(piece, MathSpan) else text[len(text) - room :] if backwards else text[:room]
        if " " in kept:
            kept = kept[kept.index(" ") :] if backwards else kept[: kept.rindex(" ") + 1]
        return [*taken, f"…{kept}" if backwards else f"{kept}…"]
    return taken


def find_anchor(passages: list[Passage], matches: list[Match], marker: Marker, title: str | None) -> Anchor | None:
    # The title is shown anyway, so it is the snippet only of a record that has nothing else.
    filled = [passage for passage in passages if passage.pieces]
    if not (shown := [passage for passage in filled if passage.field != title] or filled):
        return None
    if heading := next((passage for passage in filled if passage.field == title), None):
        shown = [passage if passage.begin else without_heading(passage, heading) for passage in shown]
    return _anchor(shown, matches, marker)


def make_snippet(around: Anchor, matches: list[Match], marker: Marker) -> Snippet:
    passage, position, offset = around
    pieces, anchor = passage.pieces, passage.pieces[position]
    before, after = pieces[max(0, position - _BEFORE) : position][::-1], pieces[position + 1 : position + _AFTER]
    if isinstance(anchor, str):
        window = _take([anchor[:offset], *before], _BEFORE, True)[::-1] + _take(
            [anchor[offset:], *after], _AFTER, False
        )
    else:
        window = [*_take(before, _BEFORE, True)[::-1], anchor, *_take(after, _AFTER, False)]

    joined: list[str | MathSpan] = []
    for piece in window:
        if joined and isinstance(piece, str) and isinstance(joined[-1], str):
            joined[-1] += piece
        else:
            joined.append(piece)
    parts = []
    for position, piece in enumerate(joined):
        if isinstance(piece, MathSpan):
            marks = next((match.spans for match in matches if match.tex == piece.tex), [])
            parts.append(SnippetPart(piece.tex, True, marks))
            continue
        text = piece.lstrip() if position == 0 else piece
        if text := text.rstrip() if position == len(joined) - 1 else text:
            parts.append(SnippetPart(text, False, marker.marks(text)))
    return Snippet(parts)
