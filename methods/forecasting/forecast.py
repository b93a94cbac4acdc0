"""A forecast with its uncertainty and the test of its restrictions."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.charts import Chart, Line
from ...core.findings import Finding
from ...core.series import Array, Series, TimeSeries
from ..arguments import check_probability
from .compatibility import Compatibility, critical_value, verdict
from .free import FreeForecast
from .outcomes import Outcome


@dataclass(frozen=True, eq=False)
class Forecast:
    """The next values of a series, given its past and any restrictions.

    `model_mean` and `covariance` are on the model's scale and all else is in the data's units.
    For a model in logs, `mean` is the exponential of `model_mean`, so a median, and the standard
    errors follow by the delta method.
    """

    free: FreeForecast = field(repr=False)
    model_mean: Array = field(repr=False)
    covariance: Array = field(repr=False)
    compatibility: Compatibility
    findings: tuple[Finding, ...] = ()
    _outcomes: Callable[[], tuple[Outcome, ...]] = field(default=tuple, repr=False)

    @cached_property
    def restrictions(self) -> tuple[Outcome, ...]:
        """What became of each restriction, in the order given."""
        return self._outcomes()

    @cached_property
    def path(self) -> TimeSeries:
        return self._ahead(self.free.to_data(self.model_mean))

    @cached_property
    def free_path(self) -> TimeSeries:
        return self._ahead(self.free.values)

    @cached_property
    def errors(self) -> TimeSeries:
        return self._ahead(self._deviations * self.free.slopes(self.path.values))

    @cached_property
    def extended(self) -> TimeSeries:
        """The history followed by the forecast."""
        history = self.free.history
        return history.with_values(np.concatenate([history.values, self.path.values]))

    @cached_property
    def data_covariance(self) -> Array:
        values = self.path.values
        return self.covariance * (values[:, None] * values if self.free.log else 1.0)

    @cached_property
    def mean(self) -> Series:
        return self.path.to_pandas()

    @cached_property
    def free_mean(self) -> Series:
        return self.free_path.to_pandas()

    @cached_property
    def standard_errors(self) -> Series:
        return self.errors.to_pandas()

    def bounds(self, level: float = 0.95) -> tuple[TimeSeries, TimeSeries]:
        """The ends of the interval for each period, which is symmetric on the model's scale."""
        check_probability("level", level, 0.95)
        width = critical_value(level, self.free.degrees_of_freedom) * self._deviations
        return (
            self._ahead(self.free.to_data(self.model_mean - width)),
            self._ahead(self.free.to_data(self.model_mean + width)),
        )

    def interval(self, level: float = 0.95) -> pd.DataFrame:
        """The interval for each period, in the columns `lower` and `upper`."""
        lower, upper = self.bounds(level)
        return pd.DataFrame({"lower": lower.values, "upper": upper.values}, index=lower.index())

    def summary(self) -> str:
        table = self.interval().add_suffix(" 95%")
        table.insert(0, "standard error", self.errors.values)
        table.insert(0, "forecast", self.path.values)
        history = self.free.history
        lines = [f"Forecast of {self.free.name} from {history.label(len(history) - 1)}"]
        if self.restrictions:
            table["free forecast"] = self.free_path.values
            lines += [verdict(self.compatibility), *map(_outcome_line, self.restrictions)]
        lines += ["", table.to_string(float_format="{:.6g}".format)]
        shown = [finding for finding in self.findings if not finding.code.startswith("restriction")]
        return "\n".join(lines + [finding.message for finding in shown])

    def plot(self) -> Any:
        """The last five years and the forecast with its 95% interval, as a Plotly figure."""
        history = self.free.history
        recent = history.window(history.end - 5 * history.per_year + 1, history.end).trimmed()
        lines = [Line("observed", recent), Line("forecast", self.path, band=self.bounds())]
        if self.compatibility.df:
            lines.append(Line("free forecast", self.free_path, "dash"))
        return Chart(f"Forecast of {self.free.name}", "", tuple(lines)).figure()

    @cached_property
    def _deviations(self) -> Array:
        return np.sqrt(np.maximum(self.covariance.diagonal(), 0.0))

    def _ahead(self, values: Array) -> TimeSeries:
        return self.free.history.with_values(values, self.free.history.end + 1)


def _outcome_line(outcome: Outcome) -> str:
    figures = {"free": outcome.free, "achieved": outcome.achieved, "gap in sd": outcome.gap}
    shown = [f"{key} {value:.6g}" for key, value in figures.items() if value is not None]
    return f"  {outcome.description}: {', '.join([outcome.status, *shown])}"
