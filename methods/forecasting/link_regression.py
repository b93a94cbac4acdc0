"""The regression of an account's growth on its indicators' growth.

    g = a + b′x + ε,   a ~ N(0, s₀²),   bᵢ ~ N(1/k, sᵢ²) for k indicators

Ten or fifteen years say little about an elasticity, so the prior pulls toward "the account grows
as its indicators do". Its pull fades as the years accumulate and as the fit tightens.
"""

from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.series import Array


@dataclass(frozen=True)
class LinkPrior:
    """How far the coefficients may stray, and how fast old years are forgotten.

    `elasticity_sd` is in elasticities. `constant_sd` is a multiple of the typical gap between the
    growth of the account and of its indicators, so that it suits high inflation too. Each year
    weighs `discount` times as much as the next.
    """

    elasticity_sd: float = 0.5
    constant_sd: float = 1.0
    discount: float = 0.85

    def __post_init__(self) -> None:
        spreads = (self.elasticity_sd, self.constant_sd)
        if not all(0 < spread < np.inf for spread in spreads) or not 0 < self.discount <= 1:
            raise InputError(f"{self} needs positive spreads and a discount above 0 and up to 1.")


@dataclass(frozen=True, eq=False)
class LinkRegression:
    """`covariance` is that of the constant and the elasticities, and `variance` that of ε.

    `estimated` is false when the years were too few and the coefficients are the prior's.
    """

    constant: float
    elasticities: Array
    covariance: Array
    variance: float
    degrees_of_freedom: float
    observations: int
    estimated: bool


DEFAULT_PRIOR = LinkPrior()


def fit_link(
    growth: Array,
    regressors: Array,
    prior: LinkPrior = DEFAULT_PRIOR,
    *,
    centre: Array | None = None,
    spread: Array | None = None,
) -> LinkRegression:
    """Fit the link to rows that run from the oldest, skipping those with a missing value.

    `centre` and `spread` replace the prior mean and standard deviation of each elasticity.
    Without a regressor, the result is the plain mean growth.
    """
    size = regressors.shape[1]
    usable = np.flatnonzero(np.isfinite(growth + regressors.sum(axis=1)))
    centre = np.full(size, 1 / max(size, 1)) if centre is None else centre
    spread = np.full(size, prior.elasticity_sd) if spread is None else spread
    gaps = growth[usable] - regressors[usable] @ centre
    count = len(gaps)
    mean_square = float(gaps @ gaps) / max(count, 1)
    if not size and count > 1:
        variance = float(gaps.var(ddof=1))
        covariance = np.array([[variance / count]])
        return LinkRegression(
            float(gaps.mean()), centre, covariance, variance, count - 1, count, True
        )
    if count < size + 3:
        covariance = np.zeros((size + 1, size + 1))
        return LinkRegression(0.0, centre, covariance, mean_square, max(count, 1), count, False)
    scales = np.append(prior.constant_sd * np.sqrt(mean_square), spread)
    design = np.column_stack([np.ones(count), regressors[usable]]) * scales
    variance, degrees = _residual_variance(design, gaps)
    shifts, covariance = _shrink(design, gaps, prior.discount ** (usable[-1] - usable), variance)
    shifts *= scales
    covariance *= np.outer(scales, scales)
    return LinkRegression(
        float(shifts[0]), centre + shifts[1:], covariance, variance, degrees, count, True
    )


def _residual_variance(design: Array, gaps: Array) -> tuple[float, int]:
    """From plain least squares, so that its degrees of freedom are exact."""
    coefficients, _, rank, _ = np.linalg.lstsq(design, gaps, rcond=1e-10)
    residuals = gaps - design @ coefficients
    degrees = len(gaps) - int(rank)
    return float(residuals @ residuals) / degrees, degrees


def _shrink(design: Array, gaps: Array, weights: Array, variance: float) -> tuple[Array, Array]:
    """Weighted ridge regression for coefficients with a standard normal prior."""
    roots = np.sqrt(weights)
    left, singular, right = np.linalg.svd(design * roots[:, None], full_matrices=False)
    # The floor keeps collinear indicators solvable when the fit is perfect.
    ridge = max(variance, 1e-13 * singular[0] ** 2, 1e-150)
    damped = right.T / (singular**2 + ridge)
    operator, bias = (damped * singular) @ left.T * roots, damped * ridge
    # The discount only reweights years; their errors are taken to have one variance.
    return operator @ gaps, variance * operator @ operator.T + bias @ bias.T
