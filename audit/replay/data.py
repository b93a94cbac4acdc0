"""The data of a vintage: as a run read them, or today's, cut back by some months."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...core.periods import PER_YEAR, label, parse_label
from ...storage.parquet import Row, months_of, plain_rows
from ...tasks.engine.results import Results
from ...tasks.view import RunView
from ...validation.project.inputs import behind, last_month
from ...validation.project.plan import Plan
from ...validation.schemas import arrow_schema
from ...validation.tables import CATALOGUE, DAILY_OBSERVATIONS, OBSERVATIONS, TableSpec

# A source, and a series in it.
Place = tuple[str, str]


@dataclass(frozen=True)
class Data:
    """The tables that the ingest stage gives."""

    tables: dict[TableSpec, pa.Table]

    @classmethod
    def of(cls, view: RunView) -> "Data":
        return cls(
            {spec: view.table(spec) for spec in (CATALOGUE, OBSERVATIONS, DAILY_OBSERVATIONS)}
        )

    @property
    def results(self) -> Results:
        return Results(pa.table({}), self.tables)

    @property
    def catalogue(self) -> list[Row]:
        return plain_rows(self.tables[CATALOGUE])

    def ends(self) -> dict[str, int]:
        """The last month of each series that is not annual."""
        rows = (row for row in self.catalogue if row["frequency"] != "A")
        return {row["series"]: _month_after(row) - 1 for row in rows}

    def cut(
        self, months: int, whole: Collection[Place], only: Collection[Place] | None = None
    ) -> "Data":
        """Every series ends so many months sooner, except those that stay `whole`."""
        rows, ends = [], {}
        for row in self.catalogue:
            place, (last, frequency) = (row["source"], row["series"]), parse_label(row["last"])
            size = 12 // PER_YEAR[frequency]
            last -= 0 if place in whole else -(-months // size)
            if last >= parse_label(row["first"])[0] and (only is None or place in only):
                rows.append({**row, "last": label(last, frequency)})
                ends[place] = last * size
        periods, days = self.tables[OBSERVATIONS], self.tables[DAILY_OBSERVATIONS]
        limits = [ends.get(place, -np.inf) for place in _places(periods)]
        return Data(
            {
                CATALOGUE: pa.Table.from_pylist(rows, arrow_schema(CATALOGUE)),
                OBSERVATIONS: periods.filter(months_of(periods["period"]) <= np.array(limits)),
                DAILY_OBSERVATIONS: _cut_days(days, months, ends.keys(), whole),
            }
        )


def _month_after(row: Row) -> int:
    last, frequency = parse_label(row["last"])
    return (last + 1) * 12 // PER_YEAR[frequency]


def _places(table: pa.Table) -> list[Place]:
    sources, series = (table[name].cast(pa.string()).to_pylist() for name in ("source", "series"))
    return list(zip(sources, series, strict=True))


def _cut_days(
    table: pa.Table, months: int, kept: Collection[Place], whole: Collection[Place]
) -> pa.Table:
    """A series that ends with a month goes on doing so."""
    places, days = _places(table), np.array(table["day"].to_pylist(), dtype="datetime64[D]")
    limits = {}
    for place, last in dict(sorted(zip(places, days, strict=True))).items():
        month = (last + 1).astype("datetime64[M]")
        earlier = (month - months).astype("datetime64[D]") + (last - month.astype("datetime64[D]"))
        limits[place] = last if place in whole else earlier
    chosen = [
        place in kept and day <= limits[place] for place, day in zip(places, days, strict=True)
    ]
    return table.filter(pa.array(chosen, pa.bool_()))


def known_ahead(plan: Plan) -> set[Place]:
    """The regressors, which must reach over the forecasts and so are never cut."""
    found, followed = set[Place](), set[Place]()
    for indicator in plan.modelled.values():
        regressors = {*indicator.entry.regressors, *indicator.entry.calendar_regressors}
        for name, origin in indicator.origins.items():
            places = (one[:2] for one in behind(plan.every_input, origin))
            (found if name in regressors else followed).update(places)
    return found - followed


def newest_month(plan: Plan) -> int:
    """The last month of any indicator, or without those of any account's figures."""
    series = [one.data for one in plan.indicators.values()]
    series = series or [one.figures for one in plan.accounts.values() if one.figures]
    return max(map(last_month, series), default=0)
