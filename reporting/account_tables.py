"""An account's figures as tables: its periods, its years, and its forms and scenarios."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.keys import Key
from ..core.series import TimeSeries
from ..tasks.stages.estimates import STATUSES, Estimates
from ..tasks.view import RunView
from ..validation import tables
from .blocks import Table, column, labels, noun, per_cents
from .period_tables import Bounds, Column, Numbers, Words, last_rows, period_table, signed
from .publication.figures import Figures
from .subjects import Subject
from .summary import last_informed

_YEARS = 7
_PRICE_STEPS = (
    "It rests on previous-year prices, which change each year, so it has no growth rates. "
    "A chained volume has them."
)


def latest(subject: Subject, estimates: Estimates, earlier: TimeSeries | None) -> Table:
    values, period = estimates.values, noun(estimates.values)
    ends = [*map(values.with_values, () if estimates.bounds is None else estimates.bounds)]
    old = earlier.window(values.start, values.end).values if earlier else np.nan
    columns: list[Column] = [Numbers("estimate", values)]
    columns += [Bounds("95% bounds", ends[0], ends[1])] if ends else []
    if not subject.price_steps:
        columns.append(Numbers.moves(f"on {period}", values, 1))
        if ends and values.is_positive:
            columns.append(Bounds("bounds of growth", ends[2], ends[3], per_cents))
        columns.append(Numbers.moves("on year", values, values.per_year))
    columns += [
        Numbers("std. error", values.with_values(estimates.errors), partial(column, digits=3)),
        Numbers("revised", values.with_values(values.values - old), signed),
        Words("status", [STATUSES[status] for status in estimates.statuses]),
    ]
    note = _PRICE_STEPS * subject.price_steps
    return replace(
        period_table(f"Latest {period}s", values, _newest(estimates), columns, note), wide=True
    )


def by_form(subject: Subject, estimates: Estimates, paths: dict[str, TimeSeries]) -> Table:
    values, newest = estimates.values, last_informed(estimates)
    rows = range(max(newest - 7, 0), newest + 1)
    if subject.price_steps:
        levels = [Numbers(form, path) for form, path in paths.items()]
        return period_table(f"{noun(values).capitalize()}s in each form", values, rows, levels)
    return period_table(
        f"On the {noun(values)} before, in each form",
        values,
        rows,
        [Numbers.moves(form, path, 1) for form, path in paths.items()],
        unseen=[Numbers(f"{form}, level", path) for form, path in paths.items()],
    )


def by_scenario(subject: Subject, estimates: Estimates, paths: dict[str, TimeSeries]) -> Table:
    values, moving = estimates.values, {} if subject.price_steps else paths
    return period_table(
        f"{noun(values).capitalize()}s under each scenario",
        values,
        _newest(estimates),
        [Numbers(name, path) for name, path in paths.items()],
        unseen=[
            Numbers.moves(f"{name}, on {noun(values)}", one, 1) for name, one in moving.items()
        ],
    )


def years(view: RunView, subject: Subject, key: Key) -> Table | None:
    """The years as the estimates give them, beside what was published or forecast for them."""
    if not (totals := year_totals(view, subject, key)):
        return None
    columns: list[Column] = [Numbers("estimate", totals)]
    columns += [] if subject.price_steps else [Numbers.moves("on year", totals, 1)]
    figures, note = view.keyed(tables.ANNUAL).get(key), ""
    if Figures(view, str(key.scenario)).years_by_formula(subject.name):
        note = "A year is the formula of annual figures."
    if figures and figures.frequency == "A":
        lower, upper = (view.keyed(tables.ANNUAL).series(key, end) for end in ("lower", "upper"))
        given = figures.with_values(np.where(np.isnan(lower.values), figures.values, np.nan))
        columns += [Numbers("published", given), Bounds("95% interval", lower, upper)]
        if view.plan.identities_of(subject.name) and not np.isnan(lower.values).all():
            note = "The interval is that of the account's own forecast, before reconciliation."
    title = "Fiscal years" if subject.offset or not totals.year.is_calendar else "Years"
    return period_table(title, totals, last_rows(totals, _YEARS), columns, note)


def years_by_scenario(view: RunView, subject: Subject, scenarios: Iterable[str]) -> Table | None:
    found = {name: year_totals(view, subject, Key(name, subject.name)) for name in scenarios}
    if not (totals := {name: one for name, one in found.items() if one}):
        return None
    span = next(iter(totals.values()))
    levels = [Numbers(name, one) for name, one in totals.items()]
    if subject.price_steps or not all(one.is_positive for one in totals.values()):
        return period_table("Years under each scenario", span, last_rows(span, 4), levels)
    return period_table(
        "Annual growth under each scenario",
        span,
        last_rows(span, 4),
        [Numbers.moves(name, one, 1) for name, one in totals.items()],
        unseen=[replace(one, header=f"{one.header}, level") for one in levels],
    )


def contributions(parts: dict[str, TimeSeries], growth: TimeSeries, last: int) -> Table:
    """A row for each component, however many there are, for the periods up to an ordinal."""
    span = growth.window(max(last - 5, growth.start), last)
    named = [*parts.items(), ("growth, in per cent", growth)]
    rows = [
        (name, *(text.removesuffix("%") for text in per_cents(one.window(span.start, last).values)))
        for name, one in named
    ]
    whole = period_table("", growth, (), [Numbers(name, one) for name, one in named]).whole
    headers = "component", *labels(span)
    return Table("Contributions, in percentage points", headers, rows, whole=whole, wide=True)


def year_totals(view: RunView, subject: Subject, key: Key) -> TimeSeries | None:
    """Those of a formula are the ones that are published: a ratio's is the ratio of the years."""
    if (values := view.keyed(tables.ESTIMATES).get(key)) is None:
        return None
    if subject.role == "formula":
        totals = Figures(view, str(key.scenario), yearly=True).level(subject.name)
        return None if np.isnan(totals.values).all() else totals
    return values.earlier(subject.offset).aggregate("A", subject.conversion)


def _newest(estimates: Estimates) -> range:
    newest = last_informed(estimates)
    return range(max(newest - 4, 0), min(newest + 9, len(estimates.values)))
