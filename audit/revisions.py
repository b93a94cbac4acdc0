"""The triangle of vintages, and statistics of the revisions to growth rates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from ..core.errors import InputError, refuse_unknown, suggestion
from ..core.keys import Key
from ..core.periods import bounds, parse_label
from ..core.series import Array, TimeSeries
from ..storage import Run, Store
from ..storage.store import RELEASED
from ..tasks.keyed import KeyedTable
from ..tasks.stages.estimates import FORECAST, Estimates
from ..tasks.view import RunView
from ..validation import tables

# Revisions below this many percentage points are rounding, and their mean is not tested.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Statistics:
    """Of the revisions from the first to the latest estimate of growth, in percentage points."""

    count: int
    mean: float | None = None
    mean_absolute: float | None = None
    root_mean_square: float | None = None
    changed_sign: float | None = None
    t_statistic: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class Triangle:
    """One row for each period and one column for each run, with NaN where a run has no figure."""

    series: str
    periods: list[str]
    levels: Array
    growth: Array
    statistics: Statistics

    @property
    def is_positive(self) -> bool:
        """Whether its growth means anything."""
        return not (self.levels <= 0).any()

    @property
    def changes(self) -> Array:
        return np.asarray(np.diff(self.levels, axis=0, prepend=np.nan))


def triangles(
    store: Store, variant: Key, names: list[str], since: str | None, form: str | None = None
) -> tuple[list[Run], list[Triangle]]:
    """The published runs in order of vintage, and a triangle for each named account, or for all.

    Runs without the `form` are left out. By default, one without any forms counts too.
    """
    published = store.published()
    latest = RunView.of(store, published[-1] if published else _latest(store)).in_form(form)
    known = list(latest.keyed(tables.ESTIMATES))
    held = [key.series for key in known if key == variant.of(key.series)]
    if not held:
        scenario = str(variant.scenario)
        hint = suggestion(scenario, (str(key.scenario) for key in known))
        raise InputError(f"The latest run has no estimates in a scenario {scenario!r}.{hint}")
    refuse_unknown(names, held, "There is no account")
    runs = [
        one
        for one in published
        if latest.form in one.forms or not (form or (one.forms and latest.form))
    ]
    runs.sort(key=lambda run: (run.vintage, run.number))
    vintages: dict[str, list[Estimates | None]] = {name: [] for name in names or held}
    for run in runs:
        table = (
            RunView.of(store, run)
            .in_form(latest.form if run.forms else None)
            .keyed(tables.ESTIMATES)
        )
        for name, found in vintages.items():
            found.append(_copied(table, variant.of(name)))
    stepped = latest.plan.with_price_steps
    return runs, [
        _triangle(name, found, since, name in stepped) for name, found in vintages.items()
    ]


def _latest(store: Store) -> Run:
    """Where nothing is published, this says why."""
    return store.run(RELEASED if store.releases() else "latest")


def _copied(table: KeyedTable, key: Key) -> Estimates | None:
    """One series, without holding on to the whole table of each run."""
    if key not in table:
        return None
    found = Estimates.read(table, key)
    values = found.values.with_values(found.values.values.copy())
    return Estimates(values, np.empty(0), found.statuses.copy())


def _triangle(
    name: str, vintages: list[Estimates | None], since: str | None, has_price_steps: bool
) -> Triangle:
    present = [one.values for one in vintages if one is not None]
    frequency = present[-1].frequency
    first = min(one.start for one in present if one.frequency == frequency)
    last = max(one.end for one in present if one.frequency == frequency)
    if since is not None:
        first = max(first, bounds(*parse_label(since), frequency)[0])
    levels = np.full((max(last - first + 2, 1), len(vintages)), np.nan)
    forecast = np.zeros(levels.shape, dtype=bool)
    for column, one in enumerate(vintages):
        if one is not None and one.values.frequency == frequency:
            shown = one.values.window(first - 1, first + len(levels) - 2)
            levels[:, column] = shown.values
            forecast[:, column] = one.statuses_over(shown) == FORECAST
    positive = np.where(levels > 0, levels, np.nan)
    growth = 100 * (positive[1:] / positive[:-1] - 1)
    if has_price_steps:
        per_year = present[-1].per_year
        growth[-first % per_year :: per_year] = np.nan
    span = TimeSeries(growth[:, 0], first, frequency)
    return Triangle(
        name,
        [span.label(position) for position in range(len(span))],
        levels[1:],
        growth,
        revision_statistics(np.where(forecast[1:], np.nan, growth)),
    )


def revision_statistics(growth: Array) -> Statistics:
    """Compare the first and latest estimates of each period that has at least two.

    Revisions to neighbouring periods are correlated, so the test that their mean is zero uses
    the standard error of Newey and West (1987).
    """
    rows = [row[~np.isnan(row)] for row in growth]
    pairs = np.array([(row[0], row[-1]) for row in rows if len(row) > 1]).reshape(-1, 2)
    revisions, count = pairs[:, 1] - pairs[:, 0], len(pairs)
    if not count:
        return Statistics(0)
    centred = revisions - revisions.mean()
    lags = min(int(4 * (count / 100) ** (2 / 9)), count - 1)
    spread = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    t = None
    if count > 2 and np.abs(centred).max() > _ROUNDING:
        t = float(revisions.mean() / np.sqrt(spread / (count * (count - 1))))
    return Statistics(
        count,
        float(revisions.mean()),
        float(np.abs(revisions).mean()),
        float(np.sqrt(np.mean(revisions**2))),
        float(np.mean(pairs[:, 0] * pairs[:, 1] < 0)),
        t,
        None if t is None else float(2 * stdtr(count - 1, -abs(t))),
    )
