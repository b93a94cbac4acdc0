"""Moving preliminary accounts as little as possible, so that they add up."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.periods import Frequency, Year, month_number, parse_label
from ...core.series import SeriesLike, dates_within_periods
from ..arguments import check_choice, is_number, plain
from ..balancing import CRITERIA
from .gaps import DEFAULT_TOLERANCE, Tolerance
from .identities import (
    Identities,
    Identity,
    accounts_of,
    as_identities,
    check_identities,
    top_totals,
)
from .inputs import (
    Conversions,
    Table,
    as_named_series,
    check_complete,
    check_names,
    conversion_of,
    on_years,
)
from .layout import Role, Rules
from .result import Reconciliation
from .rule_inputs import by_period, stated_rules
from .solving import Settings, solve_system


def reconcile(
    series: Table,
    identities: Identities = (),
    *,
    method: str = "denton",
    annual: "Table | None" = None,
    annual_covariance: Mapping[str, ArrayLike] | None = None,
    conversion: Conversions = "sum",
    fixed: Collection[str] | None = None,
    reliability: Mapping[str, float] | None = None,
    derived: Collection[str] = (),
    preserve_annual_totals: bool = True,
    tolerance: float = DEFAULT_TOLERANCE,
    absolute_tolerance: float = 0.0,
    frozen_before: "str | int | pd.Period | None" = None,
    year_starts: str | int | None = None,
    constraints: Iterable[str | Mapping[str, Any]] = (),
    alterability: "Mapping[str, float | SeriesLike] | None" = None,
    lower: "Mapping[str, float | SeriesLike] | None" = None,
    upper: "Mapping[str, float | SeriesLike] | None" = None,
) -> Reconciliation:
    """Make every identity and constraint hold in every period, and keep every annual total.

    Args:
        series, identities: The preliminary accounts by name, and what must hold between them.
        method: "denton", which preserves each account's movement, or "raking".
        annual: The figures to keep.
        annual_covariance: Variances or a matrix for an account's last figures, which may then move.
        conversion: How periods make up a year, for all accounts or for each.
        fixed, derived: Accounts that do not move (under raking, by default the topmost totals),
            and those that are computed from an identity. One in no identity stays as it is.
        reliability: An account with a higher one moves less.
        preserve_annual_totals: Whether an account without figures keeps the totals of its years.
        tolerance, absolute_tolerance: By how much figures may break an identity: as a share of its
            largest term, or in the data's units.
        frozen_before: Earlier periods are returned as they are.
        year_starts: The first month of the year, such as "July". Figures for fiscal years, with a
            frequency such as "Y-JUN", need no such argument. Bare years name it by its start.
        constraints: Rules such as "a <= 0.6 * b", or dicts with the keys of `[[constraints]]`.
        alterability: By name, a number or a Series by period. A higher one moves more, the default
            is 1, and a value with 0 never moves.
        lower, upper: By name, a number or a Series by period, which the account may not pass.
    """
    check_choice(method, CRITERIA, "a method of reconciliation")
    preliminary, listed = as_named_series(series, "series"), as_identities(identities)
    derived, reliability = _names(derived), _by_account("reliability", reliability)
    frequency: Frequency = next((values.frequency for values in preliminary.values()), "Q")
    factors = by_period("alterability", _by_account("alterability", alterability), frequency)
    limits = {"lower": _by_account("lower", lower), "upper": _by_account("upper", upper)}
    rules = stated_rules(constraints, limits, frequency, {*preliminary, *derived})
    if fixed is None:
        fixed = fixed_by_default(method, listed, {*reliability, *derived, *factors})
    fixed, covariances = _names(fixed), _by_account("annual_covariance", annual_covariance)
    figures = {} if annual is None else as_named_series(annual, "annual")
    years = {name: own.year for name, own in figures.items() if not own.year.is_calendar}
    year = None if year_starts is None else Year(month_number(year_starts))
    preliminary, figures, offsets = on_years(preliminary, figures, year)
    check_identities(listed, accounts=preliminary, derived=derived, fixed=fixed)
    named: dict[str, Iterable[str]] = {"annual": figures, "annual_covariance": covariances}
    named |= {"fixed": fixed, "reliability": reliability, "alterability": factors}
    named["conversion"] = conversion if isinstance(conversion, Mapping) else ()
    for option, names in named.items():
        check_names(option, names, {*preliminary, *derived})
    _check_options(reliability, plain(preserve_annual_totals))
    estimated = {name: values for name, values in preliminary.items() if name not in derived}
    check_complete(estimated.values())
    roles = {
        name: Role(
            conversion_of(conversion, name),
            name in derived,
            name in fixed,
            reliability.get(name),
            offset=offsets.get(name, 0),
            alterability=factors.get(name),
        )
        for name in (*accounts_of(listed), *(name for rule in rules for name in rule.accounts))
    }
    first_open = None if frozen_before is None else parse_label(str(frozen_before))
    allowed = Tolerance(tolerance, absolute_tolerance)
    result = Reconciliation(method, {}, {}, {}, (), ())
    if roles:
        first = first_open and next(iter(estimated.values())).periods_in(*first_open)[0]
        settings = Settings(method, figures, covariances, allowed, preserve_annual_totals, first)
        settings = replace(settings, is_final=True)
        result = solve_system(estimated, Rules(roles, listed, rules), settings)
    final = preliminary | result.series
    changes = {
        name: old.with_values(final[name].values - old.values) for name, old in estimated.items()
    }
    dated = dict.fromkeys(
        finding
        for name, data in (() if annual is None else annual.items())
        for finding in dates_within_periods(
            data, figures[str(name)], conversion_of(conversion, str(name))
        )
    )
    kept = {name: own.in_year(years.get(name, own.year)) for name, own in result.annual.items()}
    return replace(
        result, series=final, annual=kept, changes=changes, findings=(*dated, *result.findings)
    )


def _check_options(reliability: Mapping[str, Any], preserve_annual_totals: Any) -> None:
    if not isinstance(preserve_annual_totals, bool):
        raise InputError(
            f"`preserve_annual_totals` is {preserve_annual_totals!r}. Give True or False."
        )
    for name, weight in reliability.items():
        if not is_number(weight) or weight <= 0:
            raise InputError(
                f"The reliability of {name!r} is {weight!r}. Give a positive number, or fix "
                "the account."
            )


def fixed_by_default(method: str, listed: Sequence[Identity], freed: Collection[str]) -> list[str]:
    tops = top_totals(listed) if CRITERIA[method].fixes_totals else []
    return [name for name in tops if name not in freed]


def _names(given: Collection[str] | None) -> dict[str, None]:
    """An ordered set. A lone name is not a collection of letters."""
    if given is None:
        return {}
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return dict.fromkeys(map(str, given if several else [given]))


def _by_account(option: str, given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"`{option}` must be a dict with an entry for each account meant.")
    return {str(name): entry for name, entry in given.items()}
