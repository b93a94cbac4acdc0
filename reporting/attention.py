"""What needs a person's attention, and how grave it is."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.codes import weight
from ..core.keys import BASELINE, Key
from ..core.text import probability
from ..storage.parquet import Row, plain_rows
from ..tasks.stages.screen.acceptance import members_of
from ..tasks.verdict import verdict_of
from ..tasks.view import RunView
from ..validation.tables import DIAGNOSTICS, ESTIMATES, FINDINGS
from .compatibility import RestrictedSeries
from .summary import without_repeats

# From the gravest to the slightest.
GRADES = ("left out", "error", "rejected", "warning", "check")
# Reconciliation that moves a period by more than this share of the account's size is pointed out.
LARGE_ADJUSTMENT = 0.01
# Heavy tails are usual in economic data and leave the forecasts unbiased, so normality is not here.
_FAILED_CHECKS = {
    "ljung-box": "Its model leaves autocorrelation in the residuals",
    "seasonality": "Its model leaves seasonality in the residuals",
}
_IF_REJECTED = "Revise the restriction, or give it a larger `sd`."


@dataclass(frozen=True)
class Alert:
    grade: str
    series: str | None
    scenario: str | None
    text: str
    weight: float = 0.0
    code: str = ""
    form: str | None = None
    members: tuple[str, ...] = ()

    @classmethod
    def of(cls, row: Row, grade: str, text: str) -> "Alert":
        """From a row of the findings."""
        size = weight(row["code"], row["effect"])
        told = grade, row["series"], row["scenario"], text
        return cls(*told, size, row["code"], row["form"], tuple(sorted(members_of(row))))

    @property
    def concerns(self) -> tuple[str | None, ...]:
        """Its series, and all those whose warnings it gathers."""
        return tuple(dict.fromkeys((self.series, *self.members)))

    @property
    def is_what_if(self) -> bool:
        """Such a one has no bearing on the figures to publish."""
        return self.scenario not in (None, BASELINE)

    @property
    def rank(self) -> tuple[int, float]:
        return GRADES.index(self.grade), -self.weight


def alerts(view: RunView, restricted: dict[str, list[RestrictedSeries]]) -> list[Alert]:
    """The baseline's come first, and among them the gravest."""
    found = (
        *_left_out(view),
        *_findings(view, restricted),
        *_adjustments(view),
        *_failed_checks(view),
    )
    named = (replace(alert, text=view.year.named(alert.text)) for alert in found)
    return sorted(named, key=lambda alert: (alert.is_what_if, alert.rank))


def each_once(found: Iterable[Alert]) -> list[Alert]:
    """A gathered warning may reach an account by way of several series."""
    return list({id(alert): alert for alert in found}.values())


def notes(view: RunView) -> list[Alert]:
    """The warnings that someone has accepted, and then the findings that only inform."""
    rows, named = without_repeats(view.records(FINDINGS), "message"), view.year.named
    what_if = (row for row in rows if row["accepted"] and row["scenario"] not in (None, BASELINE))
    accepted = [
        Alert.of(row, "accepted", f"{row['accepted']}. The warning: {named(row['message'])}")
        for row in (*verdict_of(view).accepted, *what_if)
    ]
    told = (row for row in rows if row["severity"] == "info")
    return accepted + [Alert.of(row, "note", named(row["message"])) for row in told]


def _left_out(view: RunView) -> Iterator[Alert]:
    for name in view.run.left_out:
        lacking = [one for one in view.plan.stated if Key(one, name) not in view.keyed(ESTIMATES)]
        where = "" if len(lacking) == len(view.plan.stated) else f" under {', '.join(lacking)}"
        yield Alert("left out", name, None, f"It has no estimates{where} in this run.")


def _findings(view: RunView, restricted: dict[str, list[RestrictedSeries]]) -> Iterator[Alert]:
    """The baseline's warnings are those that the verdict counts, one for one."""
    tested = ((scenario, one) for scenario, listed in restricted.items() for one in listed)
    rejected = {(name, one.series): one for name, one in tested if one.rejected and one.test}
    serious = [row for row in view.records(FINDINGS) if row["severity"] != "info"]
    others = [
        row
        for row in without_repeats([row for row in serious if not row["accepted"]], "message")
        if row["severity"] == "error" or row["scenario"] not in (None, BASELINE)
    ]
    for row in (*verdict_of(view).open, *others):
        if row["code"] == "restriction-incompatible":
            if own := rejected.get((row["scenario"] or BASELINE, row["series"])):
                asked = "; ".join(one["description"] for one in own.rows)
                text = f"{asked[0].upper()}{asked[1:]}. {own.verdict} {_IF_REJECTED}"
                yield Alert.of(row, "rejected", text)
                continue
            if row["scenario"] not in (None, BASELINE) and (BASELINE, row["series"]) in rejected:
                continue
        text = f"In the {row['form']} form: {row['message']}" if row["form"] else row["message"]
        yield Alert.of(row, row["severity"], text)


def _adjustments(view: RunView) -> Iterator[Alert]:
    found, table = [], view.keyed(ESTIMATES)
    for key in table:
        if key.scenario == BASELINE and view.plan.identities_of(name := key.series):
            moved, size = table.series(key, "adjustment"), np.abs(table.series(key).values).mean()
            position = int(np.abs(moved.values).argmax())
            if abs(moved.values[position]) > LARGE_ADJUSTMENT * size > 0:
                found.append((abs(moved.values[position]) / size, name, moved.label(position)))
    for share, name, period in sorted(found, reverse=True):
        text = f"Reconciliation moved the baseline's {period} by {share:.1%} of the mean level."
        yield Alert("check", name, None, text)


def _failed_checks(view: RunView) -> Iterator[Alert]:
    checks = view.table(DIAGNOSTICS)
    for row in plain_rows(checks.filter(~checks["passed"].fill_null(True).to_numpy())):
        if row["check"] in _FAILED_CHECKS:
            text = f"{_FAILED_CHECKS[row['check']]} (p-value {probability(row['p_value'])})."
            yield Alert("check", row["series"], None, text)
