"""Each identity's gap before reconciliation, and the accounts that took it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.charts import Line
from ..core.keys import BASELINE, Key
from ..core.series import Array, TimeSeries
from ..core.text import amount, first_few
from ..methods.systems import Identity, split_systems
from ..storage.parquet import Row
from ..tasks.stages.reconcile.roles import rules_of
from ..tasks.view import RunView
from ..validation.tables import BEFORE_FREEZING, BEFORE_JUDGEMENT, ESTIMATES, ROUNDING_GAPS
from .blocks import (
    Block,
    Cell,
    Facts,
    Figure,
    Link,
    Section,
    Table,
    changes,
    chart,
    column,
    is_noise,
    noun,
    stacked_bars,
)
from .period_tables import Numbers, period_table
from .subjects import identity_names

_LARGEST = 8


@dataclass(frozen=True)
class Gap:
    """The total less its components, `before` reconciliation and `left` after it.

    `taken` is how much of that each account closed, so together they are the difference.
    `roles` says what let each account move, or kept it still. `rounding` has the gaps in the
    published figures themselves.
    """

    name: str
    identity: Identity
    total: TimeSeries
    before: TimeSeries
    left: TimeSeries
    taken: dict[str, TimeSeries]
    roles: dict[str, str]
    rounding: list[Row]

    @cached_property
    def is_none(self) -> bool:
        return is_noise(self.before.values, self.total)

    @cached_property
    def largest(self) -> int:
        return int(np.abs(self.before.values).argmax())

    @property
    def size(self) -> float:
        """The largest gap, as a share of the total's mean size."""
        scale = np.abs(self.total.values).mean()
        return 0.0 if self.is_none or not scale else abs(self.before.values[self.largest]) / scale

    @cached_property
    def shares(self) -> dict[str, float]:
        """Of all that the accounts moved, the largest first."""
        moved = {name: float(np.abs(one.values).sum()) for name, one in self.taken.items()}
        whole = sum(moved.values()) or 1.0
        return {name: moved[name] / whole for name in sorted(moved, key=lambda one: -moved[one])}


def gaps(view: RunView, scenario: str = BASELINE, holding: Set[str] | None = None) -> list[Gap]:
    """Of the identities whose accounts all have estimates, the largest first.

    With `holding`, only of the systems that hold one of those accounts.
    """
    if holding is not None and not holding:
        return []
    rounding = defaultdict(list)
    for row in view.records(ROUNDING_GAPS):
        rounding[row["scenario"], row["identity"]].append(row)
    plan, table, found = view.plan.under(scenario), view.keyed(ESTIMATES), []
    names = identity_names(plan)
    held = [one for one in names if all(Key(scenario, name) in table for name in one.accounts)]
    for system in split_systems(held):
        if holding is not None and holding.isdisjoint(system.accounts):
            continue
        rules = rules_of(plan, system)
        sums, roles = rules.equations.sums, {}
        for name in system.accounts:
            entry = plan.accounts[name].entry
            roles[name] = (
                "derived" if entry.derived else "observed" if entry.observed
                else "fixed" if rules.roles[name].fixed
                else f"reliability {entry.reliability:g}" if entry.reliability else "free"
            )  # fmt: skip
        for one in system.identities:
            key = Key(scenario, names[one])
            found.append(_gap(view, key, one, sums, roles, rounding[scenario, str(one)]))
    return sorted((one for one in found if len(one.total)), key=lambda one: -one.size)


def _gap(
    view: RunView,
    key: Key,
    identity: Identity,
    sums: dict[str, dict[str, float]],
    roles: dict[str, str],
    rounding: list[Row],
) -> Gap:
    def read(name: str, wanted: str = "value") -> TimeSeries:
        """As reconciliation left it, before any override or frozen period."""
        stages = map(view.keyed, (BEFORE_JUDGEMENT, BEFORE_FREEZING, ESTIMATES))
        return next(table for table in stages if key.of(name) in table).series(key.of(name), wanted)

    values = {name: read(name) for name in identity.accounts}
    span = max(one.start for one in values.values()), min(one.end for one in values.values())

    def moved(name: str) -> Array:
        parts = sums.get(name, {name: 1.0}).items()
        each = [w * np.nan_to_num(read(one, "adjustment").window(*span).values) for one, w in parts]
        return np.asarray(np.sum(each, axis=0))

    total, weights = values[identity.total].window(*span), identity.weights
    left = np.sum([w * values[name].window(*span).values for name, w in weights.items()], axis=0)
    taken = {name: -w * moved(name) for name, w in weights.items()}
    return Gap(
        key.series,
        identity,
        total,
        total.with_values(left + np.sum(list(taken.values()), axis=0)),
        total.with_values(left),
        {name: total.with_values(one) for name, one in taken.items()},
        {name: roles[name] for name in weights},
        rounding,
    )


