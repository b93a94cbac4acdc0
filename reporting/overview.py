"""The list of accounts: each one's newest figure, its revision and its concerns, worst first."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from ..core.series import TimeSeries
from ..core.text import amount, per_cent
from ..tasks.estimates import EXTRAPOLATED, FORECAST, STATUSES, Estimates
from ..validation.project import BASELINE
from .attention import GRADES, Concern
from .blocks import is_positive
from .records import Records, Subject
from .revisions import Revised, Revisions


@dataclass(frozen=True)
class Headline:
    """One period of an account, as text."""

    period: str
    value: str
    on_period: str
    on_year: str
    status: str


@dataclass(frozen=True)
class Entry:
    """`concerns` are the subject's own and those of its indicators, the gravest first."""

    subject: Subject
    headline: Headline | None
    revised: Revised | None
    concerns: tuple[Concern, ...]

    @property
    def key(self) -> tuple[str, str]:
        return self.subject.role, self.subject.name

    @property
    def grades(self) -> list[tuple[str, int]]:
        return list(Counter(concern.grade for concern in self.concerns).items())

    @property
    def badness(self) -> tuple[list[int], float]:
        grades = [concern.grade for concern in self.concerns]
        return [grades.count(grade) for grade in GRADES], self.revised.size if self.revised else 0.0


def entries(
    records: Records, concerns: list[Concern], revisions: Revisions
) -> tuple[list[Entry], list[Entry]]:
    """The accounts and the indicators, in the project's order."""
    own: dict[str | None, list[Concern]] = defaultdict(list)
    for concern in concerns:
        own[concern.series].append(concern)
    headlines = _headlines(records)

    def entry(subject: Subject) -> Entry:
        name = subject.name
        found = (concern for one in (name, *subject.indicators) for concern in own.get(one, ()))
        ranked = tuple(sorted(found, key=lambda concern: concern.rank))
        return Entry(subject, headlines.get(name), revisions.largest.get(name), ranked)

    return [*map(entry, records.accounts.values())], [*map(entry, records.indicators.values())]


def worst_first(listed: list[Entry]) -> list[Entry]:
    return sorted(listed, key=lambda entry: entry.badness, reverse=True)


def headline(estimates: Estimates, position: int) -> Headline:
    values = estimates.values
    on_period, on_year = (movement_text(values, position, lag) for lag in (1, values.per_year))
    status = STATUSES[estimates.statuses[position]]
    return Headline(
        values.label(position), amount(values.values[position]), on_period, on_year, status
    )


def movement_text(series: TimeSeries, position: int, lag: int) -> str:
    """Growth in per cent or, for a series that ever touches zero, the change in its own units."""
    if is_positive(series):
        return per_cent(series.growth_at(position, lag))
    if position < lag:
        return "-"
    return amount(series.values[position] - series.values[position - lag], 4, signed=True)


def last_informed(estimates: Estimates) -> int:
    """The position of the last period that rests on data."""
    informed = (estimates.statuses != FORECAST).nonzero()[0]
    return int(informed[-1]) if len(informed) else len(estimates.values) - 1


def _headlines(records: Records) -> dict[str, Headline]:
    """An account whose own data stop early is shown where most others' do, as a forecast."""
    table = records.estimates
    read = [Estimates.read(table, key) for key in table if key[0] == BASELINE]
    ends = [one.values.start + last_informed(one) for one in read]
    current = Counter(
        end
        for one, end in zip(read, ends, strict=True)
        if one.statuses[end - one.values.start] == EXTRAPOLATED
    )
    usual = max(current, key=lambda end: (current[end], end), default=min(ends, default=0))
    return {
        one.values.name: headline(one, min(max(end, usual), one.values.end) - one.values.start)
        for one, end in zip(read, ends, strict=True)
    }
