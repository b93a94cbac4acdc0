"""Following a target as its periods are observed (Álvarez, Delrieu and Jareño 1992, section 6).

The restricted forecast made at the origin is the reference path. Each later period is compared
with it, and the target is tested again from there.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, fields
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.charts import Chart, Line
from ...core.errors import InputError, RestrictionError
from ...core.findings import Finding
from ...core.periods import CALENDAR_YEAR, NOUN, Conversion, Frequency, Year, label, parse_label
from ...core.series import Array, TimeSeries
from .compatibility import verdict
from .forecast import Forecast
from .free import FreeForecast
from .restricting import as_restrictions, restrict
from .restriction import Period, Restriction


@dataclass(frozen=True)
class Step:
    """One period observed since the origin, and the test of the target once it was known.

    The deviation is standardised by the reference path's standard error, where that has one.
    A target that no path can meet any longer is not `attainable`, and has no test. Once the target
    is wholly observed, `df` is 0, and both flags say whether it was met.
    """

    period: str
    observed: float
    reference: float
    deviation: float
    standardised_deviation: float | None
    statistic: float | None
    df: int
    p_value: float | None
    compatible: bool
    attainable: bool


@dataclass(frozen=True, eq=False)
class Monitoring:
    """`reference` is the path first set, and `current` the path still needed, if there is one.

    `steps` has the deviation and the test of each period since, and `findings` any warnings.
    """

    reference: Forecast = field(repr=False)
    current: Forecast = field(repr=False)
    steps: tuple[Step, ...]
    findings: tuple[Finding, ...]

    @cached_property
    def paths(self) -> dict[str, TimeSeries]:
        """The reference, needed and free paths from the origin on, with their growth in per cent.

        The last two start with what has been observed. Growth is missing where its base is not
        positive, and the needed path is missing where none meets the target.
        """
        history = self.current.free.history
        free = history.with_values(np.concatenate([history.values, self.current.free.values]))
        needed = self.current.extended if not self.steps or self.steps[-1].attainable else history
        span = self.reference.path.start, self.reference.path.end
        paths = {}
        for name, path in (
            ("reference", self.reference.extended),
            ("needed", needed),
            ("free", free),
        ):
            paths[name] = path.window(*span)
            paths[f"{name}_year_on_year"] = _growth(path, 1, *span)
            paths[f"{name}_average_growth"] = _growth(path, path.per_year, *span)
        return paths

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame({name: path.to_pandas() for name, path in self.paths.items()})

    @cached_property
    def deviations(self) -> pd.DataFrame:
        columns = [column.name for column in fields(Step)][1:]
        index = self.reference.path.index()[: len(self.steps)]
        return pd.DataFrame([asdict(step) for step in self.steps], index=index, columns=columns)

    def summary(self) -> str:
        path = self.reference.path
        lines = [
            f"Target for {self.reference.free.name}, set in {path.label(-1)}",
            *(f"  {outcome.description}" for outcome in self.reference.restrictions),
            f"At the origin: {verdict(self.reference.compatibility)}",
        ]
        if self.steps and self.current.compatibility.df:
            lines.append(f"In {self.steps[-1].period}: {verdict(self.current.compatibility)}")
        if self.steps:
            lines += ["", self.deviations.to_string(float_format="{:.5g}".format)]
        return "\n".join(lines + [finding.message for finding in self.findings])

    def plot(self) -> Any:
        """Year-on-year growth on the three paths, as a Plotly figure."""
        lines = (
            Line("reference path", self.paths["reference_year_on_year"], "dot"),
            Line("observed, then needed", self.paths["needed_year_on_year"]),
            Line("observed, then free", self.paths["free_year_on_year"], "dash"),
        )
        title = f"Target for {self.reference.free.name}"
        return Chart(title, "per cent on a year earlier", lines).figure()


def monitor(
    forecast_from: Callable[[int], FreeForecast],
    restrictions: Restriction | Sequence[Restriction],
    origin: Period,
    latest: Period,
    *,
    significance: float = 0.05,
    conversion: Conversion = "sum",
) -> Monitoring:
    """Follow a target as periods arrive, until it ends.

    Args:
        forecast_from: From the ordinal of a last observed period, to a free forecast made there.
        restrictions: The target, whose end each of those forecasts must reach.
        origin, latest: The last period known when the target was set, and the last known now.
        significance, conversion: The level of the tests, and how periods make up a longer one.
    """
    if not callable(forecast_from):
        raise InputError(
            f"`forecast_from` must be a function, not {type(forecast_from).__name__}. For an ARIMA "
            "model fitted up to the origin, call its own monitor(series, restrictions)."
        )
    target = as_restrictions(restrictions)
    now, frequency = parse_label(str(latest))
    forecast_from = cache(forecast_from)
    # Only a forecast can tell the accounting year of its series.
    history = forecast_from(_origin(origin, now, frequency, CALENDAR_YEAR)).history
    start = _origin(origin, now, frequency, history.year)
    end = max((restriction.last_period(history) for restriction in target), default=start)
    if end <= start:
        raise InputError(
            f"No restriction lies after the origin {origin}, so there is nothing to monitor. "
            "Give an earlier origin."
        )

    def forecast(free: FreeForecast) -> Forecast:
        return restrict(free, target, significance=significance, conversion=conversion)

    reference = current = forecast(_checked(forecast_from, start, end, frequency))
    steps, findings = [], reference.findings
    for ordinal in range(start + 1, min(now, end) + 1):
        free = _checked(forecast_from, ordinal, end, frequency)
        try:
            current = forecast(free)
            findings = current.findings
        except RestrictionError as error:
            current = restrict(free, significance=significance)
            findings = (
                Finding("target-unattainable", str(error), period=label(ordinal, frequency)),
            )
        steps.append(_step(reference, current, {finding.code for finding in findings}))
    return Monitoring(reference, current, tuple(steps), findings)


def _origin(origin: Period, now: int, frequency: Frequency, year: Year) -> int:
    """The last period of the series' frequency that is complete at the end of `origin`."""
    ordinal, stated = parse_label(str(origin))
    start = year.bounds(ordinal + 1, stated, frequency)[0] - 1
    if start > now:
        raise InputError(
            f"The origin {origin} lies after the last observed {NOUN[frequency]}, "
            f"{label(now, frequency)}. Give an earlier origin."
        )
    return start