def gaps_table(found: Sequence[Gap]) -> Table:
    rows: list[Sequence[Cell]] = []
    for one in found:
        takers = [f"{name} {share:.0%}" for name, share in one.shares.items() if share >= 0.005]
        cells = (
            ("none", "", "", "")
            if one.is_none
            else (
                amount(one.before.values[one.largest], 4, signed=True),
                f"{one.size:.2%}",
                one.before.year.named(one.before.label(one.largest)),
                first_few(takers, 3),
            )
        )
        rows.append((Link(one.name, kind="identity"), str(one.identity), *cells))
    headers = "identity", "definition", "largest gap", "of the mean total", "in", "taken by"
    note = "The gap is the total less its components, before reconciliation, in the baseline."
    return Table("", headers, rows, note, range(2, 4), wide=True)


def identity_page(gap: Gap, unit: str) -> list[Section]:
    if gap.is_none:
        derived = [name for name, role in gap.roles.items() if role == "derived"]
        why = (
            f"{first_few(derived, 3)} follows from the others"
            if derived
            else "the estimates add up"
        )
        blocks: list[Block] = [Facts("The gap", [("Before reconciliation", f"none: {why}")])]
    else:
        blocks = [*_by_period(gap, unit)]
    return [Section.of("The gap, and who took it", *blocks, _takers(gap), _rounding(gap))]


def _by_period(gap: Gap, unit: str) -> Iterator[Block]:
    moved = {name: gap.taken[name] for name in gap.shares}
    moved = {name: one for name, one in moved.items() if not is_noise(one.values, gap.total)}
    note = (
        "The gap is the total less its components. Each bar is the part of it that an account "
        "closed: a component that is added closes it by rising, and the total by falling."
    )
    lines = [*stacked_bars(moved), Line("gap", gap.before, "markers")]
    yield Figure(chart("Gap before reconciliation", unit, lines), note, wide=True)
    columns = [Numbers(name, one, changes) for name, one in moved.items()]
    shown = [Numbers("gap", gap.before, changes), *columns[:_LARGEST]]
    if not is_noise(gap.left.values, gap.total):
        shown.append(Numbers("still open", gap.left, changes))
    rows = np.sort(np.argsort(-np.abs(gap.before.values), kind="stable")[:_LARGEST]).tolist()
    title = f"The {noun(gap.before)}s with the largest gaps"
    note = f"The {_LARGEST} accounts that took most are shown." * (len(columns) > _LARGEST)
    table = period_table(title, gap.before, rows, shown, note, columns[_LARGEST:])
    yield replace(table, wide=True)


def _takers(gap: Gap) -> Table:
    sides = {gap.identity.total: "total"} | {
        n: f"{w:+g}" for n, w in gap.identity.components.items()
    }
    rows = [
        (
            Link(name),
            sides[name],
            gap.roles[name],
            "-" if gap.is_none else f"{share:.1%}",
        )
        for name, share in gap.shares.items()
    ]
    note = "An account in several identities moves once, for all. A derived one follows its parts."
    return Table("Accounts", ("account", "weight", "role", "share of the moves"), rows, note)


def _rounding(gap: Gap) -> Table:
    rows = sorted(gap.rounding, key=lambda row: -abs(row["gap"]))[:_LARGEST]
    columns = (
        ("period", [row["period"] for row in rows]),
        ("gap", column(np.array([row["gap"] for row in rows]), 3, signed=True)),
        ("taken up", ["yes" if row["taken_up"] else "no" for row in rows]),
    )
    return Table.of("Largest gaps in the published figures themselves", columns)
