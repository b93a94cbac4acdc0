"""The global minimum of a function of ρ, which often has several valleys."""

from collections.abc import Callable

import numpy as np

from ...core.series import Array

LIMIT = 0.999
_STEP = 0.1
_ZOOMS = 3
_POINTS = np.linspace(0.0, 1.0, 17)
_TIE = 1e-11


def best_rho(objective: Callable[[Array], Array], floor: float) -> float:
    """Minimise a positive function, which takes many ρ at once, on [floor, 0.999].

    The grid is even in artanh ρ, as the valleys narrow towards ±1. Every valley on it is then
    narrowed down. Ties go to the ρ nearest zero, and then to the positive one, so that rounding
    cannot decide.
    """
    floor = max(floor, -LIMIT)
    if floor >= LIMIT:
        return LIMIT
    low, high = np.arctanh(floor), np.arctanh(LIMIT)
    grid = np.linspace(low, high, max(int((high - low) / _STEP) + 2, 3))
    values = objective(np.tanh(grid))
    walled = np.concatenate([[np.inf], values, [np.inf]])
    valleys = np.flatnonzero((values < walled[:-2]) & (values <= walled[2:]))
    # Where the function is flat, rounding makes valleys by the dozen.
    valleys = valleys[np.argsort(values[valleys])[:4]]
    points = np.broadcast_to(grid, (len(valleys), len(grid)))
    rows = np.arange(len(valleys))
    for _ in range(_ZOOMS):
        left = points[rows, np.maximum(valleys - 1, 0)]
        right = points[rows, np.minimum(valleys + 1, points.shape[1] - 1)]
        points = left[:, None] + (right - left)[:, None] * _POINTS
        heights = objective(np.tanh(points).ravel()).reshape(points.shape)
        valleys = heights.argmin(axis=1)
    bottoms = [_vertex(*row) for row in zip(points, heights, valleys.tolist(), strict=True)]
    inside = [float(np.tanh(bottom)) for bottom in bottoms if low < bottom < high]
    candidates = np.array([max(floor, 0.0), LIMIT, *sorted(inside, reverse=True), floor])
    values = objective(candidates)
    return float(candidates[(values <= values.min() * (1 + _TIE)).argmax()])


def _vertex(points: Array, heights: Array, lowest: int) -> float:
    """The bottom of the parabola through the lowest point and its neighbours."""
    middle = min(max(lowest, 1), len(points) - 2)
    before, at, after = heights[middle - 1 : middle + 2].tolist()
    curvature = before - 2 * at + after
    if curvature <= 0:
        return float(points[lowest])
    shift = (points[1] - points[0]) * (before - after) / (2 * curvature)
    return float(min(max(points[middle] + shift, points[0]), points[-1]))
