"""The one reader of a run, whether it is being computed or is in a store."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from copy import copy
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import TrimestraError
from ..core.keys import Key
from ..core.periods import Year
from ..core.series import TimeSeries
from ..storage import Run, Store
from ..storage.manifest import StoredTable
from ..storage.parquet import Row, in_form, plain_rows
from ..validation.project.plan import Plan
from ..validation.schemas import arrow_schema, with_all_columns
from ..validation.tables import CATALOGUE, ESTIMATES, FINDINGS, HOLIDAYS, TableSpec
from .engine.results import Results
from .inputs import Inputs
from .keyed import KeyedTable
from .planning import make_plan

# Errors of the ingest stage, whose messages name the file.
IN_FILES = ("bad-file", "bad-cell")


class RunView:
    """`results` are those of the steps so far. `stored` is the manifest of a published run.

    A view with a `form` has that form's rows alone, under keys with no form. Findings stay whole.
    """

    def __init__(self, store: Store, inputs: Inputs, plan: Plan | None = None) -> None:
        self.store, self.inputs = store, inputs
        self.stored: Run | None = None
        self.form: str | None = None
        self.results: Mapping[str, Results] = {}
        # Views that are made from this one share the plan, whichever of them first asks for it.
        self._plan = [plan] if plan else []
        self._readable: Collection[TableSpec] | None = None
        self._keyed: dict[TableSpec, KeyedTable] = {}
        self._findings_from = 0
        # The views of a stored run's forms share the tables that hold all its forms.
        self._decoded: dict[str, pa.Table] = {}

    @classmethod
    def of(cls, store: Store, run: Run, plan: Plan | None = None) -> Self:
        """A published run. A caller that has its `plan` saves it from being made again."""
        inputs = Inputs(run.project, run.sources, store.content, structure=run.structure)
        view = cls(store, inputs, plan)
        view.stored = run
        return view

    @property
    def run(self) -> Run:
        assert self.stored is not None, "the run is not published yet"
        return self.stored

    @property
    def basis(self) -> "RunView | None":
        """The run that this one is compared with and frozen from."""
        run = self.store.basis(self.stored)
        return RunView.of(self.store, run) if run else None

    @property
    def is_signed(self) -> bool:
        return self.store.standing(self.run).release is not None

    @property
    def is_trial(self) -> bool:
        """Whether nobody signed it, in a project that has releases."""
        return self.store.standing(self.run).kind == "trial"

    @property
    def previous(self) -> "RunView | None":
        """The run that was made last before this one, whatever became of it."""
        run = self.store.latest(self.stored)
        return RunView.of(self.store, run) if run else None

    @property
    def plan(self) -> Plan:
        if not self._plan:
            whole = self._changed(_readable=None)
            catalogue, holidays = whole.records(CATALOGUE), whole.records(HOLIDAYS)
            self._plan.append(make_plan(self.inputs.project, catalogue, whole.keyed, holidays))
        return self._plan[0]

    @property
    def year(self) -> Year:
        return Year(self.stored.first_month) if self.stored else self.inputs.project.project.year()

    def _price_years(self) -> dict[str, Year]:
        """All but older manifests have them, so that reading the estimates needs no plan."""
        if self.stored and self.stored.price_years is not None:
            return {name: Year(month) for name, month in self.stored.price_years.items()}
        with suppress(TrimestraError):
            if not self.stored or self.inputs.project.volumes:
                return self.plan.price_years
        return {}

    def table(self, spec: TableSpec) -> pa.Table:
        """Empty if the run is older than the table, and with nulls in columns added since."""
        if self._readable is not None and spec not in self._readable:
            raise LookupError(f"The step does not declare that it reads {spec.name}.")
        parts = [one.table(spec) for one in self.holders(spec)]
        if self.stored:
            holders = self.stored.steps.values() if spec.internal else [self.stored]
            stored = (one.tables[spec.name] for one in holders if spec.name in one.tables)
            parts = [self._read(spec, one) for one in stored]
        if not parts:
            return arrow_schema(spec).empty_table()
        table = parts[0] if len(parts) == 1 else pa.concat_tables(parts).unify_dictionaries()
        if self.form and spec.by_form and spec is not FINDINGS:
            return with_all_columns(spec, in_form(table, self.form).drop_columns(["form"]))
        return table

    def _read(self, spec: TableSpec, stored: StoredTable) -> pa.Table:
        table = self._decoded.get(stored.sha256) or self.store.read(stored)
        if spec.by_form and self.run.forms:
            self._decoded[stored.sha256] = table
        return with_all_columns(spec, table)

    def holders(self, spec: TableSpec) -> list[Results]:
        """The steps whose rows make up a table."""
        steps = list(self.results.values())[self._findings_from if spec is FINDINGS else 0 :]
        return [one for one in steps if one.has(spec)]

    def keyed(self, spec: TableSpec) -> KeyedTable:
        if spec not in self._keyed:
            price_years = self._price_years() if spec is ESTIMATES else None
            self._keyed[spec] = KeyedTable(spec, self.table(spec), self.year, price_years)
        return self._keyed[spec]

    def series(self, spec: TableSpec, key: Key, column: str = "value") -> TimeSeries:
        return self.keyed(spec).series(key, column)

    def records(self, spec: TableSpec, key: Key | None = None) -> list[Row]:
        """The rows of one key, or all, as plain values."""
        return plain_rows(self.table(spec)) if key is None else self.keyed(spec).records(key)

    def errors(self) -> list[Row]:
        findings = self.table(FINDINGS)
        return plain_rows(findings.filter(pc.equal(findings["severity"], "error")))

    def failed(self) -> set[str]:
        """The series that have failed in any scenario or form."""
        failed = {row["series"] for row in self.errors() if row["code"] not in IN_FILES}
        varied = self.plan.modelled if failed and self.plan.variations else {}
        return failed | {one.data.name for name, one in varied.items() if name in failed}

    def with_results(self, step: str, results: Results, revises_findings: bool = False) -> Self:
        since = len(self.results) if revises_findings else self._findings_from
        return self._changed(results={**self.results, step: results}, _findings_from=since)

    def reading(self, specs: Iterable[TableSpec]) -> Self:
        """The same run, of which only these tables and the findings can be read."""
        return self._changed(_readable={*specs, FINDINGS})

    def in_form(self, form: str | None = None) -> Self:
        """The same run in one form, by default the headline."""
        form = self.stored.form(form) if self.stored else form
        return self if form == self.form else self._changed(form=form)

    def under(self, scenario: str) -> Self:
        """The same run, with the plan of a scenario."""
        plan = self.plan.under(scenario)
        return self if plan is self.plan else self._changed(_plan=[plan])

    def all_forms(self) -> Self:
        return self._changed(form=None) if self.form else self

    def _changed(self, **attributes: object) -> Self:
        view = copy(self)
        vars(view).update(attributes, _keyed={})
        return view
