"""An office's published periods in an explanation, and as the first run's earlier release."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from ..core.errors import InputError
from ..core.keys import Key
from ..core.periods import NOUN, parse_label
from ..core.series import Array, TimeSeries
from ..core.text import amount
from ..methods.systems import chain_total
from ..storage.parquet import Row
from ..tasks.history import Office
from ..tasks.published import as_shown, chained_name
from ..tasks.stages.past import Past
from ..tasks.view import RunView
from ..validation.project.inputs import Origin
from ..validation.tables import ESTIMATES
from .inputs import TraceStep, input_steps

# A figure is as it was published within this share.
SAME = 1e-9


def comes_first(view: RunView) -> bool:
    """Whether the office's published periods are all that was published before this run."""
    releases = view.store.releases(view.run)
    basis = view.basis
    if basis and (basis.is_signed or not releases):
        return False
    return any(account.published for account in view.plan.accounts.values())


def office_series(view: RunView, key: Key) -> TimeSeries | None:
    """What the office published of a series in the view's form, or of all those behind it."""
    plan, key = view.plan.under(key.scenario), key._replace(form=None)
    if found := _published(view, key):
        return found
    value, _, suffix = key.series.rpartition(".")
    if value in plan.project.with_volumes and suffix == "price":
        made = _price(view, key.of(value))
    elif value in plan.project.across_years and suffix == "volume":
        made = _across_years(view, key)
    elif value in plan.project.twins and key.series in plan.project.volumes:
        made = _chained(view, key.of(value))
    else:
        made = _summed(view, key, office_series)
    return (replace(made, name=key.series).trimmed() or None) if made else None


def published_forms(view: RunView) -> list[str | None]:
    """The forms of a run in which the office had published anything."""
    given = {form for account in view.plan.accounts.values() for form in account.published}
    return [form for form in view.plan.forms if form in given]


def _published(view: RunView, key: Key) -> TimeSeries | None:
    found = Office(view.plan).published(key._replace(form=view.form))
    return found.values if found else None


def _price(view: RunView, key: Key) -> TimeSeries | None:
    over, under = (office_series(view, one) for one in (key, key.of(f"{key.series}.volume")))
    if not (over and under):
        return None
    return over.with_values(100 * over.values / under.window(over.start, over.end).values)


def _across_years(view: RunView, key: Key) -> TimeSeries | None:
    """The volume of a total whose parts have different years, from their published periods."""
    plan = view.plan.under(key.scenario)
    entry = plan.project.volumes[key.series]
    conversion = plan.conversion_of(entry.accounts)
    assert isinstance(entry.current, dict)
    read = {name: office_series(view, key.of(name)) for name in entry.accounts}
    parts = {name: one.in_year(plan.year) for name, one in read.items() if one}
    if len(parts) < len(read):
        return None
    volumes = {name: parts[name] for name in entry.current}
    values = {name: parts[value] for name, value in entry.current.items()}
    try:
        return chain_total(
            volumes,
            values,
            entry.components,
            reference_year=entry.reference_year,
            conversion=conversion,
        ).series
    except InputError:
        # The published periods do not reach the reference year.
        return None


def _summed(
    view: RunView, key: Key, read: Callable[[RunView, Key], TimeSeries | None]
) -> TimeSeries | None:
    """A derived total, from the first of its breakdowns whose parts can all be read."""
    plan = view.plan.under(key.scenario)
    account = plan.accounts.get(key.series)
    for identity in plan.identities_of(key.series) if account and account.entry.derived else ():
        parts = identity.components if identity.total == key.series else {}
        terms = [*takewhile(bool, (read(view, key.of(part)) for part in parts))]
        if terms and len(terms) == len(parts) and (first := terms[0]):
            values = [one.window(first.start, first.end).values for one in terms if one]
            return first.with_values(np.array([*parts.values()]) @ values)
    return None


