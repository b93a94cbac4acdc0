"""The first and last period of a part of a series, such as the span that a model is fitted to."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...core.errors import InputError, suggestion
from ...core.periods import MONTHS, label, parse_label
from ...core.series import TimeSeries
from ..arguments import is_whole


class Limits(NamedTuple):
    """Each is a period's label, or a negative count from the end, or None for the series' own end.

    `last` may also name a month, which stands for the latest period that holds that month.
    """

    first: str | int | None = None
    last: str | int | None = None

    @property
    def stated(self) -> dict[str, str | int]:
        return {key: value for key, value in self._asdict().items() if value is not None}

    def ordinals(self, series: TimeSeries) -> tuple[int, int]:
        """Those of the first and the last period of the series that lie within the limits."""
        first = series.start if self.first is None else _periods(self.first, series)[0]
        last = series.end if self.last is None else _periods(self.last, series)[1]
        return max(first, series.start), min(last, series.end)

    def part(self, series: TimeSeries, key: str) -> TimeSeries:
        """The series itself if it lies within the limits. `key` names them in an error."""
        first, last = self.ordinals(series)
        if (first, last) == (series.start, series.end):
            return series
        part = series.window(first, last).trimmed()
        if not len(part):
            raise InputError(
                f"No value lies within {key}: the series runs from {series.label(0)} to "
                f"{series.label(len(series) - 1)}. Correct {key}, or remove it."
            )
        return part

    def dated(self, series: TimeSeries) -> "Limits":
        """With labels, so that the limits stay where they are if the series is extended."""
        first, last = (label(one, series.frequency) for one in self.ordinals(series))
        return Limits(None if self.first is None else first, None if self.last is None else last)


WHOLE = Limits()


def _periods(limit: str | int, series: TimeSeries) -> tuple[int, int]:
    if isinstance(limit, int):
        ordinal = series.end + 1 + limit
    elif limit in MONTHS:
        season = MONTHS.index(limit) * series.per_year // 12
        ordinal = series.end - (series.end - season) % series.per_year
    else:
        return series.year.bounds(*parse_label(limit), series.frequency)
    return ordinal, ordinal


def read_limits(value: Any) -> Limits:
    if not isinstance(value, Mapping) or not value:
        raise InputError('Give a table such as {first = "2012-01"}, with first, last or both.')
    for key in value:
        if key not in Limits._fields:
            raise InputError(f"{key!r} is unknown.{suggestion(str(key), Limits._fields)}")
    first, last = limits = Limits(**{key: _limit(key, given) for key, given in value.items()})
    if isinstance(first, str) and isinstance(last, str) and last not in MONTHS:
        reversed_ = parse_label(first)[1] == parse_label(last)[1] and first > last
    else:
        reversed_ = isinstance(first, int) and isinstance(last, int) and first > last
    if reversed_:
        raise InputError(f"first is {first}, which is after last, {last}. Exchange them.")
    return limits


def _limit(key: str, given: Any) -> str | int:
    if is_whole(given, -100_000, -1):
        return int(given)
    if key == "last" and str(given).capitalize() in MONTHS:
        return str(given).capitalize()
    try:
        return label(*parse_label(str(given)))
    except InputError:
        raise InputError(
            f'{key} is {given!r}. Give a period such as "2012-01", or a negative number that '
            "counts back from the end of the series."
        ) from None
