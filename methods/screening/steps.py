"""Lasting steps in an indicator, and whether an account's figures confirm them.

A new base moves one period against the one before, and stays. A real shock is seldom so sharp, and
the account's annual figures share it. A wrong value is a spike: a step that the next period undoes.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.periods import Conversion
from ...core.series import Array, TimeSeries
from .annual import MOST_ELASTICITY, Comparison
from .robust import Scaled, median, robust_sd

_LEAST_STEP, _LEAST_SCORE = 0.03, 3.0
# With no figure to judge by, a step must be this large and this sharp.
_LARGE_STEP, _LARGE_SCORE = 0.05, 6.0
# A spike is this large in logs, and with no figure to judge by it is a doubling or a halving.
_LEAST_SPIKE, _LARGE_SPIKE = 0.3, 0.7
# The least that a spike must move a year's total by, for its figure to judge it.
_LEAST_TRACE = 0.01
# Two moves of so many robust standard deviations within a few periods are turbulence.
_TURBULENT = 6.0
# A step is real if the account takes this share of what it usually takes of the indicator's moves.
_CONFIRMED = 0.6


class Step(NamedTuple):
    """`score` is its jump in standard deviations of the moves around it."""

    ordinal: int
    size: float
    score: float
    isolated: bool

    @property
    def is_large(self) -> bool:
        return self.isolated and self.score > _LARGE_SCORE and abs(self.size) > _LARGE_STEP


class Spike(NamedTuple):
    """One period away from both its neighbours, in an otherwise calm stretch."""

    ordinal: int
    size: float
    score: float

    @property
    def is_large(self) -> bool:
        return abs(self.size) > _LARGE_SPIKE

    @property
    def steps(self) -> list[Step]:
        there = Step(self.ordinal, self.size, self.score, True)
        return [there, there._replace(ordinal=self.ordinal + 1, size=-self.size)]


class Survey(NamedTuple):
    """The steps, largest first, the spikes, and the ordinals of moves that are turbulence."""

    steps: list[Step]
    spikes: list[Spike]
    turbulent: list[int]


def survey(adjusted: Scaled) -> Survey:
    series = adjusted.series
    moves = series.values[1:] - series.values[:-1]
    if len(moves) < 2 * series.per_year:
        return Survey([], [], [])
    moves -= median(moves)
    sd, width = max(robust_sd(moves), 1e-4), max(series.per_year // 3, 2)
    calm = 0.8 * sd
    levels, steps, turbulent = np.concatenate([[0.0], moves.cumsum()]), [], []
    for at in (np.flatnonzero(np.abs(moves) > max(_LEAST_SCORE * calm, _LEAST_STEP)) + 1).tolist():
        jump = float(moves[at - 1])
        next_largest = np.sort(np.abs(moves[max(at - 1 - width, 0) : at + width]))[-2]
        isolated = bool(next_largest < 0.4 * abs(jump))
        if not isolated and min(next_largest, abs(jump)) > _TURBULENT * sd:
            turbulent.append(series.start + at)
            continue
        size = _shift(levels, at, width)
        near = moves[max(at - 1 - 2 * width, 0) : at + 2 * width]
        local = float(np.sqrt(max(near.dot(near) - jump**2, 0) / (len(near) - 1)))
        score = abs(jump) / max(calm, local)
        undone = (moves[max(at - 1 - 3 * width, 0) : at + 3 * width] / jump).min() < -0.6
        lasting = _shift(levels, at, 3 * width) / jump > 0.5 or (isolated and not undone)
        if lasting and 0.4 < size / jump < 2 and score > _LEAST_SCORE:
            steps.append(Step(series.start + at, jump if isolated else size, score, isolated))
    large = (step for step in steps if step.isolated or abs(step.size) > _LARGE_STEP)
    spikes = list(_spikes(moves, series.start, sd, width)) if turbulent else []
    return Survey(sorted(large, key=lambda step: -abs(step.size)), spikes, turbulent)


def _spikes(moves: Array, start: int, sd: float, width: int) -> Iterator[Spike]:
    heights = np.minimum(np.abs(moves[:-1]), np.abs(moves[1:]))
    for at in np.flatnonzero(heights > max(_TURBULENT * sd, _LEAST_SPIKE)).tolist():
        there, back = moves[at : at + 2].tolist()
        around = [*moves[max(at - width, 0) : at], there + back, *moves[at + 2 :][:width]]
        if np.abs(around).max() < 0.4 * heights[at]:
            yield Spike(start + at + 1, (there - back) / 2, float(heights[at] / sd))


def _shift(levels: Array, at: int, width: int) -> float:
    return median(levels[at : at + width]) - median(levels[max(at - width, 0) : at])


def without_steps(scaled: Scaled, steps: Sequence[Step]) -> TimeSeries:
    """In the data's units. The periods after the last step keep their level."""
    values = scaled.series.values.copy()
    for step in steps:
        values[: step.ordinal - scaled.series.start] += step.size
    return scaled.series.with_values(np.exp(values) if scaled.log else values * scaled.unit)


