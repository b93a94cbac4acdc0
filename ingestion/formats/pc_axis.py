"""PC-Axis (PX): keywords that describe a cube, and then its cells in row-major order.

The rules are Statistics Sweden's. Dots mark a missing value and a dash is nil. A file with KEYS
names each row, and leaves out those that hold only zeros. Only the default language is read.
"""

import codecs
import re
from math import prod
from typing import NoReturn, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...validation.project.read_options import ReadOptions
from ..cells.grid import TEXT, Indices, tidy
from ..cells.periods import parse_stamp
from ..layout.tables.cubes import Cube, are_periods, time_dimension
from ..layout.tables.table import Key, Role
from ..limits import check_cells
from ..log import Log, quoted
from .text import as_text

# The text of each statement, by its keyword and variable.
Keywords: TypeAlias = dict[tuple[str, str], str]

_OPENING = re.compile(rb'\s*[A-Za-z][A-Za-z0-9-]*(?:\[[\w-]+\])? *= *(?:"|\w+ *;)')
_STATEMENT = re.compile(
    r'\s*+([A-Za-z][\w-]*+)\s*+(\[[^\]\n]*+\])?\s*+(?:\(((?:"[^"]*+"|[^")])*+)\))?\s*+='
)
_VALUE = re.compile(r'(?:"[^"]*+"|[^";]++)*+;')
_CELL = re.compile(r'"[^"]*"|[^\s,;"]+')
_RANGE = re.compile(r"TLIST([AHQM])1([12]\d{3,5})-([12]\d{3,5})", re.IGNORECASE | re.ASCII)
_SCALES = {"Q1": "Q", "M1": "M", "W1": "W", "H1": "H"}


def is_pc_axis(data: bytes) -> bool:
    # In UTF-16 and UTF-32, each letter has zero bytes beside it.
    head = data[:1_000_000].replace(b"\0", b"").lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16)
    return bool(_OPENING.match(head[:200]) and re.search(rb"(?i)[;\s](?:STUB|HEADING)\s*=", head))


def read_pc_axis(data: bytes, options: ReadOptions, log: Log) -> list[Cube]:
    keywords, body = _keywords(_decoded(data, options, log), log)
    stub, heading = (_texts(keywords.get((part, ""), "")) for part in ("STUB", "HEADING"))
    variables = stub + heading
    labels = [_labels(keywords, variable, log) for variable in variables]
    if not variables:
        _refuse(log, "it names no variable under STUB or HEADING")
    spelt = [_periods(keywords, *pair) for pair in zip(variables, labels, strict=True)]
    asked = [at for at, name in enumerate(variables) if name == options.period_column]
    marked = [at for at, name in enumerate(variables) if ("TIMEVAL", name) in keywords]
    marked = [at for at in marked if are_periods(spelt[at])]
    time = time_dimension(variables, spelt, asked or marked, log)
    sizes, cells = [len(own) for own in labels], _CELL.findall(body)
    keyed = ("KEYS", variables[0]) in keywords
    check_cells(1 if keyed else prod(sizes), 1, log.name)
    if keyed and prod(sizes) < 2**62:
        places, cells = _keyed(keywords, stub, labels, cells, log)
        places, cells = _with_zeros(places, cells, sizes, time, log)
    elif len(cells) == prod(sizes):
        places = np.arange(len(cells))
    else:
        _refuse(log, f"it has {len(cells):,} cells, and its variables make {prod(sizes):,}")
    values = _values(cells, options, log)
    positions = np.unravel_index(places, sizes)
    keys = []
    for at, variable in enumerate(variables):
        codes = _texts(keywords.get(("CODES", variable), ""))
        if at != time:
            keys.append(Key.of(variable, labels[at]).at(positions[at]))
        if at != time and len(codes) == sizes[at]:
            keys.append(Key.of(f"{variable} code", codes, Role.EXTRA).at(positions[at]))
    periods = Key(variables[time], positions[time], spelt[time])
    log.decide("format", "PC-Axis")
    return [Cube(places + 1, periods, values, keys)]


def _refuse(log: Log, reason: str) -> NoReturn:
    log.stop(
        f"{log.name} is a PC-Axis file that is cut short or damaged: {reason}. Download it again."
    )


def _decoded(data: bytes, options: ReadOptions, log: Log) -> str:
    """A file that was saved again as Unicode may still name its old code page."""
    named = re.search(rb'(?i)CODEPAGE ?= ?"([\w-]+)"', data[:100_000])
    legacy = (named[1].decode() if named else "cp1252", "cp1252", "latin-1")
    return as_text(data, legacy, None if b"\0" in data[:4000] else options.encoding, log)


def _keywords(text: str, log: Log) -> tuple[Keywords, str]:
    """The statements before DATA, and the cells after it."""
    keywords: Keywords = {}
    position = 0
    while (opening := _STATEMENT.match(text, position)) and opening[1].upper() != "DATA":
        value = _VALUE.match(text, opening.end())
        if value is None:
            break
        if not opening[2]:
            variable = ",".join(_texts(opening[3] or ""))
            keywords[opening[1].upper(), variable] = value[0][:-1].strip()
        position = value.end()
    if opening is None or opening[1].upper() != "DATA":
        line = text.count("\n", 0, len(text) - len(text[position:].lstrip())) + 1
        _refuse(log, f"line {line} opens no whole statement, and DATA has not come")
    body = text[opening.end() :].rstrip(" \t\r\n\x1a")
    if not body.endswith(";"):
        _refuse(log, "its cells do not end with a semicolon")
    return keywords, body


