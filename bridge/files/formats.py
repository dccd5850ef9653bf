"""Telling a file's format from its name and its first text."""

import os
import re

from mathbridge.analyzers.errors import MathBridgeError
from mathbridge.analyzers.markup import FORMATS, format_name
from mathbridge.files.fields import Fields
from mathbridge.files.inputs import Input
from mathbridge.files.source import NotADocumentError
from mathbridge.files.tables import find_header

CONTAINERS = ("jsonl", "json", "csv", "tsv", "notebook", "mediawiki", "stackexchange")
FILE_FORMATS = CONTAINERS + FORMATS
_ALIASES = {
    **{name: name for name in CONTAINERS},
    **dict.fromkeys(["ndjson", "jsonlines", "json-lines", "jl"], "jsonl"),
    **dict.fromkeys(["ipynb", "jupyter"], "notebook"),
    "tab": "tsv",
    "posts": "stackexchange",
}

# These are told by the name alone, and are no values of `--format`.
_KINDS = {
    **{f".{name}": name for name in ("docx", "odt", "epub", "org", "pdf")},
    **dict.fromkeys([".adoc", ".asciidoc"], "asciidoc"),
    **dict.fromkeys([".zip", ".7z", ".tar", ".tgz", ".tbz2", ".txz", ".tzst"], "archive"),
    ".typ": "typst",
}
# arXiv names a paper's source by its number, be it one file or an archive.
_ARXIV = re.compile(r"(?:arXiv-)?(?:\d{4}\.\d{4,5}|[a-z-]{4,8}\d{7})(?:v\d+)?(?:\.gz)?")

_ROOT = re.compile(
    r"(?:\s|<\?[^<>]*+>|<!--(?s:.*?)(?:-->|\Z)|<![^<>]*+>?|%\w++;|\]\s*+>)*+<(?:[\w-]++:)?([\w-]++)[\s>/]"
)
_ROOTS = {"posts": "stackexchange", "mediawiki": "mediawiki", "html": "html"}
_OTHER_TABLES = frozenset(["badges", "comments", "posthistory", "postlinks", "tags", "users", "votes"])
_HTML_FRAGMENT = frozenset(["body", "div", "h1", "h2", "head", "meta", "p", "span", "table", "title", "ul"])
_NOTEBOOK = re.compile(
    r"""\s*+\{(?=\s*+"(?:cells|metadata|nbformat\w*+|worksheets)")(?=.*"(?:cells|worksheets)"\s*+:\s*+\[)"""
    r"""(?=.*"(?:cell_type|nbformat)"\s*+:)""",
    re.S,
)
_JSON = re.compile(r"""\s*+(?:\[\s*+(?:\{\s*+["}]|\]\s*+\Z)|\{[ \t]*+\n\s*+")""")
_JSON_LINE = re.compile(r"""\s*+\{\s*+["'}]""")
_SIGNS = {
    "tex": re.compile(r"^[ \t]*+\\(?:documentclass|documentstyle|begin\{document\})", re.M),
    "rst": re.compile(r"^\.\. [\w-]++::|:math:`", re.M),
    "markdown": re.compile(r"\A---\n|^(?:#{1,3} \S|```)", re.M),
    "wikitext": re.compile(r"^==[^=\n]++==|'''\w|\[\[[A-Za-z][\w ]{3,}+[|\]]", re.M),
}


def file_format(name: str) -> str:
    """The entry of `FILE_FORMATS` that a name or an alias stands for."""
    found = _by_name(name)
    if found is None:
        raise MathBridgeError(f"unknown format {name!r}; the formats are {', '.join(FILE_FORMATS)}")
    return found


def _by_name(name: str) -> str | None:
    try:
        return _ALIASES.get(name.strip().lower().removeprefix(".")) or format_name(name)
    except MathBridgeError:
        return None


def format_by_suffix(item: Input) -> str | None:
    return _by_name(item.plain_name.suffix)


def kind_by_name(item: Input) -> str | None:
    """What a file is, if it must be converted or unpacked before it is read."""
    return "archive" if is_from_arxiv(item) else _KINDS.get(item.plain_name.suffix.lower())


def is_from_arxiv(item: Input) -> bool:
    return _ARXIV.fullmatch(os.path.basename(item.name)) is not None


def detect(item: Input, head: str, chosen: str | None, fields: Fields) -> str:
    """The format to read a file in. A chosen markup format yields to a file that is plainly a container."""
    suffix = format_by_suffix(item)
    root = _ROOT.match(head)
    element = root[1].lower() if root else ""
    named = chosen if chosen in CONTAINERS else suffix
    if named == "mediawiki" and element != "mediawiki":
        return "wikitext"
    if named in ("json", "jsonl"):
        return _json_kind(head, named) or named
    if chosen in CONTAINERS or named in CONTAINERS:
        return named or "text"
    if suffix not in (None, "text", "xml"):
        return chosen or suffix or "text"
    if element in _OTHER_TABLES and "<row " in head:
        raise NotADocumentError("of a Stack Exchange dump, only Posts.xml is read")
    if _ROOTS.get(element) in CONTAINERS and (element != "posts" or "<row" in head or len(head) < 100):
        return _ROOTS[element]
    container = None if suffix == "xml" else _json_kind(head) or _table_kind(head, fields)
    return container or chosen or _markup_kind(head, suffix, element)


def _json_kind(head: str, one_line: str = "json") -> str | None:
    if _NOTEBOOK.match(head):
        return "notebook"
    if _JSON.match(head):
        return "json"
    lines = [line for line in head.split("\n", 50)[:50] if line.strip()]
    objects = [bool(_JSON_LINE.match(line)) for line in lines]
    if not objects or not (objects[0] or 2 * sum(objects) >= len(objects)):
        return None
    # A single line may be an object that wraps all the records, and one that ends in a comma goes on.
    if len(lines) == 1:
        return one_line
    return "json" if objects[0] and lines[0].rstrip()[-1] in ",[{" else "jsonl"


def _table_kind(head: str, fields: Fields) -> str | None:
    header = find_header(head, fields)
    if header is None or header[0] > 5 or header[1] == "|":
        return None
    names = [name.strip() for name in header[2] if name.strip()]
    return "csv" if len(names) > 1 and all(re.fullmatch(r"[\w.-]+(?: \w+)?", name) for name in names) else None


def _markup_kind(head: str, suffix: str | None, element: str) -> str:
    if (
        element == "html"
        or (suffix != "xml" and element in _HTML_FRAGMENT)
        or head.lstrip()[:14].lower() == "<!doctype html"
    ):
        return "html"
    if suffix == "xml" or head.lstrip().startswith("<?xml") or (element and suffix is None and "</" in head):
        return "xml"
    signs = {"tex": _SIGNS["tex"]} if suffix == "text" else _SIGNS
    return next((name for name, sign in signs.items() if sign.search(head)), "text")
