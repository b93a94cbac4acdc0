"""The regression of an account's growth on its indicators' growth.

    g = a + b′x + ε,   a ~ N(0, s₀²),   bᵢ ~ N(1/k, sᵢ²) for k indicators

Ten or fifteen years say little about an elasticity, so the prior pulls toward "the account grows
as its indicators do". Its pull fades as the years accumulate and as the fit tightens.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesvd

from ...core.errors import InputError, ModelError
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
    usable = np.isfinite(growth + regressors.sum(axis=1)).nonzero()[0]
    centre = np.full(size, 1 / max(size, 1)) if centre is None else centre
    spread = np.full(size, prior.elasticity_sd) if spread is None else spread
    rows = regressors[usable]
    gaps = growth[usable] - rows.dot(centre)
    count = len(gaps)
    mean_square = float(gaps.dot(gaps)) / max(count, 1)
    if not size and count > 1:
        variance = float(gaps.var(ddof=1))
        covariance = np.array([[variance / count]])
        return LinkRegression(
            float(gaps.mean()), centre, covariance, variance, count - 1, count, True
        )
    if count < size + 3:
        covariance = np.zeros((size + 1, size + 1))
        return LinkRegression(0.0, centre, covariance, mean_square, max(count, 1), count, False)
    scales = np.array([prior.constant_sd * mean_square**0.5, *spread])
    design = np.empty((count, size + 1))
    design[:, 0], design[:, 1:] = scales[0], rows * spread
    variance, degrees = _residual_variance(design, gaps)
    shifts, covariance = _shrink(design, gaps, prior.discount ** (usable[-1] - usable), variance)
    shifts *= scales
    covariance *= scales[:, None] * scales
    return LinkRegression(
        float(shifts[0]), centre + shifts[1:], covariance, variance, degrees, count, True
    )


def _residual_variance(design: Array, gaps: Array) -> tuple[float, int]:
    """From plain least squares, so that its degrees of freedom are exact."""
    left, singular, _ = _svd(design)
    rank = int(np.count_nonzero(singular > 1e-10 * singular[0]))
    residuals = gaps - left[:, :rank].dot(gaps.dot(left[:, :rank]))
    return float(residuals.dot(residuals)) / (len(gaps) - rank), len(gaps) - rank


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Straight from LAPACK: for these small matrices, numpy's checks take longer than the work."""
    left, singular, right, failed = dgesvd(matrix, full_matrices=0)
    if failed:
        raise ModelError("The link cannot be estimated. Check the series for extreme values.")
    return left, singular, right


def _shrink(design: Array, gaps: Array, weights: Array, variance: float) -> tuple[Array, Array]:
    """Weighted ridge regression for coefficients with a standard normal prior."""
    roots = np.sqrt(weights)
    left, singular, right = _svd(design * roots[:, None])
    # The floor keeps collinear indicators solvable when the fit is perfect.
    ridge = max(variance, 1e-13 * singular[0] ** 2, 1e-150)
    damped = right.T / (singular**2 + ridge)
    operator, bias = (damped * singular).dot(left.T) * roots, damped * ridge
    # The discount only reweights years; their errors are taken to have one variance.
    return operator.dot(gaps), variance * operator.dot(operator.T) + bias.dot(bias.T)
