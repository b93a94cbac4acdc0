"""Joining the bases of a series. The newest keeps its level, and each older one its movements."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.findings import Finding
from ..core.periods import ADJECTIVE, parse_label
from ..core.series import Array, TimeSeries
from .arima.seasonality import has_seasons, stable_p_value

_SIGNIFICANCE = 0.01


class Join(NamedTuple):
    """The base `older` was multiplied by `factor`, or had it added, and stands before `period`."""

    older: str
    period: str
    factor: float
    basis: str


def splice(
    bases: Sequence[TimeSeries],
    by_ratio: bool = True,
    at: Sequence[str] = (),
    factors: Mapping[str, float] | None = None,
) -> tuple[TimeSeries, list[Join]]:
    """The `bases` are oldest first. `factors` take a base, by its name, to the level of the next.

    Each period in `at` is the one in which a pair of bases that both cover it are made equal.
    """
    result, joins, unused, carried = bases[-1], list[Join](), list(at), float(by_ratio)
    for older, newer in zip(bases[-2::-1], bases[:0:-1], strict=True):
        _check_order(older, newer)
        stated = next((one for one in unused[::-1] if _overlap(older, newer, one).size), None)
        unused = [one for one in unused if one != stated]
        factor = (factors or {}).get(older.name)
        first = _span(stated, newer)[0] if stated else newer.start
        basis = "as stated"
        if factor is None:
            factor, basis = _measured(older, newer, by_ratio, stated)
        carried = carried * factor if by_ratio else carried + factor
        past = older.window(older.start, first - 1).values
        past = past * carried if by_ratio else past + carried
        values = np.concatenate([past, result.window(first, result.end).values])
        result = result.with_values(values, first - len(past))
        joins.append(Join(older.name, newer.label(first - newer.start), carried, basis))
    if unused:
        raise InputError(
            f"No two neighbouring bases both have every value of {unused[0]}, so they cannot be "
            "joined there. Choose a period in their overlap for `at`."
        )
    return result, joins[::-1]


def mixed_seasons(bases: Sequence[TimeSeries]) -> Iterator[Finding]:
    """Bases of which one has seasons and the next has none. No one adjustment suits both."""
    for older, newer in pairwise(bases):
        if older.per_year > 1 and _differ_in_seasons(older, newer):
            seasonal, plain = (older, newer) if has_seasons(older) else (newer, older)
            message = (
                f"It joins {seasonal.name!r}, which has seasons, to {plain.name!r}, which has "
                "none. Seasonal adjustment then leaves seasons in one part, or puts them upside "
                "down into the other. Splice bases that are all adjusted, or all unadjusted."
            )
            yield Finding("mixed-seasons", message)


def _differ_in_seasons(older: TimeSeries, newer: TimeSeries) -> bool:
    """A short base may only seem to have none, so the two must differ on equal evidence too."""
    length = min(len(older), len(newer))
    if length < 2 * older.per_year or has_seasons(older) == has_seasons(newer):
        return False
    old, new = (one.window(newer.start, older.end) for one in (older, newer))
    if np.count_nonzero(old.values * new.values > 0) == len(old) >= 3 * older.per_year:
        return _is_seasonal_gap(np.log(old.values / new.values), older.per_year)
    ends = (
        older.window(older.end - length + 1, older.end),
        newer.window(newer.start, newer.start + length - 1),
    )
    return has_seasons(ends[0]) != has_seasons(ends[1])


def _is_seasonal_gap(gaps: Array, size: int) -> bool:
    """What two bases share cancels in their gap, so its levels show seasons better than changes."""
    window = np.convolve(np.ones(size), [0.5, 0.5]) / size
    around_trend = gaps[size // 2 : -(size // 2)] - np.convolve(gaps, window, "valid")
    return stable_p_value(around_trend, np.arange(len(around_trend)) % size) < _SIGNIFICANCE


def _check_order(older: TimeSeries, newer: TimeSeries) -> None:
    if older.frequency != newer.frequency:
        raise InputError(
            f"{older.name!r} is {ADJECTIVE[older.frequency]} and {newer.name!r} is "
            f"{ADJECTIVE[newer.frequency]}. Bring them to one frequency with a formula first."
        )
    if older.start >= newer.start and older.end > newer.end:
        raise InputError(
            f"{older.name!r} starts and ends after {newer.name!r}. List the bases oldest first."
        )


def _span(period: str, like: TimeSeries) -> tuple[int, int]:
    return like.periods_in(*parse_label(period))


def _overlap(older: TimeSeries, newer: TimeSeries, period: str | None) -> np.ndarray:
    """The ordinals and both values where both have one. In a stated period, all or none."""
    span = _span(period, newer) if period else (newer.start, older.end)
    ordinals = np.arange(span[0], span[1] + 1)
    rows = np.array([ordinals, older.window(*span).values, newer.window(*span).values])
    shared = ~np.isnan(rows).any(axis=0)
    return rows[:, shared if period is None or shared.all() else np.zeros_like(shared)]


def _measured(
    older: TimeSeries, newer: TimeSeries, by_ratio: bool, period: str | None
) -> tuple[float, str]:
    ordinals, old, new = _overlap(older, newer, period)
    if not len(old):
        raise InputError(
            f"{older.name!r} ends in {older.label(len(older) - 1)} and {newer.name!r} starts in "
            f"{newer.label(0)}, with no overlap. State the `factor` that takes the first to the "
            "level of the second."
        )
    ends = (newer.label(int(one) - newer.start) for one in (ordinals[0], ordinals[-1]))
    basis = "over " + " to ".join(dict.fromkeys(ends))
    if not by_ratio:
        return float(new.mean() - old.mean()), basis
    if not old.sum() * new.sum() > 0:
        raise InputError(
            f"{older.name!r} and {newer.name!r} are zero or of opposite signs {basis}, so they "
            'have no ratio. Join them with by = "difference".'
        )
    return float(new.sum() / old.sum()), basis
