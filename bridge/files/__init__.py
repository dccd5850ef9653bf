"""How do files become records?"""

from mathbridge.files.formats import FILE_FORMATS
from mathbridge.files.paths import read_paths, read_text

__all__ = ["FILE_FORMATS", "read_paths", "read_text"]
