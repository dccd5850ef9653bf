"""The service's own routes. They are plain functions, so they run in threads and leave the event loop free."""

from dataclasses import asdict
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, ConfigDict, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from mathbridge.analyzers.describe import describe, describe_typed
from mathbridge.analyzers.formula import parse
from mathbridge.mappings.layout import Layout
from mathbridge.mappings.record import passages
from mathbridge.query.results import Hit, for_strangers
from mathbridge.query.settings import Settings
from mathbridge.query.snippets import SnippetPart
from mathbridge.service import limits
from mathbridge.service.answers import json_response
from mathbridge.service.served import Served, require_own_index

Json = dict[str, Any]
QueryText = Annotated[str, Field(min_length=1, max_length=limits.MAX_QUERY_LENGTH)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")
    index: str | None = None


class Page(_Strict):
    size: int = Field(10, ge=0, le=limits.MAX_SIZE)
    offset: int = Field(0, ge=0, le=limits.MAX_OFFSET)
    scoring: Literal["blend", "approach0"] = "blend"
    candidates: int | None = Field(None, ge=1, le=limits.MAX_CANDIDATES)
    budget: float = Field(Settings.budget, gt=0, le=limits.MAX_BUDGET)
    max_checked: int = Field(limits.MAX_CHECKED, ge=1, le=limits.MAX_CHECKED)
    feedback: bool = True


class SearchParameters(Page):
    q: QueryText


class Search(Page):
    query: QueryText
    filter: Json | None = None


class Analyze(_Strict):
    """With an `index`, its macros apply. With `typed`, `tex` is read as a query with no dollars is."""

    tex: str = Field(max_length=limits.MAX_ANALYZED_LENGTH)
    typed: bool = False


class NewDocuments(_Strict):
    documents: list[Json] = Field(max_length=limits.MAX_DOCUMENTS)


def _title(hit: Hit, layout: Layout) -> list[SnippetPart]:
    """The title as prose and formulas, like a snippet. A client cannot know its field or its macros."""
    if layout.title_field is None:
        return []
    alone = Layout(
        layout.macros, attached=layout.attached, fields=(layout.title_field,), title_field=layout.title_field
    )
    marks = {match.tex: match.spans for match in hit.matches}
    return [
        SnippetPart(piece, False, [])
        if isinstance(piece, str)
        else SnippetPart(piece.tex, True, marks.get(piece.tex, []))
        for passage in passages(hit.source, alone, [])[:1]
        for piece in passage.pieces
    ]


def own_routes(served: Served) -> APIRouter:
    router = APIRouter()

    def page(asked: Page, query: str, filter: Json | None) -> Response:
        require_own_index(filter)
        index = served.index(asked.index)
        settings = asked.model_dump(include={"scoring", "candidates", "budget", "max_checked", "feedback"})
        results = for_strangers(index.search(query, asked.size, asked.offset, filter, **settings))
        answer, layout = results.to_dict(), served.store(asked.index).backend.layout()
        for hit, described in zip(results, answer["hits"], strict=True):
            described["title"] = [asdict(part) for part in _title(hit, layout)]
        return json_response({"index": index.name, **answer})

    @router.get("/search")
    def search_by_address(parameters: Annotated[SearchParameters, Query()]) -> Response:
        return page(parameters, parameters.q, None)

    @router.post("/search")
    def search(body: Search) -> Response:
        return page(body, body.query, body.filter)

    @router.post("/analyze")
    def analyze(body: Analyze) -> Response:
        """A formula's tree, paths, sectors and repairs."""
        macros = served.store(body.index).backend.layout().macros if body.index else None
        return json_response(describe_typed(body.tex, macros) if body.typed else describe(parse(body.tex, macros)))

    @router.post("/documents")
    def add_documents(body: NewDocuments, request: Request) -> Response:
        served.require_writes(request)
        report = served.index(body.index).ingest(body.documents)
        return json_response({**asdict(report), "failed": report.failed})

    @router.delete("/documents/{id:path}")
    def delete_document(id: str, request: Request, index: str | None = None) -> Response:
        served.require_writes(request)
        if not served.index(index).delete([id]):
            raise HTTPException(404, f"there is no document {id!r}")
        return json_response({"deleted": 1})

    return router
