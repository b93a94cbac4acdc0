"""The revisions of a project's first release, against the periods that the office had published."""

import numpy as np

from ..core.errors import InputError
from ..core.keys import Key
from ..core.series import TimeSeries
from ..methods.systems.measures import change_on_earlier
from ..tasks.stages.estimates import EXTRAPOLATED, Estimates
from ..tasks.view import RunView
from ..validation import tables
from ..validation.publication.rows import headline_series
from .changes import Cause, Change, causes_of
from .diff import Diff, Move, Span
from .published import SAME, office_series, published_forms


def diff_from_published(view: RunView, form: str | None = None) -> Diff:
    """Benchmarking and identities count as `annual`. What judgement adds counts as itself.

    By default it takes the first form that the office had published.
    """
    forms = published_forms(view)
    view, moves, added, changes = view.in_form(form or next(iter(forms), None)), [], [], {}
    if view.form not in forms:
        remedy = f"Choose --form {forms[0]}" if forms else "Name the run to compare with"
        raise InputError(f"No account has `published` periods in the {view.form} form. {remedy}.")
    estimates = view.keyed(tables.ESTIMATES)
    for key in estimates:
        new = estimates.series(key)
        old = office_series(view, key)
        old = old.window(new.start, new.end).trimmed() if old else None
        if not old:
            continue
        if old.end < new.end:
            first = new.label(old.end + 1 - new.start)
            added.append(Span(key.scenario, key.series, first, new.label(len(new) - 1)))
        new = new.window(old.start, old.end)
        same = np.abs(new.values - old.values) <= SAME * np.abs(old.values)
        if not same.all():
            move = _move(view, key, old.with_values(np.where(same, new.values, old.values)), new)
            moves.append(move)
            for cause in (cause for cause, effect in move.effects.items() if effect.any()):
                changes[cause, key.series] = Change(cause, key.series, _WHY[cause])
    headlines = tuple(headline_series(view.plan))
    found = tuple(changes.values()), (), tuple(moves), tuple(added), ()
    return Diff(None, view.run, *found, view.form, headlines, (), (view.plan, view.plan))


_WHY: dict[Cause, str] = {
    "annual": "Its published periods were brought to today's annual figures and identities.",
    "overrides": "Overrides moved its published periods.",
    "restrictions": "Restrictions moved its published periods.",
}


def _move(view: RunView, key: Key, old: TimeSeries, new: TimeSeries) -> Move:
    plan, between = view.plan, new
    if unjudged := view.keyed(tables.BEFORE_JUDGEMENT).get(key):
        # A frozen period owes nothing to judgement, whatever it would have been.
        values = unjudged.window(old.start, old.end).values
        between = old.with_values(np.where(old.values == new.values, old.values, values))
    effects = {cause: np.zeros(len(old)) for cause in causes_of(plan)}
    on_growth = dict(effects)
    judgement: Cause = "overrides" if plan.project.overrides else "restrictions"
    steps: dict[Cause, tuple[TimeSeries, TimeSeries]] = {"annual": (old, between)}
    for cause, pair in (steps | {judgement: (between, new)}).items():
        before, after = (change_on_earlier(one, one, 1, 1.0).values for one in pair)
        effects[cause], on_growth[cause] = pair[1].values - pair[0].values, after - before
    now = Estimates.read(view.keyed(tables.ESTIMATES), key)
    statuses = now.statuses_over(old).clip(max=EXTRAPOLATED)
    grows = old.has_growth and new.has_growth
    return Move(key, old, new, effects, (), statuses, len(old), grows, on_growth, {})
