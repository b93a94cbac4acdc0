"""Linear constraints on the cells of a panel, each with a record of who asked for it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from ...core.errors import ConflictError
from ...core.periods import Frequency, label
from ...core.series import Array
from .panel import Mask, Panel, Positions

Kind = Literal[
    "override", "restriction", "floor", "frozen", "figure", "derived figure", "identity",
    "rule", "soft rule", "steady", "year", "steady year",
]  # fmt: skip
# The criterion weighs a miss of these rows against the move that would avoid it.
WEIGHED: tuple[Kind, ...] = ("soft rule", "steady")
# These rows sum a rule over a year, so that soft figures can answer to it.
YEARS: tuple[Kind, ...] = ("year", "steady year")
JUDGEMENT: tuple[Kind, ...] = ("override", "restriction")
# In the order in which a conflict names them.
_WORDS: dict[Kind, str] = {
    "override": "the override {reason}",
    "restriction": "the restriction '{reason}' on {series}",
    "rule": "{reason} in {period}",
    "floor": "non_negative for {series} in {period}",
    "frozen": "the frozen periods of {series}",
    "derived figure": "the figure of {series} for {period}",
    "identity": "the identity {reason}",
    "figure": "the figure of {series} for {period}",
}
_MOST_NAMED = 8


class Origin(NamedTuple):
    """Where some rows come from. Their periods are of this `frequency`."""

    kind: Kind
    series: str
    frequency: Frequency
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Constraints:
    """`lower <= matrix @ cells <= upper`. A row whose two limits are equal is an equation.

    Rows of the kind "figure" must share no cell, and a row of the kind "frozen" has one cell.

    Attributes:
        noise: A factor of the covariance of the equations' targets. A row of zeros binds. Any
            other row is soft: it gives way where the equations contradict each other.
        rounding: The weight with which a figure takes up a gap that the soft rows leave.
        to_change: What turns a row on growth into the plain difference that it nearly is. Two
            growth rates for one period can both be met, by taking its base to zero. As
            differences, they are seen to be about one figure.
        sources, periods: For each row, the position of its origin and the ordinal of its period.
    """

    matrix: sparse.csr_array
    lower: Array
    upper: Array
    noise: sparse.csr_array
    rounding: Array
    to_change: sparse.csr_array
    origins: tuple[Origin, ...]
    sources: Positions
    periods: Positions

    @classmethod
    def equal(
        cls,
        matrix: sparse.csr_array,
        targets: Array,
        origins: tuple[Origin, ...],
        sources: Positions,
        periods: Positions,
    ) -> "Constraints":
        noise, rounding = sparse.csr_array((len(targets), 0)), np.zeros(len(targets))
        nothing = sparse.csr_array(matrix.shape)
        return cls(matrix, targets, targets, noise, rounding, nothing, origins, sources, periods)

    def __add__(self, other: "Constraints") -> "Constraints":
        return Constraints(
            sparse.vstack([self.matrix, other.matrix], format="csr"),
            np.append(self.lower, other.lower),
            np.append(self.upper, other.upper),
            sparse.block_diag([self.noise, other.noise], format="csr"),
            np.append(self.rounding, other.rounding),
            sparse.vstack([self.to_change, other.to_change], format="csr"),
            self.origins + other.origins,
            np.append(self.sources, other.sources + len(self.origins)),
            np.append(self.periods, other.periods),
        )

    def of_kind(self, *kinds: Kind) -> Positions:
        wanted = np.array([origin.kind in kinds for origin in self.origins], dtype=bool)
        return np.flatnonzero(wanted[self.sources])

    @property
    def is_soft(self) -> Mask:
        return np.asarray(abs(self.noise).sum(axis=1) > 0)

    def as_met_by(self, values: Array) -> "Constraints":
        """The same equations, with the targets that these values reach."""
        targets = self.matrix @ values.ravel()
        return replace(self, lower=targets, upper=targets)

    def with_errors(self, deviations: Array) -> "Constraints":
        """With an independent error of this standard deviation in each target."""
        noise = sparse.diags_array(deviations, format="csr")
        return replace(self, noise=noise[:, np.flatnonzero(deviations)])

    def conflict(self, panel: Panel, weights: Array) -> ConflictError:
        """The error for a weighted sum of the rows that no move can bring to its target."""
        lengths = abs(self.matrix).sum(axis=1)
        effects = np.abs(weights) * np.where(lengths > 0, lengths, 1.0)
        effects[self.of_kind(*WEIGHED, *YEARS)] = 0.0
        involved = np.flatnonzero(effects > 1e-7 * effects.max()).tolist()
        # What is left of the sum falls on the cells that cannot move.
        rest = np.abs(weights @ self.matrix).reshape(panel.values.shape)
        stuck = rest > 1e-7 * effects.max()
        frozen = self.of_kind("frozen")
        involved += frozen[stuck.ravel()[self.matrix[frozen].indices]].tolist()
        by_kind: dict[Kind, dict[str, None]] = {kind: {} for kind in _WORDS}
        sources, periods = self.sources[involved], self.periods[involved]
        for source, ordinal in zip(sources.tolist(), periods.tolist(), strict=True):
            origin = self.origins[source]
            period = label(ordinal, origin.frequency)
            if origin.kind == "rule" and len(own := periods[sources == source]) > 1:
                period = " to ".join(label(end, origin.frequency) for end in (own.min(), own.max()))
            words = _WORDS[origin.kind].format(period=period, **origin._asdict())
            by_kind[origin.kind][words] = None
        named = [words for group in by_kind.values() for words in group]
        for account in np.flatnonzero((stuck & ~panel.free).any(axis=1)):
            named.append(f"the fixed periods of {panel.names[account]}")
        if len(named) > _MOST_NAMED:
            named[_MOST_NAMED:] = [f"and {len(named) - _MOST_NAMED} more"]
        return ConflictError(
            f"No estimates can meet all of these: {'; '.join(named)}. Change or remove one of them."
        )
