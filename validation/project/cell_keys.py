"""The keys that suit a cell of a family: its method, and the series that it can follow."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ...core.findings import Finding
from ...core.periods import PER_YEAR, Frequency
from ...core.series import Array, TimeSeries
from ...methods.disaggregation import check_options, requirements
from .contents import Project
from .entries import AccountEntry, Selector
from .families import Family
from .family_tables import INDICATOR_KEYS
from .templates import with_templates

_NO_INDICATORS: dict[str, Any] = dict.fromkeys(INDICATOR_KEYS, ())


class Finder(Protocol):
    def lacks(self, selector: Selector) -> bool:
        """Whether no source has the series, or a part of its definition."""

    def read(self, selector: Selector, frequencies: Collection[Frequency]) -> TimeSeries | None:
        """The series, with a preference for some frequencies. None if it cannot be had."""


def plain(entry: AccountEntry, **keys: Any) -> AccountEntry:
    """With the default method, which takes figures of any sign, and needs no indicator."""
    own = {key: value for key, value in entry if key in entry.model_fields_set}
    own = {key: own[key] for key in own.keys() - (entry.model_extra or {}).keys() - {"method"}}
    if offset := entry.options.get("benchmark_offset"):
        own["benchmark_offset"] = offset
    found = AccountEntry.model_construct(**own | keys)
    if any(len(getattr(found, key)) > 1 for key in INDICATOR_KEYS):
        return found.model_copy(update={"combine": "average"})
    return found


def suited(entry: AccountEntry, figures: Array) -> AccountEntry:
    """The keys for a cell that is zero, negative or missing in some years."""
    if (figures > 0).all():
        return entry
    if (figures == 0).any() and not np.nan_to_num(figures).any():
        return plain(entry, **_NO_INDICATORS, annual_extension="link", non_negative=False)
    if (figures <= 0).any() and _needs_positive_figures(entry):
        entry = plain(entry)
    # Periods of both signs could otherwise add up to a year of zero.
    is_floored = entry.non_negative or "non_negative" not in entry.model_fields_set
    return entry.model_copy(update={"non_negative": is_floored and not (figures < 0).any()})


def _needs_positive_figures(entry: AccountEntry) -> bool:
    call = entry.method, entry.options, max(len(getattr(entry, key)) for key in INDICATOR_KEYS)
    if entry.options.get("log"):
        return True
    # A faulty call is refused later, with its place in the project file.
    return not check_options(*call) and requirements(*call).growth_rates


class Guides:
    """Takes from a cell the indicators and published periods that it cannot use, with `notes`."""

    def __init__(self, project: Project, family: Family, finder: Finder) -> None:
        self._project, self._family, self._finder = project, family, finder
        estimated = PER_YEAR[project.project.frequency]
        self._frequencies = [one for one, count in PER_YEAR.items() if count >= estimated]
        self._lower = [one for one in PER_YEAR if one not in self._frequencies]
        self.notes: list[tuple[str, Finding]] = []

    def usable(self, name: str, entry: AccountEntry) -> AccountEntry:
        for key in () if entry.derived or entry.observed else INDICATOR_KEYS:
            for indicator in getattr(entry, key):
                if fault := self._fault(name, indicator, entry, len(getattr(entry, key))):
                    entry = _without(entry, key, indicator)
                    message = (
                        f"The indicator {indicator!r} {fault}, so this cell is estimated without "
                        "it. Correct the series, or give this cell other indicators under `where`."
                    )
                    self.notes.append((name, Finding("indicator-left-out", message)))
        for key in ("published", "published_volume"):
            if getattr(entry, key) and name not in self._project.own_published.get(key, ()):
                entry = self._without_gaps(name, entry, key)
        return entry

    def _fault(self, name: str, indicator: str, entry: AccountEntry, count: int) -> str | None:
        if indicator not in self._data:
            return None
        if (data := self._data[indicator]) is None:
            return "is in no source, or needs a series that is in none"
        if not np.nan_to_num(data.values).any():
            return "is zero throughout"
        # In a pool, such an indicator only loses its weight.
        if entry.is_pooled:
            return None
        if figures := self._finder.read(entry.series or name, self._lower):
            first, last = data.span(figures.frequency)
            if first > figures.end or last < figures.start:
                return "has no period in common with the figures"
        least, most = np.nanmin(data.values), np.nanmax(data.values)
        has_one_sign, is_constant = least * most > 0, np.isclose(least, most, 1e-12, 0.0)
        if has_one_sign and not is_constant:
            return None
        if not requirements(entry.method, entry.options, count).positive_indicator:
            return "is constant" if is_constant else None
        if not has_one_sign:
            return "is zero or changes sign, which a proportional method refuses"
        return None

    @cached_property
    def _data(self) -> dict[str, TimeSeries | None]:
        """The indicators that patterns name, with None for each that no source has.

        A pattern that finds nothing at all is a mistake. It is left out here, and stops the run.
        """
        patterns, found = self._family.patterns, dict[str, TimeSeries | None]()
        tables = with_templates(self._project).indicators if patterns else {}
        for name in patterns.keys() - self._project.indicators.keys():
            selector = (tables[name].series if name in tables else None) or name
            if self._finder.lacks(selector):
                found[name] = None
            elif (data := self._finder.read(selector, self._frequencies)) is not None:
                found[name] = data
        sound = {patterns[name] for name in patterns if found.get(name, True) is not None}
        return {name: data for name, data in found.items() if patterns[name] in sound}

    def _without_gaps(self, name: str, entry: AccountEntry, key: str) -> AccountEntry:
        kept = {}
        for form, selector in getattr(entry, key).items():
            series = self._finder.read(selector, self._frequencies)
            if series is None or not np.isnan(series.values).any():
                kept[form] = selector
                continue
            period = series.label(int(np.isnan(series.values).argmax()))
            message = (
                f"The published series {selector!r} has no value for {period}, so none of it is "
                "taken over. Supply the missing periods, or leave out those before the gap."
            )
            self.notes.append((name, Finding("figures-not-used", message, period=period)))
        return entry.model_copy(update={key: kept})


def _without(entry: AccountEntry, key: str, indicator: str) -> AccountEntry:
    others = tuple(one for one in getattr(entry, key) if one != indicator)
    entry = entry.model_copy(update={key: others})
    is_unguided = not any(getattr(entry, one) for one in INDICATOR_KEYS)
    if is_unguided or check_options(entry.method, entry.options, len(others)):
        return plain(entry)
    return entry
