"""How to sign in to a cluster."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Connection:
    """Credentials and TLS files for `MathIndex(..., connection=...)`. A user and password may also be in the URL.

    With `aws_region`, requests are signed with SigV4, using the usual AWS credential chain.
    """

    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_cert: str | None = None
    client_cert: str | None = None
    client_key: str | None = None
    verify_certs: bool = True
    aws_region: str | None = None
    timeout: float = 30.0
