"""The accounts in the order in which they need a look."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.codes import weight
from ..core.errors import refuse_unknown
from ..core.keys import BASELINE, Key
from ..storage.parquet import Row
from ..tasks.stages.screen.acceptance import account_of, measure_of, members_of
from ..tasks.verdict import Verdict, verdict_of
from ..tasks.view import RunView
from ..validation.tables import FINDINGS, SCREENING, SERIES


@dataclass(frozen=True)
class Screened:
    """A series of an `account`, with its errors and open warnings, and those of what it follows.

    Where the account has a volume, `measure` says whether this is its value, its volume or its
    price. `effect` is the largest that any finding is measured to have, as a share of a figure.
    `drift` is the yearly change of its ratio to `indicator`, and `extrapolation_error` how far that
    would have overshot its last figure; both are in per cent. `gathered` are its parts in the
    warnings of its family.
    """

    series: str
    effect: float | None
    findings: tuple[Row, ...]
    left_out: bool
    account: str
    measure: str | None = None
    indicator: str | None = None
    correlation: float | None = None
    drift: float | None = None
    extrapolation_error: float | None = None
    gathered: tuple[Row, ...] = ()

    @property
    def every_finding(self) -> tuple[Row, ...]:
        return *self.findings, *self.gathered


def screen(
    view: RunView, accounts: Sequence[str] = (), verdict: Verdict | None = None
) -> list[Screened]:
    """An account's series stay together, and accounts that need it equally in the project's order.

    The name of a volume or a price stands for its whole account.
    """
    verdict = verdict or verdict_of(view)
    names = [row["series"] for row in view.records(SERIES) if row["role"] == "account"]
    own: dict[str, list[Row]] = {name: [] for name in (*names, *verdict.left_out)}
    project = view.plan.project
    families = project.families

    def owner(name: str) -> str:
        return account_of(name) if account_of(name) in project.with_volumes else name

    named = [owner(name) for name in accounts]
    refuse_unknown(named, own, f"The run {view.run.id} has no account")
    # A family is ranked as a whole. Any other gathered warning counts for each of its accounts.
    whole = (row for row in verdict.open if not row["members"] or row["series"] in families)
    for row in (*verdict.errors, *whole, *_gathered(view, verdict)):
        name = row["series"]
        for account in [name] if name in own else view.plan.resting_on(name) if name else ():
            own.setdefault(account, []).append(row)
    found: dict[str, list[Screened]] = {account: [] for account in named or map(owner, own)}
    for name in (name for name in own if owner(name) in found):
        account = owner(name)
        effects = [row["effect"] for row in own[name] if row["effect"] is not None]
        evidence = next(iter(view.records(SCREENING, Key(None, name))), {"series": name})
        state: Row = {"left_out": name in verdict.left_out, "account": account}
        was_screened = bool(own[name] or evidence.get("indicator") or state["left_out"])
        if was_screened and account in project.with_volumes:
            # The indicators of the series that follows the other are those of the price.
            state["measure"] = "price" if name in project.leaders else measure_of(name)
        state["findings"] = tuple(row for row in own[name] if row["family"] not in families)
        state["gathered"] = tuple(row for row in own[name] if row["family"] in families)
        if was_screened or name == account:
            found[account].append(Screened(**evidence, **state, effect=max(effects, default=None)))
    groups = [sorted(group, key=_urgency, reverse=True) for group in found.values() if group]
    groups.sort(key=lambda group: _urgency(group[0]), reverse=True)
    return [series for group in groups for series in group]


def _urgency(series: Screened) -> tuple[bool, float, bool]:
    weights = (weight(row["code"], row["effect"]) for row in series.findings)
    failed = series.left_out or any(row["severity"] == "error" for row in series.findings)
    return failed, max(weights, default=0.0), bool(series.findings)


def _gathered(view: RunView, verdict: Verdict) -> list[Row]:
    """The findings for which the open gathered warnings stand."""
    causes = {(row["code"], name) for row in verdict.open for name in members_of(row)}
    rows = view.records(FINDINGS) if causes else []
    in_baseline = (row for row in rows if row["scenario"] in (None, BASELINE))
    return [row for row in in_baseline if row["family"] and (row["code"], row["series"]) in causes]
