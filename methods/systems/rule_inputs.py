"""The arguments of `reconcile` that state rules, bounds and alterability."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError, suggestion
from ...core.periods import ADJECTIVE, Frequency
from ...core.series import TimeSeries, as_time_series
from ..arguments import is_number
from .inputs import check_names
from .rule import Rule, bound, read_rule

_NO_LIMIT = {"lower": -np.inf, "upper": np.inf}


def stated_rules(
    constraints: Any,
    limits: Mapping[str, Mapping[str, Any]],
    frequency: Frequency,
    known: Collection[str],
) -> tuple[Rule, ...]:
    """`limits` has the arguments `lower` and `upper`."""
    several = isinstance(constraints, Iterable) and not isinstance(constraints, str | Mapping)
    listed = constraints if several else [] if constraints is None else [constraints]
    rules = [read_rule(given) for given in listed]
    for rule in rules:
        for name in (name for name in rule.accounts if name not in known):
            raise InputError(
                f"In {rule}, {name!r} is not among the series.{suggestion(name, known)}"
            )
    for side, given in limits.items():
        check_names(side, given, known)
        rules += (bound(name, side, own) for name, own in by_period(side, given, frequency).items())
    return tuple(rules)


def by_period(
    option: str, given: Mapping[str, Any], frequency: Frequency
) -> dict[str, float | TimeSeries]:
    """For each account, one number or a series of them. An infinite bound is no bound."""
    found: dict[str, float | TimeSeries] = {}
    for name, entry in given.items():
        place, nothing = f"`{option}` for {name!r}", _NO_LIMIT.get(option, np.nan)
        if isinstance(entry, pd.Series):
            entry = as_time_series(entry.mask(entry == nothing), place)
        if isinstance(entry, TimeSeries):
            if entry.frequency != frequency:
                raise InputError(
                    f"{place} is {ADJECTIVE[entry.frequency]}, but the series are "
                    f"{ADJECTIVE[frequency]}. Give it by their periods."
                )
            found[name], values = entry, entry.values
        elif is_number(entry):
            found[name], values = float(entry), np.array([entry])
        elif isinstance(entry, float) and entry == nothing:
            continue
        else:
            raise InputError(f"{place} is {entry!r}. Give a number, or a Series by period.")
        if option == "alterability" and (values < 0).any():
            raise InputError(f"{place} is negative. Give 0 or more.")
    return found
