"""The one entry point to every trend method."""

from typing import Any

from ...core.series import SeriesLike
from .components import Components, in_data_units
from .options import parse_options
from .remainder import irw_estimates
from .span import Extension, make_span

METHODS = {"irw": irw_estimates}


def extract_trend(
    x: SeriesLike,
    method: str = "irw",
    model: Any = None,
    *,
    after: Extension = None,
    before: Extension = None,
    **options: Any,
) -> Components:
    """Split a series into trend, seasonal, transitory and irregular components."""
    settings = parse_options(method, options)
    log = getattr(model, "log", False) if settings.log is None else settings.log
    span = make_span(x, log, before, after)
    estimates = METHODS[method](span, settings)
    series, bias = in_data_units(span, estimates)
    statistics = {**estimates.statistics, **bias}
    return Components(method, series, statistics, estimates.findings, span, estimates)
