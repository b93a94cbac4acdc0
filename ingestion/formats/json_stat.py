"""JSON-stat 1 and 2: a cube of values in row-major order, and the categories of its dimensions."""

from math import prod
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...validation.project.read_options import ReadOptions
from ..cells.grid import TEXT, Indices, tidy
from ..cells.words import names_other_span
from ..layout.tables.cubes import Cube, are_periods, time_dimension
from ..layout.tables.table import Key, Role
from ..log import Log
from .json_values import text_of


class _Dimension(NamedTuple):
    name: str
    label: str
    codes: list[str]
    labels: list[str]

    @property
    def periods(self) -> list[str]:
        """A label such as 2020Q1 says more than a code such as 20201."""
        other = all(map(names_other_span, self.labels)) and all(map(str.isdigit, self.codes))
        return self.labels if other or are_periods(self.labels) else self.codes


def datasets(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The document itself, the members of a bundle, or the items of a collection."""
    link = document.get("link")
    items = link.get("item", []) if isinstance(link, dict) else []
    for candidates in ([document], document.values(), items):
        objects = (one for one in candidates if isinstance(one, dict))
        if found := [one for one in objects if {"dimension", "value"} <= one.keys()]:
            return found
    return []


def read_dataset(dataset: dict[str, Any], options: ReadOptions, log: Log) -> Cube:
    about = dataset if "id" in dataset and "size" in dataset else dataset["dimension"]
    dimensions = [_dimension(name, dataset["dimension"][name]) for name in about["id"]]
    sizes = [len(dimension.codes) for dimension in dimensions]
    if sizes != list(map(float, about["size"])):
        raise ValueError(f"the sizes {about['size']} are not those of the categories, {sizes}")
    if not prod(sizes) or not dataset["value"]:
        log.stop(f"{log.name} holds no values. Check what was asked for.")
    cells, values = _present(dataset["value"], prod(sizes))
    time = _time(dimensions, (about.get("role") or {}).get("time") or [], options, log)
    positions = np.unravel_index(cells, sizes)
    keys = []
    for at, (name, label, codes, labels) in enumerate(dimensions):
        if at != time:
            keys.append(Key.of(name, codes).at(positions[at]))
        if at != time and labels != codes:
            title = label if label not in ("", name) else f"{name} label"
            keys.append(Key.of(title, labels, Role.SILENT).at(positions[at]))
    periods = Key(dimensions[time].name, positions[time], dimensions[time].periods)
    flags = _statuses(dataset.get("status"), cells)
    return Cube(cells + 1, periods, pa.array(values, TEXT), keys, flags)


def _dimension(name: str, given: dict[str, Any]) -> _Dimension:
    category = given["category"]
    labels = category.get("label") or {}
    index = category["index"] if "index" in category or len(labels) != 1 else list(labels)
    if isinstance(index, dict):
        if sorted(index.values()) != list(range(len(index))):
            raise ValueError(f"the categories of {name!r} are not numbered from 0")
        index = sorted(index, key=index.__getitem__)
    codes = [tidy(text_of(code)) for code in index]
    named = [tidy(text_of(labels.get(code, code))) for code in index]
    return _Dimension(text_of(name), tidy(text_of(given.get("label"))), codes, named)


def _present(values: list[Any] | dict[str, Any], count: int) -> tuple[Indices, list[str]]:
    """The positions and the text of the cells that have a value."""
    if isinstance(values, dict):
        pairs = sorted(((int(at), value) for at, value in values.items()), key=lambda pair: pair[0])
    elif isinstance(values, list) and len(values) == count:
        pairs = list(enumerate(values))
    else:
        raise ValueError(f"it has {len(values):,} values, and its dimensions make {count:,}")
    pairs = [pair for pair in pairs if pair[1] is not None]
    return np.array([at for at, _ in pairs], np.int64), [text_of(value) for _, value in pairs]


def _time(dimensions: list[_Dimension], marked: list[str], options: ReadOptions, log: Log) -> int:
    asked = [at for at, one in enumerate(dimensions) if options.period_column in one[:2]]
    timed = [at for at, one in enumerate(dimensions) if one.name in marked]
    names, periods = [one.name for one in dimensions], [one.periods for one in dimensions]
    return time_dimension(names, periods, asked or timed, log)


def _statuses(status: Any, cells: Indices) -> list[pa.Array]:
    """One for all cells, or one for each."""
    if not status:
        return []
    if isinstance(status, dict):
        texts = [status.get(str(cell)) for cell in cells.tolist()]
    elif isinstance(status, str) or len(status) == 1:
        texts = [status if isinstance(status, str) else status[0]] * len(cells)
    else:
        texts = [status[cell] for cell in cells.tolist()]
    return [pa.array(map(text_of, texts), TEXT)]
