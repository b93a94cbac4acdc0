"""An account with a volume, expanded into ordinary accounts, definitions and identities.

The account itself is its value. Its twin is the volume at prices at which volumes add up: NAME.pyp
under annual overlap, and NAME.volume on a fixed base. The rest is computed from those two.

Previous-year prices of different accounting years do not add up. A total of such parts has no twin.
Its volume is chain-linked from their chained periods, each put at the prices of the project's year
before.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

from ...core.findings import Finding
from ...core.periods import EPOCH, Year
from .contents import Project, Twin
from .entries import AccountEntry, IdentityEntry, VolumeEntry
from .volume_figures import Figures, Probe, VolumeFigures

_NOT_SHARED: dict[str, Any] = {"volume_indicators": (), "price_indicators": (), "sdmx": None}
_NOT_SHARED |= dict.fromkeys(("series", "volume", "previous_year_prices", "part_of", "breakdown"))
_NOT_SHARED |= dict.fromkeys(("lower", "upper"))
_OWN_VOLUME_UNUSED = (
    "The parts of this total have different accounting years, so its volume is computed from those "
    "parts alone. Its own annual figures in volume are not used, and the estimates may miss them. "
    "Compare the two, and then accept this warning."
)


def with_twins(project: Project, probe: Probe) -> Project:
    if not any(entry.volume or entry.previous_year_prices for entry in project.accounts.values()):
        return project
    reader = VolumeFigures(project, probe)
    figures = reader.of_system()
    suffix = ".pyp" if project.prices.is_chained else ".volume"
    accounts, twins = dict[str, AccountEntry](), dict[str, Twin]()
    volumes, formulas = dict(project.volumes), dict(project.formulas)
    notes = list(project.notes)
    across = _across_years(project, figures) if project.prices.is_chained else {}
    for name, entry in project.accounts.items():
        accounts[name] = entry
        if (own := figures.get(name)) is None:
            continue
        texts: dict[str, Any] = {"label": entry.label, "unit": entry.unit}
        if own.is_positive:
            formula = f"100 * `{name}` / `{name}.volume`"
            formulas[f"{name}.price"] = AccountEntry(
                formula=formula, conversion=entry.conversion, label=entry.label, unit="index"
            )
        if name in across:
            reader.definitions.pop(f"{name}.volume", None)
            if reader.definitions.pop(f"{name}.pyp", None):
                notes.append((name, Finding("figures-not-used", _OWN_VOLUME_UNUSED)))
            stated = project.prices.model_dump(include={"reference_year"}, exclude_none=True)
            volumes[f"{name}.volume"] = VolumeEntry(
                components={f"{part}.volume": weight for part, weight in across[name].items()},
                current={f"{part}.volume": part for part in across[name]},
                **stated,
                **texts,
            )
            continue
        leader, value, volume = _indicators(entry, own.is_positive)
        twin = _twin(project, name, name + suffix, own, leader)
        twin = twins[name] = replace(twin, rebasing=reader.rebasing(name, twin.reference_year))
        published = {"published": entry.published_volume, "published_volume": {}}
        accounts[name] = entry.model_copy(update={"indicators": value})
        accounts[twin.account] = entry.model_copy(
            update={**_NOT_SHARED, "indicators": volume, **published}
        )
        if not own.is_positive:
            continue
        if project.prices.is_chained:
            year = twin.reference_year + EPOCH
            volumes[f"{name}.volume"] = VolumeEntry(
                previous_year_prices=twin.account, current=name, reference_year=year, **texts
            )
        if entry.indicators and entry.volume_indicators and not entry.derived:
            reader.keep_for_screening(entry.price_indicators)
    identities = [
        IdentityEntry(
            total=identity.total + suffix,
            components={part + suffix: weight for part, weight in identity.components.items()},
            breakdown=identity.breakdown,
        )
        for identity in project.identities
        if twins.keys() >= {identity.total, *identity.components}
    ]
    return replace(
        project,
        accounts=accounts,
        identities=(*project.identities, *identities),
        series=reader.definitions | project.series,
        volumes=volumes,
        formulas=formulas,
        twins=twins,
        across_years=tuple(across),
        notes=tuple(notes),
        absent=project.absent | {twins[name].account: False for name in project.irregular},
        listed=project.listed
        | {twins[n].account: row for n, row in project.listed.items() if n in twins},
        problems=(*project.problems, *reader.problems),
        broken=(*project.broken, *(["volume"] if reader.problems else [])),
    )


def _across_years(project: Project, figures: dict[str, Figures]) -> dict[str, dict[str, float]]:
    """The totals of parts on different years, each with its lowest parts and their weights.

    There are none unless each is derived from one breakdown whose parts can all be chained. A check
    then refuses the project.
    """
    identities = [
        one for one in project.identities if figures.keys() >= {one.total, *one.components}
    ]
    totals = Counter(one.total for one in identities)
    sums = {
        one.total: one.components
        for one in identities
        if totals[one.total] == 1
        and project.accounts[one.total].derived
        and all(figures[name].is_positive for name in (one.total, *one.components))
    }

    def lowest(name: str, above: tuple[str, ...] = ()) -> dict[str, float]:
        if name not in sums or name in above:
            return {name: 1.0}
        found: dict[str, float] = {}
        for part, weight in sums[name].items():
            for one, share in lowest(part, (*above, name)).items():
                found[one] = found.get(one, 0.0) + weight * share
        return found

    years = {name: _year(project, project.accounts[name]) for name in figures}
    if len(set(years.values())) == 1:
        return {}
    parts = {name: lowest(name) for name in sums}
    across = {name: own for name, own in parts.items() if len({years[one] for one in own}) > 1}
    in_others = (one.components for one in identities if one.total not in across)
    is_sound = across.keys().isdisjoint(set[str]().union(*in_others)) and all(
        years[name] == project.project.year() for name in across
    )
    return across if is_sound else {}


def _year(project: Project, entry: AccountEntry) -> Year:
    settings = project.project
    if entry.year_starts or entry.derived:
        return settings.year(entry.year_starts)
    return settings.year().later(entry.options.get("benchmark_offset") or 0, settings.frequency)


def _twin(project: Project, name: str, account: str, own: Figures, leader: str | None) -> Twin:
    stated = project.prices.reference_year
    follower = {"volume": name, "value": account}.get(leader or "")
    return Twin(account, follower, own.first, own.first if stated is None else stated - EPOCH)


def _indicators(
    entry: AccountEntry, is_positive: bool
) -> tuple[str | None, tuple[str, ...], tuple[str, ...]]:
    """Which of the two is estimated first, if either is, and the indicators of each.

    The other is then the first times or over a price, which follows the price indicators. A
    balance has no price, so both follow whatever indicators it has.
    """
    value, volume, price = entry.indicators, entry.volume_indicators, entry.price_indicators
    if entry.derived or entry.observed or (value and volume) or not is_positive:
        return None, value or volume, volume or value
    return ("value", value, price) if value else ("volume", price, volume)
