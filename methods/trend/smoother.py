"""Finite-sample signal extraction (McElroy 2008), by banded solves alone.

A series is a sum of independent components, z = s + n, with δₛ(B)s = u and δₙ(B)n = v stationary
and the starting values diffuse. The differenced series w = δₙ(B)u + δₛ(B)v has a covariance Σ that
is banded once its AR terms are filtered out (Ansley 1979). Then

    û = Γᵤ·Δₙ′·Σ⁻¹w      v̂ = Γᵥ·Δₛ′·Σ⁻¹w

and ŝ is the one series with δₛ(B)ŝ = û and δₙ(B)(z − ŝ) = v̂. No component's covariance is
inverted, so a variance of zero, or a spectrum that touches zero, needs no special care.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrf, dpbtrf, dpbtrs, dtbtrs, dtrtri

from ...core.errors import ModelError
from ...core.series import Array
from ..polynomials import apply, apply_transposed, convolve, divide, gram_band
from .models import ComponentModel, combine
from .spectra import two_sided


def covariance_times(model: ComponentModel, values: Array) -> Array:
    """The product of the covariance matrix of the differenced component with the values."""

    if len(model.stationary_poly) == 1:
        reach = len(model.autocovariances) - 1
        full = convolve(two_sided(model.autocovariances), values)
        return full[..., reach : reach + values.shape[-1]]

    def causal(x: Array) -> Array:
        return divide(model.stationary_poly, convolve(model.one_sided, x)[..., : x.shape[-1]])

    return causal(values) + causal(values[..., ::-1])[..., ::-1]


@dataclass(frozen=True, eq=False)
class Completion:
    """A series with its gaps at their conditional means.

    Each row of `loadings` is one independent source of error in the gaps. `sigma2` is the
    maximum-likelihood scale of the model, and `deviance` is −2 log L there, less a constant.
    """

    values: Array
    gaps: NDArray[np.intp]
    loadings: Array
    sigma2: float
    deviance: float

    def covariance(self) -> Array:
        """Of the errors in the gaps, in units of `sigma2`."""
        return self.loadings.T @ self.loadings


class Smoother:
    """The estimators of one model on `length` periods. Stacks of series go along the last axis.

    `whole` is the model of the sum, for a caller that knows it more exactly than its parts do.
    """

    def __init__(
        self, parts: Mapping[str, ComponentModel], length: int, whole: ComponentModel | None = None
    ) -> None:
        self.parts = parts
        self.length = length
        self.whole = whole or combine(parts.values())
        self.size = length - self.whole.order
        self._splits: dict[str, tuple[ComponentModel, Array]] = {}
        if self.size < 0:
            raise ModelError(
                f"The model needs at least {self.whole.order} periods and the series has {length}. "
                "Give a longer series or a model with fewer differences or harmonics."
            )

    def complete(self, values: Array) -> Completion:
        """Fill the NaNs, as the coefficients of one pulse each in generalised least squares."""
        missing = np.isnan(values)
        gaps, known = np.flatnonzero(missing), np.flatnonzero(~missing)
        count = len(gaps)
        if count > self.size:
            raise _unidentified()
        filled = values.copy()
        filled[gaps] = np.interp(gaps, known, values[known])
        if not self.size:
            return Completion(filled, gaps, np.zeros((0, 0)), 0.0, 0.0)
        pulses = np.equal.outer(gaps, np.arange(self.length))
        changes = apply(self.whole.unit_poly, np.vstack([pulses, filled]))
        whitened = dtbtrs(self._factor, self._without_ar(changes).T, uplo="L")[0]
        triangle = np.triu(dgeqrf(whitened)[0][: count + 1])
        pivots = np.abs(np.diag(triangle)[:count])
        loadings = np.zeros((0, 0))
        if count:
            if (pivots <= 1e-10 * np.linalg.norm(whitened[:, :count], axis=0)).any():
                raise _unidentified()
            loadings = dtrtri(triangle[:count, :count])[0].T
            filled[gaps] -= triangle[:count, count] @ loadings
        freedom = self.size - count
        sigma2 = float(triangle[count, count] ** 2 / freedom) if freedom else 0.0
        determinant = 2 * (np.log(self._factor[0]).sum() + np.log(pivots).sum())
        deviance = float(freedom * np.log(max(sigma2, 1e-300)) + determinant)
        return Completion(filled, gaps, loadings, sigma2, deviance)

    def complete_ahead(self, values: Array) -> Completion:
        """The same for a shorter series, whose future is then one more gap."""
        return self.complete(np.append(values, np.full(self.length - len(values), np.nan)))

    def fill(self, values: Array) -> Array:
        return self.complete(values).values if np.isnan(values).any() else values

    def weights(self, values: Array) -> Array:
        """Σ⁻¹w, from which the estimate of every component follows."""
        return self._solve(apply(self.whole.unit_poly, values))

    def estimate(self, name: str, values: Array, weights: Array) -> Array:
        """The conditional mean of a component, given a series with no gaps and its `weights`."""
        signal = self.parts[name]
        if not signal.order:
            return covariance_times(signal, apply_transposed(self.whole.unit_poly, weights))
        noise, factor = self._split(name)
        signal_changes = covariance_times(signal, apply_transposed(noise.unit_poly, weights))
        noise_changes = covariance_times(noise, apply_transposed(signal.unit_poly, weights))
        right = apply_transposed(signal.unit_poly, signal_changes)
        right += apply_transposed(noise.unit_poly, apply(noise.unit_poly, values) - noise_changes)
        solved: Array = dpbtrs(factor, right.T, lower=1)[0].T
        return solved

    def split(self, values: Array) -> dict[str, Array]:
        """Every component of a series with no gaps. They add up to it exactly."""
        trend = self.parts.get("trend")
        # The level belongs to the trend, and taking it out first keeps it from costing digits.
        level = values[0] if trend and trend.order else 0.0
        centred = values - level
        weights = self.weights(centred)
        rest = max(self.parts, key=lambda name: (self.parts[name].order, name == "irregular"))
        parts = {name: self.estimate(name, centred, weights) for name in self.parts if name != rest}
        parts[rest] = centred - sum(parts.values())
        if level:
            parts["trend"] += level
        return parts

    def trend_variances(self, values: Array, sigma2: float | None = None) -> Array:
        """The variance of the trend's error at every period; by default at the likeliest scale."""
        name = "trend"
        if name not in self.parts:
            return np.zeros(self.length)
        variances = self._variances_without_gaps(name)
        if sigma2 is not None and not np.isnan(values).any():
            return np.maximum(variances, 0.0) * sigma2
        completion = self.complete(values)
        if len(completion.gaps):
            errors = np.zeros((len(completion.gaps), self.length))
            errors[:, completion.gaps] = completion.loadings
            variances += (self.estimate(name, errors, self.weights(errors)) ** 2).sum(axis=0)
        return np.maximum(variances, 0.0) * (completion.sigma2 if sigma2 is None else sigma2)

    def _variances_without_gaps(self, name: str) -> Array:
        """The whole diagonal from one entry, in linear time.

        Moving one period on is the same as gaining a first observation and losing the last. Each
        changes the variance by the square of the revision that it brings, and time reversal
        turns the one revision into the other.
        """
        if not self.size:
            return self._variances_at(name, np.eye(self.length))
        surprise = np.zeros(self.length)
        surprise[-1] = self._factor[0, -1]
        revisions = self.estimate(name, surprise, self.weights(surprise)) ** 2
        steps = np.zeros(self.length)
        steps[0] = 1.0
        steps[0] = self._variances_at(name, steps)
        steps[1:] = revisions[:-1] - revisions[:-1][::-1]
        return steps.cumsum()

    def _variances_at(self, name: str, pulses: Array) -> Array:
        """The error is a′(u − û) − b′(v − v̂): its variance is that of a′u − b′v given w."""
        signal, (noise, factor) = self.parts[name], self._split(name)
        rows = dpbtrs(factor, pulses.T, lower=1)[0].T
        a, b = apply(signal.unit_poly, rows), apply(noise.unit_poly, rows)
        on_u, on_v = covariance_times(signal, a), covariance_times(noise, b)
        on_w = apply(noise.unit_poly, on_u) - apply(signal.unit_poly, on_v)
        explained = np.vecdot(on_w, self._solve(on_w))
        variances: Array = np.vecdot(a, on_u) + np.vecdot(b, on_v) - explained
        return variances

    def _split(self, name: str) -> tuple[ComponentModel, Array]:
        """The model of all the other components, and the factor of Δₛ′Δₛ + Δₙ′Δₙ."""
        if name not in self._splits:
            signal = self.parts[name]
            noise = combine(part for other, part in self.parts.items() if other != name)
            units = tuple(signal.unit_poly.tolist()), tuple(noise.unit_poly.tolist())
            self._splits[name] = noise, split_factor(tuple(sorted(units)), self.length)
        return self._splits[name]

    def _without_ar(self, changes: Array) -> Array:
        """Ansley's transformation: the first p values as they are, and φ(B)w from then on."""
        phi = self.whole.stationary_poly
        if len(phi) == 1:
            return changes
        return np.concatenate([changes[..., : len(phi) - 1], apply(phi, changes)], axis=-1)

    def _solve(self, changes: Array) -> Array:
        if not self.size:
            return changes
        phi = self.whole.stationary_poly
        p = len(phi) - 1
        solved: Array = dpbtrs(self._factor, self._without_ar(changes).T, lower=1)[0].T
        if not 0 < p < self.size:
            return solved
        result = apply_transposed(phi, solved[..., p:])
        result[..., :p] += solved[..., :p]
        return result

    @cached_property
    def _factor(self) -> Array:
        """The banded Cholesky factor of the covariance of the transformed differences."""
        phi, moving = self.whole.stationary_poly, self.whole.autocovariances
        p = len(phi) - 1
        width = max(p, len(moving))
        band = np.zeros((width, self.size), order="F")
        band[: len(moving)] = moving[:, None]
        if p:
            pulse = np.zeros(2 * width + 1)
            pulse[width] = 1.0
            around = covariance_times(self.whole, pulse)
            own, crossed = around[width:-1], np.convolve(around, phi)[width : 2 * width]
            lag, column = np.arange(width)[:, None], np.arange(min(p, self.size))
            band[:, :p] = np.where(lag + column < p, own[lag], crossed[lag])
        return _cholesky(band[: self.size])


@lru_cache(maxsize=32)
def split_factor(unit_polys: tuple[tuple[float, ...], ...], length: int) -> Array:
    """The factor of Δₛ′Δₛ + Δₙ′Δₙ, which all series of one length and differencing share."""
    width = max(map(len, unit_polys))
    band = sum(gram_band(np.array(polynomial), length, width) for polynomial in unit_polys)
    return _cholesky(np.asarray(band))


def _cholesky(band: Array) -> Array:
    factor, failed = dpbtrf(band, lower=1, overwrite_ab=1)
    if failed:
        raise ModelError(
            "The covariance of the model is singular to working precision on a series this long. "
            "Raise the smallest NVR, or use a model with fewer differences."
        )
    return np.asarray(factor)


def _unidentified() -> ModelError:
    return ModelError(
        "The observed values do not determine the missing ones, as when the same month or quarter "
        "is missing in every year. Supply more values, or use a model without that seasonal term."
    )
