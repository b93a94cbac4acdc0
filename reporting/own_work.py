"""The compiler's own work on a series: its definition, its steps, and what overrides it."""

from collections.abc import Iterator

import numpy as np

from ..audit.constraints import OUTCOMES
from ..audit.inputs import with_frozen_figures
from ..core.charts import BLUE, GREY, Line
from ..core.keys import BASELINE, Key
from ..core.periods import PER_YEAR, Year, label, parse_label
from ..core.text import amount
from ..storage.parquet import Row
from ..tasks.history import unfrozen
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.plan import Plan
from .blocks import Block, Facts, Figure, Link, Table, chart, is_same, since

_KINDS = {"value": "set to {:,.15g}", "add": "{:+,.15g}", "growth": "growth of {:.15g}%"}


def _override_rows(view: RunView, key: Key) -> list[Row]:
    """Those on a series, on the data that it reads, and on the same figures at other prices."""
    plan, project = view.plan, view.plan.project
    if not (table := view.keyed(tables.OVERRIDES)).table.num_rows:
        return []
    account = project.account_for(key.series)
    names = [key.series]
    if value := account if account in project.twins else project.other_half.get(account):
        others = value, f"{value}.volume", f"{value}.price", f"{value}.pyp"
        names += (one for one in others if project.account_for(one) == account)
    elif (volume := project.volumes.get(key.series)) and volume.previous_year_prices:
        names.append(volume.previous_year_prices)
    rows = [row for name in dict.fromkeys(names) for row in table.records(key.of(name))]
    for one in plan.inputs_of(key.series).values():
        if one.corrections and one.name not in names:
            rows += (row for row in table.records(key.of(one.name)) if row["status"] == "corrected")
    return [row for row in rows if row["in_form"] in (None, view.form)]


def overridden(view: RunView, key: Key) -> dict[str, str]:
    """The periods whose figures an override has set, with the reasons."""
    found: dict[str, str] = {}
    if not (rows := _override_rows(view, key)):
        return found
    # A correction further back in a definition may reach other periods than its own.
    own = _read_directly(view.plan, key.series)
    for row in with_frozen_figures(view, rows):
        if row["status"] == "corrected" and row["series"] not in own:
            continue
        # One that came after its period was frozen has changed nothing.
        if row["status"] == "frozen" and row["without"] is None:
            continue
        ordinal, frequency = parse_label(row["period"])
        periods = [row["period"]]
        if PER_YEAR[frequency] > view.plan.periods_per_year:
            holding = view.plan.year.bounds(ordinal, frequency, view.plan.frequency)[0]
            periods.append(label(holding, view.plan.frequency))
        for period in periods:
            found[period] = "; ".join(filter(None, (found.get(period), row["reason"])))
    return found


def _read_directly(plan: Plan, name: str) -> set[str]:
    account, indicator = plan.accounts.get(name), plan.indicators.get(name)
    origins = (
        account.origin if account else None,
        indicator.origins.get(name) if indicator else None,
    )
    return {plan.inputs[origin].name for origin in origins if origin and origin in plan.inputs}


def own_work(view: RunView, key: Key, unit: str) -> Iterator[Block]:
    inputs, year = view.plan.inputs_of(key.series).values(), view.plan.year_of(key.series)
    if rows := _override_rows(view, key):
        yield overrides(view, rows)
    yield _constraints(view.records(tables.CONSTRAINTS, key), view.year, year)
    before = view.keyed(tables.BEFORE_JUDGEMENT).get(key)
    if before and not is_same(before, after := unfrozen(view, key)):
        moved = np.abs(after.values - before.values)
        first = after.start + int((moved > moved.max() / 20).argmax()) - after.per_year
        lines = [
            Line("without it", since(before, first), "dot", GREY),
            Line("with it", since(after, first), "solid", BLUE),
        ]
        yield Figure(chart("Level with and without judgement", unit, lines))
    pairs = [
        (one.name, entry.formula or " to ".join(entry.splice) or str(entry.series))
        for one in inputs
        if (entry := one.definition)
    ]
    model = Key(None, view.plan.model_name(key))
    for row in (*view.records(tables.BREAKS, key), *view.records(tables.BREAKS, model)):
        size = f"{row['size'] - 1:+z.2%}" if row["ratio"] else amount(row["size"], 4, signed=True)
        when = _named(row["period"], view.year, year)
        pairs.append((f"Step in {when}", size + (", kept" if row["scenario"] else ", taken out")))
    yield Facts("Definitions and breaks", pairs)


def _named(period: str, project: Year, own: Year) -> str:
    """Quarters count from the start of the project's year. An account may have its own years."""
    return (own if period.isdigit() else project).named(period)


def _description(row: Row, year: Year) -> str:
    """That of an override is its reason, which stays as its author wrote it."""
    return str(row["description"]) if row["kind"] == "override" else year.named(row["description"])


def _constraints(rows: list[Row], year: Year, own: Year) -> Table:
    """A forecast that nothing moved is not worth a row."""
    cells = [
        (
            f"{row['kind']}: {_description(row, year)}",
            _named(row["period"] or "all", year, own),
            amount(row["target"]),
            amount(row["achieved"]),
            OUTCOMES[row["outcome"]],
        )
        for row in rows
        if (row["kind"], row["outcome"]) != ("soft figure", "met")
    ]
    headers = "constraint", "period", "asked", "published", "outcome"
    return Table("Constraints", headers, cells, numeric=range(2, 4))


def overrides(view: RunView, rows: list[Row]) -> Table:
    cells = [
        (
            Link(row["series"], None if row["scenario"] == BASELINE else row["scenario"]),
            ", ".join(
                one
                for one in (
                    _named(row["period"], view.year, view.plan.year_of(row["series"])),
                    row["in_form"],
                    row["scenario"],
                )
                if one not in (None, BASELINE)
            ),
            _KINDS[row["kind"]].format(row["figure"]) + (" (frozen)" * (row["status"] == "frozen")),
            amount(row["without"]),
            amount(row["value"]),
            row["reason"],
            row["by"] or "-",
        )
        for row in with_frozen_figures(view, rows)
    ]
    headers = "series", "period", "override", "without it", "with it", "reason", "by"
    return Table("Overrides", headers, cells, numeric=range(3, 5))
