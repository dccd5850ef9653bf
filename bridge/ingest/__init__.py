"""How do records get through analysis into a backend, and what became of each?"""

from mathbridge.ingest.report import MAX_WARNINGS, IngestError, IngestReport, OnStored, SyncReport
from mathbridge.ingest.run import analysed, ingest

__all__ = ["MAX_WARNINGS", "IngestError", "IngestReport", "OnStored", "SyncReport", "analysed", "ingest"]
