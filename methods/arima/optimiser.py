"""Maximising the likelihood over the ARMA coefficients.

The likelihood is a sum of squared, rescaled innovations, so Gauss-Newton steps get near the peak
at once. They then slow down, and stall at a unit MA root, where the Jacobian vanishes. So the
last steps correct the curvature by BFGS (the hybrid of Fletcher and Xu 1987).

Derivatives are exact for a pure moving average without gaps, and otherwise forward differences.
"""

from collections.abc import Callable
from functools import partial
from math import exp
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from ...core.errors import ModelError
from ...core.series import Array
from ..polynomials import is_stable, multiply_out
from .covariance import Factor
from .likelihood import Regression, Solution, solve
from .model import Model
from .moving_average import MovingAverage

_NUDGE = 1e-7
_LONGEST_STEP = 0.5
_MAX_ITERATIONS = 200


class Point(NamedTuple):
    values: Array
    deviance: float
    solution: Solution


class Surface:
    """The deviance as a function of the free coefficients. `bounded` factors must stay stable."""

    def __init__(
        self, regression: Regression, model: Model, bounded: tuple[str, ...] = ("ar", "sar")
    ) -> None:
        self.regression, self.arima, self.sigma2 = regression, model.arima, model.sigma2
        self.free = [i for i, free in enumerate(model.arima.free) if free]
        self._slices = list(self.arima.slices.values())
        # The positions among the free coefficients of those that make up a whole factor.
        alone = [part.start for part in self._slices if part.stop - part.start == 1]
        self.lone = [position for position, i in enumerate(self.free) if i in alone]
        self._bounded = [self.arima.slices[name] for name in bounded if self.arima.factor(name)]
        self._exact = not (self.arima.factor("ar") or self.arima.factor("sar") or regression.gaps)

    def coefficients(self, values: Array) -> list[float]:
        merged = list(self.arima.coefficients)
        for i, value in zip(self.free, values.tolist(), strict=True):
            merged[i] = value
        return merged

    def _solve(self, values: Array, table: Array) -> Solution | None:
        merged = self.coefficients(values)
        for part in self._bounded:
            if not is_stable(merged[part]):
                return None
        ar, ma, sar, sma = [merged[part] for part in self._slices]
        period = self.arima.period
        try:
            factor = Factor.of(
                multiply_out(ar, sar, period), multiply_out(ma, sma, period), len(table)
            )
            return solve(factor, table, self.regression.gaps)
        except ModelError:
            return None

    def at(self, values: Array) -> Point | None:
        """The point, or None where the coefficients are not allowed."""
        solution = self._solve(values, self.regression.table)
        if solution is None:
            return None
        return Point(values, self.regression.deviance(solution, self.sigma2), solution)

    def derivatives(self, point: Point) -> tuple[Array, Callable[[], Array]]:
        """The gradient, and a way to get an approximate curvature that is never indefinite.

        β is optimal, so holding it leaves the gradient exact and saves whitening its regressors.
        """
        variance = self.sigma2 or self.regression.variance(point.solution)
        if not self._exact:
            return self._differences(point, variance)
        merged = self.coefficients(point.values)
        ma, sma = merged[self._slices[1]], merged[self._slices[3]]
        exact = MovingAverage(ma, sma, self.arima.period, self.free, point.solution)
        curvature = partial(exact.curvature, variance, concentrated=not self.sigma2)
        return exact.gradient(variance), curvature

    def _differences(self, point: Point, variance: float) -> tuple[Array, Callable[[], Array]]:
        regression, here = self.regression, point.solution
        table, gaps = regression.table, regression.gaps
        if regression.estimated:
            rest = table[:, -1] - table[:, gaps:-1] @ here.sizes[gaps:]
            table = np.column_stack([table[:, :gaps], rest]) if gaps else rest[:, None]
        gradient = np.zeros(len(self.free))
        jacobian = np.zeros((len(self.free), len(table)))
        for i in range(len(self.free)):
            for nudge in (_NUDGE, -_NUDGE):
                values = point.values.copy()
                values[i] += nudge
                near = self._solve(values, table)
                if near is not None:
                    spread = near.log_determinant - here.log_determinant
                    gradient[i] = ((near.squares - here.squares) / variance + spread) / nudge
                    scale = exp(0.5 * spread / regression.count)
                    jacobian[i] = (near.innovations * scale - here.innovations) / nudge
                    break
        return gradient, lambda: jacobian @ jacobian.T * (2.0 / variance)


