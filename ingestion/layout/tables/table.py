"""A table once its layout is known, whichever way its periods run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from ...cells.grid import TEXT, Indices, Mask, latest, numbered
from ...cells.words import Word, is_code, meaning, same_subject
from ..time.axes import Axis
from ..time.timeline import Timeline


class Role(Enum):
    """What a key does for the names of its series."""

    NAME = auto()  # it is the name
    PART = auto()  # it is a part of the name, where no key is the name
    SPARE = auto()  # it joins every name, if some would otherwise be the same
    EXTRA = auto()  # it joins only the names that would otherwise be the same
    SILENT = auto()
    PERIOD = auto()  # the user has said that it is the quarter or month


@dataclass(frozen=True, eq=False)
class Key:
    """A label of some series: `texts` at `codes`."""

    title: str
    codes: Indices
    texts: list[str]
    role: Role = Role.PART

    @classmethod
    def of(cls, title: str, values: Iterable[str], role: Role = Role.PART) -> "Key":
        return cls(title, *numbered(values), role)

    @property
    def values(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def at(self, places: Indices) -> "Key":
        return replace(self, codes=self.codes[places])

    def where(self, test: Callable[[str], object]) -> Mask:
        return np.array([bool(test(text)) for text in self.texts], bool)[self.codes]

    @property
    def written(self) -> Mask:
        return self.where(bool)

    @property
    def cells(self) -> pa.Array:
        return pa.array(self.texts, TEXT).take(self.codes)

    def mapped(self, change: Callable[[str], str]) -> "Key":
        return Key.of(self.title, map(change, self.texts), self.role).at(self.codes)

    def filled_down(self) -> "Key":
        """Each blank takes the text before it, as under a merged cell."""
        return self.at(latest(self.written))

    def unmerged(self) -> "Key":
        """Filled down, if the text is written only on the first line of each run."""
        written = self.written
        repeated = written[1:] & (self.codes[1:] == self.codes[:-1])
        merged = written[0] and written.mean() <= 2 / 3 and not repeated.any()
        return self.filled_down() if merged else self


@dataclass(frozen=True, eq=False)
class Table:
    """Values lie where the rows of the timeline cross `columns` of the axis's grid.

    A series is one column within one group of rows. `column_keys` have a code for each column,
    `row_keys` one for each row, and `flags` a text for each value, column after column.
    `powers` of ten are given for each row where they change within a series.
    """

    axis: Axis
    timeline: Timeline
    columns: Indices
    column_keys: list[Key]
    row_keys: list[Key] = field(default_factory=list)
    flags: list[pa.Array] = field(default_factory=list)
    powers: Indices | None = None


def groups(codes: list[Indices], length: int) -> Indices:
    """A number for each combination of some codes, in order of appearance."""
    combined: Indices = np.zeros(length, np.int64)
    for code in codes:
        if length and code.max() > code.min():
            combined = pd.factorize(combined * (int(code.max()) + 1) + code)[0]
    return combined


def firsts(codes: Indices) -> Indices:
    """Where each code first stands."""
    return np.unique(codes, return_index=True)[1]


def count_groups(codes: list[Indices]) -> int:
    return int(groups(codes, len(codes[0])).max(initial=-1)) + 1


def splits(key: Indices, *known: Indices) -> bool:
    """Whether some codes tell apart any rows that the known ones do not."""
    return count_groups([*known, key]) > count_groups([*known])


def with_roles(keys: list[Key]) -> list[Key]:
    """Give roles to keys that stand side by side: by their titles, and a code over its label."""
    roles, labels = [_role(key) for key in keys], []
    # Where code and label alternate all along, their headers need not show it.
    alternating = sum(_is_coded(a) and not _is_coded(b) for a, b in pairwise(keys)) > 2
    for position, (left, right) in enumerate(pairwise(keys)):
        if position not in labels and _are_twins(left, right, alternating):
            coded = _is_coded(right) and not _is_coded(left)
            labels.append(position if coded else position + 1)
            named = roles[labels[-1]] is Role.NAME and not same_subject(left.title, right.title)
            roles[labels[-1]] = Role.NAME if named else Role.EXTRA
    # Among other pairs of code and label, that of the series is one dimension more.
    paired = any(key.title.lower().endswith(" name") and _role(key) is Role.NAME for key in keys)
    if paired and len(labels) > 1:
        roles = [Role.PART if role is Role.NAME else role for role in roles]
    return [replace(key, role=role) for key, role in zip(keys, roles, strict=True)]


def _role(key: Key) -> Role:
    # In SDMX a unit is a dimension like any other, and its values are codes.
    if key.title in ("unit", "UNIT") and all(map(is_code, key.texts)):
        return Role.PART
    word = meaning(key.title)
    if word is Word.FACT or key.title.lower().endswith(" notes"):
        return Role.EXTRA
    if word in (Word.NOTE, Word.VOLATILE):
        return Role.SILENT
    return Role.NAME if word is Word.SERIES else Role.PART


def _is_coded(key: Key) -> bool:
    return all(map(is_code, filter(None, key.texts)))


def _are_twins(left: Key, right: Key, alternating: bool) -> bool:
    """Whether two keys are a code and its label."""
    raw = " " not in left.title and (left.title.isupper() or left.title.islower())
    prose = right.title[:1].isupper() and not right.title.isupper()
    prose = prose and not right.title.lower().endswith(" code")
    labelled = _is_coded(left) and ((raw and prose) or (alternating and not _is_coded(right)))
    if not (labelled or same_subject(left.title, right.title)):
        return False
    return not (splits(left.codes, right.codes) and splits(right.codes, left.codes))
