"""X-11's three passes, B, C and D, as Ladiray and Quenneville (2001) set them out.

Each pass takes a first trend from a centred average of a year, a first seasonal from what that
leaves, a Henderson trend from the series so adjusted, and a second seasonal. B and C serve only to
find the extreme values, which the next pass does without. Numbers in comments are X-11's tables.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ....core.series import Array, TimeSeries
from . import extremes, henderson, seasonal
from .henderson import Henderson
from .mode import Mode
from .seasonal import MSR, Choice


@dataclass(frozen=True)
class Filters:
    """The seasonal filters of tables 5, of B10 and C10, and of D10; the trends of B7 to D12.

    A `final` of None or MSR, and trends that are lacking, are chosen from the data.
    """

    first: Choice
    second: Choice
    final: Choice | None
    trends: tuple[Henderson, ...]
    limits: tuple[float, float]

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Filters":
        trends = tuple(Henderson(*one) for one in record["trends"])
        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in record.items()
        }
        return cls(**{**fields, "trends": trends})


class Cleaned(NamedTuple):
    """Table B1 in the data's units, with its extensions. `observed` marks off the rest."""

    series: TimeSeries
    observed: slice
    mode: Mode


class Pass(NamedTuple):
    """Tables 7, 10, 13, 17 and 20 of B or C."""

    trend: Array
    seasonal: Array
    irregular: Array
    weights: Array
    extremes: Array


@dataclass(frozen=True, eq=False)
class Decomposition:
    """D8 as `si`, D9 merged into it as `modified_si`, D10, D12 and D13, and the filters used.

    `chosen` is the final seasonal filter, unless 3x5 stands in for want of a clear choice.
    `repaired` holds the positions at which a multiplicative trend had to be kept above zero.
    """

    b: Pass
    c: Pass
    si: Array
    modified_si: Array
    seasonal: Array
    trend: Array
    irregular: Array
    filters: Filters
    chosen: Choice | None
    ic_ratio: float
    repaired: tuple[int, ...]


def decompose(cleaned: Cleaned, filters: Filters) -> Decomposition:
    return _Passes(cleaned, filters).run()


class _Passes:
    """One run, which notes the trend filters as it comes to them."""

    def __init__(self, cleaned: Cleaned, filters: Filters) -> None:
        series, self.observed, self.mode = cleaned
        self.values, self.start, self.per_year = series.values, series.start, series.per_year
        self.filters = filters
        self.trends: list[Henderson] = []
        self.repaired: set[int] = set()

    def run(self) -> Decomposition:
        remove, known = self.mode.remove, self.observed.stop
        b = self._find_extremes(self.values, replacing=True)
        c = self._find_extremes(remove(self.values, b.extremes), replacing=False)
        modified = remove(self.values, c.extremes)  # D1
        si = remove(modified, self._first_trend(modified, replacing=False))
        final = self.filters.final or MSR
        chosen: Choice | None = final
        if MSR in seasonal.named(final):
            best = seasonal.choose(si[:known], self.start, self.per_year, self.mode)
            final = seasonal.replacing(final, {MSR: best or "3x5"})
            chosen = final if best else None
        factors = seasonal.factors(si, final, self.per_year, self.mode, self.start)
        adjusted = remove(modified, factors)
        trend = self._trend(adjusted)
        return Decomposition(
            b,
            c,
            self.mode.join(si, c.extremes),
            si,
            factors,
            trend,
            remove(remove(self.values, factors), trend),
            replace(self.filters, final=final, trends=tuple(self.trends)),
            chosen,
            henderson.ic_ratio(adjusted[:known], self.per_year, self.mode),
            tuple(sorted(self.repaired)),
        )

    def _find_extremes(self, modified: Array, *, replacing: bool) -> Pass:
        remove = self.mode.remove
        trend = self._first_trend(modified, replacing=replacing)
        factors = self._seasonal(remove(modified, trend), 0, self.filters.second, replacing)
        irregular = remove(remove(self.values, factors), trend)
        weights = self._weights(irregular, 0)
        found = extremes.extreme_part(irregular, weights, self.mode)
        return Pass(trend, factors, irregular, weights, found)

    def _first_trend(self, modified: Array, *, replacing: bool) -> Array:
        """Tables 2 to 7. The half year lost at each end takes the factors of the year beside it."""
        year, half = self.per_year, self.per_year // 2
        si = self.mode.remove(modified[half:-half], seasonal.centred_average(modified, year))
        inner = self._seasonal(si, half, self.filters.first, replacing)
        factors = np.concatenate([inner[half:year], inner, inner[-year:-half]])
        return self._trend(self.mode.remove(modified, factors))

    def _seasonal(self, si: Array, offset: int, choice: Choice, replacing: bool) -> Array:
        """Pass B knows of no extremes yet, so it first replaces them among the SI ratios."""
        start = self.start + offset
        factors = seasonal.factors(si, choice, self.per_year, self.mode, start)
        if not replacing:
            return factors
        weights = self._weights(self.mode.remove(si, factors), offset)
        si = extremes.replaced(si, weights, self.per_year)
        return seasonal.factors(si, choice, self.per_year, self.mode, start)

    def _weights(self, irregular: Array, offset: int) -> Array:
        start = self.start + offset
        return extremes.weights(irregular, start, self.per_year, self.filters.limits, self.mode)

    def _trend(self, adjusted: Array) -> Array:
        if self.filters.trends:
            used = self.filters.trends[len(self.trends)]
        else:
            ratio = henderson.ic_ratio(adjusted[: self.observed.stop], self.per_year, self.mode)
            used = henderson.choose(ratio, self.per_year, self.trends[-1] if self.trends else None)
        self.trends.append(used)
        trend = used.smooth(adjusted)
        if self.mode.multiplicative and trend.min() <= 0:
            self._keep_positive(trend)
        return trend

    def _keep_positive(self, trend: Array) -> None:
        """Henderson's outer weights are negative, so a spike can pull the trend below zero.

        Such a value becomes the mean of its nearest positive neighbours, with none taken from
        the forecasts that follow it.
        """
        for at in np.flatnonzero(trend <= 0).tolist():
            earlier, later = trend[:at][-1:], trend[at : self.observed.stop]
            trend[at] = np.append(earlier, later[later > 0][:1]).mean()
            self.repaired.add(at)
