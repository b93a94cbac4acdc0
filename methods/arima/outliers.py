"""The search for outliers of several kinds (Chang, Tiao and Chen 1988).

Each candidate gets its exact t-value, given the ARMA coefficients and the other regressors. The
largest are added one at a time against a robust scale, the model is estimated again, and at the
end those that are no longer significant are dropped.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...core.series import Array
from ..polynomials import apply_transposed, divide
from .estimation import ROUGH, Trial, hold, maximise
from .terms import SEARCHED, Term, columns, default_rate, intervention

# In order of preference, where the data cannot tell them apart.
_KINDS = (*SEARCHED, "seasonal")
_BLOCK = 512
_ROUNDS = 6


class Search(NamedTuple):
    """The kinds to look for, the t-value to reach, and the ordinals between which to look."""

    kinds: tuple[str, ...]
    threshold: float
    first: int
    last: int


def critical_value(trial: Trial, kinds: tuple[str, ...], periods: int) -> float:
    """The t-value that a clean series passes anywhere, for any kind, at most 5% of the time."""
    # A short span does not lower it below that of a year, or ordinary values would pass.
    periods = max(periods, min(12, len(trial.regression.sample.values)))
    candidates = len({*SEARCHED, *kinds}) * periods
    spare = trial.regression.count - trial.regression.parameters
    return -float(stdtrit(max(spare, 1), 0.025 / candidates))


def most_outliers(trial: Trial) -> int:
    return max(trial.regression.count // 8, 1)


class _Candidates:
    """Inner products with every candidate's whitened column, in arrays of kinds by periods."""

    def __init__(self, trial: Trial, seasonal: bool = False) -> None:
        self.seasonal = seasonal
        self.arima, self.factor = trial.model.arima, trial.solution.factor
        self.series = trial.regression.sample.series
        self.rate = default_rate(self.series.frequency)

    def whitened(self, levels: Array) -> Array:
        return self.factor.whiten(self.arima.difference(levels))

    def products(self, vectors: Array) -> Array:
        """With each column of `vectors`, in linear time, by running the filters backwards."""
        solved = self.factor.whiten_transposed(vectors)
        backwards = apply_transposed(self.arima.differencing, solved.T).T[::-1]
        temporary = divide(np.array([1.0, -self.rate]), backwards.T).T
        usual = np.stack([backwards, backwards.cumsum(axis=0), temporary])[:, ::-1]
        return np.concatenate([usual, [self._of_seasonal(usual[0])]]) if self.seasonal else usual

    def _of_seasonal(self, pulses: Array) -> Array:
        """A seasonal outlier is a sum of the pulses before it, and more of those of its season."""
        year, own = self.arima.period, np.empty_like(pulses)
        for season in range(year):
            own[season::year] = pulses[season::year].cumsum(axis=0) - pulses[season::year]
        result: Array = (pulses.cumsum(axis=0) - pulses - year * own) / (year - 1)
        return result

    def _seasonal_squares(self) -> Array:
        series, squares = self.series, []
        for first in range(series.start, series.end + 1, _BLOCK):
            dates = range(first, min(first + _BLOCK, series.end + 1))
            terms = [intervention("seasonal", at, series.frequency) for at in dates]
            levels = columns(terms, series, self.arima.differences, series.start, series.end)
            squares.append((self.whitened(levels) ** 2).sum(axis=0))
        return np.concatenate(squares)

    def squares(self) -> Array:
        """With themselves. Steps and temporary changes are running sums of later pulses."""
        size = len(self.series)
        result = np.empty((3, size))
        sums = np.zeros((2, size - self.arima.lost))
        rates = np.array([[1.0], [self.rate]])
        for end in range(size, 0, -_BLOCK):
            count = min(end, _BLOCK)
            pulses = self.whitened(np.eye(count, size, end - count).T).T
            block = np.empty((count, *sums.shape))
            for i in range(count - 1, -1, -1):
                sums = np.multiply(sums, rates, out=block[i])
                sums += pulses[i]
            result[0, end - count : end] = np.einsum("ij,ij->i", pulses, pulses)
            result[1:, end - count : end] = np.einsum("ikj,ikj->ki", block, block)
        return np.vstack([result, self._seasonal_squares()]) if self.seasonal else result


