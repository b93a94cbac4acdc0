"""Finding a series among those of several files, by its name or by its keys."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

from ..core.errors import InputError, suggestion
from ..core.periods import Frequency
from .cells.periods import parse_stamp
from .cells.words import is_edition
from .reading import Description
from .toml import toml_value

_LISTED = 6
# A suggestion compares the word with every name, so only the first few misses get one.
_SUGGESTIONS = 25


def fold(text: str) -> str:
    """The text without what a reader does not see or mind: case, spacing and Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
        text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return "".join(text.lower().split())


def with_frequency(about: Description) -> Description:
    """One frequency of a series that its file gives at several, under a name of its own."""
    return replace(about, name=f"{about.name} ({about.adjective})")


def _stem(about: Description) -> str:
    return about.name.removesuffix(f" ({about.adjective})")


def lasting_name(about: Description) -> str:
    """The name without the edition, so that it also fits the next download."""
    editions = {value for key, value in about.keys.items() if is_edition(key)}
    mark = " | " if " | " in about.name else "."
    parts = about.name.split(mark) if editions else []
    return mark.join(part for part in parts if part not in editions) or about.name


def _edition_order(text: str) -> tuple[object, ...]:
    """By the period that an edition names, and else by the numbers in it."""
    stamp = parse_stamp(text.partition(": ")[0])
    if stamp and stamp.year and len(stamp.readings) < 2:
        return stamp.year, *(stamp.readings[0][1][1:] if stamp.readings else (stamp.number,))
    if not re.fullmatch(r"\D*(?:[12]\d{3}|\d\d?(?:\.\d\d?)*$).*", text):
        raise InputError(
            f"The edition {text!r} cannot be dated. Name the one to use, not 'latest'."
        )
    return tuple(map(int, re.findall(r"\d+", text)))


