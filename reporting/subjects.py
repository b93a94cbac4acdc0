"""The series that a report is about."""

from collections import Counter
from dataclasses import dataclass, replace

from ..core.periods import Conversion
from ..core.series import TimeSeries
from ..methods.systems import Identity
from ..validation.project.entries import OpenEntry
from ..validation.project.plan import Plan

_ROLES = {"volume": "Volume series", "formula": "Account by formula"}


@dataclass(frozen=True)
class Subject:
    """An account, one with a formula, a volume series or an indicator.

    `offset` is by how many estimated periods its own year starts after the project's.
    One with `price_steps` changes its prices each year, so it has no growth.
    """

    name: str
    role: str
    label: str = ""
    unit: str = ""
    last_figure: str | None = None
    indicators: tuple[str, ...] = ()
    conversion: Conversion = "sum"
    offset: int = 0
    price_steps: bool = False

    @property
    def about(self) -> str:
        role = _ROLES.get(self.role, self.role.capitalize())
        return f"{role}, in {self.unit}." if self.unit else f"{role}."


def accounts_of(plan: Plan) -> dict[str, Subject]:
    """The accounts and then the volume series, in the project's order, left out or not."""
    found = {}
    for name, entry in plan.project.accounts.items():
        account = plan.accounts.get(name)
        texts = _texts(entry, plan.own_series(account) if account else None)
        (followed,) = plan.depends_on(name, "indicators")
        others = tuple(one for one in followed.names if one != name)
        offset = account.offset if account else 0
        found[name] = Subject(name, "account", *texts, others, entry.conversion, offset)
    for name, entry in plan.project.formulas.items():
        found[name] = Subject(name, "formula", *_texts(entry, None), conversion=entry.conversion)
    for name, volume in plan.project.volumes.items():
        words = volume.label or "", volume.unit or ""
        found[name] = Subject(
            name, "volume", *words, conversion=plan.conversion_of(volume.accounts)
        )
    stepped = plan.with_price_steps & found.keys()
    return found | {name: replace(found[name], price_steps=True) for name in stepped}


def indicators_of(plan: Plan) -> dict[str, Subject]:
    texts = {name: _texts(entry, None) for name, entry in plan.project.indicators.items()}
    texts |= {
        name: _texts(one.entry, one.data)
        for name, one in plan.modelled.items()
        if name == one.data.name
    }
    return {
        name: Subject(name, "indicator", *own)
        for name, own in texts.items()
        if name not in plan.project.accounts
    }


def _texts(entry: OpenEntry, data: TimeSeries | None) -> tuple[str, str, str | None]:
    return entry.label or "", entry.unit or "", data.label(len(data) - 1) if data else None


def price_bases(plan: Plan) -> dict[str, dict[str, str]]:
    """For each series of an account that has a volume, all the account's series by price basis."""
    project, groups = plan.project, []
    known = project.accounts.keys() | project.computed.keys()
    for name in project.with_volumes:
        others = {basis: f"{name}.{basis}" for basis in ("volume", "price", "pyp")}
        groups.append({"value": name} | {key: one for key, one in others.items() if one in known})
    for name, volume in project.volumes.items():
        if isinstance(volume.current, str) and volume.current not in project.twins:
            if volume.previous_year_prices:
                own = {"volume": name, "pyp": volume.previous_year_prices}
            else:
                own = {"volume": volume.chained or "", "pyp": name}
            named = {"value": volume.current} | own
            groups.append({basis: one for basis, one in named.items() if one in known})
    return {name: group for group in reversed(groups) for name in group.values()}


def value_of(name: str, bases: dict[str, dict[str, str]]) -> str:
    """The series that stands for an account with all its price bases."""
    return bases.get(name, {}).get("value", name)


def identity_names(plan: Plan) -> dict[Identity, str]:
    """Each is named for its total, and numbered where another has the same total."""
    names, seen = {}, Counter[str]()
    for one in plan.identities:
        seen[one.total] += 1
        names[one] = one.total + f" ({seen[one.total]})" * (seen[one.total] > 1)
    return names
