"""How an index is reached: signing in to a cluster, or the folder of the embedded ones."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import platformdirs

from mathbridge.analyzers.errors import MathBridgeError


@dataclass(frozen=True, kw_only=True)
class Connection:
    """Credentials and TLS files for `MathIndex(..., connection=...)`. A user and password may also be in the URL.

    With `aws_region`, requests are signed with SigV4, using the usual AWS credential chain. `api_key` is
    Elasticsearch's, encoded or as `id:key`.
    """

    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_cert: str | None = None
    client_cert: str | None = None
    client_key: str | None = None
    verify_certs: bool = True
    aws_region: str | None = None
    timeout: float = 30.0
    api_key: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.timeout, int | float) or not 0 < self.timeout < 1e6:
            raise MathBridgeError(f"timeout must be a number of seconds above 0, not {self.timeout!r}")
        if self.api_key and not (isinstance(self.api_key, str) and re.fullmatch(r"[!-~]+", self.api_key)):
            raise MathBridgeError("an API key has no spaces or line breaks: give it encoded, or as id:key")
        if self.api_key and (self.user or self.aws_region):
            raise MathBridgeError("sign in one way: with an API key, a user or an AWS region")
        if self.client_key and not self.client_cert:
            raise MathBridgeError("a client key needs its client certificate")


def default_data_dir() -> Path:
    """The folder of the embedded indexes (`indexes/`) and of the local node (`node/`)."""
    return Path(os.environ.get("MATHBRIDGE_DATA_DIR") or platformdirs.user_data_dir("mathbridge")).expanduser()
