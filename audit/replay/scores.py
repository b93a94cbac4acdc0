"""What each vintage of a replay would have published first, and the statistics of its revisions."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from ...core.errors import InputError, suggestion
from ...core.keys import Key
from ...core.series import TimeSeries
from ...storage.parquet import to_frame
from ...tasks.view import RunView
from ...validation.publication.rows import headline_series
from ...validation.tables import ESTIMATES
from ..extent import Extent
from ..revisions import Statistics, published_before, triangles, triangles_of
from .running import Replayed

_COLUMNS = ["vintage", "scenario", "series", "period", "value", "form"]


@dataclass(frozen=True)
class FirstEstimate:
    """The newest period that a vintage publishes. Growth is on the period before, in per cent."""

    vintage: str
    period: str
    value: float
    growth: float | None
    real_value: float | None
    real_growth: float | None


@dataclass(frozen=True)
class Score:
    """`real` has the statistics of the real releases, if they had this series."""

    series: str
    first_estimates: tuple[FirstEstimate, ...]
    replayed: Statistics
    real: Statistics | None


def estimates_of(views: Sequence[Replayed]) -> pd.DataFrame:
    """Every estimate of every vintage, in all scenarios and forms."""
    frames = (to_frame(view.table(ESTIMATES)).assign(vintage=view.vintage.name) for view in views)
    return pd.concat(frame.reindex(columns=_COLUMNS).astype({"form": object}) for frame in frames)


def scores(
    views: Sequence[Replayed], scenario: str, form: str | None, since: str | None
) -> list[Score]:
    """The headline totals first. The statistics are those of `trimestra revisions`."""
    latest = views[-1].in_form(form)
    if scenario not in latest.plan.stated:
        raise InputError(
            f"There is no scenario {scenario!r}.{suggestion(scenario, latest.plan.stated)}"
        )
    variant, headlines = Key(scenario, "", latest.form), set(headline_series(latest.plan))
    names = [key.series for key in latest.keyed(ESTIMATES) if key.scenario == scenario]
    names.sort(key=lambda name: name not in headlines)
    extents = [Extent(view) for view in views]
    before = published_before(views[0], variant, names)
    real = {}
    if views[0].vintage.real:
        # The real releases may have had no such form or scenario.
        with suppress(InputError):
            found = triangles(latest.store, Key(scenario, ""), [], since, form)[1]
            real = {one.series: one.statistics for one in found}
    reals = [_real(view, latest.form) for view in views]
    return [
        Score(
            one.series,
            tuple(_first_estimates(views, extents, reals, variant.of(one.series))),
            one.statistics,
            real.get(one.series),
        )
        for one in triangles_of(extents, variant, names, since, before)
        if one.is_positive
    ]


def _real(view: Replayed, form: str | None) -> RunView | None:
    real = view.vintage.real
    if real is None or (real.run.forms and form and form not in real.run.forms):
        return None
    return real.in_form(form if real.run.forms else None)


def _first_estimates(
    views: Sequence[Replayed], extents: list[Extent], reals: list[RunView | None], key: Key
) -> Iterator[FirstEstimate]:
    plain = Key(key.scenario, key.series)
    for view, extent, real in zip(views, extents, reals, strict=True):
        if not extent.has(key):
            continue
        values, last = extent.in_form(key.form).series(ESTIMATES, plain), extent.last_published(key)
        theirs = real.keyed(ESTIMATES).get(plain) if real else None
        theirs = theirs if theirs and theirs.frequency == values.frequency else None
        value, growth = _at(values, last)
        if value is not None:
            other = _at(theirs, last)
            yield FirstEstimate(
                view.vintage.name, values.label(last - values.start), value, growth, *other
            )


def _at(values: TimeSeries | None, ordinal: int) -> tuple[float | None, float | None]:
    if values is None or not values.start <= ordinal <= values.end:
        return None, None
    return values.at(ordinal), values.growth_at(ordinal - values.start)
