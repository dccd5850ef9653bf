"""Stack Exchange's `Posts.xml` and MediaWiki exports.

A dump is cut into its entries and each is parsed alone. Memory stays flat, a damaged entry costs no other, and no
entity declared in the dump is ever expanded.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from urllib.parse import quote

from lxml import etree

from mathbridge.analyzers.errors import LimitError
from mathbridge.analyzers.markup.tags import decode
from mathbridge.files.inputs import Input, fingerprint
from mathbridge.files.source import MAX_RECORD, EncodingError, Source
from mathbridge.records import Placed, Problem, Record

_ROW = re.compile(r"<row\b|</posts\s*>")
_PAGE_PART = re.compile(r"<(?:page|revision)[\s>]|</mediawiki\s*>")
_LONGEST_MARK = 20
# Real dumps hold control characters, which XML forbids.
_FORBIDDEN = re.compile(
    r"[\0-\x08\x0b\x0c\x0e-\x1f]|&#(?:x0*(?:[0-8BCEF]|1[0-9A-F])|0*(?:[0-8]|1[124-9]|2\d|3[01]));", re.I
)
_SITE = re.compile(
    r"(?:[a-z0-9-]+\.)*(?:(?:stackexchange|stackoverflow|superuser|serverfault|askubuntu)\.com|mathoverflow\.net)"
)
_POST_TYPES = {"1": "question", "2": "answer"}
_POST_FIELDS = {
    "ParentId": "parent",
    "AcceptedAnswerId": "accepted_answer",
    "CreationDate": "created",
    "OwnerUserId": "owner",
    "ContentLicense": "license",
}
# Media, File, MediaWiki, Template and Module: a wiki's machinery.
_MACHINERY = frozenset(["-2", "6", "8", "10", "828"])
_REDIRECT = re.compile(r"\s*+#redirect", re.I)


def _entries(source: Source, mark: re.Pattern[str]) -> Iterator[tuple[int, str]]:
    """The text from each mark to the next, with its first line. The first is what precedes any mark."""
    line, size, tail = 1, 0, ""
    parts: list[str] = []
    for chunk in source.chunks():
        text, start = tail + chunk, 0
        whole = len(text) - _LONGEST_MARK
        for found in mark.finditer(text):
            if found.start() >= whole:
                break
            entry = "".join([*parts, text[start : found.start()]])
            yield line, entry
            line += entry.count("\n")
            parts, size, start = [], 0, found.start()
        parts.append(text[start : max(whole, 0)])
        tail = text[max(whole, 0) :]
        size += len(parts[-1])
        if size > MAX_RECORD:
            raise LimitError(f"the entry on line {line} is longer than the limit of {MAX_RECORD:,} characters")
    start = 0
    for found in mark.finditer(tail):
        entry = "".join([*parts, tail[start : found.start()]])
        yield line, entry
        line += entry.count("\n")
        parts, start = [], found.start()
    yield line, "".join([*parts, tail[start:]])


def _parse(source: Source, line: int, xml: str) -> etree._Element | Problem:
    parser = etree.XMLParser(resolve_entities=False, huge_tree=True)
    try:
        xml = source.mend(xml, line)
        try:
            return etree.fromstring(xml, parser)
        except etree.XMLSyntaxError:
            return etree.fromstring(_FORBIDDEN.sub(" ", xml), parser)
    except EncodingError as error:
        return Problem(source.place(line), str(error))
    except etree.XMLSyntaxError as error:
        reason = re.sub(r",? line \d+.*", "", error.msg, flags=re.S)
        return Problem(source.place(line + (error.lineno or 1) - 1), f"not valid XML: {reason}")


def read_posts(source: Source, item: Input) -> Iterator[Placed | Problem]:
    """Questions and answers. An answer takes its question's title and tags, which wait in a temporary file."""
    names = (item.path.parent.name, item.path.name) if item.path else ()
    site = next((found[0] for name in names if (found := _SITE.match(name.lower()))), None)
    prefix = site or item.key
    line, closed = 1, False
    with closing(sqlite3.connect("", check_same_thread=False)) as questions:
        questions.execute("CREATE TABLE question (id TEXT PRIMARY KEY, title TEXT, tags TEXT)")
        for line, entry in _entries(source, _ROW):
            closed = entry.startswith("</posts")
            if not entry.startswith("<row"):
                continue
            rows = _parse(source, line, f"<posts>{entry.rstrip()}</posts>")
            if isinstance(rows, Problem):
                yield rows
                continue
            row = rows[0]
            number, kind = row.get("Id"), _POST_TYPES.get(row.get("PostTypeId", "1"))
            if kind is None:
                continue
            if not number:
                yield Problem(source.place(line), "the row has no Id")
                continue
            prefix = prefix or f"stdin@{fingerprint((row.get('CreationDate') or row.get('Body') or '').encode())}"
            title, tags = row.get("Title", ""), row.get("Tags", "")
            if kind == "question":
                questions.execute("INSERT OR REPLACE INTO question VALUES (?, ?, ?)", (number, title, tags))
            else:
                asked = questions.execute("SELECT title, tags FROM question WHERE id = ?", (row.get("ParentId"),))
                title, tags = asked.fetchone() or (title, tags)
            record: Record = {"id": f"{prefix}:{number}", "title": title, "text": row.get("Body", ""), "format": "html"}
            record |= {"type": kind, "tags": re.findall(r"[^<>|]+", tags), "post": number}
            record |= {field: row.get(name) for name, field in _POST_FIELDS.items() if row.get(name)}
            if re.fullmatch(r"-?[0-9]{1,9}", score := row.get("Score", "")):
                record["score"] = int(score)
            if site:
                record["url"] = f"https://{site}/{kind[0]}/{number}"
            yield Placed(record, source.place(line))
    if not closed and not re.search(r"<posts\s*/>", source.head):
        yield Problem(source.place(line), "the dump is cut short: it does not end in </posts>")