class Catalogue:
    """The series of several files. `entries` holds each with the name of its file."""

    def __init__(self, entries: Iterable[tuple[str, Description]]) -> None:
        self.entries = tuple(entries)
        self._names: dict[str, list[int]] = defaultdict(list)
        self._lasting: dict[str, list[int]] = defaultdict(list)
        self._misses = 0
        for index, (_, about) in enumerate(self.entries):
            for name in set(map(fold, {about.name, _stem(about)})):
                self._names[name].append(index)
            if about.keys and (lasting := lasting_name(about)) != about.name:
                self._lasting[fold(lasting)].append(index)

    def __contains__(self, name: str) -> bool:
        return fold(name) in self._names or fold(name) in self._lasting

    def has(self, keys: Mapping[str, str]) -> bool:
        """Whether any series has all of these keys."""
        found = (
            self._keys.get(fold(key), {}).get(fold(value), set()) for key, value in keys.items()
        )
        return bool(set.intersection(*found))

    def find(
        self,
        wanted: str | Mapping[str, str],
        frequencies: Collection[Frequency] = (),
        preferred: str | None = None,
    ) -> int:
        """The position in `entries` of the one series with this name or these keys.

        `frequencies` settles a name that stands in several files at different frequencies. Of
        those that remain, one in the file `preferred` is taken.
        """
        if isinstance(wanted, str):
            found, words = self._by_name(wanted), f"The name {wanted!r}"
        else:
            wanted = {key: str(value) for key, value in wanted.items()}
            found, words = self._by_keys(wanted), f"The selection {toml_value(wanted)}"
        files = {self.entries[i][0] for i in found if self.entries[i][1].frequency in frequencies}
        if len(found) > 1 and files:
            found = [i for i in found if self.entries[i][0] in files]
        found = [i for i in found if self.entries[i][0] == preferred] or found
        # Series of one name in one file clash, and the caller knows why.
        if len({(self.entries[i][0], self.entries[i][1].name) for i in found}) > 1:
            raise InputError(self._ambiguity(words, found))
        return found[0]

    def _by_name(self, name: str) -> list[int]:
        found = self._names.get(fold(name)) or self._lasting.get(fold(name))
        if not found:
            raise InputError(f"No source has a series named {name!r}.{self._nearest(name)}")
        about = {i: self.entries[i][1] for i in found}
        return [i for i in found if name in (about[i].name, _stem(about[i]))] or found

    def _nearest(self, name: str) -> str:
        self._misses += 1
        if self._misses > _SUGGESTIONS:
            return ""
        for _, about in self.entries:
            if fold(name) in map(fold, about.keys.values()):
                return f" Did you mean {about.name!r}?"
        return suggestion(name, (lasting_name(about) for _, about in self.entries))

    @cached_property
    def _keys(self) -> dict[str, dict[str, set[int]]]:
        index: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
        for position in range(len(self.entries)):
            for key, value in self._pairs(position):
                index[fold(key)][fold(value)].add(position)
        return index

    def _pairs(self, position: int) -> list[tuple[str, str]]:
        file, about = self.entries[position]
        return [
            *about.keys.items(),
            ("name", about.name),
            ("name", _stem(about)),
            ("name", lasting_name(about)),
            ("file", file),
            ("file", re.split(r"[/\\]", file)[-1]),
            ("frequency", about.adjective[0].upper()),
            ("frequency", about.adjective),
        ]

    def _by_keys(self, keys: Mapping[str, str]) -> list[int]:
        if not keys:
            raise InputError('The selection {} is empty. Give a key, as in {geo = "ES"}.')
        latest = [key for key, value in keys.items() if value == "latest" and is_edition(key)]
        matches = sorted((self._having(key, value) for key, value in keys.items()), key=len)
        found = sorted(matches[0].intersection(*matches[1:]))
        if not found:
            raise InputError(
                f"No series has all of the keys {toml_value(keys)}. "
                "See the keys of each series with `trimestra inspect FILE`."
            )
        for key in latest:
            editions = (own.intersection(found) for own in self._keys[fold(key)].values())
            present = {self._value(min(own), key): own for own in editions if own}
            found = sorted(present[max(present, key=_edition_order)])
        for key, value in keys.items():
            if len(found) > 1:
                found = [i for i in found if (key, value) in self._pairs(i)] or found
        return found

    def _value(self, position: int, key: str) -> str:
        return next(value for own, value in self._pairs(position) if fold(own) == fold(key))

    def _having(self, key: str, value: str) -> set[int]:
        values = self._keys.get(fold(key))
        if values and value == "latest" and is_edition(key):
            return set().union(*values.values())
        if values and fold(value) in values:
            return values[fold(value)]
        self._misses += 1
        reach = range(len(self.entries) if self._misses <= _SUGGESTIONS else 0)
        pairs = {pair for position in reach for pair in self._pairs(position)}
        if not values:
            near = suggestion(key, sorted({k for k, _ in pairs}))
            raise InputError(f"No series has the key {key!r}.{near}")
        near = suggestion(value, sorted(v for k, v in pairs if fold(k) == fold(key)))
        raise InputError(f"No series has {key} = {value!r}.{near}")

    def _ambiguity(self, words: str, found: list[int]) -> str:
        entries = [self.entries[i] for i in found]
        file, about = entries[0]
        if len({(file, _stem(about)) for file, about in entries}) == 1:
            spans = ", and ".join(f"{a.adjective} for {a.span}" for _, a in entries)
            names = " or ".join(repr(a.name) for _, a in entries)
            return (
                f"{words} mixes frequencies in {file}: its values are {spans}. "
                f"Correct the periods, or choose {names}."
            )
        listed = ", ".join(f"{a.name!r} in {file}" for file, a in entries[:_LISTED])
        more = f" and {len(entries) - _LISTED} more" if len(entries) > _LISTED else ""
        return (
            f"{words} is ambiguous: it fits {listed}{more}. "
            f"Choose one, as in series = {toml_value({'name': about.name, 'file': file})}."
        )
