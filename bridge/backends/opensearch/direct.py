"""Requests that are sent now and read later, so that the cluster works while a search does.

The client can only wait for each answer. This takes a search's first try at one node; any trouble goes back to it.
"""

import ssl
from collections import deque
from collections.abc import Callable, Mapping
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any
from urllib.parse import urlencode, urlsplit

import orjson

_IDLE = 32


class Direct:
    def __init__(self, url: str, headers: Mapping[str, str], tls: ssl.SSLContext | None) -> None:
        self._parts, self._tls = urlsplit(url), tls
        self._headers = {**headers, "content-type": "application/json"}
        self._idle: deque[HTTPConnection] = deque(maxlen=_IDLE)

    def _connection(self, timeout: float) -> HTTPConnection:
        try:
            connection = self._idle.pop()
        except IndexError:
            host, port = self._parts.hostname or "", self._parts.port
            connection = HTTPSConnection(host, port, context=self._tls) if self._tls else HTTPConnection(host, port)
        connection.timeout = timeout
        if connection.sock:
            connection.sock.settimeout(timeout)
        return connection

    def post(self, path: str, body: bytes, params: Mapping[str, Any], timeout: float) -> Callable[[], Any]:
        """What reads the answer. That is None unless all went well, and it raises only `TimeoutError`."""
        connection = self._connection(timeout)
        try:
            connection.request("POST", f"{self._parts.path}{path}?{urlencode(params)}", body, self._headers)
        except (OSError, HTTPException):
            connection.close()
            return lambda: None

        def answer() -> Any:
            try:
                response = connection.getresponse()
                data = response.read()
            except BaseException as error:
                connection.close()
                if isinstance(error, TimeoutError) or not isinstance(error, OSError | HTTPException):
                    raise
                return None
            self._idle.append(connection)
            try:
                return orjson.loads(data) if response.status == 200 else None
            except orjson.JSONDecodeError:
                return None

        return answer

    def close(self) -> None:
        """In a forked child, this leaves the parent's sockets open."""
        while self._idle:
            self._idle.pop().close()
