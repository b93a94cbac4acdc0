"""The accounts in the order in which they need a look."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.codes import weight
from ..core.errors import refuse_unknown
from ..core.keys import BASELINE, Key
from ..storage.parquet import Row
from ..tasks.stages.screen.acceptance import members_of
from ..tasks.verdict import Verdict, verdict_of
from ..tasks.view import RunView
from ..validation.tables import FINDINGS, SCREENING, SERIES


@dataclass(frozen=True)
class Screened:
    """An account with its errors and open warnings, and those of what it follows.

    `effect` is the largest that any of them is measured to have, as a share of a figure. `drift`
    is the yearly change of its ratio to `indicator`, and `extrapolation_error` how far that would
    have overshot its last figure; both are in per cent. `gathered` are its parts in the warnings of
    its family.
    """

    series: str
    effect: float | None
    findings: tuple[Row, ...]
    left_out: bool
    indicator: str | None = None
    correlation: float | None = None
    drift: float | None = None
    extrapolation_error: float | None = None
    gathered: tuple[Row, ...] = ()

    @property
    def every_finding(self) -> tuple[Row, ...]:
        return *self.findings, *self.gathered

    @property
    def urgency(self) -> tuple[bool, float, bool]:
        weights = (weight(row["code"], row["effect"]) for row in self.findings)
        failed = self.left_out or any(row["severity"] == "error" for row in self.findings)
        return failed, max(weights, default=0.0), bool(self.findings)


def screen(
    view: RunView, accounts: Sequence[str] = (), verdict: Verdict | None = None
) -> list[Screened]:
    """Accounts that need it equally stay in the project's order."""
    verdict = verdict or verdict_of(view)
    names = [row["series"] for row in view.records(SERIES) if row["role"] == "account"]
    own: dict[str, list[Row]] = {name: [] for name in (*names, *verdict.left_out)}
    refuse_unknown(accounts, own, f"The run {view.run.id} has no account")
    # A family is ranked as a whole. Any other gathered warning counts for each of its accounts.
    families = view.inputs.project.families if any(row["members"] for row in verdict.open) else {}
    whole = (row for row in verdict.open if not row["members"] or row["series"] in families)
    for row in (*verdict.errors, *whole, *_gathered(view, verdict)):
        name = row["series"]
        for account in [name] if name in own else view.plan.resting_on(name) if name else ():
            own.setdefault(account, []).append(row)
    found = []
    for name in dict.fromkeys(accounts or own):
        effects = [row["effect"] for row in own[name] if row["effect"] is not None]
        evidence = next(iter(view.records(SCREENING, Key(None, name))), {"series": name})
        state: Row = {"left_out": name in verdict.left_out}
        state["findings"] = tuple(row for row in own[name] if row["family"] not in families)
        state["gathered"] = tuple(row for row in own[name] if row["family"] in families)
        found.append(Screened(**evidence, **state, effect=max(effects, default=None)))
    return sorted(found, key=lambda one: one.urgency, reverse=True)


def _gathered(view: RunView, verdict: Verdict) -> list[Row]:
    """The findings for which the open gathered warnings stand."""
    causes = {(row["code"], name) for row in verdict.open for name in members_of(row)}
    rows = view.records(FINDINGS) if causes else []
    in_baseline = (row for row in rows if row["scenario"] in (None, BASELINE))
    return [row for row in in_baseline if row["family"] and (row["code"], row["series"]) in causes]
