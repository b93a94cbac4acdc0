"""The rules that a person states, as constraints on the cells of a system.

A rule has a row for each period in its span that all its terms cover. A steady ratio N / D has the
row N − r·D = 0, where r is the ratio before the move.

Annual forecasts are balanced before the periods, so they must know of each rule too. They do by
rows of the kind "year": the sum of the rule's rows over a year. Where a rule covers only a part of
the year, the other periods count as they stand, and that row is soft.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...core.periods import PER_YEAR, Year
from ...core.series import Array, TimeSeries
from ..balancing import Constraints, Kind, Mask, Origin
from ..balancing.algebra import scale_rows
from ..formulas.linear import Term
from .layout import Layout
from .rule import Rule

# The standard deviation of a steady ratio that states none, as a share of the ratio.
_STEADY = 1e-4
# That of the row for a year of which an exact rule covers a part, as a share of its terms.
_PART_OF_YEAR = 1e-4
# A steady ratio always needs its years. With this factor on their errors, they move no figure.
_NO_SAY = 1e8


class RuleRows:
    """Each array has a row for each rule and a column for each period of the layout.

    Attributes:
        matrix: A row for each rule and period, on the cells.
        defined: Where the accounts have all the periods that a rule reads.
        active: Where the rule also applies.
        reached: What the `values` give for each row. Steady ratios are theirs too.
    """

    def __init__(self, layout: Layout, values: Array, first_open: int | None = None) -> None:
        self.rules, self._layout = layout.constraints, layout
        cells, shape = values.ravel(), (len(self.rules), layout.panel.periods)
        self.matrix, self.defined = self._on_cells([rule.terms for rule in self.rules])
        self.targets = np.array([self._targets(rule) for rule in self.rules]).reshape(shape)
        self.deviations = np.array([rule.sd for rule in self.rules])[:, None] * np.ones(shape)
        self._cells, self._above = cells, self.matrix
        self._below: sparse.csr_array | None = None
        if any(rule.over for rule in self.rules):
            self._divide()
        self.reached = (self.matrix @ cells).reshape(shape)
        self._sizes = (abs(self.matrix) @ np.abs(cells)).reshape(shape)
        self.active = self.defined & ~np.isnan(self.targets) & layout.is_open(first_open)

    def constraints(self, *, soft_years: bool = True, kept: bool = False) -> Constraints:
        """The rows for periods, and then those for years. Without `soft_years`, only exact rules
        move the figures.

        A later pass wants the rules `kept` as far as the values meet them: an equation holds its
        rounding gap, and a soft rule may stay as far from its target as it is.
        """
        relations = np.array([rule.relation for rule in self.rules], dtype=str)[:, None]
        targets = self.targets
        if kept:
            is_soft = self.deviations > 0
            targets = np.where(
                is_soft & (relations == "<="), np.fmax(targets, self.reached), targets
            )
            targets = np.where(
                is_soft & (relations == ">="), np.fmin(targets, self.reached), targets
            )
            targets = np.where(relations == "=", self.reached, targets)
        sources, periods = np.nonzero(self.active)
        rows = Constraints.equal(
            self.matrix[np.flatnonzero(self.active)],
            targets[self.active],
            self._origins(),
            sources,
            self._layout.ordinals[periods],
        )
        rows = self._related(rows.with_errors(self.deviations[self.active]))
        if self._layout.panel.frequency != "A":
            rows += self._years(targets, PER_YEAR[self._layout.panel.frequency], soft_years)
        if self._layout.panel.frequency == "M":
            # The figures of a monthly account may be quarters.
            rows += self._years(targets, 3, soft=False)
        return rows

    def year_of(self, rule: Rule) -> Year:
        """That of its first account."""
        panel = self._layout.panel
        return panel.year.later(self._layout.roles[rule.accounts[0]].offset, panel.frequency)

    def _years(self, targets: Array, size: int, soft: bool) -> Constraints:
        layout = self._layout
        offsets = np.array(
            [[self.year_of(rule).offset(layout.panel.frequency)] for rule in self.rules]
        )
        years = (layout.ordinals - offsets) // size
        count = int(years.max() - years.min() + 1)
        groups = (np.arange(len(self.rules))[:, None] * count + years - years.min())[self.defined]
        adding = sparse.csr_array(
            (np.ones(len(groups)), (groups, np.flatnonzero(self.defined))),
            shape=(len(self.rules) * count, self.defined.size),
        )
        applies = adding @ self.active.ravel()
        deviations = np.sqrt(adding @ (self.deviations**2 * self.active).ravel())
        in_part = (applies < size) & (deviations == 0)
        deviations[in_part] = _PART_OF_YEAR * (adding @ self._sizes.ravel())[in_part]
        # An exact equation over the whole year is found among the equations themselves.
        is_equation = np.array([rule.is_equation for rule in self.rules]).repeat(count)
        chosen = (applies > 0) & (adding.sum(axis=1) == size) & (in_part | ~is_equation)
        is_steady = np.array([bool(rule.over) for rule in self.rules]).repeat(count)
        is_steady &= size == PER_YEAR[layout.panel.frequency]
        chosen = np.flatnonzero(chosen & ((deviations == 0) | soft | is_steady))
        deviations *= 1.0 if soft else _NO_SAY
        origins = (
            origin._replace(
                kind="steady year" if origin.kind == "steady" else "year", frequency="A"
            )
            for origin in self._origins()
        )
        rows = Constraints.equal(
            self._summed(adding[chosen]),
            adding[chosen] @ np.where(self.active, targets, self.reached).ravel(),
            tuple(origins),
            chosen // count,
            chosen % count + years.min(),
        )
        return self._related(rows.with_errors(deviations[chosen]))

    def _summed(self, adding: sparse.csr_array) -> sparse.csr_array:
        """The steady ratio of a year is that of its sums, which the figures alone decide."""
        above = (adding @ self._above).tocsr()
        if self._below is None:
            return above
        below = (adding @ self._below).tocsr()
        top, bottom = above @ self._cells, below @ self._cells
        ratios = np.divide(top, bottom, out=np.zeros(len(top)), where=bottom != 0)
        return (above - scale_rows(below, ratios)).tocsr()

    def _related(self, rows: Constraints) -> Constraints:
        """With the side of an inequality that has no limit set free."""
        relations = np.array([rule.relation for rule in self.rules], dtype=str)[rows.sources]
        lower = np.where(relations == "<=", -np.inf, rows.lower)
        return replace(rows, lower=lower, upper=np.where(relations == ">=", np.inf, rows.upper))

    def _origins(self) -> tuple[Origin, ...]:
        def kind(rule: Rule) -> Kind:
            return "steady" if rule.over else "soft rule" if rule.sd else "rule"

        frequency = self._layout.panel.frequency
        return tuple(Origin(kind(one), one.accounts[0], frequency, str(one)) for one in self.rules)

    def _targets(self, rule: Rule) -> Array:
        ordinals, frequency = self._layout.ordinals, self._layout.panel.frequency
        first, last = rule.span(frequency, self.year_of(rule))
        target: float | Array | TimeSeries = rule.target
        if isinstance(target, TimeSeries):
            target = target.window(ordinals[0], ordinals[-1]).values
        return np.where((ordinals >= first) & (ordinals <= last), target, np.nan)

    def _divide(self) -> None:
        """Turn the rows of the numerators into those of the steady ratios."""
        below, defined = self._on_cells([rule.over for rule in self.rules])
        cells, self._below = self._cells, below
        top, bottom = ((rows @ cells).reshape(defined.shape) for rows in (self.matrix, below))
        is_ratio = np.array([[bool(rule.over)] for rule in self.rules])
        self.defined &= ~is_ratio | (defined & (bottom != 0))
        ratios = np.divide(top, bottom, out=np.zeros(top.shape), where=is_ratio & self.defined)
        self.matrix = (self.matrix - scale_rows(below, ratios.ravel())).tocsr()
        usual = _STEADY * np.where(top != 0, np.abs(top), np.abs(bottom))
        stated = np.where(self.deviations > 0, self.deviations * np.abs(bottom), usual)
        self.deviations = np.where(is_ratio, stated, self.deviations)

    def _on_cells(self, sums: list[tuple[Term, ...]]) -> tuple[sparse.csr_array, Mask]:
        layout, periods = self._layout, self._layout.panel.periods
        owners = np.repeat(np.arange(len(sums)), np.array([*map(len, sums)], dtype=np.intp))
        terms = [term for own in sums for term in own]
        accounts = np.array([layout.position[term.name] for term in terms], dtype=np.intp)[:, None]
        read = np.arange(periods) - np.array([term.lag for term in terms], dtype=np.intp)[:, None]
        exists = (read >= 0) & layout.covered[accounts, read.clip(0)]
        defined = np.ones((len(sums), periods), dtype=bool)
        np.logical_and.at(defined, owners, exists)
        used = defined[owners]
        weights = np.array([term.weight for term in terms])[:, None] * np.ones(periods)
        places = (owners[:, None] * periods + np.arange(periods))[used]
        rows = sparse.csr_array(
            (weights[used], (places, (accounts * periods + read)[used])),
            shape=(defined.size, layout.covered.size),
        )
        matrix = rows @ layout.expansion
        # A derived total less its own parts is nothing, and not the dust that rounding leaves.
        matrix = matrix.multiply(abs(matrix) > 1e-12 * (abs(rows) @ abs(layout.expansion)))
        return sparse.csr_array(matrix), defined


def with_kept_rules(
    constraints: Constraints, layout: Layout, first_open: int | None = None
) -> Constraints:
    """For a pass after the first, which starts from values that meet the rules."""
    if not layout.constraints:
        return constraints
    rows = RuleRows(layout, layout.panel.values, first_open)
    return constraints + rows.constraints(kept=True)
