"""How much is read before a quick refusal. 10,000 monthly series of 50 years pass every limit."""

from ..core.errors import InputError

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 100_000_000
MAX_PERIODS = 6_000
MAX_PROBLEMS = 20


def check_size(size: int, name: str) -> None:
    """Refuse a file by its size in bytes, before it is read."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is too large: {size / 2**20:,.0f} MB, and the limit is "
            f"{MAX_FILE_BYTES // 2**20:,} MB. Split it, or download fewer series."
        )


def check_unpacked(size: int, name: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} is too large: it unpacks to more than the limit of "
            f"{MAX_UNPACKED_BYTES // 2**20:,} MB. Split it, or save only the table as CSV."
        )


def check_cells(rows: int, columns: int, name: str) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} is too large: it spans {rows:,} rows and {columns:,} columns, and the limit "
            f"is {MAX_CELLS:,} cells. Split it, or delete stray cells far from the table."
        )
