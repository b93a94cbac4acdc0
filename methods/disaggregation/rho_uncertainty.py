"""Standard errors that allow for the error in ρ.

The benchmarks may say little about ρ, and the errors within a year depend strongly on it. So the
mean squared error of an estimate is averaged over ρ, with weights in proportion to its likelihood.
At each ρ it is that model's variance, plus the square of the distance to that model's estimate.
"""

import numpy as np

from ...core.series import Array
from .gls import Regression
from .method import Fit
from .rho_search import LIMIT

_STEP = 0.1
_NODES = 5


def averaged_errors(regression: Regression, estimate: Array, floor: float) -> Array:
    """The root mean squared errors of any estimate, with ρ anywhere from the floor up."""
    profile = regression.profile()
    if profile is None:
        return np.sqrt(squared_errors(estimate, regression.fit(max(floor, 0.0))))
    low, high = np.arctanh([max(floor, -LIMIT), LIMIT])
    edges = np.linspace(low, high, int((high - low) / _STEP) + _NODES + 1)
    rhos = np.tanh((edges[1:] + edges[:-1]) / 2)
    rss, log_determinants, information = profile(rhos)
    # The restricted likelihood, in which the coefficients are integrated out.
    freedom = regression.degrees_of_freedom
    heights = -(freedom * np.log(np.maximum(rss, 1e-300)) + log_determinants + information) / 2
    nodes, weights = _gauss_rule(rhos, np.exp(heights - heights.max()) * (1 - rhos**2))
    squares = np.zeros(len(estimate))
    for rho, weight in zip(nodes.tolist(), weights, strict=True):
        squares += weight * squared_errors(estimate, regression.fit(rho))
    return np.sqrt(squares)


def squared_errors(estimate: Array, model: Fit) -> Array:
    """The mean squared errors of any estimate, given the benchmarks, if the model holds."""
    assert model.standard_errors is not None
    return model.standard_errors() ** 2 + (model.values - estimate) ** 2


def _gauss_rule(points: Array, masses: Array) -> tuple[Array, Array]:
    """A few nodes and weights with the same first moments (Golub and Welsch 1969)."""
    powers = np.vander(points - np.average(points, weights=masses), _NODES, increasing=True)
    basis = np.linalg.qr(np.sqrt(masses)[:, None] * powers)[0]
    nodes, vectors = np.linalg.eigh((basis.T * points) @ basis)
    return nodes, vectors[0] ** 2
