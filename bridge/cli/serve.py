"""`mathbridge serve`."""

import argparse
import ctypes
import os
import platform
import socket

import uvicorn

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.cli.index_options import open_index
from mathbridge.service.app import create_app
from mathbridge.service.guard import is_loopback

_M_ARENA_MAX = -8


def _share_one_heap() -> None:
    """glibc gives each thread a heap, which stays as large as the largest search it ever ran."""
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def run(args: argparse.Namespace) -> int:
    key = os.environ.get("MATHBRIDGE_API_KEY") or None
    loopback = is_loopback(args.host)
    if not (loopback or key or args.no_auth):
        raise MathBridgeError(f"{args.host!r} is not a loopback address: set MATHBRIDGE_API_KEY, or give --no-auth")
    _share_one_heap()
    indexes = [open_index(args, name) for name in args.index or [args.default_index]]
    app = create_app(indexes, key, args.allow_writes, loopback)
    six = ":" in args.host
    try:
        listener = socket.create_server((args.host, args.port), family=socket.AF_INET6 if six else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise MathBridgeError(f"cannot listen on {args.host}, port {args.port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(f"Serving at http://{f'[{args.host}]' if six else args.host}:{listener.getsockname()[1]}", flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
    return 0
