"""The last pass: periods that may no longer be revised take their published values.

The later periods make the smoothest move that joins them, by Denton's criterion, and keeps every
total, identity, rule, override, restriction and floor. So the gap at the join fades out instead of
showing as a step. Where the new estimates agree with the published ones, nothing moves.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...core.series import TimeSeries
from ..balancing import CRITERIA, Constraints, balance
from .gaps import Gap, Tolerance, find_gaps
from .judgement import own_totals
from .layout import LAST_TO_MOVE, Layout, Rules, Statement, Values
from .rule_review import remaining_gaps
from .rule_rows import with_kept_rules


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

    The totals of years that are not `held` give way if the statements or the rules leave no other
    choice. Moves are in proportion to `sizes`. A fixed account joins its own published periods,
    and the others follow it. One that is taken `as_observed` is not joined, which would make it an
    estimate.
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
    if stated or rules.constraints:
        figures = figures.with_errors(np.abs(figures.lower) * _is_unheld(figures, held))
    # A year that is frozen in part may have to give way, for its open periods to add up.
    gives_way = (figures.matrix @ frozen.ravel() > 0) | bool(_rolling(rules))
    figures = replace(figures, rounding=1.0 * gives_way)
    constraints = figures + layout.identities(first_open).as_met_by(panel.values)
    constraints += layout.cells("frozen", frozen, old) + layout.floors(first_open)
    stated = [statement for statement in stated if max(statement.weights) >= first_open]
    constraints = with_kept_rules(constraints + layout.statements(stated), layout, first_open)
    free, judged = panel.present & is_open, {statement.origin.series for statement in stated}
    for name in as_observed:
        last = rules.roles[name].observed_through if name in judged else series[name].end
        free[layout.position[name]] &= layout.ordinals > (last or 0)
    reliability = np.where(panel.free.any(axis=1), panel.reliability, LAST_TO_MOVE)
    scales = np.nan_to_num(layout.stacked(sizes))
    panel = replace(panel, free=free, reliability=reliability, sizes=scales)
    balanced = balance(panel, CRITERIA["denton"], constraints)
    if rules.constraints:
        remaining_gaps(layout, balanced, Tolerance(1e-9, 0.0))
    return layout.series(balanced.values, first_open, stated)


def _rolling(rules: Rules) -> list[str]:
    """The exact rules that tie the first open period to frozen ones."""
    return [str(rule) for rule in rules.constraints if rule.is_equation and rule.has_lags]


def join_gaps(
    fresh: Values, final: Values, rules: Rules, held: Values, first_open: int, limit: Tolerance
) -> list[Gap]:
    """The rounding that the open figures took up, for a rule to go on from the frozen periods."""
    gaps, rolling = list[Gap](), _rolling(rules)
    for name, figures in held.items() if rolling else ():
        before, after = (
            own_totals(version[name], rules, figures).window(figures.start, figures.end)
            for version in (fresh, final)
        )
        firsts = np.arange(len(figures)) * (fresh[name].per_year // figures.per_year)
        firsts += figures.span(fresh[name].frequency)[0]
        counted = (firsts + rules.roles[name].offset >= first_open) & ~np.isnan(figures.values)
        moves = figures.with_values(np.where(counted, after.values - before.values, 0.0))
        sizes = np.full(len(figures), np.nanmax(np.abs(before.values), initial=0.0))
        gaps += find_gaps(name, moves, sizes, taken_up=True)
    named = " and ".join(rolling[:3]).replace("{", "{{").replace("}", "}}")
    limit.enforce(
        gaps,
        f"Going on from the frozen periods by {named}, {{identity}} would miss its figure for "
        "{period} by {gap}. Move `revise_from` back to let the frozen periods be revised.",
    )
    return gaps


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
    missed = constraints.sources[balanced.missed[: len(constraints.sources)]]
    for origin in {constraints.origins[source] for source in missed.tolist()}:
        if origin.kind == "derived figure":
            # It was published as another figure than the sum of its parts.
            name = origin.series
            alone = Rules({name: replace(roles[name], derived=False)})
            moved |= spread({name: moved[name]}, alone, {name: published[name]})
    return {name: moved[name].window(own.start, own.end).trimmed() for name, own in months.items()}