def _texts(value: str) -> list[str]:
    """A list of quoted texts. One too long for its line goes on in the next pair of marks."""
    texts: list[str] = []
    for gap, text in re.findall(r'([^"]*+)"([^"]*+)"', value[: value.rfind('"') + 1]):
        if texts and "," not in gap:
            texts[-1] += text
        else:
            texts.append(text)
    return [tidy(text.strip()) for text in texts]


def _listed_periods(keywords: Keywords, variable: str) -> list[str]:
    """Those of TIMEVAL, which may be a list or a range."""
    given = keywords.get(("TIMEVAL", variable), "")
    span = _RANGE.fullmatch(re.sub(r'[\s",()]', "", given))
    if span is None:
        return _texts(given.partition(")")[2])
    count, digits = {"A": (1, 0), "H": (2, 1), "Q": (4, 1), "M": (12, 2)}[span[1].upper()]
    first, last = (int(end[:4]) * count + int(end[4:] or 1) - 1 for end in span.groups()[1:])
    places = (divmod(at, count) for at in range(first, last + 1))
    return [f"{year}{part + 1:0{digits}}" if digits else str(year) for year, part in places]


def _labels(keywords: Keywords, variable: str, log: Log) -> list[str]:
    labels = _texts(keywords.get(("VALUES", variable), "")) or _listed_periods(keywords, variable)
    if not labels:
        _refuse(log, f"the variable {quoted(variable)} has no VALUES")
    return labels


def _periods(keywords: Keywords, variable: str, labels: list[str]) -> list[str]:
    """The labels, or the digits of TIMEVAL or CODES where only those say what they are."""
    scale = re.match(r"(?i)TLIST\s*\(\s*(\w1)", keywords.get(("TIMEVAL", variable), ""))
    letter = _SCALES.get(scale[1].upper(), "") if scale else ""
    if not are_periods(labels) and scale:
        others = _listed_periods(keywords, variable), _texts(keywords.get(("CODES", variable), ""))
        labels = next((own for own in others if len(own) == len(labels)), labels)
    spelt = [re.sub(r"^(\d{4})-?(\d\d?)$", rf"\1{letter}\2", label) for label in labels]
    return spelt if letter and all(map(parse_stamp, spelt)) else labels


def _keyed(
    keywords: Keywords, stub: list[str], labels: list[list[str]], cells: list[str], log: Log
) -> tuple[Indices, list[str]]:
    """The place of each cell in the cube, where each row opens with its keys."""
    width = prod(len(own) for own in labels[len(stub) :])
    if len(cells) % (len(stub) + width):
        _refuse(log, f"its rows do not all have {len(stub)} keys and {width} cells")
    table = np.array(cells, object).reshape(-1, len(stub) + width)
    rows = np.zeros(len(table), np.int64)
    for at, variable in enumerate(stub):
        coded = keywords.get(("KEYS", variable), "").upper() == "CODES"
        known = _texts(keywords.get(("CODES", variable), "")) if coded else labels[at]
        positions = dict(zip(known, range(len(labels[at])), strict=False))
        given = [tidy(cell.strip('"').strip()) for cell in table[:, at]]
        if unknown := [key for key in given if key not in positions]:
            _refuse(log, f"{quoted(unknown[0])} is no key of {quoted(variable)}")
        rows = rows * len(labels[at]) + np.array([positions[key] for key in given], np.int64)
    places = np.add.outer(rows * width, np.arange(width if len(rows) else 0)).ravel()
    return places, table[:, len(stub) :].ravel().tolist()


def _with_zeros(
    places: Indices, cells: list[str], sizes: list[int], time: int, log: Log
) -> tuple[Indices, list[str]]:
    """Add the periods that were left out of a series for being zero."""
    stride = prod(sizes[time + 1 :])
    firsts = np.unique(places - places // stride % sizes[time] * stride)
    check_cells(len(firsts), sizes[time], log.name)
    absent = np.setdiff1d(np.add.outer(firsts, np.arange(sizes[time]) * stride), places)
    if len(absent):
        log.decide("rows left out of the file", f"{len(absent):,} cells are zero")
    return np.concatenate([places, absent]), cells + ["0"] * len(absent)


def _values(cells: list[str], options: ReadOptions, log: Log) -> pa.Array:
    values = pc.utf8_trim(pa.array(cells, TEXT), '" ')
    dashes = pc.equal(values, "-")
    if not dashes.true_count or options.dash:
        return values
    log.decide("dash", "zero")
    log.find(
        "dash-as-zero",
        f"{log.name} has {dashes.true_count:,} dashes, which in PC-Axis mean zero. If they mean "
        'missing, set the source key `dash` = "missing".',
        "info",
    )
    return pc.if_else(dashes, pa.scalar("0", TEXT), values)
