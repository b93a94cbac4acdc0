"""Choosing whatever the options leave open."""

import numpy as np

from ...core.findings import Finding
from ...core.series import TimeSeries
from .estimation import Trial, maximise
from .likelihood import Sample
from .model import Model
from .options import AUTO, Options
from .specification import build_arima, pinned_terms
from .terms import Term


def choose_model(
    series: TimeSeries, options: Options, regressors: tuple[Term, ...]
) -> tuple[Trial, list[Finding]]:
    seasonal = series.per_year > 1 and len(series) >= 3 * series.per_year
    arima = build_arima(options, (0, 1, 1), (0, 1, 1) if seasonal else (0, 0, 0), series.per_year)
    terms = (*pinned_terms(options, series), *regressors)
    logs = [False, True][: 1 + bool(np.nanmin(series.values) > 0)]
    trials = [
        maximise(Sample.of(series, log), Model(arima, log, terms, options.fixed.get("sigma2")))
        for log in (logs if options.log == AUTO else [options.log])
    ]
    return min(trials, key=lambda trial: trial.aicc), []
