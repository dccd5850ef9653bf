"""What the model reads of a record."""

from collections.abc import Sequence

from mathbridge.mappings.record import Passage

# Far more than the model's tokens can cover. It bounds the work of the tokenizer.
MAX_CHARACTERS = 2_000


def opening(read: Sequence[Passage], title_field: str | None) -> str:
    """The title and then the text, without markup. Formulas stand between dollars, as in what such models learnt."""
    parts, size = [], 0
    for passage in sorted(read, key=lambda passage: (passage.field != title_field, passage.field == "formulas")):
        for piece in passage.pieces:
            text = piece if isinstance(piece, str) else f"${piece.tex}$"
            parts.append(" ".join(text[: 4 * MAX_CHARACTERS].split()))
            if (size := size + len(parts[-1])) >= MAX_CHARACTERS:
                return " ".join(filter(None, parts))[:MAX_CHARACTERS]
    return " ".join(filter(None, parts))[:MAX_CHARACTERS]
