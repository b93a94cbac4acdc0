"""The prices of accounts, as their annual figures give them."""

import numpy as np

from ....core.series import TimeSeries
from ....methods.systems.equations import eliminate
from ....methods.systems.price_bases import price_factors
from ....validation.project.plan import Account, Plan


def years_of_figures(plan: Plan, account: Account) -> TimeSeries | None:
    figures = plan.annual_figures(account)
    return figures.aggregate("A", account.entry.conversion) if figures else None


def figures_of(plan: Plan, name: str | None) -> TimeSeries | None:
    """A derived account with none of its own has those that its parts give."""
    if name not in plan.accounts:
        return None
    account = plan.accounts[name]
    if (own := years_of_figures(plan, account)) or not account.entry.derived:
        return own
    derived = [one for one, entry in plan.project.accounts.items() if entry.derived]
    terms = eliminate(plan.identities, derived).sums[name]
    known = [figures for part in terms if (figures := figures_of(plan, part))]
    if not known or len(known) < len(terms):
        return None
    span, weights = (known[0].start, known[0].end), np.array([*terms.values()])
    return known[0].with_values(weights @ [part.window(*span).values for part in known]).trimmed()


def deflators(plan: Plan, name: str) -> TimeSeries | None:
    """For an account at previous-year prices, what its chained volume is multiplied by each year.

    An observed account's last prices are those of its first forecast, and count as 1.
    """
    if name not in plan.priced_by or name not in plan.accounts:
        return None
    account, priced_by = plan.accounts[name], plan.accounts.get(plan.priced_by[name])
    years, current = years_of_figures(plan, account), figures_of(plan, plan.priced_by[name])
    data = plan.own_series(account) if account.entry.observed else None
    if data and priced_by:
        years = data.in_year(account.year).aggregate("A", account.entry.conversion)
        own = plan.own_series(priced_by)
        current = (
            own.in_year(account.year).aggregate("A", priced_by.entry.conversion) if own else current
        )
    if not (years and current and np.nanmin(years.values) > 0):
        return None
    factors = price_factors(years, current, max(plan.through, years.end + (1 if data else 0)))
    if data:
        opened = factors.values[len(years)]
        factors = factors.with_values(factors.values / opened)
        factors.values[len(years) :] = 1.0
    return factors


def chained(plan: Plan, name: str, series: TimeSeries) -> TimeSeries:
    """Figures or periods of an account, without any steps of previous-year prices."""
    if (factors := deflators(plan, name)) is None:
        return series
    years = series.in_year(plan.year_of(name)).years
    return series.with_values(
        series.values / factors.values.take(years - factors.start, mode="clip")
    )


def implied_prices(plan: Plan, name: str) -> TimeSeries | None:
    """Value over volume, in any unit, for the figures that an account and its twin both have."""
    names = name, plan.project.other_half[name]
    value, volume = names if name in plan.project.twins else names[::-1]
    if not all(one in plan.accounts for one in names):
        return None
    over, under = (plan.benchmarks(plan.accounts[one]) for one in (value, volume))
    if not (over and under) or over.frequency != under.frequency:
        return None
    under = chained(plan, volume, under).window(over.start, over.end)
    return over.with_values(over.values / under.values).trimmed()
