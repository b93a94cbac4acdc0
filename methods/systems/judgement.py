"""The second pass: overrides and restrictions, laid over accounts that add up already.

The move is the smoothest one, by Denton's criterion, that keeps the identities, the rules and the
totals.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.errors import ConflictError
from ...core.series import TimeSeries
from ..balancing import CRITERIA, Mask, balance, converge
from .layout import Layout, Rules, Statement, Values
from .price_bases import Prices
from .rule_rows import with_kept_rules


def judge(
    series: Values, rules: Rules, held: Values, stated: Sequence[Statement], prices: Prices
) -> dict[str, TimeSeries]:
    """The accounts once they meet the statements. `held` marks the years that they must keep.

    At previous-year prices, an open year that moves changes the prices of the next, and that
    changes the weights of growth across a year's end. So those accounts are balanced repeatedly.
    """
    if not stated:
        return dict(series)
    totals = {name: _kept_totals(series, rules, name, held, stated) for name in rules.roles}
    if not prices.current:
        return _move(series, rules, totals, stated)
    base = series

    def improve(last: Values) -> dict[str, TimeSeries]:
        nonlocal base
        base = _revalued(series, rules, held, prices.changes(base, last))
        return _move(base, rules, totals, [prices.unchained(one, last) for one in stated])

    return converge(improve, series, "the judgement on accounts at previous-year prices")


def within_years(
    series: Values, rules: Rules, stated: Sequence[Statement]
) -> dict[str, TimeSeries]:
    """The accounts once they meet the statements and their floors, with every year's total kept."""
    totals = {
        name: own_totals(series[name], rules, None)
        for name, role in rules.roles.items()
        if not role.derived
    }
    return _move(series, rules, totals, stated)


def own_totals(values: TimeSeries, rules: Rules, like: TimeSeries | None) -> TimeSeries:
    """By year, or at the frequency of the figures that they are `like`."""
    return rules.roles[values.name].totals(values, like.frequency if like else "A")


def _kept_totals(
    series: Values, rules: Rules, name: str, held: Values, stated: Sequence[Statement]
) -> TimeSeries:
    """NaN where a year is free. Open years give way from the first that has a statement."""
    role, figures = rules.roles[name], held.get(name)
    totals = own_totals(series[name], rules, figures)
    kept = np.zeros(len(totals), dtype=bool)
    if figures:
        kept = ~np.isnan(figures.window(totals.start, totals.end).values)
    if figures and not role.derived:
        periods = (max(statement.weights) - role.offset for statement in stated)
        years = [totals.periods_in(period, series[name].frequency)[0] for period in periods]
        opened = min((year for year in years if year > figures.end), default=totals.end + 1)
        kept[figures.end + 1 - totals.start : opened - totals.start] = True
    return totals.with_values(np.where(kept, totals.values, np.nan))


def _move(
    series: Values, rules: Rules, totals: Values, stated: Sequence[Statement]
) -> dict[str, TimeSeries]:
    layout = Layout(series, rules)
    panel, free, anchored = layout.panel, layout.panel.free.copy(), layout.panel.anchored.copy()
    for account, name in enumerate(panel.names):
        role = rules.roles[name]
        anchored[account] = not role.fades and len(totals[name].trimmed()) > 0
        # Observed periods stay as they are, unless a statement is about one of them.
        if (last := role.observed_through) is not None:
            own = [max(one.weights) for one in stated if one.origin.series == name]
            if min(own, default=last + 1) > last:
                free[account] &= layout.ordinals > last
    kept = (layout.figures(totals) + layout.identities()).as_met_by(panel.values)
    constraints = with_kept_rules(kept + layout.statements(stated) + layout.floors(), layout)
    panel = replace(panel, free=free, anchored=anchored)
    for published in _published_cells(layout, stated):
        with suppress(ConflictError):
            moved = balance(replace(panel, free=free & ~published), CRITERIA["denton"], constraints)
            return layout.series(moved.values, None, stated)
    return layout.series(balance(panel, CRITERIA["denton"], constraints).values, None, stated)


def _published_cells(layout: Layout, stated: Sequence[Statement]) -> Iterator[Mask]:
    """Published periods stay if they can. If not, those give way whose year has a statement."""
    roles, frequency = [layout.roles[name] for name in layout.panel.names], layout.panel.frequency
    if all(role.published_through is None for role in roles):
        return
    ends = [-np.inf if one.published_through is None else one.published_through for one in roles]
    published, year = (
        layout.ordinals <= np.array(ends)[:, None],
        layout.panel.year.later(roles[0].offset, frequency),
    )
    lasts = [max(statement.weights) for statement in stated]
    for released in ([last for last in lasts if last <= max(ends)], lasts):
        judged = np.zeros(len(layout.ordinals), dtype=bool)
        for last in released:
            first, final = year.periods(year.holding(last, frequency), frequency)
            judged |= (first <= layout.ordinals) & (layout.ordinals <= final)
        yield published & ~judged


def _revalued(series: Values, rules: Rules, held: Values, factors: Values) -> Values:
    """The accounts at new prices, in the years that they need not keep.

    Each account has its own prices, so they are then raked to add up, in proportion to mean size.
    """
    layout = Layout(series, rules)
    panel = layout.panel
    kept = layout.stacked(
        {name: rules.roles[name].spread(held[name], panel.frequency) for name in held}
    )
    shifts = np.nan_to_num(layout.stacked(factors) - 1) * panel.values * np.isnan(kept)
    if not shifts.any():
        return series
    figures = {name: figures for name, figures in held.items() if rules.roles[name].derived}
    constraints = (layout.figures(figures) + layout.identities()).as_met_by(panel.values)
    constraints = with_kept_rules(constraints + layout.floors(), layout)
    means = np.abs(panel.values).sum(axis=1) / panel.present.sum(axis=1)
    panel = replace(
        panel,
        values=panel.values + shifts,
        free=panel.present & np.isnan(kept),
        sizes=means[:, None] * panel.present,
        reliability=np.ones(len(means)),
    )
    return layout.series(balance(panel, CRITERIA["raking"], constraints).values)


def shifted(series: Values, before: Values, after: Values) -> dict[str, TimeSeries]:
    """Another form of the accounts, moved by the same amounts."""
    moved = {}
    for name, own in series.items():
        old, new = (version[name].window(own.start, own.end).values for version in (before, after))
        moved[name] = own.with_values(own.values + np.nan_to_num(new - old))
    return moved
