"""What did someone mean who typed math as on a calculator?"""

from mathbridge.analyzers.typed.reading import Reading, readings

__all__ = ["Reading", "readings"]
