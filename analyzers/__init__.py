"""Where is the math in this text, and what are its tree, paths and terms?"""

from mathbridge.analyzers.errors import LimitError, MathBridgeError
from mathbridge.analyzers.formula import Formula, Repair, parse
from mathbridge.analyzers.markup import MathSpan, extract

__all__ = ["Formula", "LimitError", "MathBridgeError", "MathSpan", "Repair", "extract", "parse"]
