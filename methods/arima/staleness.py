"""Signs that a model carried over from earlier data no longer suits the new."""

import numpy as np

from ...core.findings import Finding
from .fitted import Fitted
from .model import Estimate

# In standard deviations of the innovations, and as a ratio of them.
_SURPRISE = 5.0
_CHANGE_OF_SCALE = 1.5
_LEAST_TO_COMPARE = 24


def outdated(fitted: Fitted, old: Estimate, old_end: int) -> list[Finding]:
    """A finding if a new value is an outlier under the old model, or its σ² is now far off."""
    series, innovations = fitted.series, fitted.solution.innovations
    if old.model.sigma2 is not None or not len(innovations):
        return []
    new = min(max(series.end - old_end, 0), len(innovations))
    earlier = innovations[: len(innovations) - new]
    count = len(earlier) - len(fitted.sample.gaps)
    sigma = scale = float(np.sqrt(old.sigma2))
    if count >= _LEAST_TO_COMPARE:
        scale = float(np.sqrt(max(float(earlier @ earlier) / count, fitted.sample.least_variance)))
    findings = []
    ratio = scale / float(np.sqrt(fitted.estimate.sigma2))
    if fitted.estimate.sigma2 == old.sigma2 and not 1 / _CHANGE_OF_SCALE < ratio < _CHANGE_OF_SCALE:
        message = (
            f"The residuals are {scale / sigma:.2g} times as large as the kept model expects, as "
            "after a change of units. Estimate its parameters again."
        )
        findings.append(Finding("model-outdated", message))
    surprises = np.abs(innovations[len(earlier) :]) / scale
    if surprises.max(initial=0.0) > _SURPRISE:
        period = series.label(len(series) - new + int((surprises > _SURPRISE).argmax()))
        message = (
            f"From {period}, new values lie up to {surprises.max():.3g} standard deviations from "
            "their forecasts, and the kept model has no outlier there. Choose the model afresh."
        )
        findings.append(Finding("model-outdated", message, period=period))
    return findings
