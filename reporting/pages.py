"""The pages of a report, as data from which the browser draws the one that is opened.

A page has a variant for each scenario, in the project's order. A variant is None if the scenario
has no estimates of the series, and AS_BASELINE if it changes nothing. Inside a variant, whatever
differs between forms is a list in the order of the run's forms.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..core.charts import Plain
from ..core.keys import BASELINE, Key
from ..validation.project.families import Family
from .account_page import AccountPage, Variant
from .attention import Alert, each_once
from .blocks import PageKind, is_same
from .identities import Gap, gaps, identity_page
from .indicator_page import IndicatorPage
from .overview import Listing, Overview
from .packing import Pack
from .subjects import Subject, accounts_of, price_bases, value_of

# With more accounts than this, only the estimates themselves are stored with every digit.
EXACT_ACCOUNTS = 300
AS_BASELINE = "as baseline"
_PAGES_IN_A_PACK = 100
_TOLD = ("grade", "series", "scenario", "text", "code", "form")


class Place(NamedTuple):
    """Where a page is stored."""

    kind: PageKind
    name: str
    pack: int
    line: int


@dataclass(frozen=True)
class Pages:
    """`accounts` and `indicators` name those that have a page, worst first."""

    places: list[Place]
    packs: list[bytes]
    accounts: tuple[str, ...]
    indicators: tuple[str, ...]
    is_rounded: bool


def pack_pages(overview: Overview, asked: Sequence[str]) -> Pages:
    """Every page, or those of the series that are `asked` for with all that they need."""
    maker = _Maker(overview)
    chosen = maker.choose(asked)
    accounts, indicators = (
        tuple(one.subject.name for one in listed if one.subject.name in chosen)
        for listed in (overview.accounts, overview.indicators)
    )
    rounds, places, packs = len(accounts) > EXACT_ACCOUNTS, list[Place](), list[bytes]()
    pages = maker.pages(chosen, asked)
    while True:
        pack = Pack(rounds)
        for kind, name, page in islice(pages, _PAGES_IN_A_PACK):
            places.append(Place(kind, name, len(packs), len(pack.lines)))
            pack.add(page)
        if not pack.lines:
            return Pages(places, packs, accounts, indicators, rounds)
        packs.append(pack.content())


class _Maker:
    def __init__(self, overview: Overview) -> None:
        self.overview, self.plan = overview, overview.view.plan
        self.variants = {name: Variant(name, overview.in_forms) for name in self.plan.stated}
        self.listed = {one.subject.name: one for one in (*overview.accounts, *overview.indicators)}
        self._changed = {name: accounts_of(self.plan.under(name)) for name in self.plan.variations}
        self._bases = price_bases(self.plan)
        families = self.plan.project.families.values()
        self._families = {name: one.name for one in families for name in one.accounts}
        self._further: dict[str | None, list[Alert]] = defaultdict(list)
        for alert in (*(one for one in overview.alerts if one.is_what_if), *overview.notes):
            for name in alert.concerns:
                self._further[name].append(alert)
        # The accounts that each scenario changes, as far as their pages have been made.
        self._varied: dict[str, set[str]] = defaultdict(set)

    def choose(self, asked: Sequence[str]) -> dict[str, Listing]:
        """Each account is followed by its indicators, so that they usually share a pack."""
        names = [one for name in asked for one in (name, *self._bases.get(name, {}).values())]
        chosen = {}
        for name in names or (*accounts_of(self.plan), *self.listed):
            for one in (name, *self._indicators(self.listed[name].subject)):
                if one in self.listed:
                    chosen[one] = self.listed[one]
        return chosen

    def pages(
        self, chosen: dict[str, Listing], asked: Sequence[str]
    ) -> Iterator[tuple[PageKind, str, Plain]]:
        for name, entry in chosen.items():
            yield "series", name, self._series(entry)
        wanted = [
            gap.name
            for gap in self.overview.gaps
            if not asked or not chosen.keys().isdisjoint(gap.identity.accounts)
        ]
        found = {
            name: self._gaps(name, every=name == BASELINE or bool(asked)) for name in self.variants
        }
        for name in wanted:
            yield "identity", name, self._identity(name, found)
        for family in () if asked else self.plan.project.families.values():
            own = [one for one in self.overview.alerts if one.series == family.name]
            own = each_once((*own, *self._further[family.name]))
            yield "family", family.name, {**_family(family), "findings": [*map(_told, own)]}

    def _subject(self, own: Subject, scenario: str) -> Subject:
        return self._changed.get(scenario, {}).get(own.name, own)

    def _indicators(self, own: Subject) -> list[str]:
        """Those that an account follows in any scenario."""
        subjects = own, *(self._subject(own, scenario) for scenario in self._changed)
        return [*dict.fromkeys(name for one in subjects for name in one.indicators)]

    def _series(self, entry: Listing) -> Plain:
        own, indicators = entry.subject, self._indicators(entry.subject)
        findings = [*entry.alerts]
        # A chained volume has no findings of its own, and its reader needs those of its source.
        volume = self.plan.project.volumes.get(own.name)
        source = volume.previous_year_prices if volume else None
        if source in self.listed:
            findings += self.listed[source].alerts
        for name in indicators:
            if name not in own.indicators and name in self.listed:
                findings += self.listed[name].alerts
            findings += (one for one in self._further[name] if one.grade != "note")
        page: Plain = {
            "label": own.label,
            "about": own.about,
            "source": source,
            "family": self._families.get(value_of(own.name, self._bases)),
            "findings": [_told(one) for one in each_once((*findings, *self._further[own.name]))],
            "follows": [self._subject(own, scenario).indicators for scenario in self.variants],
        }
        if own.role != "indicator":
            page["account"] = [self._account(own, variant) for variant in self.variants.values()]
        if any(own.name in one.plan.indicators for one in self.variants.values()):
            page["indicator"] = [self._indicator(own, one) for one in self.variants.values()]
        return page

    def _account(self, own: Subject, variant: Variant) -> Plain | str | None:
        page = AccountPage(variant, self._subject(own, variant.scenario))
        if variant.scenario != BASELINE and page.repeats(AccountPage(self.variants[BASELINE], own)):
            return AS_BASELINE
        self._varied[variant.scenario].add(own.name)
        return page.content() if page.exists else None

    def _indicator(self, own: Subject, variant: Variant) -> Plain | str | None:
        page = IndicatorPage(variant.headline, own, Key(variant.scenario, own.name))
        if not page.exists:
            return None
        if variant.scenario != BASELINE and page.repeats_baseline:
            return AS_BASELINE
        return page.content(variant.followed)

    def _gaps(self, scenario: str, every: bool) -> list[dict[str, Gap]]:
        """In each form. Unless `every` one is wanted, only of systems that the scenario changes."""
        found = []
        for view in self.variants[scenario].views:
            if scenario == BASELINE and view is self.overview.view:
                listed = self.overview.gaps
            else:
                listed = gaps(view, scenario, None if every else self._varied[scenario])
            found.append({gap.name: gap for gap in listed})
        return found

    def _identity(self, name: str, found: dict[str, list[dict[str, Gap]]]) -> Plain:
        usual = [in_form.get(name) for in_form in found[BASELINE]]
        identity = next(gap.identity for gap in usual if gap)
        unit = self.plan.accounts[identity.total].entry.unit or "the accounts' units"
        variants: list[object] = []
        for scenario, forms in found.items():
            own = [in_form.get(name) for in_form in forms]
            untouched = not any(own) and self._varied[scenario].isdisjoint(identity.accounts)
            if scenario != BASELINE and (untouched or all(map(_is_same_gap, own, usual))):
                variants.append(AS_BASELINE)
            else:
                variants.append([gap and identity_page(gap, unit) for gap in own])
        return {"label": "identity", "about": f"{identity}.", "identity": variants}


def _family(family: Family) -> Plain:
    """`templates/family_page.js` takes the figures of the grid from the accounts' own pages."""
    axes = [
        {
            "name": one.name,
            "label": one.label,
            "members": [(name, one.label_of(name), one.depth(name)) for name in one.members],
        }
        for one in family.classifications
    ]
    by = " and ".join(one.label for one in family.classifications)
    label = "" if family.label == family.name else family.label
    return {"label": label, "about": f"A family of accounts, by {by}.", "grid": axes}


def _told(alert: Alert) -> Plain:
    return {name: getattr(alert, name) for name in _TOLD}


def _is_same_gap(one: Gap | None, other: Gap | None) -> bool:
    if one is None or other is None:
        return one is other
    return one.roles == other.roles and all(
        is_same(part, other.taken[name]) for name, part in one.taken.items()
    )