def _checked(
    forecast_from: Callable[[int], FreeForecast], ordinal: int, end: int, frequency: Frequency
) -> FreeForecast:
    free = forecast_from(ordinal)
    history = free.history
    if (history.end, history.frequency) != (ordinal, frequency) or ordinal + len(free.mean) < end:
        raise InputError(
            f"The forecast of {free.name} has {len(free.mean)} steps from "
            f"{label(history.end, history.frequency)}. Monitoring needs one from "
            f"{label(ordinal, frequency)} through {label(end, frequency)}."
        )
    return free


def _step(reference: Forecast, current: Forecast, codes: set[str]) -> Step:
    history, test = current.free.history, current.compatibility
    position = history.end - reference.path.start
    observed, expected = float(history.values[-1]), float(reference.path.values[position])
    error = float(reference.errors.values[position])
    standardised = (observed - expected) / error if error else None
    if error and reference.free.log and observed > 0:
        standardised = float(np.log(observed / expected)) * expected / error
    attainable = "target-unattainable" not in codes
    attainable &= bool(test.df) or "restriction-missed" not in codes
    return Step(
        label(history.end, history.frequency),
        observed,
        expected,
        observed - expected,
        standardised,
        test.statistic if test.df else None,
        test.df,
        test.p_value if test.df else None,
        attainable and test.compatible,
        attainable,
    )


def _growth(path: TimeSeries, length: int, first: int, last: int) -> TimeSeries:
    """The growth of each sum of `length` periods on the same sum a year earlier."""
    values = path.window(first - path.per_year - length + 1, last).values
    sums: Array = np.convolve(values, np.ones(length), "valid")
    base = sums[: -path.per_year]
    return path.with_values(
        100 * (sums[path.per_year :] / np.where(base > 0, base, np.nan) - 1), first
    )
