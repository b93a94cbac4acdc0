"""One vintage of a replay, computed in memory. It stands in for a stored run in the next one."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pyarrow as pa

from ...core.errors import InputError
from ...storage import Run, Store
from ...tasks import pipeline
from ...tasks.engine.executors import Executor
from ...tasks.engine.results import Cache, Results
from ...tasks.engine.running import run_step
from ...tasks.engine.step import Step
from ...tasks.inputs import Inputs
from ...tasks.planning import make_plan
from ...tasks.problems import problems, refuse_errors
from ...tasks.stages.check.step import FINAL_CHECK
from ...tasks.stages.holiday_dates import HOLIDAY_DATES
from ...tasks.stages.validate.frozen_overrides import FROZEN_OVERRIDES
from ...tasks.stages.validate.policy_checks import new_levels
from ...tasks.view import RunView
from ...validation.project.contents import Project
from ...validation.project.entries import OverrideEntry
from ...validation.project.plan import Plan
from ...validation.tables import CATALOGUE, ESTIMATES, HOLIDAYS
from .data import Data
from .hindsight import has_hindsight, without_hindsight


@dataclass(frozen=True)
class Vintage:
    """`real` is the stored run whose data these are, if any is. `overrides` were known then."""

    name: str
    data: tuple[Data, ...]
    overrides: tuple[OverrideEntry, ...] = ()
    real: RunView | None = None


class Replayed(RunView):
    """It rests on the vintage before it, and never on what the store has since released."""

    def __init__(
        self, store: Store, inputs: Inputs, vintage: Vintage, earlier: RunView | None
    ) -> None:
        super().__init__(store, inputs)
        self.vintage, self._earlier = vintage, earlier
        self.results = {f"data {at}": one.results for at, one in enumerate(vintage.data)}

    @property
    def run(self) -> Run:
        """A manifest with today's forms. It has the id of the real run, whose release it takes."""
        real, forms = self.vintage.real, self.inputs.project.project.forms
        if real is None:
            empty: dict[str, Any] = {name: {} for name in ("software", "tables", "steps")}
            empty |= {"patterns": (), "sources": (), "left_out": (), "errors": 0, "previous": None}
            file = self.inputs.project_file
            return Run(0, "", None, self.vintage.name, project=file, forms=forms, **empty)
        run = replace(real.run, forms=forms)
        vars(run)["content"] = real.run.content
        return run

    @property
    def basis(self) -> RunView | None:
        return self._earlier

    @property
    def is_signed(self) -> bool:
        return self.vintage.real is None or self.vintage.real.is_signed

    @property
    def is_trial(self) -> bool:
        return False

    def in_form(self, form: str | None = None) -> Self:
        return self._changed(form=self.run.form(form))

    def plan_of(self, project: Project) -> Plan:
        return make_plan(project, self.records(CATALOGUE), self.keyed, self.records(HOLIDAYS))

    def planned(self, executor: Executor) -> "Replayed":
        """With the holidays that its run had, and the project file as far as it applied then."""
        real, project, known = self.vintage.real, self.inputs.project, self.vintage.overrides
        view: Any
        if (
            real
            and real.inputs.project.calendar == project.calendar
            and len(days := real.table(HOLIDAYS))
        ):
            view = self.with_results(HOLIDAY_DATES.name, Results(pa.table({}), {HOLIDAYS: days}))
        else:
            view = run_step(HOLIDAY_DATES, self, Cache(), executor)
        if has_hindsight(project, known):
            then = tuple(one for one in project.overrides if one in known)
            project = without_hindsight(
                project, view.plan_of(replace(project, overrides=then)), known
            )
        planned: Replayed = view._changed(_plan=[view.plan_of(project)])
        return planned


def _steps() -> list[Step[Any]]:
    """Those on which the estimates rest, and the final check. There is no screening."""
    wanted = (*pipeline.steps_behind(ESTIMATES), FROZEN_OVERRIDES, FINAL_CHECK)
    return [step for step in pipeline.STEPS if any(step is one for one in wanted)]


def computed(view: Replayed, cache: Cache, executor: Executor) -> Replayed:
    """It stops at an error, as the real run would, unless that run went on past its own."""
    real, running = view.vintage.real, view
    try:
        for step in _steps():
            done = run_step(step, running, cache, executor)
            assert isinstance(done, Replayed)
            refuse_errors(running := done, keep_going=bool(real and real.run.errors))
            if step is FROZEN_OVERRIDES and (jumps := list(new_levels(running.in_form()))):
                raise InputError(*jumps)
        if not len(running.table(ESTIMATES)):
            raise InputError(*problems(running), "No account could be estimated.")
    except InputError as error:
        place = f"In the vintage {view.vintage.name}"
        raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None
    return running
