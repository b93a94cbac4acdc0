"""The models that a run keeps from an earlier one, as `refresh` asks."""

import json
from dataclasses import dataclass, field

import numpy as np

from ....core.keys import Key
from ....core.series import TimeSeries
from ....storage.files import sha256
from ....validation import tables
from ....validation.project.options import model_options
from ....validation.project.plan import Indicator, Plan
from ...view import RunView
from ..prepare.breaks import break_ordinals

# Values that are all revised by more than this share have a new base or new units.
_REBASED = 0.02


@dataclass(frozen=True)
class KeptModel:
    """A `rebased` indicator has its model estimated again, even where it was to stay fixed."""

    refresh: str
    rebased: bool
    options_hash: str
    record: str
    run: str = field(compare=False)


def kept_models(view: RunView) -> dict[str, KeptModel]:
    return {row.pop("series"): KeptModel(**row) for row in view.records(tables.CARRIED_MODELS)}


# Later versions compare these two hashes with stored ones, so they are part of the store's format.
def options_hash(indicator: Indicator) -> str:
    entry = indicator.entry
    asked = entry.series, indicator.data.frequency, entry.model, model_options(entry)
    calendar = indicator.calendar and indicator.calendar.settings, entry.calendar_regressors
    listed = [*asked, entry.regressors, *(calendar if any(calendar) else ())]
    listed += [entry.breaks] * bool(entry.breaks)
    if entry.span:
        listed.append(entry.span)
    if (own := indicator.calendar) and (own.is_orthodox or own.has_own_weekend(indicator.data)):
        # A model that was chosen with the Western Easter and weekend must not be kept for these.
        listed.append("own Easter or weekend")
    return sha256(json.dumps(listed, sort_keys=True, default=str).encode())


def data_hash(data: TimeSeries, regressors: tuple[TimeSeries, ...]) -> str:
    series = (data, *regressors)
    spans = json.dumps([(one.name, one.frequency, one.start, len(one)) for one in series])
    return sha256(
        b"".join([spans.encode(), *(one.values.astype("<f8").tobytes() for one in series)])
    )


def refresh_of(plan: Plan, indicator: Indicator) -> str:
    return indicator.entry.refresh or plan.project.project.refresh


def take_models(
    basis: RunView, plan: Plan, indicators: list[Indicator], kept: dict[str, KeptModel]
) -> list[Indicator]:
    """Add the models that a run has, and return the indicators that it lacks."""
    models, earlier = (
        {row["series"]: row for row in basis.records(tables.MODELS)},
        kept_models(basis),
    )
    for indicator in indicators:
        name, row = indicator.name, models.get(indicator.name)
        if row is None or row["options_hash"] != options_hash(indicator):
            continue
        refresh, before = refresh_of(plan, indicator), earlier.get(name)
        same_data = row["data_hash"] == data_hash(indicator.data, indicator.regressors)
        if same_data and not (before and before.refresh == "fixed" and refresh == "parameters"):
            # The model stays as it is, so it keeps the inputs that it had.
            kept.update({name: before} if before else {})
            continue
        data = indicator.data
        newest = data.window(max(break_ordinals(indicator), default=data.start), data.end)
        rebased = (
            refresh == "fixed"
            and _depends_on_units(json.loads(row["record"]))
            and Key(None, name) in basis.keyed(tables.COMPONENTS)
            and _is_rebased(basis.series(tables.COMPONENTS, Key(None, name)), newest)
        )
        kept[name] = KeptModel(refresh, rebased, row["options_hash"], row["record"], basis.run.id)
    return [one for one in indicators if one.name not in models]


def _depends_on_units(record: dict[str, list[int]]) -> bool:
    """In logs a new base is a constant, which only a model without differences notices."""
    differences = [record[key][1] for key in ("order", "seasonal_order") if key in record]
    return not record["log"] or (bool(differences) and not any(differences))


def _is_rebased(old: TimeSeries, new: TimeSeries) -> bool:
    pairs = np.abs([old.values, new.window(old.start, old.end).values])
    pairs = pairs[:, (pairs > 0).all(axis=0)]
    return bool(pairs.size) and abs(float(np.median(np.log(pairs[1] / pairs[0])))) > _REBASED
