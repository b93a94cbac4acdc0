"""The versioned Parquet store. Importing it loads no numerical library."""

from .manifest import Run, Step, StoredFile, StoredTable
from .store import Store, open_store

__all__ = ["Run", "Step", "Store", "StoredFile", "StoredTable", "open_store"]
