"""From restrictions on the calendar to rows of weights on the forecast periods.

Every kind restricts a ratio (a′Y + a₀) / (d′Y + d₀) of the next values Y in the data's units.
The constants hold the periods already observed, and the denominator is 1 except for growth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isnan

import numpy as np
from numpy.typing import NDArray

from ...core.errors import RestrictionError
from ...core.periods import NOUN, Conversion, conversion_weights, label
from ...core.series import Array
from .free import FreeForecast
from .restriction import LinearRestrictions, Restriction

_OWN_CONVERSION: dict[str, Conversion] = {"sum": "sum", "mean": "average"}


@dataclass(frozen=True, eq=False)
class Quantity:
    """The rows of one restriction: one, or one for each period held.

    `numerator` and `denominator` have a column for each step, and the constant in a last one.
    """

    description: str
    numerator: Array
    denominator: Array
    targets: Array
    sd: float
    source: Restriction | None = None

    @property
    def is_hold(self) -> bool:
        return self.source is not None and self.source.kind == "hold"

    @property
    def is_growth(self) -> bool:
        return self.source is not None and self.source.kind == "growth"

    @cached_property
    def is_observed(self) -> bool:
        """Whether a restriction on the calendar no longer involves any future period."""
        future = np.count_nonzero(self.numerator[:, :-1]) + np.count_nonzero(
            self.denominator[:, :-1]
        )
        return self.source is not None and not future

    def base(self, values: Array) -> float:
        return _applied(self.denominator[-1], values)

    def at(self, values: Array) -> float | None:
        """The quantity on a path, or None for growth from a base that is not positive."""
        base = self.base(values)
        return _applied(self.numerator[-1], values) / base if base > 0 else None

    def gradient(self, free: FreeForecast) -> Array:
        """The derivative of the quantity by the values on the model's scale, at the forecast."""
        values = free.values
        weights = self.numerator[-1, :-1] - (self.at(values) or 0.0) * self.denominator[-1, :-1]
        return np.asarray(weights * free.slopes(values) / self.base(values))


def _applied(row: Array, values: Array) -> float:
    return float(row[:-1].dot(values) + row[-1])


def open_rows(quantities: Sequence[Quantity]) -> NDArray[np.intp]:
    """For each row that still bears on the forecast, the position of its quantity."""
    owners = [i for i, one in enumerate(quantities) if not one.is_observed for _ in one.targets]
    return np.array(owners, dtype=np.intp)


def from_matrix(free: FreeForecast, given: LinearRestrictions) -> list[Quantity]:
    horizon = len(free.mean)
    if given.A.shape[1] != horizon:
        raise RestrictionError(
            f"`A` has {given.A.shape[1]} columns, but the forecast has {horizon} steps. "
            "Give one column for each step."
        )
    deviations = np.sqrt(np.abs(given.covariance.diagonal()))
    return [
        Quantity(
            f"row {row + 1} of A equal to {target:.12g}",
            np.append(given.A[row], 0.0)[None],
            _ones(1, horizon),
            np.array([target]),
            float(deviations[row]),
        )
        for row, target in enumerate(given.b)
    ]


def from_calendar(
    free: FreeForecast, restrictions: Sequence[Restriction], conversion: Conversion
) -> list[Quantity]:
    for restriction in restrictions:
        restriction.check_frequency(free.history.frequency, free.name)
        _check_horizon(free, restriction)
    return [
        _held(free, restriction)
        if restriction.kind == "hold"
        else _figure(free, restriction, _OWN_CONVERSION.get(restriction.kind, conversion))
        for restriction in restrictions
    ]


def _ones(rows: int, horizon: int) -> Array:
    denominator = np.zeros((rows, horizon + 1))
    denominator[:, -1] = 1.0
    return denominator


def _check_horizon(free: FreeForecast, restriction: Restriction) -> None:
    history = free.history
    steps = restriction.last_period(history) - history.end
    if steps > len(free.mean):
        raise RestrictionError(
            f"The restriction '{restriction.description}' reaches past the forecast of "
            f"{free.name}, which ends in {history.label(len(history) + len(free.mean) - 1)}. "
            f"Forecast at least {steps} {NOUN[history.frequency]}s ahead."
        )


def _held(free: FreeForecast, restriction: Restriction) -> Quantity:
    horizon = len(free.mean)
    steps = max(restriction.last_period(free.history) - free.history.end, 0)
    return Quantity(
        restriction.description,
        np.eye(steps, horizon + 1),
        _ones(steps, horizon),
        free.values[:steps],
        restriction.sd,
        restriction,
    )


def _figure(free: FreeForecast, restriction: Restriction, conversion: Conversion) -> Quantity:
    numerator = _aggregate(free, restriction, restriction.span, conversion)
    denominator = _ones(1, len(free.mean))
    if restriction.kind in ("change", "growth"):
        base = _aggregate(free, restriction, restriction.base_span, conversion)
        numerator = numerator - base
        if restriction.kind == "growth":
            numerator, denominator = 100 * numerator, base
    quantity = Quantity(
        restriction.description,
        numerator,
        denominator,
        np.array([restriction.value]),
        restriction.sd,
        restriction,
    )
    if not quantity.is_observed and quantity.at(free.values) is None:
        raise RestrictionError(
            f"The restriction '{restriction.description}' has no meaning for {free.name}, whose "
            f"base is {quantity.base(free.values):.6g}. Growth needs a positive "
            "base; state a level or a change instead."
        )
    return quantity


def _aggregate(
    free: FreeForecast, restriction: Restriction, span: tuple[int, int], conversion: Conversion
) -> Array:
    """The row that gives the series' figure for a span."""
    history = free.history
    first = history.periods_in(span[0], restriction.frequency)[0]
    last = history.periods_in(span[1], restriction.frequency)[1]
    weights = conversion_weights(conversion, last - first + 1)
    row = np.zeros((1, len(free.mean) + 1))
    count = max(min(last, history.end) + 1 - first, 0)
    if count:
        past = history.window(first, first + count - 1).values
        past[weights[:count] == 0] = 0.0
        row[0, -1] = known = weights[:count].dot(past)
        if isnan(known):
            missing = label(first + int(np.isnan(past).argmax()), history.frequency)
            raise RestrictionError(
                f"The restriction '{restriction.description}' needs the value of {free.name} in "
                f"{missing}, and there is none. Correct the period or remove the restriction."
            )
    if last > history.end:
        row[0, max(first - history.end - 1, 0) : last - history.end] = weights[count:]
    return row
