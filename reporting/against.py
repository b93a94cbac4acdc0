"""A run beside outside figures, as tables and as one small page that needs no script."""

from dataclasses import dataclass

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from ..audit.against import Agreement, Comparison
from ..core.series import Array
from ..core.text import amount, points_of

SUMMARY_HEADERS = (
    "account", "from", "to", "mean", "RMS", "same sign", "levels in bounds", "growth in bounds",
)  # fmt: skip
WORST_HEADERS = "account", "period", "this run", "the file", "difference"
# The drawing area of a chart, in the units of its view box.
_LEFT, _RIGHT, _TOP, _BOTTOM = 64, 890, 10, 230
_MOST_TICKS = 8


@dataclass(frozen=True)
class Drawing:
    """SVG paths, and the places and labels of the ticks on the two axes."""

    ours: str
    theirs: str
    band: str
    levels: list[tuple[float, str]]
    periods: list[tuple[float, str]]


def summary_row(one: Agreement) -> tuple[str, ...]:
    shares = one.same_sign, one.inside_bounds, one.growth_inside_bounds
    name = one.series if one.measure == "growth" else f"{one.series} (change)"
    sizes = _number(one, one.mean_difference), _number(one, one.rms_difference).lstrip("+")
    return (
        name,
        one.first,
        one.last,
        *sizes,
        *("-" if share is None else f"{share:.0%}" for share in shares),
    )


def worst_rows(one: Agreement) -> list[tuple[str, ...]]:
    return [
        (
            one.series,
            row.period,
            *(_number(one, value) for value in (row.ours, row.theirs, row.difference)),
        )
        for row in one.worst
    ]


def _number(one: Agreement, value: float) -> str:
    return points_of(value) if one.measure == "growth" else amount(value, 4, signed=True)


def page(comparison: Comparison, title: str) -> bytes:
    environment = Environment(
        loader=PackageLoader("trimestra.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = environment.get_template("against.html").render(
        title=title,
        comparison=comparison,
        summary=(SUMMARY_HEADERS, [*map(summary_row, comparison.accounts)]),
        sections=[
            (one, _drawing(one), (WORST_HEADERS[1:], [row[1:] for row in worst_rows(one)]))
            for one in comparison.accounts
        ],
        box=(_LEFT, _RIGHT, _BOTTOM),
    )
    return text.encode()


def _drawing(one: Agreement) -> Drawing:
    """The scale suits the two lines. A band that reaches far beyond them is cut off."""
    ours, theirs = one._ours, one._theirs
    ticks = _ticks(np.concatenate([ours.values, theirs.values, [0.0]]))
    across = np.linspace(_LEFT, _RIGHT, len(ours))

    def down(values: Array) -> Array:
        return np.asarray(np.interp(values, ticks[[0, -1]], [_BOTTOM, _TOP]))

    band = ""
    if one._band and (known := ~np.isnan(sum(one._band, ours.values))).any():
        lower, upper = (down(edge[known]) for edge in one._band)
        band = _path(np.append(across[known], across[known][::-1]), np.append(lower, upper[::-1]))
    stride = -(-len(ours) // _MOST_TICKS)
    if stride > 1:
        stride = -(-stride // ours.per_year) * ours.per_year
    marked = range(-ours.start % min(stride, ours.per_year), len(ours), stride)
    return Drawing(
        _path(across, down(ours.values)),
        _path(across, down(theirs.values)),
        band,
        [
            (round(y, 1), f"{tick + 0.0:,.10g}")
            for y, tick in zip(down(ticks).tolist(), ticks, strict=True)
        ],
        [(round(float(across[at]), 1), ours.label(at)) for at in marked],
    )


def _ticks(values: Array) -> Array:
    """Round numbers that enclose the values."""
    low, high = np.nanmin(values), np.nanmax(values)
    rough = (high - low or 1.0) / 5
    unit = 10 ** np.floor(np.log10(rough))
    step = next(unit * times for times in (1, 2, 5, 10) if unit * times >= rough)
    first = np.floor(low / step)
    return np.asarray(step * np.arange(first, max(np.ceil(high / step), first + 1) + 1))


def _path(across: Array, down: Array) -> str:
    """The line breaks where a value is missing."""
    known = ~np.isnan(down)
    verbs = np.where(np.append(False, known[:-1]), "L", "M")
    points = zip(verbs[known], across[known], down[known], strict=True)
    return "".join(f"{verb}{x:.1f} {y:.1f}" for verb, x, y in points)
