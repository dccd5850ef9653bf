"""What every request passes through: the key, the body limit, browser safeguards and metrics."""

import base64
import hmac
import ipaddress
import time
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry, Counter, Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mathbridge.service.answers import error_response
from mathbridge.service.limits import MAX_BODY_BYTES

_TOO_LARGE = f"the body is larger than the limit of {MAX_BODY_BYTES >> 20} MB"
# KaTeX sizes its stretched symbols with `style` attributes.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; style-src-attr 'unsafe-inline'; font-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {"content-security-policy": _POLICY, "x-content-type-options": "nosniff", "referrer-policy": "same-origin"}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _offered_key(headers: Headers) -> bytes:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(value).partition(b":")[2]
        except ValueError:
            return b""
    return (headers.get("x-api-key") or value).encode("latin-1")


def _for_elastic_clients(headers: Headers) -> dict[str, str]:
    """They refuse any answer without this header."""
    return {"x-elastic-product": "Elasticsearch"} if "vnd.elasticsearch" in headers.get("accept", "") else {}


class Guard:
    def __init__(self, app: ASGIApp, key: str | None, loopback: bool, registry: CollectorRegistry) -> None:
        self._app, self._key, self._loopback = app, key, loopback
        self._requests = Counter("mathbridge_requests", "Requests", ["route", "status"], registry=registry)
        self._seconds = Histogram("mathbridge_request_seconds", "Time to answer", ["route"], registry=registry)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers, path = Headers(scope=scope), scope["path"]
        public = scope["method"] in ("GET", "HEAD") and (path in ("/", "/health") or path.startswith("/_static/"))
        if self._key and not public and not hmac.compare_digest(_offered_key(headers), self._key.encode()):
            return 401, "send the API key as `Authorization: Bearer KEY`"
        if not self._key and not public:
            # With no key, any web page that the user visits could otherwise call a local service.
            host = headers.get("host", "")
            try:
                foreign = self._loopback and not is_loopback(urlsplit(f"//{host}").hostname or "")
            except ValueError:
                foreign = True
            if foreign or ("origin" in headers and headers["origin"].partition("://")[2] != host):
                return 403, "requests from another site or host name need MATHBRIDGE_API_KEY to be set"
        length = headers.get("content-length", "0")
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
