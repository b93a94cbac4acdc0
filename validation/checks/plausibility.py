"""Signs that data which pass every check are still not what the user thinks they are."""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from ...core.cumulation import year_to_date
from ...core.findings import Finding
from ...core.keys import Key
from ...core.periods import label, parse_label
from ...core.repetition import repeated_figures
from ...core.series import Array, TimeSeries
from ...core.text import first_few
from ..project.forms import form_of
from ..project.inputs import last_month
from ..project.plan import Account, Plan

# A change of units multiplies by 10 or more; this leaves room for the period's own movement.
UNITS_JUMP = 7.0
STALE_MONTHS = 6
# With a few years of growth, a correlation just below zero is ordinary noise.
AGAINST, FEWEST_GROWTHS = -0.3, 5


def plausibility_warnings(plan: Plan) -> Iterator[tuple[str, Finding]]:
    ends = {name: last_month(one.data) for name, one in plan.indicators.items()}
    freshest = max(ends.values(), default=0)
    for name, indicator in plan.indicators.items():
        figures = [(plan.benchmarks(user), user.year) for user in plan.users[name]]
        needed = max(
            (last_month(one.in_year(year)) for one, year in figures if one), default=ends[name]
        )
        jump = None if indicator.entry.breaks else _jump(indicator.data)
        for finding in (jump, _stale(indicator.data, freshest, needed)):
            if finding:
                yield name, finding
    for name, account in plan.accounts.items():
        published = plan.benchmarks(account)
        if published:
            early = _ends_early(plan, account, published)
            jump = None if account.entry.breaks else _jump(published)
            for finding in (jump, early, *_against(plan, account, published)):
                if finding:
                    yield name, finding
    yield from plan.project.notes
    yield from _as_given(plan)
    yield from _unintended(plan)
    yield from _mixed_signals(plan)
    yield from _unmatched_breaks(plan)


def _as_given(plan: Plan) -> Iterator[tuple[str, Finding]]:
    """Series that were given for shorter periods than those of their figures, or were cut short."""
    for read in plan.every_input.values():
        yield from ((read.name, finding) for finding in read.notes)
    for name, indicator in plan.indicators.items():
        if finding := repeated_figures(indicator.data, "It", 3):
            yield name, finding
        # An account that is a year's last value may well be such a total itself.
        ways = {user.entry.conversion for user in plan.users[name]}
        if ways != {"last"} and (finding := year_to_date(indicator.data, "It")):
            yield name, finding
    for name, account in plan.accounts.items():
        for check in (repeated_figures, year_to_date):
            if account.figures and (finding := check(account.figures, "It")):
                yield name, finding


def _unintended(plan: Plan) -> Iterator[tuple[str, Finding]]:
    project = plan.project
    for name in plan.unused_data:
        message = (
            "This series was given in `data`, but no account or indicator reads a series of this "
            "name, so it changes nothing. Give it the name that the project file asks for."
        )
        yield name, Finding("data-unused", message)
    for entry in project.overrides:
        own = project.accounts.get(entry.series)
        if not (own and own.observed) or entry.growth is None or entry.period.isdigit():
            continue
        if not (project.shows_as_read(own) or plan.under(entry.scenario).sets_estimate(entry)):
            message = (
                f"The override {entry} corrects the series as it was read, so the headline form "
                "shows a different growth rate. To set the headline growth, add form = "
                f'"{plan.forms[0]}".'
            )
            yield entry.series, Finding("override-on-data", message, period=entry.period)
    yield from _unused_provisional(plan)
    for name in project.adopted:
        message = (
            "An identity names this account, but the project file has no table for it, so it is "
            f"estimated with the defaults. Add [accounts.{name}] with its indicators, or with "
            "derived = true."
        )
        yield name, Finding("account-without-table", message)
    for name in sorted(plan.at_previous_year_prices - plan.priced_by.keys()):
        account = plan.accounts.get(name)
        if account is None or account.entry.derived or name in project.other_half:
            continue
        if account.figures and np.nanmin(account.figures.values) > 0:
            message = (
                "This account is in identities at previous-year prices, but the project does not "
                "name its account at current prices. So the change of prices in each first "
                "quarter is wrongly smoothed away. Name both accounts under [volumes.NAME], as "
                "previous_year_prices and current."
            )
            yield name, Finding("price-base-unknown", message)
    for key in (variant.of(name) for name in plan.priced_by for variant in plan.variants()):
        if not key.form or key.form == plan.forms[0]:
            yield from ((key.series, one) for one in _mixed_prices(plan, key))
    for name, shares in plan.project.contributions.items():
        volumes = [part for part in shares.components if _is_volume(plan, part)]
        if volumes and not plan.current_prices(shares):
            message = (
                f"[contributions.{name}] takes the volume {volumes[0]!r} as if it were at current "
                "prices. Volumes do not add up across years, so the contributions are off. Name "
                "each component's account at current prices under `current`."
            )
            yield name, Finding("price-base-unknown", message)


