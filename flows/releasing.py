"""Signing a run off as a release, and taking one back."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..audit.extent import Extent
from ..audit.reproduce import reproduce
from ..audit.verify import verify
from ..core.errors import InputError, StoreError, TrimestraError, suggestion
from ..core.periods import NOUN, PER_YEAR, label
from ..reporting.report import write_again, write_report
from ..storage import Release, Run, Store
from ..storage.listing import entries
from ..storage.location import report_path
from ..storage.manifest import number_of
from ..storage.parquet import Row
from ..storage.records import SignOff, Withdrawal
from ..storage.writer import Writer
from ..tasks.engine.fingerprint import fingerprint
from ..tasks.engine.progress import Progress
from ..tasks.engine.software import software
from ..tasks.stages.validate.revision_policy import CarriedOver
from ..tasks.verdict import verdict_of
from ..tasks.view import RunView
from ..validation.project.forms import FORMS
from ..validation.publication.rows import span

LONGEST_NAME = 100
_KEPT_OF_A_WARNING = ("code", "series", "form", "period", "message")


@dataclass(frozen=True)
class Signing:
    name: str
    by: str
    note: str | None = None
    accept_warnings: bool = False
    through: str | None = None
    embargo: str | None = None


def release(
    writer: Writer, which: str, signing: Signing, progress: Progress, workers: int | None = None
) -> Release:
    """Check a run, and record that it is published. The store is locked throughout."""
    # The run is the one that was meant when the command was given, however long the lock takes.
    run = writer.store.run(which)
    writer.lock()
    store = writer.store
    _refuse_losses(store)
    if problems := [*name_problems(store, run, signing.name), *_unfit(store, run)]:
        raise InputError(*problems)
    verify(store, only=run).raise_if_failed()
    view = RunView.of(store, run)
    if problems := list(_overtaken(view)):
        raise InputError(*problems)
    extent = extent_of(view, signing.through)
    warnings = _open_warnings(view, signing.accept_warnings)
    for text in extent.short_totals():
        progress.say(f"warning: {text}")
    progress.say(f"The run {run.id} is verified. Reproducing it.")
    reproduce(view, workers, progress).raise_if_failed()
    signed = run.id, run.sha256, run.history or run.number, signing.by, signing.note
    through = extent.through or extent.last_period, extent.through is not None
    writer.record(SignOff(signing.name, *signed, warnings, software(), *through, signing.embargo))
    return store.releases(run)[-1]


def refuse_unreleasable(view: RunView) -> None:
    """What can be told before anyone is asked to sign. `release` checks it again."""
    _refuse_losses(view.store)
    if problems := [*_unfit(view.store, view.run), *_overtaken(view)]:
        raise InputError(*problems)
    _open_warnings(view, accepted=True)


def extent_of(view: RunView, through: str | None) -> Extent:
    """What a new release of the run would publish. A year stands for its last period."""
    if through is None:
        return Extent(view, signed=False)
    frequency, period = view.plan.frequency, view.year.parse(through, view.plan.frequency)
    if PER_YEAR[period[1]] > PER_YEAR[frequency]:
        raise InputError(f"--through is {through}. Give a {NOUN[frequency]} or a year.")
    last, most = span(view.plan, None, through)[1], view.plan.last_period(frequency)
    if last > most:
        raise InputError(
            f"--through is {through}, and the run's estimates end in {label(most, frequency)}. "
            "Give an earlier period, or raise `through` under [project] and run again."
        )
    extent = Extent(view, through=label(last, frequency), signed=False)
    if extent.last_period is None:
        raise InputError(
            f"--through is {through}, which is before every period that is published. Give a "
            "later period."
        )
    return extent


def withdraw(writer: Writer, name: str, by: str, note: str) -> Release:
    writer.lock()
    store = writer.store
    _refuse_losses(store)
    releases = {one.name: one for one in store.releases()}
    if name not in releases:
        hint = suggestion(name, releases) or " Nothing has been released."
        raise InputError(f"There is no release {name!r}.{hint}")
    if before := releases[name].withdrawal:
        raise InputError(
            f"The release {name} was withdrawn already, by {before.by} at {before.time}."
        )
    writer.record(Withdrawal(name, number_of(releases[name].record), by, note))
    return next(one for one in store.releases() if one.name == name)


def redraw(store: Store, project: Path, signed: Release, progress: Progress) -> Path | None:
    """Draw the run's reports again, so that each says what the run now is.

    It gives the run's own report. The record stands whatever happens here.
    """
    own = report_path(project, signed.run)

    def draw(path: Path) -> Path | None:
        try:
            write = write_report if path == own else write_again
            return write(store, store.run(signed.run), path).report
        except (TrimestraError, OSError) as error:
            progress.say(
                f"It is recorded, but {path} could not be drawn again ({error}). Use `trimestra "
                f"report {signed.run}`."
            )
        return None

    drawn = draw(own)
    # Only the names that `trimestra report` gives. A person's own copy is left as it is.
    further = rf"{own.stem}(-accounts-[0-9a-f]{{8}})?(-({'|'.join(FORMS)}))?"
    for path in entries(own.parent, ".html") if drawn else ():
        if re.fullmatch(further, path.stem) and path != own:
            draw(path)
    return drawn


def _refuse_losses(store: Store) -> None:
    if losses := store.warnings():
        raise StoreError(*losses, "Nothing was recorded.")


def name_problems(store: Store, run: Run, name: str) -> Iterator[str]:
    if name != name.strip() or not name.isprintable() or len(name) > LONGEST_NAME:
        yield (
            f"{name!r} cannot be a release's name. Give one line of up to {LONGEST_NAME} "
            "characters, with no space at either end."
        )
    elif taken := next((one for one in store.releases(run) if one.name == name), None):
        state = ", though it was withdrawn" * taken.withdrawn
        yield (
            f"The run {taken.run} has the name {name!r}{state}. A release's name can be used only "
            "once, so choose another name."
        )
    else:
        store.check_label(name, run, "release's name")


def _unfit(store: Store, run: Run) -> Iterator[str]:
    store.refuse_pruned(run)
    standing = store.standing(run)
    if standing.kind == "release":
        yield (
            f"The run {run.id} is the {standing} already. To give the run another name, first "
            "withdraw that release with --withdraw."
        )


def _overtaken(view: RunView) -> Iterator[str]:
    """A run may follow a release only if its frozen periods and kept models came from that one."""
    store, run = view.store, view.run
    releases = store.releases(run)
    standing = [one for one in releases if not one.withdrawn]
    remedy = "Run again, and release the new run."
    if standing and number_of(standing[-1].run) > run.number:
        yield f"The run {run.id} is older than the latest release, {standing[-1].name}. {remedy}"
        return
    basis = view.basis
    if not releases or run.basis == (basis and basis.run.id):
        return
    latest = f"the latest release is {standing[-1].name}" if standing else "no release stands"
    ending = f"and {latest}. {remedy}"
    if source := next((one for one in reversed(releases) if one.run == run.basis), None):
        state = ", which is withdrawn" * source.withdrawn
        yield f"The run {run.id} was computed from the release {source.name}{state}, {ending}"
    elif _print(CarriedOver.into(view)) != _print(CarriedOver.out_of(basis, view.plan)):
        yield f"The run {run.id} took its frozen periods or models from a trial, {ending}"


def _print(carried: CarriedOver) -> str:
    values = {repr(key): one.estimates.values for key, one in carried.estimates.items()}
    return fingerprint(sorted(carried.models.items()), sorted(values.items()))


def _open_warnings(view: RunView, accepted: bool) -> list[Row]:
    verdict, run = verdict_of(view), view.run
    if verdict.name == "not ready":
        raise InputError(
            f"The run {run.id} is not ready. {verdict.reason} `trimestra show {run.id}` lists the "
            "errors. Correct them, and run again."
        )
    if verdict.open and not accepted:
        raise InputError(
            *map(describe, verdict.open),
            f"{verdict.reason} Nothing was released. Correct the causes, or accept each warning "
            f"with `trimestra accept`, and then run again. Or release the run {run.id} with "
            "--accept-warnings, which records that you signed for them.",
        )
    return [{name: row[name] for name in _KEPT_OF_A_WARNING} for row in verdict.open]


def describe(warning: Row) -> str:
    place = ", ".join(filter(None, (warning["series"], warning["form"])))
    return f"{warning['code']}{f' ({place})' if place else ''}: {warning['message']}"
