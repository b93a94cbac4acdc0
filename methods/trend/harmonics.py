"""The dynamic harmonic regression (DHR) model: an IRW trend, seasonal harmonics and white noise.

    zₜ = Tₜ + Σⱼ (aⱼₜ cos ωⱼt + bⱼₜ sin ωⱼt) + εₜ

Each coefficient is a random walk whose steps have the variance NVRⱼ·Var(ε). At the last harmonic,
ω = π, the sine vanishes. See García-Ferrer, del Hoyo, Martín-Arroyo and Young (1994).
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from ...core.errors import InputError
from ...core.series import Array
from .irw import trend_model
from .models import ComponentModel, combine, white_noise
from .smoother import Smoother

MONTHLY_SEASONAL_NVR = 1e-2


def choose_harmonics(
    harmonics: Sequence[int] | None, nvr: float | Sequence[float] | None, per_year: int
) -> dict[int, float]:
    """The NVR of each harmonic. By default a pattern drifts as fast a year at any frequency."""
    chosen = range(1, per_year // 2 + 1) if harmonics is None else [int(j) for j in harmonics]
    if max(chosen, default=0) > per_year // 2:
        raise InputError(
            f"Data with {per_year} periods a year have {per_year // 2} harmonics, and harmonics "
            f"names number {max(chosen)}. Leave it out."
        )
    ratios = np.asarray(MONTHLY_SEASONAL_NVR * (12 / per_year) ** 2 if nvr is None else nvr, float)
    if ratios.ndim and len(ratios) != len(chosen):
        raise InputError(
            f"The option seasonal_nvr has {len(ratios)} values for {len(chosen)} harmonics. "
            "Give one number, or one for each harmonic."
        )
    return dict(zip(chosen, np.broadcast_to(ratios, len(chosen)).tolist(), strict=True))


def harmonic_model(cycles: int, nvr: float, per_year: int) -> ComponentModel:
    if 2 * cycles == per_year:
        return ComponentModel(np.array([nvr]), np.array([1.0, 1.0]))
    cosine = np.cos(2 * np.pi * cycles / per_year)
    return ComponentModel(nvr * np.array([2.0, -cosine]), np.array([1.0, -2 * cosine, 1.0]))


def dhr_smoother(nvr: float, seasonal: Mapping[int, float], per_year: int, length: int) -> Smoother:
    parts, whole = _dhr_models(nvr, tuple(seasonal.items()), per_year)
    return Smoother(parts, length, whole)


@lru_cache(maxsize=32)
def _dhr_models(
    nvr: float, seasonal: tuple[tuple[int, float], ...], per_year: int
) -> tuple[dict[str, ComponentModel], ComponentModel]:
    parts = {"trend": trend_model(nvr), "irregular": white_noise(1.0)}
    if seasonal:
        parts["seasonal"] = combine(harmonic_model(*item, per_year) for item in seasonal)
    return parts, combine(parts.values())


def amplitudes(
    seasonal: Array, irregular: Array, ratios: Mapping[int, float], per_year: int
) -> dict[int, Array]:
    """√(a² + b²) of each harmonic, from the smoothed seasonal and irregular.

    A coefficient's smoothed step is its NVR times the later irregulars, summed along its own wave.
    That leaves its starting value, which is what makes the harmonics add up to the seasonal.
    """
    if not ratios:
        return {}
    angles = np.outer(list(ratios), np.arange(len(seasonal)) % per_year) * 2 * np.pi / per_year
    waves = np.concatenate([np.cos(angles), np.sin(angles)])
    waves[np.abs(waves) < 1e-12] = 0.0
    earlier = np.cumsum(waves * irregular, axis=1) - waves * irregular
    paths = -np.tile(list(ratios.values()), 2)[:, None] * np.cumsum(earlier, axis=1)
    paths += np.linalg.lstsq(waves.T, seasonal - (paths * waves).sum(axis=0))[0][:, None]
    return dict(zip(ratios, np.hypot(*np.split(paths, 2)), strict=True))