def is_confirmed(
    adjusted: Scaled,
    step: Step | Spike,
    false: Sequence[Step],
    figures: TimeSeries,
    conversion: Conversion,
) -> bool | None:
    """Whether the figures may share a step, once the `false` ones are out. None if none can say."""
    own = step.steps if isinstance(step, Spike) else [step]
    raw, clean = (
        without_steps(adjusted, steps)
        .in_year(figures.year)
        .aggregate(figures.frequency, conversion)
        for steps in (false, [*false, *own])
    )
    scale = Scaled.of(clean)
    raw, clean = scale.like(raw).moves(), scale.moves()
    year = figures.periods_in(step.ordinal, adjusted.series.frequency)[0]
    compared = Comparison.of(Scaled.of(figures).moves(), clean, (year, year + 1))
    near = (compared.years == year) | (compared.years == year + 1)
    shape = (raw.values - clean.values)[compared.years[near] - raw.start]
    length = float(np.sqrt(shape.dot(shape)))
    if length < (_LEAST_TRACE if isinstance(step, Spike) else 0.3 * abs(step.size)):
        return None
    # Figures that moved as the indicator did share its step, however little they usually follow it.
    gaps = compared.y - compared.x
    if np.linalg.norm(gaps[near] - median(gaps) - shape) < length / 2:
        return True
    sign = -1.0 if compared.slope < -0.3 else 1.0
    passed_on = sign * float(compared.residuals[near].dot(shape)) / length**2
    if passed_on < -MOST_ELASTICITY:
        # The figures have a fault of their own, far larger than the step.
        return None
    expected = min(max(abs(compared.slope), 0.5), 1.5)
    evidence = (expected - passed_on) * length / compared.errors[near].max()
    # The sharper and the larger the step, the less the figures must speak against it.
    needed = max(4.5 - 0.5 * step.score, 0.5)
    usual = min(max(abs(compared.slope), 0.1 + 2 * abs(step.size)), 1.0)
    return bool(passed_on > _CONFIRMED * usual or evidence < needed)


def false_steps(
    adjusted: Scaled, steps: Sequence[Step], accounts: Sequence[tuple[TimeSeries, Conversion]]
) -> list[tuple[Step, bool]]:
    """Each step that no account confirms, and whether any had figures to judge it by."""
    found: list[tuple[Step, bool]] = []
    for step in steps:
        false = [one for one, _ in found]
        said = {is_confirmed(adjusted, step, false, *account) for account in accounts}
        if True not in said and (False in said or step.is_large):
            found.append((step, False in said))
    return sorted(found)


def false_spikes(
    adjusted: Scaled,
    spikes: Sequence[Spike],
    false: Sequence[Step],
    accounts: Sequence[tuple[TimeSeries, Conversion]],
) -> Iterator[Spike]:
    """Those that no account confirms, once the `false` steps are out."""
    for spike in spikes:
        said = {is_confirmed(adjusted, spike, false, *account) for account in accounts}
        if True not in said and (False in said or spike.is_large):
            yield spike
