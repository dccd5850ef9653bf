"""What is stored, under which names, in which format version?"""

from mathbridge.mappings.layout import FORMAT_VERSION, IndexFormatError

__all__ = ["FORMAT_VERSION", "IndexFormatError"]
