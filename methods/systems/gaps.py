"""Gaps in identities: which pass as rounding, and the error for those that do not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError
from ...core.periods import label
from ...core.series import Array, TimeSeries
from ..arguments import is_number
from .identities import Identities, as_identities
from .inputs import Conversions, Table, as_named_series, conversion_of

# Gaps below this share of the largest term come from floating point, not from the data.
NOISE = 1e-11
DEFAULT_TOLERANCE = 1e-3

BROKEN_BY_FIGURES = (
    "The figures for {period} break the identity {identity}: the total less its components is "
    "{gap}. Correct the annual figures or the exact restrictions. If the gap is only rounding, "
    "raise the tolerance."
)
_SHOWN = 12


@dataclass(frozen=True, slots=True)
class Gap:
    """The total of an identity less its components, and that as a `share` of its largest term.

    A gap that is `taken_up` has been spread over the annual figures. Any other remains.
    """

    identity: str
    period: str
    gap: float
    share: float
    taken_up: bool


@dataclass(frozen=True)
class Tolerance:
    """A gap passes within a share of its identity's largest term, or within an amount."""

    relative: float
    absolute: float

    def __post_init__(self) -> None:
        for key, value in (("tolerance", self.relative), ("absolute_tolerance", self.absolute)):
            if not is_number(value) or value < 0:
                raise InputError(f"`{key}` is {value!r}. Give a number that is 0 or more.")

    def admits(self, gap: Gap) -> bool:
        return gap.share <= self.relative or abs(gap.gap) <= self.absolute * (1 + 1e-9)

    def enforce(self, gaps: Sequence[Gap], template: str) -> None:
        limit = f"{100 * self.relative:g}%" + f" or {self.absolute:g}" * bool(self.absolute)
        refused = [gap for gap in gaps if not self.admits(gap)]
        problems = [
            template.format(
                identity=gap.identity,
                period=gap.period,
                gap=f"{gap.gap:.6g} ({100 * gap.share:.3g}% of the largest term, against a "
                f"rounding tolerance of {limit})",
            )
            for gap in refused
        ]
        if len(problems) > _SHOWN:
            problems[_SHOWN:] = [f"There are {len(problems) - _SHOWN} more such gaps."]
        if problems:
            raise InputError(*problems, period=refused[0].period)


def find_gaps(identity: object, gaps: TimeSeries, sizes: Array, *, taken_up: bool) -> list[Gap]:
    """A record for each period whose gap is more than noise beside the largest term."""
    amounts = np.abs(gaps.values)
    return [
        Gap(
            str(identity),
            label(gaps.start + at, gaps.frequency),
            float(gaps.values[at]),
            float(amounts[at] / (sizes[at] or amounts[at])),
            taken_up,
        )
        for at in np.flatnonzero(amounts > NOISE * sizes).tolist()
    ]


def check_annual(
    annual: Table,
    identities: Identities,
    *,
    conversion: Conversions = "sum",
    tolerance: float = DEFAULT_TOLERANCE,
    absolute_tolerance: float = 0.0,
) -> tuple[Gap, ...]:
    """The rounding gaps in published figures. A larger gap is an error.

    An identity is checked where all its accounts share their periods and conversion.
    """
    figures = as_named_series(annual, "annual")
    gaps: list[Gap] = []
    for identity in as_identities(identities):
        members = [figures[name] for name in identity.accounts if name in figures]
        kinds = {(one.frequency, one.year, conversion_of(conversion, one.name)) for one in members}
        if len(members) < len(identity.accounts) or len(kinds) > 1:
            continue
        total = members[0]
        terms = np.array([one.window(total.start, total.end).values for one in members])
        terms *= np.array(list(identity.weights.values()))[:, None]
        misses = total.with_values(terms.sum(axis=0))
        gaps += find_gaps(identity, misses, np.abs(terms).max(axis=0), taken_up=True)
    Tolerance(tolerance, absolute_tolerance).enforce(gaps, BROKEN_BY_FIGURES)
    return tuple(gaps)
