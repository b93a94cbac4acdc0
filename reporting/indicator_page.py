"""What an indicator's page holds under one scenario. `templates/indicator_page.js` draws it."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..core.charts import Line, Plain
from ..core.keys import BASELINE, Key
from ..core.periods import parse_label
from ..core.series import TimeSeries
from ..core.text import amount, per_cent, probability
from ..storage.parquet import Row
from ..tasks.view import RunView
from ..validation import tables
from .account_fit import adjustment_tests, coefficients
from .blocks import (
    Block,
    Facts,
    Figure,
    Link,
    Table,
    chart,
    filled,
    is_same,
)
from .own_work import overridden, own_work
from .settings import of_indicator
from .subjects import Subject
from .targets import targets_of
from .x11_figures import x11_figure

# Positions among the statuses of the table of signals.
_OBSERVED, _FILLED = 1, 2
_FORECASTS = ("free", "free_lower", "free_upper", "value", "lower", "upper")
_CHECKS = {
    "ljung-box": "No autocorrelation (Ljung-Box)",
    "normality": "Normality (Jarque-Bera)",
    "seasonality": "No seasonality (QS)",
}
_CRITERIA = {"sigma2": "Innovation variance", "loglik": "Log-likelihood", "aicc": "AICc"}
_TREND_FIGURES = {
    "nvr_trend": "Noise variance ratio (NVR) of the trend",
    "nvr_harmonic": "NVR of harmonic",
    "cutoff_years": "Cut-off of the trend, in years",
    "leakage": "Leakage of the slope into the annual cycle",
    "ar": "Autoregression at lag",
    "sigma2": "Innovation variance",
}


class IndicatorPage:
    def __init__(self, view: RunView, subject: Subject, key: Key) -> None:
        self.view, self.subject, self.name = view, subject, subject.name
        self.key, self.model = key, Key(None, view.plan.model_name(key))
        self.unit = subject.unit or "the indicator's units"

    @property
    def exists(self) -> bool:
        return self.key in self.view.keyed(tables.SIGNALS)

    @property
    def repeats_baseline(self) -> bool:
        baseline, monitoring = self.key.under(BASELINE), self.view.keyed(tables.MONITORING)
        if self.model.series != self.name or baseline not in self.view.keyed(tables.SIGNALS):
            return False
        return len(monitoring.parts(self.key)) == len(monitoring.parts(baseline)) and all(
            is_same(
                *(
                    self.view.keyed(tables.FORECASTS).get(key, column)
                    for key in (self.key, baseline)
                )
            )
            for column in ("value", "upper")
        )

    def content(self, followed: Sequence[str]) -> Plain:
        """`followed` are the further columns of its signals that accounts' pages draw."""
        view, key = self.view, self.key
        signals, forecasts = view.keyed(tables.SIGNALS), view.keyed(tables.FORECASTS)
        columns = dict.fromkeys(("value", "trend", "adjusted", *followed))
        model = (
            Facts("Specification", list(self._model())),
            self._checks(),
            adjustment_tests(self._diagnostics),
            self._trend_facts(),
            self._coefficients(),
            self._outliers(),
            of_indicator(view.plan, self.name),
        )
        outliers = view.records(tables.OUTLIERS, self.model)
        return {
            "unit": self.unit,
            "signals": {name: signals.series(key, name) for name in columns},
            "status": self._values.with_values(self._statuses.astype(np.float64)),
            "forecasts": {
                name: forecasts.series(key, name) for name in _FORECASTS if key in forecasts
            },
            "outliers": [parse_label(row["period"])[0] for row in outliers],
            "overridden": overridden(view, key),
            "own_work": filled(*self._own_work()),
            "target": filled(*self._targets()),
            "inertia": filled(*self._inertia()),
            "model": filled(*model),
        }

    def _own_work(self) -> Iterator[Block]:
        """An observed account has shown it on its own page."""
        if self.subject.role == "indicator":
            yield from own_work(self.view, self.key, self.unit)

    @cached_property
    def _values(self) -> TimeSeries:
        return self.view.keyed(tables.SIGNALS).series(self.key)

    @cached_property
    def _statuses(self) -> NDArray[np.int8]:
        return self.view.keyed(tables.SIGNALS).codes(self.key, "status")

    def _targets(self) -> Iterator[Block]:
        """Those of the other scenarios are named, so that none is hidden."""
        for target in targets_of(self.view, self.key):
            yield from target.summary()
            yield from target.details(self.unit, self._values.is_positive)
        others = [
            (Link(self.name, scenario), scenario, "; ".join(one.asked), one.standing)
            for scenario in self.view.plan.stated
            if scenario != self.key.scenario
            for one in targets_of(self.view, self.key.under(scenario))
        ]
        headers = "page", "scenario", "target", "now"
        yield Table("Targets in other scenarios", headers, others, numeric=range(0))

    def _inertia(self) -> Iterator[Block]:
        history = self.view.keyed(tables.INERTIA).get(self.model)
        for row in self.view.records(tables.FORECAST_CLASSES, self.model):
            unit = row["inertia_unit"]
            if history:
                note = "The growth expected in the medium term, as it was seen from each period."
                if np.ptp(history.values) <= 1e-9 * abs(row["inertia"]):
                    # Rounding noise would otherwise fill the chart.
                    history = history.with_values(np.full(len(history), row["inertia"]))
                    note += " In this model no surprise changes it."
                yield Figure(chart("Inertia over time", unit, [Line("inertia", history)]), note)
            pairs = (
                ("Inertia now", f"{amount(row['inertia'], 3)} {unit}"),
                ("Class (δ, m)", f"({row['delta']}, {row['m']})"),
            )
            yield Facts("The long run", pairs, row["meaning"])

    def _model(self) -> Iterator[tuple[str, str]]:
        entry = self.view.plan.indicators[self.name].entry
        observed = np.flatnonzero((self._statuses == _OBSERVED) | (self._statuses == _FILLED))
        for row in self.view.records(tables.MODELS, self.model):
            yield "Model", describe_model(row)
            yield "Observed", " to ".join(map(self._values.label, observed[[0, -1]].tolist()))
            for name, title in _CRITERIA.items():
                if row[name] is not None:
                    yield title, amount(row[name], 4)
        if entry.calendar_regressors:
            yield "Calendar regressors", ", ".join(entry.calendar_regressors)
        if entry.adjusted:
            yield "Adjusted series", "its publisher's"
        if entry.regressors:
            yield "Regressors", ", ".join(entry.regressors)
        for method in dict.fromkeys(method for method, _, _ in self._trend_figures):
            yield "Trend", method.upper()

    @property
    def _trend_figures(self) -> list[tuple[str, str, float | None]]:
        """The trend's method, with the name and value of each of its figures."""
        rows = (row for row in self._diagnostics if row["passed"] is None)
        return [(*row["check"].partition(" ")[::2], row["statistic"]) for row in rows]

    def _trend_facts(self) -> Facts:
        """SEATS has no settings of its own: all follows from the ARIMA model."""
        pairs = [
            x11_figure(name, value) or (_trend_title(name), amount(value, 3))
            for method, name, value in self._trend_figures
            if method != "seats"
        ]
        return Facts("Trend and components", pairs)

    @property
    def _diagnostics(self) -> list[Row]:
        return self.view.records(tables.DIAGNOSTICS, self.model)

    def _checks(self) -> Table:
        rows = [
            (
                _CHECKS[row["check"]],
                "-" if row["statistic"] is None else f"{row['statistic']:,.2f}",
                "-" if row["df"] is None else f"{row['df']:g}",
                probability(row["p_value"]),
                "passes" if row["passed"] else "FAILS",
            )
            for row in self._diagnostics
            if row["check"] in _CHECKS
        ]
        headers = "check", "statistic", "df", "p-value", "at 1%"
        return Table("Checks of the residuals", headers, rows)

    def _coefficients(self) -> Table:
        """Outliers are terms too, named as in `AO2008-10`, but have a table of their own."""
        dated = {row["period"] for row in self.view.records(tables.OUTLIERS, self.model)}
        rows = self.view.records(tables.COEFFICIENTS, self.model)
        return coefficients("Coefficients", [row for row in rows if row["name"][2:] not in dated])

    def _outliers(self) -> Table:
        in_logs = any(row["log"] for row in self.view.records(tables.MODELS, self.model))
        rows = [
            (
                row["period"],
                row["kind"] + " (given)" * (not row["detected"]),
                per_cent(100 * np.expm1(row["size"]))
                if in_logs
                else amount(row["size"], 4, signed=True),
                "-" if row["t_value"] is None else f"{row['t_value']:z.2f}",
            )
            for row in self.view.records(tables.OUTLIERS, self.model)
        ]
        return Table("Outliers", ("period", "kind", "effect", "t"), rows, numeric=range(2, 4))


def describe_model(row: Row) -> str:
    return f"{'ARIMA ' * (row['model'] == 'arima')}{row['description']}"


def _trend_title(name: str) -> str:
    stem, _, number = name.rpartition("_")
    if number.isdigit():
        return f"{_trend_title(stem)} {number}"
    return _TREND_FIGURES.get(name, name.replace("_", " ").capitalize())
