"""Data whose format says what is a key, a period and a value, so that no layout has to be found."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ....core.errors import InputError
from ....validation.project.read_options import ReadOptions
from ...cells.grid import Grid, Indices
from ...cells.periods import parse_stamp
from ...cells.stamp import has_year
from ...log import Log, listed
from ..time.axes import Axis, is_time
from ..time.orientation import period_parser
from ..time.timeline import read_timeline
from .table import Key, Role, Table


class UndatedError(InputError):
    """Values without periods. `columns` are their keys and the values as written, for display."""

    columns: Sequence[Key] = ()


@dataclass(frozen=True, eq=False)
class Cube:
    """A period, a value as text, keys and flags for each observation.

    `numbers` count the observations as a person who searches the file would.
    """

    numbers: Indices
    periods: Key
    values: pa.Array
    keys: list[Key]
    flags: list[pa.Array] = field(default_factory=list)


def read_cube(cube: Cube, options: ReadOptions, log: Log) -> Table:
    if not len(cube.values):
        log.stop(f"{log.name} holds no values. Check what was asked for.")
    used, codes = np.unique(cube.periods.codes, return_inverse=True)
    texts = [cube.periods.texts[code] for code in used.tolist()]
    grid = Grid.of(log.name, [cube.periods.cells, cube.values], cube.numbers, record="observation")
    found = map(period_parser(grid, options, log), texts)
    stamps = [stamp if has_year(stamp) else None for stamp in found]
    axis = Axis(grid, 0, codes, texts, stamps, 0, grid.height - 1, [cube.periods.title])
    timeline = read_timeline(axis, grid.rows, options, log)
    log.check()
    log.decide("periods", cube.periods.title)
    named = any(key.role in (Role.NAME, Role.PART) for key in cube.keys)
    column = [] if named else [Key.of("column", ["value"])]
    return Table(axis, timeline, np.array([1]), column, cube.keys, cube.flags)


def time_dimension(
    titles: Sequence[str], categories: Sequence[Sequence[str]], marked: list[int], log: Log
) -> int:
    """The position of the dimension that holds the periods. The file may have `marked` some."""
    dated = [at for at, texts in enumerate(categories) if are_periods(texts)]
    # Where months are a dimension beside the years, both are marked.
    marked = [at for at in marked if at in dated] or marked
    titled = [at for at, title in enumerate(titles) if is_time(title)]
    several = [at for at in dated if len(categories[at]) > 1]
    for found in (marked, [at for at in dated if at in titled], several, dated, titled):
        if len(found) == 1:
            return found[0]
    if dated:
        log.stop(
            f"{log.name} has periods in {listed([repr(titles[at]) for at in dated])}. Set the "
            "source key `period_column` to the dimension that holds those of the values."
        )
    raise UndatedError(
        f"{log.name} has no periods, so it holds no time series: its dimensions are "
        f"{listed(list(map(repr, titles)))}. Download a table that has years, quarters or months."
    )


def are_periods(texts: Sequence[str]) -> bool:
    """Whether most of some categories are periods with their years."""
    return 2 * sum(has_year(parse_stamp(text)) for text in texts[:200]) > len(texts[:200])
