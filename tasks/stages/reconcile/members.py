"""What the reconcile stage needs to know of a system, gathered from the plan and the tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ....core.keys import Key
from ....core.periods import Year, label
from ....core.series import Array, TimeSeries
from ....methods.systems.gaps import Tolerance
from ....methods.systems.identities import System
from ....methods.systems.layout import Rules
from ....methods.systems.price_bases import Prices, final_prices
from ....methods.uncertainty import Z95
from ....validation import tables
from ....validation.project.entries import OverrideEntry
from ...history import Frozen, Joined, first_open, unfrozen
from ...published import as_shown, chained_name
from ...view import RunView
from ..estimates import Estimates
from ..past import Past
from ..prepare.linking import Linking
from ..validate.frozen_overrides import unmet_overrides
from .mirroring import Mirrored, mirror, needs_trial, on_price, prices_of
from .period_restrictions import PeriodRestrictions
from .roles import rules_of, systems_of


@dataclass(frozen=True)
class Member:
    """An account of a system, apart from its forms. A derived one may have no figures.

    Attributes:
        annual, covariance: Its figures, and the covariance of those that are forecasts.
        soft: The standard deviations of its published figures, if any may move.
        held: The years that judgement must keep: the published ones, or all if any is restricted.
        guided: Whether it has an indicator.
        late: The periods of those overrides that were written after their period was frozen.
        filled: The periods that the data of an observed account lack, by the label of their year.
    """

    annual: TimeSeries | None
    covariance: Array | None
    soft: TimeSeries | None
    held: TimeSeries | None
    guided: bool
    overrides: list[OverrideEntry]
    late: list[str]
    restrictions: PeriodRestrictions | None
    filled: dict[str, list[str]]


@dataclass(frozen=True)
class Form:
    """The accounts of a system in one form, by name.

    Attributes:
        first_open: The first period that is not frozen.
        effects: What the calendar adds to their figures, if the form has adjusted totals.
        repricing: What takes their open years to the final prices of the years before.
        prices, frozen_prices: Their years at current prices, before and after freezing.
        as_observed: Those whose periods are the data themselves.
        mirrored: What they take from the judgement on their twins.
        past: Their published periods. Those of the `chained` ones are chained volumes.
        released: How the basis run joined their open periods, if the project adds to any or has
            a steady ratio.
        price_years: The year with which the prices of each change, if they do.
    """

    name: str | None
    preliminary: dict[str, Estimates]
    frozen: dict[str, Estimates]
    first_open: int
    effects: dict[str, TimeSeries]
    repricing: dict[str, Linking]
    prices: Prices
    frozen_prices: Prices
    as_observed: list[str]
    mirrored: Mirrored
    past: dict[str, Past] = field(default_factory=dict)
    chained: list[str] = field(default_factory=list)
    released: dict[str, Joined] = field(default_factory=dict)
    price_years: dict[str, Year] = field(default_factory=dict)

    def published_span(self, name: str) -> tuple[int, int] | None:
        """The first and the last period that the office published of an account in this form."""
        given = self.past[name].given.get(self.name) if name in self.past else None
        return (given.start, given.end) if given else None

    @property
    def meets_frozen(self) -> bool:
        """Whether it has frozen periods, or is chained through an account that has."""
        pairs = zip(self.prices.current.values(), self.frozen_prices.current.values(), strict=True)
        return bool(self.frozen) or not all(old.equals(new) for (old, _), (new, _) in pairs)


@dataclass(frozen=True)
class SystemJob:
    """A system or a lone account in one scenario, with the headline form first.

    `unenforced` are the identities of its accounts that cannot hold, since an account failed.
    `lost_rules` are such rules. With `keeps_levels`, frozen periods are never rescaled.
    """

    rules: Rules
    members: dict[str, Member]
    forms: list[Form]
    method: str
    tolerance: Tolerance
    unenforced: list[str]
    lost_rules: list[str]
    keeps_levels: bool

    @property
    def is_judged(self) -> bool:
        return bool(self.judged)

    @property
    def judged(self) -> set[str]:
        """The accounts of which something is said."""
        mirrored = (
            one for form in self.forms for one in (*form.mirrored.common, *form.mirrored.own)
        )
        own = {name for name, one in self.members.items() if one.overrides or one.restrictions}
        return own | {statement.origin.series for statement in mirrored}

    @property
    def held(self) -> dict[str, TimeSeries]:
        return {name: member.held for name, member in self.members.items() if member.held}


def jobs(
    view: RunView, at_previous_year_prices: bool, is_trial: bool = False
) -> Iterator[tuple[Key, SystemJob]]:
    plan, failed, late = view.plan, view.failed(), unmet_overrides(view)
    if (at_previous_year_prices and not plan.priced_by) or (is_trial and not plan.project.twins):
        return
    ready = {key.series for key in view.keyed(tables.PRELIMINARY)} - failed
    systems = list(systems_of(plan, ready, failed))
    enforced = {identity for system in systems for identity in system.identities}
    dropped = [identity for identity in plan.identities if identity not in enforced]
    usable = {name for system in systems for name in system.accounts}
    lost = [rule for rule in plan.stated_rules if not usable.issuperset(rule.accounts)]
    settings = plan.project.project
    tolerance = Tolerance(settings.rounding_tolerance, settings.rounding_allowance)
    for scenario in plan.stated:
        for system in systems:
            if (system.name in plan.at_previous_year_prices) != at_previous_year_prices:
                continue
            if is_trial and not needs_trial(plan.under(scenario), Key(scenario, system.name)):
                continue
            key, rules = Key(scenario, system.name), rules_of(plan.under(scenario), system)
            members = {name: _member(view, key.of(name), rules, late) for name in system.accounts}
            forms = [_form(view, key._replace(form=form), system, is_trial) for form in plan.forms]
            for form in () if is_trial else forms:
                for name in system.accounts:
                    mirror(view, Key(scenario, name, form.name), late, form.mirrored)
            unenforced = [str(one) for one in dropped if rules.roles.keys() & one.accounts]
            lost_rules = [str(one) for one in lost if rules.roles.keys() & one.accounts]
            method, keeps_levels = settings.reconciliation, settings.frozen == "levels"
            yield (
                key,
                SystemJob(
                    rules, members, forms, method, tolerance, unenforced, lost_rules, keeps_levels
                ),
            )


def _member(view: RunView, key: Key, rules: Rules, late: set[tuple[object, ...]]) -> Member:
    plan = view.plan.under(key.scenario)
    account = plan.accounts[key.series]
    overrides = [entry for entry in plan.overrides(key) if not on_price(entry, plan)]
    annual = held = plan.annual_figures(account) or None
    covariance = None
    if not account.entry.derived:
        annual = view.series(tables.ANNUAL, key)
        covariance = view.keyed(tables.COVARIANCES).matrix(key, "years")
        of_price = plan.on_price(key)
        if exact := [one.last_period(annual) for one in of_price if not one.sd]:
            # It holds the value and the volume in their identities, though both are uncertain.
            is_free = np.arange(annual.end + 1 - len(covariance), annual.end + 1) > max(exact)
            covariance = covariance * is_free * is_free[:, None]
        if (plan.targets(key) or of_price) and not account.entry.observed:
            held = annual
    periods = [one.period for one in overrides if (key.scenario, one.series, one.period) in late]
    restrictions = PeriodRestrictions.of(view, key, rules)
    guided, filled = plan.is_guided(key.series), dict[str, list[str]]()
    if account.entry.observed:
        data = plan.indicators[key.series].data.in_year(account.year)
        for at in np.flatnonzero(np.isnan(data.values)).tolist():
            filled.setdefault(label(int(data.years[at]), "A"), []).append(data.label(at))
    return Member(
        annual,
        covariance,
        plan.soft_figures(account),
        held,
        guided,
        overrides,
        periods,
        restrictions,
        filled,
    )


def _form(view: RunView, variant: Key, system: System, is_trial: bool) -> Form:
    plan, history = view.plan.under(variant.scenario), Frozen(view)
    names = [name for name in system.accounts if name in plan.priced_by]
    current = {n: one for n in names if (one := _current(view, variant.of(n), is_trial))}
    final = current
    if not is_trial:
        final = {
            n: view.series(tables.ESTIMATES, variant.of(one.name)) for n, one in current.items()
        }
    prices, first = (
        (prices_of(plan, current), prices_of(plan, final)),
        first_open(history, variant, plan),
    )
    form = Form(variant.form, {}, {}, first, {}, {}, *prices, [], Mirrored())
    for name in system.accounts:
        key, account = variant.of(name), plan.accounts[name]
        conversion = account.entry.conversion
        if frozen := history.published(key):
            form.frozen[name] = frozen
        if name in plan.price_years:
            form.price_years[name] = plan.price_years[name]
        if later := history.later(key):
            form.released[name] = later
        if account.published and (past := Past.of(plan, name)):
            if account.entry.derived and chained_name(plan, name) and name in form.prices.current:
                past = replace(past, given=as_shown(plan, name), prices=None)
                form.chained.append(name)
            form.past[name] = past
        if account.entry.derived:
            continue
        form.preliminary[name] = Estimates.read(view.keyed(tables.PRELIMINARY), key)
        if plan.has_adjusted_totals(key.form):
            form.effects[name] = view.series(tables.CALENDAR_EFFECTS, key)
        if name in form.prices.current and (steps := _repricing(view, key, is_trial)):
            form.repricing[name] = Linking(steps, offset=account.offset)
        if account.entry.observed:
            data = plan.indicators[name].data.aggregate(plan.frequency, conversion)
            own = form.preliminary[name].values.window(data.start, data.end).values
            if not (np.abs(own - data.values) > 1e-12 * np.abs(own)).any():
                form.as_observed.append(name)
    return form


def _current(view: RunView, key: Key, is_trial: bool) -> TimeSeries | None:
    """The estimates at current prices of an account at previous-year prices, before freezing."""
    current = key.of(view.plan.priced_by[key.series])
    if is_trial:
        return view.keyed(tables.TRIALS).get(current, "unjudged")
    return unfrozen(view, current) if current in view.keyed(tables.ESTIMATES) else None


def _repricing(view: RunView, key: Key, is_trial: bool) -> TimeSeries | None:
    """A year after an open one was estimated with an assumed inflation, which is now known.

    Published and observed years keep their figures. A restricted year takes the new prices only
    for the share that its own forecast has in it.
    """
    plan, annual = view.plan.under(key.scenario), view.keyed(tables.ANNUAL)
    # The totals of a form that keeps the calendar effect are the published ones.
    form = next((one for one in plan.forms if not plan.has_adjusted_totals(one)), key.form)
    account = plan.accounts[key.series]
    # Published periods give each form its own open years.
    current = _current(view, key if account.published else key._replace(form=form), is_trial)
    assumed = view.keyed(tables.LINKING).get(key, "prices")
    if current is None or assumed is None or (assumed.values == 1).all():
        return None
    figures, conversion = annual.series(key), plan.conversion_of([key.series])
    current = current.in_year(plan.year_of(key.series))
    own = view.series(tables.PRELIMINARY, key) if account.published else figures
    own = own.in_year(current.year) if account.published else own
    steps = final_prices(assumed, *(one.aggregate("A", conversion) for one in (own, current)))
    years = np.arange(assumed.start, assumed.end + 1)
    published = int(np.count_nonzero(annual.codes(key, "status") == 0))
    steps[years <= figures.year.holding(figures.start + published - 1, figures.frequency)] = 1.0
    if not chained_name(plan, key.series) and (given := account.published.get(key.form)):
        steps[years <= account.year.holding(given.end, given.frequency)] = 1.0
    if data := plan.indicators[key.series].data if key.series in plan.indicators else None:
        steps[years <= data.in_year(current.year).span("A")[1]] = 1.0
    recorded = {row["description"]: row for row in view.records(tables.RESTRICTIONS, key)}
    for restriction in (target.restriction for target in plan.targets(key) if not target.volume):
        row, covered = recorded[restriction.description], np.zeros(len(years), dtype=bool)
        for first, last in restriction.spans:
            first, last = (plan.year.holding(end, restriction.frequency) for end in (first, last))
            covered |= (years <= last) & ((years >= first) | (restriction.kind == "hold"))
        error = ((row["free_upper"] or 0.0) - (row["free_lower"] or 0.0)) / (2 * Z95)
        share = restriction.sd**2 / (restriction.sd**2 + error**2) if restriction.sd else 0.0
        steps[covered] = 1 + share * (steps[covered] - 1)
    return assumed.with_values(steps)
