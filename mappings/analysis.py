"""From a record to everything that is indexed for it, whatever the backend."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import orjson
from xxhash import xxh3_64_hexdigest, xxh3_64_intdigest

from mathbridge.analyzers.markup import MathSpan
from mathbridge.analyzers.packing import Occurrence, pack_document
from mathbridge.analyzers.words import word_codes
from mathbridge.mappings.excerpts import SHORT, definitions_end
from mathbridge.mappings.formulas import analyse_formulas
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.places import PLACES, place_terms
from mathbridge.mappings.record import CONTENT_FIELDS, Passage, field_values, passages
from mathbridge.mappings.repairs import Repairs

# Half of OpenSearch's default limit on nested objects. Past it, neighbouring formulas share a child.
MAX_CHILDREN = 5_000
# The terms of one formula in this many are also kept in a sample, from which frequencies are read.
SAMPLE_RATE = 16
# Terms of their own: on every sampled formula, to count them, and on a formula that stands in the title.
SAMPLED, IN_TITLE = "N", "T"

_NEAR_WORDS = 6
_NEAR_CHARACTERS = 80
_FACET_LENGTH = 200
_MOST_PASSAGES = 0xFFFF


@dataclass(slots=True)
class Analysis:
    stamp: str
    words: str = ""
    names: str = ""
    title: str = ""
    facets: list[str] = field(default_factory=list)
    children: list[str] = field(default_factory=list)
    sample: list[str] = field(default_factory=list)
    data: bytes = b""
    formulas: int = 0
    repairs: Repairs = field(default_factory=Repairs)
    problems: list[str] = field(default_factory=list)

    @property
    def gist(self) -> str:
        """The words, and the names of the notation."""
        return f"{self.words} {self.names}".strip()


def stamp(source: Mapping[str, Any], layout: Layout) -> str:
    """A hash of all that a record's analysis depends on: the same stamp means nothing to do."""
    content = [field_values(source, name) for name in layout.fields] if layout.attached else source
    # A cluster reorders the keys of what it copies, and a sync must still know its records after a reindex.
    order = orjson.OPT_SORT_KEYS if PLACES in source and not layout.attached else None
    return xxh3_64_hexdigest(_layout_key(layout) + orjson.dumps(content, option=order))


@lru_cache(maxsize=8)
def _layout_key(layout: Layout) -> bytes:
    # A model is known by its digest, wherever it is kept.
    return xxh3_64_hexdigest(orjson.dumps(replace(layout, model="").to_meta())).encode()


def facet(name: str, value: str | None = None) -> str:
    """The term that filters on a kept field's value, in any letter case; with no value, on its presence."""
    term = name.casefold() if value is None else f"{name}={' '.join(value.split())}".casefold()
    return term if len(term) <= _FACET_LENGTH else xxh3_64_hexdigest(term.encode())


def _facets(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _facets(f"{name}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _facets(name, inner)
    elif value is not None:
        yield facet(name)
        yield facet(name, str(int(value) if isinstance(value, float) and value.is_integer() else value))


def _words_around(pieces: list[str | MathSpan], position: int) -> list[int]:
    """The nearest words on each side, looking past a few other formulas."""
    before = [piece[-_NEAR_CHARACTERS:] for piece in pieces[max(0, position - 4) : position] if isinstance(piece, str)]
    after = [piece[:_NEAR_CHARACTERS] for piece in pieces[position + 1 : position + 5] if isinstance(piece, str)]
    return (
        word_codes(" ".join(before)[-_NEAR_CHARACTERS:])[-_NEAR_WORDS:]
        + word_codes(" ".join(after)[:_NEAR_CHARACTERS])[:_NEAR_WORDS]
    )


def _prose(read: list[Passage]) -> str:
    return " ".join([piece for passage in read for piece in passage.pieces if isinstance(piece, str)])


def analyse(source: Mapping[str, Any], layout: Layout, stop: Callable[[], bool] | None = None) -> Analysis:
    """Once `stop` says so, the rest of the formulas are left out. Such an analysis must not be stored."""
    analysis = Analysis(stamp(source, layout))
    read = passages(source, layout, analysis.problems)
    analysis.words = _prose(read)
    analysis.title = _prose([passage for passage in read if passage.field == layout.title_field])
    if not layout.attached:
        kept = [(name, value) for name, value in source.items() if name not in CONTENT_FIELDS and name != PLACES]
        analysis.facets = sorted({term for name, value in kept for term in _facets(name, value)}) + place_terms(source)

    distinct: dict[str, Occurrence] = {}
    terms: list[str] = []
    names: list[str] = []
    # Only the id and the text decide the sample, so that a rebuilt index ranks as a new one does.
    content = "".join([str(source.get("id")), *(passage.source for passage in read)])
    salt = xxh3_64_intdigest(content.encode("utf-8", "replace"))
    spans = (piece for passage in read for piece in passage.pieces if not isinstance(piece, str))
    analysed = analyse_formulas([layout.numbers(span.tex) for span in spans], layout.prune)
    ordinal = -1
    for number, passage in enumerate(read):
        in_title = passage.field == layout.title_field
        for position, piece in enumerate(passage.pieces):
            if isinstance(piece, str):
                continue
            if stop and stop():
                break
            ordinal += 1
            formula = next(analysed)
            if formula.digest in distinct:
                continue
            analysis.repairs.add(formula.unknown)
            if formula.problem:
                analysis.problems.append(f"the formula at {passage.field}:{piece.start}: {formula.problem}")
            near = sorted(set(_words_around(passage.pieces, position))) if len(passage.pieces) > 1 else ()
            start, length = (number, piece.start), piece.end - piece.start
            distinct[formula.digest] = Occurrence(formula.packed, ordinal, in_title, near, start, length)
            terms.append(f"{formula.terms} {IN_TITLE}" if in_title else formula.terms)
            names.append(formula.names)
            if (salt + formula.packed.digest) % SAMPLE_RATE == 0:
                analysis.sample.append(f"{formula.terms} {SAMPLED}")

    analysis.names = " ".join(filter(None, names))
    analysis.formulas = len(terms)
    is_long = len(content) >= SHORT and len(read) <= _MOST_PASSAGES
    defined = max(definitions_end(passage.source) for passage in read) if is_long and distinct else None
    analysis.data = pack_document(list(distinct.values()), defined)
    share = -(-len(terms) // MAX_CHILDREN)
    if share > 1:
        groups = [" ".join(terms[start : start + share]) for start in range(0, len(terms), share)]
        terms = [" ".join(set(group.split())) for group in groups]
    analysis.children = terms
    analysis.problems = list(dict.fromkeys(analysis.problems))
    return analysis
