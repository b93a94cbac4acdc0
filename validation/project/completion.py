"""The figures that the cells of a family lack, estimated so that each cell has every year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...core.findings import Finding, Measured
from ...core.periods import EPOCH
from ...core.series import Array, TimeSeries
from ...core.text import amount, first_few
from ...methods.completing import Guess, Mask, Totals, fitted_to_totals, interpolated
from .cell_figures import CellFigures
from .cell_keys import suited
from .families import Family
from .inputs import DEFINED, Origin
from .plan import Account, Plan

# A cell that has only been zero has this share of the typical cell as its error.
_ERROR_OF_ZERO = 1e-3
# The error of an estimated volume, as a share, once its value is known.
_ERROR_OF_VOLUME = 0.03
# A cell with a price keeps at least this share of its first estimate, since zero has no price.
_LEAST_SHARE = 1e-3
# In the base year, value and volume agree within this share.
_ROUNDING = 1e-3


def completed(plan: Plan) -> Plan:
    """Values come first, since a volume is estimated from its value."""
    project = plan.project
    if not project.families:
        return plan
    accounts, notes = dict(plan.accounts), list(project.notes)
    for family in project.families.values():
        values = {name: name for name in family.accounts if name in project.accounts}
        volumes = {name: project.twins[name].account for name in values if name in project.twins}
        for names in (values, volumes):
            if table := _Table.of(plan, accounts, family, names):
                accounts |= table.completed()
                notes += table.notes
    return replace(plan, accounts=accounts, project=replace(project, notes=tuple(notes)))


class _Table:
    """A family's values or its volumes. `own` has the account for each of the family's names."""

    def __init__(
        self,
        plan: Plan,
        family: Family,
        own: dict[str, Account],
        values: dict[str, Account],
        figures: CellFigures,
    ) -> None:
        self._plan, self._family, self._own, self._values = plan, family, own, values
        self._figures, self._names = figures, list(family.accounts)
        self._is_volume = any(account.name != name for name, account in own.items())
        self.notes: list[tuple[str, Finding]] = []

    @classmethod
    def of(
        cls, plan: Plan, accounts: dict[str, Account], family: Family, names: dict[str, str]
    ) -> "_Table | None":
        project = plan.project
        own = {name: accounts[one] for name, one in names.items() if one in accounts}
        read = {name: one for name in own if (one := _figures_of(plan, own[name]))}
        is_volume = any(name != one for name, one in names.items())
        if is_volume and read.keys().isdisjoint(family.cells):
            # Every volume is irregular, so the values must say which years there are.
            spans = {name: accounts[name].figures for name in own if name in accounts}
            read |= {n: one.with_values(np.nan * one.values) for n, one in spans.items() if one}
        if read.keys().isdisjoint(family.cells):
            return None
        entries = {name: account.entry for name, account in own.items()}
        figures = CellFigures(
            replace(family, zero_if_absent=()) if is_volume else family, entries, read
        )
        for name in (name for name in family.cells if name in project.accounts):
            if name not in own:
                figures.values[figures.rows[name]] = np.nan
            elif project.absent.get(own[name].name):
                figures.values[figures.rows[name]] = 0.0
        return cls(plan, family, own, accounts, figures)

    def completed(self) -> Iterator[tuple[str, Account]]:
        figures, sums = self._figures, self._family.sums
        values, errors = self._guessed()
        totals = np.setdiff1d(np.arange(len(values)), figures.cells)
        known = np.where(np.isnan(errors), values, np.nan)[totals]
        settings, cells = self._plan.project.project, figures.cells
        allowed = np.fmax(settings.rounding_tolerance * np.abs(known), settings.rounding_allowance)
        derived = self._marked(totals, "derived")
        found, given_up = fitted_to_totals(
            Guess(values[cells], errors[cells]),
            self._floors(values[cells]),
            Totals(sums[totals], known, ~derived, allowed),
        )
        values[cells], errors[cells] = found
        for row in cells[np.isinf(found.errors).any(axis=1)]:
            self._carry_on(values[row], errors[row])
        made = sums @ values[cells]
        spread = np.sqrt(sums.power(2) @ np.nan_to_num(errors[cells]) ** 2)
        summed = (figures.due & ~np.isnan(made))[totals] & np.isnan(known)
        values[totals] = np.where(summed, made[totals], known)
        errors[totals] = np.where(summed, spread[totals], np.nan)
        # An observed total also has the open years, so it does not show which years are out.
        annual = ~np.isnan(known) & ~self._marked(totals, "observed")[:, None]
        is_out = abs(sums) @ (abs(sums[totals]).T @ (1.0 * annual)) > 0
        for name, account in self._own.items():
            row = figures.rows[name]
            if figures.due[row].any():
                yield from self._with_figures(account, values[row], errors[row], is_out[row], row)
        for at in np.flatnonzero(given_up.any(axis=1)):
            yield self._without_figures(
                self._own[self._names[totals[at]]], given_up[at], made[totals[at]]
            )

    def _marked(self, rows: NDArray[np.intp], key: str) -> Mask:
        accounts = (self._own.get(self._names[row]) for row in rows)
        return np.array([bool(one and getattr(one.entry, key)) for one in accounts], dtype=bool)

    def _guessed(self) -> Guess:
        figures = self._figures
        values, errors = figures.values.copy(), np.full(figures.values.shape, np.nan)
        missing = figures.due & np.isnan(values)
        rows = np.flatnonzero(missing.any(axis=1))
        sizes = np.abs(values[figures.cells])
        typical = float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 1.0
        common = self._common_ratio() if self._is_volume and len(rows) else self._reference
        for row in rows:
            if self._is_volume:
                guess = self._volume(self._names[row], common)
            elif np.isnan(values[row]).all():
                guess = Guess(np.zeros(len(common)), np.full(len(common), np.inf))
            else:
                guess = interpolated(values[row], common)
            least = np.where(guess.errors == 0, _ERROR_OF_ZERO * typical, guess.errors)
            values[row, missing[row]] = guess.values[missing[row]]
            errors[row, missing[row]] = np.where(np.isnan(guess.values), np.nan, least)[
                missing[row]
            ]
        return Guess(values, errors)

    @property
    def _reference(self) -> Array:
        """The size of the cells that have every figure."""
        cells = self._figures.values[self._figures.cells]
        sizes = np.abs(cells[~np.isnan(cells).any(axis=1)]).sum(axis=0)
        return sizes if sizes.all() else np.ones(len(sizes))

    def _common_ratio(self) -> Array:
        """Of volume to value, over the cells that have both."""
        figures = self._figures
        cells = [name for name in self._family.cells if name in self._own and name in self._values]
        volumes = np.abs(figures.values[[figures.rows[name] for name in cells]])
        values = np.abs([figures.aligned(self._values[name].figures) for name in cells])
        both = ~np.isnan(volumes + values)
        over, under = (np.where(both, one, 0.0).sum(axis=0) for one in (volumes, values))
        return np.asarray(np.divide(over, under, out=np.ones(len(over)), where=over * under > 0))

    def _volume(self, name: str, common: Array) -> Guess:
        """From its value, at the prices of the years around it or else of the other cells."""
        figures, project = self._figures, self._plan.project
        value = self._values[name].figures if name in self._values else None
        values, given = figures.aligned(value), figures.values[figures.rows[name]]
        if value and (read := self._plan.inputs.get(Origin(DEFINED, f"{name} (volume)"))):
            given = figures.aligned(read.series)
            if project.accounts[name].volume and read.series.frequency == value.frequency:
                own, is_known = _at_adding_prices(self._plan, self._values[name], read.series)
                if own is not None:
                    found, known = figures.aligned(own), figures.aligned(is_known) == 1
                    return Guess(found, np.where(known, np.nan, _ERROR_OF_VOLUME * np.abs(found)))
                given = np.full(len(values), np.nan)
        found = interpolated(given, values * common).values
        found = np.where(np.isnan(found), values * common, found)
        is_estimate = np.isnan(given) & (values != 0)
        return Guess(found, np.where(is_estimate, _ERROR_OF_VOLUME * np.abs(found), np.nan))

    def _floors(self, guesses: Array) -> Array:
        """A cell that has never been negative is not estimated below zero."""
        project, cells = self._plan.project, self._figures.values[self._figures.cells]
        is_signed = (guesses < 0).any(axis=1)
        is_signed |= np.isnan(cells).all(axis=1) & (cells < 0).any() & (not self._is_volume)
        priced = np.array([f"{name}.price" in project.formulas for name in self._family.cells])
        return np.where(is_signed[:, None], -np.inf, _LEAST_SHARE * priced[:, None] * guesses)

    def _carry_on(self, values: Array, errors: Array) -> None:
        """An absent cell goes on from the years in which totals told of it."""
        untold = np.isinf(errors)
        guess = interpolated(np.where(untold, np.nan, values), self._reference)
        values[untold], errors[untold] = (np.nan_to_num(one[untold]) for one in guess)

    def _with_figures(
        self, account: Account, values: Array, errors: Array, is_out: Mask, row: int
    ) -> Iterator[tuple[str, Account]]:
        """Its last years stay open, unless a total above it has figures for them."""
        figures, read = self._figures, account.figures
        if read is not None and not np.isnan(figures.aligned(read)[figures.due[row]]).any():
            return
        settled = np.flatnonzero(~np.isnan(values) & (np.isnan(errors) | is_out))
        if len(settled) > 1 and np.count_nonzero(np.isnan(errors) & ~np.isnan(values)) > 1:
            values, errors = values[: settled[-1] + 1], errors[: settled[-1] + 1]
        new = figures.series(
            np.where(figures.due[row][: len(values)], values, np.nan), account.name
        )
        if read is not None:
            first, last = min(read.start, new.start), max(read.end, new.end)
            kept, new = read.window(first, last).values, new.window(first, last)
            new = new.with_values(np.where(np.isnan(kept), new.values, kept))
        if read is not None and new.trimmed().equals(read):
            return
        entry = account.entry
        if np.nan_to_num(values).any():
            entry = suited(entry, values)
        unsure = figures.series(errors)
        yield account.name, replace(account, entry=entry, figures=new.trimmed(), estimated=unsure)
        if len(years := np.flatnonzero(~np.isnan(errors))):
            self.notes.append((account.name, _estimated(unsure, values, years, self._lacking)))

    @property
    def _lacking(self) -> str:
        if self._is_volume and self._plan.project.prices.is_chained:
            return "no volume, or no price of the year before,"
        return "no volume" if self._is_volume else "no figure"

    def _without_figures(self, total: Account, years: Mask, made: Array) -> tuple[str, Account]:
        assert total.figures is not None
        figures, span = self._figures, (total.figures.start, total.figures.end)
        own, marks = figures.aligned(total.figures), figures.series(years.astype(float))
        periods = tuple(map(marks.label, np.flatnonzero(years).tolist()))
        sizes = np.abs(made - own)[years] / np.maximum(np.abs(made), np.abs(own))[years]
        message = (
            f"The figure for {first_few(periods, 4)} is not met: the parts of this total differ "
            f"from it by up to {sizes.max():.2%}. Some parts have no figure there, and no "
            "estimate of those parts agrees with all the totals above them. Check that every "
            "total includes those cells."
        )
        size = float(sizes.max())
        finding = Measured("totals-disagree", message, "warning", periods[0], size, size, periods)
        self.notes.append((total.name, finding))
        kept = np.where(marks.window(*span).values == 1, np.nan, total.figures.values)
        left = total.figures.with_values(kept).trimmed()
        return total.name, replace(
            total, figures=left or None, estimated=figures.series(np.nan * own)
        )


def _figures_of(plan: Plan, account: Account) -> TimeSeries | None:
    if account.figures is None and account.entry.observed and account.name in plan.indicators:
        return plan.project.years_of(account.entry, plan.indicators[account.name].data)
    return account.figures


def _at_adding_prices(
    plan: Plan, account: Account, volume: TimeSeries
) -> tuple[TimeSeries | None, TimeSeries | None]:
    """A volume at previous-year or fixed prices, and a 1 for each year in which that is known."""
    assert account.figures is not None
    value, prices = account.figures, plan.project.prices
    volumes = volume.window(value.start, value.end).values
    is_read = (
        np.isnan(account.estimated.window(value.start, value.end).values)
        if account.estimated
        else True
    )
    with np.errstate(all="ignore"):
        ratios = value.values / volumes
    has_price = is_read & np.isfinite(ratios) & (ratios > 0)
    if not has_price.any():
        return None, None
    years = np.arange(len(value))
    deflators = np.exp(np.interp(years, years[has_price], np.log(ratios[has_price])))
    known = ~np.isnan(volumes) & (volumes * value.values >= 0)
    volumes = np.where(known, volumes, value.values / deflators)
    if prices.is_chained:
        factors = np.append(deflators[0], deflators[:-1])
        known &= np.append(has_price[0], has_price[:-1])
    else:
        base = value.with_values(deflators).at((prices.reference_year or 0) - EPOCH)
        factors = np.full(len(value), base if abs(base - 1) > _ROUNDING else 1.0)
    known |= (volumes == 0) & is_read
    return value.with_values(volumes * factors), value.with_values(known.astype(float))


def _estimated(
    errors: TimeSeries, values: Array, years: NDArray[np.intp], lacking: str
) -> Measured:
    periods = tuple(map(errors.label, years.tolist()))
    amounts = np.abs(values[years]) + errors.values[years]
    size = float(np.max(errors.values[years] / np.where(amounts > 0, amounts, 1.0)))
    how = "The cell takes what the totals above it leave"
    if largest := float(errors.values[years].max()):
        how = (
            "An estimate is used instead. It comes from the cell's other years and any totals "
            f"above it, with a standard error of up to {amount(largest, 2)}"
        )
    message = (
        f"This cell has {lacking} for {first_few(periods, 4)}. {how}. Supply the figures if you "
        'have them, or set absent = "zero" if they are zeros.'
    )
    return Measured("cell-estimated", message, "warning", periods[0], size, size, periods)
