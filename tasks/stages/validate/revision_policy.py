"""What the revision policy takes from earlier runs: models, and published estimates."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ....core.keys import BASELINE, Key
from ....core.periods import Year
from ....core.series import Array, TimeSeries
from ....validation import tables
from ....validation.project.forms import form_of
from ....validation.project.plan import Account, Plan
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...history import OFFICE, Frozen, Joined, Office, Release, before_revisions
from ...keyed import KeyedTable
from ...view import RunView
from ..estimates import Estimates
from .refresh import KeptModel, kept_models, refresh_of, take_models
from .rescaling import Levels, derived_from

# What the policy and its checks read of the run that they rest on.
READ_OF_BASIS = (
    tables.FINDINGS,
    tables.SERIES,
    tables.CARRIED_MODELS,
    tables.CARRIED_ESTIMATES,
    tables.OVERRIDES,
    tables.MODELS,
    tables.COMPONENTS,
    tables.ANNUAL,
    tables.ESTIMATES,
    tables.BEFORE_FREEZING,
)


@dataclass(frozen=True)
class FrozenEstimates:
    """`figures` gives each period the published figure that it was made to meet, or NaN.

    `scales` gives each the ratio to its value in the `run`, if they were rescaled. `later` has the
    periods after them, before and after that run joined them to frozen periods of its own.
    """

    estimates: Estimates
    figures: Array
    run: str = field(compare=False)
    scales: Array | None = field(default=None, compare=False)
    later: Joined | None = None

    def with_values(self, values: Array, figures: Array, run: str) -> "FrozenEstimates":
        old = self.estimates
        scales = values / np.where(old.values.values, old.values.values, np.nan)
        new = old.rescaled(values, np.abs(np.nan_to_num(scales, nan=1.0)))
        return FrozenEstimates(new, figures, run, scales)


# The run that a model or an estimate comes from is in the job, so that no stale one is reused.
CarryJob = tuple[str, KeptModel | FrozenEstimates]


@dataclass(frozen=True)
class CarriedOver:
    models: dict[str, KeptModel] = field(default_factory=dict)
    estimates: dict[Key, FrozenEstimates] = field(default_factory=dict)

    @classmethod
    def into(cls, view: RunView) -> "CarriedOver":
        """What a run took from those before it."""
        view = view.all_forms()
        frozen = {key: _frozen(view, key) for key in view.keyed(tables.CARRIED_ESTIMATES)}
        return cls(kept_models(view), frozen)

    @classmethod
    def out_of(cls, basis: RunView | None, plan: Plan) -> "CarriedOver":
        """What a new run with this plan takes from its basis."""
        carried, basis = cls(), basis and basis.all_forms()
        indicators = [one for one in plan.modelled.values() if refresh_of(plan, one) != "complete"]
        frozen = [name for name, one in plan.freezable.items() if plan.revise_from(one)]
        accounts = [variant.of(name) for name in frozen for variant in plan.variants()]
        source = basis.run.id if basis else OFFICE
        wanted, superseded = accounts, _superseded(basis, plan, frozen)
        accounts = [key for key in accounts if key.series not in superseded]
        while basis is not None and (indicators or accounts):
            indicators = take_models(basis, plan, indicators, carried.models) if indicators else []
            accounts = _take_estimates(basis, plan, accounts, carried) if accounts else []
            # What a run lost to an error comes from the one before, as does an account it removed.
            if not basis.run.errors:
                held = {key.series for key in basis.keyed(tables.ESTIMATES)} if accounts else set()
                _from_baseline([key for key in accounts if key.series in held], plan, carried)
                indicators, accounts = [], [key for key in accounts if key.series not in held]
            names = {key.series for key in accounts} | {one.name for one in indicators}
            basis = _published_before(basis, names)
        _from_baseline(accounts, plan, carried)
        _from_office([key for key in wanted if key not in carried.estimates], plan, carried)
        if plan.project.project.frozen == "growth":
            _rescale(carried.estimates, plan, source)
        return carried

    def jobs(self) -> Iterator[tuple[Key, CarryJob]]:
        yield from ((Key(None, name), (one.run, one)) for name, one in self.models.items())
        yield from ((key, (one.run, one)) for key, one in self.estimates.items())

    def as_step(self) -> Step[CarryJob]:
        """The step that records this, in place of what the run's own basis would give."""
        return replace(CARRY, jobs=lambda view: self.jobs())


def has_policy(plan: Plan) -> bool:
    """Whether a run with this plan takes anything from its basis."""
    keeps = any(refresh_of(plan, one) != "complete" for one in plan.modelled.values())
    return keeps or any(map(plan.revise_from, plan.accounts.values()))


