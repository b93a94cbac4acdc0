"""The forecast function as trend, seasonal and transitory parts (Espasa and Peña 1990, 1995).

Beyond the reach of the MA terms, the forecast h steps ahead solves φ(B)Φ(Bˢ)Δᵟ S(B)ᴰ ẑ(h) = 0,
with δ = d + D and S(B) = 1 + B + … + Bˢ⁻¹. It is thus one sum of a polynomial of degree δ − 1,
seasonal coefficients that add up to zero, and a term that dies out with each stationary factor.
Filtering by the stationary factors removes their terms, so no root is ever computed, and
repeated or complex roots need no care.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.charts import Chart, Line
from ...core.findings import Finding
from ...core.series import Array, TimeSeries
from ..polynomials import apply, differencing, divide, from_coefficients
from .fitted import Fitted
from .model import Arima
from .terms import COMPONENTS, Term, leading_coefficient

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


class _Eventual(NamedTuple):
    """What follows from a model's AR side and the reach of its MA terms.

    `solver` turns the forecasts after `reach`, up to the step `last`, into the coefficients of the
    permanent basis.
    """

    reach: int
    last: int
    solver: Array


def _eventual(arima: Arima) -> _Eventual:
    return _solved(tuple(arima.ar_polynomial.tolist()), arima.differences, _reach(arima))


@lru_cache(maxsize=32)
def _solved(ar: tuple[float, ...], differences: tuple[int, int, int], reach: int) -> _Eventual:
    polynomial = np.array(ar)
    last = reach + len(ar) + len(differencing(*differences)) - 2
    equations = apply(polynomial, _permanent_basis(*differences, last)[reach:].T).T
    filtering = apply(polynomial, np.eye(last - reach)).T
    return _Eventual(reach, last, np.asarray(np.linalg.solve(equations, filtering), np.float64))


def _split_transitory(arima: Arima, path: Array) -> tuple[Array, list[Finding]]:
    """The part of a solution of φ(B)Φ(Bˢ)x = 0 that solves φ(B)x = 0."""
    regular = from_coefficients(arima.factor("ar"))
    seasonal = from_coefficients(arima.factor("sar"), arima.period)
    p = len(regular) - 1
    if p == 0 or len(seasonal) == 1:
        return path * (p > 0), []
    basis = divide(regular, np.eye(p, len(path))).T
    window = p + len(seasonal) - 1
    equations = apply(seasonal, basis[:window].T).T
    scale = np.abs(apply(np.abs(seasonal), np.abs(basis[:window].T))).max()
    if np.linalg.svd(equations, compute_uv=False)[-1] < 1e-9 * scale:
        message = (
            "The regular and seasonal AR factors share a root, so their transitory parts cannot "
            "be told apart. Both are shown as regular."
        )
        return path, [Finding("shared-root", message, "info")]
    return basis @ np.linalg.solve(equations, apply(seasonal, path[:window])), []


def _constant(fitted: Fitted) -> float:
    terms, sizes = fitted.estimate.model.terms, fitted.estimate.sizes
    return float(sum(b for t, b in zip(terms, sizes, strict=True) if t.kind == "constant"))


def _owner(term: Term, origin: int) -> str:
    """The constant, and the steps and ramps that are over, belong to the trend."""
    complete = term.at + (term.parameter if term.kind == "ramp" else 0)
    if term.kind == "constant" or (term.kind in ("step", "ramp") and complete <= origin):
        return "trend"
    if term.kind == "season":
        return "seasonal"
    return "calendar" if COMPONENTS[term.kind] == "seasonal" else "interventions"


def decompose(fitted: Fitted, steps: int) -> ForecastFunction:
    model, series = fitted.estimate.model, fitted.series
    arima, delta = model.arima, sum(model.arima.differences[:2])
    reach, last, solver = _eventual(arima)
    length = max(steps, last)
    path = fitted.continued(fitted.linearised, length)
    solved = solver.dot(path[reach:last])
    basis = _permanent_basis(*arima.differences, length)
    trend, seasonal = basis[:, :delta].dot(solved[:delta]), basis[:, delta:].dot(solved[delta:])
    short, regular, seasonal_ar = np.zeros((3, length))
    rest, findings = path - trend - seasonal, list[Finding]()
    short[:reach] = rest[:reach]
    if any(arima.factor("ar") + arima.factor("sar")):
        regular[reach:], findings = _split_transitory(arima, rest[reach:])
        seasonal_ar[reach:] = (rest - regular)[reach:]

    polynomial = np.zeros(max(delta + 1, 2))
    polynomial[:delta] = solved[:delta]
    constant = _constant(fitted)
    polynomial[delta] += constant * leading_coefficient(arima.differences)
    parts = {
        "trend": trend[:steps],
        "seasonal": seasonal[:steps],
        "transitory_regular": regular[:steps],
        "transitory_seasonal": seasonal_ar[:steps],
        "transitory_ma": short[:steps],
        "calendar": np.zeros(steps),
        "interventions": np.zeros(steps),
    }
    forecast = series.with_values(path[:steps], series.end + 1)
    columns = fitted.columns(series.end + 1, series.end + steps)
    for term, size, column in zip(model.terms, fitted.estimate.sizes, columns.T, strict=True):
        owner = _owner(term, series.end)
        parts[owner] += size * column
        forecast.values[:] += size * column
        if term.kind != "constant" and owner == "trend":
            polynomial[0] += size
    integration = (delta, int(constant != 0.0))
    return ForecastFunction(forecast, parts, polynomial, integration, model.log, tuple(findings))


def inertia_history(fitted: Fitted) -> TimeSeries:
    """The inertia at every origin, with the parameters held and the interventions removed."""
    model, series = fitted.estimate.model, fitted.series
    arima, delta = model.arima, sum(model.arima.differences[:2])
    skipped = max(arima.lost + len(arima.ar_polynomial) - 2, 0)
    back = np.arange(skipped - len(series) + 1.0, 1.0)
    slopes = _stochastic_slopes(fitted) if delta > 1 and len(back) else np.zeros(len(back))
    if delta and (constant := _constant(fitted)):
        leading = constant * leading_coefficient(arima.differences)
        slopes = slopes + leading * delta * back ** (delta - 1)
    rates = annual_rate(slopes, series.per_year, model.log)
    return series.with_values(rates, series.start + skipped)


def _stochastic_slopes(fitted: Fitted) -> Array:
    """The slope is linear in the latest values and the expected MA terms: two fixed filters."""
    arima = fitted.estimate.model.arima
    reach, last, solver = _eventual(arima)
    on_forecasts = np.zeros(last)
    on_forecasts[reach:] = solver[1]
    full = np.convolve(arima.ar_polynomial, differencing(*arima.differences))
    on_shocks = divide(full, on_forecasts[::-1])[::-1]
    on_past = -np.correlate(np.concatenate([full[1:], np.zeros(last - 1)]), on_shocks, "valid")
    slopes = np.convolve(fitted.linearised, on_past, "valid")

    innovations, q = fitted.solution.innovations, len(arima.ma_polynomial) - 1
    count = len(innovations)
    if not q or not count:
        return slopes
    # The innovation at t adds band[lag, t] times itself to u at t + lag. From the origin t + age,
    # that lies lag − age steps ahead.
    weights = np.concatenate([np.zeros(q), on_shocks[:q]])[_steps_ahead(q)]
    by_age = np.zeros((q, count + q + 1))
    by_age[:, 1 : count + 1] = weights.dot(fitted.factor_ahead(q).band[1 : q + 1, :count])
    by_age[:, 1 : count + 1] *= innovations
    # Read back in rows one shorter, each age moves on to its origin.
    expected = by_age.ravel()[: q * (count + q)].reshape(q, count + q).sum(axis=0)
    result: Array = slopes + expected[len(arima.ar_polynomial) - 1 : count + 1]
    return result


@cache
def _steps_ahead(q: int) -> NDArray[np.intp]:
    """For each age and lag, the position of lag − age among the steps from 1 − q to q."""
    positions: NDArray[np.intp] = q + np.arange(q) - np.arange(q)[:, None]
    return positions
