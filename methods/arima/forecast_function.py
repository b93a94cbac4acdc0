"""The forecast function as trend, seasonal and transitory parts (Espasa and Peña 1990, 1995).

Beyond the reach of the MA terms, the forecast h steps ahead solves φ(B)Φ(Bˢ)Δᵟ S(B)ᴰ ẑ(h) = 0,
with δ = d + D and S(B) = 1 + B + … + Bˢ⁻¹. It is thus one sum of a polynomial of degree δ − 1,
seasonal coefficients that add up to zero, and a term that dies out with each stationary factor.
Filtering by the stationary factors removes their terms, so no root is ever computed, and
repeated or complex roots need no care.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.charts import Chart, Line
from ...core.findings import Finding
from ...core.series import Array, TimeSeries
from .covariance import Factor
from .fitted import Fitted
from .model import Arima, Model
from .polynomials import apply, differencing, divide, multiply_out
from .projection import project
from .terms import COMPONENTS, constant_column

_MEANINGS = {
    (0, 0): "The series returns to zero, whatever its recent values. Uncertainty is bounded.",
    (0, 1): "The series returns to a fixed mean, whatever its recent values. Uncertainty is "
    "bounded.",
    (1, 0): "The series settles at a level that every surprise moves for good. It has no lasting "
    "growth, and uncertainty about its level grows without bound.",
    (1, 1): "The series grows at a fixed rate. Surprises move its level for good, but never its "
    "long-run growth. Uncertainty is unbounded about the level and bounded about growth.",
    (2, 0): "The series follows a straight line whose level and slope both adapt to every "
    "surprise. Uncertainty about the level and about growth grows without bound.",
}


@dataclass(frozen=True, eq=False)
class ForecastFunction:
    """A forecast split into `parts` that add up to it, on the model's scale.

    The trend is Σ `polynomial[j]`·hʲ at h steps ahead. `integration` is the class (δ, m): the
    number of differences, and 1 if the differenced series has a mean.
    """

    forecast: TimeSeries
    parts: dict[str, Array]
    polynomial: Array
    integration: tuple[int, int]
    log: bool
    findings: tuple[Finding, ...] = ()

    @property
    def first(self) -> int:
        """The ordinal of the first step."""
        return self.forecast.start

    @property
    def level(self) -> float:
        """The trend at the origin."""
        return float(self.polynomial[0])

    @property
    def slope(self) -> float:
        """The trend's slope per period at the origin."""
        return float(self.polynomial[1])

    @property
    def inertia(self) -> float:
        """The slope at an annual rate: per cent in logs, and otherwise the data's units."""
        return float(annual_rate(self.polynomial[1:2], self.forecast.per_year, self.log)[0])

    @property
    def inertia_unit(self) -> str:
        return "per cent a year" if self.log else "units a year"

    @property
    def meaning(self) -> str:
        """What the class says about the long run, after Espasa and Peña's Table I."""
        delta, m = self.integration
        leading = "is fixed by the constant" if m else "adapts to every surprise"
        return _MEANINGS.get(
            self.integration,
            f"The series follows a curve of degree {delta + m - 1}, whose curvature {leading}. "
            "Growth itself keeps changing, so trust the model over short horizons only.",
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        columns = {**self.parts, "forecast": self.forecast.values}
        return pd.DataFrame(columns, index=self.forecast.index())

    @property
    def trend(self) -> "pd.Series[Any]":
        return self.table["trend"]

    @property
    def seasonal(self) -> "pd.Series[Any]":
        return self.table["seasonal"]

    @property
    def transitory(self) -> "pd.Series[Any]":
        """The three transitory parts together."""
        return self.table.filter(like="transitory").sum(axis=1).rename("transitory")

    def summary(self) -> str:
        used = self.table.loc[:, (self.table != 0).any()]
        return "\n".join(
            [
                f"Forecast function from {self.forecast.label(-1)}"
                + (", in logs" if self.log else ""),
                f"Inertia: {self.inertia:.4g} {self.inertia_unit}",
                f"Class {self.integration}: {self.meaning}",
                used.to_string(float_format="{:.6g}".format),
                *(finding.message for finding in self.findings),
            ]
        )

    def plot(self) -> Any:
        trend, seasonal = self.parts["trend"], self.parts["seasonal"]
        lines = (
            Line("forecast", self.forecast),
            Line("trend", self.forecast.with_values(trend), "dash"),
            Line("trend and seasonal", self.forecast.with_values(trend + seasonal), "dot"),
        )
        return Chart("Forecast function", "logarithm" if self.log else "", lines).figure()


def annual_rate(slopes: Array, per_year: int, log: bool) -> Array:
    return 100.0 * np.expm1(np.minimum(per_year * slopes, 700.0)) if log else per_year * slopes


def _reach(arima: Arima) -> int:
    """The steps that the MA terms keep off the eventual forecast function."""
    return max(len(arima.ma_polynomial) - len(arima.ar_polynomial) - arima.lost, 0)


@cache
def _permanent_basis(d: int, seasonal_d: int, period: int, steps: int) -> Array:
    """Powers of h, then seasonal contrasts times powers of h, for h from 1 to `steps`."""
    h = np.arange(1.0, steps + 1.0)[:, None]
    season = np.arange(steps)[:, None] % period
    contrasts = (season == np.arange(period - 1)).astype(float) - (season == period - 1)
    seasonal = [contrasts * h**power for power in range(seasonal_d)]
    return np.hstack([h ** np.arange(d + seasonal_d), *seasonal])


def _permanent_equations(arima: Arima) -> tuple[Array, int]:
    """The filtered basis on the first steps that determine its coefficients, and the last step."""
    reach = _reach(arima)
    last = reach + len(arima.ar_polynomial) - 1 + arima.lost
    return apply(arima.ar_polynomial, _permanent_basis(*arima.differences, last)[reach:]), last


def _split_transitory(arima: Arima, path: Array) -> tuple[Array, list[Finding]]:
    """The part of a solution of φ(B)Φ(Bˢ)x = 0 that solves φ(B)x = 0."""
    regular = np.trim_zeros(multiply_out(arima.factor("ar"), (), 1), "b")
    seasonal = np.trim_zeros(multiply_out((), arima.factor("sar"), arima.period), "b")
    p = len(regular) - 1
    if p == 0 or len(seasonal) == 1:
        return path * (p > 0), []
    basis = divide(regular, np.eye(len(path), p))
    window = p + len(seasonal) - 1
    equations = apply(seasonal, basis[:window])
    scale = np.abs(apply(np.abs(seasonal), np.abs(basis[:window]))).max()
    if np.linalg.svd(equations, compute_uv=False)[-1] < 1e-9 * scale:
        message = (
            "The regular and seasonal AR factors share a root, so their transitory parts cannot "
            "be told apart. Both are shown as regular."
        )
        return path, [Finding("shared-root", message, "info")]
    return basis @ np.linalg.solve(equations, apply(seasonal, path[:window])), []


def _constant(model: Model, sizes: Array) -> float:
    return float(sum(b for t, b in zip(model.terms, sizes, strict=True) if t.kind == "constant"))


def decompose(fitted: Fitted, steps: int) -> ForecastFunction:
    model, series = fitted.estimate.model, fitted.series
    arima, delta = model.arima, sum(model.arima.differences[:2])
    equations, last = _permanent_equations(arima)
    reach, length = _reach(arima), max(steps, last)
    path = project(arima, fitted.linearised[:, None], length)[0][:, 0]
    solved = np.linalg.solve(equations, apply(arima.ar_polynomial, path[reach:last]))
    basis = _permanent_basis(*arima.differences, length)
    trend, seasonal = basis[:, :delta] @ solved[:delta], basis[:, delta:] @ solved[delta:]
    short, regular, seasonal_ar = np.zeros((3, length))
    rest, findings = path - trend - seasonal, list[Finding]()
    short[:reach] = rest[:reach]
    if arima.ar_polynomial[1:].any():
        regular[reach:], findings = _split_transitory(arima, rest[reach:])
        seasonal_ar[reach:] = (rest - regular)[reach:]

    # The constant and the steps already taken belong to the trend; later steps do not yet.
    effects = fitted.columns(series.end + 1, series.end + steps) * fitted.sizes
    permanent = [COMPONENTS[t.kind] == "trend" and (t.kind != "step" or t.at <= series.end)
                 for t in model.terms]  # fmt: skip
    calendar = [COMPONENTS[t.kind] == "seasonal" for t in model.terms]
    other = [not (a or b) for a, b in zip(permanent, calendar, strict=True)]
    polynomial = np.zeros(max(delta + 1, 2))
    polynomial[:delta] = solved[:delta]
    constant = _constant(model, fitted.sizes)
    polynomial[delta] += constant * constant_column(np.ones(1), arima.differences)[0]
    polynomial[0] += sum(
        size
        for term, size in zip(model.terms, fitted.sizes, strict=True)
        if term.kind == "step" and term.at <= series.end
    )
    parts = {
        "trend": trend[:steps] + effects[:, permanent].sum(axis=1),
        "seasonal": seasonal[:steps],
        "transitory_regular": regular[:steps],
        "transitory_seasonal": seasonal_ar[:steps],
        "transitory_ma": short[:steps],
        "calendar": effects[:, calendar].sum(axis=1),
        "interventions": effects[:, other].sum(axis=1),
    }
    forecast = series.with_values(path[:steps] + effects.sum(axis=1), series.end + 1)
    integration = (delta, int(constant != 0.0))
    return ForecastFunction(forecast, parts, polynomial, integration, model.log, tuple(findings))


def inertia_history(fitted: Fitted) -> TimeSeries:
    """The inertia at every origin, with the parameters held and the interventions removed."""
    model, series = fitted.estimate.model, fitted.series
    arima, delta = model.arima, sum(model.arima.differences[:2])
    skipped = max(arima.lost + len(arima.ar_polynomial) - 2, 0)
    back = np.arange(skipped - len(series) + 1.0, 1.0)
    slopes = _stochastic_slopes(fitted) if delta > 1 and len(back) else np.zeros(len(back))
    if delta:
        leading = _constant(model, fitted.sizes) * constant_column(np.ones(1), arima.differences)
        slopes = slopes + leading * delta * back ** (delta - 1)
    rates = annual_rate(slopes, series.per_year, model.log)
    return series.with_values(rates, series.start + skipped)


def _stochastic_slopes(fitted: Fitted) -> Array:
    """The slope is linear in the latest values and the expected MA terms: two fixed filters."""
    arima = fitted.estimate.model.arima
    equations, last = _permanent_equations(arima)
    on_forecasts = np.zeros(last)
    picked = np.linalg.solve(equations.T, np.eye(len(equations))[1])
    on_forecasts[_reach(arima) :] = np.convolve(picked, arima.ar_polynomial[::-1])
    full = np.convolve(arima.ar_polynomial, differencing(*arima.differences))
    on_shocks = divide(full, on_forecasts[::-1])[::-1]
    on_past = -np.correlate(np.concatenate([full[1:], np.zeros(last - 1)]), on_shocks, "valid")
    slopes = np.convolve(fitted.linearised, on_past, "valid")

    # Row j of `expected` is E(u at origin + j), from the innovations up to each origin.
    innovations, q = fitted.solution.innovations, len(arima.ma_polynomial) - 1
    band = Factor(arima.ar_polynomial, arima.ma_polynomial, len(innovations) + q).band
    band = band[:, : len(innovations)]
    expected = np.zeros((q + 2, len(innovations) + 1))
    for j in range(q, 0, -1):
        expected[j, 1:] = band[j] * innovations + expected[j + 1, :-1]
    result: Array = slopes + (on_shocks[:q] @ expected[1 : q + 1])[len(arima.ar_polynomial) - 1 :]
    return result
