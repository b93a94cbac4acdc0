"""Factors of covariance matrices that may be singular and may mix very different units."""

import numpy as np
from scipy.linalg.lapack import dpstrf

from ...core.series import Array


def covariance_factor(covariance: Array, tolerance: float = 1e-14) -> Array | None:
    """A matrix F of full column rank with F F′ = covariance, or None if no such F exists.

    A variable of which the others leave less than `tolerance` of its variance adds no column.
    """
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    factor = np.zeros((len(covariance), 0))
    scales = deviations[:, None] * deviations
    if np.count_nonzero(deviations):
        units = np.where(scales > 0, scales, 1.0)
        lower, order, rank, _ = dpstrf(covariance / units, tol=tolerance, lower=1)
        factor = np.tril(lower[:, :rank])[order.argsort()] * deviations[:, None]
    misfit = np.abs(factor.dot(factor.T) - covariance)
    return None if np.count_nonzero(misfit > 1e-6 * scales) else factor
