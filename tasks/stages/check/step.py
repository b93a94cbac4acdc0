"""The first step of the report stage. It gathers what the estimates must obey, and tests it.

A miss that frozen periods or recorded rounding explain is a warning, or nothing. Any other is an
error. Each override, restriction, rule, floor and soft figure is recorded in `constraints`.
"""

from collections import defaultdict
from collections.abc import Iterator

from ....core.keys import Key
from ....core.series import TimeSeries
from ....methods.checking import weighted_sum
from ....methods.systems.identities import System
from ....storage.parquet import Row
from ....validation import tables
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...history import Frozen, first_open
from ...view import RunView
from ..reconcile.roles import rules_of, systems_of
from .accounts import Checked, SystemCheck, check_system
from .judgement import Asked, check_judgement
from .rules import check_rules
from .volumes import VolumeCheck, check_volume

Job = tuple[SystemCheck, list[Asked]] | VolumeCheck


def jobs(view: RunView) -> Iterator[tuple[Key, Job]]:
    plan, estimates, failed = view.plan, view.keyed(tables.ESTIMATES), view.failed()
    gaps: dict[Key, list[Row]] = defaultdict(list)
    for row in view.records(tables.ROUNDING_GAPS):
        gaps[Key(row["scenario"], row["identity"], row["form"])].append(row)
    ready = {key.series for key in estimates if key.series in plan.accounts}
    ready -= failed | {name for name in ready if plan.accounts[name].entry.derived}
    systems = list(systems_of(plan, ready, failed))
    for variant in plan.variants():
        for system in systems:
            keys = [variant.of(name) for name in system.accounts]
            if all(key in estimates for key in keys):
                rules = plan.under(variant.scenario).rules_among(system.accounts)
                subjects = *system.accounts, *map(str, (*system.identities, *rules))
                own = [row for subject in subjects for row in gaps.get(variant.of(subject), ())]
                asked = [Asked.of(view, key) for key in keys if Asked.has_any(view, key)]
                yield variant.of(system.name), (_system(view, variant, system, own), asked)
        for key in map(variant.of, plan.project.volumes):
            if key in estimates:
                yield key, VolumeCheck.of(view, key)


def _system(view: RunView, variant: Key, system: System, gaps: list[Row]) -> SystemCheck:
    plan, history, accounts = view.plan.under(variant.scenario), Frozen(view), {}
    for key in map(variant.of, system.accounts):
        account, frozen = plan.accounts[key.series], history.published(key)
        entry, annual = account.entry, view.keyed(tables.ANNUAL)
        forecasts = annual.get(key)
        accounts[key.series] = Checked(
            view.series(tables.ESTIMATES, key),
            plan.annual_figures(account) or None,
            forecasts,
            annual.get(key, "standard_error"),
            view.keyed(tables.CALENDAR_EFFECTS).get(key)
            if plan.has_adjusted_totals(key.form)
            else None,
            frozen.values if frozen else None,
            history.figures(key),
            entry.conversion,
            account.year,
            account.offset,
            entry.non_negative,
            plan.soft_figures(account),
            bool(entry.provisional),
            account.estimated,
        )
    recorded = [(row["period"], row["gap"], row["taken_up"]) for row in gaps]
    first = first_open(history, variant.of(system.name), plan)
    has_past = any(plan.accounts[name].published for name in system.accounts)
    rounding = plan.project.project.rounding_tolerance if has_past else 0.0
    rules = plan.rules_among(system.accounts)
    steady = {name for rule in rules if rule.over for name in rule.accounts}
    before = _preliminary(view, variant, system, steady) if steady else {}
    return SystemCheck(accounts, system.identities, recorded, first, rules, before, rounding)


def _preliminary(
    view: RunView, variant: Key, system: System, names: set[str]
) -> dict[str, TimeSeries]:
    """A derived account is the sum of its parts."""
    sums, found = rules_of(view.plan.under(variant.scenario), system).equations.sums, {}
    for name in sorted(names):
        weights = sums.get(name) or {name: 1.0}
        parts = {part: view.series(tables.PRELIMINARY, variant.of(part)) for part in weights}
        found[name] = weighted_sum(weights, parts)[0]
    return found


def compute(job: Job, rows: Rows) -> None:
    if isinstance(job, VolumeCheck):
        check_volume(job, rows)
        return
    system, asked = job
    check_system(system, rows)
    check_rules(system, rows)
    for account in asked:
        check_judgement(system, account, rows)


FINAL_CHECK = Step(
    "final check",
    "report",
    (
        tables.ESTIMATES,
        tables.PRELIMINARY,
        tables.BEFORE_JUDGEMENT,
        tables.ANNUAL,
        tables.RESTRICTIONS,
        tables.OVERRIDES,
        tables.CALENDAR_EFFECTS,
        tables.CARRIED_ESTIMATES,
        tables.ROUNDING_GAPS,
    ),
    (tables.CONSTRAINTS,),
    jobs,
    compute,
    always,
)
