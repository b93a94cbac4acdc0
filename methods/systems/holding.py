"""Accounts that add up already, moved so that some of their periods take given values.

The values may contradict the identities, the rules or the totals, as when each published series was
adjusted for seasons on its own. So the nearest values that do not are found first, by least
squares. The other periods then make the smoothest move, by Denton's criterion, that keeps them all.
"""

from dataclasses import replace

import numpy as np

from ...core.series import TimeSeries
from ..balancing import CRITERIA, balance
from .layout import LAST_TO_MOVE, Layout, Rules, Values
from .rule_rows import with_kept_rules

# A value that is within this share of its account's mean size has been met.
_MET = 1e-10


def hold(series: Values, rules: Rules, totals: Values, wanted: Values) -> dict[str, TimeSeries]:
    """The accounts keep their `totals`, except where those are NaN."""
    roles = {name: replace(rules.roles[name], derived=False) for name in wanted}
    rules = replace(rules, roles=rules.roles | roles)
    layout = Layout(series, rules)
    panel, targets = layout.panel, layout.stacked(wanted)
    chosen = panel.present & ~np.isnan(targets)
    typical = (np.abs(panel.values).sum(axis=1) / panel.present.sum(axis=1))[:, None]
    values = panel.values
    if (np.abs(values - targets) > _MET * typical).any():
        kept = (layout.figures(totals) + layout.identities()).as_met_by(values) + layout.floors()
        # A soft rule or a steady ratio gives way to the chosen values.
        exact = tuple(rule for rule in rules.constraints if not (rule.sd or rule.over))
        firm = with_kept_rules(kept, Layout(series, replace(rules, constraints=exact)))
        sizes = np.where(chosen, 1 / LAST_TO_MOVE, 1.0) * typical * panel.present
        trial = replace(panel, free=panel.free | chosen, sizes=sizes)
        # The chosen values give way by a trace even where they need not. A second round removes it.
        for _ in range(2):
            start = replace(trial, values=np.where(chosen, targets, values))
            values = balance(start, CRITERIA["raking"], firm).values
        constraints = with_kept_rules(kept + layout.cells("frozen", chosen, values), layout)
        values = balance(panel, CRITERIA["denton"], constraints).values
    return layout.series(np.where(np.abs(values - targets) <= _MET * typical, targets, values))
