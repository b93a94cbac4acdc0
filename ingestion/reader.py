"""From a file to its series: its format, its sheets and its tables."""

import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..core.errors import InputError, suggestion
from ..core.series import Series
from ..validation.project.read_options import ReadOptions
from .catalogue import lasting_name
from .cells.grid import Grid
from .formats import series_json
from .formats.archives import unpacked
from .formats.registry import reader_for
from .formats.sdmx.in_csv import as_plain_table
from .joining import joined
from .layout.series.assembly import assemble
from .layout.tables.across import read_across
from .layout.tables.cubes import Cube, read_cube
from .layout.tables.down import read_down
from .layout.tables.margins import count_numbers
from .layout.tables.stated import headed, is_stated, stated_tables, without_ignored
from .layout.tables.table import Table
from .layout.time.axes import Axis
from .layout.time.orientation import find_axes, no_periods
from .layout.time.stacked import only_table, stacked_problem
from .limits import check_size
from .log import Log, listed
from .reading import Reading
from .review import review
from .sources.files import read_file


class ReadingWarning(UserWarning):
    """Something that a person should know about how a file was read."""


class ClashError(InputError, KeyError):
    """A series that was asked for has two values for one period, or the name of another."""


class _SeriesByName(dict[str, Series]):
    """It also knows the names that leave out an edition, and why a series is absent."""

    def __init__(self, reading: Reading) -> None:
        super().__init__(
            (s.name, reading.as_read(i).to_pandas()) for i, s in enumerate(reading.series)
        )
        self._clashes = {clash.about.name: clash.problems for clash in reading.clashes}
        self._lasting: dict[str, list[str]] = {}
        for about in reading.series:
            self._lasting.setdefault(lasting_name(about), []).append(about.name)

    def __missing__(self, name: str) -> Series:
        if name in self._clashes:
            raise ClashError(*self._clashes[name])
        names = [one for one in self._lasting.get(name, ()) if one in self]
        if len(names) != 1:
            raise KeyError(name)
        return self[names[0]]


def read_series(path: str | os.PathLike[str], **options: Any) -> dict[str, Series]:
    """Every series of the file `path`, by name: CSV, a workbook, Parquet, SDMX, JSON-stat or PX.

    Each has a PeriodIndex from its first value to its last, with NaN in any gap; weeks that are
    dated by their Mondays keep those dates. `options` are the keys of a source in the project file,
    such as `decimal`, `date_format` and `sheet`. None is needed unless the file can be read in two
    ways, and then the error names the one to give. The reader's warnings are issued as Python's.
    """
    reading = read_bytes(read_file(path), str(path), read_options(options))
    for finding in reading.findings:
        if finding.severity == "warning":
            warnings.warn(finding.message, ReadingWarning, stacklevel=2)
    return _SeriesByName(reading)


def read_options(keys: Mapping[str, Any]) -> ReadOptions:
    try:
        return ReadOptions.model_validate(keys)
    except ValidationError as error:
        raise InputError(*dict.fromkeys(map(_option_problem, error.errors()))) from None


def _option_problem(problem: Any) -> str:
    option = str(problem["loc"][0])
    if problem["type"] == "extra_forbidden":
        return f"{option!r} is not a source key.{suggestion(option, ReadOptions.model_fields)}"
    return f"`{option}` cannot be {problem['input']!r}. {problem['msg']}."


