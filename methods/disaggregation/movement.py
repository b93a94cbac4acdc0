"""A series' movement in its own proportions: growth, local level, and seasonal pattern."""

import numpy as np

from ...core.series import Array
from .problem import Benchmarks
from .safeguards import sign_fault, yardsticks


def growth_of(values: Array) -> Array:
    """Log growth, or changes over the mean size for a series that touches zero. NaN stays NaN."""
    known = values[~np.isnan(values)]
    if len(known) and sign_fault(known) is None:
        return np.diff(np.log(np.abs(values)))
    return np.diff(values / (np.abs(known).mean() if known.any() else 1.0))


def local_level(benchmarks: Benchmarks, length: int) -> Array:
    """The size of an account in each period, or its mean size if it touches zero."""
    sizes = 100 * yardsticks(benchmarks.values) / benchmarks.weights.sum()
    return np.asarray(np.interp(np.arange(length), benchmarks.windows.mean(axis=1), sizes))


def seasonal_pattern(changes: Array, per_year: int) -> Array:
    """The usual change in each season, less the usual change, repeated over the whole span.

    Medians keep a collapse out of it, and it is shrunk to zero as far as noise could have made it.
    """
    years = np.full(-(-len(changes) // per_year) * per_year, np.nan)
    years[: len(changes)] = changes
    ordered = np.sort(years.reshape(-1, per_year), axis=0)
    counts, seasons = np.count_nonzero(~np.isnan(ordered), axis=0), np.arange(per_year)
    if counts.min() < 2:
        return np.zeros(len(changes))
    medians = (ordered[counts // 2, seasons] + ordered[(counts - 1) // 2, seasons]) / 2
    # A median's variance is π/2 times a mean's, and so is a variance to a squared mean deviation.
    deviation = np.nansum(np.abs(ordered - medians)) / (counts.sum() - per_year)
    noise = (np.pi / 2 * deviation) ** 2 * (1 / counts).sum()
    pattern = medians - medians.mean()
    size = pattern @ pattern
    return np.resize(pattern * (1 - noise / size if size > noise else 0.0), len(changes))
