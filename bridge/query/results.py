"""What a search returns."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from mathbridge.analyzers.memo import lazy
from mathbridge.mappings.places import PLACES, Location, locate, with_relative_paths, without_places
from mathbridge.query.matches import Match
from mathbridge.query.notebook import hit_html, results_html
from mathbridge.query.overview import Overview
from mathbridge.query.page import HITS_AT_ONCE, Shown, anchor_of, find_matches
from mathbridge.query.places import Place, place_at, source_offset
from mathbridge.query.snippets import Anchor, Snippet, SnippetPart, make_snippet
from mathbridge.query.titles import title_parts

_PARTS = ("structure", "symbol", "surface", "text", "meaning")


def _plain(match: Match) -> dict[str, Any]:
    """Many times quicker than `asdict`, which copies every value."""
    return {**vars(match), "place": match.place and asdict(match.place)}


class Hit:
    """A document that was found. Its matches and snippet are worked out from `source` when first asked for."""

    def __init__(self, id: str, score: float, shown: Shown, page: list[Shown]) -> None:
        self.id = id
        self.score = score
        self.source = without_places(shown.stored)
        self._stored, self._scores = shown.stored, shown.scores
        self._shown, self._page = shown, page

    @lazy
    def explanation(self) -> dict[str, float]:
        """The structure, symbol, surface and text scores, and any of a sentence model, which add up to `score`."""
        return dict(zip(_PARTS, (self._scores.parts[self._shown.candidate] * self._shown.scale).tolist(), strict=False))

    @property
    def matches(self) -> list[Match]:
        """The best formula for each formula of the query, the one that counts most first."""
        if self._shown.matches is None:
            find_matches(self._page)
        return self._shown.matches or []

    @lazy
    def _anchor(self) -> Anchor | None:
        return anchor_of(self._shown, self.matches)

    @lazy
    def snippet(self) -> Snippet:
        return make_snippet(self._anchor, self.matches, self._scores.plan.marker) if self._anchor else Snippet([])

    @lazy
    def _offset(self) -> int | None:
        if PLACES not in self._stored:
            return None
        if self.matches:
            return self.matches[0].start if self.matches[0].field == "text" else None
        return source_offset(*self._anchor) if self._anchor and self._anchor[0].field == "text" else None

    @property
    def place(self) -> Place | None:
        """Where in its file the best match is, or else the snippet. None if the record is from no file."""
        return place_at(self._stored, self._offset)

    @property
    def distance(self) -> int | None:
        """The token edits to the nearest match of an approximate formula, if there is one."""
        return min((match.distance for match in self.matches if match.distance is not None), default=None)

    @property
    def bindings(self) -> dict[str, str]:
        """The TeX that each named wildcard stands for."""
        return {name: tex for match in reversed(self.matches) for name, tex in match.bindings.items()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "score": self.score,
            "explanation": self.explanation,
            "distance": self.distance,
            "bindings": self.bindings,
            "matches": [_plain(match) for match in self.matches],
            "snippet": {"text": self.snippet.text, "parts": [dict(vars(part)) for part in self.snippet.parts]},
            "source": self.source,
            "place": asdict(place) if (place := self.place) else None,
        }

    def __repr__(self) -> str:
        return f"Hit(id={self.id!r}, score={self.score:.3f})"

    def _repr_html_(self) -> str:
        return hit_html(self, title_of(self))


@dataclass(frozen=True)
class Results:
    """`complete` is false if a limit or a failing shard cut the search short, and `warnings` then says why.

    `more` says that a next page may have hits.
    """

    hits: list[Hit]
    warnings: list[str]
    complete: bool
    more: bool
    facets: dict[str, dict[str, int]] = field(default_factory=dict)
    _overview: Overview | None = field(default=None, repr=False, compare=False)

    @property
    def total(self) -> int:
        """How many documents match. Hits that only faintly resemble an optional formula are not among them."""
        return self._overview.total[0] if self._overview else len(self.hits)

    @property
    def total_exact(self) -> bool:
        """False if more may match than `total` and `facets` count."""
        return self._overview.total[1] if self._overview else not self.more

    @lazy
    def suggestion(self) -> str | None:
        """The query with its misspelt words mended, or None."""
        return suggestion_from(self, None)

    def _repr_html_(self) -> str:
        return results_html(self, [hit._repr_html_() for hit in self.hits])

    def __iter__(self) -> Iterator[Hit]:
        return iter(self.hits)

    def __len__(self) -> int:
        return len(self.hits)

    def to_dict(self) -> dict[str, Any]:
        hits = [hit.to_dict() for hit in self.hits]
        counted = {"facets": self.facets, "total": self.total, "total_exact": self.total_exact} if self.facets else {}
        return {"hits": hits, "warnings": self.warnings, "complete": self.complete, "more": self.more, **counted}


def title_of(hit: Hit) -> list[SnippetPart]:
    return title_parts(hit.source, hit._scores.layout, hit.matches, hit._scores.plan.marker)


def suggestion_from(results: Results, fields: Sequence[str] | None) -> str | None:
    """With `fields`, no word that is only in another is given away."""
    return results._overview.suggestion(fields) if results._overview else None


def location_of(hit: Hit) -> Location | None:
    """The hit's place with its absolute path, for the terminal."""
    return locate(hit._stored, hit._offset)


def for_strangers(results: Results) -> Results:
    """The results with no absolute path of this machine."""
    found = [(hit.id, hit._shown.of_record(with_relative_paths(hit._stored))) for hit in results]
    return replace(results, hits=hits_of(found))


def hits_of(found: Sequence[tuple[str, Shown]]) -> list[Hit]:
    """From ids and what is known of them. Neighbours share the work of finding their matches."""
    hits = []
    for start in range(0, len(found), HITS_AT_ONCE):
        some = found[start : start + HITS_AT_ONCE]
        page = [shown for _, shown in some]
        hits += [Hit(id, shown.score, shown, page) for id, shown in some]
    return hits
