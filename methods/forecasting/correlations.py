"""The covariances U = Var(u) and C = Cov(e, u) that restrictions on the calendar state."""

from collections.abc import Sequence

import numpy as np

from ...core.errors import RestrictionError, suggestion
from ...core.series import Array
from .free import FreeForecast
from .quantities import Quantity, open_rows
from .restriction import Restriction


def stated_correlations(restrictions: Sequence[Restriction]) -> dict[tuple[str, int], float]:
    """The correlations between figures, keyed by one's name and the other's position."""
    stated: dict[tuple[str, int], float] = {}
    pairs: dict[frozenset[int], float] = {}
    names = [restriction.name for restriction in restrictions]
    for position, restriction in enumerate(restrictions):
        for name, value in restriction.correlations.items():
            place = f"The restriction '{restriction.description}' is correlated with"
            if names.count(name) != 1:
                hint = "" if name in names else suggestion(name, filter(None, names))
                raise RestrictionError(
                    f"{place} {name!r}, which must be the name of exactly one restriction on "
                    f"the same series.{hint}"
                )
            other = names.index(name)
            if value and not restrictions[other].has_error:
                raise RestrictionError(f"{place} {name!r}, which has no error. Give it an sd.")
            if pairs.setdefault(frozenset((position, other)), value) != value:
                raise RestrictionError(
                    f"{place} {name!r}, which states another correlation. Keep one of the two."
                )
            stated[name, position] = value
    return stated


def error_covariances(free: FreeForecast, quantities: Sequence[Quantity]) -> tuple[Array, Array]:
    """U and C for the rows of the quantities that are still open, with e on the model's scale.

    Two figures that are each correlated with the forecast's error are thereby correlated with
    each other. That induced correlation stands unless another is stated.
    """
    sources = [quantity.source for quantity in quantities if quantity.source is not None]
    stated = stated_correlations(sources)
    owners = open_rows(quantities)
    deviations = np.array([source.sd for source in sources])[owners]
    if not stated and not any(source.forecast_correlation for source in sources):
        return np.diag(deviations**2), np.zeros((len(free.mean), len(owners)))
    loadings = np.zeros((len(free.mean), len(sources)))
    for position, (quantity, source) in enumerate(zip(quantities, sources, strict=True)):
        if source.forecast_correlation and not quantity.is_observed:
            gradient = quantity.gradient(free)
            variance = gradient @ free.covariance @ gradient
            if variance > 0:
                loadings[:, position] = source.forecast_correlation * gradient / np.sqrt(variance)
    cross = free.covariance @ loadings
    correlation = loadings.T @ cross
    names = [source.name for source in sources]
    for (name, position), value in stated.items():
        correlation[position, names.index(name)] = correlation[names.index(name), position] = value
    correlation = correlation[np.ix_(owners, owners)]
    np.fill_diagonal(correlation, 1.0)
    return correlation * np.outer(deviations, deviations), cross[:, owners] * deviations
