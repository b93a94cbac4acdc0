"""The sums that printed figures must keep, and the figures rounded to keep them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ...core.periods import conversion_weights
from ...core.series import Array, TimeSeries
from ...methods.formulas import parse
from ...methods.rounding import can_keep, rounded, rounded_together
from ...validation.project.contents import Project
from ...validation.publication.parts import Parts
from .figures import Figures

Sum = tuple[str, Mapping[str, float]]
# A series and a period, or None for the year.
Cell = tuple[str, int | None]


def sums_of(project: Project) -> list[Sum]:
    """Each total with its weighted parts: by the identities, and by formulas that only add."""
    found = [(one.total, one.components) for one in project.identities]
    found += ((name, parse(one.formula or "").terms) for name, one in project.formulas.items())
    return [(total, parts) for total, parts in found if parts]


class AdditiveLevels:
    """A whole system is rounded, so that every table and message prints the same figure.

    Nothing after the period `last` is published, and so nothing there has a say.
    """

    def __init__(self, figures: Figures, last: int) -> None:
        self._figures, self._last = figures, last
        self._sums = [
            (total, parts)
            for total, parts in sums_of(figures.view.plan.project)
            if all(map(figures.has, (total, *parts)))
        ]
        self._sums_with: dict[str, list[int]] = defaultdict(list)
        for number, (total, parts) in enumerate(self._sums):
            for name in (total, *parts):
                self._sums_with[name].append(number)
        self._done: dict[tuple[str, int], tuple[TimeSeries, TimeSeries]] = {}
        self._missed: set[tuple[str, int, int]] = set()

    def level(self, name: str, decimals: int, yearly: bool = False) -> TimeSeries:
        if (name, decimals) not in self._done:
            self._round(name, decimals)
        return self._done[name, decimals][yearly]

    def misses(self, name: str, decimals: int, years: range) -> bool:
        """Whether a series that was rounded is not the sum of its parts or periods in some year."""
        return any((name, decimals, year) in self._missed for year in years)

    def _system(self, name: str) -> tuple[list[str], list[Sum]]:
        names, numbers, waiting = {name}, set[int](), [name]
        while waiting:
            for number in set(self._sums_with[waiting.pop()]) - numbers:
                numbers.add(number)
                new = {self._sums[number][0], *self._sums[number][1]} - names
                names |= new
                waiting += new
        return sorted(names), [self._sums[number] for number in sorted(numbers)]

    def _round(self, name: str, decimals: int) -> None:
        (names, sums), figures = self._system(name), self._figures
        exact = {one: (figures.level(one), figures.by_year().level(one)) for one in names}
        for one, (periods, years) in exact.items():
            self._done[one, decimals] = _rounded(periods, decimals), _rounded(years, decimals)
        like, start = exact[name][0], min(pair[0].start for pair in exact.values())
        first, last = (like.year.holding(end, like.frequency) for end in (start, self._last))
        tops = {total for total, _ in sums} - {part for _, parts in sums for part in parts}
        for year in range(first, last + 1):
            opening, closing = like.periods_in(year, "A")
            shown: list[int | None] = [*range(opening, min(closing, self._last) + 1)]
            shown += [None] if closing <= self._last else []
            values = {
                (one, at): exact[one][1].at(year) if at is None else exact[one][0].at(at)
                for one in names
                for at in shown
            }
            values = {cell: value for cell, value in values.items() if not np.isnan(value)}
            rules = [rule for rule in self._rules(names, sums, shown) if {*rule} <= values.keys()]
            kept = [rule for rule in rules if can_keep(values, rule, decimals)]
            # Readers know the years from the annual accounts, and quote the total.
            senior = {cell for cell in values if cell[1] is None or cell[0] in tops}
            found = rounded_together(values, kept, decimals, senior)
            for rule in rules:
                if found is None or not can_keep(values, rule, decimals):
                    self._missed.add((next(iter(rule))[0], decimals, year))
            for (one, at), value in (found or {}).items():
                series = self._done[one, decimals][at is None]
                series.values[(year if at is None else at) - series.start] = value

    def _rules(
        self, names: Sequence[str], sums: Sequence[Sum], shown: Sequence[int | None]
    ) -> Iterator[dict[Cell, float]]:
        """Each starts with the cell of its total."""
        for total, parts in sums:
            for at in shown:
                yield {(total, at): -1.0} | {(part, at): weight for part, weight in parts.items()}
        totals = {total for total, _ in sums}
        for name in names if None in shown else ():
            conversion = self._figures.conversion(name)
            is_ratio = self._figures.years_by_formula(name) and name not in totals
            if conversion != "average" and not is_ratio:
                weights = conversion_weights(conversion, len(shown) - 1).tolist()
                periods = zip(shown, weights, strict=False)
                yield {(name, None): -1.0} | {(name, at): one for at, one in periods if one}


def _rounded(series: TimeSeries, decimals: int) -> TimeSeries:
    return series.with_values(rounded(series.values, decimals))


def breakdowns(project: Project, parts: Parts, printed: Collection[str]) -> list[list[str]]:
    """Each printed total, followed by printed rows that together make it up."""
    groups: dict[str, list[Collection[str]]] = defaultdict(list)
    for total, terms in sums_of(project):
        groups[total].append(terms)
    for name in (*project.contributions, *project.volumes):
        if entry := parts.contributions(name):
            groups[name].append(entry.components)

    def ways(total: str, above: tuple[str, ...]) -> Iterator[list[str]]:
        own = total, *parts.twins(total)
        for group in (group for name in own if name not in above for group in groups[name]):
            with suppress(LookupError):
                yield [row for part in group for row in rows(part, (*above, *own))]

    def rows(part: str, above: tuple[str, ...]) -> list[str]:
        itself = [name for name in (part, *parts.twins(part)) if name in printed]
        if found := itself[:1] or next(ways(part, above), []):
            return found
        raise LookupError(part)

    return [[total, *way] for total in printed for way in ways(total, ())]


def additive_contributions(
    points: Mapping[str, Array],
    groups: Sequence[Sequence[str]],
    tops: Collection[str],
    decimals: int,
) -> tuple[dict[str, Array], bool]:
    """Each row's cells, and whether they all add up. The growth of the `tops` stays as printed."""
    found, whole = {name: rounded(one, decimals) for name, one in points.items()}, bool(groups)
    for column in range(len(next(iter(points.values())))):
        values = {name: one[column] for name, one in points.items() if not np.isnan(one[column])}
        rules = [
            {total: -1.0} | dict.fromkeys(rows, 1.0)
            for total, *rows in groups
            if {total, *rows} <= values.keys()
        ]
        kept = [rule for rule in rules if can_keep(values, rule, decimals)]
        together = rounded_together(values, kept, decimals, fixed=tops)
        whole = whole and together is not None and len(kept) == len(rules)
        for name, value in (together or {}).items():
            found[name][column] = value
    return found, whole
