"""A forecast before any outside figure enters it."""

from dataclasses import dataclass

from ...core.series import Array, TimeSeries


@dataclass(frozen=True, eq=False)
class FreeForecast:
    """The next values of a series and the covariance of their errors, from any model.

    `history` is in the data's units, with its gaps filled. `mean` and `covariance` are on the
    model's scale: natural logs when `log` is set. Give `degrees_of_freedom` when the variance was
    estimated from few observations, and tests and intervals then use F and Student's t.
    """

    history: TimeSeries
    mean: Array
    covariance: Array
    log: bool
    degrees_of_freedom: float | None = None
