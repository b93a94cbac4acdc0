"""The margins of an account's periods: the method's errors, and those of what it took as known."""

import numpy as np

from ....core.keys import Key
from ....core.periods import conversion_weights
from ....core.series import Array, TimeSeries
from ....methods.disaggregation import Outlook
from ....methods.uncertainty import Z95, root
from ....validation import tables
from ....validation.project.forms import FORMS
from ...view import RunView
from ..relation import Relation
from .uncertainty import ForecastErrors


def open_year_covariance(view: RunView, key: Key) -> Array:
    """Widened as the bounds in `annual` are, where few years make those take Student's t."""
    covariance = view.keyed(tables.COVARIANCES).matrix(key, "years")
    lower, upper = (view.series(tables.ANNUAL, key, end).values for end in ("lower", "upper"))
    halves = (upper - lower)[len(lower) - len(covariance) :] / 2
    normal = Z95 * np.sqrt(np.abs(covariance.diagonal()))
    widening = np.divide(halves, normal, out=np.ones(len(normal)), where=normal > 1e-9 * halves)
    widening = np.fmax(widening, 1.0)
    return np.asarray(covariance * widening * widening[:, None])


def outlook(relation: Relation, span: TimeSeries, covariance: Array) -> Outlook:
    return Outlook([_forecast_paths(one.errors, span) for one in relation.guides], covariance)


def has_seasons(form: str | None, signal: str) -> bool | None:
    """Whether the true series has. In a project without forms, only raw indicators can tell."""
    if form is None:
        return None if signal == "raw" else False
    return FORMS[form].keeps_seasons


def of_observed(
    relation: Relation, filled: TimeSeries | None, followed: TimeSeries, values: TimeSeries
) -> Array:
    """Only its forecasts and gaps have errors. Benchmarking scales them as it does the periods."""
    errors = relation.guides[0].errors
    paths = _forecast_paths(errors, values)
    if filled is not None:
        size = errors.per_year // values.per_year
        gaps = filled.window(values.start * size, (values.end + 1) * size - 1).values
        gaps = np.nan_to_num(gaps).reshape(-1, size) @ conversion_weights(errors.conversion, size)
        paths = np.vstack([paths, np.diag(gaps)[gaps > 0]])
    own = followed.window(values.start, values.end).values
    if relation.options["criterion"] == "proportional":
        paths = paths * np.divide(values.values, own, out=np.ones(len(own)), where=own > 0)
    return paths


def _forecast_paths(errors: ForecastErrors, span: TimeSeries) -> Array:
    """A path for each period of the span in which an indicator is forecast."""
    size = errors.per_year // span.per_year
    periods = np.arange(max(errors.first // size, span.start), span.end + 1)
    effects = errors.weights(periods, size)
    paths = np.zeros((len(periods), len(span)))
    paths[:, len(span) - len(periods) :] = root(effects @ errors.covariance @ effects.T)
    return paths
