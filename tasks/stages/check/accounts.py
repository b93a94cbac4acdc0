"""The checks of a system's annual figures, identities, floors and frozen periods."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....core.findings import Finding, Measured, Severity, how_to_revise
from ....core.periods import NOUN, Conversion, Year, parse_label
from ....core.series import Array, TimeSeries
from ....methods.checking import allowance, totals, weighted_sum
from ....methods.systems import Identity
from ....methods.systems.rule import Rule
from ....validation.tables import CONSTRAINTS
from ...engine.rows import Rows, finite

# The share of a total's largest part that arithmetic may leave in it.
_OF_PARTS = 1e-10

# A provisional figure is meant to give way, but not by more standard deviations than this.
_MOST_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Checked:
    """The estimates of an account, and what they must obey.

    Attributes:
        figures: The published ones.
        soft: Their standard deviations, if some are provisional or the method may alter them.
        annual, errors: Those and the forecasts, with the latter's errors, unless it is derived.
        effects: What the calendar adds to the figures, in a form with adjusted totals.
        frozen, frozen_figures: Its frozen periods, and the figure that each was made to meet.
        estimated: The standard errors of the figures that a family's cell lacks.
    """

    values: TimeSeries
    figures: TimeSeries | None
    annual: TimeSeries | None
    errors: TimeSeries | None
    effects: TimeSeries | None
    frozen: TimeSeries | None
    frozen_figures: TimeSeries | None
    conversion: Conversion
    year: Year
    offset: int
    non_negative: bool
    soft: TimeSeries | None
    is_provisional: bool
    estimated: TimeSeries | None = None

    def totals(self, like: TimeSeries) -> Array:
        return totals(self.values, like, self.conversion, self.offset)

    def calendar(self, like: TimeSeries) -> Array:
        if self.effects is None:
            return np.zeros(len(like))
        return np.nan_to_num(self.effects.window(like.start, like.end).values)


@dataclass(frozen=True)
class SystemCheck:
    """`gaps` has the period and the size of each rounding gap, and whether it was taken up.

    `preliminary` has the accounts of the steady ratios as they were before reconciliation.
    An office's published periods were rounded, so frozen ones may miss an identity by the share
    `published_rounding`.
    """

    accounts: dict[str, Checked]
    identities: tuple[Identity, ...]
    gaps: list[tuple[str, float, bool]]
    first_open: int
    rules: tuple[Rule, ...] = ()
    preliminary: dict[str, TimeSeries] = field(default_factory=dict)
    published_rounding: float = 0.0

    def rounding(self, like: TimeSeries, remaining: bool = False) -> Array:
        """For each period, how far the recorded gaps of its year can have moved a figure."""
        sums, years = np.zeros(len(like)), like.years
        for (year, taken_up), size in self._gaps_by_year.items():
            if not (remaining and taken_up):
                sums[(years == year) | (taken_up and self._has_lags)] += size
        return sums * self._leverage

    def calendar(self, like: TimeSeries) -> Array:
        """How far the calendar effects can have moved, to add up among themselves."""
        if self._effects is None:
            return np.zeros(len(like))
        return np.asarray(
            self._leverage * np.array([self._effects.get(y, 0.0) for y in like.years])
        )

    @cached_property
    def _has_lags(self) -> bool:
        """A rule with a lag passes a gap on to other years."""
        return any(rule.has_lags for rule in self.rules if rule.is_equation)

    def cancelled(self, names: Iterable[str]) -> float:
        """What floating point may leave in totals whose parts cancel, as trade margins do."""
        return sum(self._left_by_parts.get(name, 0.0) for name in names)

    @cached_property
    def _left_by_parts(self) -> dict[str, float]:
        found: dict[str, float] = {}
        for identity in self.identities:
            parts = identity.components.items()
            largest = max(abs(w) * np.abs(self.accounts[n].values.values).max() for n, w in parts)
            found[identity.total] = max(found.get(identity.total, 0.0), _OF_PARTS * largest)
        return found

    @cached_property
    def _gaps_by_year(self) -> dict[tuple[int, bool], float]:
        found: dict[tuple[int, bool], float] = {}
        year = next(iter(self.accounts.values())).values.year
        for period, gap, taken_up in self.gaps:
            for near in self._near:
                key = year.holding(*parse_label(period)) + near, taken_up
                found[key] = found.get(key, 0.0) + abs(gap)
        return found

    @cached_property
    def _effects(self) -> dict[int, float] | None:
        found: dict[int, float] = {}
        for account in self.accounts.values() if self.identities or self.rules else ():
            if effects := account.effects:
                for year, effect in zip(effects.years.tolist(), effects.values, strict=True):
                    for near in self._near:
                        found[year + near] = found.get(year + near, 0.0) + abs(effect)
        return found or None

    @cached_property
    def _near(self) -> tuple[int, ...]:
        """An account on a year of its own carries a gap into the years beside it."""
        return (-1, 0, 1) if any(one.offset for one in self.accounts.values()) else (0,)

    @cached_property
    def _leverage(self) -> float:
        weights = [abs(w) for identity in self.identities for w in identity.weights.values()]
        weights += (abs(term.weight) for one in self.rules if one.is_equation for term in one.terms)
        return 2 * max(weights, default=1.0) / min(weights, default=1.0)


def fail(rows: Rows, series: str, period: str, miss: str) -> None:
    message = (
        f"The final check found that {miss} in {period}. Nothing in the project explains this, so "
        "it is a bug in Trimestra. Please report it; --keep-going stores the run for that."
    )
    rows.note(Finding("check-failed", message, "error", period), series=series)


def check_system(system: SystemCheck, rows: Rows) -> None:
    for account in system.accounts.values():
        if account.figures:
            _check_figures(system, account, account.figures, rows)
        if account.annual and account.errors:
            _record_forecasts(account, account.annual, account.errors, rows)
        if account.non_negative:
            _check_floor(system, account.values, rows)
        if account.frozen:
            check_frozen(account.values, account.frozen, account.conversion, rows)
    series = {name: account.values for name, account in system.accounts.items()}
    for identity in system.identities:
        gaps, sizes = weighted_sum(identity.weights, series)
        allowed = allowance(sizes) + system.cancelled(identity.accounts)
        missed = np.abs(gaps.values) > allowed + system.rounding(gaps, remaining=True)
        frozen = np.arange(gaps.start, gaps.end + 1) < system.first_open
        for at in np.flatnonzero(missed & ~frozen)[:1]:
            miss = f"the identity {identity} fails by {gaps.values[at]:.6g}"
            fail(rows, identity.total, gaps.label(at), miss)
        rounded = missed & frozen & (np.abs(gaps.values) <= system.published_rounding * sizes)
        if rounded.any() and not (missed := missed & ~rounded)[frozen].any():
            message = (
                f"The frozen periods miss the identity {identity} by up to "
                f"{np.abs(gaps.values[rounded]).max():.4g}, which passes as rounding."
            )
            rows.note(Finding("rounding-gaps-remain", message, "info"), series=identity.total)
        if len(broken := np.flatnonzero(missed & frozen)):
            period, largest = gaps.label(broken[0]), np.abs(gaps.values[broken]).max()
            remedy = how_to_revise(gaps.years[broken[0]], NOUN[gaps.frequency])
            message = (
                f"The identity {identity} fails in {len(broken)} frozen periods, from {period}, "
                f"by up to {largest:.6g}. These periods were published without this identity, or "
                f"have been rescaled since. {remedy}"
            )
            extent = period, float(largest), None, tuple(map(gaps.label, broken.tolist()))
            finding = Measured(
                "identity-not-met", message, "warning", *extent, subject=str(identity)
            )
            rows.note(finding, series=identity.total)


def _check_figures(system: SystemCheck, account: Checked, figures: TimeSeries, rows: Rows) -> None:
    values, sums = account.values, account.totals(figures)
    sizes = totals(
        values.with_values(np.abs(values.values)), figures, account.conversion, account.offset
    )
    allowed = allowance(sizes) + system.rounding(figures) + system.calendar(figures)
    allowed += system.cancelled([values.name])
    missed = np.abs(sums - figures.values - account.calendar(figures)) > allowed
    firsts = np.arange(len(figures)) * (values.per_year // figures.per_year)
    firsts += figures.span(values.frequency)[0]
    frozen = firsts + account.offset < system.first_open
    errors = np.zeros(len(figures))
    if account.soft:
        errors = np.nan_to_num(account.soft.window(figures.start, figures.end).values)
    for at in np.flatnonzero(missed & ~frozen & (errors == 0))[:1].tolist():
        miss = f"its estimates give {sums[at]:.10g} for the figure {figures.values[at]:.10g}"
        fail(rows, values.name, figures.label(at), miss)
    for at in np.flatnonzero((errors > 0) & ~frozen & np.isfinite(sums)).tolist():
        reached = sums[at] - account.calendar(figures)[at]
        _record_soft(
            account, figures.label(at), figures.values[at], errors[at], reached, missed[at], rows
        )
    if account.annual and (met := account.frozen_figures):
        then = totals(met, figures, "first", account.offset * met.per_year // values.per_year)
        if account.estimated:
            # Each new year of data moves such a figure a little, though nobody has revised it.
            doubt = account.estimated.window(figures.start, figures.end).values
            missed &= ~(np.abs(figures.values - then) <= doubt)
        if len(changed := np.flatnonzero(missed & frozen & (figures.values != then))):
            rows.note(_figure_changed(figures, sums, changed, values), series=values.name)


def _record_soft(
    account: Checked, period: str, figure: float, sd: float, reached: float, moved: bool, rows: Rows
) -> None:
    name, kind = account.values.name, "provisional" if account.is_provisional else "alterable"
    rows.row(
        CONSTRAINTS,
        series=name,
        kind="soft figure",
        period=period,
        description=f"{kind} figure",
        target=figure,
        sd=sd,
        achieved=reached,
        outcome="moved" if moved else "met",
    )
    if moved and account.is_provisional:
        share, deviations = (reached - figure) / abs(figure), abs(reached - figure) / sd
        message = (
            f"The provisional figure for {period} was moved by {share:+.2%}, from {figure:.8g} to "
            f"{reached:.8g}. That is {deviations:.1f} times its standard deviation."
        )
        is_far = deviations > _MOST_DEVIATIONS
        if is_far:
            message += (
                " Check the figure, the account's indicators and the other accounts of its "
                "identities."
            )
        severity: Severity = "warning" if is_far else "info"
        finding = Measured(
            "provisional-figure-moved", message, severity, period, abs(share), abs(share)
        )
        rows.note(finding, series=name)


def _figure_changed(
    figures: TimeSeries, sums: Array, changed: NDArray[np.intp], values: TimeSeries
) -> Measured:
    """The published figures that changed, or first appeared, after their periods were frozen."""
    now, periods = figures.values, tuple(map(figures.label, changed.tolist()))
    shares = np.abs(now - sums)[changed] / np.maximum(np.abs(now), np.abs(sums))[changed]
    worst, size = int(changed[shares.argmax()]), float(shares.max())
    message = (
        f"The figure for {figures.label(worst)} is now {now[worst]:.10g}, but its frozen "
        f"{NOUN[values.frequency]}s give {sums[worst]:.10g}."
    )
    if len(changed) > 1:
        message += f" In all, {len(changed)} figures differ, from {periods[0]} to {periods[-1]}."
    message += f" {how_to_revise(figures.years[changed[0]], NOUN[values.frequency])}"
    return Measured("frozen-figure-changed", message, "warning", periods[0], size, size, periods)


def _record_forecasts(account: Checked, annual: TimeSeries, errors: TimeSeries, rows: Rows) -> None:
    sums = account.totals(annual)
    moved = np.abs(sums - annual.values) > allowance(annual.values)
    for at in np.flatnonzero(errors.values > 0).tolist():
        rows.row(
            CONSTRAINTS,
            series=account.values.name,
            kind="soft figure",
            period=annual.label(at),
            description="forecast of the figure",
            target=annual.values[at],
            sd=errors.values[at],
            achieved=finite(sums[at]),
            outcome="moved" if moved[at] else "met",
        )


def _check_floor(system: SystemCheck, values: TimeSeries, rows: Rows) -> None:
    row = {"series": values.name, "kind": "floor", "description": "non_negative", "target": 0.0}
    frozen = np.arange(values.start, values.end + 1) < system.first_open
    negative = (values.values < -allowance(values.values)) & ~frozen
    for at in np.flatnonzero(negative)[:1]:
        fail(rows, values.name, values.label(at), f"it is {values.values[at]:.6g}, below its floor")
    for at in np.flatnonzero(values.values <= 0).tolist():
        outcome = "frozen" if frozen[at] else "missed" if negative[at] else "binding"
        rows.row(
            CONSTRAINTS, period=values.label(at), achieved=values.values[at], outcome=outcome, **row
        )
    if values.values.min() > 0:
        rows.row(CONSTRAINTS, achieved=values.values.min(), outcome="met", **row)


def check_frozen(
    values: TimeSeries, frozen: TimeSeries, conversion: Conversion, rows: Rows
) -> None:
    """After a change of frequency, the two are compared over the longer periods."""
    if frozen.per_year > values.per_year:
        frozen = values.with_values(totals(frozen, values, conversion))
    now = totals(values, frozen, conversion)
    for at in np.flatnonzero(np.abs(now - frozen.values) > allowance(frozen.values))[:1]:
        miss = f"it is {now[at]:.10g}, though it is frozen at {frozen.values[at]:.10g},"
        fail(rows, values.name, frozen.label(at), miss)
