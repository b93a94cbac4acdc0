"""One imported series: its keys, what was not carried over, and both as TOML."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from ...core.text import printable
from ...validation.project import options
from ...validation.project.entries import IndicatorEntry
from ..toml import toml_key, toml_value

_WIDTH = 100
# The keys in the order in which they are written. Each may rest on those before it.
_KEYS = (
    *("series", "label", "span", "trend", "log", "order", "seasonal_order", "fixed"),
    *("fixed_seasonal", "constant", "model_span", "trading_days", "leap_year", "easter"),
    *("holidays", "holiday_windows", "calendar_regressors", "regressors", "interventions"),
    *("outliers", "outlier_threshold", "outlier_span"),
    *("mode", "seasonal_filter", "henderson", "sigma_limits", "forecasts"),
)
# A model whose orders are chosen gets these effects too, unless it refuses them.
_UNASKED = ("trading_days", "leap_year", "easter", "outliers")

OWN_CHOICE = "Trimestra makes this choice by its own rules, and may choose differently."
OWN_SEARCH = (
    "Trimestra searches in its own way, so an outlier near the critical value may be found by "
    "only one of the two programs."
)
SEVERAL_PEAKS = (
    "With AR and MA terms in one factor, the likelihood can have several peaks, and Trimestra may "
    "find another one."
)


class Unsupported(Exception):
    """A setting cannot be carried over. The text says what is done in its place."""


@dataclass
class Table:
    """`differences` can change the figures, and `unused` settings cannot. Each names its place.

    A table without a `name` holds only remarks on its file.
    """

    name: str | None
    origin: str
    keys: dict[str, Any] = field(default_factory=dict)
    differences: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    @property
    def is_mixed(self) -> bool:
        """Whether the regular or the seasonal factor of the model has both AR and MA terms."""
        factors = (self.keys.get(key, [0, 0, 0]) for key in ("order", "seasonal_order"))
        return any(ar and ma for ar, _, ma in factors)

    def differs(self, place: str, text: str) -> None:
        self.differences.append(f"{place}: {text}")

    def add(self, key: str, value: Any) -> None:
        """One more entry of a list."""
        if value not in self.keys.setdefault(key, []):
            self.keys[key].append(value)

    def finish(self) -> None:
        """Refuse what the other program did not ask for, and keep only keys that a run accepts."""
        keys = {"holidays": False, "holiday_windows": False, **self.keys}
        if "order" not in keys:
            keys = dict.fromkeys(_UNASKED, False) | keys
        keys = {key: keys[key] for key in sorted(keys, key=_KEYS.index)}
        self.keys = {} if _problems(keys) else keys
        for key in [key for key in keys if key not in self.keys]:
            if problems := _problems({**self.keys, key: keys[key]}):
                setting = f"{key} = {toml_value(keys[key])}"
                self.differs(self.origin, f"{setting} is left out. {problems[0]}")
            else:
                self.keys[key] = keys[key]


def _problems(keys: dict[str, Any]) -> list[str]:
    try:
        return list(options.problems(IndicatorEntry.model_validate(keys)))
    except ValidationError as error:
        return [detail["msg"].removeprefix("Value error, ") for detail in error.errors()]


def as_toml(tables: Sequence[Table]) -> str:
    return "\n".join("".join(f"{line}\n" for line in _lines(table)) for table in tables)


def _lines(table: Table) -> Iterator[str]:
    yield from _comment(f"From {table.origin}.")
    for difference in table.differences:
        yield from _comment(f"DIFFERS: {difference}")
    if table.unused:
        yield from _comment(f"Left out, with no effect on the figures: {'; '.join(table.unused)}.")
    if table.name is not None:
        yield f"[indicators.{toml_key(table.name)}]"
        for key, value in table.keys.items():
            yield from _setting(key, value)


def _comment(text: str) -> list[str]:
    """A line break in the text of a file must not end the comment."""
    return textwrap.wrap(
        printable(" ".join(text.split())),
        _WIDTH,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _setting(key: str, value: Any) -> Iterator[str]:
    if not isinstance(value, list):
        yield f"{key} = {toml_value(value)}"
        return
    items = [toml_value(item) for item in value]
    if len(line := f"{key} = [{', '.join(items)}]") <= _WIDTH:
        yield line
        return
    rows = ["   "]
    for item in items:
        if len(rows[-1]) + len(item) + 2 > _WIDTH and rows[-1].strip():
            rows.append("   ")
        rows[-1] += f" {item},"
    yield from (f"{key} = [", *rows, "]")
