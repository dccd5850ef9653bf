"""A query's words and phrases as one clause."""

import re
from collections.abc import Sequence

from mathbridge.analyzers.notation import may_name_notation
from mathbridge.analyzers.words import STOP_WORDS
from mathbridge.query.clauses import Clause, Phrase, Words
from mathbridge.query.conditions import some
from mathbridge.query.reader import Reader

_WORD_CLAUSES = 280
# Analyzers split text at these, and make a word of each ideograph.
_INDEXED_WORD = re.compile(r"[\u2e80-\u9fff\uf900-\ufaff]|(?:[^\W\u2e80-\u9fff\uf900-\ufaff]|(?<=\w)['’.](?=\w))+")


def merged_words(texts: Sequence[Words | Phrase], reader: Reader) -> Clause:
    """Any of the words, each counted once."""
    layout = reader.layout
    limit = _WORD_CLAUSES // (len(layout.fields) if layout.attached else 1)
    found = [(leaf.in_title, _INDEXED_WORD.findall(leaf.text.lower())) for leaf in texts if isinstance(leaf, Words)]
    words = list(dict.fromkeys((t, word) for t, listed in found for word in listed if word not in STOP_WORDS))
    if len(words) > limit:
        reader.gaps.append(f"only the {limit} longest of the {len(words)} different words were searched")
        words = sorted(words, key=lambda entry: -len(entry[1]))[:limit]
    joined = {in_title: " ".join(word for t, word in words if t == in_title) for in_title in (False, True)}
    phrases = dict.fromkeys(leaf for leaf in texts if isinstance(leaf, Phrase))
    # Asking for the names too takes twice the clauses.
    named = 2 * len(words) <= limit and may_name_notation(joined[False])
    return some([*(Words(text, t, named and not t) for t, text in joined.items() if text), *phrases])
