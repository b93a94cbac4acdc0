"""The reconcile stage, after the accounts: the volumes and formulas that are made from them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from graphlib import TopologicalSorter

import numpy as np

from ....core.errors import InputError
from ....core.findings import Measured, how_to_revise
from ....core.keys import Key
from ....core.periods import ADJECTIVE, Conversion, Year, label
from ....core.series import TimeSeries
from ....methods import formulas, systems
from ....methods.systems.equations import eliminate
from ....methods.uncertainty.propagation import Errors
from ....validation.project.entries import AccountEntry, VolumeEntry
from ....validation.project.plan import Account, Plan
from ....validation.tables import CARRIED_ESTIMATES, ESTIMATES, PRELIMINARY, STEP_BOUNDS
from ...engine.rows import Rows
from ...engine.step import Step
from ...history import Frozen, Office
from ...published import chained_name, opening_factors
from ...view import RunView
from ..estimates import Estimates
from ..prepare.prices import figures_of
from .price_margins import PriceMargins, in_own_units

# A volume whose level is kept further from its reference year's than this share says so.
_OFF_ITS_REFERENCE = 1e-6
# A level that differs by less than this share is the same.
_SAME = 1e-12
# A smaller share does not show in a growth rate with one decimal.
_SEEN = 2e-4
# Adjusted periods that an office published may miss their reference year by up to this share.
_CALENDAR_EFFECT = 5e-3


@dataclass(frozen=True)
class Recipe:
    """`rescaled` says that its frozen periods keep only their growth. A volume is chain-linked
    over its `year`.

    `figures` are the published years of its accounts at current prices, if it has frozen periods.
    The volume of an account's twin starts with its `first_year` of figures. Its frozen periods may
    begin as the office published them, and it then `is_as_published`. The `opening` factors give
    the first year of a derived total the movement that the office published. A price has
    `margins` of its own, for its log and the change in that.
    """

    name: str
    entry: VolumeEntry | AccountEntry
    conversion: Conversion
    frozen: Estimates | None
    rescaled: bool
    figures: dict[str, TimeSeries]
    first_year: int | None
    price_year: Year | None
    year: Year
    is_as_published: bool = False
    opening: TimeSeries | None = None
    margins: tuple[TimeSeries, ...] = ()


@dataclass(frozen=True)
class Parts:
    estimates: dict[str, Estimates]
    unguided: tuple[str, ...]

    def values(self, names: Iterable[str]) -> dict[str, TimeSeries]:
        return {name: self.estimates[name].values for name in names}

    def in_year(self, year: Year) -> "Parts":
        own = {
            n: replace(one, values=one.values.in_year(year)) for n, one in self.estimates.items()
        }
        return replace(self, estimates=own)

    def at_current_prices(self, names: dict[str, str]) -> dict[str, TimeSeries]:
        return {part: self.estimates[name].values for part, name in names.items()}


@dataclass(frozen=True)
class ComputedJob:
    """The last of the `recipes` is its own, and the others are of what it is made from.

    `flows` are the parts whose figures are sums or means over the project's years.
    """

    recipes: tuple[Recipe, ...]
    parts: Parts
    flows: tuple[str, ...]


def parts_of(view: RunView, variant: Key, names: Iterable[str]) -> Parts | None:
    """None unless they all have estimates. If they share a year of their own, they are on it."""
    table, plan = view.keyed(ESTIMATES), view.plan.under(variant.scenario)
    keys = {name: variant.of(name) for name in names}
    if not all(key in table for key in keys.values()):
        return None
    unguided = tuple(name for name in keys if _is_unguided(plan, name))
    years = {plan.year_of(name) for name in keys}
    year = years.pop() if len(years) == 1 else plan.year
    read = {
        name: Estimates.read(table, key).with_steps(view.keyed(STEP_BOUNDS), key)
        for name, key in keys.items()
    }
    return Parts(read, unguided).in_year(year)


def _is_unguided(plan: Plan, name: str) -> bool:
    entry = plan.accounts[name].entry if name in plan.accounts else None
    return entry is not None and not (entry.derived or plan.is_guided(name))


def _computed_jobs(view: RunView) -> Iterator[tuple[Key, ComputedJob]]:
    computed, history = view.plan.project.computed, Frozen(view)
    # Each series, after all that it is made from.
    orders: dict[str, dict[str, None]] = {}
    for name in TopologicalSorter({n: one.accounts for n, one in computed.items()}).static_order():
        parts = computed[name].accounts if name in computed else ()
        orders[name] = {one: None for part in parts for one in orders[part]} | {name: None}

    @cache
    def sums(scenario: str | None) -> dict[str, dict[str, float]]:
        plan = view.plan.under(scenario)
        derived = [name for name, one in plan.project.accounts.items() if one.derived]
        return eliminate(plan.identities, derived).sums

    prices = PriceMargins(view, sums)

    def opening(key: Key, plan: Plan) -> TimeSeries | None:
        account = plan.accounts.get(plan.project.account_for(key.series))
        if not (account and account.published and account.entry.derived):
            return None
        if chained_name(plan, account.name) != key.series:
            return None
        return opening_factors(plan, account.name, sums(key.scenario)[account.name], key.form)

    def recipe(key: Key) -> Recipe:
        plan, entry = view.plan.under(key.scenario), computed[key.series]
        conversion = plan.conversion_of([*entry.accounts, *orders[key.series]])
        rescaled, first = plan.project.keeps_only_growth(key.series), None
        if isinstance(entry, VolumeEntry) and plan.project.account_for(key.series) != key.series:
            first = plan.project.twins[str(entry.current)].first_year
        kept, figures = history.published(key), {}
        if kept and isinstance(entry, VolumeEntry):
            names = [entry.current] if isinstance(entry.current, str) else entry.current.values()
            figures = {name: one for name in names if (one := figures_of(plan, name))}
        published = kept and Office(view.plan).published(key)
        same = bool(
            kept and published and kept.values.values[0] == published.values.at(kept.values.start)
        )
        steps = plan.price_years.get(key.series)
        return Recipe(
            key.series,
            entry,
            conversion,
            kept,
            rescaled,
            figures,
            first,
            steps,
            plan.year_of(key.series),
            same,
            opening(key, plan),
            prices.of(key),
        )

    for variant in view.plan.variants():
        for name in computed:
            if read := parts_of(
                view, variant, (one for one in orders[name] if one not in computed)
            ):
                recipes = tuple(recipe(variant.of(one)) for one in orders[name] if one in computed)
                accounts = view.plan.under(variant.scenario).accounts
                flows = tuple(one for one in read.estimates if _is_flow(accounts[one]))
                yield variant.of(name), ComputedJob(recipes, read, flows)


def _is_flow(account: Account) -> bool:
    return account.entry.conversion in ("sum", "average") and not account.offset


def compute(job: ComputedJob, rows: Rows) -> None:
    parts = replace(job.parts, estimates=dict(job.parts.estimates))
    year = next(iter(parts.estimates.values())).values.year
    texts = [one.entry.formula or "" for one in job.recipes if isinstance(one.entry, AccountEntry)]
    errors = Errors({name: part.uncertain for name, part in parts.estimates.items()}, texts)
    errors.settled = {name: parts.estimates[name].in_published_years for name in job.flows}
    for recipe in job.recipes:
        own = recipe is job.recipes[-1]
        try:
            if isinstance(recipe.entry, VolumeEntry):
                made = _volume(recipe, recipe.entry, parts.in_year(recipe.year))
                made = _kept(recipe, made, rows if own else Rows(""))
            else:
                made = _by_formula(recipe.name, recipe.entry, parts)
        except InputError:
            if own:
                raise
            rows.fail([f"{recipe.name} could not be computed."], code="unread")
            return
        if isinstance(recipe.entry, AccountEntry):
            errors.add_formula(made.values, recipe.entry.formula or "")
        else:
            errors.add_volume(
                made.values, _priced(recipe.entry, parts.in_year(recipe.year), recipe.conversion)
            )
            if errors.settled.keys() >= {*recipe.entry.accounts}:
                errors.settled[recipe.name] = made.in_published_years
        margins = errors.margins(made.values)
        if recipe.margins:
            margins = in_own_units(made.values, recipe.margins, margins)
            errors.restate(made.values, margins)
        parts.estimates[recipe.name] = replace(made, values=made.values.in_year(year))
    rows.note(*_stale_link(recipe, parts))
    frozen = recipe.frozen
    if recipe.rescaled or (frozen and frozen.values.frequency != made.values.frequency):
        frozen = None
    made = made.bounded(margins).with_bounds_of(frozen)
    made.without_steps(rows, recipe.price_year).write(rows, ESTIMATES)


def _priced(entry: VolumeEntry, parts: Parts, conversion: Conversion) -> dict[str, TimeSeries]:
    """The terms of a volume, at prices at which they add up."""
    if isinstance(entry.current, str):
        return parts.values(entry.accounts[:1])
    terms, year = {}, entry.reference_year
    for name, weight in (entry.components or {}).items():
        chained, current = (parts.estimates[one].values for one in (name, entry.current[name]))
        term = systems.unchain(chained, current, reference_year=year, conversion=conversion).series
        terms[name] = term.with_values(weight * term.values)
    return terms


def _stale_link(recipe: Recipe, parts: Parts) -> Iterator[Measured]:
    """The first open year is linked through the last frozen one's total at current prices."""
    if recipe.frozen is None or not isinstance(recipe.entry, VolumeEntry):
        return
    year = recipe.frozen.values.span("A")[1]
    for name, figures in recipe.figures.items() if recipe.entry.previous_year_prices else ():
        totals = parts.estimates[name].values.aggregate("A", recipe.conversion)
        new, kept = (one.at(year) for one in (figures, totals))
        if kept > 0 and (size := abs(new / kept - 1)) > _SEEN:
            message = (
                f"The annual figure of {name} for {label(year, 'A')} is {new / kept - 1:+.2%} "
                "from its frozen periods. This difference shows as growth of the volume in "
                f"{label(year + 1, 'A')}. {how_to_revise(year)}"
            )
            yield Measured("volume-not-frozen", message, "warning", None, size, size)


