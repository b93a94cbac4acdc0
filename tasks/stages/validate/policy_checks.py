"""The validate stage, last step: whether what the revision policy carried can be relied on."""

from collections.abc import Iterator

import numpy as np

from ....core.findings import Finding, Measured
from ....core.keys import BASELINE, Key
from ....core.text import first_few
from ....validation.tables import CARRIED_ESTIMATES
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView
from .rescaling import Levels
from .revision_policy import has_policy
from .unsigned import frozen_from_trials

# A move of growth below this share does not show at two decimals of a per cent.
_UNSEEN = 5e-5

Findings = list[tuple[str | None, Finding]]


def _jobs(view: RunView) -> Iterator[tuple[Key, Findings]]:
    if not has_policy(view.plan):
        return
    headline = view.in_form(view.plan.forms[0])
    # They belong to no series, so that `--keep-going` does not go past them.
    stops = [*map(_unknown_basis, view.store.warnings()), *new_levels(headline)]
    findings: Findings = [(None, Finding("bad-input", text, "error")) for text in stops]
    if not stops:
        findings += [*_no_basis(view), *_rescaled(headline), *frozen_from_trials(headline)]
    if findings:
        yield Key(None, ""), findings


def _unknown_basis(loss: str) -> str:
    return f"The revision policy cannot tell what was last published. {loss}"


def _baseline(view: RunView) -> list[Key]:
    carried, accounts = view.keyed(CARRIED_ESTIMATES), view.plan.accounts
    return [key for key in carried if key.scenario == BASELINE and key.series in accounts]


def new_levels(view: RunView) -> Iterator[str]:
    plan, carried, jumps, first = view.plan, view.keyed(CARRIED_ESTIMATES), {}, ""
    for key in _baseline(view) if plan.project.project.frozen == "levels" else ():
        values, met = carried.series(key), carried.series(key, "figure").values
        # With no figure of their time, as after a new conversion, they have their own warning.
        if not np.isnan(met).all():
            levels = Levels.of(plan, plan.accounts[key.series], values, met)
            if levels and levels.is_rebased:
                jumps[key.series] = levels.factor - 1, values.label(len(values))
                first = min(first or levels.labels[0], levels.labels[0])
    if jumps:
        ranked = sorted(jumps, key=lambda name: -abs(jumps[name][0]))
        names = first_few([f"{name} ({jumps[name][0]:+.1%})" for name in ranked], 8)
        yield (
            f"The annual figures of {names} have moved as a whole since their periods were "
            "frozen, as happens with a new reference year. Frozen levels would give a false jump "
            f'in {jumps[ranked[0]][1]}. Set frozen = "growth" under [project], which keeps the '
            "growth of the frozen periods and rescales their level. Or move `revise_from` back to "
            f"{first[:4]} to let these periods be revised, and remove any `revise_last`."
        )


def _no_basis(view: RunView) -> Iterator[tuple[None, Finding]]:
    store = view.store
    if store.basis() is not None or not (ids := store.ids()):
        return
    if store.releases():
        cause, remedy = "Every release is withdrawn", "Check every period before you release it"
    else:
        other = store.load(ids[-1]).project.name
        cause = f"The runs in this store are those of {other}, not of this project file"
        remedy = f"If this file is to take the place of {other}, give it that name"
    message = f"{cause}, so the revision policy has nothing to keep. {remedy}."
    yield None, Finding("nothing-frozen", message)


def _rescaled(view: RunView) -> Iterator[tuple[str, Finding]]:
    carried = view.keyed(CARRIED_ESTIMATES)
    for key in _baseline(view) if view.plan.project.project.frozen == "growth" else ():
        scales = carried.series(key, "scale")
        if np.isnan(scales.values).all():
            continue
        last = scales.label(len(scales) - 1)
        moves = np.nan_to_num(np.abs(np.diff(scales.values) / scales.values[1:]))
        if moves.max(initial=0.0) <= _UNSEEN:
            factor = np.nanmedian(scales.values)
            message = f"The frozen periods, through {last}, are multiplied by {factor:.6g}."
            yield key.series, Finding("frozen-rescaled", message, "info")
            continue
        size, period = float(moves.max()), scales.label(int(moves.argmax()) + 1)
        message = (
            "This account is derived from accounts that were rescaled by different factors, so "
            f"its frozen growth rates change. The largest change is in {period}: by "
            f"{100 * size:.2g} percentage points. To keep those growth rates, estimate the "
            "account from its own annual figures. The identity then does not hold in the frozen "
            "periods."
        )
        yield key.series, Measured("frozen-growth-moved", message, "warning", period, size, size)


def _record(findings: Findings, rows: Rows) -> None:
    for series, finding in findings:
        rows.note(finding, series=series)


POLICY = Step(
    "policy", "validate", (CARRIED_ESTIMATES,), (), _jobs, _record, always, looks_back=True
)
