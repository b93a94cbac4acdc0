"""What the revision policy takes from the previous run: models, and published estimates."""

from dataclasses import dataclass, field

import numpy as np

from ..core.periods import EPOCH
from ..core.series import TimeSeries
from ..storage import Run, Store
from ..storage.keyed import KeyedTable, plain_rows
from ..validation.options import model_options
from ..validation.plan import Indicator, Plan
from ..validation.project import BASELINE
from .estimates import Estimates
from .fingerprint import fingerprint


@dataclass(frozen=True)
class CarriedModel:
    refresh: str
    options_hash: str
    record: str
    run: str = field(compare=False)


@dataclass(frozen=True)
class CarriedEstimates:
    estimates: Estimates
    run: str = field(compare=False)


@dataclass(frozen=True)
class Carried:
    models: dict[str, CarriedModel] = field(default_factory=dict)
    estimates: dict[tuple[str, ...], CarriedEstimates] = field(default_factory=dict)

    @classmethod
    def recorded(cls, store: Store, run: Run) -> "Carried":
        """What a published run took from the one before it."""
        frozen = KeyedTable(store.read(run.tables["carried_estimates"]))
        return cls(
            _recorded_models(store, run),
            {
                key: CarriedEstimates(Estimates.read(frozen, key), frozen.records(key)[0]["run"])
                for key in frozen
            },
        )

    @classmethod
    def following(cls, store: Store, previous: Run | None, plan: Plan) -> "Carried":
        """What a new run with this plan takes from `previous`."""
        if previous is None:
            return cls()
        return cls(_models(store, previous, plan), _estimates(store, previous, plan))

    def model(self, plan: Plan, indicator: Indicator) -> CarriedModel | None:
        """A model is kept only while the settings that chose it stay the same."""
        model = self.models.get(indicator.name)
        kept = model and _keeps(plan, indicator) and model.options_hash == options_hash(indicator)
        return model if kept else None

    def frozen(self, scenario: str, name: str, revise_from: int | None) -> Estimates | None:
        found = self.estimates.get((scenario, name))
        return _before(found.estimates, revise_from) if found else None


def options_hash(indicator: Indicator) -> str:
    entry = indicator.entry
    return fingerprint(
        entry.model, model_options(entry), entry.regressors, indicator.data.frequency
    )


def data_hash(data: TimeSeries, regressors: tuple[TimeSeries, ...]) -> str:
    return fingerprint(data, regressors)


def _refresh(plan: Plan, indicator: Indicator) -> str:
    return indicator.entry.refresh or plan.project.project.refresh


def _keeps(plan: Plan, indicator: Indicator) -> bool:
    return _refresh(plan, indicator) != "complete"


def _recorded_models(store: Store, run: Run) -> dict[str, CarriedModel]:
    rows = plain_rows(store.read(run.tables["carried_models"]))
    return {row.pop("series"): CarriedModel(**row) for row in rows}


def _models(store: Store, previous: Run, plan: Plan) -> dict[str, CarriedModel]:
    keeping = [indicator for indicator in plan.indicators.values() if _keeps(plan, indicator)]
    if not keeping:
        return {}
    models = {row["series"]: row for row in plain_rows(store.read(previous.tables["models"]))}
    earlier = _recorded_models(store, previous)
    carried = {}
    for indicator in keeping:
        name, row = indicator.name, models.get(indicator.name)
        if row is None or row["options_hash"] != options_hash(indicator):
            continue
        if row["data_hash"] != data_hash(indicator.data, indicator.regressors):
            refresh = _refresh(plan, indicator)
            carried[name] = CarriedModel(refresh, row["options_hash"], row["record"], previous.id)
        elif name in earlier:
            # With the same data the model stays as it is, so it keeps the same inputs.
            carried[name] = earlier[name]
    return carried


def _estimates(store: Store, previous: Run, plan: Plan) -> dict[tuple[str, ...], CarriedEstimates]:
    years = {name: plan.revise_from(account) for name, account in plan.accounts.items()}
    if not any(years.values()):
        return {}
    published = KeyedTable(store.read(previous.tables["estimates"]))
    earlier = Carried.recorded(store, previous).estimates
    carried: dict[tuple[str, ...], CarriedEstimates] = {}
    for scenario in plan.stated:
        for name, year in years.items():
            keys = [(scenario, name), (BASELINE, name)]
            # An account that the previous run left out keeps what was frozen before that.
            found = [Estimates.read(published, key) for key in keys if key in published]
            found += [earlier[key].estimates for key in keys if key in earlier]
            frozen = _before(found[0], year) if found else None
            if frozen and frozen.values.frequency == plan.frequency:
                carried[scenario, name] = CarriedEstimates(frozen, previous.id)
    return carried


def _before(estimates: Estimates, year: int | None) -> Estimates | None:
    values = estimates.values
    if year is None:
        return None
    count = int(np.clip((year - EPOCH) * values.per_year - values.start, 0, len(values)))
    return estimates.cut(values.start, values.start + count - 1) if count else None