def _superseded(basis: RunView | None, plan: Plan, frozen: list[str]) -> set[str]:
    """The series whose published periods go before the basis, which was only a trial for them.

    That is a run which nobody signed, and which did not freeze the same published periods.
    """
    names = [name for name in frozen if name in plan.accounts and plan.accounts[name].published]
    if basis is None or not names or basis.is_signed:
        return set()
    kept, found = {key.series for key in basis.keyed(tables.CARRIED_ESTIMATES)}, set[str]()
    for name in names:
        own, then = plan.accounts[name].published, basis.plan.accounts.get(name)
        same = then and then.published.keys() == own.keys() and name in kept
        if then and same and all(one.equals(then.published[form]) for form, one in own.items()):
            continue
        found.update(plan.tied_to(name), plan.tied_to(plan.project.other_half.get(name, name)))
    volumes = plan.project.volumes.items()
    return found | {name for name, one in volumes if not found.isdisjoint(one.accounts)}


def _from_office(keys: list[Key], plan: Plan, carried: CarriedOver) -> None:
    office = Office(plan)
    for key in keys:
        published = office.published(key)
        if estimates := published and before_revisions(published, plan, key.series):
            figures = office.figures(key, estimates.values)
            carried.estimates[key] = FrozenEstimates(estimates, figures, OFFICE)


def _published_before(view: RunView, names: set[str]) -> RunView | None:
    """The last one with any of these series. Where there are releases, no trial will do."""
    while names and (earlier := view.basis) and not earlier.is_trial:
        if earlier.run.errors or any(
            row["series"] in names for row in earlier.records(tables.SERIES)
        ):
            return earlier
        view = earlier
    return None


def _from_baseline(keys: list[Key], plan: Plan, carried: CarriedOver) -> None:
    for key in keys:
        if key.under(BASELINE) in carried.estimates and _is_like_baseline(plan, key):
            carried.estimates[key] = carried.estimates[key.under(BASELINE)]


def _is_like_baseline(plan: Plan, key: Key) -> bool:
    """Periods that make up their years in another way cannot start from the baseline's."""
    volume, own = plan.project.volumes.get(key.series), plan.under(key.scenario)
    names = volume.accounts if volume else plan.tied_to(key.series)
    return own is plan or all(own.conversion_of([n]) == plan.conversion_of([n]) for n in names)


def _rescale(frozen: dict[Key, FrozenEstimates], baseline: Plan, run: str) -> None:
    """Take each account to the level of its figures. A derived one follows its parts."""
    for variant in baseline.variants():
        plan = baseline.under(variant.scenario)
        own = {name: one for name in plan.accounts if (one := frozen.get(variant.of(name)))}
        every = {
            name: Levels.of(plan, plan.accounts[name], one.estimates.values, one.figures)
            for name, one in own.items()
            if not plan.accounts[name].entry.derived
        }
        for name, levels in every.items():
            one, value = own[name], plan.project.other_half.get(name)
            if name in plan.at_previous_year_prices and value in every:
                # It takes the factor of its value. Any other would change the growth of the chain.
                levels = every[value]
                figures = one.figures * (levels.factor if levels else 1.0)
            else:
                figures = levels.rescaled(one.figures) if levels else one.figures
            if levels and levels.factor != 1:
                own[name] = one.with_values(
                    one.estimates.values.values * levels.factor, figures, run
                )
        moved = {name for name, one in own.items() if one.scales is not None}
        series = {name: one.estimates.values for name, one in own.items()}
        for name, new in derived_from(plan, series, moved).items():
            own[name] = own[name].with_values(new, own[name].figures, run)
        frozen.update({variant.of(name): one for name, one in own.items()})


def _frozen(view: RunView, key: Key) -> FrozenEstimates:
    table = view.keyed(tables.CARRIED_ESTIMATES)
    figures, scales = (table.series(key, name).values for name in ("figure", "scale"))
    rescaled = None if np.isnan(scales).all() else scales
    return FrozenEstimates(
        Estimates.read(table, key), figures, _run_of(table, key), rescaled, Frozen(view).later(key)
    )


def _run_of(carried: KeyedTable, key: Key) -> str:
    return str(carried.rows(key)["run"][0].as_py())


