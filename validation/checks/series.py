"""Checks across series and against the project file. Each yields a series and a problem."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.keys import Key
from ...core.periods import ADJECTIVE, EPOCH, NOUN, PER_YEAR, label, parse_label
from ...core.series import TimeSeries
from ...core.text import first_few
from ...methods.disaggregation import requirements
from ..project.plan import Account, Indicator, Plan, Target
from .definitions import definition_problems
from .systems import system_problems

MAX_HORIZON_YEARS = 50
MAX_RESTRICTIONS = 600
FEWEST_BENCHMARKS = 2

Problem = tuple[str | None, str]


def problems(plan: Plan) -> Iterator[Problem]:
    """What stops a run. A problem with no series is the project's, and stops it in any case."""
    yield from ((None, text) for text in plan.project.problems)
    for indicator in plan.indicators.values():
        yield from ((indicator.name, text) for text in _indicator(plan, indicator))
    for account in plan.accounts.values():
        yield from ((account.name, text) for text in _account(plan, account))
    for scenario, stated in plan.stated.items():
        varied = plan.under(scenario)
        found = [(name, text) for name in stated for text in _targets(varied, scenario, name)]
        found += _changed(plan, varied) if varied is not plan else ()
        yield from ((name, f"In the scenario {scenario!r}: {text}") for name, text in found)
    if not plan.project.broken:
        shared = [*system_problems(plan), *definition_problems(plan)]
        yield from shared
        for scenario in plan.variations:
            own = (one for one in system_problems(plan.under(scenario)) if one not in shared)
            yield from ((name, f"In the scenario {scenario!r}: {text}") for name, text in own)


def _changed(plan: Plan, varied: Plan) -> Iterator[tuple[str, str]]:
    """What is wrong in a scenario's plan, and not in the baseline's too."""
    for name, indicator in varied.indicators.items():
        shared = [*_indicator(plan, plan.indicators[name])] if name in plan.indicators else []
        yield from ((name, text) for text in _indicator(varied, indicator) if text not in shared)
    for name, account in varied.accounts.items():
        shared = [*_account(plan, plan.accounts[name])] if name in plan.accounts else []
        yield from ((name, text) for text in _account(varied, account) if text not in shared)


def listed(series: TimeSeries, marked: NDArray[np.bool_]) -> str:
    """The first few marked periods of a series."""
    return first_few([series.label(position) for position in np.flatnonzero(marked).tolist()], 4)


def _indicator(plan: Plan, indicator: Indicator) -> Iterator[str]:
    data = indicator.data
    if plan.users[indicator.name] and data.per_year < PER_YEAR[plan.frequency]:
        yield (
            f"This indicator is {ADJECTIVE[data.frequency]}, so it cannot guide "
            f"{ADJECTIVE[plan.frequency]} estimates. Choose a {ADJECTIVE[plan.frequency]} series."
        )
        return
    if indicator.entry.options.get("log") is True and (data.values <= 0).any():
        yield (
            f"This indicator is zero or negative in {listed(data, data.values <= 0)}, but log = "
            "true needs positive values. Correct the values, or set log = false."
        )
    yield from _horizon(plan, data)
    yield from _breaks(indicator.entry.breaks, data)
    yield from _regressors(plan, indicator)
    if (adjusted := indicator.adjusted) is not None:
        shared = adjusted.window(data.start, data.end).trimmed()
        if adjusted.frequency != data.frequency or not len(shared):
            yield (
                f"The adjusted series is {ADJECTIVE[adjusted.frequency]}, from "
                f"{adjusted.label(0)} to {adjusted.label(len(adjusted) - 1)}. Give an adjusted "
                "series with the same periods as the indicator."
            )
    if data.start - plan.first_needed(indicator) > MAX_HORIZON_YEARS * data.per_year:
        yield (
            f"This indicator starts in {data.label(0)}, over {MAX_HORIZON_YEARS} years after an "
            "account that follows it. Give that account a later `start`."
        )


def _breaks(periods: tuple[str, ...], data: TimeSeries) -> Iterator[str]:
    for period in periods:
        ordinal, frequency = parse_label(period)
        inside = data.start < data.periods_in(ordinal, frequency)[0] <= data.end
        if not inside or PER_YEAR[frequency] > data.per_year:
            yield (
                f"This series has a break in {period}, but its {NOUN[data.frequency]}s run from "
                f"{data.label(0)} to {data.label(len(data) - 1)}. Name the first "
                f"{NOUN[data.frequency]} at the new level, which must come after the start of the "
                "series."
            )


