"""Charts of series, shared by the report and by the `plot()` methods of results."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .periods import PER_YEAR, Frequency, first_days, label
from .series import TimeSeries

Style = Literal["solid", "dash", "dot", "thin", "steps", "markers", "bars"]
Plain = dict[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY = range(len(PALETTE))

_STROKES: dict[Style, Plain] = {
    "solid": {"width": 2},
    "dash": {"width": 2, "dash": "6px,3px"},
    "dot": {"width": 2, "dash": "2px,2px"},
    "thin": {"width": 1},
    "steps": {"width": 1, "shape": "hvh"},
}
_PERIOD_FORMATS: dict[Frequency, str] = {"A": "%Y", "Q": "%YQ%q", "M": "%Y-%m"}
# A line through so few points, or through one, is hard to see without them.
_FEW = 6
# Plotly reads tags, entities, TeX between dollars and %{templates} in any text that it draws.
_AS_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "$": "&#36;", "{": "&#123;"})


@dataclass(frozen=True)
class Line:
    """One series of a chart. `colour` is a position in the palette; by default the next, or grey
    over bars.

    With `joined`, the stroke runs along that longer series, to meet the lines on either side,
    and only the points of `series` are marked.
    """

    name: str
    series: TimeSeries
    style: Style = "solid"
    colour: int | None = None
    band: tuple[TimeSeries, TimeSeries] | None = None
    joined: TimeSeries | None = None
    band_name: str = ""


@dataclass(frozen=True)
class Chart:
    """Bars are stacked. The span of `forecast` is shaded, and labelled as a forecast."""

    title: str
    unit: str
    lines: tuple[Line, ...]
    forecast: TimeSeries | None = None

    def figure(self) -> Any:
        """The chart as a `plotly.graph_objects.Figure`."""
        from plotly.graph_objects import Figure

        layout = self._layout()
        layout["title"] = {"text": _text(self.title), "x": 0.01, "font": {"size": 16}}
        layout["yaxis"]["title"] = {"text": _text(self.unit or "the series' units")}
        layout["margin"] = {"l": 60, "r": 24, "t": 56, "b": 40}
        return Figure({"data": list(self._traces()), "layout": layout})

    def _traces(self) -> Iterator[Plain]:
        has_bars = any(line.style == "bars" for line in self.lines)
        for position, line in enumerate(self.lines):
            usual = GREY if has_bars and line.style != "bars" else position
            turn, index = divmod(usual if line.colour is None else line.colour, len(PALETTE))
            for series, trace in (
                *_band(line, PALETTE[index]),
                *_marks(line, PALETTE[index], turn),
            ):
                # Each point is drawn at the middle of its period, so that frequencies line up.
                period = f"M{12 // series.per_year}"
                yield {**_points(series), "xperiod": period, "legendgroup": str(position), **trace}

    def _layout(self) -> Plain:
        return {
            "template": {},
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#22272e"},
            # With no room for a label at the very top, Plotly's margins can fail to settle, and
            # it then cuts the signs off the axis.
            "margin": {"l": 8, "r": 16, "t": 16, "b": 28},
            "xaxis": _time_axis([line.joined or line.series for line in self.lines]),
            "yaxis": {
                "automargin": True,
                "gridcolor": "#e6e8eb",
                "zerolinecolor": "#8a9099",
                "exponentformat": "none" if self._is_of_usual_size() else "e",
                "separatethousands": True,
                "hoverformat": ",.7~r",
                "ticksuffix": " ",
            },
            "showlegend": len(self.lines) > 1,
            "legend": {
                "orientation": "h",
                "traceorder": "normal",
                "x": 0,
                "y": 0,
                "yref": "container",
                "yanchor": "bottom",
            },
            "barmode": "relative",
            "hovermode": "x unified",
            "hoverlabel": {"namelength": -1},
            # Figures are often under embargo, so no button may offer to upload them.
            "modebar": {"remove": ["sendChartToCloud", "lasso", "select"]},
            "shapes": [_shade(self.forecast)] if self.forecast else [],
        }

    def _is_of_usual_size(self) -> bool:
        sizes = (np.fmax.reduce(np.abs(line.series.values), initial=0.0) for line in self.lines)
        return bool(1e-5 < max(sizes, default=0.0) < 1e12)


def style() -> Plain:
    """The look of a chart, for the report's script, which draws its own."""
    empty = Chart("", "", (), TimeSeries(np.zeros(1), 0, "A"))
    return {"palette": PALETTE, "strokes": _STROKES, "layout": empty._layout()}


