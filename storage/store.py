"""Reading a store. Nothing here writes, so a read-only copy opens like any other."""

import os
import warnings
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ..core.errors import InputError, StoreError, StoreWarning, suggestion
from .contents import LABELS, RUN_ID, Contents
from .histories import Histories, Maker
from .ledger import Release, Standing
from .location import find_store, named_project
from .losses import NO_HEAD, Losses
from .manifest import Run, number_of

if TYPE_CHECKING:
    import pandas as pd

RELEASED = "released"


class Store(Contents):
    """The runs of one project, and their tables.

    `runs`, `run`, `releases`, `as_of` and `table` are for notebooks. The rest serves the other
    layers. With no `project` file it has the runs of all, and follows that of the latest.
    """

    def __init__(self, path: Path, project: Path | None = None, until: Run | None = None) -> None:
        super().__init__(path, until)
        self.project = project
        # Nearly every question needs those of all runs, and a run's id fixes its manifest.
        self._known: dict[str, Maker] = {}

    @classmethod
    def of(cls, path: Path) -> Self:
        """From its own folder, the project's folder or the project file. It need not exist."""
        return cls(find_store(path), named_project(path))

    def runs(self) -> list[Run]:
        """Every run, oldest first."""
        return [self.load(name) for name in self.visible_ids()]

    def run(self, which: "str | int | Run" = "latest") -> Run:
        """A run by its id, number or label, by a release's name, or `latest` or `released`."""
        if isinstance(which, Run):
            return which
        which, ids = str(which), self.visible_ids()
        if not ids:
            whose = f" of {self.project.name}" if self.project and self.ids() else ""
            raise StoreError(
                f"There is no run{whose} in {self.path} yet. Make one with `trimestra run`."
            )
        name = ids[-1] if which == "latest" else self._named(which)
        if name not in ids and name in self.ids():
            raise InputError(
                f"The run {name} is of {self.load(name).project.name}, which shares this store. "
                "Give that file to --project, or the store's own folder."
            )
        return self.load(name)

    def releases(self, run: Run | None = None) -> list[Release]:
        """In the order of signing, withdrawn ones too. With a `run`, those of its project."""
        if not (releases := self.ledger().releases):
            return []
        histories, own = self.histories(), self.history(run)
        return [release for history, release in releases if histories.key(history) == own]

    def as_of(self, day: date | str) -> Run:
        """The release of the latest vintage on or before a day; the run, if none is released."""
        day, runs, noun = iso_day(day), self.published(), "release" if self.releases() else "run"
        known = [run for run in runs if run.vintage <= day]
        if not known:
            first = f" The earliest is {min(run.vintage for run in runs)}." if runs else ""
            raise InputError(
                f"No {noun} has a vintage on or before {day}.{first} Give a later date, or name "
                "the run."
            )
        return max(known, key=lambda run: (run.vintage, run.number))

    def table(
        self, name: str, run: "str | int | Run" = "latest", form: str | None = None
    ) -> "pd.DataFrame":
        """One table of a run, with periods written as `2019`, `2019Q3` or `2019-07`.

        It has the rows of one `form`, or of "all". By default that is the headline form, but every
        form's findings are given, so that no warning is missed.
        """
        from .parquet import in_form, to_frame

        found = self.run(run)
        if name not in found.tables:
            raise InputError(f"There is no table {name!r}.{suggestion(name, found.tables)}")
        self.refuse_pruned(found, found.tables[name])
        table = self.read(found.tables[name])
        every = form == "all" or (form is None and name == "findings")
        return to_frame(table if every else in_form(table, found.form(form)))

    def histories(self) -> Histories:
        return Histories(self.path, (self.project or self.path).parent, self._makers())

    def history(self, run: Run | None = None) -> int | None:
        """That of a run, or else this project's. None if the project has no run yet."""
        histories, run = self.histories(), run or self._until
        if run is not None:
            return histories.key(run.history or run.number)
        if self.project is not None:
            return histories.of_project(self.project)
        return max(histories.latest, key=lambda key: histories.latest[key].number, default=None)

    def project_file(self, run: Run) -> Path:
        """Where a run's project file was, if the two were only ever moved together."""
        return self.histories().file_of(Maker.of(run))

    def own_ids(self, run: Run | None = None) -> list[str]:
        """This project's runs, or those of a `run`'s project. A damaged one may be anyone's."""
        ids = self.ids()
        if self._until is not None and self._until.history is None:
            return ids
        histories, own = self.histories(), self.history(run)
        return [n for n in ids if n not in self._known or histories.key(number_of(n)) == own]

    def visible_ids(self) -> list[str]:
        return self.own_ids() if self.project else self.ids()

    def latest(self, before: Run | None = None) -> Run | None:
        """The project's newest run, whatever became of it; or its newest `before` another."""
        ids = [one for one in self.own_ids(before) if not before or number_of(one) < before.number]
        return self.load(ids[-1]) if ids else None

    def published(self) -> list[Run]:
        """The releases that stand, oldest first; or every run, if none was ever released."""
        releases = self.releases()
        ids = [one.run for one in releases if not one.withdrawn] if releases else self.own_ids()
        return [self.load(name) for name in ids]

    def basis(self, run: Run | None = None) -> Run | None:
        """The run that another is compared with and frozen from. By default, that of a new run.

        It is the last release before it that stands, and until there is one, the run before it.
        """
        releases, number = self.releases(run), run.number if run else float("inf")
        for release in reversed(releases):
            if not release.withdrawn and number_of(release.run) < number:
                return self.load(release.run)
        if not releases or number < number_of(releases[0].run):
            return self.latest(run)
        # What the first release took from an earlier run had been published before it.
        first = self.load(releases[0].run)
        return self.before(first).basis() if first.carries else None

    def is_current(self, run: Run) -> bool:
        """Whether no release was signed, withdrawn or lost that a run should have rested on."""
        if self.warnings():
            return False
        basis = self.basis() if self.releases() else run
        if basis and basis.id == run.basis and (release := self.standing(basis).release):
            # A run that is older than the signature still counts the warnings that were signed for.
            seen = {one.record for one in self.before(run).releases(run)}
            return release.record in seen or not release.accepted_warnings
        return (basis and basis.id) in (run.id, run.basis)

    def before(self, run: Run) -> "Store":
        """The store as it was when a run was computed."""
        earlier = Store(self.path, self.project, run)
        earlier._known = self._known
        return earlier

    def standings(self) -> dict[str, Standing]:
        """Of every run, by its id."""
        ledger, histories = self.ledger(), self.histories()
        signed = {release.run: release for _, release in ledger.releases}
        releasing = {histories.key(history) for history, _ in ledger.releases}

        def standing(name: str) -> Standing:
            if release := signed.get(name):
                return Standing("withdrawn" if release.withdrawn else "release", release, False)
            trial = histories.key(number_of(name)) in releasing
            return Standing("trial" if trial else None, None, name in ledger.pruned)

        return {name: standing(name) for name in self.ids()}

    def standing(self, run: Run) -> Standing:
        return self.standings()[run.id]

    def losses(self) -> Losses:
        return Losses.of(self, (maker.number for maker in self._makers()))

    def warnings(self) -> list[str]:
        """Why what it gives as the latest run or release may not be that."""
        losses, own = self.losses(), [one for one in self.own_ids() if one in self._known]
        found = [*losses.of_runs_after(number_of(own[-1]) if own else 0), *losses.of_records()]
        return found + [NO_HEAD] * self.has_lost_head()

    def labels(self) -> dict[str, str]:
        """The id of the run that each label names."""
        labels = dict(self.side_file(LABELS))
        labels.update({run.label: run.id for run in self.intact_runs() if run.label})
        return labels

    def check_label(self, label: str, run: Run | None, noun: str = "label") -> None:
        """Refuse a label, or a release's name, that cannot be given to this run or a new one."""
        releases = {one.name: one.run for one in self.releases(run)}
        reserved = ("latest", RELEASED) if releases or noun != "label" else ("latest",)
        numbered = label.isdigit() and len(label.lstrip("0")) < 4
        if label in reserved or not label.strip() or numbered or RUN_ID.fullmatch(label):
            raise InputError(
                f"{label!r} cannot be a {noun}, since it reads as a run. Choose another."
            )
        labels = self.labels()
        if noun != "label" and labels.get(label) not in self.own_ids(run):
            labels = {}
        for what, holder in (("label", labels.get(label)), ("name", releases.get(label))):
            if holder is not None and (run is None or run.id != holder):
                raise InputError(
                    f"The run {holder} already has the {what} {label!r}. Choose another."
                )

    def _named(self, which: str) -> str:
        ids, releases = self.ids(), self.releases()
        if which in ids:
            return which
        if which == RELEASED and releases:
            if problems := self.losses().of_records():
                raise StoreError(*problems)
            if standing := [one.run for one in releases if not one.withdrawn]:
                return standing[-1]
            raise InputError("Every release is withdrawn. Sign one with `trimestra release`.")
        names = self.labels() | {one.name: one.run for one in releases}
        if which in names:
            return names[which]
        for name in ids:
            if which.lstrip("0") == str(number_of(name)) or (
                len(which) > 6 and name.startswith(which)
            ):
                return name
        if which == RELEASED:
            raise InputError("There is no release yet. Sign a run off with `trimestra release`.")
        raise InputError(f"There is no run {which!r}.{suggestion(which, [*ids, *names, 'latest'])}")

    def _makers(self) -> list[Maker]:
        ids = self.ids()
        for name in ids:
            if name not in self._known:
                with suppress(StoreError):
                    self._known[name] = Maker.of(self.load(name))
        return [self._known[name] for name in ids if name in self._known]

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r}, {len(self.ids())} runs)"


def iso_day(day: date | str) -> str:
    try:
        return datetime.fromisoformat(str(day)).date().isoformat()
    except ValueError:
        raise InputError(f"{day!r} is not a day. Write one such as '2016-07-01'.") from None


def open_store(path: str | os.PathLike[str] = ".") -> Store:
    """Open a store for reading. `path` is its own folder, the project's, or the project file.

    It warns if the store has lost its newest runs or any record of a release.
    """
    store = Store.of(Path(path))
    if not store.exists:
        if store.ids():
            raise StoreError(f"{store.path} has lost its store.json. Use `trimestra repair`.")
        raise StoreError(
            f"There is no store at {store.path}. Make one with `trimestra run`, or give the "
            "folder of a project that has been run."
        )
    warn_of_losses(store)
    return store


def warn_of_losses(store: Store) -> None:
    for message in store.warnings():
        warnings.warn(message, StoreWarning, stacklevel=3)
