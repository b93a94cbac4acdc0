"""Keys of an annual table that hold its quarters or months, or that may do so."""

import re
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ....core.series import Array
from ....validation.project.read_options import ReadOptions
from ...cells.grid import Indices
from ...cells.languages import numeral, span_named, stated_translator
from ...cells.periods import parse_stamp, parser_for, translating
from ...cells.stamp import Kind, Stamp
from ...cells.words import Word, meaning
from ...log import Log, listed, quoted
from ..tables.table import Key, Role, splits
from ..time.axes import STATING

Doubt: TypeAlias = Literal["likely", "possible"] | None
# Quintiles, money stocks and numbered series look like periods, up to a point.
_OTHER_CODE = re.compile(r"(?i)[qt][05]|m\d|v")


def parts_of_year(key: Key, options: ReadOptions) -> list[Stamp | None] | None:
    """The quarter or month of each text, if that is what a key holds."""
    if key.role is Role.PERIOD:
        return [parse_stamp(text) for text in key.texts]
    if numbers := _numbers_within_year(key):
        word = meaning(key.title) or span_named(key.title)
        if word is Word.MONTH or (word is Word.QUARTER and max(numbers) == 4):
            kind: Kind = "M" if word is Word.MONTH else "Q"
            return [Stamp(kind, number=number) if number else None for number in numbers]
    texts = key.texts
    if options.period_names:
        parse = translating(stated_translator(options.period_names))
    elif len(texts) > 30 or ("M12" not in texts and any(map(_OTHER_CODE.fullmatch, texts))):
        return None
    else:
        if len(texts) == 12:
            # A month may have its number before its name.
            texts = [re.sub(rf"^0?{n}[ .-]+(?=\w{{3}})", "", t) for n, t in enumerate(texts, 1)]
        parse = parser_for(texts) if len(texts) > 3 else parse_stamp
    stamps = [s if s and s.year is None else None for s in map(parse, texts)]
    quarters = {stamp.number for stamp in stamps if stamp and stamp.kind == "Q"}
    months = {stamp.number for stamp in stamps if stamp and stamp.kind in ("M", "named")}
    others = sum(stamp is None for stamp in stamps)
    complete = len(quarters) == 4 or len(months) >= 11
    # Names such as `gen` and `out` are months only if they follow one another.
    steps = set(np.diff(sorted(months)).tolist())
    partial = (len(quarters) == 3 and others <= 1) or (
        not others and (len(months) > 3 or steps in ({1}, {3}, {6}))
    )
    return stamps if complete or partial else None


def _numbers_within_year(key: Key) -> list[int] | None:
    """The number in each text, if they are 1 to 4 or 1 to 12. One word, as for a total, is 0."""
    if len(key.texts) not in (4, 5, 12, 13):
        return None
    numbers = list(map(numeral, key.texts))
    full = [*range(1, 13 if len(numbers) > 5 else 5)]
    stray = any(text.isdigit() and not numeral(text) for text in key.texts)
    return numbers if sorted(filter(None, numbers)) == full and not stray else None


def check_annual(keys: list[Key], series: Indices, values: Array, name: str, log: Log) -> None:
    """Refuse annual series that are likely to be months, and warn of those that may be."""
    for key in keys:
        numbers = _numbers_within_year(key)
        if numbers:
            # Codes such as those of COICOP have their labels beside them.
            likely = max(numbers) == 12 and not any(_labels(other, key) for other in keys)
            doubt: Doubt = "likely" if likely else "possible"
        else:
            doubt = _doubt_of_names(key, series, values)
        if not doubt:
            continue
        labels = f"the labels {listed([*map(quoted, key.texts)])} of {key.title!r}"
        remedy = (
            "If they are, list them from January on under the source key `period_names`, or set "
            f'{STATING}. If they are not, set `frequency` = "A".'
        )
        if doubt == "likely":
            log.stop(f"{name} is ambiguous: {labels} may be months or quarters. {remedy}")
        log.find(
            "numbers-as-keys" if numbers else "names-as-keys",
            f"{name}: {labels} were read as annual series, but may be months or quarters. {remedy}",
        )


def _labels(other: Key, key: Key) -> bool:
    twins = not splits(other.codes, key.codes) and not splits(key.codes, other.codes)
    return twins and not _numbers_within_year(other)


def _doubt_of_names(key: Key, series: Indices, values: Array) -> Doubt:
    """Twelve regions look like months in an unknown language, but are seldom of one size."""
    names = [text for text in key.texts[:30] if text]
    if len(names) > 1 and meaning(key.title) in (Word.MONTH, Word.QUARTER):
        return "likely"
    counted = {numeral(part) for name in names for part in re.findall(r"\d+|\b[IVX]+\b", name)}
    if len(names) == 4 and counted == {1, 2, 3, 4} and all(" " in name for name in names):
        return "possible" if _count_alike(key.codes[series], values) > 2 else None
    numbered = counted == set(range(1, 13))
    worded = sum(len(name) > 1 and not re.search(r"\d", name) for name in names) >= 12
    short = all("_" not in name and len(name.split()) <= 4 for name in names)
    # Totals for the year so far may start with February.
    twelve = (11 if numbered else 12) <= len(names) <= 17
    if key.role is Role.NAME or not (twelve and short and (numbered or worded)):
        return None
    if span_named(key.title) is Word.MONTH:
        return "likely"
    # Indices by region or product are of one size too, so that is no reason to refuse.
    return "possible" if numbered or _count_alike(key.codes[series], values) > 7 else None


def _count_alike(labels: Indices, values: Array) -> int:
    """How many labels have a mean size within a quarter of the median of all."""
    sizes = pd.Series(np.abs(values)).groupby(labels).mean().dropna()
    return int((abs(sizes - sizes.median()) <= sizes.median() / 4).sum())
