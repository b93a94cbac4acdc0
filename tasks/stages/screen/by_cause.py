"""One warning for a cause, in place of one for each series that it touches.

A cause is a family, an indicator that several accounts follow, a fact about the whole project, or
an account with its volume and its price. The warnings of the single series become notes.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ....core.codes import OF_AN_INDICATOR, OF_ONE_PERIOD, OF_THE_PROJECT, weight
from ....core.keys import BASELINE
from ....core.text import first_few
from ....storage.parquet import Row
from ....validation.project.plan import Plan
from .acceptance import WHOLE_PROJECT, Extent, account_of, measure_of

_MEMBERS_NAMED, _ACCOUNTS_NAMED = 5, 30
Kind = Literal["family", "project", "indicator", "account"]
# In the order in which they are tried, each with the fewest accounts that it takes.
_FEWEST: dict[Kind, int] = {"family": 3, "project": 3, "indicator": 2, "account": 1}


class Cause(NamedTuple):
    """`name` is the series of its warning, by which `[[accepted]]` knows it."""

    kind: Kind
    code: str
    name: str | None
    period: str | None = None


@dataclass(frozen=True)
class Ties:
    """What the series with warnings have in common.

    Attributes:
        positions: The name of each one's family, and its member of each classification.
        indicators: The indicator of each account that follows only one.
    """

    positions: dict[str, tuple[str, dict[str, str]]] = field(default_factory=dict)
    indicators: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: Plan, findings: Sequence[Row]) -> "Ties":
        ties, warned = cls(), (row["series"] for row in findings if row["severity"] == "warning")
        for name in filter(None, dict.fromkeys(warned)):
            if place := plan.place_of(name):
                ties.positions[name] = place.family.name, place.members
            if name in plan.accounts and len(own := plan.accounts[name].entry.indicators) == 1:
                ties.indicators[name] = own[0]
        return ties

    def causes(self, row: Row) -> Iterator[Cause]:
        """Those that a warning may share with others."""
        code, series = row["code"], row["series"]
        if row["severity"] != "warning" or not series:
            return
        if series in self.positions:
            yield Cause("family", code, self.positions[series][0])
        if code in OF_THE_PROJECT:
            yield Cause("project", code, None)
        elif code in OF_ONE_PERIOD and len((row["periods"] or "").split()) < 2:
            yield Cause("project", code, None, row["period"])
        if code in OF_AN_INDICATOR and self.indicators.get(series, series) != series:
            yield Cause("indicator", code, self.indicators[series])
        yield Cause("account", code, account_of(series))


def by_cause(
    findings: Sequence[Row], ties: Ties, accepted: Collection[tuple[str, str | None]] = ()
) -> list[tuple[Row, list[Row]]]:
    """Each new warning, with those that it stands for, which are now notes that name it.

    However few they are, they are gathered if their cause is among the `accepted`. Otherwise what
    was signed for at a release is kept apart from what is new.
    """
    found = []
    for kind in (None, *_FEWEST):
        groups: dict[tuple[Cause, str, bool], list[Row]] = {}
        for row in (row for row in findings if not row["accepted"]):
            for cause in ties.causes(row):
                is_named = cause.kind != "account" and (cause.code, cause.name) in accepted
                if cause.kind == kind or (is_named and kind is None):
                    key = cause, row["scenario"] or BASELINE, bool(kind and row["signed"])
                    groups.setdefault(key, []).append(row)
                    break
        for (cause, *_), rows in groups.items():
            series = {row["series"] for row in rows}
            count = len({*map(account_of, series)})
            if kind is None or (len(series) > 1 and count >= _FEWEST[kind]):
                found.append((_as_one(cause, rows, ties), rows))
                for row in rows:
                    row.update(severity="info", family=cause.name or WHOLE_PROJECT)
    return found


def _as_one(cause: Cause, rows: list[Row], ties: Ties) -> Row:
    ranked = sorted(
        rows, key=lambda row: (-weight(row["code"], row["effect"]), -abs(row["size"] or 0))
    )
    return {
        **ranked[0],
        **Extent.of(rows).columns(),
        "series": cause.name,
        "message": _message(cause, ranked, ties.positions),
        "effect": max((row["effect"] for row in rows if row["effect"] is not None), default=None),
        "members": "\n".join(row["series"] for row in rows),
        "signed": rows[0]["signed"] if all(row["signed"] for row in rows) else None,
        "subject": None,
        "form": None,
    }


def _message(
    cause: Cause, rows: list[Row], positions: Mapping[str, tuple[str, dict[str, str]]]
) -> str:
    """The weightiest warning comes first among the `rows`."""
    if cause.kind == "account":
        alike: dict[str, dict[str, None]] = {}
        for row in rows:
            alike.setdefault(row["message"], {})[measure_of(row["series"])] = None
        return " ".join(f"For its {' and '.join(told)}: {text}" for text, told in alike.items())
    first = rows[0]["series"]
    if first != account_of(first):
        first = f"the {measure_of(first)} of {account_of(first)}"
    example = f"For example, {first}: {rows[0]['message']}"
    # One series of each account, which is enough to find its place in a family.
    accounts = {account_of(row["series"]): row["series"] for row in rows}
    if cause.kind != "family":
        names = list(accounts)
        which = "of the accounts that follow it" if cause.kind == "indicator" else "series"
        when = f" in {cause.period}" if cause.period else ""
        listed = first_few(names, _ACCOUNTS_NAMED)
        return f"This warning concerns {len(names):,} {which}{when}: {listed}. {example}"
    counts: dict[str, Counter[str]] = {}
    for series in accounts.values():
        for classification, member in positions[series][1].items():
            counts.setdefault(classification, Counter())[member] += 1
    places = []
    for classification, own in counts.items():
        members = [f"{member} ({count:,})" for member, count in own.most_common()]
        places.append(f"By {classification}: {first_few(members, _MEMBERS_NAMED)}.")
    opening = f"This warning concerns {len(accounts):,} series of the family."
    return " ".join([opening, *places, example])
