"""What every request passes through: the key, the body limit, browser safeguards and metrics."""

import time

from prometheus_client import CollectorRegistry, Counter, Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mathbridge.service.access import Access
from mathbridge.service.answers import error_response
from mathbridge.service.limits import MAX_BODY_BYTES

_TOO_LARGE = f"the body is larger than the limit of {MAX_BODY_BYTES >> 20} MB"
# KaTeX sizes its stretched symbols with `style` attributes.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; font-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {"content-security-policy": _POLICY, "x-content-type-options": "nosniff", "referrer-policy": "same-origin"}


def _for_elastic_clients(headers: Headers) -> dict[str, str]:
    """They refuse any answer without this header."""
    return {"x-elastic-product": "Elasticsearch"} if "vnd.elasticsearch" in headers.get("accept", "") else {}


class Guard:
    def __init__(self, app: ASGIApp, access: Access, registry: CollectorRegistry) -> None:
        self._app, self._access = app, access
        self._requests = Counter("mathbridge_requests", "Requests", ["route", "status"], registry=registry)
        self._seconds = Histogram("mathbridge_request_seconds", "Time to answer", ["route"], registry=registry)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        if refusal := self._access.refusal(scope):
            return refusal
        length = Headers(scope=scope).get("content-length", "0")
        return (413, _TOO_LARGE) if length.isdigit() and int(length) > MAX_BODY_BYTES else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status, received = time.monotonic(), 500, 0

        async def limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_BODY_BYTES:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def noted(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update(_HEADERS | _for_elastic_clients(Headers(scope=scope)))
            await send(message)

        try:
            refusal = self._refusal(scope)
            await (error_response(*refusal) if refusal else self._app)(scope, limited, noted)
        finally:
            # The route's pattern, never the path: labels must not grow with what clients send.
            route = getattr(scope.get("route"), "path", "other")
            self._requests.labels(route, status).inc()
            self._seconds.labels(route).observe(time.monotonic() - started)
