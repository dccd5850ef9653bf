"""Where is the math in this text, and what are its words?"""

from mathbridge.analyzers.markup.document import FORMATS, Markup, extract, format_name, read_markup
from mathbridge.analyzers.markup.reader import MAX_DOCUMENT, MAX_FORMULAS, MathSpan

__all__ = ["FORMATS", "MAX_DOCUMENT", "MAX_FORMULAS", "Markup", "MathSpan", "extract", "format_name", "read_markup"]
