"""At which prices each published series is, as far as the project file says."""

from dataclasses import dataclass, field
from typing import Literal

from ..project.plan import Plan

Kind = Literal["current", "chained", "fixed", "previous-year", "price"]


@dataclass(frozen=True)
class Valuation:
    """`current` are the weighted series that give a volume's value at current prices."""

    kind: Kind
    reference_year: int | None = None
    current: dict[str, float] = field(default_factory=dict)

    @property
    def is_volume(self) -> bool:
        return self.kind in ("chained", "fixed")


def valuations(plan: Plan) -> dict[str, Valuation]:
    """Of the series whose prices are known. A later rule is surer, and overrules an earlier one."""
    project = plan.project
    found = {name: Valuation("chained") for name, one in project.accounts.items() if one.chained}
    for shares in project.contributions.values():
        for name, value in (shares.current or {}).items():
            found[name] = Valuation("chained", None, {value: 1.0})
    for value, twin in project.twins.items():
        found[value] = Valuation("current")
        if not project.prices.is_chained:
            found[twin.account] = Valuation("fixed", project.prices.reference_year, {value: 1.0})
    prices = (f"{value}.price" for value in project.with_volumes)
    found |= {name: Valuation("price") for name in prices if name in project.formulas}
    for volume in project.volumes.values():
        if not isinstance(volume.current, str):
            for name, value in volume.current.items():
                found[name] = Valuation("chained", None, {value: 1.0})
        elif volume.chained:
            found[volume.chained] = Valuation("chained", volume.reference_year, {volume.current: 1})
    for name, volume in project.volumes.items():
        if isinstance(volume.current, str):
            terms = {volume.current: 1.0}
        else:
            terms = {volume.current[one]: w for one, w in (volume.components or {}).items()}
        found[name] = Valuation("chained", volume.reference_year, terms)
    values = {tied for one in found.values() for n in one.current for tied in plan.tied_to(n)}
    found |= dict.fromkeys(values - found.keys(), Valuation("current"))
    return found | dict.fromkeys(plan.at_previous_year_prices, Valuation("previous-year"))
