"""What differs between the inputs of two runs, by cause."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
from pydantic import BaseModel

from ..core.keys import BASELINE
from ..core.periods import ADJECTIVE
from ..core.series import TimeSeries
from ..core.text import first_few
from ..methods.arima import Calendar
from ..tasks.engine.software import differences
from ..validation.checks.series import listed
from ..validation.project.entries import IndicatorEntry
from ..validation.project.inputs import Origin, behind
from ..validation.project.plan import Plan

Cause = Literal[
    "software", "calendar", "annual", "indicators", "restrictions", "overrides", "settings"
]
# The order in which a revision is split: each cause is measured with those before it applied.
CAUSES: tuple[Cause, ...] = get_args(Cause)

# Keys that name or place things, and change no figure.
_COSMETIC = {"label", "unit", "name", "store", "description", "restrictions", "accounts", "sdmx"}
_COSMETIC |= {"include"}
_COSMETIC |= {"language"}


@dataclass(frozen=True)
class Observation:
    """One value that was revised, or added (`old` is None), or withdrawn (`new` is None)."""

    series: str
    period: str
    old: float | None
    new: float | None


@dataclass(frozen=True)
class Change:
    """`series` is None for a change that touches the whole project. `key` names a setting."""

    cause: Cause
    series: str | None
    text: str
    values: tuple[TimeSeries, TimeSeries] | None = None
    key: str | None = None
    in_baseline: bool = True

    def observations(self) -> Iterator[Observation]:
        if self.values is not None:
            old, new = self.values
            for position in np.flatnonzero(_unequal(old, new)).tolist():
                pair = [float(one.values[position]) for one in (old, new)]
                known = [None if np.isnan(value) else value for value in pair]
                yield Observation(new.name, new.label(position), *known)

    def __str__(self) -> str:
        return f"{self.series}: {self.text}" if self.series else self.text


def software_changes(then: dict[str, str], now: dict[str, str]) -> Iterator[Change]:
    for name, (old, new) in differences(then, now).items():
        what = "The code of Trimestra" if name == "code" else name
        yield Change("software", None, f"{what} changed from {old} to {new}.")


def causes_of(*plans: Plan) -> tuple[Cause, ...]:
    """Overrides are a cause only in projects that have any, and the calendar where it changed."""
    applies = {
        "overrides": any(plan.project.overrides for plan in plans),
        "calendar": any(one.cause == "calendar" for one in _holidays(plans[0], plans[-1])),
    }
    return tuple(cause for cause in CAUSES if applies.get(cause, True))


def calendar_of(plan: Plan) -> Calendar | None:
    """All of a plan's models that have a calendar have the same dates."""
    return next((one.calendar for one in plan.modelled.values() if one.calendar), None)


def _holidays(old: Plan, new: Plan) -> Iterator[Change]:
    """Other dates for the same place. Choosing another place is a change of settings."""
    then, now = calendar_of(old), calendar_of(new)
    if not (then and now) or (then.country, then.subdivision) != (now.country, now.subdivision):
        return
    if not (then.stored and now.stored):
        if then.stored or now.stored:
            text = "The older run stored no holiday dates, so a change in them counts as software."
            yield Change("software", None, text)
        return
    before, after = (
        {(day, kind, name if kind == "feast" else "") for day, kind, name in dates.days}
        for dates in (then.stored, now.stored)
    )
    parts = []
    for verb, days in (("gained", after - before), ("lost", before - after)):
        named = [f"{day} ({name or kind})" for day, kind, name in sorted(days) if kind != "omitted"]
        if named:
            parts.append(f"{verb} {first_few(named, 5)}")
    if parts:
        yield Change("calendar", None, f"The calendar of holidays {' and '.join(parts)}.")


def plan_changes(old: Plan, new: Plan) -> Iterator[Change]:
    """A change that only a scenario has is told with its name."""
    yield from _holidays(old, new)
    shared = list(_changes(old, new))
    yield from shared
    told = {(one.series, one.text) for one in shared}
    for scenario in {**old.variations, **new.variations}:
        if scenario in old.stated and scenario in new.stated:
            for one in _changes(old.under(scenario), new.under(scenario)):
                if (one.series, one.text) not in told:
                    yield replace(one, text=f"Under {scenario}: {one.text}", in_baseline=False)


