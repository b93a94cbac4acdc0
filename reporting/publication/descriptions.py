"""Each published series' sources, method and adjustment, in plain sentences."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...core.keys import Key
from ...tasks.stages.estimates import EXTRAPOLATED, FORECAST
from ...validation.project.forms import form_of
from ...validation.project.plan import Account
from ...validation.publication.keys import made_from
from ...validation.publication.prices import valuations
from ...validation.publication.rows import published_series
from .edition import Edition
from .statuses import Statuses


class Descriptions:
    """Series are named by their labels. No source's address, formula or option is told."""

    def __init__(self, edition: Edition, override_reasons: bool) -> None:
        self._edition, self._words, self._plan = edition, edition.words, edition.view.plan
        self._reasons = override_reasons
        self._valuations = valuations(self._plan)
        self._statuses: dict[Key, Statuses] = {}
        project = edition.plan.project
        entries = {**project.series, **project.indicators, **published_series(project)}
        self._labels = {name: one.label for name, one in entries.items() if one.label}

    def label(self, name: str) -> str:
        """A volume or a price without one goes by the name of its account."""
        value = name.rpartition(".")[0]
        return self._labels.get(name, value if value in self._plan.project.with_volumes else name)

    def title(self, name: str) -> str:
        """With its prices, since a value, its volume and its price may have one label."""
        if own := self._valuations.get(name):
            return self._words(f"label_{own.kind.replace('-', '_')}", label=self.label(name))
        return self.label(name)

    def names(self, series: list[str], most: int = 12) -> str:
        return self._words.first_few(list(dict.fromkeys(map(self.label, series))), most)

    def of(self, keys: list[Key]) -> str:
        """`keys` are those under which one series is published, the main one first."""
        key, shown = keys[0], self._edition.extent.printed[keys[0]]
        sentences = [*self._prices(key), *self._method(key.series, shown), *self._forms(keys)]
        sentences += [*self._firmness(key, shown), *self._judgement(keys)]
        return " ".join(dict.fromkeys(sentences))

    def _period(self, ordinal: int) -> str:
        return self._words.period(ordinal, self._plan.frequency)

    def _prices(self, key: Key) -> Iterator[str]:
        figures = self._edition.figures(key.scenario, key.form)
        if own := figures.references.valuations.get(key.series):
            yield self._words(f"at_{own.kind.replace('-', '_')}")
        if year := figures.reference_year(key.series):
            yield self._words("its_reference", year=self._words.year(year))

    def _method(self, name: str, shown: range) -> Iterator[str]:
        plan, words = self._plan, self._words
        volume = plan.project.volumes.get(name)
        # A chained volume is estimated as its account at previous-year prices is, and the reverse.
        twin = volume and (volume.previous_year_prices or volume.chained)
        account = plan.accounts.get(twin or name)
        if account and not account.entry.derived:
            yield from self._estimated(account, shown)
            if account.name in plan.systems:
                yield words("balanced")
            return
        parts = self._edition.extent.parts
        if account:
            sources = self._derivations.get(account.name, [])
        else:
            own = plan.depends_on(twin or name, "parts")
            sources = parts.direct(twin or name) or [part for one in own for part in one.names]
        if volume:
            sources = [next(iter(parts.twins(part)), part) if twin else part for part in sources]
        named = self.title if self.label(name) in map(self.label, sources) else self.label
        if sources := [named(part) for part in sources if part != name]:
            yield words("computed", names=words.first_few(list(dict.fromkeys(sources)), 12))

    @cached_property
    def _derivations(self) -> dict[str, list[str]]:
        """The other accounts of the identities that give each derived account.

        A total comes from its parts where it can. It does not come from its own residual.
        """
        plan, found = self._plan, dict[str, list[str]]()
        waiting = {name for name, account in plan.accounts.items() if account.entry.derived}
        while True:
            lacking = ((one, waiting.intersection(one.accounts)) for one in plan.identities)
            ready = [(identity, names.pop()) for identity, names in lacking if len(names) == 1]
            if not ready:
                return found
            for identity, name in [pair for pair in ready if pair[0].total == pair[1]] or ready:
                found.setdefault(name, []).extend(one for one in identity.accounts if one != name)
                waiting.discard(name)

    def _estimated(self, account: Account, shown: range) -> Iterator[str]:
        entry, words, figures = account.entry, self._words, self._plan.benchmarks(account)
        if figures is not None:
            covered = [
                words.period(ordinal, figures.frequency)
                for ordinal in range(figures.start, figures.end + 1)
                if {*self._plan.span_of(account, ordinal, figures.frequency)} <= {*shown}
            ]
            if covered:
                yield words("benchmarks", first=covered[0], last=covered[-1])
        if entry.observed:
            yield words("observed")
            return
        indicators = list(entry.indicators)
        # A volume that is its value over a price follows the indicators of both, and the reverse.
        if leader := self._plan.project.leaders.get(account.name):
            indicators = [*self._plan.project.accounts[leader].indicators, *indicators]
        yield (
            words("follows", names=self.names(indicators)) if indicators else words("no_indicator")
        )
        method = entry.method.upper() if entry.method in ("ols", "grp") else entry.method.title()
        yield words("method_auto") if entry.method == "auto" else words("method", method=method)

    def _forms(self, keys: list[Key]) -> Iterator[str]:
        forms = [key.form for key in keys if key.form]
        if not forms:
            behind = [self._plan.accounts[one] for one in made_from(self._plan, keys[0].series)]
            signals = {self._plan.signal(one, None) for one in behind if one.entry.indicators}
            forms = [form_of(*signals)] if len(signals) == 1 else []
        phrases = list(dict.fromkeys(form.replace("-", "_") for form in forms))
        if len(phrases) > 1:
            yield self._words("in_forms", forms="; ".join(map(self._words, phrases)))
        elif phrases:
            yield self._words(f"is_{phrases[0]}")

    def _firmness(self, key: Key, shown: range) -> Iterator[str]:
        estimates = self._edition.figures(key.scenario, key.form).estimates(key.series)
        own = estimates.cut(shown.start, shown[-1])
        for phrase, status in (("extrapolated", EXTRAPOLATED), ("forecast", FORECAST)):
            after = int(np.flatnonzero(own.statuses < status).max(initial=-1)) + 1
            if after < len(own.statuses) and own.statuses[after] == status:
                yield self._words(phrase, period=self._period(own.values.start + after))

    def _judgement(self, keys: list[Key]) -> Iterator[str]:
        found: dict[int, str] = {}
        for key in keys:
            if (variant := key.of("")) not in self._statuses:
                view = self._edition.extent.in_form(key.form)
                self._statuses[variant] = Statuses(view, str(key.scenario))
            volume = self._plan.project.volumes.get(key.series)
            for name in filter(None, (key.series, volume.previous_year_prices if volume else None)):
                own = self._statuses[variant].overridden(name).items()
                found |= {at: why for at, why in own if at in self._edition.extent.printed[key]}
        told = [
            f"{self._period(at)} ({found[at]})" if self._reasons else self._period(at)
            for at in sorted(found)
        ]
        if told:
            yield self._words("overridden", periods=self._words.first_few(told, len(told)))
