"""An account with a volume, expanded into ordinary accounts, definitions and identities.

The account itself is its value. Its twin is the volume at prices at which volumes add up: NAME.pyp
under annual overlap, and NAME.volume on a fixed base. The rest is computed from those two.
"""

from dataclasses import replace
from typing import Any

from ...core.periods import EPOCH
from .contents import Project, Twin
from .entries import AccountEntry, IdentityEntry, VolumeEntry
from .volume_figures import Figures, Probe, VolumeFigures

_NOT_SHARED: dict[str, Any] = {"volume_indicators": (), "price_indicators": (), "sdmx": None}
_NOT_SHARED |= dict.fromkeys(("series", "volume", "previous_year_prices", "part_of", "breakdown"))
_NOT_SHARED |= dict.fromkeys(("lower", "upper"))


def with_twins(project: Project, probe: Probe) -> Project:
    if not any(entry.volume or entry.previous_year_prices for entry in project.accounts.values()):
        return project
    reader = VolumeFigures(project, probe)
    figures = reader.of_system()
    suffix = ".pyp" if project.prices.is_chained else ".volume"
    accounts, twins = dict[str, AccountEntry](), dict[str, Twin]()
    volumes, formulas = dict(project.volumes), dict(project.formulas)
    for name, entry in project.accounts.items():
        accounts[name] = entry
        if (own := figures.get(name)) is None:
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
        texts: dict[str, Any] = {"label": entry.label, "unit": entry.unit}
        if project.prices.is_chained:
            year = twin.reference_year + EPOCH
            volumes[f"{name}.volume"] = VolumeEntry(
                previous_year_prices=twin.account, current=name, reference_year=year, **texts
            )
        texts |= {"unit": "index", "conversion": entry.conversion}
        formulas[f"{name}.price"] = AccountEntry(
            formula=f"100 * `{name}` / `{name}.volume`", **texts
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
        absent=project.absent | {twins[name].account: False for name in project.irregular},
        listed=project.listed
        | {twins[n].account: row for n, row in project.listed.items() if n in twins},
        problems=(*project.problems, *reader.problems),
        broken=(*project.broken, *(["volume"] if reader.problems else [])),
    )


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
