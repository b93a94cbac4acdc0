"""Cells as numbers. Each is read both with a decimal point and with a decimal comma."""

import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...core.series import Array
from ...core.threads import in_threads
from .grid import BLANK, TEXT, Grid, Indices, Mask, Places, bytes_of
from .words import plain


class State(IntEnum):
    BLANK = 0
    MISSING = 1
    DOTS = 2
    DASH = 3
    NUMBER = 4
    DAMAGED = 5  # not a number, though it looks as if one was meant
    TEXT = 6


class Cell(NamedTuple):
    """`point` and `comma` are the values under each decimal mark: NaN where that is no number."""

    state: State
    point: float = np.nan
    comma: float = np.nan
    flag: str = ""


class Scan(NamedTuple):
    """The fields of `Cell`, for many cells."""

    states: NDArray[np.uint8]
    point: Array
    comma: Array
    flags: "pa.Array | None"


_MISSING = re.compile(
    r"[:_/?*·]+|x|f|c|n\.? ?[/.]? ?[adcvp]\.?|s[/.]?[do]\.?|k\. ?a\.|nan|null|none|<na>|missing|"
    r"#n/?[adv]|#n/a n/a|[(\[](?:[a-z]|n\.?[adm]\.?|\.+)[)\]]|not available"
)
_MARKS = {
    "": State.BLANK,
    "-": State.DASH,
    ":": State.MISSING,
    "NA": State.MISSING,
} | dict.fromkeys((".", "..", "..."), State.DOTS)
_SIGNS = dict.fromkeys(map(ord, "‐‑‒–—−"), "-") | {0x2019: "'", 0x200B: None, 0xFEFF: None}
_FOOTNOTE = re.compile("[¹²³⁰-⁹ᵃ-ᵛʳ]+[)⁾]?$")
# Letters that could be a unit (k, m, bn) or a mistyped digit (O, l) are not flags.
_FLAGGED = re.compile(
    r"(.*?[\d).,:%]) ?(?:[(\[]([A-Za-z]{1,4}|\*+|\d)[)\]]|(\*+|†|‡)|"
    r"((?<= )(?!bn)[bcdefinprsuvz]{1,3}|(?<= )[A-FNPRSUVX]|[pPeErRfu]|(?<=[:.] )[a-z]{1,3}|"
    r"(?<= )[a-z]{0,3}[@|][A-Z]))",
    re.ASCII,
)
_SIGNED = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? ?(?:[€$£¥] ?(?P<late>-)?)?(?P<body>[\d.,' ]*\d[.,]?)"
    r"(?P<power>[eE][+-]?\d{1,4})?(?P<last>-)? ?[€$£¥%]?(?(open)\))",
    re.ASCII,
)
_ACCOUNTING = re.compile(r"[€$£¥] *(-|\(.+\))|(-|\(.+\)) *[€$£¥]")
_BODIES = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\2\d{{3}})*{lakhs})(?:[{mark}](\d*))?"
    )
    for mark, group, lakhs in ((".", ",", r"|[1-9]\d?(?:,\d\d)+,\d{3}"), (",", ".", ""))
}
_DAMAGED = re.compile(r"#[A-Z/0¡!?]+|#+|err:\d+|[+-]?(?:inf|infinity|∞)", re.IGNORECASE)
# These may also be codes or labels, so they are marks only among the values of a series.
_MISSING_AMONG_VALUES = re.compile(
    r"[~•∙×‐−―・‧х]+|[.\- ]+|(?:\.{1,3}|:) ?[a-z]|[suz]|\\n|nat|[(\[]?(?:"
    r"n\.? ?/? ?[beikmrsz]\.?|n\.?v\.?t\.?|[ok]\.? ?a\.?|b[./]? ?d\.?|s[/.]? ?[ic]\.?|"
    r"i\.? ?[ta]\.?|н[/.]? ?д\.?|нет данных|#(?:n/b|i/t|saknas!|puuttuu!|brak!?|н/д|hianyzik|yok)|"
    r"no data|not? (?:applicable|published|reported|disponible)|unavailable|unknown|"
    r"confiden[tc]i[ae]l|conf\.?|suppressed|withheld|secreto?|geheim|"
    r"non (?:disponible|disponibile|significatif|renseigne)|nao disponivel|"
    r"sin (?:datos?|informacion)|"
    r"nicht (?:verfugbar|vorhanden)|keine (?:angaben?|daten)|niet beschikbaar|onbekend|"
    r"brak danych|ei tietoa|uppgift saknas|ikke (?:tilgjengelig|oplyst))[)\]]?"
)
UNCOMPUTED = "#UNCOMPUTED!"
NOT_COMPUTED = (
    "is a formula that was never computed. Open the workbook in a spreadsheet, recalculate all of "
    "it and save it; or write values, not formulas."
)
_PIECE = 1 << 16
_SIMPLE = r"^-?[0-9]+([.,][0-9]+)?([eE][+-]?[0-9]{1,3})?$"


