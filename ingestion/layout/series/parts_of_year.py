"""Keys of an annual table that hold its quarters or months, or that may do so."""

import re

import numpy as np

from ....core.series import Array
from ....validation.project.read_options import ReadOptions
from ...cells.grid import Indices
from ...cells.languages import numeral, span_named, stated_translator
from ...cells.periods import parse_stamp, parser_for, translating
from ...cells.stamp import Kind, Stamp
from ...cells.words import Word, is_code, is_summary, meaning
from ...log import Log, listed, quoted
from ..tables.table import Key, Role, splits
from ..time.axes import STATING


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
    elif len(texts) > 30 or any(re.fullmatch(r"(?i)[qt][05]|m\d|v", text) for text in texts):
        # Quintiles, money stocks and numbered series look alike, up to a point.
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
    """Refuse annual series that are likely to be the months of one, and warn of those that may be.

    Names alone cannot tell an unknown language from twelve regions, but months are of one size.
    """
    for key in keys:
        if numbers := _numbers_within_year(key):
            # Codes such as those of COICOP have their labels beside them.
            likely = max(numbers) == 12 and not any(_labels(other, key) for other in keys)
        elif len(key.texts) > 1 and meaning(key.title) in (Word.MONTH, Word.QUARTER):
            likely = not all(map(is_summary, key.texts))
        elif key.role is not Role.NAME and _may_name_months(key.texts):
            # Codes of countries or products are often of one size too, as indices.
            coded = all(is_code(text) and text.isalpha() for text in key.texts)
            alike = not coded and _are_of_one_size(key.codes[series], values)
            likely = alike or span_named(key.title) is Word.MONTH
        else:
            continue
        labels = f"the labels {listed([*map(quoted, key.texts)])} of {key.title!r}"
        remedy = (
            f"If they are, list them in order under the source key `period_names`, or set "
            f'{STATING}. If they are not, set `frequency` = "A".'
        )
        if likely:
            log.stop(f"{name} is ambiguous: {labels} may be months or quarters. {remedy}")
        log.find(
            "numbers-as-keys" if numbers else "names-as-keys",
            f"{name}: {labels} were read as annual series, but may be months or quarters. {remedy}",
        )


def _labels(other: Key, key: Key) -> bool:
    twins = not splits(other.codes, key.codes) and not splits(key.codes, other.codes)
    return twins and not _numbers_within_year(other)


def _may_name_months(texts: list[str]) -> bool:
    """Twelve short names, or labels that count to twelve. One more may be their total."""
    if not 12 <= len(texts) <= 20:
        return False
    # Some languages write August as `avg`.
    names = [text for text in texts if text and (len(texts) == 12 or not is_summary(text))]
    counted = {int(number) for name in names for number in re.findall(r"\d{1,9}", name)}
    short = all(
        "_" not in name and len(name.split()) <= 4 and (len(name) > 2 or not is_code(name))
        for name in names
    )
    return len(names) in (12, 13) and short and counted in (set(), set(range(1, 13)))


def _are_of_one_size(labels: Indices, values: Array) -> bool:
    held = np.isfinite(values)
    counts = np.bincount(labels[held])
    sizes = np.bincount(labels[held], np.abs(values[held]))[counts > 0] / counts[counts > 0]
    return len(sizes) > 0 and bool(np.quantile(sizes, 0.75) < 1.5 * np.quantile(sizes, 0.25))