def is_plain(plan: Plan, origin: Origin | None) -> bool:
    """Whether a series is as its source gives it."""
    read = plan.inputs.get(origin) if origin else None
    return read is None or not (read.definition or read.corrections)


def _read(
    cause: Cause,
    name: str,
    plans: tuple[Plan, Plan],
    origins: Sequence[Origin | None],
    series: Sequence[TimeSeries | None],
) -> Iterator[Change]:
    """The changes in one series of an account or indicator, in the sources behind it."""
    if all(map(is_plain, plans, origins)):
        yield from _data(cause, name, *series)
        return
    then, now = (
        {
            (key.series, bool(one.definition)): one
            for key, one in behind(plan.inputs, origin).items()
        }
        for plan, origin in zip(plans, origins, strict=True)
    )
    for key in (key for key in now if key in then):
        before, after = then[key], now[key]
        if before.definition and after.definition:
            yield from _keys(name, before.definition, after.definition, f" of {key[0]}")
        else:
            own = len(now) == 1 and series[1] is not None
            shown = series[1].name if own and series[1] else key[0]
            yield from _data(cause, name, before.given, replace(after.given, name=shown))
    if next(iter(then), None) != next(iter(now), None):
        verb = "now" if any(defined for _, defined in now) else "no longer"
        yield Change("settings", name, f"It is {verb} defined under [series].")


def _overrides(old: Plan, new: Plan) -> Iterator[Change]:
    for verb, these, those in (("Removed", old, new), ("Added", new, old)):
        for entry in these.project.overrides:
            if entry not in those.project.overrides:
                plan = these.under(entry.scenario)
                owners = [entry.series] if plan.sets_estimate(entry) else plan.correcting(entry)
                text, shared = f"{verb} the override {entry}.", entry.scenario in (None, BASELINE)
                yield from (Change("overrides", one, text, in_baseline=shared) for one in owners)


def _changes(old: Plan, new: Plan) -> Iterator[Change]:
    for name, account in new.accounts.items():
        if (then := old.accounts.get(name)) and then.entry.series == account.entry.series:
            origins, figures = (then.origin, account.origin), (then.figures, account.figures)
            yield from _read("annual", name, (old, new), origins, figures)
        if then and then.entry.published == account.entry.published:
            for form in {**then.published, **account.published}:
                places = [one.published_origins.get(form) for one in (then, account)]
                series = [one.published.get(form) for one in (then, account)]
                yield from _read("annual", name, (old, new), places, series)
    for name, indicator in new.indicators.items():
        if (before := old.indicators.get(name)) and before.entry.series == indicator.entry.series:
            had, has = ({name: one.data, **one.companions} for one in (before, indicator))
            for key in (key for key in has if key in had):
                origins = before.origins.get(key), indicator.origins.get(key)
                yield from _read("indicators", name, (old, new), origins, (had[key], has[key]))
    yield from _overrides(old, new)
    flipped = read_in_one(old, new)
    for name, cause in flipped.items():
        read = name in new.accounts or name in new.indicators
        yield Change(cause, name, f"Its values can {'now' if read else 'no longer'} be read.")
    yield from _restrictions(old, new)
    yield from _settings(old, new, flipped)


def read_in_one(old: Plan, new: Plan) -> dict[str, Cause]:
    """The series that both plans ask for alike, but that the sources give to only one."""
    found: dict[str, Cause] = {}
    for lacking, having in ((old, new), (new, old)):
        for name in (name for name, _ in lacking.problems if name is not None):
            if name in having.accounts and name in lacking.project.accounts:
                if having.accounts[name].entry.series == lacking.project.accounts[name].series:
                    found[name] = "annual"
            elif name in having.indicators:
                asked = lacking.project.indicators.get(name, IndicatorEntry())
                if having.indicators[name].entry == asked:
                    found[name] = "indicators"
    return found


def _unequal(old: TimeSeries, new: TimeSeries) -> Any:
    return (old.values != new.values) & ~(np.isnan(old.values) & np.isnan(new.values))


