"""The series that are sums and differences of others, within rounding.

For each total, a linear programme finds the cheapest weights between -1 and 1 on the smaller series
near it (basis pursuit; Chen, Donoho and Saunders 1998). The weights are rounded, and the sum is
kept only if it holds in every year, and far more closely than a search of that size would find by
luck.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.series import Array, TimeSeries

# A total's parts are looked for among so many series around it, in the order of their files.
_NEIGHBOURS = 60
_FEWEST_YEARS, _MOST_BREAKDOWNS = 5, 3
# In logs, by how much the closeness of a sum must outweigh the number of sums that were possible.
_MARGIN = 12.0


class Sum(NamedTuple):
    """Series are known by their positions."""

    total: int
    parts: dict[int, int]

    def as_total(self, member: int) -> "Sum":
        weights = {self.total: -1, **self.parts}
        sign = -weights.pop(member)
        return Sum(member, {part: sign * weight for part, weight in weights.items()})

    @property
    def subtracted(self) -> int:
        return sum(weight < 0 for weight in self.parts.values())


def find_sums(series: Sequence[TimeSeries]) -> list[Sum]:
    """None of them follows from the others."""
    if len(series) < 3:
        return []
    first, last = min(one.start for one in series), max(one.end for one in series)
    values = np.array([one.window(first, last).values for one in series])
    sizes, units = np.nanmean(np.abs(values), axis=1), np.array([*map(_unit, values)])
    # Copies of a series would each be found as the other.
    distinct = np.sort(np.unique(np.nan_to_num(values), axis=0, return_index=True)[1])
    found, beneath = list[Sum](), dict[int, set[int]]()
    for total in distinct[np.argsort(sizes[distinct], kind="stable")].tolist():
        near = distinct[np.argsort(np.abs(distinct - total), kind="stable")[:_NEIGHBOURS]]
        near = near[(sizes[near] < sizes[total]) & (sizes[near] > 0)]
        for _ in range(_MOST_BREAKDOWNS):
            if not (parts := _parts(values, units, total, near)):
                break
            parts = _with_subtotals(parts, found)
            found.append(Sum(total, parts))
            used = {*parts}.union(*(beneath.get(part, ()) for part in parts))
            beneath.setdefault(total, used)
            near = np.setdiff1d(near, list(used))
    totals = {own.total for own in found if not own.subtracted}
    return list(_independent([_upright(own, totals, sizes) for own in found], len(series)))


def _unit(values: Array) -> float:
    """The step to which a series is rounded."""
    known = values[np.isfinite(values)]
    steps = (10.0**-decimals for decimals in range(7))
    exact = (step for step in steps if np.allclose(known / step, np.round(known / step), 0, 1e-3))
    return next(exact, 1e-7)


def _parts(values: Array, units: Array, total: int, near: np.ndarray) -> dict[int, int]:
    from scipy.optimize import linprog

    present = np.isfinite(values)
    near = near[(present[near] & present[total]).sum(axis=1) >= 0.7 * present[total].sum()]
    years = present[[total, *near]].all(axis=0) & (values[total] != 0)
    if len(near) < 2 or years.sum() < _FEWEST_YEARS:
        return {}
    target = values[total, years]
    terms = (values[near][:, years] / np.abs(target)).T
    # Terms cost their size and a little for each, so that a subtotal goes before its parts.
    costs, misses = np.abs(terms).mean(axis=0) + 0.01, np.eye(len(target))
    result = linprog(
        np.concatenate([costs, 1.5 * costs, np.full(2 * len(target), 1e3)]),
        A_eq=np.hstack([terms, -terms, misses, -misses]),
        b_eq=np.sign(target),
        bounds=[(0, 1)] * 2 * len(near) + [(0, None)] * 2 * len(target),
    )
    if result.x is None:
        return {}
    weights = np.round(result.x[: len(near)] - result.x[len(near) : 2 * len(near)])
    parts = {int(part): int(weight) for part, weight in zip(near, weights, strict=True) if weight}
    return parts if len(parts) > 1 and _is_real(values, units, Sum(total, parts)) else {}


def _with_subtotals(parts: dict[int, int], smaller: list[Sum]) -> dict[int, int]:
    """Each subtotal in place of its parts, which rounding may have made fit slightly better."""
    for subtotal in smaller:
        signs = {parts.get(part, 0) * weight for part, weight in subtotal.parts.items()}
        if (
            signs in ({1}, {-1})
            and len(parts) > len(subtotal.parts)
            and subtotal.total not in parts
        ):
            parts = {part: parts[part] for part in parts if part not in subtotal.parts}
            parts[subtotal.total] = signs.pop()
    return parts


def _is_real(values: Array, units: Array, candidate: Sum) -> bool:
    members = [candidate.total, *candidate.parts]
    terms = values[members] * np.array([-1, *candidate.parts.values()])[:, None]
    terms = terms[:, np.isfinite(terms).all(axis=0)]
    allowed = np.maximum(units[members].sum() / 2, 1e-6 * np.abs(terms[0]))
    if (np.abs(terms.sum(axis=0)) > allowed).any():
        return False
    # Two sums with the same level and trend would still differ by this much from year to year.
    surprise = np.abs(np.diff(terms[0], 2)).mean()
    evidence = np.log(np.maximum(surprise / allowed[2:], 1.0)).sum()
    every_part_counts = (np.abs(terms) > 2 * allowed).any(axis=1).all()
    luck = len(candidate.parts) * np.log(2 * _NEIGHBOURS) + np.log(len(values))
    return bool(every_part_counts and evidence > luck + _MARGIN)


def _upright(found: Sum, totals: set[int], sizes: Array) -> Sum:
    """With the total that leaves the fewest parts subtracted, since a part may exceed its total."""
    versions = map(found.as_total, (found.total, *found.parts))
    return min(
        versions, key=lambda one: (one.subtracted, one.total not in totals, -sizes[one.total])
    )


def _independent(sums: list[Sum], count: int) -> Iterator[Sum]:
    basis = np.empty((0, count))
    for own in sorted(sums, key=lambda one: (one.subtracted, len(one.parts))):
        row = np.zeros(count)
        row[[own.total, *own.parts]] = -1, *own.parts.values()
        row -= basis @ row @ basis
        if (length := np.linalg.norm(row)) > 1e-6:
            basis = np.vstack([basis, row / length])
            yield own
