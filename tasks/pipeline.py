"""The list of steps."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.errors import StoreError
from ..storage import Run, Store
from ..validation.tables import FINDINGS, TableSpec
from .engine.executors import Executor
from .engine.results import Cache, Results
from .engine.running import run_step
from .engine.step import Step
from .inputs import Inputs, read_inputs
from .stages import holiday_dates, ingest, model, report, trend
from .stages.check.published import PUBLISHED_CHECK
from .stages.check.step import FINAL_CHECK
from .stages.extend import accounts, indicators
from .stages.prepare.breaks import INDICATOR_BREAKS
from .stages.prepare.linking import ACCOUNT_STEPS
from .stages.prepare.series import PREPARE
from .stages.quarterise.step import QUARTERISE, QUARTERISE_PRICES
from .stages.reconcile import contributions, volumes
from .stages.reconcile import step as reconcile
from .stages.screen.acceptance import RECALL
from .stages.screen.accounts import SCREEN_ACCOUNTS
from .stages.screen.in_forms import SCREEN_FORMS
from .stages.screen.indicators import SCREEN_INDICATORS
from .stages.screen.review import REVIEW
from .stages.screen.signed import RECALL_SIGNED
from .stages.screen.signs import SCREEN_SIGNS
from .stages.screen.systems import SCREEN_SYSTEMS
from .stages.screen.vintages import COMPARE
from .stages.validate import checks, revision_policy
from .stages.validate.frozen_overrides import FROZEN_OVERRIDES
from .stages.validate.policy_checks import POLICY
from .stages.validate.publishable import PUBLISHABLE
from .view import RunView

STEPS: list[Step[Any]] = [
    ingest.INGEST,
    holiday_dates.HOLIDAY_DATES,
    checks.CHECK,
    PUBLISHABLE,
    revision_policy.CARRY,
    POLICY,
    FROZEN_OVERRIDES,
    PREPARE,
    INDICATOR_BREAKS,
    ACCOUNT_STEPS,
    model.MODEL,
    trend.TREND,
    indicators.INDICATORS,
    accounts.ACCOUNTS,
    QUARTERISE,
    QUARTERISE_PRICES,
    reconcile.TRIAL,
    reconcile.TRIAL_VOLUMES,
    reconcile.RECONCILE,
    reconcile.RECONCILE_VOLUMES,
    volumes.VOLUMES,
    contributions.GROWTH_CONTRIBUTIONS,
    FINAL_CHECK,
    PUBLISHED_CHECK,
    SCREEN_INDICATORS,
    SCREEN_ACCOUNTS,
    SCREEN_FORMS,
    SCREEN_SIGNS,
    SCREEN_SYSTEMS,
    COMPARE,
    RECALL,
    RECALL_SIGNED,
    report.REPORT,
    REVIEW,
]


def stages() -> list[str]:
    return list(dict.fromkeys(step.stage for step in STEPS))


def tables() -> list[TableSpec]:
    """Those that a run publishes."""
    written = (spec for step in STEPS for spec in step.writes if not spec.internal)
    return list(dict.fromkeys([FINDINGS, *written]))


def steps_behind(wanted: TableSpec) -> list[Step[Any]]:
    """The steps on which a table rests, once there is a plan, and the checks of that plan."""
    needed, steps = {wanted}, []
    for step in reversed(STEPS):
        if step is checks.CHECK or (step.stage != "ingest" and needed & set(step.writes)):
            needed.update(step.reads)
            steps.append(step)
    return steps[::-1]


def reads_earlier_runs(step: Step[Any]) -> bool:
    """The tables of such a step are inputs when its run is computed again."""
    return step.looks_back or step is revision_policy.CARRY


def recompute(
    view: RunView,
    steps: Iterable[Step[Any]],
    carried: revision_policy.CarriedOver,
    cache: Cache,
    executor: Executor,
    stored: Run | None = None,
) -> RunView:
    """Run steps in memory, with what is to be carried into them.

    What the `stored` run found on looking back is taken as it is.
    """
    for step in steps:
        if not step.looks_back:
            own = carried.as_step() if step is revision_policy.CARRY else step
            view = run_step(own, view, cache, executor)
        elif stored and step.name in stored.steps:
            results = Results.from_store(view.store, stored.steps[step.name])
            view = view.with_results(step.name, results)
    return view


def check(store: Store, inputs: Inputs) -> RunView:
    """Read the inputs and run the checks, writing nothing. The errors are in the findings."""
    view, cache = RunView(store, inputs), Cache(store)
    for step in STEPS[: STEPS.index(checks.CHECK) + 1]:
        view = run_step(step, view, cache, Executor())
    # Damage to the store is for the run to tell of, which may also mend it.
    with suppress(StoreError):
        for step in () if view.errors() else (revision_policy.CARRY, POLICY):
            view = run_step(step, view, cache, Executor())
    return view


def prepared(view: RunView) -> RunView:
    """A checked project with its breaks estimated, writing nothing."""
    for step in (INDICATOR_BREAKS, ACCOUNT_STEPS):
        view = run_step(step, view, Cache(view.store), Executor())
    return view


def check_project(project: Path) -> RunView:
    return check(Store.of(project), read_inputs(project))
