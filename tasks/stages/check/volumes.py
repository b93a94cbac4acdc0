"""The check that a volume is chain-linked by annual overlap, and keeps its frozen periods."""

from dataclasses import dataclass

import numpy as np

from ....core.keys import Key
from ....core.series import TimeSeries
from ....methods.checking import allowance, unchained, weighted_sum
from ....validation.project.entries import VolumeEntry
from ....validation.tables import ESTIMATES
from ...engine.rows import Rows
from ...history import Frozen
from ...view import RunView
from .accounts import check_frozen, fail


@dataclass(frozen=True)
class VolumeCheck:
    """`parts` are all that it is made from. Frozen periods that are `rescaled` have a new level."""

    entry: VolumeEntry
    values: TimeSeries
    parts: dict[str, TimeSeries]
    frozen: TimeSeries | None
    rescaled: bool

    @classmethod
    def of(cls, view: RunView, key: Key) -> "VolumeCheck":
        project, frozen = view.plan.project, Frozen(view).in_frequency(key)
        entry = project.volumes[key.series]
        parts = {name: view.series(ESTIMATES, key.of(name)) for name in entry.accounts}
        values, rescaled = view.series(ESTIMATES, key), project.keeps_only_growth(key.series)
        values = values.in_year(view.plan.under(key.scenario).year_of(key.series))
        return cls(entry, values, parts, frozen.values if frozen else None, rescaled)


def check_volume(job: VolumeCheck, rows: Rows) -> None:
    entry, values, parts = job.entry, job.values, job.parts
    if not isinstance(entry.current, str):
        weights = entry.components or {}
        at_current_prices = {part: parts[name] for part, name in entry.current.items()}
        found = unchained(values, weighted_sum(weights, at_current_prices)[0], values)
        terms = [w * unchained(parts[n], at_current_prices[n], values) for n, w in weights.items()]
        wanted = np.sum(terms, axis=0)
    elif entry.chained:
        found, wanted = values.values, unchained(parts[entry.chained], parts[entry.current], values)
    else:
        found = unchained(values, parts[entry.current], values)
        wanted = parts[entry.accounts[0]].window(values.start, values.end).values
    missed = np.abs(found - wanted) > allowance(wanted)
    if job.frozen:
        # The first open year is joined to the last frozen period, and not to the year's total.
        missed[: job.frozen.end + values.per_year + 1 - values.start] = False
        if not job.rescaled:
            check_frozen(values, job.frozen, "sum", rows)
    for at in np.flatnonzero(missed)[:1]:
        miss = (
            f"its chain gives {found[at]:.10g} at previous-year prices, and not {wanted[at]:.10g},"
        )
        fail(rows, values.name, values.label(at), miss)
