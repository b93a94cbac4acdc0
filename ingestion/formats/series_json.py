"""Series that were given in memory, as the JSON in which a store keeps them, bit for bit."""

import json
from collections.abc import Mapping

import numpy as np

from ...core.daily import as_indicator
from ...core.dates import day_label, months_of
from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import Year, parse_label
from ...core.series import SeriesLike, TimeSeries, day_within_period
from ..reading import Description, Reading

OPENING = b'{"trimestra_series": '


def encode(data: Mapping[str, SeriesLike]) -> bytes:
    if not hasattr(data, "items") or not all(isinstance(name, str) for name, _ in data.items()):
        raise InputError('Give `data` as series by name, such as {"survey": series}.')
    plain: dict[str, dict[str, object]] = {}
    for name, given in data.items():
        series = as_indicator(given, f"data[{name!r}], the series")
        series = series.trimmed() if isinstance(series, TimeSeries) else series
        if not len(series.values) or not name.strip() or name in plain:
            raise InputError(f"data[{name!r}] needs a name of its own, and at least one value.")
        values = [None if np.isnan(value) else value for value in series.values.tolist()]
        if isinstance(series, TimeSeries):
            plain[name] = {"start": series.label(0), "values": values}
            if series.frequency == "A" and (day := day_within_period(given, series)):
                plain[name]["dated"] = day
            if series.frequency == "A" and not series.year.is_calendar:
                plain[name]["first_month"] = series.year.first_month
        else:
            days = list(map(day_label, series.days))
            plain[name] = {"step": series.step, "days": days, "values": values}
    return OPENING + json.dumps(plain, sort_keys=True).encode("ascii") + b"}\n"


def decode(content: bytes) -> Reading:
    described, columns, findings = list[Description](), [], list[Finding]()
    for name, entry in json.loads(content)["trimestra_series"].items():
        values = np.array(entry["values"], float)
        present = np.flatnonzero(~np.isnan(values))
        if "step" in entry:
            periods = np.array(entry["days"], "datetime64[D]").astype(np.int64)
            first, last = months_of(periods[[0, -1]]).tolist()
            about = Description(name, "M", {}, first, last, entry["step"])
        else:
            start, frequency = parse_label(entry["start"])
            periods = start + present
            year = Year(entry["first_month"]) if "first_month" in entry else None
            about = Description(name, frequency, {}, start, start + len(values) - 1, year=year)
        columns.append((np.full(len(present), len(described), np.int32), periods, values[present]))
        described.append(about)
        if "dated" in entry:
            findings.append(_dated_within_year(name, entry["dated"]))
    positions, ordinals, numbers = map(np.concatenate, zip(*columns, strict=True))
    return Reading(tuple(described), positions, ordinals, numbers, None, {}, tuple(findings))


def _dated_within_year(name: str, day: str) -> Finding:
    message = (
        f"The figure of data[{name!r}] dated {day} was taken as that of the calendar year that "
        "holds it, and so were the others. If that is meant, index them by periods. If they mark "
        "fiscal years or the day of a stock, index them by such years, as with to_period('Y-JUN')."
    )
    return Finding("dates-within-year", message)
