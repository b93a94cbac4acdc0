"""The exact Gaussian likelihood, with the regression coefficients concentrated out.

A missing value is a pulse regressor on a provisional value. With the determinant of the pulses'
cross-products added, this is the likelihood of the observed values alone, and the pulses' sizes
give the exact interpolations (Gómez, Maravall and Peña 1999).
"""

from dataclasses import dataclass
from functools import cached_property
from math import log, pi
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv, dpotrf

from ...core.errors import InputError, ModelError
from ...core.series import Array, TimeSeries
from .covariance import Factor
from .model import Model
from .terms import columns


@dataclass(frozen=True, eq=False)
class Sample:
    """A series on the model's scale, with straight lines across its gaps for now."""

    series: TimeSeries
    log: bool
    values: Array
    gaps: NDArray[np.intp]

    @classmethod
    def of(cls, series: TimeSeries, log: bool) -> "Sample":
        values = np.array(series.values, dtype=float)
        if log:
            bad = (values <= 0).nonzero()[0]
            if len(bad):
                raise InputError(
                    f"{place(series)} is {values[bad[0]]:g} in {series.label(bad[0])}, so it has "
                    "no logarithm. Set log to false."
                )
            values = np.log(values)
        absent = np.isnan(values)
        gaps = absent.nonzero()[0]
        if len(gaps):
            values[gaps] = np.interp(gaps, np.flatnonzero(~absent), values[~absent])
        return cls(series, log, values, gaps)

    @cached_property
    def least_variance(self) -> float:
        """Innovations smaller than this are rounding error, and the model fits exactly."""
        largest = float(np.abs(self.values).max())
        return (1e-11 * max(largest or 1.0, 1.0 if self.log else 1e-100)) ** 2

    def jacobian(self, count: int) -> float:
        """What the log-likelihood of the last `count` observed values loses in the data's units."""
        if not self.log or count <= 0:
            return 0.0
        observed = np.delete(self.values, self.gaps) if len(self.gaps) else self.values
        return float(observed[-count:].sum())


def place(series: TimeSeries) -> str:
    return f"The series {series.name!r}" if series.name else "The series"


class Solution(NamedTuple):
    """Generalised least squares at given ARMA coefficients. `sizes` starts with the gaps."""

    factor: Factor
    regressors: Array
    sizes: Array
    innovations: Array
    squares: float
    log_determinant: float


def solve(factor: Factor, table: Array, gaps: int) -> Solution:
    """Regress the last column of a differenced table on the others; the first are `gaps` pulses."""
    whitened = factor.whiten(table)
    regressors, innovations = whitened[:, :-1], whitened[:, -1]
    log_determinant = factor.log_determinant()
    sizes = np.empty(0)
    if regressors.shape[1]:
        products = whitened.T @ whitened
        root, sizes, failed = dposv(products[:-1, :-1], products[:-1, -1])
        if failed:
            raise ModelError("The model's regressors are collinear. Drop one of them.")
        innovations = innovations - regressors @ sizes
        if gaps:
            log_determinant += 2.0 * float(np.log(root.diagonal()[:gaps]).sum())
    squares = float(innovations.dot(innovations))
    return Solution(factor, regressors, sizes, innovations, squares, log_determinant)


def independent(table: Array) -> list[int]:
    """The positions of the columns that those before them do not explain."""
    products = table.T @ table
    kept = np.flatnonzero(products.diagonal() > 0).tolist()
    while kept:
        block = products if len(kept) == len(products) else products[np.ix_(kept, kept)]
        root, failed = dpotrf(block)
        done = failed - 1 if failed else len(kept)
        weak = np.flatnonzero(root.diagonal()[:done] ** 2 < 1e-11 * block.diagonal()[:done])
        if not failed and not len(weak):
            break
        del kept[weak[0] if len(weak) else done]
    return kept


class Regression:
    """A model's differenced data: the gaps' pulses, the terms to estimate, and last the series.

    `estimated` gives the positions of those terms. Others are fixed, or cannot be told from the
    rest on this span. `parameters` counts all that the model estimates.
    """

    def __init__(self, sample: Sample, model: Model) -> None:
        series, arima, terms = sample.series, model.arima, model.terms
        self.sample, self.gaps = sample, len(sample.gaps)
        self.count = len(series) - arima.lost - self.gaps
        if self.count < 0:
            raise ModelError(
                f"{place(series)} has {len(series) - self.gaps} values, and the differences of "
                f"{arima} use up {arima.lost}. Choose fewer differences."
            )
        self.columns = columns(terms, series, arima.differences, series.start, series.end)
        self.estimated = [i for i, term in enumerate(terms) if term.size is None]
        if model.span.first is not None:
            # The faint tail of an earlier temporary change would give it a wild size.
            self.estimated = [
                i
                for i in self.estimated
                if terms[i].kind != "temporary" or terms[i].at >= series.start
            ]
        values = sample.values
        if len(self.estimated) < len(terms):
            values = values - self.columns @ np.array([term.size or 0.0 for term in terms])
        levels = np.empty((len(values), self.gaps + len(self.estimated) + 1), order="F")
        levels[:, -1] = values
        if levels.shape[1] > 1:
            levels[:, : self.gaps] = np.equal.outer(np.arange(len(values)), sample.gaps)
            levels[:, self.gaps : -1] = self.columns[:, self.estimated]
        self.levels, self.table = levels, arima.difference(levels)
        if levels.shape[1] > 1:
            self._drop_dependent(model)
        self.parameters = sum(arima.free) + len(self.estimated) + (model.sigma2 is None)

    def _drop_dependent(self, model: Model) -> None:
        regressors = self.table[:, :-1]
        # Differencing a regressor that it should remove leaves rounding error, not zeros.
        noise = 1e-12 * np.abs(self.levels[:, :-1]).max(axis=0)
        kept = independent(regressors * (np.abs(regressors).max(axis=0, initial=0.0) > noise))
        if len(kept) == regressors.shape[1]:
            return
        undetermined = sorted(set(range(self.gaps)) - set(kept))
        if undetermined:
            series = self.sample.series
            raise ModelError(
                f"{place(series)} has too many gaps for {model.arima} to tell its value in "
                f"{series.label(self.sample.gaps[undetermined[0]])}. Choose fewer differences."
            )
        self.estimated = [self.estimated[i - self.gaps] for i in kept[self.gaps :]]
        self.levels, self.table = self.levels[:, [*kept, -1]], self.table[:, [*kept, -1]]

    def solve(self, ar: Array, ma: Array) -> Solution:
        return solve(Factor.of(ar, ma, len(self.table)), self.table, self.gaps)

    def variance(self, solution: Solution) -> float:
        """The maximum-likelihood σ²."""
        return max(solution.squares / max(self.count, 1), self.sample.least_variance)

    def deviance(self, solution: Solution, sigma2: float | None) -> float:
        """−2 log-likelihood, at the best σ² unless one is given."""
        sigma2 = sigma2 or self.variance(solution)
        fit = solution.squares / sigma2 + solution.log_determinant
        return self.count * log(2.0 * pi * sigma2) + fit