def read_bytes(
    data: bytes,
    name: str,
    options: ReadOptions,
    *,
    lenient: bool = False,
    usual: Mapping[str, Any] | None = None,
) -> Reading:
    """The series in the bytes of a file, whose format is told from its content.

    With `lenient`, a fault in one series does not refuse the file: see `Reading.problems`.
    `usual` are the project's keys for its year, which count where the source has none of its own.
    """
    check_size(len(data), name)
    if data.startswith(series_json.OPENING):
        return series_json.decode(data)
    log, clashes = Log(name, lenient=lenient), Log(name)
    has_own_year = options.year_starts or options.year_named_by
    options = options.model_copy(
        update={k: v for k, v in (usual or {}).items() if not getattr(options, k)}
    )
    log.year = options.year if has_own_year and options.year_starts else None
    data = unpacked(data, log)
    found = reader_for(data)(data, options, log)
    if cubes := [one for one in found if isinstance(one, Cube)]:
        exact = options.model_copy(update={"decimal": options.decimal or "."})
        parts = [assemble(read_cube(cube, exact, log), exact, log, clashes) for cube in cubes]
        reading = _checked(parts, options, log, clashes)
    else:
        reading = _read_grids([g for g in found if isinstance(g, Grid)], options, log, clashes)
    reading = reading.on_year(log.year) if log.year else reading
    return replace(
        reading, decisions=log.decisions, findings=(*log.findings, *review(reading, name))
    )


def _read_grids(grids: list[Grid], options: ReadOptions, log: Log, clashes: Log) -> Reading:
    grids = [without_ignored(grid, options) for grid in grids]
    if options.table:
        grids = only_table(grids, options, log)
    try:
        parts = [assemble(table, options, log, clashes) for table in _tables(grids, options, log)]
        reading = _checked(parts, options, log, clashes)
    except InputError:
        _refuse_stacked(grids, options)
        raise
    if any(part.clashes or part.problems for part in parts):
        _refuse_stacked(grids, options)
    return reading


def _refuse_stacked(grids: list[Grid], options: ReadOptions) -> None:
    """Tables under one another fail in many ways, none of which names the cause."""
    for grid in grids:
        if problem := stacked_problem(grid, options):
            raise InputError(problem) from None


def _checked(parts: list[Reading], options: ReadOptions, log: Log, clashes: Log) -> Reading:
    """Series that clash refuse the file only if it has no others, or is refused anyway."""
    reading = joined(parts, clashes)
    if log.problems or not (reading.series or log.lenient):
        log.include(clashes)
    log.check()
    if not reading.series and not reading.clashes:
        wanted = " of the `frequency` asked for" if options.frequency else ""
        log.stop(f"{log.name} holds no values{wanted}. Check the file.")
    return reading


def _tables(grids: list[Grid], options: ReadOptions, log: Log) -> Iterator[Table]:
    if is_stated(options):
        yield from stated_tables(grids, options, log)
        return
    for axis in _axes([as_plain_table(grid, options, log) for grid in grids], options, log):
        yield (read_across if axis.grid.turned else read_down)(axis, options, log)


def _axes(grids: list[Grid], options: ReadOptions, log: Log) -> list[Axis]:
    """The tables of all sheets. A date does not make a table of a sheet of contents or notes."""
    if options.period_column and len(grids) > 1:
        grids = [grid for grid in grids if headed(grid, str(options.period_column))] or grids
    axes = [axis for grid in grids for axis in find_axes(grid, options, log)]
    if not axes:
        fullest = max(grids, key=lambda grid: grid.filled.sum(), default=None)
        log.stop(
            no_periods(fullest) if fullest else f"{log.name} has no visible `sheet`. Name one."
        )
    if len(grids) > 1:
        axes = [axis for axis in axes if _holds_table(axis)] or axes
    read = dict.fromkeys(axis.grid.sheet for axis in axes)
    for sheet in filter(None, read):
        log.decide("sheet", repr(sheet))
    if passed := [repr(grid.sheet) for grid in grids if grid.sheet not in read]:
        log.decide("sheets without a table", listed(passed))
    for axis in axes:
        places = " and ".join(map(axis.grid.column_name, axis.columns))
        log.decide("periods", places)
    return axes


def _holds_table(axis: Axis) -> bool:
    rows = range(axis.first, min(axis.last + 1, axis.first + 200))
    others = [c for c in range(min(axis.grid.width, 200)) if c not in axis.columns]
    typed = axis.grid.typed
    numeric = typed is not None and typed[np.ix_(others, rows)].any()
    return (axis.convincing or axis.titled) and bool(
        numeric or count_numbers(axis.grid, rows, others).any()
    )
