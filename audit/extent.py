"""Which periods of each series a run publishes."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..core.keys import BASELINE, Key
from ..core.periods import label
from ..storage import Release
from ..tasks.stages.estimates import FORECAST
from ..tasks.view import RunView
from ..validation.project.plan import Plan
from ..validation.project.publication import SdmxEntry, TableEntry
from ..validation.publication.parts import Parts
from ..validation.publication.rows import (
    Row,
    published_series,
    rows_of,
    sent_series,
    span,
    tables_of,
)
from ..validation.tables import ESTIMATES


class Extent:
    """Periods are ordinals. `plan` lays the publication out, and by default is the run's own.

    `through` is the period to which every series is published, whatever its status. By default it
    is the one that the run's release was given, unless the run is taken as not yet `signed`.
    """

    def __init__(
        self,
        view: RunView,
        plan: Plan | None = None,
        through: str | None = None,
        signed: bool = True,
    ) -> None:
        self._view, self._plan = view, plan
        own = [one for one in view.store.releases(view.run) if one.run == view.run.id]
        self.release: Release | None = own[-1] if own and signed else None
        if through is None and self.release and self.release.through_stated:
            through = self.release.through
        self.through = through
        self._forms: dict[str | None, RunView] = {}

    @property
    def plan(self) -> Plan:
        return self._plan or self._view.plan

    @cached_property
    def parts(self) -> Parts:
        return Parts(self.plan.project)

    def in_form(self, form: str | None) -> RunView:
        form = self._view.run.form(form)
        if form not in self._forms:
            self._forms[form] = self._view.in_form(form)
        return self._forms[form]

    def has(self, key: Key) -> bool:
        return Key(key.scenario, key.series) in self.in_form(key.form).keyed(ESTIMATES)

    def _informed(self, key: Key) -> int:
        """The last period that is not a forecast."""
        table, own = self.in_form(key.form).keyed(ESTIMATES), Key(key.scenario, key.series)
        informed = np.flatnonzero(table.codes(own, "status") != FORECAST)
        return table.series(own).start + int(informed.max(initial=-1))

    def _periods(
        self, key: Key, first: str | None = None, last: str | None = None, total: str | None = None
    ) -> range:
        """Unless a period is stated, a series stops where its forecasts start.

        A part goes on as far as its total, in which it is published anyway.
        """
        values = self.in_form(key.form).series(ESTIMATES, Key(key.scenario, key.series))
        stated = [span(self.plan, None, one)[1] for one in (last, self.through) if one]
        if not stated:
            keys = filter(self.has, (key, key.of(total or key.series)))
            stated = [max(map(self._informed, keys))]
        start = max(values.start, span(self.plan, first, None)[0])
        return range(start, min(values.end, *stated) + 1)

    def of_table(self, entry: TableEntry, rows: Sequence[Row]) -> dict[str, range]:
        variant = Key(entry.scenario, "", entry.form)
        return {
            row.series: self._periods(variant.of(row.series), entry.first, entry.last, row.total)
            for row in rows
            if self.has(variant.of(row.series))
        }

    def of_message(self, entry: SdmxEntry, key: Key) -> range:
        return self._periods(key, entry.first, entry.last)

    @cached_property
    def printed(self) -> dict[Key, range]:
        """What is in any table or message, under keys that have a form."""
        found: dict[Key, range] = {}
        for key, periods in self._listed():
            if periods:
                other = found.get(key, periods)
                found[key] = range(min(periods.start, other.start), max(periods.stop, other.stop))
        return found

    def _listed(self) -> Iterator[tuple[Key, range]]:
        """A faulty table, which `publish` refuses, publishes nothing."""
        project, run = self.plan.project, self._view.run
        known, forms = published_series(project), (None, *run.forms)
        for entry in tables_of(project).values():
            if entry.form in forms and all(row.series in known for row in entry.rows):
                rows = rows_of(project, entry, self.parts)
                for name, periods in self.of_table(entry, rows).items():
                    yield Key(entry.scenario, name, run.form(entry.form)), periods
        if project.sdmx is None:
            return
        sent = sent_series(project, project.sdmx)
        for form in project.sdmx.forms or self.plan.forms:
            for key in (Key(BASELINE, name, form) for name in sent):
                if form in forms and self.has(key):
                    yield key, self.of_message(project.sdmx, key)

    def last(self, key: Key) -> int:
        """For a series that is in no table or message, the period at which it would end."""
        key = Key(key.scenario, key.series, self._view.run.form(key.form))
        return (self.printed.get(key) or self._periods(key)).stop - 1

    def last_published(self, key: Key) -> int:
        """Up to here a change is a revision. A run that nobody signed published no forecast."""
        return self.last(key) if self.release else self._informed(key)

    @property
    def last_period(self) -> str | None:
        """The latest of any series."""
        ends = [periods[-1] for periods in self.printed.values()]
        return label(max(ends), self.plan.frequency) if ends else None

    def short_totals(self) -> list[str]:
        """A sentence for each published total that ends before a part of it."""
        found: dict[str, str] = {}
        for key, periods in self.printed.items():
            if key.scenario != BASELINE or key.series in found:
                continue
            names = (key.series, *self.parts.twins(key.series))
            parts = (key.of(part) for name in names for part in self.parts.direct(name))
            ends = {
                one.series: min(self.last(one), self._informed(one))
                for one in filter(self.has, parts)
            }
            informed = self._informed(key)
            # A total that a table cuts short of its own data was meant to end there.
            if ends and not self.through and informed <= periods[-1] < max(ends.values()):
                part = max(ends, key=ends.__getitem__)
                own, later = (label(one, self.plan.frequency) for one in (periods[-1], ends[part]))
                found[key.series] = (
                    f"{key.series} ends in {own}, and its part {part} in {later}, because the "
                    f"total is a forecast after {own}. To publish it too, sign the release with "
                    f"--through {later}."
                )
        return list(found.values())