def _as_it_was(view: RunView, key: Key) -> TimeSeries | None:
    """The run's estimate, with the office's periods wherever it has any."""
    if (now := view.keyed(ESTIMATES).get(key)) is None:
        return None
    if found := _published(view, key):
        then = found.window(now.start, now.end).values
        return now.with_values(np.where(np.isnan(then), now.values, then))
    return _summed(view, key, _as_it_was) or now


def _chained(view: RunView, key: Key) -> TimeSeries | None:
    """The volume of a total whose parts were published: the run's, with the links of that time."""
    plan, table = view.plan.under(key.scenario), view.keyed(ESTIMATES)
    twin, year = plan.project.twins[key.series], plan.year_of(key.series)
    priced, volume = key.of(twin.account), table.get(key.of(f"{key.series}.volume"))
    if not volume or not (old := office_series(view, priced)):
        return None

    def revision(of: Key) -> Array:
        """For each year of the volume, its total then over its total now."""
        pair = _as_it_was(view, of) or table.series(of), table.series(of)
        years = (one.in_year(year).aggregate("A", "sum").window(first, last) for one in pair)
        return np.nan_to_num(next(years).values / next(years).values, nan=1.0)

    years = volume.in_year(year).years
    first, last = int(years[0]), int(years[-1])
    links = np.append(1.0, np.cumprod(revision(priced) / revision(key)))
    links /= links[np.clip(twin.reference_year + 1 - first, 0, len(links) - 1)]
    then, now = (one.window(volume.start, volume.end).values for one in (old, table.series(priced)))
    return volume.with_values(volume.values * then / now * links[years - first])


def published_steps(
    view: RunView, key: Key, period: str, shown: set[Origin]
) -> Iterator[TraceStep]:
    """Whether a figure was taken over, was made from another form, or follows those that were."""
    plan, name, ordinal = view.plan.under(key.scenario), key.series, parse_label(period)[0]
    if name not in plan.accounts or (past := Past.of(plan, name)) is None:
        return
    given, noun = as_shown(plan, name), NOUN[plan.frequency]
    own, source = given[view.form] if view.form in past.given else None, past.source_of(view.form)
    is_own = own is not None and (source is None or ordinal <= own.end)
    form = view.form if is_own else source
    if not is_own and source is None:
        return
    published, of = given[form], chained_name(plan, name) or name
    first, last, value = (
        published.label(0),
        published.label(len(published) - 1),
        published.at(ordinal),
    )
    series = f"the published series {published.name!r}"
    read = plan.accounts[name].published[form].at(ordinal)
    rebased = [f"At the prices of {of}, that is {value:.15g}."] if read != value else []
    facts: Row = {"series": published.name, "form": form, "first": first, "last": last}
    if np.isnan(value):
        side = "after" if ordinal > published.end else "before"
        seasons = (
            ", with their seasonal pattern"
            if view.form in ("unadjusted", "calendar-adjusted")
            else ""
        )
        text = [
            f"It lies {side} {series}, {first} to {last}. The estimate below is joined to those "
            f"{noun}s without a step{seasons}."
        ]
    elif not is_own:
        text = [f"It is made from {series}, which is {form} and has {read:.15g}.", *rebased]
    else:
        text = [f"It is taken over from {series}, {first} to {last}, which has {read:.15g}."]
        text += rebased
        final = view.series(ESTIMATES, key.of(of)).at(ordinal)
        if abs(final - value) > SAME * abs(value):
            text.append(
                f"The estimate is {amount(final)}: the published {noun}s keep their movement, and "
                "are brought to today's annual figures, identities and overrides."
            )
    facts |= {
        "value": None if np.isnan(value) else value,
        "taken_over": is_own and not np.isnan(value),
    }
    yield TraceStep(f"published {noun}s", name, tuple(text), facts)
    yield from input_steps(view, key, plan.accounts[name].published_origins[form], period, shown)
