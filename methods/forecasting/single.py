"""The usual case, quickly: one figure that is not far from the forecast.

Each linearisation is solved outright, which then settles within a few rounds. Anything else is
left to the general solver and its safeguards.
"""

from math import inf, sqrt

import numpy as np

from .problem import Problem, Solution

_ROUNDS = 14
_SETTLED = 1e-22
# The squared move in logs, over all periods, up to which a figure is near.
_NEAR = 1.0
# Where the terms of the row cancel to less than this share, squared, it may be implied.
_DISTINCT = 1e-12


@np.errstate(all="ignore")
def solve_single(problem: Problem) -> Solution | None:
    """The solution, or None if this is not such a case."""
    if len(problem.targets) != 1:
        return None
    free, factor, figure_factor = problem.free, problem.forecast_factor, problem.figure_factor[0]
    numerator, denominator = problem.numerator[0], problem.denominator[0]
    figure = target = float(problem.targets[0])
    uncertain = bool(np.count_nonzero(figure_factor))
    shocks, path = np.zeros(factor.shape[1]), np.concatenate([free.values, [1.0]])
    values, weights = path[:-1], numerator - figure * denominator
    first_base = denominator.dot(path)
    for _ in range(_ROUNDS):
        gradient = weights[:-1] * values if free.log else weights[:-1]
        row = from_model = gradient.dot(factor)
        if uncertain:
            row = from_model - denominator.dot(path) * figure_factor
        length = float(row.dot(row))
        if not 1e-200 < length < inf:
            return None
        better = row * ((row.dot(shocks) - weights.dot(path)) / length)
        change, shocks = better - shocks, better
        if change.dot(change) <= _SETTLED * max(shocks.dot(shocks), 1.0):
            break
        move = factor.dot(shocks)
        if free.log and not move.dot(move) <= _NEAR:
            return None
        values[:] = free.values * np.exp(move) if free.log else free.mean + move
        if uncertain:
            figure = target + figure_factor.dot(shocks)
            weights = numerator - figure * denominator
    else:
        return None
    # This also bounds the figure's own term, if that is what cancels the model's.
    terms = gradient.dot(gradient) * np.vdot(factor, factor)
    if not (length > _DISTINCT * terms and denominator.dot(path) > 0.5 * first_base > 0):
        return None
    share = min(float(from_model.dot(from_model)) / length, 1.0)
    return Solution(shocks, row[None] / sqrt(length), np.array([True]), share)
