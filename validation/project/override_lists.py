"""A list of overrides: its rows, as the tables that a project file would hold."""

from collections.abc import Iterator
from typing import Any

from .entries import OverrideEntry
from .lists import Listed, Sheet, column_keys

_FIGURES = ("value", "add", "growth")


def read_overrides(sheet: Sheet, problems: list[str]) -> Iterator[Listed]:
    """Its figures must be written as Python writes them."""
    (top, header), *body = sheet.rows.items()
    known = [*OverrideEntry.model_fields]
    places = dict(column_keys(sheet, top, header, problems, known, "an override"))
    columns = {key: sheet.columns[at] for key, at in places.items()}
    for row, cells in body:
        keys: dict[str, Any] = {key: cells[at] for key, at in places.items() if cells[at]}
        keys |= {key: float(keys[key]) for key in _FIGURES if key in keys}
        if keys:
            yield Listed(keys, f"{sheet.name}, {row}", columns)
