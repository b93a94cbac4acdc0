"""Warnings that were signed for at a release, which stay accepted while they are no worse.

Each run records the warnings that no `[[accepted]]` entry covers. One that was signed for keeps the
extent that it had then, so that it cannot grow unseen by small steps from release to release.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from ....core.errors import StoreError
from ....core.keys import BASELINE, Key
from ....core.text import first_few
from ....storage.parquet import Row
from ....validation.tables import FINDINGS, SIGNED, UNEXPLAINED
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView
from .acceptance import Extent, periods_of

# These compare a run with the release before it, so each one is a new event.
_NEVER_KEPT = ("values-withdrawn", "large-revision", "not-compared", "model-rebased")
Signed = dict[tuple[str, str | None, str | None], Row]


def record_of(warning: Row) -> Row:
    """Two warnings are the same if they have one code, series and subject."""
    return {
        "code": warning["code"],
        "series": warning["series"],
        "subject": warning["subject"],
        "size": warning["size"],
        "periods": " ".join(sorted(periods_of(warning))),
        "release": None,
    }


def mark_signed(findings: Iterable[Row], signed: Sequence[Row]) -> list[tuple[Row, Row]]:
    """Name the release under `signed`, or say what has changed since.

    The result has each warning of the baseline, with its record for the next release.
    """
    known: Signed = {(row["code"], row["series"], row["subject"]): row for row in signed}
    records = []
    for row in (row for row in findings if row["severity"] == "warning"):
        record = record_of(row)
        if before := known.get((record["code"], record["series"], record["subject"])):
            extent = Extent.of([before])
            new = sorted(periods_of(row) - extent.periods)
            # An outlier at the end of a series is another one once the end has moved.
            if extent.holds(row) and not (new and row["code"] == "outlier-at-end"):
                row["signed"], record = before["release"], before
            else:
                how = f"now concerns {first_few(new, 4)} too" if new else "has grown since"
                row["message"] += (
                    f" This warning was signed for at the release {before['release']}, but {how}."
                )
        if row["scenario"] in (None, BASELINE) and row["code"] not in _NEVER_KEPT:
            records.append((row, record))
    return records


def _jobs(view: RunView) -> Iterator[tuple[Key, list[Row]]]:
    with suppress(StoreError):
        basis = view.basis
        if basis and (release := view.store.standing(basis.run).release) and not release.withdrawn:
            rows = basis.records(UNEXPLAINED) or _of_an_older_run(basis)
            yield Key(None, ""), [row | {"release": row["release"] or release.name} for row in rows]


def _of_an_older_run(run: RunView) -> list[Row]:
    return [
        record_of(row)
        for row in run.records(FINDINGS)
        if (row["severity"], row["accepted"]) == ("warning", None)
        and row["scenario"] in (None, BASELINE)
        and row["code"] not in _NEVER_KEPT
    ]


def _record(signed: list[Row], rows: Rows) -> None:
    for row in signed:
        rows.row(SIGNED, **row)


RECALL_SIGNED = Step(
    "recall signed", "report", (), (SIGNED,), _jobs, _record, always, looks_back=True
)
