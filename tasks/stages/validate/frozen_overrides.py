"""Overrides that have no effect, since their period was frozen before they were written."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from ....core.errors import StoreError
from ....core.findings import Finding, how_to_revise
from ....core.keys import BASELINE, Key
from ....core.periods import parse_label
from ....validation.project.entries import OverrideEntry
from ....validation.tables import CARRIED_ESTIMATES, FINDINGS, OVERRIDES
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...history import Frozen, first_open
from ...view import RunView
from ..screen.acceptance import periods_of

_CODE = "override-frozen"


def unmet_overrides(view: RunView) -> set[tuple[object, ...]]:
    """The scenario, series and period of each that a run found to have no effect."""
    told = (row for row in view.records(FINDINGS) if row["code"] == _CODE)
    return {(row["scenario"], row["series"], one) for row in told for one in periods_of(row)}


def _met_by_basis(view: RunView) -> set[tuple[object, ...]]:
    with suppress(StoreError):
        if basis := view.basis:
            unmet, columns = unmet_overrides(basis), ("period", "kind", "figure", "in_form")
            rows = basis.records(OVERRIDES)
            asked = ((row["scenario"], row["series"], *map(row.get, columns)) for row in rows)
            return {override for override in asked if override[:3] not in unmet}
    return set()


def _jobs(view: RunView) -> Iterator[tuple[Key, list[tuple[str, int]]]]:
    """An override that the basis had met is in the frozen figure already."""
    plan, met = view.plan, cache(lambda: _met_by_basis(view))
    opens = cache(lambda key: first_open(Frozen(view), key, plan))

    def is_late(scenario: str, entry: OverrideEntry) -> bool:
        system = plan.tied_to(plan.project.account_for(entry.series))[0]
        if parse_label(entry.period)[0] >= opens(
            Key(scenario, system, entry.form or plan.forms[0])
        ):
            return False
        asked = entry.series, entry.period, *next(iter(entry.stated.items())), entry.form
        return met().isdisjoint([(scenario, *asked), (BASELINE, *asked)])

    for key in (Key(scenario, name) for scenario in plan.stated for name in plan.accounts):
        late: dict[Key, list[tuple[str, int]]] = {}
        for entry in plan.overrides(key):
            if is_late(str(key.scenario), entry):
                year = plan.year.holding(*parse_label(entry.period))
                late.setdefault(key.of(entry.series), []).append((entry.period, year))
        yield from late.items()


def _note(periods: list[tuple[str, int]], rows: Rows) -> None:
    for period, year in periods:
        message = (
            f"The override for {period} has no effect, because that period is frozen. "
            f"{how_to_revise(year)} Otherwise, remove the override."
        )
        rows.note(Finding(_CODE, message, period=period))


FROZEN_OVERRIDES = Step(
    "frozen overrides", "validate", (CARRIED_ESTIMATES,), (), _jobs, _note, always, looks_back=True
)
