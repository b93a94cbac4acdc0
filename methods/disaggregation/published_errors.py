"""The errors of an estimate that has taken over published periods.

Those periods have none. They also show how far the estimate errs, which annual figures cannot. So
most of the method's own error gives way to three measured parts: white noise, a random walk, and a
drift of the seasonal pattern that grows with the distance from the published periods.
"""

import numpy as np

from ...core.series import Array
from .distribution import Criterion, Distributor, Whitener
from .problem import Benchmarks
from .published import Joined

# In units of the measured error of growth: the white noise, the steps of the walk, and the drift
# of a season over one year. They were chosen on the pairs of benchmarks/published.py.
_NOISE, _WALK, _DRIFT = 0.45, 0.42, 0.3
# The method's own error counts as so many years of measured ones.
_PRIOR_YEARS = 1.0
# Its least share of the variance, in an account without seasons and in one with them.
_LEAST_SHARE = {False: 0.45, True: 0.2}
# The most that is left of the variance which the estimate had without published periods.
_MOST_LEFT = 0.9


def narrowed_paths(
    joined: Joined, usual: Array, widest: Array, figures: Benchmarks, observed: int
) -> Array:
    """From the method's `usual` paths, which have no doubt about the seasons.

    `widest` are the paths that it would have without published periods. The `figures` keep the
    errors that they have in those. `observed` is the position of the last period that has an
    indicator. The usual errors grow in full after it, and from the second year without any figure.
    """
    per_year, rest = joined.series.per_year, ~joined.taken
    if not joined.seasons.count:
        return pinned_paths(joined, widest, figures)
    years, end = joined.seasons.count / per_year, int(np.flatnonzero(joined.taken)[-1])
    share = max(_PRIOR_YEARS / (_PRIOR_YEARS + years), _LEAST_SHARE[joined.is_seasonal])
    informed = max(joined.last_benchmarked, end, min(observed, end + per_year))
    later = usual - usual[:, np.minimum(np.arange(len(rest)), informed)]
    own = pinned_paths(joined, share**0.5 * (usual - later) + later, figures, usual)
    noise = (1 - share) ** 0.5 * _measured(joined)
    noise = pinned_paths(joined, noise, figures, 0 * noise)
    paths = np.vstack([own, noise])
    # An account becomes more certain than it was, unless its measured errors alone are larger.
    size, before = (paths**2).sum(), (widest[:, rest] ** 2).sum()
    most = size if (noise**2).sum() > before else _MOST_LEFT * before
    return paths * np.sqrt(most / size) if size > most else paths


def pinned_paths(
    joined: Joined, paths: Array, figures: Benchmarks, like: Array | None = None
) -> Array:
    """The paths less the smoothest series that leaves the published periods no error.

    Their totals for the `figures` stay, or become those of the paths that they are `like`.
    """
    taken, scale, like = joined.taken, joined.scale, paths if like is None else like
    nearest = np.clip(np.arange(len(scale)), *np.flatnonzero(taken)[[0, -1]])
    paths = np.where(taken, 0.0, paths - (paths / scale)[:, nearest] * scale)
    figures = figures.select(np.asarray(~taken[figures.windows].all(axis=1)))
    if not (len(figures) and len(paths)):
        return paths
    system = Distributor(Criterion(Whitener.differences(1), scale), figures, len(scale), taken)
    return np.where(taken, 0.0, paths + scale * system.adjustments(figures.aggregate(like - paths)))


def _measured(joined: Joined) -> Array:
    per_year, positions = joined.series.per_year, np.arange(len(joined.series))
    # Periods three years apart hardly meet in any figure, and so can share a path.
    steps = np.eye(3 * per_year)[:, positions % (3 * per_year)]
    paths = [_NOISE * steps, _WALK * steps.cumsum(axis=1)]
    if joined.is_seasonal:
        taken = np.flatnonzero(joined.taken)
        years = np.maximum(positions - taken[-1], taken[0] - positions).clip(0) / per_year
        seasons = (np.eye(per_year) - 1 / per_year)[:, positions % per_year]
        paths.append(_DRIFT * seasons * np.sqrt(years))
    return np.asarray(np.vstack(paths) * joined.seasons.error * joined.scale)
