"""The order in which revised accounts are told: by their effect on a top total, such as GDP."""

import numpy as np

from ..core.keys import BASELINE, Key
from ..core.series import TimeSeries
from ..tasks.view import RunView
from ..validation.publication.parts import Parts
from ..validation.publication.rows import headline_series
from ..validation.tables import ESTIMATES
from .subjects import price_bases, value_of


def by_effect(view: RunView, changes: dict[str, TimeSeries], sizes: dict[str, float]) -> list[str]:
    """The series that `changes` has, with one for all the price bases of an account.

    The top totals lead. Their parts follow, by their largest change as a share of the total. An
    account that is in no total is its own, and counts with the `sizes` of its own revision. If it
    ever touches zero, that share says little, and it comes last.
    """
    if not changes:
        return []
    plan, bases = view.plan, price_bases(view.plan)
    tops = headline_series(plan)
    effects = _effects(view, tops, changes, bases)

    def rank(name: str) -> tuple[int, float]:
        if name in tops:
            return 0, -sizes[name]
        if name in effects:
            return 1, -effects[name]
        is_positive = view.keyed(ESTIMATES).series(Key(BASELINE, name)).is_positive
        return 1 if is_positive else 2, -sizes[name]

    # Prices, and figures at previous-year prices, stand for an account only if nothing else does.
    def preference(name: str) -> tuple[bool, tuple[int, float]]:
        own = bases.get(name, {})
        return name in (own.get("price"), own.get("pyp")), rank(name)

    chosen: dict[str, str] = {}
    for name in sorted(changes, key=preference):
        chosen.setdefault(value_of(name, bases), name)
    return sorted(chosen.values(), key=rank)


def _effects(
    view: RunView, tops: list[str], changes: dict[str, TimeSeries], bases: dict[str, dict[str, str]]
) -> dict[str, float]:
    """A chained volume counts with the weight that it has at previous-year prices."""
    parts, effects = Parts(view.plan.project), dict[str, float]()
    for top in tops:
        if (total := view.keyed(ESTIMATES).get(Key(BASELINE, top))) is None:
            continue
        if not total.is_positive:
            total = total.with_values(np.full(len(total), np.abs(total.values).mean() or np.nan))
        additive = parts.at_previous_year_prices(top)
        weights = dict.fromkeys(parts.below(top), 1.0) | parts.weights(additive)
        if additive != top:
            weights |= {bases.get(n, {}).get("volume", n): one for n, one in weights.items()}
        for name in weights.keys() & changes.keys():
            change = changes[name]
            shares = weights[name] * change.values / total.window(change.start, change.end).values
            effect = float(np.fmax.reduce(np.abs(shares), initial=0.0))
            effects[name] = max(effect, effects.get(name, 0.0))
    return effects
