"""Records by where they came from: finding those of a path, and giving them the base of their links."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.backends.base import Backend, Filed
from mathbridge.mappings.places import path_term, with_origin
from mathbridge.records import Placed, Problem

_BASE_URL = re.compile(r"(?!javascript:|data:|vbscript:)(?:[a-z][a-z\d+.-]*://|/)[^\s\0-\x1f\ud800-\udfff]*", re.I)


def filed_under(backend: Backend, path: str | os.PathLike[str]) -> Iterator[Filed]:
    """The records from a file, or from any file below a folder."""
    real = os.path.realpath(os.path.expanduser(path))
    return backend.filed(path_term(os.fsencode(real).decode(errors="replace")))


def checked_base_url(url: str) -> str:
    if not isinstance(url, str) or (url and not _BASE_URL.fullmatch(url)):
        raise MathBridgeError(f"a base URL has no spaces, and begins like https://example.org/ or /, unlike {url!r}")
    return url


def linked(records: Iterable[Placed | Problem], base_url: str) -> Iterator[Placed | Problem]:
    for item in records:
        if isinstance(item, Placed) and item.places:
            yield replace(item, places=with_origin(item.places, base_url))
        else:
            yield item
