"""Keeping users' text from steering the terminal."""

import re

# C0 and C1 controls, the marks that reorder a line, and lone surrogates, which cannot be encoded.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with each control character but newline and tab replaced by one visible character."""
    return _UNSAFE.sub("\ufffd", text)


def without_passwords(text: str) -> str:
    """For messages that echo an argument, which may be a URL in the wrong place."""
    return re.sub(r"(://[^\s:/]*:)\S*@", r"\1***@", text)


def one_line(text: str) -> str:
    """The text as a single printable line."""
    return printable(" ".join(text.split()))
