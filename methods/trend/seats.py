"""Model-based components, as SEATS finds them: the canonical decomposition of an ARIMA fit.

The regression effects are taken out first, and each returns to its own component: level shifts,
ramps and the constant to the trend; calendar effects, fixed seasons and changes in the seasonal
pattern to the seasonal; other outliers to the irregular.
"""

from collections.abc import Iterator
from dataclasses import astuple
from functools import partial

import numpy as np

from ...core.findings import Finding
from ...core.series import TimeSeries
from ..arima import ArimaFit, fit_arima, from_record
from ..options import Options
from .admissible import SIDES, Nearest, nearest_admissible
from .canonical import USUAL, Arima
from .components import Estimates
from .method import Fit, Record, TrendMethod
from .models import ComponentModel, combine
from .smoother import Smoother
from .span import Span


def _decompose(series: TimeSeries, model: Fit | None, options: Options) -> Record:
    """The components' models. Without an ARIMA fit of the caller's, the record holds one too."""
    fit = (
        model
        if isinstance(model, ArimaFit)
        else fit_arima(series, log=model.log if model else None)
    )
    arima = Arima(fit.ar, fit.sar, fit.ma, fit.sma, fit.d, fit.seasonal_d, fit.period)
    nearest = nearest_admissible(arima)
    statistics = {
        "sigma2": float(fit.sigma2 * nearest.scale),
        "admissible": float(not nearest.shortfall),
        **({"model_distance": nearest.distance} if nearest.shortfall else {}),
    }
    findings = (*(() if fit is model else fit.findings), *_findings(arima, nearest))
    return {
        "log": fit.log,
        "arima": None if fit is model else fit.to_record(),
        "parts": {name: part.to_record() for name, part in nearest.decomposition.parts.items()},
        "whole": nearest.decomposition.whole.to_record(),
        "statistics": statistics,
        "findings": [astuple(finding)[:4] for finding in findings],
    }


def _estimates(span: Span, model: Fit | None, record: Record) -> Estimates:
    if not isinstance(model, ArimaFit):
        model = from_record(span.observed_part(span.data), record["arima"])
    models = {name: ComponentModel.from_record(part) for name, part in record["parts"].items()}
    whole = ComponentModel.from_record(record["whole"])
    effects = model.effects(span.data.start, span.data.end)
    linear = span.values - sum(effects.values())
    smoother = Smoother(models, len(span), whole)
    unseasonal = [part for name, part in models.items() if name != "seasonal"]
    return Estimates(
        {"trend": np.zeros(len(span)), **smoother.split(smoother.fill(linear))},
        {**models, "adjusted": combine(unseasonal) if "seasonal" in models else whole},
        partial(smoother.trend_variances, span.unextended(linear), record["statistics"]["sigma2"]),
        record["statistics"],
        tuple(Finding(*finding) for finding in record["findings"]),
        effects,
    )


def _changes(model: Arima, nearest: Nearest) -> Iterator[str]:
    used = nearest.decomposition
    if nearest.sharing.trend_cycle:
        yield "its transitory joined to its trend"
    elif nearest.sharing != USUAL:
        yield "its AR roots shared differently between the transitory and the other components"
    for name in SIDES:
        if getattr(used.model, name) != getattr(model, name):
            values = ", ".join(f"{value + 0.0:.3g}" for value in getattr(used.model, name))
            yield f"{name} = [{values}]"
    if used.added_noise:
        yield f"white noise of {used.added_noise:.3g} times sigma2 added"


def _findings(model: Arima, nearest: Nearest) -> tuple[Finding, ...]:
    findings = []
    if nearest.shortfall:
        message = (
            "The model is inadmissible: its irregular would have a variance of "
            f"{-nearest.shortfall:.3g} times sigma2. The components are those of the nearest "
            f"admissible model, which has {' and '.join(_changes(model, nearest))}; its one-step "
            f"forecast variance is {np.expm1(nearest.distance):.1%} higher. To avoid this, pin "
            "another model."
        )
        findings.append(Finding("seats-inadmissible", message))
    if "trend" not in nearest.decomposition.parts:
        message = (
            "The model has no unit root and no persistent AR root, so the trend is only its mean "
            "and its level shifts. For a trend that moves, use a model with d = 1, or 'irw'."
        )
        findings.append(Finding("trend-constant", message))
    return tuple(findings)


SEATS = TrendMethod(_decompose, _estimates, takes_effects=True)
