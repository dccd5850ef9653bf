"""One input as a stream of text: decompressed, decoded, and with `\\n` for every line end."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import zstandard

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.records import Problem

MAX_RECORD = 64_000_000
"""Characters in one line, row, JSON value, dump entry or notebook."""
MAX_COMPRESSION = 500
"""How many times its own size a compressed input may grow to, beyond its first bytes or lines."""
FREE_BYTES = 32_000_000
_FREE_LINES = 1_000_000
_HEAD = 65_536

READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, UnicodeError)


class _Zstandard(io.RawIOBase):
    """A zstd stream that fails as the others do. The library's own reader takes a cut file for a whole one."""

    # A byte may unpack to 32 kB, so few are fed at a time.
    _STEP = 1_024

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._frame: Any = None
        self._unread = b""
        self._output = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._output:
            packed = self._unread or self._stream.read(self._STEP)
            if not packed and self._frame is None:
                return 0
            if not packed:
                raise EOFError
            self._frame = self._frame or zstandard.ZstdDecompressor(max_window_size=2**31).decompressobj()
            try:
                self._output, self._unread = memoryview(self._frame.decompress(packed)), b""
            except zstandard.ZstdError as error:
                raise OSError(str(error)) from error
            if self._frame.eof:
                self._frame, self._unread = None, self._frame.unused_data
        data, self._output = self._output[: len(buffer)], self._output[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda stream: io.BufferedReader(_Zstandard(stream)),
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_NOT_TEXT = {
    b"%PDF-": "a PDF, which is read only from a file named .pdf",
    b"PK\3\4": "a zip archive or an office file, which is read only from a file named .zip, .docx, .odt or .epub",
    b"\xd0\xcf\x11\xe0": "an office file of the old kind; save it as .docx or CSV",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARED = re.compile(
    rb"""(?:\A\s*+<\?xml[^<>]{0,100}?encoding|<meta[^<>]{0,100}?charset)\s*=\s*["']?([\w-]+)"""
    rb"|^\\usepackage\[([\w-]+)\]\{inputenc\}",
    re.I | re.M,
)
_INPUTENC = {"applemac": "mac-roman", "ansinew": "cp1252"}
_CONTROL_BYTES = re.compile(rb"[\0-\x08\x0e-\x19]")
_UNDECODED = re.compile("[\udc80-\udcff]+")
# Bytes that no Western text has: a whole word of them, or signs of Windows-1252 that never stand among letters.
_FOREIGN = re.compile(
    "(?<![\udc80-\udcff])(?:[\udc80-\udcff]{4}|(?<![A-Za-z])[\udca1-\udcff]{3}(?![A-Za-z])"
    "|[\udc80-\udcff]{0,2}?(?:[\udc81\udc83\udc88\udc8d\udc8f\udc90\udc98\udc9d]"
    "|[\udc82\udc86\udc87\udc89\udc8b\udc8c][\udc80-\udcff]|[\udc89\udca4\udca6\udca8\udcaf\udcb8][A-Za-z\udca1-\udcff]))"
)
_DECODED = re.compile("[^\0-\x7f\udc80-\udcff]")


class NotADocumentError(MathBridgeError):
    """The file holds nothing to search. Found in a folder it is passed over; named by the user, it is a failure."""


class NotTextError(NotADocumentError):
    """The file is an archive, an image or some other binary file."""


class EncodingError(MathBridgeError):
    """The bytes are in an encoding that cannot be told without the user's help."""


class _Bytes(io.RawIOBase):
    """A stream whose first bytes can be looked at before they are read, and which counts what it gives."""

    def __init__(self, stream: IO[bytes], compressed: "_Bytes | None" = None) -> None:
        self._stream = stream
        self._compressed = compressed
        self._damage: Exception | None = None
        head = b""
        try:
            while len(head) < _HEAD and (part := self._read(_HEAD - len(head))):
                head += part
        except READ_ERRORS as error:
            if not head:
                raise
            self._damage = error
        self.head = self._unread = head
        self.count = 0
        self._lines = 0

    def _read(self, size: int) -> bytes:
        """One read at a time, so that what precedes the damage in a compressed file is not lost with it."""
        return getattr(self._stream, "read1", self._stream.read)(size)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._unread:
            data, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        elif self._damage:
            raise self._damage
        else:
            data = self._read(len(buffer))
        buffer[: len(data)] = data
        self.count += len(data)
        self._lines += data.count(b"\n")
        is_large = self.count > FREE_BYTES or self._lines > _FREE_LINES
        if is_large and self._compressed and self.count > MAX_COMPRESSION * self._compressed.count:
            raise LimitError(
                f"it unpacks to over {MAX_COMPRESSION} times its size, as a decompression bomb does; "
                "if you trust it, unpack it first"
            )
        return len(data)


class Source:
    """An open input. `name` is how messages call it, and `head` is its first text, for telling its format."""

    def __init__(self, stream: IO[bytes], name: str, encoding: str | None, note: Callable[[Problem], None]) -> None:
        self.name = name
        self.line = 0
        """How many lines `lines` has given."""
        self.report = note
        self._guessed = False
        raw = _Bytes(stream)
        if decompress := decompressor(raw.head):
            raw = _Bytes(decompress(raw), raw)
        self._encoding = _encoding_of(raw.head, encoding)
        errors = "surrogateescape" if self._encoding == "utf-8" else "strict"
        self._text = io.TextIOWrapper(io.BufferedReader(raw, _HEAD), self._encoding, errors)
        self._chosen = encoding is not None
        self.head = re.sub(r"\r\n?", "\n", raw.head.decode(self._encoding, "replace")).lstrip("\ufeff")

    def note(self, reason: str, line: int | None = None) -> None:
        self.report(Problem(self.place(line), reason))

    def place(self, line: int | None) -> str:
        return f"{self.name}:{line}" if line else self.name

    def read(self, limit: int) -> str:
        """The whole text."""
        text = self._text.read(limit + 1)
        if len(text) > limit:
            raise LimitError(f"it is longer than the limit of {limit:,} characters; split it")
        return self.mend(text.lstrip("\ufeff").rstrip("\x1a"))

    def chunks(self) -> Iterator[str]:
        """The text in pieces, which the caller must `mend`."""
        chunk = self._text.read(_HEAD).lstrip("\ufeff")
        while chunk:
            yield chunk
            chunk = self._text.read(_HEAD)

    def lines(self) -> Iterator[str | Problem]:
        """Each line with its end, or why it cannot be read."""
        while line := self._text.readline(MAX_RECORD + 1):
            self.line += 1
            if len(line) > MAX_RECORD:
                yield Problem(self.place(self.line), f"the line is longer than the limit of {MAX_RECORD:,} characters")
                while line and not line.endswith("\n"):
                    line = self._text.readline(_HEAD)
                continue
            try:
                # Joining files with `cat` leaves their byte-order marks in the middle.
                yield line if line.isascii() else self.mend(line.lstrip("\ufeff"), self.line)
            except EncodingError as error:
                yield Problem(self.place(self.line), str(error))

    def mend(self, text: str, line: int = 1) -> str:
        """Read as Windows-1252 the bytes that were not UTF-8, in text that starts on `line`."""
        first = None if text.isascii() else _UNDECODED.search(text)
        if first is None:
            return text
        line += text.count("\n", 0, first.start())
        runs = _UNDECODED.findall(text)
        # Bytes of another encoding are now and then valid UTF-8 by chance.
        is_mixed = len(_DECODED.findall(text)) > len(runs)
        undecoded = text if is_mixed else text.encode("utf-8", "surrogateescape").decode("ascii", "surrogateescape")
        # Western text has an accent here and there. Whole words of such bytes are another alphabet.
        if self._chosen or 4 * len(_FOREIGN.findall(undecoded)) > len(runs):
            raise EncodingError(
                f"line {line} is not UTF-8; name the encoding with --encoding, such as cp1251, gbk or shift_jis"
            )
        if not self._guessed:
            self._guessed = True
            self.note("not UTF-8, so read as Windows-1252; if that is wrong, give --encoding", line)
        if len(_DECODED.findall(text)) < len(runs) / 10:
            return _western(text)
        return _UNDECODED.sub(lambda run: _western(run[0]), text)


def decompressor(head: bytes) -> Callable[[Any], Any] | None:
    return next((decompress for magic, decompress in _COMPRESSIONS.items() if head.startswith(magic)), None)


def _western(text: str) -> str:
    return text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def codec_name(encoding: str) -> str:
    """Python's name for a text encoding."""
    try:
        "a".encode(encoding)
        return codecs.lookup(encoding).name.removesuffix("-sig")
    except (LookupError, ValueError):
        raise MathBridgeError(f"unknown encoding {encoding!r}; examples are utf-8, utf-16, cp1252 and gbk") from None


def _encoding_of(head: bytes, chosen: str | None) -> str:
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise NotTextError(f"it is {what}")
    if head[257:262] == b"ustar" and b"\0" in head[:257]:
        raise NotTextError("it is a tar archive; unpack it first")
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if chosen:
        return codec_name(chosen)
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(_CONTROL_BYTES.findall(head)) > 2 + len(head) / 50:
        raise NotTextError("it is a binary file, not text")
    return _declared_encoding(head) or "utf-8"


def _declared_encoding(head: bytes) -> str | None:
    """A declaration often outlives a conversion to UTF-8, so bytes that read as UTF-8 overrule it."""
    declared = _DECLARED.search(head)
    if declared is None or (not head.isascii() and "\ufffd" not in head.decode("utf-8", "replace")[:-1]):
        return None
    label = (declared[1] or declared[2]).decode().lower()
    try:
        name = codec_name(_INPUTENC.get(label, label))
    except MathBridgeError:
        return None
    if name.startswith("utf") or name == "ascii" or (name in ("iso8859-1", "cp1252") and head.isascii()):
        return None
    return "cp1252" if name == "iso8859-1" else name


def explain(error: BaseException) -> str:
    """One of `READ_ERRORS`, or an error of our own, as a reason to show."""
    if isinstance(error, UnicodeError):
        return f"it is not valid {getattr(error, 'encoding', 'text')}; name its encoding with --encoding"
    if isinstance(error, EOFError):
        return "the compressed file is cut short"
    if isinstance(error, OSError) and error.strerror:
        return f"it cannot be read: {error.strerror}"
    return str(error) if isinstance(error, MathBridgeError) else f"the compressed file is damaged: {error}"
