"""Word, OpenDocument, EPUB, Org and AsciiDoc files as HTML with their equations, for the most part through pandoc."""

import html
import io
import re
import zipfile

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.analyzers.tex.macros import as_macros
from mathbridge.analyzers.typed import readings
from mathbridge.files.archives import Allowance
from mathbridge.files.documents import Content
from mathbridge.files.extra import pandoc
from mathbridge.files.inputs import Input
from mathbridge.files.opendocument import opendocument_html
from mathbridge.mappings.places import Run

MAX_OFFICE = 500_000_000
"""Bytes in a Word, OpenDocument or EPUB file."""

_BODY = re.compile(r"<body>\n(.*)</body>", re.S)
_MATH_OR_DOLLAR = re.compile(r'(<span\s+class="math [^<]*+</span>)|\$')
_BACK_LINK = re.compile(r'<a href="#fnref[^<>]*+>[^<]*+</a>')
_TAG = re.compile(r"<[^<>]*+>|\\[()\[\]]")
_WORD = re.compile(r"[^\W_]+")
_LOOK_AHEAD = 300

_ORG_HEADER = re.compile(r"^[ \t]*+#\+latex(?:_header(?:_extra)?)?:(.*)", re.I | re.M)
_ORG_OPTIONS = "#+OPTIONS: H:6\n"
# Pandoc stops at these, and they hold no text.
_ASCIIDOC_DIRECTIVE = re.compile(r"^(?:include|ifn?def|ifeval|endif)::.*", re.M)
_ASCIIDOC_MATH = re.compile(
    r"^(?P<code>-{4,}+|\.{4,}+)\n(?s:.*?)(?:^(?P=code)$|\Z)|`\+[^`\n]++`"
    r"|^\[(?P<block>stem|latexmath|asciimath)[^\[\]\n]*+\][ ]*+\n(?:\+{4,}+[ ]*+\n(?P<body>(?s:.*?))"
    r"(?:^\+{4,}+[ ]*+$|\Z)|(?P<paragraph>(?:[^\n]++\n?)++))"
    r"|\b(?P<inline>stem|latexmath|asciimath):[a-z,]*+\[(?P<source>(?:\\\]|[^\]]){0,2000}+)\]",
    re.M,
)
_STEM_IS_TEX = re.compile(r"^:stem:[ ]*+(?:latex|tex)", re.M)
_DELIMITED = re.compile(r"(\$\$?)(.*)\1|\\[(\[](.*)\\[)\]]", re.S)
_PLACEHOLDER = re.compile(r"Formula(\d+)Placeholder")


def read_office(item: Input, format: str) -> Content:
    assert item.path is not None
    if item.path.stat().st_size > MAX_OFFICE:
        raise LimitError(f"it is larger than the limit of {MAX_OFFICE:,} bytes; split it")
    content = item.path.read_bytes()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            Allowance(len(content)).spend(sum(member.file_size for member in archive.infolist()))
            if format == "odt":
                return Content(opendocument_html(archive), "html", [Run(0, item.file)])
    except MathBridgeError:
        raise
    except (zipfile.BadZipFile, RuntimeError, KeyError, ValueError):
        raise MathBridgeError(f"it is damaged, locked with a password, or not {format}") from None
    return Content(_html(content, format), "html", [Run(0, item.file)])


def read_org(item: Input, text: str) -> Content:
    converted = _html((_ORG_OPTIONS + text).encode(), "org")
    macros = as_macros("\n".join(_ORG_HEADER.findall(text)))
    return Content(converted, "html", _aligned(converted, text, item), macros=macros)


def read_asciidoc(item: Input, text: str) -> Content:
    """Its math is set aside during the conversion, since pandoc reads no AsciiMath."""
    formulas: list[str] = []
    stem_is_tex = _STEM_IS_TEX.search(text) is not None

    def set_aside(math: re.Match[str]) -> str:
        kind = math["block"] or math["inline"]
        if not kind:
            return math[0]
        source = (math["body"] or math["paragraph"] or (math["source"] or "").replace("\\]", "]")).strip()
        if delimited := _DELIMITED.fullmatch(source):
            source = delimited[2] or delimited[3] or ""
        is_tex = kind == "latexmath" or (kind == "stem" and (stem_is_tex or re.search(r"\\[a-z]{2}", source)))
        formulas.append(source if is_tex else next((reading.tex for reading in readings(source)), source))
        above = "\n" * min(math[0].count("\n"), 1 + (math["body"] is not None)) if math["block"] else ""
        return f"{above}Formula{len(formulas) - 1}Placeholder" + "\n" * (math[0].count("\n") - len(above))

    def put_back(placeholder: re.Match[str]) -> str:
        tex = formulas[int(placeholder[1])] if int(placeholder[1]) < len(formulas) else ""
        return math_element(re.sub(r"(?<!\\)%.*", "", tex).replace("\n", " "))

    plain = _ASCIIDOC_MATH.sub(set_aside, _ASCIIDOC_DIRECTIVE.sub("", text))
    converted = re.sub(r' id="[^"]*Placeholder[^"]*"', "", _html(plain.encode(), "asciidoc"))
    lines = converted.split("\n")
    final = [_PLACEHOLDER.sub(put_back, line) for line in lines]
    return Content("\n".join(final), "html", _aligned(converted, plain, item, final))


def math_element(tex: str) -> str:
    return f'<span class="math">{html.escape(tex, quote=False)}</span>'


def _html(content: bytes, format: str) -> str:
    page = pandoc(content, format, "--standalone", "--wrap=preserve", "--syntax-highlighting=none")
    body = _BACK_LINK.sub("", found[1] if (found := _BODY.search(page)) else page)
    # An EPUB may have TeX between dollars. In the others a dollar outside an equation is money.
    return body if format == "epub" else _MATH_OR_DOLLAR.sub(lambda found: found[1] or "&#36;", body)


def _aligned(converted: str, source: str, item: Input, final: list[str] | None = None) -> list[Run]:
    """The source's line for each converted line: the next that has its first words. `final` has the lines as kept."""
    words = [set(_WORD.findall(line)) for line in source.split("\n")]
    lines = converted.split("\n")
    runs = [Run(0, item.file, 1)]
    offset = following = 0
    for line, kept in zip(lines, final or lines, strict=True):
        if first := _WORD.findall(html.unescape(_TAG.sub(" ", line)))[:4]:
            ahead = range(following, min(len(words), following + _LOOK_AHEAD))
            enough = len(first) - (len(first) > 2)
            found = next((n for n in ahead if sum(word in words[n] for word in first) >= enough), None)
            following = following if found is None else found + 1
            runs.append(Run(offset, item.file, max(following, 1)))
        offset += len(kept) + 1
    return runs
