"""The reconcile stage, last step: contributions to growth."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....core.findings import Measured, how_to_revise
from ....core.keys import Key
from ....core.periods import NOUN, Conversion
from ....core.series import TimeSeries
from ....core.text import first_few
from ....methods import systems
from ....validation.project.entries import ContributionsEntry
from ....validation.tables import CARRIED_ESTIMATES, CONTRIBUTIONS, ESTIMATES, STEP_BOUNDS
from ...engine.rows import Rows
from ...engine.step import Step
from ...history import Frozen
from ...published import for_contributions
from ...view import RunView
from .volumes import Parts, parts_of

# In points of growth, what does not show in a table with one decimal.
_SEEN = 0.02


@dataclass(frozen=True)
class ContributionsJob:
    """`frozen` is the series of its name as it is published, as far as that is frozen."""

    entry: ContributionsEntry
    parts: Parts
    conversion: Conversion
    previous_year_prices: tuple[str, ...]
    frozen: TimeSeries | None


def _contributions_jobs(view: RunView) -> Iterator[tuple[Key, ContributionsJob]]:
    for variant in view.plan.variants():
        plan = view.plan.under(variant.scenario)
        for name, stated in plan.project.contributions.items():
            entry = stated.model_copy(update={"current": plan.current_prices(stated)})
            if parts := parts_of(view, variant, entry.accounts):
                for value in entry.current.values() if entry.current else ():
                    own = parts.estimates[value]
                    kept_span = for_contributions(plan, value, own.values)
                    parts.estimates[value] = own.cut(kept_span.start, kept_span.end)
                stepping = (
                    one for one in entry.current or () if one in plan.at_previous_year_prices
                )
                conversion = plan.conversion_of(entry.accounts)
                key, frozen = variant.of(name), None
                total, kept = view.keyed(ESTIMATES).get(key), Frozen(view).in_frequency(key)
                if total and kept and name in plan.project.volumes:
                    frozen = total.window(total.start, kept.values.end)
                yield key, ContributionsJob(entry, parts, conversion, (*stepping,), frozen)


def compute_contributions(job: ContributionsJob, rows: Rows) -> None:
    entry = job.entry
    result = systems.contributions(
        job.parts.values(entry.components),
        entry.components,
        current=job.parts.at_current_prices(entry.current) if entry.current else None,
        over=entry.over,
        conversion=job.conversion,
        previous_year_prices=job.previous_year_prices,
    )
    for name, points in result.series.items():
        rows.periods(CONTRIBUTIONS, points, component=name, value=points, growth=result.growth)
    if job.frozen:
        rows.note(
            *_unmet(job.frozen, result.growth, job.frozen.per_year if entry.over == "year" else 1)
        )


def _unmet(frozen: TimeSeries, growth: TimeSeries, lag: int) -> Iterator[Measured]:
    """A volume keeps its frozen growth, though its parts are each rescaled to a new level."""
    published = frozen.with_values(
        100 * (frozen.values[lag:] / frozen.values[:-lag] - 1), frozen.start + lag
    )
    gaps = np.abs(growth.window(published.start, published.end).values - published.values)
    if periods := tuple(published.label(at) for at in np.flatnonzero(gaps > _SEEN).tolist()):
        size = float(np.nanmax(gaps))
        remedy = how_to_revise(published.years[gaps > _SEEN][0], NOUN[published.frequency])
        message = (
            f"The contributions miss the frozen growth by up to {size:.2f} points, in "
            f"{first_few(periods, 4)}, because their accounts were rescaled. {remedy}"
        )
        yield Measured(
            "volume-not-frozen", message, "warning", periods[0], size / 100, size / 100, periods
        )


GROWTH_CONTRIBUTIONS = Step(
    "contributions",
    "reconcile",
    (ESTIMATES, CARRIED_ESTIMATES, STEP_BOUNDS),
    (CONTRIBUTIONS,),
    _contributions_jobs,
    compute_contributions,
)
