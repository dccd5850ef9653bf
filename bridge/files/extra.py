"""The libraries of the extra `documents`, and running the pandoc that comes with it."""

import subprocess
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from mathbridge.analyzers.errors import LimitError, MathBridgeError

MAX_SECONDS = 300
"""For one run of pandoc."""
MAX_MEMORY = "2g"

_LIBRARIES = ("pypandoc", "pypdf", "py7zr")


class MissingExtraError(MathBridgeError):
    """The file could be read with the extra."""


class ConversionError(MathBridgeError):
    """Pandoc refused its input."""


def library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise MissingExtraError("reading it needs an extra: pip install 'mathbridge[documents]'") from None


def installed() -> list[str]:
    return [name for name in _LIBRARIES if find_spec(name)]


def pandoc(content: bytes, format: str, *options: str, seconds: int = MAX_SECONDS) -> str:
    """HTML with TeX for its math. In its sandbox pandoc opens no file and no address that the document names."""
    limit = ["+RTS", f"-M{MAX_MEMORY}", "-RTS"]
    try:
        program = library("pypandoc").get_pandoc_path()
        command = [program, *limit, "--sandbox", "--quiet", "--from", format, "--to", "html", "--mathjax", *options]
        done = subprocess.run(command, input=content, capture_output=True, timeout=seconds, check=False)
    except subprocess.TimeoutExpired:
        raise LimitError(f"converting it takes longer than the limit of {seconds} s; split it") from None
    except OSError as error:
        raise MissingExtraError("pandoc cannot be run: pip install 'mathbridge[documents]'") from error
    reason = " ".join(done.stderr.decode(errors="replace").split())[:200]
    if "Heap exhausted" in reason:
        raise LimitError("converting it needs more than the limit of 2 GB of memory; split it")
    if done.returncode:
        raise ConversionError(f"it is damaged, or not {format} ({reason})")
    return done.stdout.decode(errors="replace").replace("\r\n", "\n")
