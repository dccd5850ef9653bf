"""Who may ask for what: the two keys, and the sites whose pages may call the service."""

import base64
import hmac
import ipaddress
import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import Scope

from mathbridge.analyzers.errors import MathBridgeError

_POSTED_SEARCH = re.compile(r"/(search|preview|analyze|v[12]/rerank|_msearch|[^/]+/_(search|count|msearch))")
_DEFAULT_PORTS = {"http": 80, "https": 443}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def origin_of(site: str) -> str:
    """The site as a browser names it in a request."""
    if site == "*":
        return site
    try:
        parts = urlsplit(site.lower())
        default = _DEFAULT_PORTS[parts.scheme]
        if parts.hostname and not parts.path.strip("/") and not re.search(r"[*@?#,\s]", site):
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname.encode("idna").decode()
            return f"{parts.scheme}://{host}{'' if parts.port in (None, default) else f':{parts.port}'}"
    except (KeyError, ValueError):
        pass
    raise MathBridgeError(f"--cors takes one origin with no path, such as https://example.org, or *, not {site!r}")


def only_reads(scope: Scope) -> bool:
    method = scope["method"]
    return method in ("GET", "HEAD") or (method == "POST" and bool(_POSTED_SEARCH.fullmatch(scope["path"])))


def asks_for_info(scope: Scope) -> bool:
    """At `/` a cluster's client expects to hear of the cluster, and everyone else gets the page."""
    if (scope["method"], scope["path"]) != ("GET", "/"):
        return False
    headers = Headers(scope=scope)
    signs = " ".join(headers.get(name, "") for name in ("accept", "content-type", "user-agent"))
    return "text/html" not in signs and bool(re.search("json|opensearch|elastic", signs))


def is_public(scope: Scope) -> bool:
    listed = scope["path"] in ("/", "/health") or scope["path"].startswith("/_static/")
    return listed and scope["method"] in ("GET", "HEAD") and not asks_for_info(scope)


def _offered_key(headers: Headers) -> bytes:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        try:
            return base64.b64decode(value).partition(b":")[2]
        except ValueError:
            return b""
    return (headers.get("x-api-key") or value).encode("latin-1")


def _opens(key: str | None, offered: bytes) -> bool:
    return bool(key and hmac.compare_digest(offered, key.encode()))


@dataclass(frozen=True)
class Access:
    key: str | None = None
    read_key: str | None = None
    origins: tuple[str, ...] = ()
    loopback: bool = True

    @property
    def keyed(self) -> bool:
        return bool(self.key or self.read_key)

    def refusal(self, scope: Scope) -> tuple[int, str] | None:
        if is_public(scope):
            return None
        headers = Headers(scope=scope)
        if not self.keyed:
            return self._refusal_without_keys(headers)
        if _opens(self.key, offered := _offered_key(headers)):
            return None
        if not _opens(self.read_key, offered):
            return 401, "send the API key as `Authorization: Bearer KEY`"
        if only_reads(scope) and scope["path"] != "/metrics":
            return None
        return 403, "the read key can only search: this needs the key in MATHBRIDGE_API_KEY"

    def _refusal_without_keys(self, headers: Headers) -> tuple[int, str] | None:
        """Any web page that the user visits could otherwise call a local service."""
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            foreign = self.loopback and not is_loopback(urlsplit(f"//{host}").hostname or "")
        except ValueError:
            foreign = True
        if foreign:
            return 403, "requests under another host name need MATHBRIDGE_READ_KEY or MATHBRIDGE_API_KEY to be set"
        if origin is None or origin.partition("://")[2] == host or {origin, "*"} & set(self.origins):
            return None
        return 403, "requests from another site need the service to be started with --cors and that site's origin"
