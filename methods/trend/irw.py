"""The integrated random walk (IRW) trend of García-Ferrer et al. (1994).

    zₜ = Tₜ + εₜ      Tₜ = Tₜ₋₁ + Sₜ₋₁      Sₜ = Sₜ₋₁ + ξₜ      NVR = Var(ξ) / Var(ε)

The smoothed trend is the Hodrick-Prescott trend with λ = 1/NVR. Its gain is one half at
asin(NVR^¼ / 2)/π cycles a period.
"""

import numpy as np

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.series import Array
from .models import ComponentModel, white_noise
from .smoother import Smoother

MONTHLY_NVR = 1e-4
LEAKAGE_LIMIT = 0.05
SECOND_DIFFERENCE: Array = np.array([1.0, -2.0, 1.0])


def trend_model(nvr: float) -> ComponentModel:
    return ComponentModel(np.array([nvr]), SECOND_DIFFERENCE)


def cutoff_years(nvr: float, per_year: int) -> float:
    """The length of the cycle that the trend halves; two periods if it halves none."""
    return float(np.pi / np.arcsin(min(nvr**0.25 / 2, 1.0)) / per_year)


def choose_nvr(nvr: float | None, cutoff: float | None, per_year: int) -> float:
    """The NVR as given, from a cut-off in years, or with the cut-off of the monthly default."""
    if nvr is not None:
        return float(nvr)
    if cutoff is None and per_year == 12:
        return MONTHLY_NVR
    years = cutoff_years(MONTHLY_NVR, 12) if cutoff is None else cutoff
    if years * per_year < 2:
        raise InputError(
            f"A cutoff of {years:g} years is shorter than two periods, the shortest cycle that "
            f"these data can show. Use at least {2 / per_year:.3g}."
        )
    return float((2 * np.sin(np.pi / (years * per_year))) ** 4)


def irw_smoother(nvr: float, length: int) -> Smoother:
    return Smoother({"trend": trend_model(nvr), "irregular": white_noise(1.0)}, length)


def smooth(values: Array, nvr: float) -> Array:
    """The trend of a series with no gaps, or of a stack of them."""
    if values.shape[-1] < 3:
        return values
    smoother = irw_smoother(nvr, values.shape[-1])
    return values - smoother.estimate("irregular", values, smoother.weights(values))


def slope(trend: Array) -> Array:
    """The change to the next period. The last one is the best guess at the one to come."""
    changes = np.diff(trend)
    return np.append(changes, changes[-1] if len(changes) else 0.0)


def leakage(trend: Array, per_year: int) -> float:
    """The share of the slope's periodogram within 0.15 cycles a year of a seasonal frequency.

    A Hann taper keeps the slope's long swings, which are far larger, out of those bands.
    """
    changes = np.diff(trend)
    count = len(changes)
    if per_year == 1 or count < 2 * per_year or np.ptp(changes) <= 1e-10 * np.abs(trend).max():
        return 0.0
    tapered = (changes - changes.mean()) / np.ptp(changes) * np.hanning(count + 2)[1:-1]
    power = np.abs(np.fft.rfft(tapered)) ** 2
    cycles = np.arange(len(power)) * per_year / count
    near = np.abs(cycles - np.maximum(np.round(cycles), 1)) <= max(0.15, per_year / count / 2)
    return float(power[near].sum() / power.sum())


def leakage_findings(share: float, nvr: float) -> tuple[Finding, ...]:
    if share <= LEAKAGE_LIMIT:
        return ()
    message = (
        f"With an NVR of {nvr:.3g}, {share:.0%} of the movement in the trend's slope lies at the "
        "annual cycle and its harmonics. Lower nvr or lengthen cutoff."
    )
    return (Finding("trend-leakage", message),)
