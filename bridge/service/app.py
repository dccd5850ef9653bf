"""The application: the routes put together, behind the guard."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.index import MathIndex
from mathbridge.service.answers import answer_error
from mathbridge.service.cohere import rerank_routes
from mathbridge.service.guard import Guard
from mathbridge.service.plugin import plugin_routes
from mathbridge.service.routes import own_routes
from mathbridge.service.served import Served

# An editable install links each file into place.
_PAGE = (Path(__file__).parent / "static" / "index.html").resolve()


def create_app(indexes: Sequence[MathIndex], key: str | None, allow_writes: bool, loopback: bool) -> FastAPI:
    # FastAPI's own documentation pages load from a CDN; /openapi.json is served.
    app = FastAPI(
        title="mathbridge", version=version("mathbridge"), docs_url=None, redoc_url=None, redirect_slashes=False
    )
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    app.add_middleware(Guard, key=key, loopback=loopback, registry=registry)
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
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    # HEAD is the `ping` of OpenSearch's clients.
    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_PAGE)

    app.mount("/_static", StaticFiles(directory=_PAGE.parent))
    served = Served({index.name: index for index in indexes}, allow_writes, keyed=bool(key))
    # The plugin's routes come first, so that an index may be named `documents`.
    app.include_router(plugin_routes(served))
    app.include_router(own_routes(served))
    app.include_router(rerank_routes())
    return app
