"""The model stage: a time-series model of each indicator, which also fills its gaps."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...core.errors import InputError, ModelError
from ...core.findings import Finding
from ...core.keys import Key
from ...core.series import TimeSeries
from ...methods import arima, trend
from ...methods.arima.diagnostics import Check
from ...methods.trend.method import Fit
from ...validation.project.options import model_options
from ...validation.project.plan import Indicator
from ...validation.tables import (
    BREAKS,
    CARRIED_MODELS,
    CHECKS,
    COEFFICIENTS,
    FILLED,
    MODELS,
    OUTLIERS,
)
from ..engine.rows import Rows, days_of, finite
from ..engine.step import Step
from ..view import RunView
from .prepare.breaks import without_breaks
from .validate.refresh import KeptModel, data_hash, kept_models, options_hash, refresh_of


@dataclass(frozen=True)
class Specification:
    """What the project file asks of an indicator's model."""

    model: str
    options: dict[str, Any]
    regressors: tuple[TimeSeries, ...]
    of_calendar: tuple[str, ...]
    calendar: arima.Calendar | None

    @classmethod
    def of(cls, indicator: Indicator) -> "Specification":
        entry = indicator.entry
        given = indicator.regressors, entry.calendar_regressors, indicator.calendar
        return cls(entry.model, model_options(entry), *given)

    @property
    def _named(self) -> arima.Regressors:
        ordinary = {one.name: one for one in self.regressors}
        of_calendar = {name: ordinary.pop(name) for name in self.of_calendar}
        return arima.Regressors(ordinary, self.calendar, of_calendar)

    def fit(self, data: TimeSeries) -> Fit:
        """This model, or where it fails a simpler one, with a finding."""
        if self.model == "arima":
            return arima.fit_or_fall_back(data, self.options, self._named)
        try:
            return trend.fit_model(data, self.model, **self.options)
        except (InputError, ModelError) as error:
            fit = arima.fit_or_fall_back(data)
            note = Finding("model-fallback", f"{error} For now, {fit.description} is used instead.")
            return replace(fit, findings=(note, *fit.findings))

    def refit(self, data: TimeSeries, record: dict[str, Any], refresh: str) -> Fit:
        if "model" not in record:
            return arima.refit(data, record, refresh, self._named)
        try:
            return trend.refit(data, record, refresh)
        except (InputError, ModelError) as error:
            fit = self.fit(data)
            note = Finding("model-fallback", f"{error} The model was chosen afresh.")
            return replace(fit, findings=(note, *fit.findings))


@dataclass(frozen=True)
class Modelled:
    """An indicator with the record of its model, from which later stages rebuild the fit."""

    data: TimeSeries
    record: str
    calendar: arima.Calendar | None

    def fit(self) -> Fit:
        record = json.loads(self.record)
        if "model" in record:
            return trend.rebuild(self.data, record)
        return arima.from_record(self.data, record, self.calendar)


def modelled(view: RunView) -> Iterator[tuple[Indicator, Modelled]]:
    """The indicators that have a model and have not failed since."""
    models, failed = view.table(MODELS), view.failed()
    names, records = (models[column].cast("string").to_pylist() for column in ("series", "record"))
    for name, record in zip(names, records, strict=True):
        if name not in failed:
            indicator = without_breaks(view, view.plan.modelled[name])
            yield indicator, Modelled(indicator.data, record, indicator.calendar)


@dataclass(frozen=True)
class ModelJob:
    data: TimeSeries
    specification: Specification
    options_hash: str
    kept: KeptModel | None
    as_read: TimeSeries | None = None


def jobs(view: RunView) -> Iterator[tuple[Key, ModelJob]]:
    failed, models = view.failed(), kept_models(view)
    for name, indicator in view.plan.modelled.items():
        if name not in failed:
            # A model is kept only while the settings that chose it stay the same.
            settings, kept = options_hash(indicator), models.get(name)
            if kept and (
                kept.options_hash != settings or refresh_of(view.plan, indicator) == "complete"
            ):
                kept = None
            data, read = without_breaks(view, indicator).data, indicator.data
            job = ModelJob(data, Specification.of(indicator), settings, kept)
            yield Key(None, name), job if data is read else replace(job, as_read=read)


def compute(job: ModelJob, rows: Rows) -> None:
    asked, kept = job.specification, job.kept
    held = kept is not None and kept.refresh == "fixed" and not kept.rebased
    if kept is None:
        fit = asked.fit(job.data)
    else:
        fit = asked.refit(job.data, json.loads(kept.record), "fixed" if held else "parameters")
    if kept is not None and kept.rebased:
        message = (
            "The past values of this series have a new base or new units, to which the fixed "
            "coefficients do not apply. The model was kept, and its coefficients were estimated "
            "again."
        )
        rows.note(Finding("model-rebased", message))
    record = fit.to_record()
    criteria = ("sigma2", "loglik", "aicc", "bic") if isinstance(fit, arima.ArimaFit) else ()
    rows.row(
        MODELS,
        model=record.get("model", "arima"),
        description=fit.description,
        log=fit.log,
        data_hash=data_hash(job.as_read or job.data, asked.regressors),
        options_hash=job.options_hash,
        record=json.dumps(record),
        **{name: finite(getattr(fit, name)) for name in criteria},
    )
    rows.note(*fit.findings)
    _write_gaps(fit, rows)
    if isinstance(fit, arima.ArimaFit):
        _write_details(fit, rows, held=held)


def _write_gaps(fit: Fit, rows: Rows) -> None:
    if not len(fit.gaps):
        return
    filled = fit.filled
    rows.block(
        FILLED,
        len(fit.gaps),
        frequency=filled.frequency,
        period=days_of((filled.start + fit.gaps) * (12 // filled.per_year)),
        value=filled.values[fit.gaps],
        standard_error=fit.gap_standard_errors,
    )
    first = filled.label(fit.gaps[0])
    more = f" and {len(fit.gaps) - 1} more periods" if len(fit.gaps) > 1 else ""
    message = (
        f"This series has no value for {first}{more}. The model's estimates are used instead. "
        "Supply the values if you have them."
    )
    if not any("gap" in finding.code for finding in fit.findings):
        rows.note(Finding("gaps-filled", message, period=first))


def _write_details(fit: arima.ArimaFit, rows: Rows, *, held: bool) -> None:
    for name, value, error, fixed in fit.estimates:
        error = None if held else finite(error)
        rows.row(COEFFICIENTS, name=name, value=value, standard_error=error, fixed=fixed or held)
    for outlier in fit.outliers:
        rows.row(OUTLIERS, **{**outlier._asdict(), "t_value": finite(outlier.t_value)})
    write_checks(fit.checks, rows)


def write_checks(checks: Iterable[Check], rows: Rows, form: str | None = None) -> None:
    for check in checks:
        rows.row(
            CHECKS,
            check=check.name,
            statistic=finite(check.statistic),
            df=check.df,
            p_value=finite(check.p_value),
            passed=check.passed,
            form=form,
        )


MODEL = Step(
    "model",
    "model",
    (CARRIED_MODELS, BREAKS),
    (MODELS, COEFFICIENTS, OUTLIERS, FILLED, CHECKS),
    jobs,
    compute,
)
