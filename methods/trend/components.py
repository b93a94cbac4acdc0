"""The result of a trend extraction, and the way from additive estimates to the data's units."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.charts import Chart, Line
from ...core.findings import Finding
from ...core.series import Array, Series, TimeSeries
from ...core.signs import below_zero
from ..arima.diagnostics import Check
from . import irw
from .models import ComponentModel
from .seasonality import Adjusted, residual_seasonality, trading_day_findings
from .span import Span

NAMES = ("trend", "seasonal", "transitory", "irregular")


@dataclass(frozen=True, eq=False)
class Estimates:
    """What a method finds, on the scale of its model.

    `parts` and the regression `effects` add up to the series. The two functions are called only
    if their results are asked for. `log_bias` is false if the logs are of factors that already
    average one.
    """

    parts: Mapping[str, Array]
    models: Mapping[str, ComponentModel]
    trend_variances: Callable[[], Array]
    statistics: Mapping[str, float] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    effects: Mapping[str, Array] = field(default_factory=dict)
    amplitudes: Callable[[], Mapping[int, Array]] = dict
    log_bias: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class Components:
    """A series split into components, over its extended span.

    Attributes:
        trend, seasonal, transitory, irregular: They add up to the series. If `log` is true they
            multiply to it, and the last three are factors near 1.
        series, method, statistics: All components by name; the method; its own figures.
    """

    method: str
    series: Mapping[str, TimeSeries]
    statistics: Mapping[str, float]
    _span: Span
    _estimates: Estimates

    @property
    def log(self) -> bool:
        return self._span.log

    @property
    def models(self) -> Mapping[str, ComponentModel]:
        """The model of each component that the method has."""
        return self._estimates.models

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Any warnings, including seasonality left in the trend or the adjusted series."""
        days = trading_day_findings(self.checks, "the adjusted series")
        trend = residual_seasonality(self._span.observed_part(self.series["trend"]), "the trend")
        left = filter(None, (trend, self._adjusted.seasonality_left("the adjusted series")))
        return (*self._estimates.findings, *left, *days, *_negative(self._span, self.series))

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """F tests for seasonality and for trading days that are left in the adjusted series."""
        return self._adjusted.checks()

    @cached_property
    def _adjusted(self) -> Adjusted:
        return Adjusted(self._span.observed_part(self.series["adjusted"]))

    @cached_property
    def trend(self) -> Series:
        return self.series["trend"].to_pandas()

    @cached_property
    def adjusted(self) -> Series:
        """The series without its seasonal component and calendar effects."""
        return self.series["adjusted"].to_pandas()

    @cached_property
    def calendar(self) -> Series:
        """The part of `seasonal` that is due to trading days, leap years and holidays."""
        return self.series["calendar"].to_pandas()

    @cached_property
    def calendar_adjusted(self) -> Series:
        """The series without those effects, and with its seasons."""
        return self.series["calendar_adjusted"].to_pandas()

    @cached_property
    def seasonal(self) -> Series:
        return self.series["seasonal"].to_pandas()

    @cached_property
    def transitory(self) -> Series:
        return self.series["transitory"].to_pandas()

    @cached_property
    def irregular(self) -> Series:
        return self.series["irregular"].to_pandas()

    @cached_property
    def trend_error(self) -> TimeSeries:
        """The trend's standard errors in the data's units, given the observed values alone.

        They are NaN for X-11, which has no model to give them.
        """
        trend = self.series["trend"]
        errors = np.sqrt(self._estimates.trend_variances())
        return trend.with_values(errors * trend.values if self.log else errors)

    @cached_property
    def standard_errors(self) -> Series:
        """`trend_error` as a pandas Series."""
        return self.trend_error.to_pandas()

    @cached_property
    def slope(self) -> Series:
        """The trend's change to the next period, without level shifts; in logs, a growth rate."""
        return self._span.data.with_values(irw.slope(self._estimates.parts["trend"])).to_pandas()

    @cached_property
    def leakage(self) -> float:
        """The share of the slope's periodogram that lies at the annual cycle and its harmonics."""
        trend = self._estimates.parts["trend"][self._span.observed]
        return irw.leakage(trend, self._span.per_year)

    @property
    def nvr(self) -> dict[str, float]:
        """The noise variance ratios in use, under `trend`, `harmonic_1` and so on."""
        items = self.statistics.items()
        return {name[len("nvr_") :]: value for name, value in items if name.startswith("nvr_")}

    @cached_property
    def amplitudes(self) -> pd.DataFrame:
        """The amplitude of each DHR harmonic over time, on the scale of the model."""
        columns = {f"harmonic_{j}": values for j, values in self._estimates.amplitudes().items()}
        return pd.DataFrame(columns, index=self._span.data.index())

    @cached_property
    def correlations(self) -> pd.DataFrame:
        """Correlations between the estimated components that vary, over the observed span."""
        parts = {name: part[self._span.observed] for name, part in self._estimates.parts.items()}
        floor = 1e-10 * np.nanmax(np.abs(self._span.history))
        varying = [name for name in NAMES if name in parts and np.ptp(parts[name]) > floor]
        return pd.DataFrame({name: parts[name] for name in varying}).corr()

    @property
    def _title(self) -> str:
        return f"{self.method.upper()} components of {self._span.data.name or 'the series'}"

    def summary(self) -> str:
        data, observed = self._span.data, self._span.observed
        lines = [
            f"{self._title}, in {self._span.scale}",
            f"Observed {data.label(observed.start)} to {data.label(observed.stop - 1)}; "
            f"estimated {data.label(0)} to {data.label(len(data) - 1)}",
        ]
        for name, model in self.models.items():
            lines.append(f"{name}: variance {model.variance:.5g}")
            for side, polynomial in (("AR", model.ar_poly), ("MA", model.ma_poly)):
                if len(polynomial) > 1:
                    lines.append(f"  {side} " + " ".join(f"{value:.4g}" for value in polynomial))
        lines += [f"{name:<24}{value:.6g}" for name, value in self.statistics.items()]
        lines += [
            f"{one.name:<24}F {one.statistic:.2f}, p {one.p_value:.3f}" for one in self.checks
        ]
        lines += [f"{finding.severity}: {finding.message}" for finding in self.findings]
        return "\n".join(lines)

    def plot(self) -> Any:
        """The series, its adjusted form, and the trend within two standard errors."""
        data, trend = self._span.data, self.series["trend"]
        margin = 2 * self.trend_error.values
        band = trend.with_values(trend.values - margin), trend.with_values(trend.values + margin)
        lines = (
            Line("Series", data, "dot"),
            Line("Seasonally adjusted", self.series["adjusted"]),
            Line("Trend", trend, band=band),
        )
        return Chart(self._title, "", lines).figure()

    def __repr__(self) -> str:
        data = self._span.data
        return f"<Components {self.method} {data.label(0)} to {data.label(len(data) - 1)}>"


