"""The checks of an account's overrides and restrictions."""

from dataclasses import dataclass

import numpy as np

from ....core.keys import Key
from ....core.periods import parse_label
from ....core.series import TimeSeries
from ....methods.checking import achieved, allowance, chained, totals
from ....methods.forecasting import Restriction
from ....validation import tables
from ....validation.project.entries import OverrideEntry
from ...engine.rows import Rows, finite
from ...view import RunView
from ..extend.restricting import overridden
from .accounts import Checked, SystemCheck, fail

# A restriction with one of these statuses is about the past, and has a finding of its own.
_PAST = ("met", "missed", "expired")


@dataclass(frozen=True)
class Asked:
    """What people have said of one account, as far as it bears on one form.

    Attributes:
        on_years, on_periods: Its restrictions. The latter bind in the `headline` form alone.
        recorded: By description, the status of each and the figure that its forecast gave.
        unjudged, current: Its estimates without judgement, and at current prices.
        observed: Whether its restrictions were met on its series as read, and not on these.
        named, without: The chained volume or the price that an override or a restriction names, and
            the figures of those without their overrides.
        volume: By description, the chained volume or the price that a restriction is stated of.
    """

    name: str
    overrides: list[OverrideEntry]
    on_years: list[Restriction]
    on_periods: list[Restriction]
    recorded: dict[str, tuple[str, float | None]]
    unjudged: TimeSeries | None
    current: TimeSeries | None
    headline: bool
    observed: bool
    named: dict[str, TimeSeries]
    without: dict[str, float | None]
    volume: dict[str, str]

    def volume_for(self, restriction: Restriction) -> TimeSeries | None:
        return self.named.get(self.volume.get(restriction.description, ""))

    def is_on_price(self, restriction: Restriction) -> bool:
        return self.volume.get(restriction.description) == f"{self.name}.price"

    @staticmethod
    def has_any(view: RunView, key: Key) -> bool:
        plan = view.plan.under(key.scenario)
        return plan.is_judged(key) or bool(plan.targets(key))

    @classmethod
    def of(cls, view: RunView, key: Key) -> "Asked":
        plan = view.plan.under(key.scenario)
        account, headline = plan.accounts[key.series], key.form == plan.forms[0]
        every = plan.overrides(key)
        overrides = {(one.series, one.period): one for one in every if headline and not one.form}
        overrides |= {(one.series, one.period): one for one in every if one.form == key.form}
        targets = *plan.targets(key), *plan.targets(key, on_periods=True)
        volume = {one.restriction.description: one.volume for one in targets if one.volume}
        others = sorted({*volume.values(), *(one.series for one in every)} - {key.series})
        named = {
            name: one for name in others if (one := view.keyed(tables.ESTIMATES).get(key.of(name)))
        }
        written = [
            row
            for name in (key.series, *others)
            for row in view.records(tables.OVERRIDES, key.of(name))
        ]
        on_years = [target.restriction for target in plan.targets(key)]
        on_periods = [target.restriction for target in plan.targets(key, on_periods=True)]
        if account.entry.observed:
            as_read = plan.indicators[key.series].data.frequency == plan.frequency
            on_periods = [one for one in on_years if as_read or one.kind not in ("sum", "mean")]
            on_years = []
            if plan.signal(account, key.form) != "raw":
                on_periods = []
        stored = [
            row
            for name in (key.series, *others)
            for row in view.records(tables.RESTRICTIONS, key.of(name))
        ]
        return cls(
            key.series,
            list(overrides.values()),
            on_years,
            on_periods,
            {row["description"]: (row["status"], row["achieved"]) for row in stored},
            view.keyed(tables.BEFORE_JUDGEMENT).get(key),
            view.keyed(tables.ESTIMATES).get(key.of(plan.priced_by.get(key.series, ""))),
            headline,
            account.entry.observed,
            named,
            {
                f"{row['series']} {row['period']}": row["without"]
                for row in written
                if row["in_form"] in (None, key.form)
            },
            volume,
        )


def check_judgement(system: SystemCheck, asked: Asked, rows: Rows) -> None:
    account = system.accounts[asked.name]
    volume = (
        chained(account.values.in_year(account.year), asked.current)
        if asked.current
        else account.values
    )
    for entry in asked.overrides:
        values = volume if entry.growth is not None else account.values
        if entry.series == asked.name or entry.series in asked.named:
            _check_override(system, entry, asked.named.get(entry.series, values), asked, rows)
    if not asked.named.keys() >= set(asked.volume.values()):
        return
    on_volume = all(restriction.kind == "growth" for restriction in asked.on_periods)
    for restriction in asked.on_periods:
        values = asked.volume_for(restriction) or (volume if on_volume else account.values)
        reached = achieved(restriction, values, account.conversion)
        binds = asked.headline and not asked.observed
        _check_restriction(system, asked, restriction, reached, reached if binds else None, rows)
    for restriction in asked.on_years:
        _check_on_years(system, asked, account, restriction, rows)


