"""The service's own routes. They are plain functions, so they run in threads and leave the event loop free."""

import uuid
from dataclasses import asdict
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from mathbridge.analyzers.describe import describe
from mathbridge.analyzers.formula import parse
from mathbridge.mappings.layout import Layout
from mathbridge.reranking import relevance
from mathbridge.service import limits
from mathbridge.service.served import Served, require_own_index

Json = dict[str, Any]
QueryText = Annotated[str, Field(min_length=1, max_length=limits.MAX_QUERY_LENGTH)]


class Rerank(BaseModel):
    query: QueryText
    documents: list[str | Json] = Field(max_length=limits.MAX_RERANKED)
    model: str | None = None
    top_n: int | None = Field(None, ge=1)
    rank_fields: list[str] | None = Field(None, max_length=20)
    return_documents: bool | None = False


class Page(BaseModel):
    index: str | None = None
    size: int = Field(10, ge=0, le=limits.MAX_SIZE)
    offset: int = Field(0, ge=0, le=limits.MAX_OFFSET)
    scoring: Literal["blend", "approach0"] = "blend"


class SearchParameters(Page):
    q: QueryText


class Search(Page):
    query: QueryText
    filter: Json | None = None


class Analyze(BaseModel):
    tex: str = Field(max_length=limits.MAX_ANALYZED_LENGTH)


class NewDocuments(BaseModel):
    documents: list[Json] = Field(max_length=limits.MAX_DOCUMENTS)
    index: str | None = None


def own_routes(served: Served) -> APIRouter:
    router = APIRouter()

    @router.post("/v1/rerank")
    @router.post("/v2/rerank")
    def rerank(request: Rerank) -> Json:
        sources = [{"text": item} if isinstance(item, str) else item for item in request.documents]
        layout = Layout(attached=True, fields=tuple(request.rank_fields or ["text"]))
        scores = relevance(request.query, sources, layout)
        order = sorted(range(len(scores)), key=lambda position: -scores[position])[: request.top_n]
        results: list[Json] = [{"index": position, "relevance_score": scores[position]} for position in order]
        for result in results if request.return_documents else ():
            result["document"] = sources[result["index"]]
        return {"id": str(uuid.uuid4()), "results": results}

    def page(request: Page, query: str, filter: Json | None) -> Json:
        require_own_index(filter)
        index = served.index(request.index)
        return index.search(query, request.size, request.offset, filter, scoring=request.scoring).to_dict()

    @router.get("/search")
    def search_by_address(request: Annotated[SearchParameters, Query()]) -> Json:
        return page(request, request.q, None)

    @router.post("/search")
    def search(request: Search) -> Json:
        return page(request, request.query, request.filter)

    @router.post("/analyze")
    def analyze(request: Analyze) -> Json:
        return describe(parse(request.tex))

    @router.post("/documents")
    def add_documents(request: NewDocuments) -> Json:
        served.require_writes()
        report = served.index(request.index).ingest(request.documents)
        return {**asdict(report), "failed": report.failed}

    @router.delete("/documents/{id:path}")
    def delete_document(id: str, index: str | None = None) -> Json:
        served.require_writes()
        if not served.index(index).delete([id]):
            raise HTTPException(404, f"there is no document {id!r}")
        return {"deleted": 1}

    return router
