"""Errors as paths: the rows of a matrix R whose product R′R is their covariance over the periods.

A few dozen rows serve for a series of any length. Whatever is linear in the estimates acts on each
row as it acts on them, so the covariance between periods is never lost on the way.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...core.series import Array

Z95 = float(ndtri(0.975))
_ROUNDING = 1e-12
_ALL = 1 - 1e-9


def root(covariance: Array) -> Array:
    """Paths with this covariance: its symmetric root, which rounding cannot turn or reorder."""
    values, vectors = np.linalg.eigh(covariance)
    values[values < 1e-13 * values.max(initial=0.0)] = 0.0
    return np.asarray((vectors * np.sqrt(values)) @ vectors.T)


class Margins(NamedTuple):
    """Half the width of the interval for each level, and for its growth in per cent.

    The second is to first order, and NaN where there is no growth: at first, and after a zero.
    """

    level: Array
    growth: Array

    @classmethod
    def of(cls, paths: Array, values: Array, quantile: float = Z95) -> "Margins":
        """Leading axes, if any, are for several series."""
        before = _before(values)
        moves = paths[..., 1:] - paths[..., :-1] * (values / before)[..., None, 1:]
        level, growth = (
            np.sqrt(np.einsum("...ij,...ij->...j", paths, paths)),
            np.zeros(values.shape),
        )
        growth[..., 1:] = np.sqrt(np.einsum("...ij,...ij->...j", moves, moves))
        for sizes in (level, growth):
            sizes[sizes <= _ROUNDING * np.abs(values)] = 0.0
        return cls(quantile * level, 100 * quantile * growth / np.abs(before))

    @classmethod
    def within(cls, bounds: Array, values: Array) -> "Margins":
        """Those that gave these bounds. One side of a level may have been cut off."""
        return cls(np.maximum(bounds[1] - values, values - bounds[0]), bounds[3] - _rates(values))

    def correlations(self, values: Array) -> Array:
        """Of each period's error with that of the period before; zero where there is none."""
        before = _before(values)
        carried = np.roll(self.level, 1, axis=-1) * values / before
        excess = self.level**2 + carried**2 - (self.growth * before / 100) ** 2
        product = np.nan_to_num(2 * self.level * carried)
        found = np.divide(excess, product, out=np.zeros(values.shape), where=product != 0)
        return np.asarray(np.clip(np.nan_to_num(found), -1.0, 1.0))

    def bounds(self, values: Array, non_negative: bool = False) -> tuple[Array, ...]:
        """The lower and upper bounds of the levels, and then of their growth."""
        rates = _rates(values)
        lower, least = values - self.level, rates - self.growth
        if non_negative:
            lower = np.maximum(lower, np.minimum(values, 0.0))
            least = np.maximum(least, np.minimum(rates, -100.0))
        return lower, values + self.level, least, rates + self.growth


def _rates(values: Array) -> Array:
    return 100 * (values / _before(values) - 1)


def _before(values: Array) -> Array:
    before = np.full(values.shape, np.nan)
    before[..., 1:] = np.where(values[..., :-1] == 0, np.nan, values[..., :-1])
    return before


def given_totals(paths: Array, totals: Array, covariance: Array, first: int) -> Array:
    """Paths whose `totals`, a column for each, have this covariance in place of their own.

    From the position `first`, each period keeps the error that is unrelated to the totals, and
    takes its usual part of theirs.
    """
    gains = np.linalg.lstsq(totals, paths[:, first:], rcond=1e-10)[0]
    result = np.vstack([paths, np.zeros((len(covariance), paths.shape[1]))])
    result[:, first:] += np.vstack([-totals, root(covariance)]) @ gains
    return result


def narrowed(paths: Array, news: Iterable[tuple[Array, float]]) -> Array:
    """Each item of news explains so much of the variance of a weighted sum of the periods."""
    for weights, explained in news:
        errors = paths @ weights
        if (variance := errors @ errors) > _ROUNDING**2 * (paths**2).sum():
            left = np.sqrt(1 - explained / variance) if explained < variance * _ALL else 0.0
            paths = paths - (1 - left) * np.outer(errors, errors @ paths / variance)
    return paths