def _regressors(plan: Plan, indicator: Indicator) -> Iterator[str]:
    data = indicator.data
    for regressor in indicator.regressors:
        if regressor.frequency != data.frequency:
            wanted = ADJECTIVE[data.frequency]
            yield f"The regressor {regressor.name!r} is not {wanted}. Choose a series that is."
            continue
        last = max(data.end, plan.last_period(data.frequency))
        needed = regressor.window(plan.first_needed(indicator), last)
        if np.isnan(needed.values).any():
            yield (
                f"The regressor {regressor.name!r} has no value for "
                f"{listed(needed, np.isnan(needed.values))}. Supply every period that is "
                "estimated, including future periods."
            )


def _horizon(plan: Plan, data: TimeSeries) -> Iterator[str]:
    if plan.through - data.span("A")[1] > MAX_HORIZON_YEARS:
        yield (
            f"This series ends in {label(data.end, data.frequency)}, and {plan.through + EPOCH} "
            f"is beyond the limit of {MAX_HORIZON_YEARS} years of forecasts. Check `through` and "
            "the periods of the restrictions."
        )


def _account(plan: Plan, account: Account) -> Iterator[str]:
    entry, figures = account.entry, plan.benchmarks(account)
    if figures is None:
        return
    noun = NOUN[figures.frequency]
    if figures.per_year >= PER_YEAR[plan.frequency]:
        yield (
            f"This account is {ADJECTIVE[figures.frequency]}, and the estimates are to be "
            f"{ADJECTIVE[plan.frequency]}. Give the account a series of lower frequency, such as "
            "annual figures. If this series is an indicator, name it under `indicators`. To take "
            "the series as it is, set observed = true."
        )
        return
    for period in entry.provisional:
        if parse_label(period)[1] != figures.frequency or (
            period == figures.label(0) and not entry.derived
        ):
            yield (
                f"`provisional` names {period}. Name a {noun} after its first figure, "
                f"{figures.label(0)}, so that there is a forecast to weigh it against."
            )
    if entry.derived or entry.observed:
        return
    if np.isnan(figures.values).any():
        yield (
            f"The account has no figure for {listed(figures, np.isnan(figures.values))}. Supply "
            f"every {noun}, or set `start` to a year after the gap."
        )
    needs = requirements(entry.method, entry.options, len(entry.indicators))
    fewest = max(needs.benchmarks, FEWEST_BENCHMARKS)
    if len(figures) < fewest:
        span = f" ({listed(figures, np.ones(len(figures), bool))})" if len(figures) else ""
        yield (
            f"The account has too few {noun}s: {len(figures)}{span}, where {entry.method} needs "
            f"{fewest}. Add {noun}s, check `start` and `through`, or choose a simpler method."
        )
        return
    yield from _horizon(plan, figures)
    yield from _breaks(entry.breaks, figures.aggregate("A", entry.conversion) or figures)
    # An indicator of a pool that does not suit the account only loses its weight.
    for name in () if entry.is_pooled else entry.indicators:
        if name in plan.indicators:
            yield from _pair(
                plan, account, figures, plan.indicators[name], needs.positive_indicator
            )


def _pair(
    plan: Plan, account: Account, figures: TimeSeries, indicator: Indicator, one_sign: bool
) -> Iterator[str]:
    data, entry = indicator.data, account.entry
    if data.per_year < PER_YEAR[plan.frequency]:
        return
    first, last = data.span(figures.frequency)
    if first > figures.end or last < figures.start:
        yield (
            f"The account's figures ({figures.label(0)} to {figures.label(len(figures) - 1)}) and "
            f"its indicator {indicator.name!r} ({data.label(0)} to {data.label(len(data) - 1)}) "
            "have no period in common. Check their dates, or choose another indicator."
        )
    if not one_sign or data.values.min() > 0:
        return
    # A trend may stay clear of a single zero, but not of a whole year of them.
    to = plan.frequency if plan.signal(account, None) == "raw" else figures.frequency
    followed = data.aggregate(to, indicator.entry.conversion or entry.conversion)
    values = followed.values
    wrong = values <= 0 if (values > 0).sum() >= (values < 0).sum() else values >= 0
    if wrong.any():
        yield (
            f"The indicator {indicator.name!r} is zero or changes sign in "
            f"{listed(followed, wrong)}, which proportional {entry.method} cannot take. Correct "
            'the values, or choose an additive method, such as criterion = "additive" or method = '
            '"chow-lin".'
        )


