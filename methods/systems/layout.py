"""A system of accounts as a panel, and each kind of rule on it as constraints.

Only the estimated accounts have cells. A rule on a derived account falls on its parts.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ...core.errors import InputError
from ...core.periods import ADJECTIVE, PER_YEAR, Conversion, Frequency, conversion_weights, label
from ...core.series import Array, TimeSeries
from ..balancing import Constraints, Kind, Mask, Origin, Panel, Positions
from .equations import Equations, eliminate
from .identities import Identity
from .rule import Rule

Values: TypeAlias = Mapping[str, TimeSeries]
# An account with this reliability moves only where no other can.
LAST_TO_MOVE = 1e8
# A floored value below this share of its account's largest is the rounding left around zero,
# unless the value was as small to begin with.
_DUST, _FALL = 1e-11, 1e5


@dataclass(frozen=True)
class Role:
    """An account's part in its system. Its years start `offset` periods after the system's.

    `observed_through` is the ordinal of its last period that is a datum, if it has any. A period
    with an `alterability` of 0 never moves. One that a series of them lacks has 1.
    `published_through` is that of the last period that its office published before. With `fades`,
    what judgement moves dies away in the open years, as if no figure held the account's level.
    """

    conversion: Conversion = "sum"
    derived: bool = False
    fixed: bool = False
    reliability: float | None = None
    non_negative: bool = False
    offset: int = 0
    observed_through: int | None = None
    alterability: float | TimeSeries | None = None
    published_through: int | None = None
    fades: bool = False

    def totals(self, periods: TimeSeries, frequency: Frequency = "A") -> TimeSeries:
        """What some periods of the account give for its figures."""
        return periods.earlier(self.offset).aggregate(frequency, self.conversion)

    def spread(self, figures: TimeSeries, frequency: Frequency) -> TimeSeries:
        """Each of its figures, in every period that it covers."""
        return figures.repeated(frequency).earlier(-self.offset)


@dataclass(frozen=True)
class Rules:
    """What holds of a system in every pass. A lone account is a system without identities."""

    roles: dict[str, Role]
    identities: tuple[Identity, ...] = ()
    constraints: tuple[Rule, ...] = ()

    @cached_property
    def equations(self) -> Equations:
        derived = [name for name, role in self.roles.items() if role.derived]
        return eliminate(self.identities, derived, self.roles)


@dataclass(frozen=True)
class Statement:
    """What an override or a restriction says of the account that its `origin` names.

    The periods of the account, by ordinal and times their `weights`, sum to `target`. With an `sd`
    the statement is soft. On an account at previous-year prices, growth is that of the chained
    volume, and so is any figure that `is_chained`. A target that `is_relative` is an amount added
    to the estimate, and so follows that when it is joined to frozen periods.
    """

    origin: Origin
    weights: dict[int, float]
    target: float
    sd: float = 0.0
    is_growth: bool = False
    is_chained: bool = False
    is_relative: bool = False

    def at(self, series: TimeSeries) -> float:
        return float(sum(w * series.at(ordinal) for ordinal, w in self.weights.items()))

    def is_met(self, series: Values) -> bool:
        own = series[self.origin.series]
        return bool(abs(self.at(own) - self.target) <= 1e-11 * np.abs(own.values).max())

    @property
    def to_change(self) -> dict[int, float]:
        """What must be added to the weights of a growth rate for them to sum to zero."""
        down = -sum(weight for weight in self.weights.values() if weight < 0)
        if not (self.is_growth and down):
            return {}
        share = sum(self.weights.values()) / down
        return {ordinal: w * share for ordinal, w in self.weights.items() if w < 0}


class Layout:
    """`names` are the estimated accounts and then the derived. `covered` has a row for each."""

    def __init__(self, series: Values, rules: Rules) -> None:
        self.roles, self.equations = rules.roles, rules.equations
        estimated, self.constraints = self.equations.accounts, rules.constraints
        self.names = (*estimated, *self.equations.derived)
        self.position = {name: position for position, name in enumerate(self.names)}
        first = min(series[name].start for name in estimated)
        last = max(series[name].end for name in estimated)
        values = np.array([series[name].window(first, last).values for name in estimated])
        present, values = ~np.isnan(values), np.nan_to_num(values)
        roles = [self.roles[name] for name in estimated]
        free = present & ~np.array([[role.fixed] for role in roles])
        reliability = np.array([role.reliability or 1.0 for role in roles])
        like, anchored = series[estimated[0]], np.ones(len(roles), dtype=bool)
        self.panel = Panel(
            estimated,
            first,
            like.frequency,
            values,
            present,
            free,
            values,
            reliability,
            anchored,
            like.year,
        )
        if any(role.alterability is not None for role in roles):
            factors = np.array([_alterability(role, first, last) for role in roles])
            self.panel = replace(self.panel, free=free & (factors > 0), alterability=factors)
        own = sparse.eye_array(len(estimated))
        self.parts = sparse.vstack([own, self.equations.formulas], format="csr")
        self.covered: Mask = abs(self.parts) @ (1.0 * ~present) == 0
        self.ordinals = np.arange(first, last + 1)

    def stacked(self, series: Values) -> Array:
        """Some of the estimated accounts on the grid, with NaN elsewhere."""
        rows = np.full(self.panel.values.shape, np.nan)
        for position, name in enumerate(self.panel.names):
            if name in series:
                rows[position] = series[name].window(self.ordinals[0], self.ordinals[-1]).values
        return rows

    def series(
        self, values: Array, first_open: int | None = None, stated: Sequence[Statement] = ()
    ) -> dict[str, TimeSeries]:
        """Every account, given the cells. A value that is stated or at its floor is made exact."""
        rows = np.where(self.covered, self.parts @ values, np.nan)
        starts, is_open = self.parts @ self.panel.values, self.is_open(first_open)
        for name, row, start in zip(self.names, rows, starts, strict=True):
            if self.roles[name].non_negative:
                largest = np.minimum(
                    np.fmax(np.abs(start), row).max(), np.where(start > 0, _FALL * start, np.inf)
                )
                row[is_open & (row <= _DUST * largest)] = 0.0
        for rule in self.constraints:
            if rule.kind == "bound" and not isinstance(rule.target, TimeSeries):
                row = rows[self.position[rule.accounts[0]]]
                near = np.abs(row - rule.target) <= 10 * _DUST * np.abs(np.nan_to_num(row)).max()
                row[is_open & near] = rule.target
        for statement in stated:
            (ordinal, weight), *others = statement.weights.items()
            if not (others or statement.sd):
                account = self.position[statement.origin.series]
                rows[account, ordinal - self.panel.start] = statement.target / weight
        return {
            name: self.panel.series(rows[at], name).trimmed() for name, at in self.position.items()
        }

    def is_open(self, first_open: int | None) -> Mask:
        return self.ordinals >= (self.panel.start if first_open is None else first_open)

    def figures(self, given: Values) -> Constraints:
        """A row for each figure whose periods its account covers."""
        nothing = np.empty(0, dtype=np.intp)
        cells, lengths, periods, counts = [nothing], [nothing], [nothing], []
        weights, targets, origins = [np.empty(0)], [np.empty(0)], []
        for name, figures in given.items():
            role, account = self.roles[name], self.position[name]
            pattern = conversion_weights(role.conversion, self._periods_in(figures))
            within, ordinals = np.flatnonzero(pattern), np.arange(figures.start, figures.end + 1)
            first = figures.span(self.panel.frequency)[0] + role.offset - self.panel.start
            places = (ordinals[:, None] - figures.start) * len(pattern) + within + first
            usable = (places[:, 0] >= 0) & (places[:, -1] < self.panel.periods)
            usable &= self.covered[account].take(places, mode="clip").all(axis=1)
            usable &= ~np.isnan(figures.values)
            counts.append(np.count_nonzero(usable))
            cells.append((account * self.panel.periods + places[usable]).ravel())
            weights.append(np.full(counts[-1] * len(within), pattern[within[0]]))
            lengths.append(np.full(counts[-1], len(within)))
            targets.append(figures.values[usable])
            periods.append(ordinals[usable])
            origins.append(
                Origin("derived figure" if role.derived else "figure", name, figures.frequency)
            )
        matrix = self._on_cells(
            np.concatenate(weights), np.concatenate(cells), np.concatenate(lengths)
        )
        sources = np.repeat(np.arange(len(origins)), np.array(counts, dtype=np.intp))
        return Constraints.equal(
            matrix, np.concatenate(targets), tuple(origins), sources, np.concatenate(periods)
        )

    def active(self, first_open: int | None = None) -> Mask:
        """For each identity, the periods that are not frozen and that all its accounts cover."""
        lacking = abs(self.equations.weights) @ (1.0 * ~self.panel.present)
        return np.asarray((lacking == 0) & self.is_open(first_open))

    def identities(self, first_open: int | None = None) -> Constraints:
        periods, sources = np.nonzero(self.active(first_open).T)
        picked = self.equations.weights[sources]
        lengths = np.diff(picked.indptr)
        cells = picked.indices.astype(np.intp) * self.panel.periods + periods.repeat(lengths)
        origins = tuple(
            Origin("identity", identity.total, self.panel.frequency, str(identity))
            for identity in self.equations.identities
        )
        matrix = self._on_cells(picked.data, cells, lengths)
        return Constraints.equal(
            matrix, np.zeros(len(periods)), origins, sources, self.ordinals[periods]
        )

    def cells(self, kind: Kind, chosen: Mask, targets: Array) -> Constraints:
        """A row for each chosen period of an account."""
        sources, periods = np.nonzero(chosen)
        ones = np.ones(len(sources), dtype=np.intp)
        matrix = self._on_cells(np.ones(len(ones)), sources * self.panel.periods + periods, ones)
        origins = tuple(Origin(kind, name, self.panel.frequency) for name in self.names)
        return Constraints.equal(matrix, targets[chosen], origins, sources, self.ordinals[periods])

    def floors(self, first_open: int | None = None) -> Constraints:
        """Each year has a floor too. Its periods imply that, but its figure must know of it."""
        floored = np.array([[self.roles[name].non_negative] for name in self.names])
        chosen = floored & self.covered & self.is_open(first_open)
        years = {
            name: role.totals(self.panel.series(np.where(row, 0.0, np.nan)))
            for name, row in zip(self.names, chosen, strict=True)
            if (role := self.roles[name]).non_negative
        }
        rows = self.cells("floor", chosen, np.zeros(chosen.shape)) + self.figures(years)
        origins = tuple(origin._replace(kind="floor") for origin in rows.origins)
        return replace(rows, upper=np.full(len(rows.lower), np.inf), origins=origins)

    def statements(self, stated: Sequence[Statement]) -> Constraints:
        for statement in stated:
            self._check_span(statement)
        names = [statement.origin.series for statement in stated]
        rows = Constraints.equal(
            self._weighted(names, [statement.weights for statement in stated]),
            np.array([statement.target for statement in stated], dtype=np.float64),
            tuple(statement.origin for statement in stated),
            np.arange(len(stated)),
            np.array([max(statement.weights) for statement in stated], dtype=np.intp),
        ).with_errors(np.array([statement.sd for statement in stated], dtype=np.float64))
        return replace(rows, to_change=self._weighted(names, [one.to_change for one in stated]))

    def _check_span(self, statement: Statement) -> None:
        kind, name, frequency, reason = statement.origin
        covered = self.ordinals[self.covered[self.position[name]]]
        if lacking := sorted(statement.weights.keys() - set(covered.tolist())):
            raise InputError(
                f"The {kind} {reason} needs an estimate of {name} for "
                f"{label(lacking[0], frequency)}. Correct its period, or `through`."
            )

    def _weighted(self, names: list[str], weights: list[dict[int, float]]) -> sparse.csr_array:
        lengths = np.array([len(row) for row in weights], dtype=np.intp)
        firsts = np.array([self.position[name] for name in names], np.intp) * self.panel.periods
        ordinals = np.array([ordinal for row in weights for ordinal in row], dtype=np.intp)
        entries = np.array([weight for row in weights for weight in row.values()], np.float64)
        return self._on_cells(
            entries, firsts.repeat(lengths) + ordinals - self.panel.start, lengths
        )

    def _periods_in(self, figures: TimeSeries) -> int:
        if figures.per_year > PER_YEAR[self.panel.frequency]:
            raise InputError(
                f"The figures to keep for {figures.name!r} are {ADJECTIVE[figures.frequency]}, but "
                f"the series are {ADJECTIVE[self.panel.frequency]}. Give figures for longer "
                "periods."
            )
        return PER_YEAR[self.panel.frequency] // figures.per_year

    def _on_cells(self, entries: Array, places: Positions, lengths: Positions) -> sparse.csr_array:
        """Rows that are stated on the periods of any accounts, as rows on the cells."""
        ends, count = np.append(0, lengths.cumsum()), self.panel.values.size
        if (places < count).all():
            return sparse.csr_array((entries, places, ends), shape=(len(lengths), count))
        rows = sparse.csr_array((entries, places, ends), shape=(len(lengths), self.covered.size))
        return (rows @ self.expansion).tocsr()

    @cached_property
    def expansion(self) -> sparse.csr_array:
        """What takes a row on the periods of all accounts to one on the cells."""
        return sparse.kron(self.parts, sparse.eye_array(self.panel.periods), format="csr")


def _alterability(role: Role, first: int, last: int) -> Array:
    if isinstance(role.alterability, TimeSeries):
        return np.nan_to_num(role.alterability.window(first, last).values, nan=1.0)
    return np.full(last + 1 - first, 1.0 if role.alterability is None else role.alterability)
