"""An estimated model applied to a series: its gaps, its regression effects and its forecasts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.errors import ModelError
from ...core.series import Array, TimeSeries
from .covariance import Factor
from .estimation import Trial
from .likelihood import Regression, Sample, Solution, place, solve
from .model import Estimate
from .projection import project
from .terms import columns


@dataclass(frozen=True, eq=False)
class Fitted:
    """Everything here follows from the series and the estimate alone, on the model's scale."""

    series: TimeSeries
    estimate: Estimate

    @cached_property
    def sample(self) -> Sample:
        return Sample.of(self.series, self.estimate.model.log)

    @cached_property
    def regression(self) -> Regression:
        return Regression(self.sample, self.estimate.model)

    @cached_property
    def sizes(self) -> Array:
        return np.array(self.estimate.sizes, dtype=float)

    def columns(self, first: int, last: int) -> Array:
        model = self.estimate.model
        return columns(model.terms, self.series, model.arima.differences, first, last)

    @cached_property
    def factor(self) -> Factor:
        arima = self.estimate.model.arima
        return Factor(arima.ar_polynomial, arima.ma_polynomial, len(self.regression.table))

    @cached_property
    def solution(self) -> Solution:
        """The innovations and the gaps' pulses, with β held at the estimate."""
        regression, gaps = self.regression, self.regression.gaps
        rest = self.sample.values - regression.columns @ self.sizes
        differenced = self.estimate.model.arima.difference(rest)
        return solve(self.factor, np.column_stack([regression.table[:, :gaps], differenced]), gaps)

    @property
    def trial(self) -> Trial:
        return Trial(self.estimate.model, self.regression, self.solution)

    @cached_property
    def values(self) -> Array:
        """The series with its gaps at their conditional means."""
        values = self.sample.values
        if len(self.sample.gaps):
            values = values.copy()
            values[self.sample.gaps] -= self.solution.sizes
        return values

    @cached_property
    def linearised(self) -> Array:
        """The filled series without its regression effects: the ARIMA process itself."""
        return self.values - self.regression.columns @ self.sizes

    @cached_property
    def regression_root(self) -> Array:
        """R such that σ²RR′ is the covariance of the gaps and the estimated β, in that order."""
        whitened = self.factor.whiten(self.regression.table[:, :-1])
        if not whitened.shape[1]:
            return np.empty((0, 0))
        root: Array = np.linalg.inv(np.linalg.qr(whitened, mode="r"))
        return root

    @property
    def regression_errors(self) -> Array:
        errors: Array = np.sqrt(self.estimate.sigma2 * (self.regression_root**2).sum(axis=1))
        return errors

    def forecast(self, steps: int) -> tuple[Array, Array]:
        """The mean and covariance of the next values."""
        regression, end = self.regression, self.series.end
        future = self.columns(end + 1, end + steps)
        levels = np.column_stack([regression.levels[:, :-1], self.linearised])
        projected, errors = project(self.estimate.model.arima, levels, steps)
        if levels.shape[1] > 1:
            # An error in β counts as far as the model would not have forecast its regressor.
            unforeseen = -projected[:, :-1]
            unforeseen[:, regression.gaps :] += future[:, regression.estimated]
            errors = np.hstack([errors, unforeseen @ self.regression_root])
        return projected[:, -1] + future @ self.sizes, self.estimate.sigma2 * (errors @ errors.T)

    def backcast(self, steps: int) -> Array:
        """The values before the first. An ARIMA process obeys the same model in reverse."""
        start = self.series.start
        projected = project(self.estimate.model.arima, self.linearised[::-1, None], steps)[0]
        return projected[::-1, 0] + self.columns(start - steps, start - 1) @ self.sizes

    def in_data_units(self, values: Array) -> Array:
        if not self.estimate.model.log:
            return values
        if values.max(initial=0.0) > 700.0:
            raise ModelError(
                f"{place(self.series)} overflows when {self.estimate.model} extends it. "
                "Ask for fewer steps, or choose fewer differences."
            )
        return np.exp(values)
