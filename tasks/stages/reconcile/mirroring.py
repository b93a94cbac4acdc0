"""Judgement on a value or a volume leaves the price, so the other of the two moves with it.

Each system is first judged alone, as a trial. Wherever an account has an override or a restriction,
its twin is then given a soft statement, which moves it in the same proportion. An override on a
price leaves the volume, and moves the value.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ....core.keys import Key
from ....core.periods import parse_label
from ....core.series import TimeSeries
from ....methods.balancing import Origin
from ....methods.systems.layout import Statement
from ....methods.systems.price_bases import Prices
from ....validation.project.entries import OverrideEntry
from ....validation.project.plan import Plan
from ....validation.tables import TRIALS
from ...view import RunView

# A mirrored statement has an error of this share of its figure, so that it gives way in a conflict.
_SOFT = 0.01
Spans = list[tuple[int, int]]


@dataclass(frozen=True)
class Mirrored:
    """Statements for every form, which the headline form has, and those for one form alone.

    `prices` has each override on a price, with that price without it and with it.
    """

    common: list[Statement] = field(default_factory=list)
    own: list[Statement] = field(default_factory=list)
    prices: list[tuple[OverrideEntry, float, float]] = field(default_factory=list)


def needs_trial(plan: Plan, key: Key) -> bool:
    """Whether judgement passes between the system of an account and that of its twins."""
    other_half = plan.project.other_half
    pairs = [(name, other_half[name]) for name in plan.tied_to(key.series) if name in other_half]
    return any(plan.is_judged(key.of(name)) for pair in pairs for name in pair)


def on_price(entry: OverrideEntry, plan: Plan) -> bool:
    return entry.series in plan.project.formulas


def mirror(view: RunView, key: Key, late: set[tuple[object, ...]], into: Mirrored) -> None:
    """Add what an account takes from the judgement on its twin, and on their price."""
    plan, table = view.plan.under(key.scenario), view.keyed(TRIALS)
    twin = key.of(plan.project.other_half.get(key.series, ""))
    value = key if key.series in plan.project.twins else twin
    if (
        key not in table
        or twin not in table
        or f"{value.series}.price" not in plan.project.formulas
    ):
        return
    own, before, after = (
        _trial(view, key, "unjudged"),
        *(_trial(view, twin, c) for c in ("unjudged", "value")),
    )
    ratios = after.window(own.start, own.end).values / before.window(own.start, own.end).values
    wanted = own.with_values(own.values * ratios)
    taken = {span for spans, _ in _judged_spans(plan, key, late) for span in spans[:1]}
    for spans, source in _judged_spans(plan, twin, late):
        if spans[0] not in taken and (statement := _following(wanted, spans, is_firm=False)):
            statement = replace(statement, is_relative=bool(source and source.add is not None))
            (into.own if source and source.form else into.common).append(statement)
    if key.form == plan.forms[0] and not any(on_price(e, plan) for e in plan.overrides(value)):
        into.common.extend(_held_years(plan, key, twin, own))
    volume = _trial(view, twin if key is value else key, "value")
    for entry in _in_form(plan, value, late):
        if on_price(entry, plan):
            spans = _spans(entry)
            prices = _prices(
                entry,
                _trial(view, value, "unjudged"),
                _trial(view, value.of(plan.project.other_half[value.series]), "unjudged"),
            )
            path = volume
            if key is value:
                into.prices.append((entry, prices[0].at(spans[0][0]), prices[1].at(spans[0][0])))
                path = own.with_values(
                    prices[1].values * volume.window(own.start, own.end).values / 100
                )
            if statement := _following(path, spans, key is value, str(entry)):
                (into.own if entry.form else into.common).append(statement)


def _held_years(plan: Plan, key: Key, twin: Key, own: TimeSeries) -> Iterator[Statement]:
    """An account with a restriction on its years keeps them all, so its twin must do the same."""
    account = plan.accounts[key.series]
    figures = plan.benchmarks(account)
    if not figures or account.entry.observed or plan.targets(key) or not plan.targets(twin):
        return
    for year in range(figures.end + 1, plan.last_figure(account, figures.frequency) + 1):
        if statement := _following(own, [plan.span_of(account, year, figures.frequency)], False):
            yield statement


def _trial(view: RunView, key: Key, column: str) -> TimeSeries:
    """A value, or a volume that is chained if it is at previous-year prices."""
    plan, table = view.plan.under(key.scenario), view.keyed(TRIALS)
    values = table.series(key, column)
    if key.series not in plan.priced_by:
        return values
    current = table.series(key.of(plan.priced_by[key.series]), "unjudged")
    return prices_of(plan, {key.series: current}).chained(values)


def prices_of(plan: Plan, current: dict[str, TimeSeries]) -> Prices:
    """`current` has, for some accounts at previous-year prices, their periods at current prices."""
    prices = Prices()
    for name, values in current.items():
        conversion = plan.conversion_of([name])
        prices.current[name] = (
            values.in_year(plan.year_of(name)).aggregate("A", conversion),
            conversion,
        )
        if twin := plan.project.twins.get(values.name):
            prices.reference_years[name] = twin.reference_year
    return prices


def _in_form(plan: Plan, key: Key, late: set[tuple[object, ...]]) -> list[OverrideEntry]:
    forms = {key.form, None} if key.form == plan.forms[0] else {key.form}
    entries = (entry for entry in plan.overrides(key) if entry.form in forms)
    return [one for one in entries if (key.scenario, one.series, one.period) not in late]


def _spans(entry: OverrideEntry) -> Spans:
    ordinal = parse_label(entry.period)[0]
    return [(at, at) for at in ([ordinal] if entry.growth is None else [ordinal, ordinal - 1])]


def _judged_spans(
    plan: Plan, key: Key, late: set[tuple[object, ...]]
) -> list[tuple[Spans, OverrideEntry | None]]:
    """The periods of each statement on an account, then any base, and any override that it is."""
    found: list[tuple[Spans, OverrideEntry | None]] = [
        (_spans(one), one) for one in _in_form(plan, key, late) if not on_price(one, plan)
    ]
    for target in plan.targets(key, on_periods=True) if key.form == plan.forms[0] else ():
        frequency, spans = target.restriction.frequency, []
        for first, last in target.restriction.spans:
            spans.append(
                (
                    plan.year.bounds(first, frequency, plan.frequency)[0],
                    plan.year.bounds(last, frequency, plan.frequency)[1],
                )
            )
        found.append((spans, None))
    return found


def _following(
    path: TimeSeries, spans: Spans, is_firm: bool, reason: str = "on its twin"
) -> Statement | None:
    """That the account has the level of a path over a span, or its growth on a second span."""
    level, *base = (float(path.window(*span).values.sum()) for span in spans)
    if not np.isfinite([level, *base]).all() or 0 in (level, *base):
        return None
    weights = dict.fromkeys(range(spans[0][0], spans[0][1] + 1), 1.0)
    for ordinal in range(spans[1][0], spans[1][1] + 1) if base else ():
        weights[ordinal] = weights.get(ordinal, 0.0) - level / base[0]
    origin, sd = (
        Origin("override", path.name, path.frequency, reason),
        0.0 if is_firm else _SOFT * abs(level),
    )
    return Statement(origin, weights, 0.0 if base else level, sd, bool(base), is_chained=True)


def _prices(
    entry: OverrideEntry, value: TimeSeries, volume: TimeSeries
) -> tuple[TimeSeries, TimeSeries]:
    """The price without an override, and with it."""
    before = value.with_values(100 * value.values / volume.window(value.start, value.end).values)
    ordinal = parse_label(entry.period)[0]
    figure = before.at(ordinal) + (entry.add or 0.0) if entry.value is None else entry.value
    if entry.growth is not None:
        figure = before.at(ordinal - 1) * (1 + entry.growth / 100)
    ordinals = np.arange(before.start, before.end + 1)
    return before, before.with_values(np.where(ordinals == ordinal, figure, before.values))
