"""The fitted model as users and the later stages see it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.charts import Chart, Line
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import Conversion, label
from ...core.series import Array, SeriesLike, TimeSeries, as_time_series
from ..arguments import is_whole
from ..forecasting import (
    Forecast,
    FreeForecast,
    Monitoring,
    Restriction,
    Restrictions,
    monitor,
    restrict,
)
from ..forecasting.restricting import as_restrictions
from . import records
from .diagnostics import Check, check_residuals
from .fitted import Fitted
from .forecast_function import ForecastFunction, decompose, inertia_history
from .model import Arima, Model, Order
from .optimiser import Surface, coefficient_covariance
from .terms import CODES, COMPONENTS, STRUCTURAL

# With fewer spare values than this, tests and intervals allow for the error in σ² (F and t).
_FEW_VALUES = 40
_MOST_STEPS = 2400


class Coefficient(NamedTuple):
    name: str
    value: float
    standard_error: float | None
    fixed: bool


class Outlier(NamedTuple):
    """An intervention, given or `detected`. Its size is on the model's scale."""

    kind: str
    period: str
    size: float
    t_value: float | None
    detected: bool


@dataclass(frozen=True, eq=False, repr=False)
class ArimaFit:
    """A seasonal ARIMA model of one series, with its regression effects.

    Attributes:
        series, description, findings: The data; the model in words; any warnings.
        order, seasonal_order, d, seasonal_d, period, log: Its form, and the periods in a year.
        ar, ma, sar, sma: A coefficient for each lag, with Box-Jenkins signs.
        ma_polynomial, sigma2, bic: θ(B)Θ(Bˢ); the innovation variance; Schwarz's criterion.
        outliers: Each with its kind, period, size and t-value. The other fields have docstrings.
    """

    _fitted: Fitted
    findings: tuple[Finding, ...] = field(default=())

    def __repr__(self) -> str:
        return f"<ArimaFit {self.description}>"

    @property
    def _model(self) -> Model:
        return self._fitted.estimate.model

    @property
    def _arima(self) -> Arima:
        return self._model.arima

    @property
    def series(self) -> TimeSeries:
        return self._fitted.series

    @property
    def description(self) -> str:
        return str(self._model)

    @property
    def order(self) -> Order:
        return self._arima.order

    @property
    def seasonal_order(self) -> Order:
        return self._arima.seasonal_order

    @property
    def d(self) -> int:
        return self.order[1]

    @property
    def seasonal_d(self) -> int:
        return self.seasonal_order[1]

    @property
    def period(self) -> int:
        return self._arima.period

    @property
    def log(self) -> bool:
        return self._model.log

    @property
    def ar(self) -> tuple[float, ...]:
        return self._arima.factor("ar")

    @property
    def ma(self) -> tuple[float, ...]:
        return self._arima.factor("ma")

    @property
    def sar(self) -> tuple[float, ...]:
        return self._arima.factor("sar")

    @property
    def sma(self) -> tuple[float, ...]:
        return self._arima.factor("sma")

    @property
    def ar_polynomial(self) -> Array:
        """φ(B)Φ(Bˢ) in rising powers of B, without the differences."""
        return self._arima.ar_polynomial.copy()

    @property
    def ma_polynomial(self) -> Array:
        return self._arima.ma_polynomial.copy()

    @property
    def sigma2(self) -> float:
        return self._fitted.estimate.sigma2

    @property
    def n_effective(self) -> int:
        """The observed values less those that differencing uses up."""
        return self._fitted.in_span.regression.count

    @property
    def loglik(self) -> float:
        """The exact log-likelihood of the differenced series, on the model's scale."""
        fitted = self._fitted.in_span
        return -0.5 * fitted.regression.deviance(fitted.solution, self.sigma2)

    @property
    def aicc(self) -> float:
        """In the data's units, so that logs and levels compare; infinite with too few values."""
        return self._fitted.in_span.trial.aicc

    @property
    def bic(self) -> float:
        return self._fitted.in_span.trial.bic

    @cached_property
    def estimates(self) -> tuple[Coefficient, ...]:
        """The ARMA coefficients, without the lags left out, and then the regression's."""
        arima, regression = self._arima, self._fitted.in_span.regression
        surface = Surface(regression, self._model)
        values = np.array(arima.coefficients)[surface.free]
        errors = {}
        if surface.free and regression.count and (point := surface.at(values)):
            variances = coefficient_covariance(surface, point).diagonal()
            errors = dict(zip(surface.free, np.sqrt(variances).tolist(), strict=True))
        arma = [
            Coefficient(name, arima.coefficients[i], errors.get(i), not arima.free[i])
            for i, name in enumerate(arima.names)
            if arima.free[i] or arima.coefficients[i]
        ]
        return (*arma, *self._regression_estimates)

    @cached_property
    def _regression_estimates(self) -> list[Coefficient]:
        if not self._model.terms:
            return []
        fitted = self._fitted.in_span
        regression = fitted.regression
        known = fitted.regression_errors[regression.gaps :].tolist()
        errors = dict(zip(regression.estimated, known, strict=True))
        return [
            Coefficient(term.name, fitted.estimate.sizes[i], errors.get(i), term.size is not None)
            for i, term in enumerate(self._model.terms)
        ]

    @property
    def coefficients(self) -> pd.DataFrame:
        """`estimates` as a table, with t-values."""
        table = pd.DataFrame(list(self.estimates), columns=list(Coefficient._fields))
        table = table.set_index("name").astype({"value": float, "standard_error": float})
        table.insert(2, "t_value", table["value"] / table["standard_error"])
        return table

    @cached_property
    def outliers(self) -> tuple[Outlier, ...]:
        return tuple(
            Outlier(
                term.kind,
                label(term.at, self.series.frequency),
                row.value,
                row.value / row.standard_error if row.standard_error else None,
                term.detected,
            )
            for term, row in zip(self._model.terms, self._regression_estimates, strict=True)
            if term.kind in CODES
        )

    @property
    def residuals(self) -> "pd.Series[Any]":
        """The one-step errors on the model's scale, each rescaled to the variance σ²."""
        fitted = self._fitted.in_span
        start = fitted.series.start + self._arima.lost
        return self.series.with_values(fitted.solution.innovations, start).to_pandas()

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """Ljung-Box, normality and remaining seasonality, as far as the sample allows."""
        if self._fitted.in_span.trial.exact:
            return ()
        residuals = self._fitted.in_span.solution.innovations
        return check_residuals(residuals, self.period, sum(self._arima.free))

    @cached_property
    def filled(self) -> TimeSeries:
        """The series with each gap at its expected value, given all that was observed."""
        values = np.array(self.series.values, dtype=float)
        if len(self.gaps):
            values[self.gaps] = self._fitted.in_data_units(self._fitted.values[self.gaps])
        return self.series.with_values(values)

    @property
    def gaps(self) -> NDArray[np.intp]:
        """The positions in `filled` of the interpolated values."""
        return self._fitted.sample.gaps

    @property
    def gap_standard_errors(self) -> Array:
        """In the data's units; to first order for a model in logs."""
        errors = self._fitted.regression_errors[: len(self.gaps)]
        return errors * self.filled.values[self.gaps] if self.log else errors

    def effects(self, first: int, last: int) -> dict[str, Array]:
        """The regression effects by component, on the model's scale, between two ordinals.

        "seasonal" holds the calendar effects. "pattern" holds fixed seasons and changes in the
        seasonal pattern, and is there only if the model has any.
        """
        names = ["trend", "seasonal", "irregular"]
        names += (COMPONENTS[term.kind] for term in self._model.terms)
        effects = {name: np.zeros(last - first + 1) for name in dict.fromkeys(names)}
        columns, sizes = self._fitted.columns(first, last), self._fitted.estimate.sizes
        for i, term in enumerate(self._model.terms):
            effects[COMPONENTS[term.kind]] += sizes[i] * columns[:, i]
        return effects

    @property
    def has_own_calendar(self) -> bool:
        """Whether it has terms of a national calendar, or calendar regressors of the user's."""
        return any(term.calendar or term.kind == "user_calendar" for term in self._model.terms)

    def free_forecast(self, steps: int) -> FreeForecast:
        """The next values without restrictions, and their covariance, on the model's scale."""
        if _steps(steps, least=0):
            mean, covariance = self._fitted.forecast(int(steps))
        else:
            mean, covariance = np.empty(0), np.empty((0, 0))
        spare = self.n_effective - self._fitted.in_span.regression.parameters + 1
        few = self._model.sigma2 is None and 0 < spare < _FEW_VALUES
        return FreeForecast(self.filled, mean, covariance, self.log, float(spare) if few else None)

    def forecast(
        self,
        steps: int,
        restrictions: Restrictions = None,
        *,
        significance: float = 0.05,
        conversion: Conversion = "sum",
    ) -> Forecast:
        """The next values in the data's units, under any restrictions."""
        free = self.free_forecast(_steps(steps))
        return restrict(free, restrictions, significance=significance, conversion=conversion)

    def monitor(
        self,
        x: SeriesLike,
        restrictions: Restriction | Sequence[Restriction],
        *,
        significance: float = 0.05,
        conversion: Conversion = "sum",
    ) -> Monitoring:
        """Follow a target set at the end of this fit, through the later values of `x`.

        The model and the values that it was fitted to are held, so revisions in `x` are ignored.
        """
        past, later = self.series, as_time_series(x).trimmed()
        if later.frequency != past.frequency or not later.start - 1 <= past.end <= later.end:
            raise InputError(
                f"The model ends in {past.label(len(past) - 1)}. Give the same series with the "
                "values that have arrived since."
            )
        values = np.append(past.values, later.window(past.end + 1, later.end).values)
        target = as_restrictions(restrictions)
        last = max((one.last_period(past) for one in target), default=past.end)

        def forecast_from(end: int) -> FreeForecast:
            known = past.with_values(values[: end + 1 - past.start])
            return ArimaFit(Fitted(known, self._fitted.estimate)).free_forecast(last - end)

        span = past.label(len(past) - 1), past.label(len(values) - 1)
        return monitor(
            forecast_from, target, *span, significance=significance, conversion=conversion
        )

    def backcast(self, steps: int) -> TimeSeries:
        """The values before the first, in the data's units."""
        values = self._fitted.backcast(int(steps)) if _steps(steps, least=0) else np.empty(0)
        return self.series.with_values(
            self._fitted.in_data_units(values), self.series.start - int(steps)
        )

    def decompose_forecast(self, steps: int | None = None) -> ForecastFunction:
        """The forecast's trend, seasonal and transitory parts, by default over two years."""
        if steps is None:
            covered = [t.at + len(t.values) - 1 for t in self._model.terms if t.values]
            steps = min([2 * self.period, *(end - self.series.end for end in covered)])
            return decompose(self._fitted.recent, steps)
        return decompose(self._fitted.recent, _steps(steps))

    def inertia_history(self) -> TimeSeries:
        """The inertia at each origin, with the parameters held and the interventions removed."""
        return inertia_history(self._fitted.recent)

    def to_record(self) -> dict[str, Any]:
        """The model as JSON values, for `from_record` and `refit`."""
        return records.write(self._fitted.estimate, self.findings, self.series.end)

    def summary(self) -> str:
        series = self._fitted.in_span.series
        lines = [
            f"ARIMA {self.description}" + (f" for {series.name}" if series.name else ""),
            f"{series.label(0)} to {series.label(len(series) - 1)}: {self.n_effective} values "
            f"after differencing, {len(self._fitted.in_span.sample.gaps)} missing",
            f"sigma2 {self.sigma2:.6g}   log-likelihood {self.loglik:.3f}   "
            f"AICc {self.aicc:.3f}   BIC {self.bic:.3f}",
        ]
        if self.estimates:
            lines += ["", f"{'':<14}{'estimate':>13}{'std. error':>13}{'t':>9}"]
        for name, value, error, fixed in self.estimates:
            rest = f"{error:>13.5g}{value / error:>9.2f}" if error else f"{'fixed' * fixed:>13}"
            lines.append(f"{name:<14}{value:>13.5g}{rest}")
        if self.checks:
            lines += ["", f"{'residuals':<14}{'statistic':>13}{'df':>13}{'p':>9}"]
        for name, statistic, df, p_value, passed in self.checks:
            verdict = "" if passed else "  fails at 1%"
            lines.append(f"{name:<14}{statistic:>13.2f}{df:>13}{p_value:>9.3f}{verdict}")
        notes = [f"{finding.severity}: {finding.message}" for finding in self.findings]
        return "\n".join([*lines, *([""] if notes else []), *notes])

    def plot(self) -> Any:
        """The series, the series without its outliers and calendar effects, and its gaps."""
        fitted, series = self._fitted, self.series
        lines = [Line(series.name or "series", self.filled)]
        removed = fitted.sizes * [term.kind not in STRUCTURAL for term in self._model.terms]
        if removed.any():
            clean = fitted.in_data_units(fitted.values - fitted.regression.columns @ removed)
            lines.append(Line("without regression effects", series.with_values(clean), "dash"))
        if len(self.gaps):
            marks = np.where(np.isnan(series.values), self.filled.values, np.nan)
            lines.append(Line("interpolated", series.with_values(marks), "markers"))
        return Chart(f"ARIMA {self.description}", "", tuple(lines)).figure()


def _steps(steps: Any, least: int = 1) -> int:
    if not is_whole(steps, least, _MOST_STEPS):
        raise InputError(
            f"steps = {steps!r} cannot be used. Give a whole number from {least} to {_MOST_STEPS}."
        )
    return int(steps)
