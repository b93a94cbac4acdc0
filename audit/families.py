"""A family's findings and revisions, summed up by the members of its classifications."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.codes import weight
from ..core.keys import BASELINE
from ..core.series import Array
from ..storage.parquet import Row
from ..tasks.verdict import Verdict
from ..validation.project.plan import Plan
from .changes import Cause, Change
from .diff import Move
from .screen import Screened

# The share of a cell by which arithmetic alone can move it when its system is solved again.
_NOISE = 1e-10


@dataclass(frozen=True)
class ScreenedMember:
    """So many `accounts` with this member have findings. `effect` is the largest of those."""

    classification: str
    member: str
    accounts: int
    effect: float | None
    codes: tuple[str, ...]


@dataclass(frozen=True)
class ScreenedFamily:
    """`findings` are those of the whole family. Its `members` come with the most urgent first."""

    series: str
    effect: float | None
    findings: tuple[Row, ...]
    accounts: int
    with_findings: int
    members: tuple[ScreenedMember, ...]


def screen_families(
    plan: Plan, accounts: Sequence[Screened], verdict: Verdict
) -> list[ScreenedFamily]:
    found = []
    for name, family in plan.project.families.items():
        places = ((one, plan.places.get(one.series)) for one in accounts)
        own = [(one, place.members) for one, place in places if place and place.family is family]
        flagged = [(one, members) for one, members in own if one.every_finding]
        groups: dict[tuple[str, str], list[Screened]] = {}
        for account, members in flagged:
            for pair in members.items():
                groups.setdefault(pair, []).append(account)
        ranked = sorted(groups, key=lambda pair: _urgency(groups[pair]), reverse=True)
        findings = tuple(row for row in verdict.open if row["series"] == name)
        effect = _effect(row for one, _ in flagged for row in one.every_finding)
        by_member = tuple(_member(*pair, groups[pair]) for pair in ranked)
        counts = _accounts(one for one, _ in own), _accounts(one for one, _ in flagged)
        found.append(ScreenedFamily(name, effect, findings, *counts, by_member))
    return found


def _accounts(series: Iterable[Screened]) -> int:
    return len({one.account for one in series})


def _urgency(accounts: list[Screened]) -> tuple[float, int]:
    rows = (row for account in accounts for row in account.every_finding)
    return max(weight(row["code"], row["effect"]) for row in rows), _accounts(accounts)


def _effect(rows: Iterable[Row]) -> float | None:
    return max((row["effect"] for row in rows if row["effect"] is not None), default=None)


def _member(classification: str, member: str, accounts: list[Screened]) -> ScreenedMember:
    rows = [row for account in accounts for row in account.every_finding]
    rows.sort(key=lambda row: -weight(row["code"], row["effect"]))
    codes = tuple(dict.fromkeys(row["code"] for row in rows))
    return ScreenedMember(classification, member, _accounts(accounts), _effect(rows), codes)


@dataclass(frozen=True)
class RevisedMember:
    """The values of the cells with one member, in the baseline's published periods.

    So many `cells` moved. `amount` is the sum of their revisions without signs, and `cause` has the
    largest part in that. The `largest` single revision is of `series` in `period`.
    """

    family: str
    classification: str
    member: str
    cells: int
    amount: float
    cause: Cause
    series: str
    period: str
    largest: float


def revised_members(plan: Plan, moves: Sequence[Move]) -> list[RevisedMember]:
    """By family and classification, and within those the most revised first."""
    groups: dict[tuple[str, str], dict[str, list[Move]]] = {}
    for move in moves:
        place = plan.places.get(move.key.series)
        is_cell = place is not None and move.key.series in place.family.cells
        if place and is_cell and move.key.scenario == BASELINE and _revisions(move).any():
            for by, member in place.members.items():
                groups.setdefault((place.family.name, by), {}).setdefault(member, []).append(move)
    found: list[RevisedMember] = []
    for (family, by), members in groups.items():
        revised = (_revised(family, by, member, own) for member, own in members.items())
        found += sorted(revised, key=lambda one: -one.amount)
    return found


def _revisions(move: Move) -> Array:
    changes = move.new.values - move.old.values
    is_noise = np.abs(changes) <= _NOISE * np.abs(move.new.values).max()
    return np.where(is_noise, 0.0, changes)[: move.published]


def _revised(family: str, by: str, member: str, moves: list[Move]) -> RevisedMember:
    def size_of(cause: Cause) -> float:
        return float(sum(np.abs(move.effects[cause][: move.published]).sum() for move in moves))

    worst = max(moves, key=lambda move: np.abs(_revisions(move)).max())
    at = int(np.abs(_revisions(worst)).argmax())
    amount = float(sum(np.abs(_revisions(move)).sum() for move in moves))
    largest = worst.key.series, worst.new.label(at), float(_revisions(worst)[at])
    cause = max(worst.effects, key=size_of)
    return RevisedMember(family, by, member, len(moves), amount, cause, *largest)


def gathered_changes(plans: Sequence[Plan], changes: Sequence[Change]) -> list[Change]:
    """With one change in place of those that a family's series have for one cause and key."""
    groups: dict[object, list[Change]] = {}
    for position, change in enumerate(changes):
        places = (plan.place_of(change.series or "") for plan in plans)
        place = next(filter(None, places), None)
        key = place and (place.family.name, change.cause, change.key, change.in_baseline)
        groups.setdefault(key or position, []).append(change)
    found: list[Change] = []
    for group, own in groups.items():
        count = len({change.series for change in own})
        if isinstance(group, tuple) and count > 2:
            text = f"{count:,} of its series changed. For example, {own[0]}"
            found.append(Change(own[0].cause, group[0], text, None, *group[2:]))
        else:
            found += own
    return found
