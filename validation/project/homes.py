"""Which included file or list gives a series or an override, for messages and for `explain`."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from ...core.text import first_few
from ...storage import StoredFile
from ...storage.merging import Merged
from .entries import OverrideEntry

_OF_SERIES = ("accounts", "indicators", "series", "volumes", "families")


@dataclass(frozen=True)
class Homes:
    """What stands in the project file itself is not here."""

    files: dict[str, list[str]] = field(default_factory=dict)
    overrides: tuple[tuple[OverrideEntry, str], ...] = ()

    @classmethod
    def of(cls, merged: Merged, overrides: Iterable[tuple[OverrideEntry, str | None]]) -> "Homes":
        files: dict[str, list[str]] = {}
        for keys, own in merged.homes.items():
            if len(keys) == 2 and keys[0] in _OF_SERIES and own != [merged.main]:
                files[keys[1]] = [*dict.fromkeys([*files.get(keys[1], ()), *own])]
        return cls(files, tuple((entry, place) for entry, place in overrides if place))

    def of_series(self, name: str) -> list[str]:
        """A volume, a price or a member of a family has the files of the table that makes it."""
        stems = (name, name.rpartition(".")[0], name.partition(".")[0])
        return next((self.files[stem] for stem in stems if stem in self.files), [])

    def with_file(self, name: str) -> str:
        files = self.of_series(name)
        return f"{name} (in {' and '.join(files)})" if files else name

    def with_places(self, message: str) -> str:
        """The message, and where to find the overrides that it quotes."""
        places = [place for entry, place in self.overrides if str(entry) in message]
        return f"{message} See {' and '.join(dict.fromkeys(places))}." if places else message

    def described(self, included: Iterable[StoredFile], series: Collection[str]) -> Iterator[str]:
        """A sentence for each file that gives settings or overrides of these series."""
        for file in included:
            names = sorted(name for name in series if file.name in self.of_series(name))
            overrides = [
                f"the override of {entry.series} {entry.period}"
                + (f" in {place.rpartition(', ')[2]}" if place != file.name else "")
                for entry, place in self.overrides
                if entry.series in series and _is_in(place, file.name)
            ]
            if given := [*(f"settings of {name}" for name in names), *overrides]:
                yield f"{file.name}, sha256 {file.sha256}, gives {first_few(given, 8)}."


def _is_in(place: str, file: str) -> bool:
    return place == file or place.startswith((f"{file}, ", f"{file} "))
