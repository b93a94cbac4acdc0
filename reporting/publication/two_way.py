"""A family with one classification down and another across: a block for each measure and period."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...validation.project.contents import Project
from ...validation.project.family_rows import account_at, axes
from ...validation.project.publication import TableEntry
from ...validation.publication.rows import Row
from .tables import Block, Line, Table


def two_way(table: Table, entry: TableEntry, project: Project) -> Table:
    """From the table with a line for each account. Without `first`, it has only the last period."""
    if not (entry.family and entry.across):
        return table
    down, across = axes(entry, project.families[entry.family])
    shown = range(len(table.columns))[0 if entry.first else -1 :]
    blocks = [
        Block(
            block.measure,
            f"{block.heading}, {table.headers[at]}",
            list(_lines(block, at, entry, project)),
            table.columns[at],
        )
        for block in table.blocks
        for at in shown
        if not all(np.isnan(line.values[at]) for line in block.lines)
    ]
    periods = [table.headers[at] for at in shown if at >= table.years]
    return replace(
        table,
        columns=list(across.members),
        headers=[*map(across.label_of, across.members)],
        years=0,
        blocks=blocks,
        down=down,
        span=(periods[0], periods[-1]),
    )


def _lines(block: Block, at: int, entry: TableEntry, project: Project) -> Iterator[Line]:
    """A cell that the run left out, as it is absent and zero, has a level of zero."""
    family = project.families[str(entry.family)]
    down, across = axes(entry, family)
    lines = {line.row.series: line for line in block.lines}
    lines |= {name.rpartition(".")[0]: lines[name] for name in lines if name not in family.accounts}
    is_zero = block.measure == "level" and entry.prices != "price"
    for member in down.members:
        names = [account_at(entry, family, member, other) for other in across.members]
        values, forecasts = np.full(len(names), np.nan), np.zeros(len(names), dtype=bool)
        for column, name in enumerate(names):
            if line := lines.get(name):
                values[column], forecasts[column] = line.values[at], line.forecasts[at]
            elif is_zero and name not in project.accounts and name not in project.computed:
                values[column] = 0.0
        own = [lines[name] for name in names if name in lines] or block.lines
        total = down.members[member].part_of or member
        row = Row(member, down.label_of(member), own[0].row.unit, down.depth(member), total)
        decimals = max(line.decimals for line in own)
        yield replace(own[0], row=row, decimals=decimals, values=values, forecasts=forecasts)
