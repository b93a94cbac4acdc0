"""Model-based components, as SEATS finds them: the canonical decomposition of an ARIMA fit.

The regression effects are taken out first, and each returns to its own component: level shifts and
the constant to the trend, calendar effects to the seasonal, other outliers to the irregular.
"""

from functools import partial

import numpy as np

from ...core.findings import Finding
from ..arima import ArimaFit
from .canonical import Decomposition, decompose
from .components import Estimates
from .models import combine
from .smoother import Smoother
from .span import Span


def seats_estimates(span: Span, fit: ArimaFit) -> Estimates:
    canonical = decompose(
        tuple(fit.ar), tuple(fit.sar), tuple(fit.ma_polynomial), fit.d, fit.seasonal_d, fit.period
    )
    effects = fit.effects(span.data.start, span.data.end)
    linear = span.values - sum(effects.values())
    smoother = Smoother(canonical.parts, len(span), canonical.whole)
    parts = {"trend": np.zeros(len(span)), **smoother.split(smoother.fill(linear))}
    statistics = {"sigma2": float(fit.sigma2), "admissible": float(not canonical.shortfall)}
    if canonical.added_noise:
        statistics["added_noise"] = canonical.added_noise
    adjusted = canonical.whole
    if "seasonal" in canonical.parts:
        adjusted = combine(part for name, part in canonical.parts.items() if name != "seasonal")
    return Estimates(
        parts,
        {**canonical.parts, "adjusted": adjusted},
        partial(smoother.trend_variances, span.unextended(linear), fit.sigma2),
        statistics,
        _findings(canonical),
        effects,
    )


def _findings(canonical: Decomposition) -> tuple[Finding, ...]:
    findings = []
    if canonical.shortfall:
        steps = []
        if canonical.regrouped:
            steps.append("its weak AR roots in the trend or seasonal of their frequency")
        if canonical.added_noise:
            steps.append(f"white noise of {canonical.added_noise:.3g} times sigma2 added")
        message = (
            "The model is inadmissible: its irregular would have a variance of "
            f"{-canonical.shortfall:.3g} times sigma2. The components are those of the nearest "
            f"admissible model, with {' and '.join(steps)}. To avoid this, pin another model, "
            "such as (0,1,1)(0,1,1)."
        )
        findings.append(Finding("seats-inadmissible", message))
    if "trend" not in canonical.parts:
        message = (
            "The model has no unit root and no persistent AR root, so the trend is only its mean "
            "and its level shifts. For a trend that moves, use a model with d = 1, or 'irw'."
        )
        findings.append(Finding("trend-constant", message))
    return tuple(findings)
