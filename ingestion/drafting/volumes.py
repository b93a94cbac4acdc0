"""A guess at which annual series is the volume of which, by their names, keys and figures."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...core.series import TimeSeries
from ..reading import Description

_AT_LAST_YEARS_PRICES = re.compile(r"pyp|previous|prev\b|anterior", re.IGNORECASE)
_IN_VOLUME = re.compile(
    r"\b(clv|cvm|vol|real|reel|kp|chain|const|konst|encad|encha|verkett)|\b(lr|kn|kd)\b",
    re.IGNORECASE,
)
# In their reference year a value and its volume agree within this share.
_SAME = 1e-4
_FEWEST_PAIRS, _MOST_VARIANTS = 3, 12
Pairs = dict[int, int]


@dataclass(frozen=True)
class Volumes:
    """The position of each value's volume, under which `key` it goes, and `why` it was paired.

    `others` are further volumes of the same values.
    """

    pairs: Pairs
    key: str = "volume"
    why: str = ""
    reference_year: int | None = None
    others: frozenset[int] = frozenset()


def find_volumes(about: Sequence[Description], series: Sequence[TimeSeries]) -> Volumes:
    found = []
    for (old, new), pairs in _differing_in_one_word(about).items():
        pairs = {a: b for a, b in pairs.items() if _may_be_volume(series[a], series[b])}
        year, why = _common_year(pairs, series), f"its name or keys differ only in {new!r}"
        if not pairs or _IN_VOLUME.search(old) or _AT_LAST_YEARS_PRICES.search(old):
            continue
        if _AT_LAST_YEARS_PRICES.search(new):
            found.append(Volumes(pairs, "previous_year_prices", why))
        elif _IN_VOLUME.search(new) or (year is not None and _has_inflation(pairs, series)):
            found.append(Volumes(pairs, "volume", why, year))
    if not found:
        return _equal_in_one_year(series)
    best = max(
        found, key=lambda one: (len(one.pairs), one.reference_year is not None, one.key == "volume")
    )
    others = {volume for one in found for volume in one.pairs.values()} - {*best.pairs.values()}
    pairs = {value: volume for value, volume in best.pairs.items() if value not in others}
    return Volumes(pairs, best.key, best.why, best.reference_year, frozenset(others))


def _stems(about: Description) -> Iterator[tuple[object, str]]:
    """What is left without one key, or without up to three adjacent words, and what was taken."""
    words = re.findall(r"[^\W_]+", about.name.casefold())
    for key, value in about.keys.items():
        rest = frozenset(item for item in about.keys.items() if item[0] != key)
        if rest:
            yield rest, value.replace("_", " ")
    for first in range(len(words) + 1):
        for last in range(first, min(first + 3, len(words)) + 1):
            if last - first < len(words):
                yield (*words[:first], "", *words[last:]), " ".join(words[first:last])


def _differing_in_one_word(about: Sequence[Description]) -> dict[tuple[str, str], Pairs]:
    groups: dict[object, dict[str, int]] = defaultdict(dict)
    for position, one in enumerate(about):
        for stem, word in _stems(one):
            groups[stem].setdefault(word, position)
    pairs: dict[tuple[str, str], Pairs] = defaultdict(dict)
    for group in (group for group in groups.values() if len(group) <= _MOST_VARIANTS):
        for old, new in permutations(group, 2):
            if group[old] != group[new]:
                pairs[old, new][group[old]] = group[new]
    return pairs


def _ratios(value: TimeSeries, volume: TimeSeries) -> TimeSeries:
    with np.errstate(all="ignore"):
        return value.with_values(value.values / volume.window(value.start, value.end).values)


def _may_be_volume(value: TimeSeries, volume: TimeSeries) -> bool:
    """The ratio of the two is a price: positive, not constant, and with no wild steps."""
    prices = _ratios(value, volume).trimmed().values
    if len(prices) < 3 or not (prices > 0).all() or not np.isfinite(prices).all():
        return False
    return bool(0 < np.median(np.abs(np.diff(np.log(prices)))) < 1)


def _common_year(pairs: Pairs, series: Sequence[TimeSeries]) -> int | None:
    """The year in which most of the pairs are equal, if there are enough for that to tell."""
    years = Counter[int]()
    for value, volume in pairs.items():
        ratios = _ratios(series[value], series[volume])
        years.update((ratios.start + np.flatnonzero(np.abs(ratios.values - 1) < _SAME)).tolist())
    year, count = years.most_common(1)[0] if years else (None, 0)
    return year if count > len(pairs) / 2 and count > 1 else None


def _has_inflation(pairs: Pairs, series: Sequence[TimeSeries]) -> bool:
    """Without a word to tell, the value is the one that grows faster."""
    prices = (_ratios(series[a], series[b]).trimmed().values for a, b in pairs.items())
    return bool(np.median([own[-1] / own[0] for own in prices]) > 1)


def _equal_in_one_year(series: Sequence[TimeSeries]) -> Volumes:
    """Pairs whose names say nothing, but which have the very same figure in one year."""
    by_figure: dict[tuple[int, float], list[int]] = defaultdict(list)
    for position, own in enumerate(series):
        for year, figure in enumerate(own.values.tolist(), own.start):
            # A figure of few digits may be the same by chance.
            if figure > 0 and float(f"{figure:.3g}") != figure:
                by_figure[year, figure].append(position)
    by_year: dict[int, Pairs] = defaultdict(dict)
    for (year, _), same in by_figure.items():
        if len(same) == 2 and _may_be_volume(series[same[0]], series[same[1]]):
            by_year[year][same[0]] = same[1]
    year = max(by_year, key=lambda one: len(by_year[one]), default=0)
    if len(pairs := by_year[year]) < max(_FEWEST_PAIRS, len(series) / 10):
        return Volumes({})
    if not _has_inflation(pairs, series):
        pairs = {volume: value for value, volume in pairs.items()}
    return Volumes(pairs, "volume", "the two are equal in one year, as the other pairs are", year)
