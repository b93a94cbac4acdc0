"""Exact maximum-likelihood estimation of a given model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, log, sqrt

import numpy as np

from ...core.errors import ModelError
from ...core.findings import Finding
from ...core.series import Array
from ..polynomials import is_stable, reflect
from .likelihood import Regression, Sample, Solution, place
from .model import Arima, Estimate, Model
from .optimiser import Point, Surface, descend

# Tolerances on the deviance: for a result, and for a comparison of models.
FINE = 1e-5
ROUGH = 0.05


@dataclass(frozen=True, eq=False)
class Trial:
    """A model at its estimated coefficients, with what a search needs to judge it."""

    model: Model
    regression: Regression
    solution: Solution
    converged: bool = True

    @property
    def deviance(self) -> float:
        """−2 log-likelihood in the data's units, so that logs and levels can be compared."""
        own = self.regression.deviance(self.solution, self.model.sigma2)
        return own + 2.0 * self.regression.sample.jacobian(self.regression.count)

    @property
    def aicc(self) -> float:
        parameters, count = self.regression.parameters, self.regression.count
        spare = count - parameters - 1
        return self.deviance + 2.0 * parameters * count / spare if spare > 0 else inf

    @property
    def bic(self) -> float:
        return self.deviance + self.regression.parameters * log(max(self.regression.count, 1))

    @property
    def exact(self) -> bool:
        """Whether the model leaves nothing but rounding error."""
        return self.regression.variance(self.solution) <= self.regression.sample.least_variance

    def sizes(self) -> Array:
        """β for every term: as fixed, as estimated, or zero where the data say nothing."""
        sizes = np.array([term.size or 0.0 for term in self.model.terms])
        sizes[self.regression.estimated] = self.solution.sizes[self.regression.gaps :]
        return sizes

    def t_values(self) -> Array:
        """The t-value of every term; zero where it is not estimated."""
        regressors, gaps = self.solution.regressors, self.regression.gaps
        variances = np.linalg.inv(regressors.T @ regressors).diagonal()
        errors = np.sqrt(np.abs(variances) * self.regression.variance(self.solution))
        values = np.zeros(len(self.model.terms))
        values[self.regression.estimated] = (self.solution.sizes / errors)[gaps:]
        return values


def hold(sample: Sample, model: Model) -> Trial:
    """Estimate the regression alone, at the model's ARMA coefficients."""
    regression, arima = Regression(sample, model), model.arima
    return Trial(model, regression, regression.solve(arima.ar_polynomial, arima.ma_polynomial))


def maximise(sample: Sample, model: Model, tolerance: float = FINE, *, warm: bool = False) -> Trial:
    """Estimate the free coefficients: from the model's own if `warm`, else from the data's."""
    regression, arima = Regression(sample, model), model.arima
    unknown = sum(arima.free) + len(regression.estimated)
    if unknown and regression.count <= unknown:
        raise ModelError(
            f"{place(sample.series)} has {regression.count} values after differencing, too few "
            f"for the {unknown} coefficients of {model}. Choose a simpler model."
        )
    if not any(arima.free):
        return Trial(model, regression, regression.solve(arima.ar_polynomial, arima.ma_polynomial))
    surface = Surface(regression, model)
    starts = [_own_start(arima)] if warm else _starts(regression, arima, tolerance <= FINE)
    points = [surface.at(np.array(start)[surface.free]) for start in starts]
    allowed = [point for point in points if point] or _stationary_start(surface)
    peaks = [_climb(surface, model, point, tolerance) for point in allowed]
    point, converged = min(peaks, key=lambda peak: round(peak[0].deviance, 4))
    found = arima.with_coefficients(surface.coefficients(point.values))
    return Trial(replace(model, arima=found), regression, point.solution, converged)


def _own_start(arima: Arima) -> list[float]:
    """The model's coefficients, moved off a unit MA root: there the gradient is always zero."""
    start = list(arima.coefficients)
    for part in (arima.slices["ma"], arima.slices["sma"]):
        if not is_stable(start[part], 0.97):
            start[part] = [c * 0.95**lag for lag, c in enumerate(start[part], 1)]
    return start