def _data(
    cause: Cause, name: str, old: TimeSeries | None, new: TimeSeries | None
) -> Iterator[Change]:
    if old is None or new is None or old.frequency != new.frequency:
        if old is not new:
            kind = "no figures" if new is None else f"{ADJECTIVE[new.frequency]} figures"
            yield Change(cause, name, f"It now has {kind}.")
        return
    if old.start == new.start and old.values.tobytes() == new.values.tobytes():
        return
    first, last = min(old.start, new.start), max(old.end, new.end)
    old, new = old.window(first, last), new.window(first, last)
    added = np.isnan(old.values) & ~np.isnan(new.values)
    withdrawn = np.isnan(new.values) & ~np.isnan(old.values)
    kinds = {"new": added, "revised": _unequal(old, new) & ~added & ~withdrawn}
    parts = [
        f"{marked.sum()} {word} value{'s' * int(marked.sum() > 1)} ({listed(new, marked)})"
        for word, marked in {**kinds, "withdrawn": withdrawn}.items()
        if marked.any()
    ]
    if parts:
        of = "" if new.name == name else f" in {new.name}"
        yield Change(cause, name, f"{' and '.join(parts)}{of}.", (old, new))


def _restrictions(old: Plan, new: Plan) -> Iterator[Change]:
    for scenario in {**old.stated, **new.stated}:
        before, after = old.stated.get(scenario, {}), new.stated.get(scenario, {})
        if (scenario in old.stated) != (scenario in new.stated):
            verb = "added" if scenario in new.stated else "removed"
            yield Change(
                "restrictions", None, f"The scenario {scenario} was {verb}.", in_baseline=False
            )
        for name in {**before, **after}:
            had, has = before.get(name, ()), after.get(name, ())
            for verb, these, those in (("Removed from", had, has), ("Added to", has, had)):
                for target in these:
                    if target not in those:
                        of = f", for {target.volume}" if target.volume else ""
                        text = f"{verb} {scenario}: {target.restriction.description}{of}."
                        yield Change("restrictions", name, text, in_baseline=scenario == BASELINE)


def _settings(old: Plan, new: Plan, flipped: Collection[str]) -> Iterator[Change]:
    before, after = old.project, new.project
    yield from _keys(None, before.project, after.project)
    yield from _keys(None, before.calendar, after.calendar, " in the calendar")
    for name in before.scenarios.keys() & after.scenarios.keys():
        own = (one.scenarios[name].model_copy(update={"indicators": {}}) for one in (before, after))
        for change in _keys(None, next(own), next(own), f" in {name}"):
            yield replace(change, in_baseline=name == BASELINE)
    yield from _entries("account", before.accounts, after.accounts)
    yield from _entries(
        "indicator",
        {name: one.entry for name, one in old.indicators.items() if name not in flipped},
        {name: one.entry for name, one in new.indicators.items() if name not in flipped},
    )
    yield from _entries("account", before.formulas, after.formulas)
    yield from _entries("volume", before.volumes, after.volumes)
    yield from _entries("table of contributions", before.contributions, after.contributions)
    for verb, these, those in (("removed", old, new), ("added", new, old)):
        for identity in these.identities:
            if identity not in those.identities:
                yield Change("settings", identity.total, f"The identity {identity} was {verb}.")
        kept = {replace(rule, reason=None) for rule in those.stated_rules}
        for rule in these.stated_rules:
            if replace(rule, reason=None) not in kept:
                keys = {"sd": rule.sd, "first": rule.first, "last": rule.last}
                more = "".join(f", {key} = {value}" for key, value in keys.items() if value)
                yield Change("settings", rule.accounts[0], f"{verb.capitalize()} {rule}{more}.")


def _entries(
    noun: str, old: Mapping[str, BaseModel], new: Mapping[str, BaseModel]
) -> Iterator[Change]:
    for name in {**old, **new}:
        if name in old and name in new:
            yield from _keys(name, old[name], new[name])
        else:
            yield Change(
                "settings", name, f"The {noun} was {'added' if name in new else 'removed'}."
            )


def _keys(name: str | None, old: BaseModel, new: BaseModel, where: str = "") -> Iterator[Change]:
    before, after = dict(old), dict(new)
    for key in {**before, **after}:
        if key not in _COSMETIC and before.get(key) != after.get(key):
            text = (
                f"{key}{where} changed from {_shown(before.get(key))} to {_shown(after.get(key))}."
            )
            yield Change("settings", name, text, key=key)


def _shown(value: Any) -> str:
    return "unset" if value is None else json.dumps(value, ensure_ascii=False, default=str)
