"""Whether a run is fit to publish."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from ..core.codes import weight
from ..core.keys import BASELINE
from ..core.text import first_few
from ..storage.parquet import Row
from ..validation.tables import FINDINGS
from .view import RunView


@dataclass(frozen=True)
class Verdict:
    """`open` holds the baseline's warnings that nobody has accepted, the weightiest first.

    After a release, they are the new ones. Those that were signed for are among the `accepted`.
    """

    open: tuple[Row, ...]
    accepted: tuple[Row, ...]
    errors: tuple[Row, ...]
    left_out: tuple[str, ...]

    @property
    def name(self) -> str:
        return "not ready" if self.errors or self.left_out else "check" if self.open else "ready"

    @property
    def reason(self) -> str:
        count = len(self.open)
        if self.left_out:
            return f"Accounts were left out: {first_few(self.left_out, 6)}."
        if self.errors:
            return "The run continued after errors in its data."
        if signed := len(self.signed):
            new = (
                f"{count:,} warnings that are" if count > 1 else f"{count or 'no'} warning that is"
            )
            old = f"{signed:,} were" if signed > 1 else "One was"
            return f"The baseline has {new} new since the last release. {old} signed for earlier."
        if count:
            return (
                f"The baseline has {count:,} warning{'s' * (count > 1)} that nobody has accepted."
            )
        return f"The baseline has no warning{' that is not accepted' * bool(self.accepted)}."

    @property
    def signed(self) -> tuple[Row, ...]:
        return tuple(row for row in self.accepted if row.get("signed"))


def judge(findings: Iterable[Row], left_out: Collection[str]) -> Verdict:
    """A what-if scenario's warnings do not count."""
    errors, warnings = [], []
    for row in findings:
        if row["severity"] == "error":
            errors.append(row)
        elif row["severity"] == "warning" and row["scenario"] in (None, BASELINE):
            warnings.append(row)
    warnings.sort(key=lambda row: -weight(row["code"], row["effect"]))
    return Verdict(
        tuple(row for row in warnings if row["accepted"] is None),
        tuple(row for row in warnings if row["accepted"] is not None),
        tuple(errors),
        tuple(left_out),
    )


def verdict_of(view: RunView) -> Verdict:
    return judge(view.records(FINDINGS), view.run.left_out)
