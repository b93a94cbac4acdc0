"""The annual regressions of all methods. Regressors are the rows of a matrix."""

import sys
from collections.abc import Sequence, Sized
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgeqrf, dtrtri

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.series import Array
from .method import Term

INTERCEPT = "intercept"
_COLLINEAR = 1e-9
_FEW_DEGREES_OF_FREEDOM = 5


@dataclass(frozen=True, slots=True, eq=False)
class LeastSquares:
    """`root @ root.T` is (X′X)⁻¹."""

    coefficients: Array
    root: Array
    rss: float

    def terms(self, names: Sequence[str], observations: int) -> tuple[Term, ...]:
        variance = self.rss / (observations - len(names))
        errors = np.sqrt(variance * (self.root**2).sum(axis=1))
        return tuple(map(Term, names, self.coefficients.tolist(), errors.tolist()))


def least_squares(regressors: Array, target: Array, names: Sequence[str]) -> LeastSquares:
    """Solve by QR, and name a regressor that adds nothing to those before it."""
    count = len(regressors)
    if not count:
        return LeastSquares(np.empty(0), np.empty((0, 0)), float(target @ target))
    factor = dgeqrf(np.concatenate([regressors, target[None]]).T, overwrite_a=1)[0]
    triangle = np.zeros((count, count), order="F")
    for position, column in enumerate(factor[:count, :count].T.tolist()):
        triangle[: position + 1, position] = upper = column[: position + 1]
        if abs(upper[-1]) <= _COLLINEAR * max(map(abs, upper)):
            raise InputError(_redundancy(regressors, names, position))
    root = dtrtri(triangle)[0]
    return LeastSquares(root.dot(factor[:count, count]), root, float(factor[count, count] ** 2))


def residual_squares(stacks: Array) -> tuple[Array, Array]:
    """The residual sum of squares and ln |X′X| of many regressions, by modified Gram-Schmidt.

    `stacks[:-1, i]` are the regressors of the i-th and `stacks[-1, i]` its target.
    """
    pivots = np.empty((len(stacks) - 1, stacks.shape[1]))
    for pivot in pivots:
        products = np.vecdot(stacks, stacks[0])
        np.maximum(products[0], sys.float_info.min, out=pivot)
        stacks = stacks[1:] - (products[1:] / pivot)[..., None] * stacks[0]
    return np.vecdot(stacks[0], stacks[0]), np.log(pivots).sum(axis=0)


def given_coefficients(given: list[float] | dict[str, float], names: Sequence[str]) -> Array:
    """The option `coefficients`, in the order of the model's terms."""
    if len(given) != len(names) or (isinstance(given, dict) and given.keys() != set(names)):
        raise InputError(
            f"The coefficients {given} do not match the terms of this model. Give one for each "
            f"of: {', '.join(names)}."
        )
    return np.array([given[name] for name in names] if isinstance(given, dict) else given, float)


def miscounted(given: Sized, terms: int, last: str = "") -> list[str]:
    """What can be said against the option `coefficients` before the terms have names."""
    if len(given) == terms:
        return []
    return [
        f"There are {len(given)} coefficients for {terms} terms. Give the intercept first, if "
        f"there is one, then one for each indicator{last}."
    ]


def thin_evidence(observations: int, parameters: int) -> tuple[Finding, ...]:
    if not parameters or observations - parameters >= _FEW_DEGREES_OF_FREEDOM:
        return ()
    message = (
        f"The regression estimates {parameters} parameters from {observations} observations, so "
        "they and the standard errors are unreliable. denton-cholette and growth-link are safer."
    )
    return (Finding("few-benchmarks", message),)


def _redundancy(regressors: Array, names: Sequence[str], position: int) -> str:
    name = names[position]
    if not regressors[position].any():
        fault = "adds nothing to the regression: it is zero or constant over the benchmarks"
    elif list(names[:position]) == [INTERCEPT]:
        fault = "is constant over the benchmarks, or otherwise collinear with the intercept"
    else:
        earlier = ", ".join(repr(other) for other in names[:position])
        fault = f"is collinear with {earlier}: it is constant, or the same series twice"
    return f"The indicator {name!r} {fault}. Leave it out, or use denton-cholette."