def _targets(plan: Plan, scenario: str, name: str) -> Iterator[str]:
    count = len(plan.targets(Key(scenario, name)))
    if count > MAX_RESTRICTIONS:
        yield (
            f"This series has {count} restrictions, and the limit is {MAX_RESTRICTIONS}. Remove "
            "some."
        )
        return
    if name in plan.accounts and (problem := _price_targets(plan, Key(scenario, name))):
        yield problem
        return
    for periods in (False, True) if name in plan.accounts else ():
        volumes = {target.volume for target in plan.targets(Key(scenario, name), periods)}
        if len(volumes) > 1 or (any(volumes) and plan.accounts[name].entry.observed):
            yield (
                "Restrictions on its chained volume need annual figures, and cannot be mixed with "
                f"those at previous-year prices. State them all on {name}."
            )
    account, indicator = plan.accounts.get(name), plan.indicators.get(name)
    account = None if account and account.entry.observed else account
    on_periods = [one for one in plan.stated[scenario][name] if plan.is_on_periods(name, one)]
    for target in on_periods:
        yield from _period_target(plan, target)
    others = [one for one in plan.stated[scenario][name] if one not in on_periods]
    if others and account is not None and account.entry.derived:
        yield (
            f"A derived account takes restrictions only on its {NOUN[plan.frequency]}s. Restrict "
            "the years of its parts, or estimate the account from its own figures."
        )
        return
    data = plan.benchmarks(account) if account else indicator.data if indicator else None
    for target in others if data is not None else ():
        try:
            target.restriction.check_frequency(data.frequency, repr(name))  # type: ignore[union-attr]
        except InputError as error:
            yield from error.problems
            continue
        if account is not None and data is not None:
            yield from _account_target(plan, account, data, target)
        elif indicator is not None:
            yield from _indicator_target(plan, indicator, target)


def _price_targets(plan: Plan, key: Key) -> str | None:
    name, on_years = key.series, plan.targets(key)
    stated = [one for one in (*on_years, *plan.targets(key, True)) if one.is_on_price]
    if not stated:
        return None
    opening = f"The restriction '{stated[0].restriction.description}' is on {name}.price"
    pair = [plan.accounts.get(one) for one in (name, plan.project.other_half[name])]
    figures = {one.figures.frequency for one in pair if one and one.figures}
    if plan.accounts[name].entry.derived or plan.accounts[name].entry.observed or len(figures) > 1:
        return (
            f"{opening}, but {name} is not estimated from figures of one frequency in value and "
            "volume. Restrict the prices of its parts, or set its periods under [[overrides]]."
        )
    if not all(one in on_years for one in stated):
        return (
            f"{opening}, which takes restrictions only on its years. Set a {NOUN[plan.frequency]} "
            "under [[overrides]], or restrict the price indicator."
        )
    if len(stated) < len(on_years):
        return (
            f"{opening} and moves the value, whose years are restricted too. Restrict the volume "
            "in place of one of the two."
        )
    return None


def _period_target(plan: Plan, target: Target) -> Iterator[str]:
    restriction = target.restriction
    words = restriction.description
    if PER_YEAR[restriction.frequency] > plan.periods_per_year:
        yield (
            f"'{words}' is on a {NOUN[restriction.frequency]}, but the estimates are "
            f"{ADJECTIVE[plan.frequency]}. State it for a {NOUN[plan.frequency]} or a year."
        )
    elif target.origin is not None or restriction.kind == "hold":
        yield f"'{words}' is for an indicator. Give an account a figure, and no origin."
    elif plan.periods_in(str(restriction.through or restriction.period))[1] > plan.last_period(
        plan.frequency
    ):
        yield _beyond(plan, words)


def _account_target(
    plan: Plan, account: Account, data: TimeSeries, target: Target
) -> Iterator[str]:
    words, last = target.restriction.description, target.restriction.last_period(data)
    if target.origin is not None:
        yield f"'{words}' has an origin, but only an indicator can be monitored. Remove `origin`."
    if last > plan.last_figure(account, data.frequency):
        yield _beyond(plan, words)
    elif last > data.end and account.entry.annual_extension == "none":
        yield (
            f"'{words}' needs a forecast of the account, which annual_extension = \"none\" does "
            'not make. Choose "method", "link" or "arima".'
        )


def _indicator_target(plan: Plan, indicator: Indicator, target: Target) -> Iterator[str]:
    data, restriction = indicator.data, target.restriction
    words, last = restriction.description, restriction.last_period(data)
    if last > max(data.end, plan.last_period(data.frequency)):
        yield _beyond(plan, words)
    ways = plan.conversions(indicator)
    unitless = restriction.kind == "hold" or (
        restriction.kind == "growth" and ways == ["average", "sum"]
    )
    if len(ways) > 1 and restriction.frequency != data.frequency and not unitless:
        yield (
            f"'{words}' could mean the {' or the '.join(ways)} of its {NOUN[data.frequency]}s, "
            f"since its accounts differ. Set conversion under [indicators.{indicator.name}]."
        )
    if target.origin is not None:
        origin, frequency = parse_label(target.origin)
        if frequency != data.frequency or not data.start < origin < last:
            yield (
                f"'{words}' has the origin {target.origin}. Give a {NOUN[data.frequency]} after "
                f"{data.label(0)} and before the restriction ends."
            )


def _beyond(plan: Plan, words: str) -> str:
    return (
        f"'{words}' lies beyond {plan.through + EPOCH}, the last year estimated. Raise `through`, "
        "or remove the restriction."
    )
