"""The vintages of a replay: the project's releases, or today's data as they would have arrived."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.periods import EPOCH, NOUN, label
from ...core.text import first_few
from ...storage import Store, StoredFile
from ...tasks import pipeline
from ...tasks.engine.executors import Executor
from ...tasks.engine.results import Cache
from ...tasks.engine.running import run_step
from ...tasks.inputs import DATA, Inputs, read_inputs, read_layout
from ...tasks.problems import refuse_errors
from ...tasks.stages.validate.checks import CHECK
from ...tasks.view import RunView
from ...validation.project.inputs import DEFINED
from ...validation.project.plan import Plan
from .data import Data, known_ahead, newest_month
from .running import Replayed, Vintage, computed

CUT_DATA = (
    "These vintages are today's data, cut back so that each series keeps its present delay. Such "
    "data hold no revisions, so real revisions would be larger."
)
_MOST_VINTAGES = 240


class Replay:
    """Without a period to `start` from, it takes the data of the releases.

    `notes` say where it differs from what could have been done at the time.
    """

    def __init__(self, project: Path, start: str | None, executor: Executor) -> None:
        self.store, self._project, self._executor = Store.of(project), project, executor
        self._inputs = self._with_given_data(read_layout(project))
        self._start, self._notes = start, dict[str, None]()

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def __iter__(self) -> Iterator[Replayed]:
        vintages = self._cut(self._start) if self._start else self._released()
        first, stored = vintages[0].real, [one.real.run for one in vintages if one.real]
        earlier = first.basis if first and first.run.carries else None
        for number, vintage in enumerate(vintages, start=1):
            self._executor.progress.say(f"Vintage {number} of {len(vintages)}: {vintage.name}")
            cache = Cache(self.store, stored[number - 1 : number] or None)
            if isinstance(earlier, Replayed):
                cache.remember(earlier.results)
            earlier = computed(self._planned(vintage, earlier), cache, self._executor)
            yield earlier

    def _with_given_data(self, inputs: Inputs) -> Inputs:
        """Series that were given to the latest run in Python are today's too."""
        latest = self.store.latest()
        given = [file for file in latest.sources if file.name == DATA] if latest else []

        def content(file: StoredFile) -> bytes:
            return self.store.content(file) if file in given else inputs.content(file)

        return replace(inputs, sources=(*inputs.sources, *given), content=content)

    @cached_property
    def _today(self) -> RunView:
        inputs, cache = self._with_given_data(read_inputs(self._project)), Cache(self.store)
        view = RunView(self.store, inputs)
        for step in pipeline.STEPS[: pipeline.STEPS.index(CHECK) + 1]:
            view = run_step(step, view, cache, self._executor)
        refuse_errors(view)
        return view

    def _released(self) -> list[Vintage]:
        runs = self.store.published()
        if not runs:
            raise InputError(
                "The project has no release or run whose data could be replayed. To make vintages "
                "from today's data, give --from and a period."
            )
        names = {one.run: one.name for one in self.store.releases()}
        by_day = len({run.vintage for run in runs}) == len(runs)
        vintages = []
        for run in runs:
            self.store.refuse_pruned(run)
            real = RunView.of(self.store, run)
            name = run.vintage if by_day else names.get(run.id) or run.label or run.id
            if real.year != self._inputs.project.project.year():
                raise InputError(
                    f"The vintage {name} was read on another accounting year than the project has "
                    "now. To make vintages from today's data, give --from and a period."
                )
            vintages.append(Vintage(name, (Data.of(real),), real.inputs.project.overrides, real))
        return vintages

    def _cut(self, start: str) -> list[Vintage]:
        plan, data = self._today.plan, Data.of(self._today)
        first, last = (
            plan.periods_in(start, plan.frequency)[0],
            plan.year.bounds(newest_month(plan), "M", plan.frequency)[0],
        )
        if not 0 <= last - first < _MOST_VINTAGES:
            raise InputError(
                f"--from is {start}, and the data end in {label(last, plan.frequency)}. Give that "
                f"{NOUN[plan.frequency]}, or one of the {_MOST_VINTAGES - 1} before it."
            )
        self._notes[CUT_DATA] = None
        months, whole = 12 // plan.periods_per_year, known_ahead(plan)
        earlier = [
            Vintage(label(period, plan.frequency), (data.cut((last - period) * months, whole),))
            for period in range(first, last)
        ]
        return [
            *earlier,
            Vintage(label(last, plan.frequency), (data,), self._inputs.project.overrides),
        ]

    def _planned(self, vintage: Vintage, earlier: RunView | None) -> Replayed:
        view = Replayed(self.store, self._inputs, vintage, earlier).planned(self._executor)
        if vintage.real and (view.plan.problems or view.plan.project.problems):
            vintage = replace(vintage, data=(*vintage.data, *self._borrowed(vintage)))
            view = Replayed(self.store, self._inputs, vintage, earlier).planned(self._executor)
        self._note_hindsight(view.plan, earlier is not None)
        return view

    def _borrowed(self, vintage: Vintage) -> Iterator[Data]:
        """Today's series that a release did not have, cut back as far as its others are behind."""
        plan, then, now = self._today.plan, vintage.data[0], Data.of(self._today)
        had = {row["series"] for row in then.catalogue}
        lacking = {
            one[:2] for one in plan.every_input if one.source != DEFINED and one.series not in had
        }
        ends = then.ends()
        lags = [end - ends[name] for name, end in now.ends().items() if name in ends]
        if lacking and lags:
            names = first_few(sorted({series for _, series in lacking}), 6)
            note = f"Not every release had {names}. Today's values were cut back in their place."
            self._notes[note] = None
            yield now.cut(max(int(np.median(lags)), 0), known_ahead(plan), lacking)

    def _note_hindsight(self, plan: Plan, has_basis: bool) -> None:
        if len(plan.project.overrides) < len(self._inputs.project.overrides):
            self._notes["An override counts from the vintage whose data reach its period."] = None
        if self._start and any(plan.stated.values()):
            note = "Every vintage has today's restrictions, which may hold figures not known then."
            self._notes[note] = None
        year = plan.project.project.revise_from
        if has_basis and year and year - EPOCH > plan.year.holding(newest_month(plan), "M"):
            note = (
                f"revise_from = {year} lies after the data of the earlier vintages, and so freezes "
                "their forecasts too. With revise_last, the frozen years move with the data."
            )
            self._notes[note] = None
