"""Provisional figures, weighed against what the firm ones and the indicators would predict.

Each figure from the first provisional one is a restriction on that forecast, and a firm one is an
exact restriction. This is the non-binding benchmark of Dagum and Cholette (2006), with the errors
of the forecast in place of those of one method.
"""

from collections.abc import Callable

import numpy as np

from ...core.series import TimeSeries
from .free import FreeForecast
from .restricting import restrict
from .restriction import Restriction


def weighed(
    figures: TimeSeries, errors: TimeSeries, forecast: Callable[[TimeSeries], FreeForecast]
) -> TimeSeries:
    """`errors` is zero for a firm figure. `forecast` takes the first figures through the last."""
    first = int((errors.values > 0).argmax())
    stated = [
        Restriction("level", figures.label(at), float(figures.values[at]), float(errors.values[at]))
        for at in range(first, len(figures))
        if np.isfinite(figures.values[at])
    ]
    path = restrict(forecast(figures.with_values(figures.values[:first])), stated).path
    moved = path.window(figures.start, figures.end).values
    return figures.with_values(np.where(errors.values > 0, moved, figures.values))
