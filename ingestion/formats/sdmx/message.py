"""The observations of an XML or JSON message, gathered as they are parsed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ....validation.project.read_options import ReadOptions
from ...cells.grid import TEXT, Indices
from ...cells.words import Word, meaning
from ...layout.tables.cubes import Cube, UndatedError, time_dimension
from ...layout.tables.table import Key, Role
from ...limits import check_cells
from ...log import Log
from .meaning import observations
from .rows import FLAGS, Rows, code_of

ACTION, FLOW = "<action>", "structure"


class _Columns:
    """Records of text, kept as a column of codes for each field."""

    def __init__(self) -> None:
        self.count = 0
        self.fields: dict[str, tuple[list[int], list[int], dict[str, int]]] = {}

    def add(self, record: Mapping[str, str]) -> None:
        for title, text in record.items():
            if title not in self.fields:
                self.fields[title] = [], [], {"": 0}
            rows, codes, texts = self.fields[title]
            rows.append(self.count)
            codes.append(texts.setdefault(text, len(texts)))
        self.count += 1

    def key(self, title: str) -> Key:
        rows, codes, texts = self.fields.get(title, ([], [], {"": 0}))
        column = np.zeros(self.count, np.int64)
        column[rows] = codes
        return Key(title, column, list(texts))


class Message:
    """`dimensions` are the identifiers of those that were met, in the order of the series key.

    `labels` has the title and the labels of a dimension's codes, where the message gives them.
    """

    def __init__(self, log: Log) -> None:
        self.dimensions: dict[str, None] = {}
        self.labels: dict[str, tuple[str, dict[str, str]]] = {}
        self.time: str | None = None
        self._log = log
        self._shared, self._own = _Columns(), _Columns()
        self._owners: list[int] = []
        self._batches: list[int] = []
        self._values: list[str] = []
        self._describes: list[bool] = []

    def start_series(self, components: Mapping[str, str], batch: int) -> None:
        """What the following rows share: the action, and a series' key and attributes."""
        self._shared.add(components)
        self._batches.append(batch)

    def add_row(self, components: Mapping[str, str], value: str, describes: bool) -> None:
        self._own.add(components)
        self._owners.append(self._shared.count - 1)
        self._values.append(value)
        self._describes.append(describes)

    def cube(self, options: ReadOptions) -> Cube:
        log, owners = self._log, np.array(self._owners, np.int64)
        if not any(self._values):
            log.stop(f"{log.name} is an SDMX message without values. Check what was asked for.")
        titles = dict.fromkeys([*self.dimensions, *self._shared.fields, *self._own.fields])
        check_cells(len(owners), len(titles), log.name)
        keys = {title: self._key(title, owners) for title in (*titles, ACTION, FLOW)}
        periods, actions, flows = map(keys.pop, (self._time(keys, options), ACTION, FLOW))
        dimensions = [keys.pop(title).mapped(code_of) for title in self.dimensions if title in keys]
        rows = Rows(
            lambda row: f"{log.name}, observation {row + 1}",
            periods,
            pa.array(self._values, TEXT),
            [flows, *dimensions],
            {title.upper(): key for title, key in keys.items()},
            actions,
            np.array(self._batches, np.int64)[owners],
            np.array(self._describes, bool),
        )
        found = observations(rows, options, log)
        kept = np.flatnonzero(found.kept)
        facts = [key for title, key in keys.items() if title not in self._own.fields]
        if found.multipliers is not None:
            facts = [key for key in facts if key.title != found.multipliers.title]
            facts.append(found.multipliers)
        flags = [rows.attributes[title] for title in FLAGS if title in rows.attributes]
        return Cube(
            kept + 1,
            found.periods.at(kept),
            found.values.take(kept),
            [key.at(kept) for key in self._with_roles(dimensions, flows, facts)],
            [key.at(kept).cells for key in flags],
        )

    def _key(self, title: str, owners: Indices) -> Key:
        """An observation's own text, or else that of its series."""
        own, shared = self._own.key(title), self._shared.key(title).at(owners)
        codes = np.where(own.written, own.codes, shared.codes + len(own.texts))
        return Key.of(title, own.texts + shared.texts).at(codes)

    def _time(self, keys: dict[str, Key], options: ReadOptions) -> str:
        for title in (options.period_column, self.time, "TIME_PERIOD", "TIME"):
            if title in keys:
                return str(title)
        titles = list(self.dimensions)
        categories = [keys[title].texts[1:] for title in titles]
        try:
            return titles[time_dimension(titles, categories, [], self._log)]
        except UndatedError as error:
            values = Key.of("value", self._values)
            shown = [*(keys[title] for title in titles), replace(keys[ACTION], title="action")]
            kept = np.flatnonzero(values.written)
            error.columns = [key.at(kept) for key in (*shown, values) if key.written.any()]
            raise

    def _with_roles(self, dimensions: list[Key], flows: Key, facts: list[Key]) -> list[Key]:
        """The codes of the dimensions make the name, unless one of them identifies the series."""
        identified = len(dimensions) < 2 or any(key.title.upper() == "IDBANK" for key in dimensions)
        keys, facts = [], list(facts)
        for key in dimensions:
            names = identified and meaning(key.title) is Word.SERIES
            keys.append(replace(key, role=Role.NAME) if names else key)
            if key.title in self.labels:
                title, labels = self.labels[key.title]
                facts.append(Key.of(title, [labels.get(t, "") for t in key.texts]).at(key.codes))
        silent = [replace(key, role=Role.SILENT) for key in facts]
        return [*keys, replace(flows, role=Role.EXTRA), *silent]
