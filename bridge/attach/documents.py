"""A user's document on its way to being written, and its analysis in a worker."""

import json
from decimal import Decimal
from typing import Any, NamedTuple

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends.opensearch import exact_json
from mathbridge.backends.opensearch.cluster import Json
from mathbridge.ingest.batches import analyse_for_storing
from mathbridge.mappings.attached import attached_fields, own_fields
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.opensearch import ASIDE, ROOT
from mathbridge.mappings.record import texts
from mathbridge.mappings.repairs import Repairs
from mathbridge.records import Problem


class Stored(NamedTuple):
    """Which write of a document was read."""

    seq_no: int
    primary_term: int
    version: int


class Write(NamedTuple):
    """`body` is the user's document. Analysis makes it what is sent or, of a stored one, the value of our key alone."""

    place: str
    address: Json
    body: bytes
    stored: Stored | None = None
    warnings: tuple[str, ...] = ()
    formulas: int = 0
    repairs: Repairs | None = None
    # A number of the document that the cluster would spell otherwise in an update, and one that it would round.
    respelled: str = ""
    rounded: str = ""

    def problem(self, reason: str) -> Problem:
        return Problem(self.place, reason, self.address["_id"])


Batch = list[Write | Problem]


def _with_odd_numbers(write: Write) -> Write:
    """An update reads each fraction as a double, and writes it as Java does."""
    numbers: list[str] = []
    json.loads(write.body, parse_float=numbers.append, parse_int=lambda text: numbers.extend({text} & {"-0"}))
    odd = [
        text for text in numbers if repr(float(text)) != text or not (1e-3 <= abs(float(text)) < 1e7 or text == "0.0")
    ]
    rounded = (text for text in odd if Decimal(repr(float(text))) != Decimal(text))
    return write._replace(respelled=next(iter(odd), ""), rounded=next(rounded, ""))


def _changed(write: Write, layout: Layout | None) -> Write:
    source = exact_json.loads(write.body)
    theirs, old = own_fields(source), source.get(ROOT, {})
    ours: Any = None
    if layout:
        analysis = analyse_for_storing(content := texts(theirs, layout), layout)
        ours = attached_fields(content, analysis, layout)
        write = write._replace(warnings=(*write.warnings, *analysis.problems), formulas=analysis.formulas)
        write = write._replace(repairs=analysis.repairs)
    if not write.stored:
        return write._replace(body=exact_json.dumps({**theirs, ROOT: ours}))
    # An update merges, so what an earlier layout left is emptied, but for the user's values in a copy of our index.
    if ours or ASIDE in old:
        ours = {key: old[key] if key == ASIDE else None for key in old} | (ours or {"stamp": None})
    return _with_odd_numbers(write)._replace(body=exact_json.dumps(ours))


def _attempt(write: Write, layout: Layout | None) -> Write | Problem:
    try:
        return _changed(write, layout)
    except MathBridgeError as error:
        return write.problem(str(error))
    except Exception as error:
        # A fault of ours on one document must not cost the others.
        return write.problem(f"could not be analysed ({error!r})")


def analyse_batch(batch: Batch, layout: Layout | None) -> Batch:
    """With no layout, the math is to be taken out."""
    return [item if isinstance(item, Problem) else _attempt(item, layout) for item in batch]
