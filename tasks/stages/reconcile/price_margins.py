"""The margins of an account's price, from the errors of its value and its volume."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ....core.keys import Key
from ....core.periods import parse_label
from ....core.series import TimeSeries
from ....methods.uncertainty import Margins
from ....methods.uncertainty.prices import Part, price_margins
from ....validation.project.plan import Plan
from ....validation.tables import ESTIMATES, PRELIMINARY
from ...view import RunView
from ..estimates import Estimates

# For a scenario, each derived account with the weights of the estimated accounts that make it up.
Sums = Callable[[str | None], dict[str, dict[str, float]]]


class PriceMargins:
    """From before reconciliation, since judgement on a value or a volume leaves the price."""

    def __init__(self, view: RunView, sums: Sums) -> None:
        self._view, self._sums, self._part = view, sums, cache(self._read_part)

    def of(self, key: Key) -> tuple[TimeSeries, ...]:
        """Those of the log of a price, and of the change in that. Any other series has none."""
        view, (value, _, basis) = self._view, key.series.rpartition(".")
        if basis != "price" or value not in view.plan.project.with_volumes:
            return ()
        terms = self._sums(key.scenario).get(value, {value: 1.0})
        parts = [one._replace(weight=w) for n, w in terms.items() if (one := self._part(key.of(n)))]
        if not parts or len(parts) < len(terms):
            return ()
        span = view.series(ESTIMATES, key.of(value))
        margins, plan = price_margins(parts, span), view.plan.under(key.scenario)
        for entry in plan.overrides(key.of(value)):
            at = parse_label(entry.period)[0] - span.start
            in_form = (entry.form or plan.forms[0]) == key.form
            if entry.series == key.series and in_form and 0 <= at < len(span):
                margins[int(entry.growth is not None), at] = 0.0
        return tuple(map(span.with_values, margins))

    def _read_part(self, key: Key) -> Part | None:
        plan, table = self._view.plan, self._view.keyed(PRELIMINARY)
        pair = key, key.of(plan.project.other_half.get(key.series, ""))
        if not all(one in table for one in pair):
            return None
        value, volume = (Estimates.read(table, one).uncertain for one in pair)
        return Part(1.0, value, volume, _are_tied(plan.under(key.scenario), key.series))


def _are_tied(plan: Plan, value: str) -> bool:
    """Whether a value or its volume has all of the other's error.

    The one that follows loses that error if it was published for longer than the other.
    """
    if (follower := plan.project.twins[value].follower) is None:
        return False
    accounts = (plan.accounts[name] for name in (follower, plan.project.leaders[follower]))
    own, other = (
        max((one.end for one in its.published.values()), default=-np.inf) for its in accounts
    )
    return own <= other


def in_own_units(price: TimeSeries, in_logs: tuple[TimeSeries, ...], apart: Margins) -> Margins:
    """`apart` are those of independent errors. They are zero if value and volume are both known."""
    level, move = (one.window(price.start, price.end).values for one in in_logs)
    growth = 100 * move * price.values / np.roll(price.values, 1)
    return Margins(*np.sign(apart) * np.abs([level * price.values, growth]))
