"""Maximising the likelihood over the ARMA coefficients.

The likelihood is a sum of squared, rescaled innovations, so Gauss-Newton steps get near the peak
at once. They then slow down, and stall at a unit MA root, where the Jacobian vanishes. So the
last steps correct the curvature by BFGS (the hybrid of Fletcher and Xu 1987).
"""

from math import exp
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from ...core.errors import ModelError
from ...core.series import Array
from .covariance import Factor
from .likelihood import Regression, Solution, solve
from .model import Model
from .polynomials import is_stable, multiply_out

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

    def coefficients(self, values: Array) -> list[float]:
        merged = list(self.arima.coefficients)
        for i, value in zip(self.free, values.tolist(), strict=True):
            merged[i] = value
        return merged

    def _solve(self, values: Array, table: Array) -> Solution | None:
        merged = self.coefficients(values)
        if not all(is_stable(merged[part]) for part in self._bounded):
            return None
        ar, ma, sar, sma = (merged[part] for part in self._slices)
        period = self.arima.period
        try:
            factor = Factor(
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

    def derivatives(self, point: Point) -> tuple[Array, Array]:
        """The gradient and the Gauss-Newton curvature, by forward differences.

        β is optimal, so holding it leaves the gradient exact and saves whitening its regressors.
        """
        regression, here = self.regression, point.solution
        table, gaps = regression.table, regression.gaps
        if regression.estimated:
            rest = table[:, -1] - table[:, gaps:-1] @ here.sizes[gaps:]
            table = np.column_stack([table[:, :gaps], rest]) if gaps else rest[:, None]
        variance = self.sigma2 or regression.variance(here)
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
        return gradient, jacobian @ jacobian.T * (2.0 / variance)


def descend(surface: Surface, point: Point, tolerance: float) -> tuple[Point, bool]:
    """The nearest minimum, and whether a further step promised less than `tolerance`."""
    ridge = np.eye(len(point.values)) * 1e-3 * surface.regression.count
    gradient, curvature = surface.derivatives(point)
    curvature += ridge
    for _ in range(_MAX_ITERATIONS):
        _, step, failed = dposv(curvature, -gradient)
        if failed:
            step = -gradient / ridge[0, 0]
        promised = -0.5 * float(gradient @ step)
        if promised < 1e-3 * tolerance:
            return point, True
        better = _search_line(surface, point, step, gradient)
        if better is None:
            return point, promised < max(tolerance, 1e-3)
        gain = point.deviance - better.deviance
        if promised < tolerance and gain < tolerance:
            return better, True
        new_gradient, gauss_newton = surface.derivatives(better)
        if gain > 1.0 or failed:
            curvature = gauss_newton + ridge
        curvature = _bfgs(curvature, better.values - point.values, new_gradient - gradient, gain)
        point, gradient = better, new_gradient
    return point, False


def _bfgs(curvature: Array, step: Array, change: Array, gain: float) -> Array:
    """The update with Powell's damping. After a long step the secant is stale, so there is none."""
    if gain > 10.0:
        return curvature
    pushed = curvature @ step
    expected, found = float(step @ pushed), float(step @ change)
    if expected <= 0.0:
        return curvature
    if found < 0.2 * expected:
        weight = 0.8 * expected / (expected - found)
        change, found = weight * change + (1.0 - weight) * pushed, 0.2 * expected
    return curvature + change[:, None] * (change / found) - pushed[:, None] * (pushed / expected)


def _search_line(surface: Surface, point: Point, step: Array, gradient: Array) -> Point | None:
    length = min(1.0, _LONGEST_STEP / float(np.abs(step).max()))
    for i in surface.lone:
        # From far inside, stop short of the unit root: beyond it lies a mirror image of the peak.
        room = 1.0 - point.values[i]
        if room > 0.15 and length * step[i] > 0.7 * room:
            length = 0.7 * room / step[i]
    slope = float(gradient @ step)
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
    """The inverse of the observed information, or of Gauss-Newton's where that is not definite."""
    size, nudge = len(point.values), 1e-4
    gradient, gauss_newton = surface.derivatives(point)
    curvature = gauss_newton.copy()
    for i in range(size):
        near = surface.at(point.values + nudge * np.eye(size)[i])
        if near is not None:
            curvature[i] = (surface.derivatives(near)[0] - gradient) / nudge
    _, inverse, failed = dposv(curvature + curvature.T, 4.0 * np.eye(size))
    if failed:
        values, vectors = np.linalg.eigh(gauss_newton)
        inverse = 2.0 * (vectors / np.maximum(values, 1e-6)) @ vectors.T
    covariance: Array = inverse
    return covariance
