"""The application: its routes, and the status that each error is answered with."""

from collections.abc import Sequence
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.errors import BackendError, IndexNotFoundError, NotWritableError, UnavailableError
from mathbridge.index import MathIndex
from mathbridge.ingest import IngestError
from mathbridge.service.guard import Guard, error_response
from mathbridge.service.plugin import plugin_routes
from mathbridge.service.routes import own_routes
from mathbridge.service.served import Served

_STATIC = Path(__file__).parent / "static"


def _status(error: BaseException | None, as_plugin: bool) -> int:
    if isinstance(error, IngestError):
        return _status(error.__cause__, as_plugin)
    if isinstance(error, IndexNotFoundError):
        return 404
    if isinstance(error, UnavailableError | NotWritableError):
        return 503
    if isinstance(error, BackendError):
        return error.status if error.status in (400, 409, 413) else 502
    return 400 if as_plugin else 422


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return error_response(error.status_code, error.detail)
    if isinstance(error, RequestValidationError):
        problems = [f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}" for problem in error.errors()[:5]]
        return error_response(422, "; ".join(problems))
    return error_response(_status(error, "/_" in request.url.path), str(error))


def create_app(indexes: Sequence[MathIndex], key: str | None, allow_writes: bool, loopback: bool) -> FastAPI:
    # FastAPI's own documentation pages load from a CDN; /openapi.json is served.
    app = FastAPI(title="mathbridge", docs_url=None, redoc_url=None, redirect_slashes=False)
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    app.add_middleware(Guard, key=key, loopback=loopback, registry=registry)
    for kind in (MathBridgeError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _answer)

    @app.get("/health")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_STATIC / "index.html")

    # An editable install links each file into place.
    app.mount("/_static", StaticFiles(directory=(_STATIC / "index.html").resolve().parent))
    served = Served({index.name: index for index in indexes}, allow_writes)
    app.include_router(own_routes(served))
    app.include_router(plugin_routes(served))
    return app
