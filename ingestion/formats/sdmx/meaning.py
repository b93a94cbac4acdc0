"""What attributes and the frequency say of the periods and values of a message's observations."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....core.periods import EPOCH, label
from ....validation.project.read_options import ReadOptions
from ...cells.grid import BLANK, Indices, Mask
from ...cells.numbers import matching
from ...cells.periods import parse_stamp
from ...layout.tables.table import Key, firsts, groups
from ...log import Log, quoted
from .rows import Rows, is_among, standing
from .units import in_one_unit

_REPORTING = re.compile(r"(\d{4})-?([ASTQBMWD])(\d{1,3})(?:Z|[+-]\d\d:\d\d)?", re.ASCII)
_YEAR_FROM = re.compile(r"(\d{4})-(?!01-01)\d\d-\d\d(?:T[\d:]*)?/P(?:1Y|12M)", re.ASCII)
_OTHER_FREQUENCIES = re.compile(r"S|H|A\d+|A_\d+|N|I|OA|OM|M2|W\d|D2")
_START_DAY = ("REPORTING_YEAR_START_DAY", "REPYEARSTART")
_SHIFTED, _FISCAL, _OTHER = "fiscal-periods", "fiscal-years", "periods-left-out"
_SAID = {
    _SHIFTED: "counts from the REPORTING_YEAR_START_DAY of a fiscal year. It and the other such "
    "periods were moved to the calendar quarters and months that they cover.",
    _FISCAL: "is a fiscal year, and is labelled as it stands. Check that `year_starts` and "
    "`year_named_by` say which months it covers.",
    _OTHER: "is no calendar year, quarter, month, week or day: it is a half-year, a period of four "
    "months, part of a fiscal year or another span.",
}


class Observations(NamedTuple):
    """Which rows count, with their periods by the calendar and their values in one unit."""

    kept: Mask
    periods: Key
    values: pa.Array
    multipliers: Key | None


class _Period(NamedTuple):
    """`text` is None for one that cannot be used. `remark` is the code of a finding on it."""

    text: str | None
    remark: str = ""


def observations(rows: Rows, options: ReadOptions, log: Log) -> Observations:
    alike = replace(rows, periods=_spelt_alike(rows))
    kept = standing(alike, log)
    periods, usable = _calendar_periods(rows, kept, options, log)
    kept = kept & usable
    values, multipliers = in_one_unit(alike, kept, periods, log)
    return Observations(kept, periods, _without_placeholders(rows, values), multipliers)


def _spelt_alike(rows: Rows) -> Key:
    """An action finds 2020-03 as 2020-M03 too, unless the latter counts from a fiscal year."""
    start = rows.attribute(*_START_DAY)
    if start is not None and any(_first_month(text, "") != 1 for text in start.texts):
        return rows.periods

    def spelling(text: str) -> str:
        stamp = None if re.fullmatch(r"\d{4}-?T\d", text) else parse_stamp(text)
        kind = "M" if stamp and stamp.kind == "numbered" and stamp.padded else stamp and stamp.kind
        return f"{stamp.year} {kind} {stamp.number}" if stamp and kind in ("A", "Q", "M") else text

    return rows.periods.mapped(spelling)


def _of_whole_series(rows: Rows, key: Key | None) -> Key | None:
    """An attribute of a series need not be repeated on each of its rows."""
    if key is None or (stated := key.written).all():
        return key
    series, codes = rows.series(), np.full(len(rows), -1)
    codes[series[stated]] = key.codes[stated]
    return replace(key, codes=np.where(stated | (codes[series] < 0), key.codes, codes[series]))


def _without_placeholders(rows: Rows, values: pa.Array) -> pa.Array:
    """The Federal Reserve writes -9999 where the status says that there is no value."""
    status = rows.attributes.get("OBS_STATUS")
    if status is None or not (absent := is_among(status, "ND", "NA", "NC", "M", "L", "O")).any():
        return values
    filler = absent & matching(values, r"^-9{4,}(\.0*)?$")
    return pc.if_else(filler, BLANK, values) if filler.any() else values


def _calendar_periods(rows: Rows, kept: Mask, options: ReadOptions, log: Log) -> tuple[Key, Mask]:
    blank = Key("", np.zeros(len(rows), np.int64), [""])
    frequency = next((k for k in rows.dimensions if k.title.upper() in ("FREQ", "FREQUENCY")), None)
    keys = [
        rows.periods,
        frequency or rows.attribute("FREQ") or blank,
        _of_whole_series(rows, rows.attribute(*_START_DAY)) or blank,
        rows.attribute("REPORTING_YEAR_END_DAY", "REPYEAREND", "REF_PERIOD_DETAIL") or blank,
    ]
    group = groups([key.codes for key in keys], len(rows))
    sample = firsts(group)
    thirds = not any(re.fullmatch(r"\d{4}-?T4", text) for text in rows.periods.texts)
    found = [
        _period(text, frequency, _first_month(start, other), thirds, bool(options.date_format))
        for text, frequency, start, other in zip(*(k.at(sample).values for k in keys), strict=True)
    ]
    usable: Mask = np.array([period.text is not None for period in found], bool)[group]
    for remark in dict.fromkeys(period.remark for period in found if period.remark):
        own = np.flatnonzero(kept & np.array([period.remark == remark for period in found])[group])
        if len(own):
            _remark(rows, own, remark, bool((kept & usable).any()), log)
    return Key.of(rows.periods.title, [period.text or "" for period in found]).at(group), usable


def _first_month(start: str, other: str) -> int | None:
    """The month with which the reporting year starts; None if that is not known to be a first."""
    if start:
        match = re.fullmatch(r"(?:--|\d{4}-)?(0[1-9]|1[0-2])-01(?:Z|[+-][\d:]+)?", start)
        return int(match[1]) if match else None
    if match := re.fullmatch(r"--(0[1-9]|1[0-2])-(\d\d)|F(?:0[2-9]|1[0-2]|_O)", other):
        # Such a year may be named after its end, so only its being fiscal is certain.
        return 1 if match[0] == "--12-31" else None
    return 1


def _period(text: str, frequency: str, month: int | None, thirds: bool, as_is: bool) -> _Period:
    match = _REPORTING.fullmatch(text)
    kind = match[2] if match else "A" if re.fullmatch(r"\d{4}", text) else ""
    if kind == "T" and (frequency == "Q" or not thirds):
        kind = "Q"
    if month != 1 and kind == "A":
        return _Period(text, _FISCAL)
    if match and month != 1:
        return _shifted(int(match[1]), kind, int(match[3]), month)
    if as_is:
        return _Period(text)
    if fiscal := _YEAR_FROM.fullmatch(text):
        return _Period(fiscal[1], _FISCAL)
    stamp = parse_stamp(text)
    other = (stamp and stamp.kind == "other") or _OTHER_FREQUENCIES.fullmatch(frequency)
    if kind in ("S", "T", "B") or (other and kind not in ("A", "Q", "M")):
        return _Period(None, _OTHER)
    if match:
        return _Period(f"{match[1]}-{kind}{match[3]}")
    return _Period(_by_frequency(text, frequency))


def _shifted(year: int, kind: str, number: int, month: int | None) -> _Period:
    """A quarter or month of a year that starts in another month, as that of the calendar."""
    size = {"Q": 3, "M": 1}.get(kind)
    if month is None or size is None or (month - 1) % size or not 1 <= number <= 12 // size:
        return _Period(None, _OTHER)
    ordinal = (12 * (year - EPOCH) + month - 1) // size + number - 1
    return _Period(label(ordinal, "Q" if size == 3 else "M").replace("-", "-M"), _SHIFTED)


def _by_frequency(text: str, frequency: str) -> str:
    """A month or a date, in a form that also tells its frequency."""
    if frequency == "M" and re.fullmatch(r"\d{4}-\d\d(?:-\d\d)?", text):
        return f"{text[:4]}-M{text[5:7]}"
    with suppress(ValueError):
        date = datetime.datetime.strptime(text.removesuffix("T00:00:00"), "%Y-%m-%d")
        if frequency in ("D", "B"):
            return f"{date.year}-D{date:%j}"
        if frequency == "Q":
            return f"{date.year}-Q{(date.month + 2) // 3}"
        if frequency == "A" and text[5:10] in ("01-01", "12-31"):
            return text[:4]
    return text


def _remark(rows: Rows, own: Indices, code: str, others: bool, log: Log) -> None:
    row = int(own[0])
    said = f"{rows.place(row)}: {quoted(rows.periods.texts[rows.periods.codes[row]])} {_SAID[code]}"
    if code == _OTHER and not others:
        log.stop(f"{said} Download the series at another frequency.")
    log.find(
        code, f"{said} The {len(own):,} such values were left out." if code == _OTHER else said
    )
