"""A guess at the system that some annual series make: their volumes, totals and breakdowns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.periods import EPOCH
from ...core.series import TimeSeries
from ...methods.screening.sums import Sum, find_sums
from ..reading import Description
from ..toml import toml_value
from .volumes import Volumes, find_volumes


@dataclass
class System:
    """Series are known by their positions. `keys` are those that the sums give each account.

    `identities` are the sums that `part_of` cannot state, since a part has a total already.
    """

    volumes: Volumes
    sums: list[Sum]
    keys: dict[int, dict[str, Any]] = field(default_factory=dict)
    identities: list[Sum] = field(default_factory=list)
    is_fixed_base: bool = False

    def is_account(self, position: int) -> bool:
        return position not in self.volumes.others and position not in self.volumes.pairs.values()

    def blocks(self, names: Sequence[str]) -> list[str]:
        """The tables of the project file that are about no single account."""
        blocks = []
        for own in self.identities:
            parts = toml_value({names[part]: weight for part, weight in own.parts.items()})
            head = "# A GUESS. The annual figures add up so.\n[[identities]]"
            blocks.append(f"{head}\ntotal = {toml_value(names[own.total])}\ncomponents = {parts}")
        if self.volumes.pairs:
            kind, why = '"annual-overlap"', 'the volumes seem to be chained; else "fixed-base"'
            if self.is_fixed_base:
                kind, why = '"fixed-base"', "the volumes add up as they are"
            year = self.volumes.reference_year
            line = "# reference_year = 2020 # by default, the first"
            line = line if year is None else f"reference_year = {year + EPOCH}"
            blocks.append(f"[prices]\nvolumes = {kind} # A GUESS: {why}\n{line}")
        return blocks


def find_system(
    names: Sequence[str], about: Sequence[Description], series: Sequence[TimeSeries]
) -> System:
    system = System(find_volumes(about, series), [])
    values = [position for position in range(len(series)) if system.is_account(position)]
    for found in find_sums([series[position] for position in values]):
        parts = {values[part]: weight for part, weight in found.parts.items()}
        system.sums.append(Sum(values[found.total], parts))
    breakdowns, seen, pairs = (
        Counter(own.total for own in system.sums),
        Counter[int](),
        system.volumes.pairs,
    )
    for own in system.sums:
        seen[own.total] += 1
        total = system.keys.setdefault(own.total, {})
        lacking = [part for part in own.parts if part not in pairs]
        residual = _residual(own, lacking, series, system) if seen[own.total] > 1 else None
        is_mixed = own.total in pairs and 0 < len(set(lacking) - {residual}) < len(own.parts)
        is_mixed |= own.total in pairs and seen[own.total] == 1 and bool(lacking)
        if is_mixed or any("part_of" in system.keys.get(part, ()) for part in own.parts):
            system.identities.append(own)
            continue
        total["derived"] = True
        for part, weight in own.parts.items():
            keys = system.keys.setdefault(part, {})
            keys["part_of"] = names[own.total]
            if breakdowns[own.total] > 1:
                keys["breakdown"] = _name_of(own, seen[own.total], system.sums)
            keys |= {"weight": weight} if weight < 0 else {}
            keys |= {"derived": True} if part == residual else {}
    in_volume = [own for own in system.sums if pairs.keys() >= {own.total, *own.parts}]
    system.is_fixed_base = bool(in_volume) and system.volumes.key == "volume"
    system.is_fixed_base &= all(
        _holds(own, [series[pairs.get(at, at)] for at in range(len(series))]) for own in in_volume
    )
    return system


def _residual(
    own: Sum, lacking: list[int], series: Sequence[TimeSeries], system: System
) -> int | None:
    """The part that takes up what a second breakdown leaves: one with no volume, or a balance."""
    balances = [part for part in own.parts if np.nanmin(series[part].values) < 0]
    found = lacking if own.total in system.volumes.pairs and len(lacking) == 1 else balances
    found = [part for part in found if all(other.total != part for other in system.sums)]
    return found[0] if found else None


def _name_of(own: Sum, number: int, sums: list[Sum]) -> str:
    """Of two breakdowns, only expenditure subtracts anything, which is imports."""
    others = [other for other in sums if other.total == own.total and other is not own]
    if len(others) == 1 and bool(own.subtracted) != bool(others[0].subtracted):
        return "expenditure" if own.subtracted else "production"
    return f"breakdown {number}"


def _holds(own: Sum, series: Sequence[TimeSeries]) -> bool:
    total = series[own.total]
    terms = [
        w * series[part].window(total.start, total.end).values for part, w in own.parts.items()
    ]
    return not (np.abs(np.sum(terms, axis=0) / total.values - 1) > 1e-4).any()