def _take_estimates(
    basis: RunView, plan: Plan, wanted: list[Key], carried: CarriedOver
) -> list[Key]:
    """Add the estimates that a run has, and return the keys that it lacks."""
    published, annual, earlier = map(
        basis.keyed, (tables.ESTIMATES, tables.ANNUAL, tables.CARRIED_ESTIMATES)
    )
    settings = {row["series"]: row["settings"] for row in basis.records(tables.SERIES)}
    # A new scenario starts from the baseline. One in which an account failed has its own past.
    scenarios = {key.scenario for key in (*published, *annual)}
    history, lacking = Release(basis), list[Key]()
    needs_joins = any(override.add is not None for override in plan.project.overrides)
    needs_joins |= any(rule.over for rule in plan.stated_rules)
    for new in wanted:
        account = plan.freezable[new.series]
        key = new if new.scenario in scenarios else new.under(BASELINE)
        volume = plan.project.volumes.get(new.series)
        described = volume.accounts[0] if volume else new.series
        key = _in_earlier_form(key, plan, basis, settings.get(described))
        if (estimates := history.published(key)) is None:
            lacking.append(new)
            continue
        estimates = replace(estimates, values=estimates.values.in_year(plan.year))
        estimates = before_revisions(estimates, plan, new.series)
        if estimates is None or (key.scenario != new.scenario and not _is_like_baseline(plan, new)):
            continue
        values = estimates.values
        figures = _figures(values, annual, key, account.year)
        if then := earlier.get(key, "figure"):
            # Periods that were frozen already still stand on the figures of that time.
            if then.per_year < values.per_year:
                then = then.repeated(values.frequency)
            then = then.aggregate(values.frequency, "first")
            count = max(then.end + 1 - values.start, 0)
            figures[:count] = then.window(values.start, values.end).values[:count]
        if not _adds_up_alike(settings.get(new.series), account) or basis.year != plan.year:
            figures[:] = np.nan
        later = _joined(basis, key, values) if needs_joins else None
        frozen = FrozenEstimates(estimates, figures, basis.run.id, later=later)
        if not basis.is_signed and _is_passed_on(frozen, earlier, key):
            frozen = replace(frozen, run=_run_of(earlier, key))
        carried.estimates[new] = frozen
    return lacking


def _joined(basis: RunView, key: Key, frozen: TimeSeries) -> Joined | None:
    """None unless the basis had frozen periods itself, and all of those are frozen still."""
    fresh, earlier = (
        basis.keyed(one).get(key) for one in (tables.BEFORE_FREEZING, tables.CARRIED_ESTIMATES)
    )
    if not (fresh and earlier) or earlier.end > frozen.end or fresh.end <= frozen.end:
        return None
    span = frozen.end + 1, fresh.end
    return Joined(fresh.window(*span), basis.series(tables.ESTIMATES, key).window(*span))


def _is_passed_on(frozen: FrozenEstimates, earlier: KeyedTable, key: Key) -> bool:
    """Whether a run had just these periods frozen itself, as they were in the run before."""
    if key not in earlier:
        return False
    scales = earlier.series(key, "scale")
    return len(scales) == len(frozen.figures) and bool(np.isnan(scales.values).all())


def _in_earlier_form(key: Key, plan: Plan, basis: RunView, settings: str | None) -> Key:
    """Where only one of the two runs has forms, the one series goes with the form of its signal."""
    then = basis.run.forms
    if then and key.form is None:
        form = form_of(plan.freezable[key.series].entry.signal)
        return key._replace(form=form if form in then else then[0])
    if key.form and not then:
        form = form_of(json.loads(settings or "{}").get("signal"))
        return (
            key._replace(form=None)
            if key.form == (form if form in plan.forms else plan.forms[0])
            else key
        )
    return key


def _adds_up_alike(settings: str | None, account: Account) -> bool:
    """Whether periods make a figure as they did under an earlier run's settings."""
    then = json.loads(settings or "{}")
    now = account.entry.conversion, account.offset
    return (then.get("conversion"), then.get("benchmark_offset") or 0) == now


def _figures(values: TimeSeries, annual: KeyedTable, key: Key, year: Year) -> Array:
    if key not in annual:
        return np.full(len(values), np.nan)
    figures = annual.series(key)
    known, stated = (annual.series(key, column).values for column in ("value", "stated"))
    known = np.where(annual.codes(key, "status"), np.nan, np.where(np.isnan(stated), known, stated))
    spread = figures.with_values(known).repeated(values.frequency)
    spread = spread.earlier((figures.year.first_month - year.first_month) * values.per_year // 12)
    return spread.window(values.start, values.end).values


def _jobs(view: RunView) -> Iterator[tuple[Key, CarryJob]]:
    plan = view.plan
    basis = view.basis if has_policy(plan) else None
    return CarriedOver.out_of(basis, plan).jobs()


def _record(job: CarryJob, rows: Rows) -> None:
    run, one = job
    if isinstance(one, KeptModel):
        rows.row(tables.CARRIED_MODELS, **vars(one))
    else:
        more = {"figure": one.figures, "run": run, "scale": one.scales}
        one.estimates.write(rows, tables.CARRIED_ESTIMATES, **more)
        if later := one.later:
            rows.periods(tables.CARRIED_JOINS, later.final, fresh=later.fresh, value=later.final)


CARRY = Step(
    "carry",
    "validate",
    (),
    (tables.CARRIED_MODELS, tables.CARRIED_ESTIMATES, tables.CARRIED_JOINS),
    _jobs,
    _record,
    always,
)