def parse_cell(text: str) -> Cell:
    """What one cell holds."""
    flag = ""
    if not text.isascii():
        if footnote := _FOOTNOTE.search(text):
            text, flag = text[: footnote.start()], footnote[0]
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()
    if len(text) > 400:
        return Cell(State.TEXT)
    # Spreadsheets wrap a number in these to keep it as text.
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    cell = _unflagged(text)
    if cell is None and (match := _FLAGGED.fullmatch(text)):
        cell, flag = _unflagged(match[1].strip()), match[2] or match[3] or match[4]
    if cell is not None:
        return cell._replace(flag=flag)
    digits, letters = sum(map(str.isdigit, text)), sum(map(str.isalpha, text))
    coded = re.fullmatch(r"[A-Za-z]+[_.]?\d{4,}", text)
    meant = (
        (digits > letters and not coded)
        or (text[:1].isdigit() and letters <= 3)
        or _DAMAGED.fullmatch(text)
    )
    return Cell(State.DAMAGED if meant and text.count(" ") < 4 else State.TEXT)


def scaled(value: float, power: int) -> float:
    """Times a power of ten, without the error that makes 7.000000000000001 of 0.07."""
    return float(Decimal(repr(value)).scaleb(power))


def is_error(text: str) -> bool:
    """Whether a cell holds a spreadsheet's error value, or infinity."""
    return _DAMAGED.fullmatch(text) is not None


def mark_missing(cells: pa.Array, states: NDArray[np.uint8]) -> None:
    """Among the values of a table, take the rarer marks for missing values as such."""
    unread = np.flatnonzero(states > State.NUMBER)
    if len(unread):
        encoded = cells.take(unread).dictionary_encode()
        texts = map(plain, encoded.dictionary.to_pylist())
        marks = np.array([_MISSING_AMONG_VALUES.fullmatch(text) is not None for text in texts])
        states[unread[marks[encoded.indices.to_numpy()]]] = State.MISSING


def _unflagged(text: str) -> Cell | None:
    if text in _MARKS:
        return Cell(_MARKS[text])
    # The accounting format of spreadsheets sets the currency apart: $ (1.5), $ - and - €.
    if (match := _ACCOUNTING.fullmatch(text)) and (cell := _unflagged(match[1] or match[2])):
        return cell
    if match := _SIGNED.fullmatch(text):
        signs = [match[part] for part in ("open", "sign", "late", "last") if match[part]]
        sign = "-" if signs and signs != ["+"] else ""
        point, comma = (_value(sign, match["body"], match["power"] or "", mark) for mark in ".,")
        if len(signs) <= 1 and not (point != point and comma != comma):
            return Cell(State.NUMBER, point, comma)
        return None
    if not text.strip(".") or not text.strip("-") or _MISSING.fullmatch(text.lower()):
        return Cell(State.MISSING)
    return None


def _value(sign: str, body: str, power: str, mark: str) -> float:
    match = _BODIES[mark].fullmatch(body)
    if match is None or (power and match[2]):
        return np.nan
    return float(f"{sign}{re.sub('[^0-9]', '', match[1])}.{match[3] or '0'}{power}")


def scan(cells: pa.Array, missing: Collection[str] = (), typed: Mask | None = None) -> Scan:
    """Read many cells: the simple ones in Arrow, and each distinct other one in Python.

    `missing` adds marks for missing values. A `typed` cell is a number whatever the decimal mark.
    """
    # Pieces that fit the processor's cache are faster, and one odd cell slows only its own.
    parts = [slice(start, start + _PIECE) for start in range(0, len(cells) or 1, _PIECE)]
    read = in_threads(
        lambda p: _scan(cells[p], missing, typed if typed is None else typed[p]), parts
    )
    *numbers, flags = zip(*read, strict=True)
    states, point, comma = map(np.concatenate, numbers)
    blanks = (own or pa.repeat(BLANK, len(cells[p])) for own, p in zip(flags, parts, strict=True))
    return Scan(states, point, comma, pa.concat_arrays(list(blanks)) if any(flags) else None)


