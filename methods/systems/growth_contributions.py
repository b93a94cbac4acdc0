"""Contributions of components to the growth of their total, which add up to that growth.

For additive accounts, a component contributes its change over the earlier total. For chained
volumes V, let πᵢ(y) be a component's annual deflator over the total's. A period t of year y has
V(t) = Σ πᵢ(y − 1) Vᵢ(t), so the contribution to growth since period s is

    πᵢ(y − 1) [Vᵢ(t) − Vᵢ(s)] / V(s) + [πᵢ(y − 1) − πᵢ(y − 2)] [Vᵢ(s) / V(s) − Vᵢ(y − 1) / V(y − 1)]

The second term, for the change of prices, applies when s lies in the year before. It is zero for
annual data and for a component whose share in s equals its share in that whole year. Each product
πᵢVᵢ is a value at previous-year or current prices over the total's deflator, and is computed so.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...core.charts import Chart, Line
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import Conversion
from ...core.series import Array, TimeSeries
from .chaining import chain_link, component_weights, unchain, weighted_sum
from .inputs import Table, as_named_series, check_complete, check_names, to_frame, with_one_year


@dataclass(frozen=True, eq=False)
class Contributions:
    """Each component's points in `series`, the total's `growth` in per cent, and any `findings`."""

    series: dict[str, TimeSeries] = field(repr=False)
    growth: TimeSeries = field(repr=False)
    findings: tuple[Finding, ...] = ()

    @cached_property
    def table(self) -> pd.DataFrame:
        """One column for each component. Each row adds up to the total's growth."""
        return to_frame(self.series)

    def summary(self) -> str:
        table = self.table.assign(**{"total growth": self.growth.values})
        shown = table.to_string(float_format="{:.2f}".format)
        return f"Contributions to growth, in percentage points\n\n{shown}"

    def plot(self) -> Any:
        bars = (Line(name, series, "bars") for name, series in self.series.items())
        lines = (*bars, Line("total growth", self.growth))
        return Chart("Contributions to growth", "percentage points", lines).figure()


def contributions(
    components: Table,
    weights: Mapping[str, float] | None = None,
    *,
    current: "Table | None" = None,
    over: Literal["period", "year"] = "period",
    conversion: Conversion = "sum",
    previous_year_prices: Collection[str] = (),
) -> Contributions:
    """Split the growth of the sum of `components`, each with its sign or weight in `weights`.

    Args:
        current: The components at current prices, if they are chained volumes. The total is then
            their chained aggregate, and `conversion` is as for `chain_link`.
        over: Growth on the "period" before, or on a "year" earlier.
        previous_year_prices: The components that are given at those prices and not chained, as a
            balance such as inventories must be.
    """
    if isinstance(previous_year_prices, str):
        previous_year_prices = [previous_year_prices]
    if previous_year_prices and current is None:
        raise InputError("Volumes at previous-year prices need `current`. Give it.")
    if over not in ("period", "year"):
        raise InputError(f"`over` is {over!r}. Choose 'period' or 'year'.")
    series = as_named_series(components, "components")
    series, values = with_one_year(
        series, {} if current is None else as_named_series(current, "current")
    )
    signed = component_weights(series, weights)
    check_complete(series[name] for name in signed)
    if current is None:
        total = weighted_sum(series, signed)
    else:
        priced = _at_previous_year_prices(series, values, signed, previous_year_prices, conversion)
        total = _chained_total(*priced, signed, conversion)
    lag = total.per_year if over == "year" else 1
    _check_total(total, lag)
    parts = np.array([series[name].window(total.start, total.end).values for name in signed])
    changes = parts[:, lag:] - parts[:, :-lag]
    if current is not None:
        changes = _chained_changes(*priced, signed, total, lag, conversion)
    earlier = total.values[:-lag]
    growth = total.with_values(100 * (total.values[lag:] / earlier - 1), total.start + lag)
    return Contributions(
        {
            name: replace(growth, values=100 * weight * change / earlier, name=name)
            for (name, weight), change in zip(signed.items(), changes, strict=True)
        },
        growth,
    )


def _check_total(total: TimeSeries, lag: int) -> None:
    if len(total) <= lag:
        raise InputError(
            f"The total covers only {total.label(0)} to {total.label(len(total) - 1)}, too few "
            "periods for this growth. Give longer series."
        )
    positive = total.values[:-lag] > 0
    if not positive.all():
        at = int(positive.argmin())
        raise InputError(
            f"The total is {total.values[at]:.6g} in {total.label(at)}, so its growth has no "
            "meaning. Check the weights, or start later."
        )


def _at_previous_year_prices(
    series: Mapping[str, TimeSeries],
    values: Mapping[str, TimeSeries],
    signed: Mapping[str, float],
    unchained: Collection[str],
    conversion: Conversion,
) -> tuple[dict[str, TimeSeries], dict[str, TimeSeries]]:
    """Each component at the prices of the year before, and its years at current prices."""
    check_names("previous_year_prices", unchained, series)
    if lacking := [name for name in signed if name not in values]:
        raise InputError(f"`current` has no series {lacking[0]!r}. Give it at current prices.")
    volumes = {
        name: series[name]
        if name in unchained
        else unchain(series[name], values[name], conversion=conversion).series
        for name in signed
    }
    return volumes, {name: values[name].aggregate("A", conversion) for name in signed}


def _chained_total(
    volumes: Mapping[str, TimeSeries],
    annual: Mapping[str, TimeSeries],
    signed: Mapping[str, float],
    conversion: Conversion,
) -> TimeSeries:
    summed, value = weighted_sum(volumes, signed), weighted_sum(annual, signed)
    first = summed.periods_in(max(summed.whole("A")[0], value.start + 1), "A")[0]
    return chain_link(summed.window(first, summed.end), value, conversion=conversion).series


def _chained_changes(
    volumes: Mapping[str, TimeSeries],
    annual: Mapping[str, TimeSeries],
    signed: Mapping[str, float],
    total: TimeSeries,
    lag: int,
    conversion: Conversion,
) -> Array:
    """The module's formula times V(s). It never divides by a component, which may be a balance."""
    first, last = total.span("A")[0], total.span("A")[1] - 1
    weights = np.array(list(signed.values()))
    parts = np.array([one.window(total.start, total.end).values for one in volumes.values()])
    values = np.array([one.window(first, last).values for one in annual.values()])
    years = np.array(
        [one.aggregate("A", conversion).window(first, last).values for one in volumes.values()]
    )
    # The total's deflator of the year before each of its years.
    deflators = np.cumprod(np.append(1.0, (weights @ values) / (weights @ years)))
    places = total.years - first
    parts = parts / deflators[places]
    repriced = (values / deflators[1:] - years / deflators[:-1]) / (
        weights @ years / deflators[:-1]
    )
    crossing = np.flatnonzero(places[lag:] > places[:-lag])
    changes: Array = parts[:, lag:] - parts[:, :-lag]
    changes[:, crossing] -= repriced[:, places[crossing]] * total.values[crossing]
    return changes
