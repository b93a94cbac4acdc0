"""A list of accounts: its cells, as the tables that a project file would hold."""

import re
import tomllib
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.errors import suggestion
from ...methods import disaggregation
from .entries import AccountEntry

_YEARS = ("start", "revise_from", "breaks")
_TEXT = {"label", "unit", "formula", "method", "series", "volume", "previous_year_prices"}
_TEXT |= {"part_of", "breakdown", "published", "published_volume"}
_LISTS = ("indicators", "volume_indicators", "price_indicators", "breaks")
_SWITCHES = ("fixed", "derived", "chained", "observed", "non_negative")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
_TRUTHS = dict.fromkeys(("true", "yes", "wahr", "vrai", "verdadero", "vero", "waar"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "falsch", "faux", "falso", "onwaar"), False)
_CODES, _CODE = "sdmx.", re.compile(r"sdmx\s*\.\s*(\S+)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)


class Sheet(NamedTuple):
    """The text of a list from its header on. Rows and columns are named as a person sees them."""

    name: str
    columns: list[str]
    rows: dict[str, list[str]]


@dataclass(frozen=True)
class Listed:
    """One account's keys, its row, and the column of each key."""

    keys: dict[str, Any]
    row: str
    columns: dict[str, str]

    def place(self, text: str) -> str:
        """With the column of the first of its keys that a message speaks of."""
        found = (word for word in re.findall(r"\w+", text) if word in self.keys)
        found = (word for word in found if word in self.columns)
        key = next(found, None)
        return f"{self.row}, {self.columns[key]}" if key else self.row


def as_key(header: str) -> str:
    """The name of an SDMX dimension or attribute keeps its case."""
    if code := _CODE.fullmatch(header.strip()):
        return f"{_CODES}{code[1]}"
    return "_".join(re.split(r"[\s_-]+", header.strip().casefold()))


def read_list(
    sheet: Sheet, problems: list[str], known: Collection[str] = (), noun: str = "an account"
) -> Iterator[tuple[str, Listed]]:
    """Its columns are the keys of an account, unless others are `known`."""
    (top, header), *body = sheet.rows.items()
    known = known or ["name", *AccountEntry.model_fields, *disaggregation.option_names()]
    places = dict(column_keys(sheet, top, header, problems, known, noun))
    columns = {key: sheet.columns[at] for key, at in places.items()}
    for row, cells in body:
        given, place = {key: cells[at] for key, at in places.items()}, f"{sheet.name}, {row}"
        name = given.pop("name")
        if name.startswith("#") or not (name or any(given.values())):
            continue
        if not name:
            problems.append(f"{place}, {columns['name']} has no name. Give one, or clear the row.")
            continue
        yield name, Listed(_account(given), place, columns)


def _account(cells: dict[str, str]) -> dict[str, Any]:
    """A code is always text. The columns of single codes add to those of a column `sdmx`."""
    filled = {key: text for key, text in cells.items() if text}
    codes = {key.removeprefix(_CODES): filled.pop(key) for key in [*filled] if "." in key}
    keys = {key: _value(key, text) for key, text in filled.items()}
    if codes and isinstance(keys.setdefault("sdmx", {}), dict):
        keys["sdmx"] |= codes
    return keys


def column_keys(
    sheet: Sheet,
    top: str,
    header: list[str],
    problems: list[str],
    known: Collection[str],
    noun: str,
) -> Iterator[tuple[str, int]]:
    seen = set[str]()
    for at, key in enumerate(map(as_key, header)):
        place = f"{sheet.name}, {top}, {sheet.columns[at]}"
        if key in _REMARKS or key.startswith("#"):
            continue
        if not key:
            rows = [row for row, cells in sheet.rows.items() if cells[at]]
            if rows:
                problems.append(f"{place} has no header, but {rows[0]} fills it. Name its key.")
        elif key in seen:
            problems.append(f"{place}: {header[at]!r} heads two columns. Keep one.")
        elif key not in known and not key.startswith(_CODES):
            hint = f"{suggestion(key, known)} Start a header with # to have its column left out."
            problems.append(f"{place}: {header[at]!r} is no key of {noun}.{hint}")
        else:
            seen.add(key)
            yield key, at


def _value(key: str, text: str) -> Any:
    """A cell in brackets or braces is TOML. Otherwise its key says what it is, or its look."""
    if text[0] in "[{" and key not in ("label", "unit", "formula"):
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            return tomllib.loads(f"value = {text}")["value"]
    if key in _YEARS and re.fullmatch(r"[12][.,]\d{3}", text):
        # A spreadsheet has marked the thousands of a year, which is no decimal number.
        text = text[0] + text[2:]
    if key in _LISTS:
        items = [one for one in map(str.strip, re.split(r"[,;\n]", text)) if one]
        # pandas writes the years of a column with empty cells as 2010.0.
        return [one.removesuffix(".0") for one in items] if key == "breaks" else items
    if key in _TEXT:
        return text
    if text.casefold() in _TRUTHS or (key in _SWITCHES and text in ("0", "1")):
        return _TRUTHS.get(text.casefold(), text == "1")
    if not _NUMBER.fullmatch(text):
        return text
    number = float(text.replace(",", "."))
    return int(number) if number.is_integer() else number
