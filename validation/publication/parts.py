"""Which published series is a part of which."""

import math

from ...methods.formulas import parse
from ..project.contents import Project
from ..project.entries import ContributionsEntry


class Parts:
    """What each total is made of, by identities, sums, chained totals and contributions."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._added: dict[str, dict[str, float]] = {}
        for identity in project.identities:
            weights = self._added.setdefault(identity.total, {})
            weights |= {name: w for name, w in identity.components.items() if name not in weights}
        self._twins: dict[str, list[str]] = {}
        for name, volume in project.volumes.items():
            if source := volume.previous_year_prices or volume.chained:
                self._twins.setdefault(source, []).append(name)
                self._twins.setdefault(name, []).append(source)
        self._chained = {
            one.previous_year_prices or "": name for name, one in project.volumes.items()
        }
        self._add_sums()

    def _add_sums(self) -> None:
        """Formulas that add and subtract, except memoranda such as GDP less inventories.

        One that reads the top of a system, or a total and its part, must not become their total.
        """
        project = self._project
        totals = {name for name in (*project.accounts, *project.computed) if self.direct(name)}
        tops = totals - {part for name in totals for part in self.direct(name)}
        sums = {name: parse(one.formula or "").terms for name, one in project.formulas.items()}
        self._added |= {n: terms for n, terms in sums.items() if terms and tops.isdisjoint(terms)}
        for name in [name for name in sums if name in self._added]:
            if any(self.weights(term).keys() & sums[name] for term in sums[name]):
                del self._added[name]

    def contributions(self, total: str) -> ContributionsEntry | None:
        """Its own table of contributions, or the one that a chained total implies."""
        volume = self._project.volumes.get(total)
        if total in self._project.contributions or volume is None or not volume.components:
            return self._project.contributions.get(total)
        current = None if isinstance(volume.current, str) else volume.current
        return ContributionsEntry(components=volume.components, current=current)

    def twins(self, name: str) -> list[str]:
        """The same volume, chained if this one is at previous-year prices, and the reverse."""
        return self._twins.get(name, [])

    def at_previous_year_prices(self, name: str) -> str:
        """The account that a volume is chained from, or else the series itself."""
        volume = self._project.volumes.get(name)
        return (volume.previous_year_prices if volume else None) or name

    def direct(self, total: str) -> list[str]:
        entry = self.contributions(total)
        shares = [*entry.components] if entry else []
        twins = (twin for name in shares for twin in self.twins(name))
        terms = (
            self._added.get(self.at_previous_year_prices(total), ())
            if total in self._project.volumes
            else ()
        )
        chained = [self._chained.get(name, name) for name in terms]
        named = [*self._added.get(total, ()), *twins, *shares, *chained]
        return [name for name in dict.fromkeys(named) if name != total]

    def below(self, total: str) -> set[str]:
        found, waiting = set[str](), [total]
        while waiting:
            new = set(self.direct(waiting.pop())) - found - {total}
            found |= new
            waiting += new
        return found | {*self.subtotals(total)} if found else found

    def subtotals(self, total: str) -> dict[str, list[str]]:
        """The sums that gather some of a total's parts with their signs, as net exports do."""
        entry, found = self.contributions(total), {}
        weights = self.weights(total) | (entry.components if entry else {})
        whole = {*self._added.get(total, ())}, {*(entry.components if entry else ())}
        for name, terms in (self._added | self._chained_sums(entry)).items():
            if name in weights or name == total or {*terms} in whole:
                continue
            if all(weights.get(one) and terms[one] for one in terms):
                first, *others = (weights[one] / terms[one] for one in terms)
                if all(math.isclose(one, first) for one in others):
                    found[name] = [*terms]
        return found

    def _chained_sums(self, entry: ContributionsEntry | None) -> dict[str, dict[str, float]]:
        """For contributions of chained volumes: the chained totals, each with its lowest parts."""
        project, found = self._project, {}
        for name in project.with_volumes if entry and entry.current else ():
            lowest = {
                f"{n}.volume": w for n, w in self.weights(name).items() if n not in self._added
            }
            if entry and lowest and entry.components.keys() >= lowest.keys():
                found[f"{name}.volume"] = lowest
        return found

    def weights(self, total: str) -> dict[str, float]:
        """Of each part in a total that identities add up, however deep it lies."""
        found, waiting = {total: 1.0}, [total]
        for whole in waiting:
            for name, weight in self._added.get(whole, {}).items():
                if name not in found:
                    found[name] = found[whole] * weight
                    waiting.append(name)
        del found[total]
        return found