def descend(surface: Surface, point: Point, tolerance: float) -> tuple[Point, bool]:
    """The nearest minimum, and whether a further step promised less than `tolerance`."""
    ridge = np.eye(len(point.values)) * 1e-3 * surface.regression.count
    gradient, approximate = surface.derivatives(point)
    curvature = approximate() + ridge
    for _ in range(_MAX_ITERATIONS):
        _, step, failed = dposv(curvature, -gradient)
        if failed:
            step = -gradient / ridge[0, 0]
        promised = -0.5 * float(gradient.dot(step))
        if promised < 1e-3 * tolerance:
            return point, True
        better = _search_line(surface, point, step, gradient)
        if better is None:
            return point, promised < max(tolerance, 1e-3)
        gain = point.deviance - better.deviance
        if promised < tolerance and gain < tolerance:
            return better, True
        new_gradient, approximate = surface.derivatives(better)
        if gain > 1.0 or failed:
            curvature = approximate() + ridge
        curvature = _bfgs(curvature, better.values - point.values, new_gradient - gradient, gain)
        point, gradient = better, new_gradient
    return point, False


def _bfgs(curvature: Array, step: Array, change: Array, gain: float) -> Array:
    """The update with Powell's damping. After a long step the secant is stale, so there is none."""
    if gain > 10.0:
        return curvature
    pushed = curvature.dot(step)
    expected, found = float(step.dot(pushed)), float(step.dot(change))
    if expected <= 0.0:
        return curvature
    if found < 0.2 * expected:
        weight = 0.8 * expected / (expected - found)
        change, found = weight * change + (1.0 - weight) * pushed, 0.2 * expected
    update: Array = change[:, None] * (change / found) - pushed[:, None] * (pushed / expected)
    return curvature + update


def _search_line(surface: Surface, point: Point, step: Array, gradient: Array) -> Point | None:
    length = min(1.0, _LONGEST_STEP / max(map(abs, step.tolist())))
    for i in surface.lone:
        # From far inside, stop short of the unit root: beyond it lies a mirror image of the peak.
        value, stride = point.values.item(i), step.item(i)
        room = 1.0 - value if stride > 0 else 1.0 + value
        if room > 0.15 and length * abs(stride) > 0.7 * room:
            length = 0.7 * room / abs(stride)
    slope = float(gradient.dot(step))
    for _ in range(25):
        trial = surface.at(point.values + length * step)
        if trial is None:
            length *= 0.5
            continue
        rise = trial.deviance - point.deviance
        if rise < 0.05 * length * slope:
            return trial
        if -slope * length < 1e-10:
            break
        length *= min(max(-0.5 * slope * length / (rise - slope * length), 0.1), 0.6)
    return None


def coefficient_covariance(surface: Surface, point: Point) -> Array:
    """The inverse of the observed information, or of its approximation if that is not definite."""
    identity, nudge = np.eye(len(point.values)), 1e-4
    gradient, approximate = surface.derivatives(point)
    curvature = np.empty_like(identity)
    for i, direction in enumerate(identity):
        near = surface.at(point.values + nudge * direction)
        curvature[i] = (
            (surface.derivatives(near)[0] - gradient) / nudge if near else approximate()[i]
        )
    _, inverse, failed = dposv(curvature + curvature.T, 4.0 * identity)
    if failed:
        values, vectors = np.linalg.eigh(approximate())
        inverse = 2.0 * (vectors / np.maximum(values, 1e-6)) @ vectors.T
    covariance: Array = inverse
    return covariance
