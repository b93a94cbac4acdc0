"""Chain-linking by annual overlap, and its inverse.

A period of year y at the prices of year y − 1 becomes a chained volume when it is divided by the
deflator of year y − 1, which is that year's value at current prices over its chained volume.
Values at previous-year prices add up across accounts; chained volumes do not.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.charts import Chart, Line
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import Conversion, label, parse_label
from ...core.series import Array, Series, SeriesLike, TimeSeries, as_time_series, on_one_year
from .identities import Identity
from .inputs import (
    Table,
    as_named_series,
    check_complete,
    check_names,
    conversion_of,
    with_one_year,
)

# No volume grows, with prices that fall as fast, by this factor in most years.
_LARGEST_FACTOR = 2.0


@dataclass(frozen=True, eq=False)
class Volume:
    """The `estimate` (`series`, without pandas) of a volume, with any `findings`.

    Its prices are those of `reference_year`, whose mean period is `base`, or else last year's.
    """

    series: TimeSeries = field(repr=False)
    reference_year: int | None = None
    base: float | None = None
    findings: tuple[Finding, ...] = ()

    @cached_property
    def estimate(self) -> Series:
        return self.series.to_pandas()

    @cached_property
    def index(self) -> Series:
        """The chained volume with the reference year at 100."""
        if self.base is None:
            raise InputError("Values at previous-year prices form no index. Chain-link them first.")
        return 100 * self.estimate / self.base

    @property
    def _title(self) -> str:
        if self.reference_year is None:
            return "Volume at previous-year prices"
        return f"Chained volume, reference year {self.reference_year}"

    def summary(self) -> str:
        return f"{self._title}\n\n{self.estimate.to_string(float_format='{:.6g}'.format)}"

    def plot(self) -> Any:
        return Chart(self._title, "", (Line(self.series.name or "volume", self.series),)).figure()


def chain_link(
    previous_year_prices: SeriesLike,
    current: SeriesLike,
    *,
    reference_year: int | str | None = None,
    conversion: Conversion = "sum",
) -> Volume:
    """Chain a series by annual overlap.

    Args:
        previous_year_prices, current: The series at both. `current` may be annual, and starts a
            year earlier. If either has fiscal years, as "Y-JUN" or "Q-JUN", those are linked.
        reference_year: Where the volume equals the value. Default: that first year.
        conversion: "sum", or "average" for data at annual rates.
    """
    series, current = _on_year_of(
        previous_year_prices, current, "the series at previous-year prices"
    )
    first, last = series.span("A")
    reference = first - 1 if reference_year is None else _year(reference_year)
    if not first - 1 <= reference <= last:
        raise InputError(
            f"The reference year {reference_year} lies outside the data. Choose one from "
            f"{label(first - 1, 'A')} to {label(last, 'A')}."
        )
    through = max(last - 1, reference)
    values = _annual(current, conversion, first - 1, through, "at current prices")
    volumes = _annual(series, conversion, first, through, "at previous-year prices")
    _check_units(series.name, values, volumes)
    deflators = np.cumprod(np.append(1.0, values[1:] / volumes))
    deflators /= deflators[reference - first + 1]
    chained = series.values / by_period(deflators, series)
    base = values[reference - first + 1] / (series.per_year if conversion == "sum" else 1)
    return Volume(series.with_values(chained), int(label(reference, "A")), float(base))


def _check_units(name: str, values: Array, volumes: Array) -> None:
    """Another unit shows as the same factor on growth in every year, and its inverse on prices."""
    if not len(volumes):
        return
    growth, factor = (float(np.median(volumes / years)) for years in (values[:-1], values[1:]))
    if min(growth, factor) > _LARGEST_FACTOR or max(growth, factor) < 1 / _LARGEST_FACTOR:
        raise InputError(
            f"The series{f' {name!r}' if name else ''} at previous-year prices is {factor:.3g} "
            "times the one at current prices, so its volume would change by that factor every "
            "year. Give both in the same unit, and both or neither at annual rates."
        )


def unchain(
    chained: SeriesLike,
    current: SeriesLike,
    *,
    reference_year: int | str | None = None,
    conversion: Conversion = "sum",
) -> Volume:
    """Take a `chained` volume to previous-year prices, from the year after its first complete one.

    `current` and `conversion` are as for `chain_link`. If `reference_year` is the year before the
    series starts, its first year is converted too.
    """
    series, current = _on_year_of(chained, current, "the chained volume")
    deflators = annual_deflators(series, current, conversion)
    before = series.span("A")[0] - 1
    if reference_year is not None and _year(reference_year) == before == deflators.start - 1:
        deflators = deflators.with_values(np.append(1.0, deflators.values), before)
    series = series.window(
        max(series.periods_in(deflators.start + 1, "A")[0], series.start), series.end
    )
    if not len(series):
        raise InputError(
            f"The chained volume {series.name!r} needs a complete year with a value at current "
            "prices, and a period after it. Give longer series."
        )
    return Volume(series.with_values(series.values * by_period(deflators.values, series)))


def chain_total(
    chained: Table,
    current: Table,
    weights: Mapping[str, float] | None = None,
    *,
    reference_year: int | str | None = None,
    conversion: Conversion = "sum",
) -> Volume:
    """Unchain the `chained` parts by their `current` values, add them, and chain again.

    `weights` default to 1. `reference_year` and `conversion` are as for `chain_link`.
    """
    volumes, values = with_one_year(
        as_named_series(chained, "chained"), as_named_series(current, "current")
    )
    signed = component_weights(volumes, weights)
    check_complete(volumes[name] for name in signed)
    for name in signed:
        if name not in values:
            raise InputError(f"`current` has no series {name!r}. Give it at current prices.")
    unchained = {
        name: unchain(
            volumes[name], values[name], reference_year=reference_year, conversion=conversion
        ).series
        for name in signed
    }
    annual = {name: values[name].aggregate("A", conversion) for name in signed}
    return chain_link(
        weighted_sum(unchained, signed),
        weighted_sum(annual, signed),
        reference_year=reference_year,
        conversion=conversion,
    )


def component_weights(
    series: Mapping[str, TimeSeries], weights: Mapping[str, float] | None
) -> dict[str, float]:
    """The components of a total: those that `weights` names, or else all with a weight of 1."""
    signed = Identity("the total", list(series) if weights is None else weights).components
    check_names("weights", signed, series)
    return signed


def weighted_sum(series: Mapping[str, TimeSeries], weights: Mapping[str, float]) -> TimeSeries:
    """Over the periods that all the components cover."""
    parts = [series[name] for name in weights]
    first, last = max(one.start for one in parts), min(one.end for one in parts)
    if last < first:
        raise InputError(f"{', '.join(weights)} have no period in common. Extend them.")
    values = np.array(list(weights.values())) @ [one.window(first, last).values for one in parts]
    return replace(parts[0], values=values, start=first, name="")


def annual_deflators(
    chained: TimeSeries, current: SeriesLike, conversion: Conversion
) -> TimeSeries:
    """Value over volume, from the first year that has both to the year before the last."""
    values = as_time_series(current, "the series at current prices").trimmed()
    first = max(one.whole("A")[0] for one in (chained, values))
    last = chained.span("A")[1] - 1
    value = _annual(values, conversion, first, last, "at current prices")
    volume = _annual(chained, conversion, first, last, "as a chained volume")
    return TimeSeries(value / volume, first, "A", year=chained.year)


def by_period(annual: Array, series: TimeSeries) -> Array:
    """One value for each year that a series touches, repeated over its periods."""
    return annual[series.years - series.span("A")[0]]


def _on_year_of(
    volume: SeriesLike, current: SeriesLike, role: str
) -> tuple[TimeSeries, TimeSeries]:
    series = as_time_series(volume, role).trimmed()
    check_complete([series])
    values = as_time_series(current, "the series at current prices")
    year = on_one_year([series, values])
    return series.in_year(year), values.in_year(year)


def _year(given: int | str) -> int:
    ordinal, frequency = parse_label(str(given))
    if frequency != "A":
        raise InputError(f"The reference year is {given!r}. Give a year, such as 2015.")
    return ordinal


def _annual(data: SeriesLike, conversion: Conversion, first: int, last: int, prices: str) -> Array:
    if conversion_of(conversion, "") not in ("sum", "average"):
        raise InputError(
            f"Annual overlap links flows, so the conversion cannot be {conversion!r}. "
            "Use 'sum', or 'average' for data at annual rates."
        )
    series = as_time_series(data, f"the series {prices}")
    values = series.aggregate("A", conversion).window(first, last).values
    place = f"{series.name!r} {prices}" if series.name else f"the series {prices}"
    if not (values > 0).all():
        at = int((values > 0).argmin())
        year = label(first + at, "A")
        if np.isnan(values[at]):
            raise InputError(f"Annual overlap needs the whole of {year} for {place}. Add it.")
        raise InputError(
            f"In {year}, {place} is {values[at]:.6g}. Only a positive series can be chained; keep "
            "a balance such as inventories at previous-year prices, and chain the total."
        )
    return values
