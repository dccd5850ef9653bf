"""`0,5` as one number, for the languages that write it so. Lists and intervals keep their commas."""

import re

_CANDIDATE = re.compile(r"(?<![\d.,_^:])\d++,\d++(?![.,]\d)")
_GOES_ON = re.compile(r"\s*,\s*(?:\\[lc]?dots|\.\.|…)")
_SUBSCRIPT = re.compile(r"_\{[^{}]*\Z")
_COUNTER = re.compile(r"(?<![A-Za-z])[ijkmn]\s*=\s*\Z")
_OPENED = re.compile(r"(?:[(\[\]]|\\\{|\\langle)\s*[-+]?\s*\Z")
# The second half of a pair: one term, and then the closing bracket.
_CLOSED = re.compile(r"[^-+=<>,;|()\[\]]*?(?:[)\[\]]|\\\}|\\rangle)")
_REACH = 40


def with_points(tex: str) -> str:
    r"""The text with a point for each decimal comma. Its length stays, and so every offset in it.

    >>> with_points(r"0,5x + (1+0,05)^n \in [0,1] \cup \{1,2,3\}")
    '0.5x + (1+0.05)^n \\in [0,1] \\cup \\{1,2,3\\}'
    """

    def mended(found: re.Match[str]) -> str:
        whole, fraction = found[0].split(",")
        before, after = tex[max(0, found.start() - _REACH) : found.start()], tex[found.end() : found.end() + _REACH]
        is_list = (
            _GOES_ON.match(after)
            or _SUBSCRIPT.search(before)
            or (_COUNTER.search(before) and len(found[0]) == 3 and int(fraction) == int(whole) + 1)
            or (_OPENED.search(before) and _CLOSED.match(after) and not re.match(r"0\d", fraction))
        )
        return found[0] if is_list else f"{whole}.{fraction}"

    return _CANDIDATE.sub(mended, tex) if "," in tex else tex