def _by_formula(name: str, entry: AccountEntry, parts: Parts) -> Estimates:
    used = [parts.estimates[one] for one in entry.accounts]
    formula, frequency = formulas.parse(entry.formula or ""), used[0].values.frequency
    values = formulas.evaluate(formula, parts.values(entry.accounts), name).series
    if values.frequency != frequency:
        kind = ADJECTIVE[frequency]
        raise InputError(
            f"The formula gives {ADJECTIVE[values.frequency]} values, and the estimates are "
            f"{kind}. Put {kind}(..., 'average') around it."
        )
    # A lag would reach past the estimates.
    last = min(values.end, max(one.values.end for one in used))
    values = values.window(max(values.start, min(one.values.start for one in used)), last)
    if not len(values):
        raise InputError("The formula has no value in the periods estimated. Shorten its lags.")
    return Estimates.made_from(values, used)


def _kept(recipe: Recipe, fresh: Estimates, rows: Rows) -> Estimates:
    """A volume under the revision policy.

    Its accounts are frozen, so only its level can have moved, with a reference year that is not.
    """
    frozen, values = recipe.frozen, fresh.values
    chained = isinstance(recipe.entry, VolumeEntry) and recipe.entry.chained is None
    if frozen is None:
        return fresh
    # Under a new frequency it follows its accounts, and only its level is kept here.
    kept, is_alike = frozen.values, frozen.values.frequency == values.frequency
    if not chained:
        return fresh.with_frozen(frozen) if is_alike and not recipe.rescaled else fresh
    frequency = values.frequency if is_alike else "Q"
    old, new = (series.aggregate(frequency, recipe.conversion) for series in (kept, values))
    last, own = float(old.values[-1]), new.at(old.end)
    factor = last / own if own * last > 0 else 1.0
    if recipe.is_as_published and is_alike and abs(factor - 1) < _CALENDAR_EFFECT:
        return replace(fresh, values=values.with_values(values.values * factor)).with_frozen(frozen)
    if recipe.rescaled and not is_alike:
        return fresh
    if recipe.rescaled:
        factor = factor if abs(factor - 1) > _SAME else 1.0
        return fresh.with_frozen(replace(frozen, values=kept.with_values(kept.values / factor)))
    if (size := abs(factor - 1)) > _OFF_ITS_REFERENCE:
        message = (
            "The reference year of this volume has changed or been revised. To avoid a step after "
            f"the frozen periods, the volume stays {factor - 1:+.3%} from that year's level. To "
            'take the new level, set frozen = "growth" under [project].'
        )
        rows.note(Measured("volume-not-frozen", message, "warning", None, size, size))
    scaled = replace(fresh, values=values.with_values(values.values * factor))
    return scaled.with_frozen(frozen) if is_alike else scaled


