"""The HTML report of a run."""

from html import escape
from pathlib import Path

from ..storage import Run, Store
from ..storage.files import write_atomically
from .summary import summarise


def write_report(store: Store, run: Run, path: Path) -> None:
    summary = summarise(store, run)
    page = f"<!doctype html><meta charset=utf-8><pre>{escape(repr(summary))}</pre>"
    write_atomically(path, page.encode())
