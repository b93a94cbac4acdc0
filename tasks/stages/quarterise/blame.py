"""Telling a method's refusal of a figure that Trimestra made from its refusal of the data."""

from collections.abc import Iterable, Iterator

import numpy as np

from ....core.series import TimeSeries
from ....validation.project.forms import SIGNALS
from ..relation import Relation

_REMEDY = 'an additive method, such as criterion = "additive" or method = "chow-lin"'


def own_figures_refused(
    period: str | None,
    relation: Relation,
    signals: Iterable[str],
    annual: TimeSeries,
    published: int,
) -> Iterator[str]:
    """The same refusal in other words, if its `period` is one in which no datum is at fault."""
    for at in np.flatnonzero(annual.values <= 0).tolist():
        if at >= published and annual.label(at) == period:
            yield (
                f"Trimestra's forecast of it for {annual.label(at)} is {annual.values[at]:.6g}, "
                f"which {relation.method} cannot take. Restrict that year, or choose {_REMEDY}."
            )
    for signal in dict.fromkeys(signals):
        for guide, followed in zip(relation.guides, relation.followed(signal), strict=True):
            at = int((followed.values <= 0).argmax())
            if followed.values[at] > 0 or followed.label(at) != period:
                continue
            seen = guide.signals[signal].with_values(np.where(guide.observed, 1.0, np.nan))
            seen = seen.aggregate(followed.frequency, guide.errors.conversion)
            observed = seen.at(followed.start + at) > 0
            if signal != "raw" or not observed:
                what = f"version ({SIGNALS[signal]})" if observed else "forecast"
                yield (
                    f"Trimestra's {what} of its indicator {followed.name!r} is "
                    f"{followed.values[at]:.6g} in {followed.label(at)}, which {relation.method} "
                    f"cannot follow in proportion. Set log = true for the indicator if it has no "
                    f"zeros, or choose {_REMEDY}."
                )
