"""Finding TeX in a query that has no math delimiters."""

import re

from mathbridge.analyzers.words import STOP_WORDS

_NAMES = r"(?:arc)?(?:sin|cos|tan|cot|sec|csc)h?|log|ln|exp|lim|max|min|sup|inf|mod|gcd|lcm|det|dim|ker|sqrt"
_NOT_PROSE = re.compile(rf"\\[A-Za-z]+|(?<![A-Za-z])(?:{_NAMES})(?![A-Za-z])")
_LONG_WORD = re.compile(r"[^\W\d_]{3}")
# Only TeX has these; the operators below are also punctuation, and count between short operands.
_CERTAIN = re.compile(r"\\[A-Za-z|{]|[\^=]|_\{|[\u2200-\u22ff\u2070-\u209f²³±×]")
_OPERAND_END, _OPERAND = r"[\w)\]}|'!]", r"[\w(\[{|?]"
_LIKELY = re.compile(
    rf"{_OPERAND_END}(?:[+*/<>_]| [-+*/<>] |\(){_OPERAND}|(?<!\w)\d*[^\W\d]-(?:\d+|[^\W\d])(?!\w)|(?<!\w)\w!|\|\w\|"
)
_SYNTAX = re.compile(r"""^[+\-(]*(?:[^\W\d][\w.]+:[^\s\\=]|["“])|^(?:AND|OR|NOT)$""")
_OPERATOR = re.compile(r"[+=<>*/^]|\\[A-Za-z]+")
_PIECE = re.compile(r"\\.|[{}]|\s+", re.DOTALL)
_SHORT_WORDS = STOP_WORDS | {"do", "we", "so", "my", "me", "vs"}


def _chunks(query: str) -> list[tuple[int, int]]:
    """Stretches between spaces, where a space within braces does not count."""
    chunks, start, depth = [], 0, 0
    for piece in _PIECE.finditer(query):
        if piece[0] in "{}":
            depth = max(0, depth + (1 if piece[0] == "{" else -1))
        elif piece[0].isspace() and not depth:
            chunks.append((start, piece.start()))
            start = piece.end()
    return [(start, end) for start, end in [*chunks, (start, len(query))] if start < end]


def _is_prose(chunk: str, neighbours: list[str]) -> bool:
    if _SYNTAX.search(chunk):
        return True
    if _CERTAIN.search(chunk):
        return False
    wordy = _LONG_WORD.search(_NOT_PROSE.sub("", chunk)) or (len(chunk) == 2 and chunk.lower() in _SHORT_WORDS)
    # `abc` is a product in `abc + d`.
    return bool(wordy) and not (len(chunk) <= 4 and any(len(n) == 1 and _OPERATOR.match(n) for n in neighbours))


def bare_formulas(query: str) -> list[tuple[int, int]]:
    """The spans that are formulas: each run without a word in it that has a sign of being math."""
    chunks = _chunks(query)
    texts = [query[start:end] for start, end in chunks]
    runs: list[tuple[int, int]] = []
    open_run = False
    for position, (start, end) in enumerate(chunks):
        if _is_prose(texts[position], texts[max(0, position - 1) : position + 2]):
            open_run = False
        else:
            runs.append((runs.pop()[0] if open_run else start, end))
            open_run = True
    found = []
    for start, end in runs:
        run = query[start:end]
        if _CERTAIN.search(run) or _LIKELY.search(run):
            # A dollar that was never closed is no part of the formula.
            found.append((end - len(run.lstrip("$")), start + len(run.rstrip("$"))))
    return found
