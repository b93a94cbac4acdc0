"""What the ARIMA model does for X-11: it fills gaps, takes out its effects, and forecasts.

Outliers, calendar effects and the user's regressors come out. The constant and fixed seasons stay
in, as in X-13.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....core.errors import ModelError
from ....core.series import Array, TimeSeries
from ...arima import ArimaFit
from ...arima.covariance import Factor
from ...arima.estimation import conclude, maximise
from ...arima.fitted import Fitted
from ...arima.likelihood import Sample
from ...arima.model import Estimate
from ...arima.projection import continue_recursion
from ...arima.terms import CODES, STRUCTURAL
from ...polynomials import ONE
from ..span import Span, place
from .mode import Mode
from .passes import Cleaned


def has_effects(fit: ArimaFit) -> bool:
    return any(term.kind != "constant" for term in fit._fitted.estimate.model.terms)


def has_seasons(fit: ArimaFit) -> bool:
    terms = fit._fitted.estimate.model.terms
    return bool(fit.seasonal_d) or any(term.kind == "season" for term in terms)


def on_other_scale(fit: ArimaFit, series: TimeSeries) -> ArimaFit:
    """The same orders and terms, estimated in levels if the fit is in logs, or the reverse."""
    model = fit._fitted.estimate.model
    terms = tuple(replace(t, size=None) if t.kind in CODES else t for t in model.terms)
    other = replace(model, terms=terms, sigma2=None).on_scale(not model.log)
    sample = Sample.of(model.span.part(series, "model_span"), other.log)
    estimate, findings = conclude(maximise(sample, other))
    return ArimaFit(Fitted(series, estimate), tuple(findings))


def filled(span: Span, fit: ArimaFit) -> Span:
    """The span with its gaps at their expected values, given the observed values."""
    if not np.isnan(span.history).any():
        return span
    data = span.data.values.copy()
    observed = Fitted(span.observed_part(span.data), fit._fitted.estimate)
    data[span.observed] = ArimaFit(observed).filled.values
    series = span.data.with_values(data)
    if span.log:
        _check_positive(series, "fills a gap")
    return replace(span, data=series, values=np.log(data) if span.log else data)


def clean(span: Span, fit: ArimaFit, ahead: int) -> tuple[Cleaned, dict[str, Array]]:
    """A filled span without the model's effects and the effects.

    Forecasts extend the span to `ahead` periods after its observations, if it ends sooner.

    The fit must be on the span's scale, unless it has no effects.
    """
    effects = _effects(span, fit, lambda kind: kind not in STRUCTURAL)
    series = span.data.with_values(span.to_data(span.values - sum(effects.values())))
    if (steps := span.observed.stop + ahead - len(span)) > 0:
        bare = Fitted(series, _only(fit, lambda kind: kind in STRUCTURAL)).recent
        series = series.with_values(np.concatenate([series.values, _forecast(bare, steps)]))
    if span.log:
        _check_positive(series, "forecasts it")
    return Cleaned(series, span.observed, Mode(span.log)), effects


def lasting_effects(span: Span, fit: ArimaFit) -> Array:
    """Those of the level shifts and of the user's regressors."""
    effects = _effects(span, fit, lambda kind: kind not in ("constant", "pulse", "temporary"))
    return effects["trend"] + effects["irregular"]


def _effects(span: Span, fit: ArimaFit, wanted: Callable[[str], bool]) -> dict[str, Array]:
    return ArimaFit(Fitted(fit.series, _only(fit, wanted))).effects(span.data.start, span.data.end)


def _only(fit: ArimaFit, wanted: Callable[[str], bool]) -> Estimate:
    """The estimate with only the terms of some kinds."""
    estimate = fit._fitted.estimate
    terms = estimate.model.terms
    kept = [i for i, term in enumerate(terms) if wanted(term.kind)]
    span = estimate.model.span.dated(fit.series)
    model = replace(estimate.model, terms=tuple(terms[i] for i in kept), span=span)
    return replace(estimate, model=model, sizes=tuple(estimate.sizes[i] for i in kept))


def _forecast(bare: Fitted, steps: int) -> Array:
    """X-13's forecasts of the cleaned series, which need no future values of the regressors.

    It applies the AR polynomial and the differences, and forecasts the moving average that is left.
    That ignores what the first values say of the innovations, so for a model with both AR and MA
    terms these are not quite the exact forecasts of the fit itself.
    """
    arima, series = bare.estimate.model.arima, bare.series
    polynomial = np.convolve(arima.ar_polynomial, arima.differencing)
    if len(series) < len(polynomial):
        return bare.in_data_units(bare.forecast(steps)[0])
    mean = bare.columns(series.start, series.end + steps).dot(bare.sizes)
    values = bare.sample.values - mean[:-steps]
    moving = np.convolve(values, polynomial, "valid")
    factor = Factor.of(ONE, arima.ma_polynomial, len(moving) + steps)
    rows, low = factor.rows(len(moving))
    ahead = rows[:, : len(moving) - low].dot(factor.whiten(moving[:, None])[low:])
    future = continue_recursion(polynomial, values[:, None], ahead)[:, 0]
    return bare.in_data_units(future + mean[-steps:])


def _check_positive(series: TimeSeries, how: str) -> None:
    if series.values.min() <= 0:
        at = int(np.argmax(series.values <= 0))
        raise ModelError(
            f"{place(series)} is {series.values[at]:g} in {series.label(at)}, where its model "
            f"{how}. Multiplicative X-11 needs positive values: model the series in logs, or "
            "set mode to 'additive'."
        )
