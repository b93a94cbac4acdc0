"""The triangle of vintages, and statistics of the revisions to growth rates."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError, refuse_unknown, suggestion
from ..core.keys import Key
from ..core.series import Array, TimeSeries
from ..methods.revision_tests import bias, slope
from ..storage import Run, Store
from ..storage.store import RELEASED
from ..tasks.view import RunView
from ..validation import tables
from .extent import Extent
from .published import office_series


@dataclass(frozen=True)
class Statistics:
    """Of the revisions from the first to the latest estimate of growth, in percentage points.

    The slopes are those of the revisions on the first estimate (news) and on the latest (noise).
    """

    count: int
    mean: float | None = None
    mean_absolute: float | None = None
    root_mean_square: float | None = None
    changed_sign: float | None = None
    t_statistic: float | None = None
    p_value: float | None = None
    news_slope: float | None = None
    news_p_value: float | None = None
    noise_slope: float | None = None
    noise_p_value: float | None = None


class Vintage(NamedTuple):
    """A run's estimates, and the last period of them that it published."""

    values: TimeSeries
    last: int


@dataclass(frozen=True)
class Triangle:
    """One row for each period and one column for each run, with NaN where a run has no figure.

    `published_growth` is NaN too where a run did not publish its figure.
    """

    series: str
    periods: list[str]
    levels: Array
    growth: Array
    statistics: Statistics
    published_growth: Array

    @property
    def is_positive(self) -> bool:
        """Whether its growth means anything."""
        return not (self.levels <= 0).any()

    @property
    def changes(self) -> Array:
        return np.asarray(np.diff(self.levels, axis=0, prepend=np.nan))


def triangles(
    store: Store, variant: Key, names: list[str], since: str | None, form: str | None = None
) -> tuple[list[Run | None], list[Triangle]]:
    """The published runs in order of vintage, and a triangle for each named account, or for all.

    Runs without the `form` are left out. By default, one without any forms counts too. None
    stands before the runs if the office had published periods before them.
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
    extents = (Extent(RunView.of(store, run)) for run in runs)
    asked = Key(variant.scenario, "", latest.form)
    before = published_before(RunView.of(store, runs[0]), asked, names or held) if runs else {}
    found = triangles_of(extents, asked, names or held, since, before)
    return [*([None] if before else []), *runs], found


def published_before(first: RunView, variant: Key, names: list[str]) -> dict[str, Vintage]:
    """The office's own published periods, as the first of the runs has them."""
    if variant.scenario not in first.plan.stated:
        return {}
    view = first.in_form(variant.form if first.run.forms else None)
    found = {name: office_series(view, variant.of(name)) for name in names}
    return {name: Vintage(values, values.end) for name, values in found.items() if values}


def triangles_of(
    runs: Iterable[Extent],
    variant: Key,
    names: list[str],
    since: str | None,
    before: dict[str, Vintage] | None = None,
) -> list[Triangle]:
    """A run without forms counts in any.

    What was published `before` the runs makes a first column.
    """
    vintages = {name: [before.get(name)] if before else [] for name in names}
    for extent in runs:
        form = variant.form if extent.in_form(None).form else None
        for name, found in vintages.items():
            found.append(_copied(extent, Key(variant.scenario, name, form)))
    return [_triangle(name, found, since) for name, found in vintages.items()]


def _latest(store: Store) -> Run:
    """Where nothing is published, this says why."""
    return store.run(RELEASED if store.releases() else "latest")


def _copied(extent: Extent, key: Key) -> Vintage | None:
    """One series, without holding on to the whole table of each run."""
    if not extent.has(key):
        return None
    values = extent.in_form(key.form).series(tables.ESTIMATES, Key(key.scenario, key.series))
    return Vintage(values.with_values(values.values.copy()), extent.last_published(key))


def _triangle(name: str, vintages: list[Vintage | None], since: str | None) -> Triangle:
    present = [one.values for one in vintages if one is not None]
    frequency = present[-1].frequency
    first = min(one.start for one in present if one.frequency == frequency)
    last = max(one.end for one in present if one.frequency == frequency)
    if since is not None:
        first = max(
            first, present[-1].periods_in(*present[-1].year.parse(since, present[-1].frequency))[0]
        )
    levels = np.full((max(last - first + 2, 1), len(vintages)), np.nan)
    unpublished = np.zeros(levels.shape, dtype=bool)
    for column, one in enumerate(vintages):
        if one is not None and one.values.frequency == frequency:
            shown = one.values.window(first - 1, first + len(levels) - 2)
            levels[:, column] = shown.values
            unpublished[:, column] = np.arange(shown.start, shown.end + 1) > one.last
    positive = np.where(levels > 0, levels, np.nan)
    growth = 100 * (positive[1:] / positive[:-1] - 1)
    span = present[-1].with_values(growth[:, 0], first)
    growth[span.price_steps] = np.nan
    published = np.where(unpublished[1:], np.nan, growth)
    return Triangle(
        name,
        [span.label(position) for position in range(len(span))],
        levels[1:],
        growth,
        revision_statistics(published),
        published,
    )


def first_and_latest(growth: Array) -> Array:
    """A row for each period, with NaN unless it has at least two estimates."""
    rows = (row[~np.isnan(row)] for row in growth)
    pairs = [(row[0], row[-1]) if len(row) > 1 else (np.nan, np.nan) for row in rows]
    return np.array(pairs).reshape(-1, 2)


def revision_statistics(growth: Array) -> Statistics:
    pairs = first_and_latest(growth)
    first, latest = pairs[~np.isnan(pairs[:, 0])].T
    if not len(revisions := latest - first):
        return Statistics(0)
    mean, news, noise = bias(revisions), slope(revisions, first), slope(revisions, latest)
    return Statistics(
        len(revisions),
        float(revisions.mean()),
        float(np.abs(revisions).mean()),
        float(np.sqrt(np.mean(revisions**2))),
        float(np.mean(first * latest < 0)),
        mean.t_statistic,
        mean.p_value,
        news.value,
        news.p_value,
        noise.value,
        noise.p_value,
    )