class _Wiki:
    """What an export says of its site."""

    def __init__(self, header: str, key: str | None) -> None:
        database, base = (re.search(f"<{name}>([^<]{{1,200}})<", header) for name in ("dbname", "base"))
        address = decode(base[1]).strip() if base else ""
        host = re.match(r"https?://([^/]+)", address)
        names = [found[1].strip() for found in (database, host) if found]
        self.prefix = "@".join(names) or key or f"stdin@{fingerprint(header.encode(errors='replace'))}"
        self._pages = re.sub(r"[^/=]*$", "", address) if host and address != host[0] else None

    def record(self, page: etree._Element, revision: etree._Element) -> Record | None:
        title, text = page.findtext("title", ""), revision.findtext("text", "")
        is_redirect = page.find("redirect") is not None or _REDIRECT.match(text)
        if is_redirect or page.findtext("ns") in _MACHINERY or revision.findtext("model", "wikitext") != "wikitext":
            return None
        record = {"id": f"{self.prefix}:{page.findtext('id') or title}", "title": title, "text": text}
        record["format"] = "wikitext"
        if self._pages:
            record["url"] = self._pages + quote(title.replace(" ", "_"), safe="/:(),'")
        for field, value in (("namespace", page.findtext("ns")), ("modified", revision.findtext("timestamp"))):
            if value:
                record[field] = value
        return record


def read_wiki(source: Source, item: Input) -> Iterator[Placed | Problem]:
    """The last revision of each page that is no redirect."""
    entries = _entries(source, _PAGE_PART)
    line, entry = next(entries)
    wiki = _Wiki(entry, item.key)
    page: tuple[int, str] | None = None
    revision: tuple[int, str] | None = None
    passed = 0
    for line, entry in entries:
        if entry.startswith("<revision"):
            revision = (line, entry)
            continue
        if page and revision:
            result = _page(source, wiki, page, revision)
            passed += result is None
            if result:
                yield result
        elif page:
            yield Problem(source.place(page[0]), "the page has no revision")
        page, revision = (line, entry) if entry.startswith("<page") else None, None
    if page and revision and (result := _page(source, wiki, page, revision)):
        yield result
    if passed:
        source.note(f"skipped {passed:,} redirects, templates and other pages that are not articles")
    if not entry.startswith("</mediawiki"):
        yield Problem(source.place(line), "the export is cut short: it does not end in </mediawiki>")


def _page(source: Source, wiki: _Wiki, page: tuple[int, str], last: tuple[int, str]) -> Placed | Problem | None:
    content, end, _ = last[1].partition("</revision>")
    head = _parse(source, page[0], page[1] + "</page>")
    revision = _parse(source, last[0], content + end)
    if isinstance(head, Problem):
        return head
    if isinstance(revision, Problem):
        return revision
    record = wiki.record(head, revision)
    return Placed(record, source.place(page[0])) if record else None