def _check_override(
    system: SystemCheck, entry: OverrideEntry, values: TimeSeries, asked: Asked, rows: Rows
) -> None:
    ordinal, ((kind, figure),) = parse_label(entry.period)[0], entry.stated.items()
    value, base = values.at(ordinal), 0.0
    if kind == "add" and asked.unjudged:
        base = asked.unjudged.at(ordinal)
        if entry.series != asked.name:
            base = asked.without.get(f"{entry.series} {entry.period}") or 0.0
    wanted, reached = base + figure, value - base
    if kind == "growth":
        base = values.at(ordinal - 1)
        wanted, reached = base * (1 + figure / 100), 100 * (value / base - 1) if base else np.nan
    outcome = "frozen" if ordinal < system.first_open else "met"
    if outcome == "met" and not abs(value - wanted) <= allowance(values.values).max():
        outcome = "missed"
        fail(rows, asked.name, entry.period, f"the override {entry} gave {reached:.10g}")
    stated = {"series": entry.series, "kind": "override", "period": entry.period, "target": figure}
    description = f"{kind} = {figure:.15g}: {entry.reason}"
    rows.row(
        tables.CONSTRAINTS,
        description=description,
        achieved=finite(reached),
        outcome=outcome,
        **stated,
    )


def _check_on_years(
    system: SystemCheck, asked: Asked, account: Checked, restriction: Restriction, rows: Rows
) -> None:
    """A restriction is about the years with their calendar effect."""
    assert account.annual is not None
    years = account.annual.with_values(account.totals(account.annual))
    comparable = years.with_values(years.values - account.calendar(years))
    volume, conversion = asked.volume_for(restriction), account.conversion
    if volume and asked.is_on_price(restriction):
        # The price of a year is its value over its volume.
        values = account.values.window(volume.start, volume.end).values
        real = totals(volume.with_values(values / volume.values), years, conversion, account.offset)
        years = comparable = years.with_values(years.values / real)
        conversion = "average"
    elif volume:
        years = comparable = years.with_values(
            totals(volume, years, account.conversion, account.offset)
        )
    reached = achieved(restriction, years, conversion)
    tested: float | None = achieved(restriction, comparable, conversion)
    if system.calendar(years).any() or (volume and account.effects):
        tested = None
    _check_restriction(system, asked, restriction, reached, tested, rows)


def _check_restriction(
    system: SystemCheck,
    asked: Asked,
    restriction: Restriction,
    reached: float,
    tested: float | None,
    rows: Rows,
) -> None:
    """`reached` is the published outcome. `tested` is that which must meet it, if any must."""
    account, values = system.accounts[asked.name], system.accounts[asked.name].values
    stated_of = asked.volume.get(restriction.description, asked.name)
    status, forecast = asked.recorded.get(restriction.description, ("", None))
    target = forecast if restriction.value is None else restriction.value
    on_price = asked.is_on_price(restriction)
    size = np.array([100.0]) if restriction.kind == "growth" or on_price else values.values
    allowed, wanted = allowance(size).max(), np.nan if target is None else target
    outcome = "moved" if abs(reached - wanted) > allowed else "met"
    first = values.periods_in(restriction.spans[-1][0], restriction.frequency)[0]
    span = values.window(first, restriction.last_period(values))
    if (
        restriction.description in asked.volume
        and restriction.kind != "growth"
        and not restriction.sd
    ):
        # The level of a chained volume rests on every year before it.
        first, span = values.start, values
    frozen = first + (account.offset if restriction in asked.on_years else 0) < system.first_open
    if status in _PAST:
        outcome = "missed" if status == "missed" else outcome
    elif tested is not None and abs(tested - wanted) > allowed:
        is_explained = frozen or account.soft or system.rounding(span).any()
        # The volume behind a price is in another system, whose gaps are not seen here.
        if restriction.sd or is_explained or on_price:
            # For periods, the stored figure is the published one, which shows no miss.
            before = forecast if restriction.sd or restriction in asked.on_years else wanted
            rows.note(*overridden(restriction, before, tested, allowed), series=stated_of)
        else:
            miss = f"the restriction '{restriction.description}' gave {tested:.10g}"
            fail(rows, asked.name, str(restriction.period), miss)
        outcome = "frozen" if frozen else "moved" if restriction.sd else "missed"
    rows.row(
        tables.CONSTRAINTS,
        series=stated_of,
        kind="restriction",
        period=restriction.period,
        description=restriction.description,
        target=target,
        sd=restriction.sd,
        achieved=finite(reached),
        outcome=outcome,
    )