def _text(given: str) -> str:
    return given.translate(_AS_TEXT)


def _points(series: TimeSeries) -> Plain:
    days = first_days(np.arange(series.start, series.end + 1), series.frequency)
    return {"x": days.astype(str).tolist(), "y": series.values.tolist()}


def _day(ordinal: int, frequency: Frequency, day: int = 1) -> str:
    return f"{label(ordinal * 12 // PER_YEAR[frequency], 'M')}-{day:02d}"


def _marks(line: Line, colour: str, turn: int) -> Iterator[tuple[TimeSeries, Plain]]:
    """When the palette is used up, the next turn through it takes another pattern."""
    named = {"type": "scatter", "name": _text(line.name)}
    marker: Plain = {"color": colour}
    if line.style == "bars":
        marker["pattern"] = {"shape": ("", "/", ".", "x")[turn % 4]}
        yield line.series, {**named, "type": "bar", "marker": marker}
        return
    if line.style == "markers":
        yield line.series, {**named, "mode": "markers", "marker": marker}
        return
    pattern = {"dash": ("longdash", "dashdot", "dot")[turn % 3]} if turn else {}
    stroke = {
        **named,
        "mode": "lines",
        "line": {"color": colour, **_STROKES[line.style], **pattern},
    }
    few = np.count_nonzero(~np.isnan(line.series.values)) <= _FEW and line.style != "steps"
    if line.joined is None:
        yield line.series, {**stroke, "mode": "lines+markers"} if few else stroke
        return
    marker |= {
        "symbol": "circle-open" if line.style == "dot" else "circle",
        "size": 6 if few else 3,
    }
    yield line.joined, {**stroke, "hoverinfo": "skip"}
    yield line.series, {**named, "mode": "markers", "marker": marker, "showlegend": False}


def _band(line: Line, colour: str) -> Iterator[tuple[TimeSeries, Plain]]:
    if line.band is None:
        return
    red, green, blue = bytes.fromhex(colour[1:])
    name = line.band_name or line.name
    edge = {"type": "scatter", "mode": "lines", "line": {"width": 0}, "showlegend": False}
    fill = {"fill": "tonexty", "fillcolor": f"rgba({red},{green},{blue},0.16)"}
    yield line.band[0].trimmed(), {**edge, "name": _text(f"{name}, lower bound")}
    yield line.band[1].trimmed(), {**edge, **fill, "name": _text(f"{name}, upper bound")}


def _time_axis(drawn: list[TimeSeries]) -> Plain:
    finest: Frequency = max((one.frequency for one in drawn), key=PER_YEAR.__getitem__, default="A")
    axis: Plain = {
        "type": "date",
        "automargin": True,
        "showgrid": False,
        "linecolor": "#8a9099",
        "ticks": "outside",
        "tickcolor": "#8a9099",
        "ticklabelmode": "period",
        "hoverformat": _PERIOD_FORMATS[finest],
        "tickformat": "%Y",
    }
    first = min((one.start * 12 // one.per_year for one in drawn), default=0)
    after = max(((one.end + 1) * 12 // one.per_year for one in drawn), default=12)
    axis["range"], years = [_day(first, "M"), _day(after, "M")], (after - first) / 12
    if years > 8:
        return axis
    if years > 3 or finest == "A":
        return {**axis, "dtick": "M12"}
    months = max(12 // PER_YEAR[finest], 1 if years <= 0.5 else 3 if years <= 1.5 else 6)
    return {**axis, "dtick": f"M{months}", "tickformat": _PERIOD_FORMATS[finest]}


def _shade(span: TimeSeries) -> Plain:
    return {
        "type": "rect",
        "layer": "below",
        "x0": _day(span.start, span.frequency),
        "x1": _day(span.end + 1, span.frequency),
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": "rgba(0,0,0,0.05)",
        "line": {"width": 0},
        "label": {
            "text": "forecast",
            "textposition": "bottom right",
            "font": {"size": 11, "color": "#59616b"},
        },
    }