def states_of(grid: Grid, rows: Places, columns: Places, missing: Collection[str] = ()) -> Indices:
    """The `State` of some cells, by column and then row."""
    return scan(grid.block(rows, columns), missing).states.reshape(len(columns), len(rows))


def _scan(cells: pa.Array, missing: Collection[str], typed: Mask | None) -> Scan:
    states = np.full(len(cells), State.NUMBER, np.uint8)
    # Every mark but the user's own is shorter than four bytes.
    short = np.flatnonzero(np.diff(bytes_of(cells)[0]) < (np.inf if missing else 4))
    marks = _MARKS | dict.fromkeys(missing, State.MISSING)
    found = pc.index_in(cells.take(short), pa.array(list(marks), TEXT))
    if found.null_count < len(short):
        kinds = np.array([*marks.values(), State.NUMBER], np.uint8)
        states[short] = kinds[found.fill_null(len(marks)).to_numpy()]
        cells = pc.if_else(states == State.NUMBER, cells, pa.scalar(None, TEXT))
    point, comma = _simple(cells)
    if typed is not None:
        comma[typed] = point[typed]
    rest = np.flatnonzero((states == State.NUMBER) & np.isnan(point) & np.isnan(comma))
    flags = None
    if len(rest):
        encoded = cells.take(rest).dictionary_encode()
        parsed = [parse_cell(text) for text in encoded.dictionary.to_pylist()]
        codes = encoded.indices.to_numpy()
        states[rest], point[rest], comma[rest] = np.array([cell[:3] for cell in parsed])[codes].T
        if any(cell.flag for cell in parsed):
            where = np.full(len(cells), len(parsed))
            where[rest] = codes
            flags = pa.array([*(cell.flag for cell in parsed), ""], TEXT).take(where)
    return Scan(states, point, comma, flags)


def _floats(cells: pa.Array) -> Array | None:
    try:
        # A cast is slow to fail, so it is tried on a few cells first.
        cells[:: max(len(cells) // 500, 1)].cast(pa.float64())
        return np.array(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def _simple(cells: pa.Array) -> tuple[Array, Array]:
    """Both readings of the cells that hold only digits and at most one mark."""
    values = _floats(cells)
    if values is None:
        cells = pc.if_else(matching(cells, _SIMPLE), cells, pa.scalar(None, TEXT))
        values = pc.replace_substring(cells, ",", ".").cast(pa.float64()).to_numpy(False)
        point = np.where(_holding(cells, values, ",", "."), np.nan, values)
    else:
        point = values.copy()
    comma = np.where(_holding(cells, values, ".", ","), np.nan, values)
    # The digits of 1.234 and of 1,234 may also be grouped by thousands.
    either = _grouped(cells, values)
    thousands = np.rint(values * 1000)
    for reading in (point, comma):
        np.copyto(reading, thousands, where=either & np.isnan(reading))
    return point, comma


def _holding(cells: pa.Array, values: Array, mark: str, other: str) -> Mask:
    """Which numbers have a mark. None has it twice, so a count tells if all or none do."""
    ends, text = bytes_of(cells)
    count = np.count_nonzero(text[ends[0] :] == ord(mark))
    if not count or (count == len(cells) and not cells.null_count):
        return np.full(len(cells), count > 0)
    holding: Mask = np.zeros(len(cells), bool)
    if text[ends[0] :].max() <= ord("9") and not (text[ends[0] :] == ord(other)).any():
        # With no exponent and no other mark, only whole numbers leave a doubt.
        holding = np.floor(values) < values
    rest = np.flatnonzero(~holding)
    holding[rest] = pc.match_substring(cells.take(rest), mark).fill_null(False).to_numpy(False)
    return holding


def _grouped(cells: pa.Array, values: Array) -> Mask:
    """Which numbers have one to three digits, the first of them not 0, a mark and three more."""
    ends, text = bytes_of(cells)
    sizes = np.abs(values)
    digits = 1 + (sizes >= 10).astype(np.int8) + (sizes >= 100)
    signed = text.take(ends[:-1], mode="clip") < ord("0")
    grouped: Mask = (sizes >= 1) & (sizes < 1000) & (np.diff(ends) == digits + signed + 4)
    mark, *tail = (text.take(ends[1:] - back, mode="clip") for back in (4, 3, 2))
    grouped &= ((mark == ord(".")) | (mark == ord(","))) & (np.maximum(*tail) <= ord("9"))
    return grouped


def matching(cells: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(cells, pattern).fill_null(False))
