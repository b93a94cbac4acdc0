"""The errors of volumes and formulas, carried from the accounts that they are made of.

Those accounts' errors are taken as independent. An account that enters twice, directly or through
another formula, has the same error both times. The errors of a year with a published sum or mean
cancel in that sum.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np

from ...core.errors import InputError
from ...core.series import Array, TimeSeries
from .. import formulas
from ..balancing import Mask
from ..formulas.syntax import Node
from .independent import Sources, own_paths
from .paths import Margins
from .systems import Uncertain, stacked

_MOST_PATHS = 256
# A formula is evaluated again with this share of each path added to its accounts.
_STEP = 1e-3
_WITHIN_A_PERIOD = ("sum", "first", "log", "exp")


class Errors:
    """The paths of each series, by period and path, over the span of all the accounts.

    `settled` marks the periods of each series whose errors cancel within their year.
    """

    def __init__(self, accounts: Mapping[str, Uncertain], texts: Iterable[str]) -> None:
        """`texts` are all the formulas that will be added."""
        self.settled: dict[str, Mask] = {}
        self._series = {name: account.values for name, account in accounts.items()}
        self._first = min(series.start for series in self._series.values())
        self._last = max(series.end for series in self._series.values())
        reach = sum(_reach(formulas.parse(text).root) for text in texts)
        directions = min(2 + reach, self._last + 2 - self._first, _MOST_PATHS)
        self._directions = directions
        values, margins = stacked(list(accounts.values()), self._first, self._last)
        paths = Sources.of(values, margins, directions, _MOST_PATHS).paths()
        self._paths = dict(zip(accounts, paths, strict=True))

    def margins(self, series: TimeSeries) -> Margins:
        whole = series.with_values(self._over_span(series), self._first)
        found = Margins.of(self._paths[series.name].T, whole.values, 1.0)
        span = series.start, series.end
        return Margins(*(whole.with_values(row).window(*span).values for row in found))

    def restate(self, series: TimeSeries, stated: Margins) -> None:
        """Give it other margins, as an error that no other series has."""
        values, margins = stacked([Uncertain(series, stated)], self._first, self._last)
        own = own_paths(values, margins, self._directions)[0]
        others = np.zeros(self._paths[series.name].shape)
        self._paths = {name: np.hstack([one, 0 * own]) for name, one in self._paths.items()}
        self._paths[series.name] = np.hstack([others, own])

    def _over_span(self, series: TimeSeries) -> Array:
        return series.window(self._first, self._last).values

    def add_volume(self, made: TimeSeries, priced: Mapping[str, TimeSeries]) -> None:
        """It is the sum of its parts as they are `priced`. The prices are taken as known."""
        terms = {name: self._over_span(series) for name, series in priced.items()}
        paths = sum(
            self._paths[name] * _ratios(term, self._over_span(self._series[name]))
            for name, term in terms.items()
        )
        scales = _ratios(self._over_span(made), np.sum(list(terms.values()), axis=0))
        self._series[made.name], self._paths[made.name] = made, paths * scales

    def add_formula(self, made: TimeSeries, text: str) -> None:
        formula, values = formulas.parse(text), self._over_span(made)

        def moved(path: int, cautious: bool) -> Array:
            series, yearly = {}, {}
            for name in formula.names:
                own = self._series[name]
                steps = every[name][path]
                if cautious:
                    steps = np.where(np.abs(steps) >= np.abs(own.values), 0.0, steps)
                series[name] = own.with_values(own.values + steps)
                if name in self.settled:
                    yearly[name] = own.with_values(own.values + steps * ~self.settled[name])
            return self._over_span(formulas.evaluate(formula, series, yearly=yearly).series)

        every = {name: self._steps(name) for name in formula.names}
        used = np.logical_or.reduce([steps.any(axis=1) for steps in every.values()])
        paths = np.zeros((len(values), np.size(used)))
        for path in np.flatnonzero(used).tolist():
            paths[:, path] = np.nan
            # A step may take a value at zero to where a log or a root has none.
            for cautious in (False, True):
                with suppress(InputError):
                    paths[:, path] = (moved(path, cautious) - values) / _STEP
                    break
        self._series[made.name], self._paths[made.name] = made, paths

    def _steps(self, name: str) -> Array:
        """By path, and period of the series' own span."""
        own = self._series[name]
        paths = self._paths[name][own.start - self._first : own.end + 1 - self._first]
        return np.asarray(_STEP * np.nan_to_num(paths.T))


def _ratios(above: Array, below: Array) -> Array:
    """As a column. Where a value is zero, the price is that of the periods around it."""
    known = np.flatnonzero(np.isfinite(above + below) & (below != 0))
    if not len(known):
        return np.ones((len(above), 1))
    return np.interp(np.arange(len(above)), known, above[known] / below[known])[:, None]


def _reach(node: Node) -> int:
    """How far apart two periods can be that meet in one value of a formula."""
    own = 0
    if node.kind == "call" and node.word not in _WITHIN_A_PERIOD:
        own, last = _MOST_PATHS, node.parts[-1]
        if node.word in ("lag", "growth") and (len(node.parts) == 1 or last.kind == "number"):
            own = int(float(last.word)) if len(node.parts) > 1 else 1
    return own + max(map(_reach, node.parts), default=0)
