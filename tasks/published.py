"""The periods that an office published before it had this project, in the units of its accounts.

`published_volume` is a chained volume, in the units of the account's figures or at the reference
year of the project. The account that holds it is at previous-year prices, and so it is unchained.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.findings import Finding, how_to_revise
from ..core.periods import NOUN, Conversion
from ..core.series import Array, TimeSeries
from ..methods.disaggregation.published import ROUNDING, Totals
from ..methods.disaggregation.published_checks import against_figures
from ..methods.systems.price_bases import price_factors
from ..validation.project.forms import FORMS
from ..validation.project.inputs import DEFINED, Origin
from ..validation.project.plan import Account, Plan
from .stages.prepare.prices import figures_of

ByForm = dict[str | None, TimeSeries]


def chained_name(plan: Plan, name: str) -> str | None:
    """For the account that holds a volume at previous-year prices, the series that chains it."""
    value = plan.priced_by.get(name)
    return f"{value}.volume" if value and plan.project.other_half.get(name) == value else None


def by_period(years: TimeSeries, like: TimeSeries, offset: int = 0) -> Array:
    """Each period gets the number of the figure that covers it, or NaN."""
    if years.frequency != like.frequency:
        years = years.in_year(like.year).repeated(like.frequency).earlier(-offset)
    return years.window(like.start, like.end).values


def links_of(plan: Plan, name: str) -> TimeSeries | None:
    """By year, what takes a chained volume to previous-year prices. Open years keep inflation."""
    value = plan.priced_by.get(name)
    years, current = figures_of(plan, name), figures_of(plan, value)
    if not (chained_name(plan, name) and years and current):
        return None
    factors = price_factors(years, current, max(plan.through, years.end) + 1)
    after = min(max(plan.project.twins[str(value)].reference_year + 1, factors.start), factors.end)
    return factors.with_values(factors.values / factors.at(after))


def totals_of(plan: Plan, account: Account) -> Totals | None:
    """Its published figures, as a chained volume if it holds one."""
    figures = plan.annual_figures(account) or figures_of(plan, account.name)
    if not figures:
        return None
    if links := links_of(plan, account.name):
        figures = figures.with_values(figures.values / by_period(links, figures))
    return Totals(figures, account.entry.conversion, account.offset)


def as_shown(plan: Plan, name: str) -> ByForm:
    """In the units in which a run shows the account, or its chained volume if it has one."""
    account = plan.accounts[name]
    is_volume = plan.project.other_half.get(name) in plan.project.twins
    if not (account.published and is_volume and (totals := totals_of(plan, account))):
        return account.published
    return {
        form: _rebased(one, totals, _rebasing(plan, name, totals, one))
        for form, one in account.published.items()
    }


def in_own_units(plan: Plan, name: str) -> ByForm:
    """In the units of the account's own figures, at the prices that those imply."""
    shown = as_shown(plan, name)
    if not shown or (links := links_of(plan, name)) is None:
        return shown
    offset = plan.accounts[name].offset
    priced = {
        form: one.with_values(one.values * by_period(links, one, offset)).trimmed()
        for form, one in shown.items()
    }
    return {form: one for form, one in priced.items() if len(one)}


def unchained(
    chained: TimeSeries, current: TimeSeries, usual: TimeSeries, conversion: Conversion, offset: int
) -> TimeSeries:
    """At the prices that its own years and the `current` ones give, or else as it `usual`ly is."""
    years = chained.earlier(offset).aggregate("A", conversion)
    prices = current.window(years.start, years.end).values / years.values
    values = chained.values * by_period(years.with_values(prices, years.start + 1), chained, offset)
    others = usual.window(chained.start, chained.end).values
    values = np.where(np.isnan(values + others), others, values)
    return replace(chained.with_values(values).trimmed(), name=usual.name)


def opening_factors(
    plan: Plan, name: str, parts: Mapping[str, float], form: str | None
) -> TimeSeries | None:
    """What gives a derived volume its published movement in a first year at its own prices.

    The office weighted the `parts` with the prices of the year before, which the project lacks.
    """
    if not all(form in plan.accounts[one].published for one in (name, *parts)):
        return None
    first = plan.project.twins[plan.priced_by[name]].first_year
    total, *terms = (in_own_units(plan, one).get(form) for one in (name, *parts))
    if total is None or not all(terms):
        return None
    total = total.in_year(plan.year_of(name))
    total = total.window(*total.year.periods(first, total.frequency))
    values = [one.window(total.start, total.end).values for one in terms if one]
    summed = np.array(list(parts.values())) @ np.array(values)
    if not (total.values * summed > 0).all():
        return None
    return total.with_values(total.values / summed)


def for_contributions(plan: Plan, name: str, current: TimeSeries) -> TimeSeries:
    """A value from its first year of figures on, if its volume was published.

    That year then has no contributions, since the office's prices for it are not known.
    """
    twin = plan.project.twins.get(name)
    volume = plan.accounts.get(twin.account) if twin else None
    if not (twin and volume and volume.published):
        return current
    first = plan.year_of(name).periods(twin.first_year, current.frequency)[0]
    return current.window(max(first, current.start), current.end)


