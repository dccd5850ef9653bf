"""The answer to a client's `info()`."""

from contextlib import suppress
from importlib.metadata import version
from typing import Any

from mathbridge.backends.opensearch.cluster import RefusedError
from mathbridge.errors import UnsupportedError
from mathbridge.service.served import Served


def cluster_info(served: Served) -> dict[str, Any]:
    """Clients go by the cluster's version. With no cluster, or no permission to ask it, the version is ours."""
    ours = version("mathbridge")
    info = {
        "name": "mathbridge",
        "cluster_name": "mathbridge",
        "version": {"distribution": "mathbridge", "number": ours},
    }
    with suppress(UnsupportedError, RefusedError):
        theirs = served.store().opensearch("`info`").cluster.request("GET", "/")
        info |= {key: theirs[key] for key in ("version", "tagline") if key in theirs}
    return {**info, "mathbridge": {"version": ours}}