def assemble(method: str, span: Span, estimates: Estimates) -> Components:
    series, bias = _in_data_units(span, estimates)
    return Components(method, series, {**estimates.statistics, **bias}, span, estimates)


def _negative(span: Span, series: Mapping[str, TimeSeries]) -> Iterator[Finding]:
    remedy = (
        "Additive seasons do not shrink with the series. If it has no zeros, model it in logs; "
        "else adjust a shorter span, or a total that includes it."
    )
    for name, what in (("adjusted", "The adjusted series"), ("trend", "The trend")):
        if found := below_zero("negative-adjusted", series[name], span.data, what, remedy):
            yield from found
            return


def _in_data_units(
    span: Span, estimates: Estimates
) -> tuple[dict[str, TimeSeries], dict[str, float]]:
    """The components with their regression effects, and the bias factors if they are in logs."""
    zeros = np.zeros(len(span))
    own = dict(estimates.parts)
    if "pattern" in estimates.effects:
        own["seasonal"] = own.get("seasonal", zeros) + estimates.effects["pattern"]
    parts = {name: own.get(name, zeros) + estimates.effects.get(name, zeros) for name in NAMES}
    filled, missing = span.data.values, np.isnan(span.values)
    if np.count_nonzero(missing):
        filled = np.where(missing, span.to_data(sum(parts.values(), zeros)), filled)
    bias: dict[str, float] = {}
    if span.log:
        parts = {name: np.exp(part) for name, part in parts.items()}
    if span.log and estimates.log_bias:
        bias = _bias_factors(span, own)
        parts["trend"] *= bias["seasonal_bias"] * bias["irregular_bias"]
        parts["seasonal"] /= bias["seasonal_bias"]
        parts["irregular"] /= bias["irregular_bias"]
    parts["adjusted"] = filled / parts["seasonal"] if span.log else filled - parts["seasonal"]
    calendar = parts["calendar"] = span.to_data(estimates.effects.get("seasonal", zeros))
    parts["calendar_adjusted"] = filled / calendar if span.log else filled - calendar
    return {name: span.data.with_values(part) for name, part in parts.items()}, bias


def _bias_factors(span: Span, parts: Mapping[str, Array]) -> dict[str, float]:
    """Factors whose logs average zero average more than one, which would leave the trend low."""
    seasonal, irregular = (
        np.exp(parts[name][span.observed]) if name in parts else np.ones(1)
        for name in ("seasonal", "irregular")
    )
    whole_years = len(seasonal) // span.per_year * span.per_year or len(seasonal)
    return {
        "seasonal_bias": float(seasonal[:whole_years].sum()) / whole_years,
        "irregular_bias": float(irregular.sum()) / len(irregular),
    }
