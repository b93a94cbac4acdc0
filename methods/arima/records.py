"""An estimated model as plain JSON values, and back. Floats survive JSON bit for bit."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import PER_YEAR
from ...core.series import TimeSeries
from .holiday_dates import Dates
from .limits import Limits
from .model import Arima, Estimate, Model
from .national_calendar import Calendar
from .terms import Term

_FORMAT = 1
_TERM_DEFAULTS = {field.name: field.default for field in fields(Term)}


def write(estimate: Estimate, findings: Sequence[Finding], end: int) -> dict[str, Any]:
    model, arima = estimate.model, estimate.model.arima
    return {
        "format": _FORMAT,
        "order": list(arima.order),
        "seasonal_order": list(arima.seasonal_order),
        "period": arima.period,
        "end": int(end),
        "log": model.log,
        "coefficients": list(arima.coefficients),
        "free": list(arima.free),
        "terms": [_write_term(term) for term in model.terms],
        "sizes": list(estimate.sizes),
        "sigma2": estimate.sigma2,
        "sigma2_fixed": model.sigma2 is not None,
        "findings": [[f.code, f.message, f.severity, f.period] for f in findings],
        **({"span": model.span.stated} if model.span.stated else {}),
    }


def _write_term(term: Term) -> dict[str, Any]:
    entry = {
        name: value
        for name, default in _TERM_DEFAULTS.items()
        if (value := getattr(term, name)) != default
    }
    if term.values:
        entry["values"] = list(term.values)
    if term.calendar:
        entry["calendar"] = term.calendar.settings
    return entry


def _read_term(entry: Mapping[str, Any], dates: Dates | None) -> Term:
    calendar = None
    if "calendar" in entry:
        calendar = Calendar.from_settings(entry["calendar"]).with_dates(dates)
    return Term(**{**entry, "values": tuple(entry.get("values", ())), "calendar": calendar})


def read(
    record: Mapping[str, Any], series: TimeSeries, dates: Dates | None = None
) -> tuple[Estimate, tuple[Finding, ...]]:
    """The estimate and findings in a record, which is to be applied to `series`.

    A record names its calendar. That takes these `dates`, or else the installed ones.
    """
    try:
        if record["format"] != _FORMAT:
            raise ValueError(f"its format is {record['format']}, and this version reads {_FORMAT}")
        arima = Arima(
            tuple(record["order"]),
            tuple(record["seasonal_order"]),
            record["period"],
            tuple(record["coefficients"]),
            tuple(record["free"]),
        )
        terms = tuple(_read_term(entry, dates) for entry in record["terms"])
        sigma2 = float(record["sigma2"])
        held, span = sigma2 if record["sigma2_fixed"] else None, Limits(**record.get("span", {}))
        model = Model(arima, record["log"], terms, held, span)
        estimate = Estimate(model, tuple(record["sizes"]), sigma2)
        findings = tuple(Finding(*entry) for entry in record["findings"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The model's record cannot be read ({error}). Fit the model again."
        ) from None
    if arima.period != PER_YEAR[series.frequency]:
        raise InputError(
            f"The model is for {arima.period} periods a year, and the series has "
            f"{series.per_year}. Fit the model again."
        )
    return estimate, findings