def _starts(regression: Regression, arima: Arima, thorough: bool) -> Iterator[list[float]]:
    """Moment estimates of each factor's first lag, then the corners where AR and MA nearly cancel.

    The likelihood of a mixed model often has a further peak in one of those corners.
    """
    table = regression.table
    w = table[:, -1]
    if table.shape[1] > 1:
        w = w - table[:, :-1] @ np.linalg.solve(table[:, :-1].T @ table[:, :-1], w @ table[:, :-1])
    start, mixed = [0.0] * len(arima.free), []
    for ar, ma, lag in (("ar", "ma", 1), ("sar", "sma", arima.period)):
        r = float(w[lag:].dot(w[:-lag])) / (float(w.dot(w)) or 1.0)
        first_ar, first_ma = arima.slices[ar].start, arima.slices[ma].start
        if arima.factor(ma) and (r < 0 or not arima.factor(ar)):
            r = min(max(r, -0.48), 0.48)
            start[first_ma] = -2.0 * r / (1.0 + sqrt(1.0 - 4.0 * r * r))
        elif arima.factor(ar):
            start[first_ar] = min(max(r, -0.95), 0.95)
        if arima.factor(ar) and arima.factor(ma):
            mixed.append((first_ar, first_ma))
    yield start
    if thorough and any(c and free for c, free in zip(arima.coefficients, arima.free, strict=True)):
        yield _own_start(arima)
    for first_ar, first_ma in mixed if thorough else ():
        for ar_value, ma_value in ((0.9, 0.75), (0.7, 0.95), (-0.8, -0.7)):
            corner = list(start)
            corner[first_ar], corner[first_ma] = ar_value, ma_value
            yield corner


def _stationary_start(surface: Surface) -> list[Point]:
    """Where fixed AR coefficients rule out the usual start, try each free one along a grid."""
    size = len(surface.free)
    for value in sorted(np.linspace(-2.0, 2.0, 201), key=abs):
        for direction in np.eye(size):
            if point := surface.at(value * direction):
                return [point]
    raise ModelError(
        f"No stationary {surface.arima} model was found with the fixed AR coefficients. "
        "Change them, or use a difference in place of a unit root."
    )


def _climb(surface: Surface, model: Model, start: Point, tolerance: float) -> tuple[Point, bool]:
    """Descend with the MA terms unconstrained, then make them invertible."""
    if surface.regression.variance(start.solution) <= surface.regression.sample.least_variance:
        return start, True
    point, converged = descend(surface, start, tolerance)
    for again in (True, False):
        merged = surface.coefficients(point.values)
        parts = {name: model.arima.slices[name] for name in ("ma", "sma")}
        outside = {
            name: part
            for name, part in parts.items()
            if any(model.arima.free[part]) and not is_stable(merged[part], 1.0)
        }
        if not outside:
            break
        for part in outside.values():
            merged[part] = reflect(merged[part])
        values = np.array(merged)[surface.free]
        # Reflection changes σ², and may change a coefficient that is to be held.
        if model.sigma2 or not np.allclose(surface.coefficients(values), merged, 0.0, 1e-9):
            bounded = Surface(surface.regression, model, ("ar", "sar", *outside))
            inside = bounded.at(start.values) or bounded.at(0.0 * start.values)
            return descend(bounded, inside, tolerance) if inside else (point, converged)
        point = surface.at(values) or point
        # Two real roots that reflect onto each other are a false peak: they may now turn complex.
        if again and any(part.stop - part.start > 1 for part in outside.values()):
            point, converged = descend(surface, point, tolerance)
    return point, converged


def conclude(trial: Trial) -> tuple[Estimate, list[Finding]]:
    """The trial's numbers, and what a reader should know about them."""
    model, regression = trial.model, trial.regression
    sample, findings = regression.sample, []
    sigma2 = model.sigma2 or regression.variance(trial.solution)
    if model.sigma2 is None and regression.count == 0:
        sigma2 = 0.01 if model.log else (0.1 * (float(np.abs(sample.values).max()) or 1.0)) ** 2
        message = (
            "No values are left to estimate the variance, so the innovations' standard deviation "
            "is taken as 10% of the series. Do not rely on the standard errors."
        )
        findings.append(Finding("variance-assumed", message))
    elif model.sigma2 is None and trial.exact:
        message = f"{model} fits the series exactly, so its forecasts carry no uncertainty."
        findings.append(Finding("exact-fit", message, "info"))
    if not trial.converged:
        message = (
            f"The estimates of {model} did not converge, most often because a root lies on the "
            "unit circle. Try lower orders or other differences."
        )
        findings.append(Finding("not-converged", message))
    for i, term in enumerate(model.terms):
        if term.size is None and i not in regression.estimated:
            message = (
                f"The effect of {term.name} is taken as zero: from {sample.series.label(0)} to "
                f"{sample.series.label(len(sample.values) - 1)} it is absent, or cannot be told "
                "from the rest of the model. Drop it or, for an intervention, give its size."
            )
            findings.append(Finding("effect-not-estimated", message))
    return Estimate(model, tuple(trial.sizes().tolist()), sigma2), findings
