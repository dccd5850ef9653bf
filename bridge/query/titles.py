"""A hit's title as prose and formulas, like a snippet. A client cannot know its field or its macros."""

from collections.abc import Sequence
from dataclasses import replace

from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import passages
from mathbridge.query.language import Marker
from mathbridge.query.matches import Match
from mathbridge.query.snippets import SnippetPart
from mathbridge.records import Record


def title_parts(source: Record, layout: Layout, matches: Sequence[Match], marker: Marker) -> list[SnippetPart]:
    if layout.title_field is None:
        return []
    alone = replace(layout, fields=(layout.title_field,), format="text")
    marks = {match.tex: match.spans for match in matches}
    return [
        SnippetPart(piece, False, marker.marks(piece))
        if isinstance(piece, str)
        else SnippetPart(piece.tex, True, marks.get(piece.tex, []))
        for passage in passages(source, alone, [])[:1]
        for piece in passage.pieces
    ]
