"""The last pass: periods that may no longer be revised take their published values.

The later periods make the smoothest move that joins them, by Denton's criterion, and keeps every
total, identity, override, restriction and floor. So the gap at the join fades out instead of
showing as a step. Where the new estimates agree with the published ones, nothing moves.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...core.series import TimeSeries
from ..balancing import CRITERIA, Constraints, balance
from .judgement import own_totals
from .layout import LAST_TO_MOVE, Layout, Rules, Statement, Values


def freeze(
    series: Values,
    rules: Rules,
    held: Values,
    stated: Sequence[Statement],
    published: Values,
    sizes: Values,
    as_observed: Collection[str] = (),
) -> dict[str, TimeSeries]:
    """The accounts with their `published` periods, which a whole system has up to one date.

    The totals of years that are not `held` give way if the statements leave no other choice. Moves
    are in proportion to `sizes`. A fixed account joins its own published periods, and the others
    follow it. One that is taken `as_observed` is not joined, which would make it an estimate.
    """
    layout = Layout(series, rules)
    panel, first_open = (
        layout.panel,
        max((own.end + 1 for own in published.values()), default=layout.panel.start),
    )
    old, is_open = layout.stacked(published), layout.is_open(first_open)
    frozen = panel.present & ~np.isnan(old)
    if np.array_equal(old[frozen], panel.values[frozen]) and all(
        one.is_met(series) for one in stated
    ):
        return dict(series)
    totals = {
        name: held[name] if role.derived else own_totals(series[name], rules, held.get(name))
        for name, role in rules.roles.items()
        if name in held or not role.derived
    }
    figures = layout.figures(totals).as_met_by(panel.values)
    if stated:
        figures = figures.with_errors(np.abs(figures.lower) * _is_unheld(figures, held))
    constraints = figures + layout.identities(first_open).as_met_by(panel.values)
    constraints += layout.cells("frozen", frozen, old) + layout.floors(first_open)
    stated = [statement for statement in stated if max(statement.weights) >= first_open]
    constraints += layout.statements(stated)
    free, judged = panel.present & is_open, {statement.origin.series for statement in stated}
    for name in as_observed:
        last = rules.roles[name].observed_through if name in judged else series[name].end
        free[layout.position[name]] &= layout.ordinals > (last or 0)
    reliability = np.where(panel.free.any(axis=1), panel.reliability, LAST_TO_MOVE)
    scales = np.nan_to_num(layout.stacked(sizes))
    panel = replace(panel, free=free, reliability=reliability, sizes=scales)
    return layout.series(balance(panel, CRITERIA["denton"], constraints).values, first_open, stated)


def _is_unheld(figures: Constraints, held: Values) -> list[bool]:
    names = [figures.origins[source].series for source in figures.sources]
    return [
        name not in held or bool(np.isnan(held[name].at(period)))
        for name, period in zip(names, figures.periods.tolist(), strict=True)
    ]


def spread(series: Values, rules: Rules, published: Values) -> dict[str, TimeSeries]:
    """Months that add up to published quarters, and move as the new monthly estimates do."""
    # The quarters are those of the calendar, whatever the year of the account.
    roles = {name: replace(role, offset=0, fixed=False) for name, role in rules.roles.items()}
    layout = Layout(series, replace(rules, roles=roles))
    months = {name: own.repeated(layout.panel.frequency) for name, own in published.items()}
    constraints = layout.figures(published) + layout.identities().as_met_by(layout.panel.values)
    balanced = balance(layout.panel, CRITERIA["denton"], constraints + layout.floors())
    moved = layout.series(balanced.values)
    return {name: moved[name].window(own.start, own.end).trimmed() for name, own in months.items()}
