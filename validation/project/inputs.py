"""The series that a project reads or defines, each after its corrections."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import ADJECTIVE, NOUN, Conversion, parse_label
from ...core.series import TimeSeries
from ...methods.formulas import evaluate, parse
from ...methods.splicing import Join, mixed_seasons, splice
from .entries import OverrideEntry, SeriesEntry

# The source of a series that the project file defines.
DEFINED = "<definition>"


class Origin(NamedTuple):
    """Where a series comes from: the name of the source, and its own name there.

    Days are made months by `conversion`.
    """

    source: str
    series: str
    conversion: Conversion | None = None


@dataclass(frozen=True)
class Input:
    """`given` is the series as its source or its `definition` gives it, and `series` corrected.

    `name` is that by which findings speak of it. `parts` are those that the definition names.
    """

    name: str
    given: TimeSeries
    series: TimeSeries
    corrections: tuple[OverrideEntry, ...] = ()
    definition: SeriesEntry | None = None
    parts: dict[str, Origin] = field(default_factory=dict, compare=False)
    joins: tuple[Join, ...] = ()
    notes: tuple[Finding, ...] = ()

    def corrected(self, entry: OverrideEntry) -> "Input":
        if other := next((one for one in self.corrections if one.period == entry.period), None):
            raise InputError(
                f"The overrides {other} and {entry} are for the same period. Keep one."
            )
        corrections = *self.corrections, entry
        return replace(self, series=_corrected(self.series, entry), corrections=corrections)

    @classmethod
    def defined(
        cls,
        name: str,
        entry: SeriesEntry,
        parts: dict[str, Origin],
        inputs: Mapping[Origin, "Input"],
    ) -> "Input":
        series = {part: replace(inputs[one].series, name=part) for part, one in parts.items()}
        given, joins, notes = next(iter(series.values())), list[Join](), tuple[Finding, ...]()
        if entry.formula:
            given, last, notes = evaluate(parse(entry.formula), series)
            notes += tuple(_cut_short(given, series[last], series))
        elif entry.splice:
            factors = entry.factor
            if isinstance(factors, float):
                factors = {entry.splice[0]: factors}
            given, joins = splice([*series.values()], entry.by == "ratio", entry.at, factors)
            notes = tuple(mixed_seasons([*series.values()]))
        given = replace(given, name=name)
        return cls(name, given, given, (), entry, parts, tuple(joins), notes)


Inputs = dict[Origin, Input]


def behind(inputs: Inputs, origin: Origin | None) -> dict[Origin, Input]:
    """An input and all that it is made from, each once."""
    found, waiting = dict[Origin, Input](), [origin] if origin else []
    while waiting:
        if (one := waiting.pop()) not in found and one in inputs:
            found[one] = inputs[one]
            waiting += reversed(inputs[one].parts.values())
    return found


def last_month(series: TimeSeries) -> int:
    return series.span("M")[1]


def _cut_short(
    result: TimeSeries, last: TimeSeries, parts: Mapping[str, TimeSeries]
) -> Iterator[Finding]:
    longest = max(parts.values(), key=last_month)
    # A longer part must reach a whole further period of the result.
    reach = last_month(longest) - 12 // result.per_year
    if reach >= last_month(result) and last_month(longest) > last_month(last):
        end = result.label(len(result) - 1)
        message = (
            f"It ends in {end}, cut short by {last.name}, which ends in {last.label(len(last) - 1)}"
            f", though {longest.name} reaches {longest.label(len(longest) - 1)}."
        )
        yield Finding("formula-cut-short", message, "info", end)


def _corrected(series: TimeSeries, entry: OverrideEntry) -> TimeSeries:
    """A correction may also extend the series by one period."""
    ordinal, frequency = parse_label(entry.period)
    if frequency != series.frequency:
        if series.year.parse(entry.period, series.frequency)[1] != frequency:
            raise InputError(
                f"The override {entry} could be for a month or for a year. Write the year as "
                f"{entry.period.replace('-', '/')}."
            )
        raise InputError(
            f"The override {entry} is for a {NOUN[frequency]}, but the series is "
            f"{ADJECTIVE[series.frequency]}. To correct the data, give a period such as "
            f"{series.label(0)}. To set an account's estimate, give a period of the project's "
            "`frequency`."
        )
    before, own = series.window(ordinal - 1, ordinal).values
    if entry.growth is not None:
        value = before * (1 + entry.growth / 100)
    else:
        value = own + (entry.add or 0.0) if entry.value is None else entry.value
    if not series.start - 1 <= ordinal <= series.end + 1 or not np.isfinite(value):
        raise InputError(
            f"The override {entry} has no value to start from: the series runs from "
            f"{series.label(0)} to {series.label(len(series) - 1)}. Give a `value`, for a "
            "period within that span or next to it."
        )
    series = series.window(min(series.start, ordinal), max(series.end, ordinal))
    series.values[ordinal - series.start] = value
    return series