def _unused_provisional(plan: Plan) -> Iterator[tuple[str, Finding]]:
    """A key among the defaults need reach only one account."""
    unused: dict[str, str] = {}
    for name, account in plan.accounts.items():
        for period in account.entry.provisional:
            if account.figures and np.isfinite(account.figures.at(parse_label(period)[0])):
                unused[period] = ""
            unused.setdefault(period, name)
    for period, name in unused.items():
        if name:
            message = f"`provisional` names {period}, which has no figure. Correct the period."
            yield name, Finding("figures-not-used", message, period=period)


def _mixed_prices(plan: Plan, key: Key) -> Iterator[Finding]:
    on_periods = [one.restriction for one in plan.targets(key, on_periods=True) if not one.volume]
    literal = [one.restriction for one in plan.targets(key) if not one.volume]
    literal += on_periods * any(one.kind != "growth" for one in on_periods)
    for one in literal:
        years = {
            plan.year_of(key.series).holding(end, one.frequency)
            for end in (one.base_span[0], one.span[1])
        }
        if one.kind == "growth" and len(years) > 1:
            message = (
                f"The restriction '{one.description}' compares two years at different prices, so "
                "it is not the growth of the volume. For that, restrict the growth of its periods "
                "alone, or give the year's `level`: the year before at current prices, grown."
            )
            yield Finding("price-base-unknown", message, period=str(one.period))


def _is_volume(plan: Plan, name: str) -> bool:
    volume, account = plan.project.volumes.get(name), plan.project.accounts.get(name)
    chained = (account and account.chained) or (volume and volume.chained is None)
    return bool(chained) or name in plan.at_previous_year_prices


def _mixed_signals(plan: Plan) -> Iterator[tuple[str, Finding]]:
    """Reconciliation would hand one account's seasons or shocks to the others."""
    for identity in plan.identities:
        for form in plan.forms:
            following: dict[str, list[str]] = {}
            for account in filter(None, map(plan.accounts.get, identity.accounts)):
                if account.entry.indicators:
                    signal = plan.signal(account, form)
                    following.setdefault(form_of(signal), []).append(account.name)
            if len(following) > 1:
                kinds = "; ".join(f"{kind}: {first_few(following[kind], 3)}" for kind in following)
                remedy = (
                    "Remove their `signal`"
                    if form
                    else "Give its accounts the same `signal`, or use `forms`"
                )
                message = f"The identity {identity} mixes signals ({kinds}). {remedy}."
                yield identity.total, Finding("mixed-signals", message)


def _unmatched_breaks(plan: Plan) -> Iterator[tuple[str, Finding]]:
    """One term of an identity cannot step alone. Another has the step too, and would smooth it."""
    entries = plan.project.accounts
    derived = {name for name, entry in entries.items() if entry.derived}
    observed = {name for name, entry in entries.items() if entry.observed}
    for year in sorted({year for entry in entries.values() for year in entry.breaks}):
        stepped = {name for name, entry in entries.items() if year in entry.breaks}
        while True:
            lone = [one for one in plan.identities if len(stepped & {*one.accounts}) == 1]
            if not (following := {n for one in lone for n in one.accounts} & derived - stepped):
                break
            stepped |= following
        for identity in (one for one in lone if not observed & {*one.accounts}):
            (name,) = stepped & {*identity.accounts}
            message = (
                f"This account has a break in {year}, and no other account of the identity "
                f"{identity} has that break. An account that has the same step will smooth it, "
                "and reconciliation passes that error on to the others. Give that account breaks "
                f"= [{year}] too, or make the total derived."
            )
            yield name, Finding("break-unmatched", message, period=year)


