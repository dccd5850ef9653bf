"""The application: the routes put together, behind the guard."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from importlib.metadata import version

from anyio.to_thread import current_default_thread_limiter
from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.index import MathIndex, store_of
from mathbridge.service.access import Access, origin_of
from mathbridge.service.admission import Admission, Lanes
from mathbridge.service.answers import answer_error
from mathbridge.service.cohere import rerank_routes
from mathbridge.service.guard import Guard
from mathbridge.service.limits import DEADLINE_SECONDS, MAX_RUNNING, MAX_RUNNING_LOCALLY, MAX_SLOW
from mathbridge.service.metrics import registries
from mathbridge.service.page import add_page
from mathbridge.service.plugin import plugin_routes
from mathbridge.service.routes import own_routes
from mathbridge.service.served import Served
from mathbridge.service.shown import Shown


@asynccontextmanager
async def _with_threads(app: FastAPI) -> AsyncIterator[None]:
    """Searches have threads of their own, on top of those that writes and the page's files use."""
    current_default_thread_limiter().total_tokens += MAX_RUNNING + MAX_SLOW
    yield


def create_app(
    indexes: Sequence[MathIndex],
    key: str | None,
    allow_writes: bool,
    loopback: bool,
    *,
    read_key: str | None = None,
    cors: Sequence[str] = (),
    fields: Sequence[str] | None = None,
    deadline: float = DEADLINE_SECONDS,
    metrics_folder: str | None = None,
    model: str | None = None,
) -> FastAPI:
    access = Access(key, read_key, tuple(map(origin_of, cors)), loopback)
    served = Served({index.name: index for index in indexes}, allow_writes, access.keyed, Shown.of(fields))
    # FastAPI's own documentation pages load from a CDN; /openapi.json is served.
    app = FastAPI(
        title="mathbridge",
        version=version("mathbridge"),
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=_with_threads,
    )
    counted, reported = registries(metrics_folder)
    waits = any(store_of(index).backend.is_remote for index in indexes)
    app.state.lanes = Lanes(deadline, MAX_RUNNING if waits else MAX_RUNNING_LOCALLY)
    # A request meets these from the last to the first.
    app.add_middleware(Admission, lanes=app.state.lanes)
    app.add_middleware(Guard, access=access, registry=counted)
    if access.origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=access.origins,
            allow_methods=["GET", "HEAD", "POST"],
            allow_headers=["authorization", "content-type", "x-api-key"],
            expose_headers=["retry-after"],
        )
    for kind in (MathBridgeError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, answer_error)

    # These run on the event loop, so they answer even when every thread is busy.
    @app.head("/health", include_in_schema=False)
    @app.get("/health")
    async def health() -> dict[str, str]:
        """Whether the service itself is up. It asks nothing of the cluster."""
        return {"status": "ok"}

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(generate_latest(reported), media_type=CONTENT_TYPE_LATEST)

    add_page(app, served)
    # The plugin's routes come first, so that an index may be named `documents`.
    app.include_router(plugin_routes(served))
    app.include_router(own_routes(served))
    app.include_router(rerank_routes(model))
    return app