def _rebasing(plan: Plan, name: str, totals: Totals, like: TimeSeries) -> Array | float:
    """What takes periods from the units of `volume` to those in which a run shows them.

    A balance is shown at previous-year prices, so its factor changes from year to year.
    """
    project = plan.project
    value = project.other_half[name]
    has_steps = project.prices.is_chained and f"{value}.volume" not in project.volumes
    defined = f"{value} (volume)" if value in project.irregular else f"{value}.volume"
    read = plan.inputs.get(Origin(DEFINED, defined)) if project.accounts[value].volume else None
    current = figures_of(plan, value)
    if not (read and current and (has_steps or value in project.irregular)):
        return project.twins[value].rebasing
    shown, given = (one.aggregate("A", totals.conversion) for one in (totals.figures, read.series))
    span = shown.start, shown.end
    volumes = given.window(*span).values
    volumes = np.where(volumes == 0, np.nan, volumes)
    opened = current.at(shown.end) / volumes[-1] if has_steps else np.nan
    factors = np.append(shown.values / volumes, opened)
    if not len(known := np.flatnonzero(factors > 0)):
        return 1.0
    years = like.in_year(shown.year).earlier(totals.offset).years
    return np.asarray(np.interp(years - shown.start, known, factors[known]))


def _rebased(published: TimeSeries, totals: Totals, rebasing: Array | float) -> TimeSeries:
    """It is in the units of `volume`, unless it is clearly in those that the run shows."""
    figures, rebased = totals.figures, published.with_values(published.values * rebasing)

    def gap(periods: TimeSeries) -> float:
        sums = totals.of(periods).window(figures.start, figures.end).values
        alike = sums * figures.values > 0
        gaps = np.abs(np.log(sums[alike] / figures.values[alike]))
        return float(np.median(gaps)) if len(gaps) else np.inf

    return published if gap(published) < min(gap(rebased), np.log(1.2)) else rebased


def published_findings(baseline: Plan) -> Iterator[tuple[str, Finding]]:
    """Errors, warnings and notes. A scenario adds only the errors of the series that it changes."""
    for plan in (baseline, *map(baseline.under, baseline.variations)):
        for name, account in plan.accounts.items():
            if plan is baseline or _is_varied(account, baseline.accounts.get(name)):
                found = _of_account(plan, account)
                yield from ((name, one) for one in found if plan is baseline or _stops(one))


def _stops(finding: Finding) -> bool:
    return finding.severity == "error"


def _is_varied(account: Account, baseline: Account | None) -> bool:
    keys = "conversion", "series"
    return baseline is None or any(
        getattr(account.entry, key) != getattr(baseline.entry, key) for key in keys
    )


def _of_account(plan: Plan, account: Account) -> Iterator[Finding]:
    if not account.published or (totals := totals_of(plan, account)) is None:
        return
    for form, published in as_shown(plan, account.name).items():
        subject = f"The published series {published.name!r}"
        try:
            yield from against_figures(published, totals, subject)
        except InputError as error:
            yield from (Finding("bad-input", text, "error") for text in error.problems)
            continue
        first = plan.span_of(account, totals.figures.start, totals.figures.frequency)[0]
        if published.start < first and not account.entry.start:
            message = (
                f"{subject} starts in {published.label(0)}, before the first figure. Only the "
                f"{NOUN[plan.frequency]}s that the account's estimates cover are taken over. To "
                "keep them all, give the earlier figures too."
            )
            yield Finding("published-left-out", message, "info", published.label(0))
        yield from _volume_not_frozen(plan, account, form, totals)
    lacking = [form for form in plan.forms if form and form not in account.published]
    longest = max(map(len, account.published.values()))
    if lacking and longest <= plan.periods_per_year and not account.entry.observed:
        message = (
            f"The published {NOUN[plan.frequency]}s cover a year at most, which is too short to "
            "make other forms from. So these forms follow the indicators alone: "
            f"{', '.join(lacking)}. Give a longer series, or give those forms too."
        )
        yield Finding("too-short-for-seasons", message)


def _volume_not_frozen(
    plan: Plan, account: Account, form: str | None, totals: Totals
) -> Iterator[Finding]:
    """A chain rests on each year's value, so frozen values that miss their years bend it."""
    twin, last = (
        plan.project.twins.get(account.name),
        plan.last_frozen(account.name, plan.frequency),
    )
    volume = plan.accounts.get(twin.account) if twin else None
    if last is None or volume is None or form not in plan.forms or form in volume.published:
        return
    frozen = account.published[form].window(account.published[form].start, last).trimmed()
    sums = totals.of(frozen).window(totals.figures.start, totals.figures.end).values
    if chained_name(plan, volume.name) and (abs(sums / totals.figures.values - 1) > ROUNDING).any():
        named = f" in the {form} form" if form in FORMS else ""
        message = (
            f"The published values{named} are frozen and do not add up to their annual figures, "
            "but the volume is not frozen with them. The chain-linked volume shows those gaps as "
            "growth at the start of each year. Give `published_volume` too. "
            f"{how_to_revise(frozen.years[0])}"
        )
        yield Finding("volume-not-frozen", message)