def _volume(recipe: Recipe, entry: VolumeEntry, parts: Parts) -> Estimates:
    if isinstance(entry.current, str):
        convert = systems.unchain if entry.chained else systems.chain_link
        given, current = parts.estimates[entry.accounts[0]], parts.estimates[entry.current].values
        if not entry.chained:
            # The first whole year at current prices has no year before it to be linked to.
            current = current.aggregate("A", recipe.conversion)
            first = current.start + 1 if recipe.first_year is None else recipe.first_year
            given = given.cut(given.values.periods_in(first, "A")[0], given.values.end)
            given = _opened(given, recipe.opening)
            if first == current.start:
                # That year is at its own prices, so it has not grown.
                current = current.with_values(
                    np.append(current.values[0], current.values), first - 1
                )
        volume = convert(
            given.values, current, reference_year=entry.reference_year, conversion=recipe.conversion
        )
    else:
        volume = systems.chain_total(
            parts.values(entry.current),
            parts.at_current_prices(entry.current),
            entry.components,
            reference_year=entry.reference_year,
            conversion=recipe.conversion,
        )
    values = replace(volume.series.trimmed(), name=recipe.name)
    weights = {one: w for one, w in (entry.components or {}).items() if one in parts.unguided}
    valued = {} if isinstance(entry.current, str) else entry.current
    lesser = {*weights, *(valued[one] for one in weights)} & {*parts.unguided}
    guided = [parts.estimates[name] for name in entry.accounts if name not in lesser]
    unguided = [(weight, parts.estimates[name]) for name, weight in weights.items()]
    return Estimates.made_from(values, guided, unguided)


def _opened(given: Estimates, factors: TimeSeries | None) -> Estimates:
    """The year of the factors keeps its total."""
    if factors is None or factors.start != given.values.start:
        return given
    values, year = given.values.values.copy(), slice(len(factors))
    moved = values[year] * factors.values
    values[year] = moved * values[year].sum() / moved.sum()
    return replace(given, values=given.values.with_values(values))


VOLUMES = Step(
    "volumes",
    "reconcile",
    (ESTIMATES, CARRIED_ESTIMATES, STEP_BOUNDS, PRELIMINARY),
    (ESTIMATES, STEP_BOUNDS),
    _computed_jobs,
    compute,
)