def _allowed(trial: Trial, search: Search) -> Array:
    """1 for the candidates to consider, a little less for the later of two that may be the same."""
    sample, kinds, year = trial.regression.sample, search.kinds, trial.model.arima.period
    allowed = np.zeros((len({*SEARCHED, *kinds}), len(sample.values)))
    for kind in kinds:
        allowed[_KINDS.index(kind)] = 1.0 - 1e-6 * _KINDS.index(kind)
    allowed[1, 0] = 0.0
    allowed[:, sample.gaps] = 0.0
    ordinals = sample.series.start + np.arange(len(sample.values))
    allowed[:, (ordinals < search.first) | (ordinals > search.last)] = 0.0
    # Within a year of either end, a seasonal outlier cannot be told from a pulse.
    allowed[len(SEARCHED) :, :year] = allowed[len(SEARCHED) :, -year:] = 0.0
    # At the last value the three kinds are one. A temporary change lies between the other two.
    if sample.series.frequency == "A" and "pulse" in kinds:
        allowed[2] = 0.0  # it fades within the year, and so is a pulse
    elif "temporary" in kinds:
        allowed[:2, -1] = 0.0
    for term in trial.model.terms:
        if term.kind in _KINDS[: len(allowed)] and 0 <= term.at - sample.series.start < len(
            sample.values
        ):
            position = term.at - sample.series.start
            allowed[_KINDS.index(term.kind) if term.detected else slice(None), position] = 0.0
    return allowed


def _robust_scale(residuals: Array, parameters: int) -> float:
    """From the median absolute residual, leaving out those that a regressor can fit exactly."""
    sizes = np.sort(np.abs(residuals))[min(parameters, len(residuals) - 1) :]
    return 1.4826 * float(sizes[len(sizes) // 2])


def _add(trial: Trial, search: Search) -> list[Term]:
    """New outliers at the trial's ARMA coefficients."""
    candidates, allowed = _Candidates(trial, "seasonal" in search.kinds), _allowed(trial, search)
    series, residuals = candidates.series, trial.solution.innovations
    basis = np.linalg.qr(trial.solution.regressors)[0]
    products = candidates.products(np.column_stack([basis, residuals]))
    whole, scores = candidates.squares(), products[:, :, -1]
    squares = whole - (products[:, :, :-1] ** 2).sum(axis=2)
    least = np.sqrt(trial.regression.sample.least_variance)
    found: list[Term] = []
    for _ in range(most_outliers(trial) - sum(term.detected for term in trial.model.terms)):
        scale = _robust_scale(residuals, basis.shape[1])
        # A series that mostly stands still has no ordinary movement to measure outliers by.
        if scale <= least:
            break
        usable = squares > 1e-7 * whole + 1e-12
        strength = allowed * usable * np.abs(scores) / np.sqrt(np.where(usable, squares, 1.0))
        kind, position = divmod(int(strength.argmax()), len(series))
        if strength[kind, position] < search.threshold * scale:
            break
        term = intervention(_KINDS[kind], series.start + position, series.frequency, detected=True)
        found.append(term)
        column = columns([term], series, candidates.arima.differences, series.start, series.end)
        direction = candidates.whitened(column)[:, 0]
        direction = direction - basis @ (direction @ basis)
        direction /= np.linalg.norm(direction)
        overlap, size = candidates.products(direction[:, None])[:, :, 0], direction @ residuals
        residuals = residuals - size * direction
        scores, squares = scores - size * overlap, squares - overlap**2
        basis = np.column_stack([basis, direction])
    return found


def prune(trial: Trial, threshold: float) -> Trial:
    """Drop the weakest detected outlier until all are significant."""
    sample, before = trial.regression.sample, trial
    while any(term.detected for term in trial.model.terms):
        terms = trial.model.terms
        strength = np.where([term.detected for term in terms], np.abs(trial.t_values()), np.inf)
        weakest = int(strength.argmin())
        if strength[weakest] >= threshold:
            break
        trial = hold(sample, replace(trial.model, terms=terms[:weakest] + terms[weakest + 1 :]))
    return trial if trial is before else maximise(sample, trial.model, ROUGH, warm=True)


def detect(trial: Trial, search: Search) -> Trial:
    """The trial with the outliers that it needs, and without those that it does not."""
    for _ in range(_ROUNDS):
        found = [] if trial.exact else _add(trial, search)
        if not found:
            break
        model = replace(trial.model, terms=(*trial.model.terms, *found))
        before, trial = trial, maximise(trial.regression.sample, model, ROUGH, warm=True)
        moved = np.subtract(trial.model.arima.coefficients, before.model.arima.coefficients)
        if np.abs(moved).max(initial=0.0) < 0.02:
            break
    return prune(trial, search.threshold)
