"""Charts of series, shared by the report and by the `plot()` methods of results."""

from dataclasses import dataclass
from html import escape
from typing import Any, Literal

import numpy as np

from .periods import first_days, label
from .series import TimeSeries

Style = Literal["solid", "dash", "dot", "markers", "bars"]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")


@dataclass(frozen=True)
class Line:
    """One series of a chart. `colour` is a position in the palette; by default the next one."""

    name: str
    series: TimeSeries
    style: Style = "solid"
    colour: int | None = None
    band: tuple[TimeSeries, TimeSeries] | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    lines: tuple[Line, ...]

    def spec(self) -> dict[str, Any]:
        """The chart as plain Plotly JSON."""
        data = [
            {
                "type": "bar" if line.style == "bars" else "scatter",
                "name": escape(line.name),
                "x": first_days(
                    np.arange(line.series.start, line.series.end + 1), line.series.frequency
                )
                .astype(str)
                .tolist(),
                "y": line.series.values.tolist(),
                "text": [
                    label(line.series.start + i, line.series.frequency)
                    for i in range(len(line.series))
                ],
            }
            for line in self.lines
        ]
        layout = {"title": {"text": escape(self.title)}, "yaxis": {"title": escape(self.unit)}}
        return {"data": data, "layout": layout}

    def figure(self) -> Any:
        """The chart as a `plotly.graph_objects.Figure`."""
        from plotly.graph_objects import Figure

        return Figure(self.spec())
