"""An office's published periods in an explanation, and as the first run's earlier release."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..core.keys import Key
from ..core.periods import NOUN, parse_label
from ..core.series import TimeSeries
from ..core.text import amount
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
    """What the office published of a series in the view's form, or of the two behind a price."""
    office, key = Office(view.plan), key._replace(form=view.form)
    value = key.series.removesuffix(".price")
    if value == key.series or value not in view.plan.project.twins:
        found = office.published(key)
        return found.values if found else None
    over, under = (office.published(key.of(name)) for name in (value, f"{value}.volume"))
    if not (over and under):
        return None
    volume = under.values.window(over.values.start, over.values.end).values
    price = over.values.with_values(100 * over.values.values / volume).trimmed()
    return replace(price, name=key.series) or None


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
        text = [f"It is made from {series}, which is {form} and has {value:.15g}."]
    else:
        text = [f"It is taken over from {series}, {first} to {last}, which has {value:.15g}."]
        final = view.series(ESTIMATES, key.of(of)).at(ordinal)
        if of != name:
            text.append(f"That is the chained volume, {of}, at this project's reference year.")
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
