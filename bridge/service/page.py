"""What is at `/`, and the files of the page and the widget."""

from functools import cache
from pathlib import Path

from fastapi import FastAPI, Request
from starlette.concurrency import run_in_threadpool
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from mathbridge.service.access import asks_for_info
from mathbridge.service.answers import json_response
from mathbridge.service.info import cluster_info
from mathbridge.service.served import Served

# An editable install links each file into place.
_FOLDER = (Path(__file__).parent / "static" / "index.html").resolve().parent
# Any site may load them, so that a widget on one that --cors does not name can say so. They change with a release.
_SHARED = {"access-control-allow-origin": "*", "cache-control": "max-age=600"}


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_SHARED)
        if path.endswith(".js"):
            # A browser runs a module only under this type, and the system's table may have another.
            response.headers["content-type"] = "text/javascript; charset=utf-8"
        return response


@cache
def _katex_module() -> bytes:
    """KaTeX as a module, which leaves alone the KaTeX or the RequireJS of a site that has the widget."""
    script = (_FOLDER / "katex" / "katex.min.js").read_bytes()
    return b"const module = {}, exports = {};\n%b\nexport default module.exports;\n" % script


def add_page(app: FastAPI, served: Served) -> None:
    # HEAD is the `ping` of OpenSearch's clients.
    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page(request: Request) -> Response:
        if asks_for_info(request.scope):
            return json_response(await run_in_threadpool(cluster_info, served))
        return FileResponse(_FOLDER / "index.html", headers={"vary": "accept"})

    @app.get("/_static/katex/module.js", include_in_schema=False)
    async def katex() -> Response:
        return Response(_katex_module(), headers=_SHARED, media_type="text/javascript")

    app.mount("/_static", _Files(directory=_FOLDER))
