"""The steps in an indicator that are not real: each is estimated by a model, and taken out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import InputError
from ....core.keys import Key
from ....core.periods import label, parse_label
from ....core.series import TimeSeries
from ....methods import arima
from ....validation.project.plan import Indicator
from ....validation.tables import BREAKS
from ...engine.rows import Rows, finite
from ...engine.step import Step
from ...view import RunView
from .prices import chained


@dataclass(frozen=True)
class BreaksJob:
    data: TimeSeries
    periods: tuple[str, ...]
    calendar: arima.Calendar | None


def break_ordinals(indicator: Indicator) -> list[int]:
    """A longer period stands for its first month or quarter."""
    return sorted(
        {indicator.data.periods_in(*parse_label(one))[0] for one in indicator.entry.breaks}
    )


def jobs(view: RunView) -> Iterator[tuple[Key, BreaksJob]]:
    failed = view.failed()
    for name, indicator in view.plan.modelled.items():
        if indicator.entry.breaks and name not in failed:
            periods = tuple(
                label(one, indicator.data.frequency) for one in break_ordinals(indicator)
            )
            yield Key(None, name), BreaksJob(indicator.data, periods, indicator.calendar)


def compute(job: BreaksJob, rows: Rows) -> None:
    """A new base multiplies, so a positive series is taken in logs whatever its own model does."""
    log = bool(np.nanmin(job.data.values) > 0)
    steps = [{"kind": "step", "period": period} for period in job.periods]
    options = {"log": log, "interventions": steps}
    fit = arima.fit_or_fall_back(job.data, options, arima.Regressors(calendar=job.calendar))
    found = {one.period: one for one in fit.outliers if one.kind == "step" and not one.detected}
    for period in job.periods:
        if period not in found or fit.log != log or finite(found[period].t_value) is None:
            raise InputError(
                f"The step in {period} cannot be estimated, since the series has too few values "
                "on one side of it. Splice its bases with a stated `factor` instead."
            )
        size, t_value = found[period].size, found[period].t_value
        error = abs(size / t_value) if t_value else None
        if log:
            size, error = float(np.exp(size)), error and error * float(np.exp(size))
        rows.row(BREAKS, period=period, size=size, standard_error=error, ratio=log)


def without_breaks(view: RunView, indicator: Indicator) -> Indicator:
    """The indicator as the later stages take it. Its newest stretch keeps its level.

    An observed account at previous-year prices is chained, so that no model sees its steps.
    """
    if (name := indicator.name) in view.plan.priced_by:
        companions = {
            key: chained(view.plan, name, series) if series is indicator.adjusted else series
            for key, series in indicator.companions.items()
        }
        data = chained(view.plan, name, indicator.data)
        indicator = replace(indicator, data=data, companions=companions)
    if not indicator.entry.breaks:
        return indicator

    def joined(series: TimeSeries) -> TimeSeries:
        values = series.values.copy()
        for row in view.records(BREAKS, Key(None, indicator.name)):
            before = values[: max(parse_label(row["period"])[0] - series.start, 0)]
            before[:] = before * row["size"] if row["ratio"] else before + row["size"]
        return series.with_values(values)

    # Its publisher's adjusted series has the same base, and so the same steps.
    companions = {
        name: joined(one) if one is indicator.adjusted else one
        for name, one in indicator.companions.items()
    }
    return replace(indicator, data=joined(indicator.data), companions=companions)


INDICATOR_BREAKS = Step("indicator breaks", "prepare", (), (BREAKS,), jobs, compute)
