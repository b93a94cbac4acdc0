"""Model-based components, as SEATS finds them: the canonical decomposition of an ARIMA fit.

The regression effects are taken out first, and each returns to its own component: level shifts and
the constant to the trend, calendar effects to the seasonal, other outliers to the irregular.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.findings import Finding
from ..arima import ArimaFit
from .admissible import SIDES, Nearest, nearest_admissible
from .canonical import USUAL, Arima
from .components import Estimates
from .models import combine
from .smoother import Smoother
from .span import Span


def seats_estimates(span: Span, fit: ArimaFit) -> Estimates:
    model = Arima(fit.ar, fit.sar, fit.ma, fit.sma, fit.d, fit.seasonal_d, fit.period)
    nearest = nearest_admissible(model)
    canonical, sigma2 = nearest.decomposition, float(fit.sigma2 * nearest.scale)
    effects = fit.effects(span.data.start, span.data.end)
    linear = span.values - sum(effects.values())
    smoother = Smoother(canonical.parts, len(span), canonical.whole)
    parts = {"trend": np.zeros(len(span)), **smoother.split(smoother.fill(linear))}
    statistics = {"sigma2": sigma2, "admissible": float(not nearest.shortfall)}
    if nearest.shortfall:
        statistics["model_distance"] = nearest.distance
    adjusted = canonical.whole
    if "seasonal" in canonical.parts:
        adjusted = combine(part for name, part in canonical.parts.items() if name != "seasonal")
    return Estimates(
        parts,
        {**canonical.parts, "adjusted": adjusted},
        partial(smoother.trend_variances, span.unextended(linear), sigma2),
        statistics,
        _findings(model, nearest),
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
