"""An estimated model applied to a series: its gaps, its regression effects and its forecasts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.errors import ModelError
from ...core.series import Array, TimeSeries
from .covariance import Factor
from .estimation import Trial
from .likelihood import Regression, Sample, Solution, place, solve
from .limits import Limits
from .model import Estimate
from .projection import project
from .terms import columns


@dataclass(frozen=True, eq=False)
class Fitted:
    """Everything here follows from the series and the estimate alone, on the model's scale."""

    series: TimeSeries
    estimate: Estimate

    @cached_property
    def in_span(self) -> "Fitted":
        """The model on the values that it was estimated on, which give its statistics."""
        return self._within(self.estimate.model.span)

    @cached_property
    def recent(self) -> "Fitted":
        """The model on all values from the start of its span, which give its forecasts."""
        return self._within(Limits(self.estimate.model.span.first))

    def _within(self, limits: Limits) -> "Fitted":
        part, model = limits.part(self.series, "model_span"), self.estimate.model
        if part is self.series:
            return self
        dated = replace(model, span=model.span.dated(self.series))
        return Fitted(part, replace(self.estimate, model=dated))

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
        return self.factor_ahead(0)

    def factor_ahead(self, steps: int) -> Factor:
        """The factor of the differenced sample and of so many values after it."""
        arima, size = self.estimate.model.arima, len(self.regression.table) + steps
        return Factor.of(arima.ar_polynomial, arima.ma_polynomial, size)

    @cached_property
    def solution(self) -> Solution:
        """The innovations and the gaps' pulses, with β held at the estimate."""
        regression, gaps = self.regression, self.regression.gaps
        if not regression.columns.size:
            return solve(self.factor, regression.table, gaps)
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
        effects: Array = self.regression.columns.dot(self.sizes)
        return self.values - effects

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
        if self.recent is not self:
            return self.recent.forecast(steps)
        regression, end = self.regression, self.series.end
        future = self.columns(end + 1, end + steps)
        levels = regression.levels.copy(order="F")
        levels[:, -1] = self.linearised
        factor = self.factor_ahead(steps)
        projected, errors = project(self.estimate.model.arima, factor, levels, errors=True)
        if levels.shape[1] > 1:
            # An error in β counts as far as the model would not have forecast its regressor.
            unforeseen = -projected[:, :-1]
            unforeseen[:, regression.gaps :] += future[:, regression.estimated]
            errors = np.hstack([errors, unforeseen @ self.regression_root])
        mean = projected[:, -1] + future.dot(self.sizes)
        return mean, self.estimate.sigma2 * errors.dot(errors.T)

    def continued(self, values: Array, steps: int) -> Array:
        """The next values of the ARIMA process, after a sample as long as the series."""
        arima = self.estimate.model.arima
        return project(arima, self.factor_ahead(steps), values[:, None])[0][:, 0]

    def backcast(self, steps: int) -> Array:
        """The values before the first. An ARIMA process obeys the same model in reverse."""
        start = self.series.start
        projected = self.continued(self.linearised[::-1], steps)
        return projected[::-1] + self.columns(start - steps, start - 1) @ self.sizes

    def in_data_units(self, values: Array) -> Array:
        if not self.estimate.model.log:
            return values
        if values.max(initial=0.0) > 700.0:
            raise ModelError(
                f"{place(self.series)} overflows when {self.estimate.model} extends it. "
                "Ask for fewer steps, or choose fewer differences."
            )
        return np.exp(values)
