"""One warning for a family and a cause, in place of one for each of its series."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from ....core.codes import weight
from ....core.keys import BASELINE
from ....core.text import first_few
from ....storage.parquet import Row
from ....validation.project.plan import Plan
from .acceptance import Extent

# The name of a series' family, and its member of each classification that it has one of.
Position = tuple[str, dict[str, str]]
_FEWEST, _MEMBERS_NAMED = 3, 5


def positions_of(plan: Plan, findings: Iterable[Row]) -> dict[str, Position]:
    names = dict.fromkeys(row["series"] for row in findings if row["severity"] == "warning")
    places = {name: plan.place_of(name) for name in names if name}
    return {name: (one.family.name, one.members) for name, one in places.items() if one}


def by_family(
    findings: Sequence[Row],
    positions: Mapping[str, Position],
    accepted: Collection[tuple[str, str | None]] = (),
) -> list[Row]:
    """The new warnings. Those that they stand for become notes, which name their family.

    However few they are, they are gathered if their code and family are among the `accepted`.
    """
    groups: dict[tuple[str, str, str], list[Row]] = {}
    for row in findings:
        if row["severity"] == "warning" and not row["accepted"] and row["series"] in positions:
            key = row["scenario"] or BASELINE, row["code"], positions[row["series"]][0]
            groups.setdefault(key, []).append(row)
    found = []
    for (_, code, family), rows in groups.items():
        if len(rows) >= _FEWEST or (code, family) in accepted:
            found.append(_as_one(family, rows, positions))
            for row in rows:
                row.update(severity="info", family=family)
    return found


def _as_one(family: str, rows: list[Row], positions: Mapping[str, Position]) -> Row:
    worst = max(rows, key=lambda row: (weight(row["code"], row["effect"]), abs(row["size"] or 0)))
    counts: dict[str, Counter[str]] = {}
    for row in rows:
        for classification, member in positions[row["series"]][1].items():
            counts.setdefault(classification, Counter())[member] += 1
    places = []
    for classification, own in counts.items():
        members = [f"{member} ({count:,})" for member, count in own.most_common()]
        places.append(f"By {classification}: {first_few(members, _MEMBERS_NAMED)}.")
    opening = f"This warning concerns {len(rows):,} series of the family."
    example = f"For example, {worst['series']}: {worst['message']}"
    return {
        **worst,
        **Extent.of(rows).columns(),
        "series": family,
        "message": " ".join([opening, *places, example]),
        "effect": max((row["effect"] for row in rows if row["effect"] is not None), default=None),
        "members": "\n".join(row["series"] for row in rows),
        "subject": None,
        "form": None,
    }
