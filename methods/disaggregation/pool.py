"""Which indicators of a pool are followed, in which periods, and why the others are not."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import InputError, TrimestraError
from ...core.findings import Finding
from ...core.periods import NOUN
from ...core.series import Array, TimeSeries
from ...core.text import first_few
from ..arima.seasonality import has_seasons
from .indicator_weights import FEWEST_GROWTHS, Record
from .method import Evidence, Fit, Member
from .problem import Mask, Problem

# An indicator with less than this much of the best one's weight in every period is left out.
_LEAST_WEIGHT = 0.02


class Pool:
    def __init__(self, problem: Problem, records: Sequence[Record]) -> None:
        self._problem, self._records = problem, records
        self._refusals: dict[int, str] = {}

    def members(self, estimate: Callable[[Problem], Fit]) -> tuple[Member, ...]:
        """Only those with a share are estimated. If the method refuses one, others may gain."""
        fits: dict[tuple[int, int, int], tuple[Problem, Fit]] = {}
        period = None
        while len(self._refusals) < len(self._records):
            weights, spans, refused = self._weights(), self._spans(), len(self._refusals)
            positions = np.arange(self._problem.length)
            covers = np.array([(first <= positions) & (positions <= last) for first, last in spans])
            wanted = [(row, *spans[row]) for row in self._wanted(weights, covers)]
            for key in (key for key in wanted if key not in fits):
                try:
                    fits[key] = (part := self._problem.only(*key)), estimate(part)
                except TrimestraError as error:
                    self._refusals[key[0]], period = str(error), period or error.period
            if len(self._refusals) == refused:
                return self._with_shares({key: fits[key] for key in wanted}, weights)
        raise InputError(*dict.fromkeys(self._refusals.values()), period=period)

    def _weights(self) -> Array:
        """If none is better than chance, all have their fallback weights."""
        usable = np.array([row not in self._refusals for row in range(len(self._records))])
        weights = np.array([one.weight for one in self._records]) * usable
        return weights if weights.any() else self._fallbacks()

    def _fallbacks(self) -> Array:
        records = enumerate(self._records)
        return np.array([one.fallback * (row not in self._refusals) for row, one in records])

    def _spans(self) -> list[tuple[int, int]]:
        """Backcasts and forecasts are followed only where no indicator of weight is observed."""
        seen, weights = self._problem.seen, self._weights()
        counted = [seen[row] for row in np.flatnonzero(weights >= _LEAST_WEIGHT * weights.max())]
        earliest, latest = min(one.first for one in counted), max(one.last for one in counted)
        return [
            (
                first if one.first <= earliest else one.first,
                last if one.reach >= latest else one.last,
            )
            for one, (first, last) in zip(seen, self._problem.spans, strict=True)
        ]

    def _wanted(self, weights: Array, covers: Mask) -> list[int]:
        shares = self._shares(weights, self._fallbacks(), covers)
        notable = (shares > 0) & (shares >= _LEAST_WEIGHT * shares.max(axis=0))
        # With no share at all, the method is left to say what is wrong with each.
        rows = np.flatnonzero(notable.any(axis=1) if notable.any() else weights)
        return [int(row) for row in rows]

    def _shares(self, weights: Array, fallbacks: Array, covers: Mask) -> Array:
        """Where no indicator of weight covers a period among the benchmarks, the others do."""
        shares, windows = weights[:, None] * covers, self._problem.benchmarks.windows
        bare = shares.sum(axis=0) == 0
        bare[: windows[0, 0]] = bare[windows[-1, -1] + 1 :] = False
        shares[:, bare] = (fallbacks[:, None] * covers)[:, bare]
        return np.asarray(shares / np.maximum(shares.sum(axis=0), 1e-300))

    def _with_shares(
        self, fits: dict[tuple[int, int, int], tuple[Problem, Fit]], weights: Array
    ) -> tuple[Member, ...]:
        problem, rows = self._problem, [row for row, _, _ in fits]
        covers = np.zeros((len(fits), problem.length), bool)
        for cover, (part, fit) in zip(covers, fits.values(), strict=True):
            cover[part.start - problem.start + fit.skipped :][: len(fit.values)] = True
        shares = self._shares(weights[rows], self._fallbacks()[rows], covers)
        self._require_cover(
            shares, all(len(fit.values) == one.length for one, fit in fits.values())
        )
        return tuple(
            Member(row, (first, last), float(weights[row] / weights[rows].sum()), own, *found)
            for ((row, first, last), found), own in zip(fits.items(), shares, strict=True)
        )

    def _require_cover(self, shares: Array, to_the_ends: bool) -> None:
        """Some methods give nothing for the first and last benchmarks, and say so themselves."""
        problem, covered = self._problem, np.flatnonzero(shares.sum(axis=0))
        ends = [*covered[[0, -1]], *problem.benchmarks.windows.ravel()[[0, -1] * to_the_ends]]
        if len(bare := np.setdiff1d(np.arange(min(ends), max(ends) + 1), covered)):
            raise InputError(
                f"No indicator that the method can use covers {problem.period(bare[0])}. Add one "
                "that does, or leave out the benchmarks that they do not reach.",
                *self._refusals.values(),
            )

    def evidence(self, members: Sequence[Member]) -> Iterator[Evidence]:
        followed, problem = {one.row: one for one in members}, self._problem
        everywhere = np.any([one.shares for one in members], axis=0)
        for row, record in enumerate(self._records):
            note, member = self._refusals.get(row, ""), followed.get(row)
            if member and ((member.shares > 0) != everywhere).any():
                first, last = map(problem.period, np.flatnonzero(member.shares)[[0, -1]])
                note = f"It is followed from {first} to {last}."
            elif not member and not note and not record.weight:
                few = record.years < FEWEST_GROWTHS
                note = "It covers too few figures." if few else "It does no better than chance."
            weight = member.weight if member else 0.0
            yield Evidence(problem.names[row], record.years, record.error, weight, note)

    def findings(self, members: Sequence[Member]) -> Iterator[Finding]:
        names, ordered = self._problem.names, sorted(members, key=lambda one: -one.weight)
        shares = first_few([f"{one.weight:.0%} {names[one.row]}" for one in ordered], 8)
        yield Finding("indicator-weights", f"The estimate is an average: {shares}.", "info")
        for row, refusal in self._refusals.items():
            yield Finding("indicator-left-out", f"{names[row]} has no weight. {refusal}")
        yield from self._by_chance(members)
        yield from self._mixed_seasons(ordered)
        for one in ordered:
            for finding in one.fit.findings:
                if finding.severity != "info":
                    message = f"From {names[one.row]} ({one.weight:.0%}): {finding.message}"
                    yield replace(finding, message=message)

    def _by_chance(self, members: Sequence[Member]) -> Iterator[Finding]:
        problem, weak = self._problem, [one for one in members if not self._records[one.row].weight]
        if weak:
            periods = np.flatnonzero(np.any([one.shares for one in weak], axis=0))
            first, last = map(problem.period, periods[[0, -1]])
            message = (
                f"In {len(periods)} {NOUN[problem.frequency]}s between {first} and {last}, no "
                "indicator is known to explain the benchmarks' growth better than chance, so they "
                f"follow {first_few([problem.names[one.row] for one in weak], 3)}. Add a better "
                "indicator for them, or more benchmarks."
            )
            yield Finding("pool-without-evidence", message, period=first)

    def _mixed_seasons(self, members: Sequence[Member]) -> Iterator[Finding]:
        kinds: dict[bool, list[str]] = {}
        for part in (one.problem for one in members if len(members) > 1):
            series = TimeSeries(part.indicator, part.start, part.frequency)
            kinds.setdefault(has_seasons(series), []).extend(part.names)
        if len(kinds) > 1:
            message = (
                f"Some of its indicators have seasons ({first_few(kinds[True], 3)}) and some have "
                f"none ({first_few(kinds[False], 3)}), so their average has only part of the "
                "seasonal swing. Give them all adjusted, or all unadjusted."
            )
            yield Finding("mixed-seasons", message)
