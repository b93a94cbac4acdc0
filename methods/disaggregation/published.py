"""An estimate that takes over the periods which an office has published.

Over their span the published periods are the estimate. Where a figure has been revised since, the
periods of that year and of the years next to it are benchmarked by Denton's method, which keeps
their movement. Before and after them the estimate from the indicators goes on from the nearest
published period, with the account's own seasons, and is benchmarked in the same way.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.findings import Finding, Measured
from ...core.periods import NOUN, Conversion
from ...core.series import Array, TimeSeries
from ..arima.seasonality import has_seasons
from .distribution import Criterion, Distributor, Whitener
from .own_seasons import OwnSeasons
from .problem import Benchmarks, Mask

# Periods meet their figure within the first share, and miss it by rounding within the second.
_MET, ROUNDING = 1e-11, 5e-4
# The rest of a partly published year takes a gap of up to so many deviations of its error.
_PLAUSIBLE = 4.0
# A method that misses a figure by more than this share has taken it as soft.
_SOFT = 1e-7
# A value below this share of the largest is what arithmetic leaves of a zero.
_DUST = 1e-12
# A learned pattern is evidence of seasons if it leaves less than this share of the error.
_CLEARLY_BETTER = 0.6


@dataclass(frozen=True)
class Totals:
    """The `figures` that bind, with NaN for any that does not. They start `offset` periods late.

    The last `opened` ones are forecasts, which never revise a year that was published in part.
    """

    figures: TimeSeries
    conversion: Conversion
    offset: int = 0
    opened: int = 0

    def within(self, span: TimeSeries) -> Benchmarks:
        """Those that lie wholly within a span of periods, by position in it."""
        size = span.per_year // self.figures.per_year
        lead = self.figures.span(span.frequency)[0] + self.offset - span.start
        every = Benchmarks.of(self.figures, size, self.conversion, lead)
        return every.select((every.windows[:, 0] >= 0) & (every.windows[:, -1] < len(span)))

    def of(self, values: TimeSeries) -> TimeSeries:
        """What some periods give for the figures that they cover."""
        values = values.in_year(self.figures.year).earlier(self.offset)
        return values.aggregate(self.figures.frequency, self.conversion)


@dataclass(frozen=True, eq=False)
class Joined:
    """`taken` marks the periods that were published, and `seasons` is what they taught.

    `scale` is the size in the data's units of a change of 1 in the pattern or in its error.
    `last_benchmarked` is the position of the last period that a published figure covers.
    """

    series: TimeSeries
    taken: Mask
    seasons: OwnSeasons
    scale: Array
    is_seasonal: bool
    last_benchmarked: int
    findings: tuple[Finding, ...] = ()


def take_over(
    estimate: TimeSeries,
    published: TimeSeries,
    totals: Totals,
    seasonal: bool | None = None,
    non_negative: bool = False,
) -> Joined | None:
    """None if no published period lies within the estimate's span.

    By default a `seasonal` pattern is learned only if there is evidence of one.
    """
    published = published.window(estimate.start, estimate.end).trimmed()
    if not len(published):
        return None
    if seasonal is None:
        seasonal = _shows_seasons(estimate, published)
    join = _Join(estimate, published, totals, seasonal)
    values = join.continued(join.benchmarked())
    if non_negative:
        values = _without_negatives(values, join.taken, totals.within(estimate))
    scale = np.abs(values) if join.in_logs else np.ones(len(values))
    series, last = estimate.with_values(values), join.last_benchmarked
    findings = tuple(_overruled(published, series)) if join.is_overruled else ()
    return Joined(series, join.taken, join.seasons, scale, seasonal, last, findings)


def _overruled(published: TimeSeries, joined: TimeSeries) -> Iterator[Finding]:
    old, new = published.values, joined.window(published.start, published.end).values
    shares = np.abs(new - old) / (np.abs(old) if is_proportional(old) else np.abs(old).mean() or 1)
    if (size := float(shares.max())) > ROUNDING:
        at, noun = int(shares.argmax()), NOUN[published.frequency]
        message = (
            f"The published {noun}s cover part of a year, and its other {noun}s would need an "
            f"unusually large move to meet the annual figure. So the published {noun}s were "
            f"benchmarked too. The largest move is in {published.label(at)}, from {old[at]:.8g} "
            f"to {new[at]:.8g}. Check the annual figure. If the rest of the year really moved so "
            f"much, give its {noun}s too."
        )
        yield Measured("published-moved", message, "warning", published.label(at), size, size)


def _shows_seasons(estimate: TimeSeries, published: TimeSeries) -> bool:
    if has_seasons(estimate) or has_seasons(published):
        return True
    pair = published.values, estimate.window(published.start, published.end).values
    if is_proportional(*pair):
        pair = np.log(np.abs(pair[0])), np.log(np.abs(pair[1]))
    learned, flat = (OwnSeasons.of(*pair, estimate.per_year, way) for way in (True, False))
    return learned.count > 0 and learned.error < _CLEARLY_BETTER * flat.error


def is_proportional(*series: Array) -> bool:
    """Whether all the values have one sign, so that ratios and logs mean something."""
    values = np.concatenate(series)
    return bool(values.min() > 0 or values.max() < 0)


class _Join:
    def __init__(
        self, estimate: TimeSeries, published: TimeSeries, totals: Totals, seasonal: bool
    ) -> None:
        self._estimate, self._published = estimate.values, published.values
        self._per_year = estimate.per_year
        self._span = slice(published.start - estimate.start, published.end + 1 - estimate.start)
        self._seasonal, self.in_logs = seasonal, is_proportional(estimate.values, published.values)
        self.taken = np.zeros(len(estimate), dtype=bool)
        self.taken[self._span] = True
        self.seasons, self.is_overruled = self._learned(slice(None)), False
        figures = totals.within(estimate)
        is_hard = figures.ordinals <= totals.figures.end - totals.opened
        self.last_benchmarked = int(figures.windows[is_hard].max(initial=0))
        # A figure that the method need not meet does not bind the published periods either.
        own, sizes = (figures.aggregate(one) for one in (self._estimate, np.abs(self._estimate)))
        is_soft = is_hard & (np.abs(own - figures.values) > _SOFT * sizes)
        covered = self.taken[figures.windows]
        kept = ~(is_soft & covered.any(axis=1))
        self._benchmarks = replace(figures, values=np.where(is_soft, own, figures.values)).select(
            kept
        )
        self._whole = np.asarray(covered[kept].all(axis=1))
        self._partly = (covered.any(axis=1) & is_hard)[kept] & ~self._whole

    def benchmarked(self) -> Array:
        """The published periods, once they agree with the figures."""
        guide, figures = self._guide(self._published), self._benchmarks
        sizes = np.maximum(figures.aggregate(np.abs(guide)), np.abs(figures.values))
        gaps = np.abs(figures.values - figures.aggregate(guide))
        revised = self._whole & (gaps > _MET * sizes)
        values = self._moved(guide, revised, self._whole)
        # A year that was published in part has been revised if the year before it has, or if the
        # rest of it cannot well make up its figure.
        changed = np.pad(revised & (gaps > ROUNDING * sizes), 1)
        follows = changed[:-2] | changed[2:]
        doubtful = self._partly & (follows | self._is_implausible(values))
        self.is_overruled = bool((doubtful & ~follows).any())
        if doubtful.any():
            values = self._moved(guide, revised | doubtful, self._whole | doubtful)
        return values[self._span]

    def continued(self, published: Array) -> Array:
        guide, rest = self._guide(published), self._benchmarks.select(~self._whole)
        return self._denton(guide, rest, self.taken)

    def _levels(self, values: Array) -> Array:
        return np.log(np.abs(values)) if self.in_logs else values

    def _learned(self, order: slice) -> OwnSeasons:
        pair = (self._levels(one)[order] for one in (self._published, self._estimate[self._span]))
        return OwnSeasons.of(next(pair), next(pair), self._per_year, self._seasonal)

    def _guide(self, published: Array) -> Array:
        """The published periods, with the estimate's movement and their own seasons around them."""
        first, last = self._span.start, self._span.stop - 1
        positions = np.arange(len(self._estimate))
        gaps = self._levels(published) - self._levels(self._estimate[self._span])
        shifts = self.seasons.at(positions - first)
        shifts += gaps[-1] - shifts[last]
        if first:
            earlier = self._learned(slice(None, None, -1)).at(last - positions)
            shifts[:first] = earlier[:first] + gaps[0] - earlier[first]
        guide = self._estimate * np.exp(shifts) if self.in_logs else self._estimate + shifts
        guide[self._span] = published
        return guide

    def _moved(self, guide: Array, revised: Mask, binding: Mask) -> Array:
        """Only the periods within a year of a revised figure move, and any that no figure holds."""
        if not revised.any():
            return guide
        windows, pinned = self._benchmarks.windows, self.taken.copy()
        held = np.flatnonzero(binding)
        for at in np.flatnonzero(revised).tolist():
            first = 0 if at == held[0] else max(windows[at, 0] - self._per_year, 0)
            after = None if at == held[-1] else windows[at, -1] + self._per_year + 1
            pinned[first:after] = False
        open_to_moves = binding & ~pinned[windows].all(axis=1)
        return self._denton(guide, self._benchmarks.select(open_to_moves), pinned)

    def _is_implausible(self, values: Array) -> Mask:
        figures = self._benchmarks
        rest = np.where(self.taken, 0.0, np.abs(values) if self.in_logs else 1.0)
        counts = (~self.taken)[figures.windows].sum(axis=1)
        error = self.seasons.error if self.seasons.count else np.inf
        allowed = _PLAUSIBLE * np.sqrt(counts) * figures.aggregate(rest)
        allowed[allowed > 0] *= error
        rounding = ROUNDING * np.abs(figures.values)
        gaps = np.abs(figures.values - figures.aggregate(values))
        return np.asarray(gaps > np.maximum(allowed, rounding))

    def _denton(self, guide: Array, benchmarks: Benchmarks, pinned: Mask) -> Array:
        if not len(benchmarks):
            return guide
        scale = np.abs(guide) if self.in_logs else np.ones(len(guide))
        system = Distributor(
            Criterion(Whitener.differences(1), scale), benchmarks, len(guide), pinned
        )
        moves = system.adjustments(benchmarks.values - benchmarks.aggregate(guide))
        return np.where(pinned, guide, guide + scale * moves)


def _without_negatives(values: Array, taken: Mask, benchmarks: Benchmarks) -> Array:
    """A negative period becomes zero, and the others of its year give way in proportion."""
    floored = np.maximum(values, 0.0)
    for window in benchmarks.windows:
        excess, later = (floored - values)[window].sum(), window[~taken[window]]
        giving = later if floored[later].sum() >= excess else window
        if excess > 0 and floored[giving].sum() > 0:
            floored[giving] *= max(1 - excess / floored[giving].sum(), 0.0)
    return np.where(floored > _DUST * floored.max(), floored, 0.0)
