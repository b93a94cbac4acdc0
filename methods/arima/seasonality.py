"""Whether a series has seasons. Many indicators arrive already adjusted."""

import numpy as np
from scipy.special import fdtrc

from ...core.series import Array, TimeSeries
from .diagnostics import seasonality
from .likelihood import Sample

_SIGNIFICANCE = 0.01


def is_testable(sample: Sample) -> bool:
    """Two years are the least in which a season can be seen to repeat."""
    return len(sample.values) - len(sample.gaps) >= 2 * sample.series.per_year


def has_seasons(series: TimeSeries) -> bool:
    return is_seasonal(Sample.of(series, bool(np.nanmin(series.values) > 0)))


def is_seasonal(sample: Sample) -> bool:
    """Test the changes for a stable pattern (F) and for a moving one (QS).

    Both work on ranks, so that a collapse neither hides the seasons nor passes for them.
    """
    period = sample.series.per_year
    if period == 1 or not is_testable(sample):
        return False
    known = ~np.isnan(np.diff(sample.series.values))
    if known.sum() <= period + 1:
        return False
    changes = np.round(np.diff(sample.values) / (100.0 * np.sqrt(sample.least_variance)))
    scores = np.zeros(len(changes))
    scores[known] = centred_ranks(changes[known])
    if len(scores) < 4 * period:
        # So few ranks say little, and so short a series rarely holds a collapse.
        scores[known] = changes[known] - changes[known].mean()
    else:
        # Lasting swings in growth would otherwise show as correlation a year apart.
        window = np.convolve(np.ones(period), [0.5, 0.5])
        weights = np.maximum(np.convolve(known, window, "same"), 0.5)
        scores = (scores - np.convolve(scores, window, "same") / weights) * known
    moving = seasonality(scores, period)
    stable = stable_p_value(scores[known], np.flatnonzero(known) % period)
    return min(stable, moving.p_value if moving else 1.0) < _SIGNIFICANCE


def centred_ranks(values: Array) -> Array:
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return (ranks - len(values)) / 2.0


def stable_p_value(scores: Array, seasons: np.ndarray) -> float:
    """One-way analysis of variance by season."""
    counts = np.bincount(seasons)
    means = np.bincount(seasons, scores) / np.maximum(counts, 1)
    groups = np.count_nonzero(counts)
    between = float(counts @ (means - scores.mean()) ** 2)
    within = float(((scores - means[seasons]) ** 2).sum())
    if between == 0.0 or groups < 2:
        return 1.0
    spare = len(scores) - groups
    ratio = between / (groups - 1) / max(within / spare, 1e-12 * between)
    return float(fdtrc(groups - 1, spare, ratio))