def _ends_early(plan: Plan, account: Account, figures: TimeSeries) -> Finding | None:
    entry, last = account.entry, figures.label(len(figures) - 1)
    unextended = entry.annual_extension == "none" and not entry.indicators and not entry.derived
    if not unextended or figures.end >= plan.last_figure(account, figures.frequency):
        return None
    message = (
        f"The estimates stop in {last}, because the account has no indicator and annual_extension "
        'is "none". Choose "link" or "arima" to go further.'
    )
    return Finding("ends-early", message, period=last)


def _jump(series: TimeSeries) -> Finding | None:
    """A step that dwarfs the movement on both sides of it, in a series of one sign."""
    values = series.values
    if len(values) < 3 or not UNITS_JUMP * np.fmin.reduce(values) < np.fmax.reduce(values):
        return None
    if (values <= 0).any():
        return None
    present = np.flatnonzero(~np.isnan(values))
    steps = np.diff(np.log(values[present]))
    large = np.flatnonzero(np.abs(steps) > np.log(UNITS_JUMP))
    if not len(large) or len(large) > 4 or np.median(np.abs(steps)) > np.log(UNITS_JUMP) / 4:
        return None
    before, after = present[large[0]], present[large[0] + 1]
    return Finding(
        "units-jump",
        f"This series jumps from {values[before]:.6g} to {values[after]:.6g} in "
        f"{series.label(after)}. Check that the units, the base or the decimal mark did not "
        "change there.",
        period=series.label(after),
    )


def _stale(series: TimeSeries, freshest: int, needed: int) -> Finding | None:
    end = last_month(series)
    # A quarterly series is normally up to two months behind a monthly one.
    if end < needed:
        reason = f"before the last figure of its account ({label(needed, 'M')})"
    elif freshest - end >= STALE_MONTHS + 12 // series.per_year - 1:
        reason = f"though other indicators reach {label(freshest, 'M')}"
    else:
        return None
    last = label(series.end, series.frequency)
    return Finding(
        "stale-indicator",
        f"This indicator ends in {last}, {reason}. The later periods come from its forecasts, or "
        "from the other indicators of a pool. Check for a newer file.",
        period=last,
    )


def _against(plan: Plan, account: Account, figures: TimeSeries) -> Iterator[Finding]:
    # Screening compares a chained volume or a price with its indicators.
    if account.name in plan.priced_by or account.name in plan.project.leaders:
        return
    for name in account.entry.indicators:
        indicator = plan.indicators.get(name)
        if indicator is None or indicator.data.per_year <= figures.per_year:
            continue
        conversion = indicator.entry.conversion or account.entry.conversion
        totals = indicator.data.in_year(account.year).aggregate(figures.frequency, conversion)
        levels = np.array([figures.values, totals.window(figures.start, figures.end).values])
        correlation = _correlation_of_growth(levels)
        if correlation < AGAINST:
            yield Finding(
                "indicator-moves-against",
                f"The indicator {name!r} moves against this account: their growth has a "
                f"correlation of {correlation:.2f}. Check that it is the right series. If it is, "
                "use a regression method such as chow-lin, which can follow an inverse relation.",
            )


def _correlation_of_growth(levels: Array) -> float:
    """Between two rows, or zero where they cannot tell."""
    levels = levels if np.count_nonzero(levels <= 0) else np.log(levels)
    moves = levels[:, 1:] - levels[:, :-1]
    moves = moves[:, np.isfinite(moves[0] + moves[1])]
    if moves.shape[1] < FEWEST_GROWTHS:
        return 0.0
    # Growth that is constant but for rounding has no direction.
    noise = 1e-9 * np.fmax.reduce(np.abs(levels), axis=1) / sqrt(moves.shape[1])
    moves -= moves.sum(axis=1, keepdims=True) / moves.shape[1]
    products = moves @ moves.T / moves.shape[1]
    deviations = np.sqrt(products.diagonal())
    return float(products[0, 1] / deviations.prod()) if (deviations > noise).all() else 0.0
