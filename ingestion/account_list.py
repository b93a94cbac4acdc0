"""The cells of a list of accounts or of overrides, from a CSV file or a workbook."""

from ..validation.project.entries import ListEntry, OverrideListEntry
from ..validation.project.lists import Sheet, as_key
from .cells.grid import Grid
from .formats.archives import unpacked
from .formats.registry import reader_for
from .log import Log
from .override_list import in_plain_form
from .reader import read_options

_ROWS_SEARCHED = 50
# The headers by which a list is found, and what is said of a file without them.
_OF_ACCOUNTS = ("name",), "has no column headed `name`. Give it one, with a row for each account."
_OF_OVERRIDES = (
    ("series", "period"),
    "has no columns headed `series` and `period`. Give it both, with a row for each override.",
)


def read_sheet(data: bytes, name: str, entry: ListEntry) -> Sheet:
    """From the row with the headers on. Titles above it and other sheets are left out."""
    log = Log(name)
    needed, lacking = _OF_OVERRIDES if isinstance(entry, OverrideListEntry) else _OF_ACCOUNTS
    stated, data = entry.model_dump(exclude={"path"}, exclude_none=True), unpacked(data, log)
    # Cells hold lists, whose separators can outnumber those between the cells.
    for guess in ({}, *({"delimiter": one} for one in ",;\t" if not entry.delimiter)):
        found = reader_for(data)(data, read_options(stated | guess), log)
        grids = [one for one in found if isinstance(one, Grid)]
        log.check()
        if headed := [(grid, top) for grid in grids if (top := _header(grid, needed)) is not None]:
            break
    if not headed:
        log.stop(f"{name} {lacking}")
    if len(headed) > 1:
        sheets = " and ".join(repr(grid.sheet) for grid, _ in headed[:2])
        log.stop(
            f"{name} has a column `{needed[0]}` on the sheets {sheets}. Name one with `sheet`."
        )
    ((grid, top),) = headed
    columns = range(grid.width)
    rows = {grid.row_name(row): grid.texts([row], columns) for row in range(top, grid.height)}
    sheet = Sheet(grid.name, [*map(grid.column_name, columns)], rows)
    if isinstance(entry, OverrideListEntry):
        return in_plain_form(sheet, grid, top, entry)
    return sheet


def _header(grid: Grid, needed: tuple[str, ...]) -> int | None:
    rows = range(min(grid.height, _ROWS_SEARCHED))
    keys = ({*map(as_key, grid.texts([row], range(grid.width)))} for row in rows)
    return next((row for row, found in enumerate(keys) if found.issuperset(needed)), None)
