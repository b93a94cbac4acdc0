"""Which accounts have a volume, and the definitions that give its figures."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from ...core.periods import ADJECTIVE, EPOCH, PER_YEAR, Frequency, label
from ...core.series import TimeSeries
from .contents import Project
from .entries import AccountEntry, IdentityEntry, Selector, SeriesEntry

# The one series that a selector finds, with a preference for some frequencies.
Probe = Callable[[Selector, Collection[Frequency]], TimeSeries | None]
# In the base year, value and volume agree within this share.
_ROUNDING = 1e-3
# A sum is a balance if its share of its terms has ever been below this part of its largest.
_STEADY = 1 / 3
# Other units, and annual rates of quarters or months. They are told from chance within this share.
_FACTORS = tuple(one**power for one in (4, 12, 1e3, 1e6, 1e9) for power in (1, -1))
_EXACT = 1e-4
# What an index is in its base year, which may be the sum of its quarters or months.
_INDEX_BASES = tuple(base * count for base in (1, 100) for count in PER_YEAR.values())


@dataclass(frozen=True)
class Figures:
    """An account's years at current prices, and the first year of its volume.

    A volume that `is_positive` can be chained and has a price. Any other is a balance.
    """

    value: TimeSeries
    first: int
    is_positive: bool


class VolumeFigures:
    """It gathers the `definitions` that the figures need, and any `problems`."""

    def __init__(self, project: Project, probe: Probe) -> None:
        self._project, self._probe = project, probe
        self.definitions: dict[str, SeriesEntry] = {}
        self.problems: list[str] = []
        self._pairs: dict[str, tuple[TimeSeries, TimeSeries]] = {}

    def of_system(self) -> dict[str, Figures]:
        """A derived account has a volume if the rest of one of its identities has."""
        project = self._project
        regular = (one for one in project.accounts.items() if one[0] not in project.irregular)
        read = {name: self._read(name, entry) for name, entry in regular}
        pairs = self._pairs = {name: pair for name, pair in read.items() if pair}
        firsts = {max(value.start, volume.start) for value, volume in pairs.values()}
        # The first year has no year before it. It can stand at its own prices, and still add up,
        # if every account does the same.
        whole = len(firsts) == 1 and not any(
            project.accounts[n].previous_year_prices for n in pairs
        )
        own = {name: self._define(name, *pair, whole) for name, pair in pairs.items()}
        found = {name: own[name] for name in own if not project.accounts[name].derived}
        earliest = min((figures.first for figures in own.values()), default=None)
        for cell_name, cell in project.irregular.items():
            value = cell.value.aggregate("A", project.accounts[cell_name].conversion)
            found[cell_name] = Figures(
                value, max(value.start, earliest or value.start), cell.is_positive
            )
        pending = list(project.identities)
        while ready := [(one, name) for one in pending if (name := self._decides(one, found))]:
            identity, name = ready[0]
            found[name] = own.get(name) or self._derived(name, identity, found)
            pending.remove(identity)
        self._check_parts(found, own)
        for name, figures in found.items():
            self._check_reference_year(name, figures, pairs.get(name))
        return found

    def rebasing(self, name: str, year: int) -> float:
        """What takes the figures that `volume` names to the prices of a year, by ordinal."""
        prices = self._project.prices
        if name not in self._pairs or self._project.accounts[name].previous_year_prices:
            return 1.0
        value, volume = (one.at(year) for one in self._pairs[name])
        if not value * volume > 0:
            return 1.0
        is_index = prices.reference_year and abs(volume / value - 1) > _ROUNDING
        return value / volume if prices.is_chained or is_index else 1.0

    def keep_for_screening(self, names: Iterable[str]) -> None:
        """Have price indicators read, though no account follows them."""
        for name in names:
            stated = self._project.indicators.get(name)
            selector = (stated.series if stated else None) or name
            self.definitions[f"{name} (price)"] = SeriesEntry(series=selector)

    def _refuse(self, name: str, key: str, problem: str) -> None:
        self.problems.append(f"{self._project.place(name, key)}: {problem}")

    def _frequencies(self, entry: AccountEntry) -> list[Frequency]:
        estimated = PER_YEAR[self._project.project.frequency]
        return [one for one, count in PER_YEAR.items() if (count >= estimated) == entry.observed]

    def _read(self, name: str, entry: AccountEntry) -> tuple[TimeSeries, TimeSeries] | None:
        """Its years in value and in volume. A default that finds no series gives no volume."""
        selector, frequencies = entry.previous_year_prices or entry.volume, self._frequencies(entry)
        key = "previous_year_prices" if entry.previous_year_prices else "volume"
        volume = self._probe(selector, frequencies) if selector else None
        follows = (entry.volume_indicators or entry.price_indicators) and not entry.derived
        if volume is None and (follows or name in self._project.own_volume):
            self._refuse(name, key, f"no series {selector!r} gives its volume. Correct `{key}`.")
        if volume is None or (value := self._probe(entry.series or name, frequencies)) is None:
            return None
        if entry.previous_year_prices and not self._project.prices.is_chained:
            self._refuse(name, key, "volumes on a fixed base need `volume` in place of this key.")
        elif entry.conversion not in ("sum", "average"):
            self._refuse(name, key, "only a flow can have a volume. Remove it.")
        else:
            years = [series.aggregate("A", entry.conversion) for series in (value, volume)]
            first = max((entry.start or 0) - EPOCH, *(series.start for series in years))
            if all(series.end > first for series in years):
                value, volume = (
                    one.window(max(one.start, (entry.start or 0) - EPOCH), one.end) for one in years
                )
                return value, volume
            self._refuse(
                name,
                key,
                "the account's value and its volume need two years in common. Add the missing "
                "years.",
            )
        return None

    def _term(self, name: str, selector: Selector, entry: AccountEntry) -> tuple[str, Frequency]:
        """A series as a formula names it. One that its name alone does not find is defined."""
        series = self._probe(selector, self._frequencies(entry))
        assert series is not None
        if isinstance(selector, str) and self._probe(selector, ()) is not None:
            return f"`{selector}`", series.frequency
        keys = {"name": selector} if isinstance(selector, str) else selector
        self.definitions[name] = SeriesEntry(series={**keys, "frequency": series.frequency})
        return f"`{name}`", series.frequency

    def _define(self, name: str, values: TimeSeries, volumes: TimeSeries, whole: bool) -> Figures:
        entry, first = self._project.accounts[name], max(values.start, volumes.start)
        is_positive = bool(min(np.nanmin(values.values), np.nanmin(volumes.values)) > 0)
        if entry.previous_year_prices:
            given = self._term(f"{name} (volume)", entry.previous_year_prices, entry)[0]
            self.definitions[f"{name}.pyp"] = SeriesEntry(formula=given)
            return Figures(values, first, is_positive)
        self._check_units(name, values, volumes)
        value, own = self._term(f"{name} (value)", entry.series or name, entry)
        volume, frequency = self._term(f"{name} (volume)", entry.volume or name, entry)
        if not self._project.prices.is_chained:
            year = self._project.prices.reference_year
            if is_positive and self._needs_rebasing(name, values, volumes):
                volume = f"rebase({volume}, {year}, 1) * {value} / rebase({value}, {year}, 1)"
            self.definitions[f"{name}.volume"] = SeriesEntry(formula=volume)
            return Figures(values, first, is_positive)
        # An override of a year's volume corrects this definition.
        self.definitions[f"{name}.volume"] = SeriesEntry(formula=volume)
        value, years = (
            term if unit == "A" else f"annual({term}, '{entry.conversion}')"
            for term, unit in ((value, own), (f"`{name}.volume`", frequency))
        )
        prices = (
            f"first(lag({value} / {years}), {value} / {years})"
            if whole
            else f"lag({value} / {years})"
        )
        if frequency != "A":
            prices = f"{ADJECTIVE[frequency]}({prices}, 'average')"
        self.definitions[f"{name}.pyp"] = SeriesEntry(formula=f"`{name}.volume` * {prices}")
        if (values.window(volumes.start, volumes.end).values * volumes.values < 0).any():
            problem = "its value and its volume differ in sign, so no price links them. Give"
            self._refuse(name, "volume", f"{problem} `previous_year_prices`, or derive it.")
        return Figures(values, first if whole else first + 1, is_positive)

    def _check_units(self, name: str, values: TimeSeries, volumes: TimeSeries) -> None:
        """Rescaling would hide that it may be the value which is wrong, and with it the weight."""
        own = volumes.window(values.start, values.end).values
        ratios = own / np.where(values.values == 0, np.nan, values.values)
        if _is_index(volumes) or np.isclose(ratios, 1, _ROUNDING, 0).any():
            return
        for factor in _FACTORS:
            if (found := np.isclose(ratios, factor, _EXACT, 0)).any():
                larger, smaller = ("volume", "value") if factor > 1 else ("value", "volume")
                problem = (
                    f"its {larger} is {max(factor, 1 / factor):,.0f} times its {smaller} in "
                    f"{values.label(int(found.argmax()))}, so they are in different units, or one "
                    "is at annual rates. Bring them to one unit with a formula under [series]."
                )
                self._refuse(name, "volume", problem)
                return

    def _needs_rebasing(self, name: str, values: TimeSeries, volumes: TimeSeries) -> bool:
        """Whether a volume on a fixed base is an index, or in other units than the value."""
        ratios = values.with_values(volumes.window(values.start, values.end).values / values.values)
        gaps, year = np.abs(np.log(ratios.values)), self._project.prices.reference_year
        nearest = int(np.nanargmin(gaps))
        if year is None and gaps[nearest] > np.log(2):
            problem = (
                f"its volume is {ratios.values[nearest]:.3g} times its value in "
                f"{ratios.label(nearest)}, where they are nearest. Bring them to one unit. If it "
                "is an index, give its base as `reference_year` under [prices]."
            )
            self._refuse(name, "volume", problem)
        if year is None or not abs(ratios.at(year - EPOCH) - 1) > _ROUNDING:
            return False
        if gaps[nearest] < _ROUNDING and not _is_index(volumes):
            problem = (
                f"its volume is at the prices of {ratios.label(nearest)}, and volumes on a fixed "
                f"base add up at no others. Set reference_year = {ratios.label(nearest)}. A table "
                "can show an index on another year, with `index_year`."
            )
            self._refuse(name, "volume", problem)
        return True

    def _decides(self, identity: IdentityEntry, found: dict[str, Figures]) -> str | None:
        lacking = [name for name in (identity.total, *identity.components) if name not in found]
        entry = self._project.accounts.get(lacking[0]) if len(lacking) == 1 else None
        return lacking[0] if entry and entry.derived else None

    def _derived(self, name: str, identity: IdentityEntry, found: dict[str, Figures]) -> Figures:
        weights = {identity.total: -1.0, **identity.components}
        own = weights.pop(name)
        span = found[next(iter(weights))].value
        terms = np.array(
            [
                -w / own * found[n].value.window(span.start, span.end).values
                for n, w in weights.items()
            ]
        )
        sizes = np.abs(terms).sum(axis=0)
        shares = terms.sum(axis=0) / np.where(sizes == 0, 1.0, sizes)
        shares = shares[np.isfinite(shares)]
        is_positive = len(shares) > 0 and shares.min() > max(_STEADY * shares.max(), 0.0)
        first = max(found[other].first for other in weights)
        return Figures(span.with_values(terms.sum(axis=0)).trimmed(), first, bool(is_positive))

    def _check_parts(self, found: dict[str, Figures], own: dict[str, Figures]) -> None:
        """A breakdown may be in value alone, as income is, if its total has another in volume."""
        accounts, identities = self._project.accounts, self._project.identities
        complete = {one.total for one in identities if found.keys() >= one.components.keys()}
        for identity in identities:
            lacking = [name for name in identity.components if name not in found]
            in_value_alone = len(lacking) == len(identity.components) and identity.total in complete
            if in_value_alone or identity.total not in {*found, *own}:
                continue
            stated = [n for n in lacking if n in accounts and accounts[n].part_of == identity.total]
            for name in [name for name in stated if not accounts[name].derived] or stated:
                problem = f"it has no volume, though its total {identity.total} has. Give it one."
                self._refuse(name, "part_of", problem)

    def _check_reference_year(
        self, name: str, figures: Figures, pair: tuple[TimeSeries, TimeSeries] | None
    ) -> None:
        year, prices = self._project.prices.reference_year, self._project.prices
        last = min(series.end for series in pair or [figures.value])
        first = figures.first - 1 if pair and pair[0].start < figures.first else figures.first
        if (
            year
            and pair
            and figures.is_positive
            and prices.is_chained
            and not first <= year - EPOCH <= last
        ):
            problem = (
                f"the reference year {year} lies outside its figures. Choose one from "
                f"{label(first, 'A')} to {label(last, 'A')} under [prices]."
            )
            self._refuse(name, "name", problem)


def _is_index(volumes: TimeSeries) -> bool:
    return bool(np.isclose(volumes.values[:, None], _INDEX_BASES, _EXACT, 0).any())
