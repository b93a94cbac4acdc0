"""Where one figure comes from, step by step, down to the source files and their hashes."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ..core.errors import InputError, suggestion
from ..core.keys import Key
from ..core.periods import ADJECTIVE, NOUN, label, parse_label
from ..core.text import amount, first_few
from ..storage.parquet import Row
from ..tasks.history import OFFICE
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.entries import AccountEntry
from ..validation.project.forms import SIGNALS
from ..validation.project.inputs import Origin
from ..validation.project.plan import Account, Indicator
from .constraints import constraint_steps, restrictions_as_published
from .inputs import TraceStep, break_steps, input_steps, judgement_steps
from .published import published_steps
from .rule_effects import RuleEffects

_STATUS = {
    "benchmarked": "its year has an annual figure",
    "extrapolated": "its indicators are observed, but its year has no annual figure yet",
    "forecast": "it rests on forecasts",
}
# A move of less than this share of a figure is only the computer's rounding.
_UNSEEN = 1e-12


@dataclass(frozen=True)
class Explanation:
    run: str
    scenario: str
    series: str
    period: str
    value: float
    standard_error: float | None
    status: str
    meaning: str
    steps: tuple[TraceStep, ...]
    software: dict[str, str]
    form: str | None
    lower: float | None
    upper: float | None
    growth_lower: float | None
    growth_upper: float | None


def explain(view: RunView, key: Key, period: str) -> Explanation:
    tracer = _Tracer(view, key, label(*view.year.parse(period, view.plan.frequency)))
    run, scenario, series = view.run, str(key.scenario), key.series
    row = tracer.estimate(series)
    return Explanation(
        run.id,
        scenario,
        series,
        row["period"],
        row["value"],
        row["standard_error"],
        row["status"],
        _STATUS[row["status"]],
        (*tracer.trace(series), tracer.project_file()),
        run.software,
        view.form,
        *(row[name] for name in tables.BOUNDS),
    )


class _Tracer:
    def __init__(self, view: RunView, key: Key, period: str) -> None:
        self._view, self._run, self._plan = view, view.run, view.plan.under(key.scenario)
        self._key, self._period, self._shown = key, period, set[Origin]()
        self._traced: set[str] = set()
        self._rules = RuleEffects(view, key, period)
        if key.scenario not in self._plan.stated:
            hint = suggestion(str(key.scenario), self._plan.stated)
            raise InputError(f"The run {self._run.id} has no scenario {key.scenario!r}.{hint}")

    def estimate(self, name: str) -> Row:
        rows = self._rows(tables.ESTIMATES, name)
        if not rows:
            known = (key.series for key in self._view.keyed(tables.ESTIMATES))
            hint = " It was left out." if name in self._run.left_out else suggestion(name, known)
            if (
                name in self._plan.places
                and not self._plan.project.broken
                and name not in self._plan.project.accounts
            ):
                hint = " It has no series and is zero, so its family gives it no account."
            raise InputError(f"The run {self._run.id} has no estimates of {name!r}.{hint}")
        found = [row for row in rows if row["period"] == self._period]
        if not found:
            raise InputError(
                f"{name} has no estimate for {self._period}. Give a {NOUN[self._plan.frequency]} "
                f"from {rows[0]['period']} to {rows[-1]['period']}."
            )
        return found[0]

    def trace(self, name: str) -> Iterator[TraceStep]:
        """The steps behind one series. A series computed from others leads on to theirs."""
        if name in self._traced or not self._at(tables.ESTIMATES, name):
            return
        self._traced.add(name)
        account = self._plan.accounts.get(name)
        yield from judgement_steps(self._view, self._key.of(name), self._period)
        yield from constraint_steps(self._view, self._key.of(name), self._period)
        if not self._at(tables.CARRIED_ESTIMATES, name):
            yield from self._rules.steps(name)
        if account is None or account.entry.derived:
            step = self._computed(name)
            yield from self._frozen(name)
            yield from published_steps(self._view, self._key.of(name), self._period, self._shown)
            yield step
            yield from self._restrictions(name)
            if account is not None and account.origin is not None:
                yield from self._source(name, account.origin)
            for part in step.facts["parts"]:
                yield from self.trace(part)
            return
        if not self._at(tables.CARRIED_ESTIMATES, name):
            yield from self._reconciliation(name)
        yield from self._frozen(name)
        yield from published_steps(self._view, self._key.of(name), self._period, self._shown)
        yield self._observed(account) if account.entry.observed else self._method(account)
        yield from break_steps(self._view, self._key.of(name), name)
        yield self._annual(account)
        if not account.entry.observed:
            yield from self._restrictions(name)
        if account.origin is not None:
            yield from self._source(name, account.origin)
        for one in self._sources(name, "indicators"):
            indicator = self._plan.indicators[one]
            yield self._signal(account, indicator)
            yield from self._restrictions(one)
            yield self._model(indicator)
            yield from break_steps(self._view, Key(None, self._model_name(one)), one)
            for source in indicator.origins.items():
                yield from self._source(*source)
        if twin := self._plan.project.leaders.get(name):
            yield from self.trace(twin)

    def project_file(self) -> TraceStep:
        file = self._run.project
        text = f"All settings come from {file.name}, sha256 {file.sha256}."
        listed = self._plan.project.listed
        rows = dict.fromkeys(row.row for name, row in listed.items() if name in self._traced)
        lists = {one.name: one.sha256 for one in self._run.sources if one.account_list is not None}
        more = [
            f"The list {name}, sha256 {digest}, gives those in {first_few(own, 6)}."
            for name, digest in lists.items()
            if (own := [row.removeprefix(f"{name}, ") for row in rows if row.startswith(name)])
        ]
        facts = {"file": file.name, "sha256": file.sha256, **({"lists": lists} if more else {})}
        if file.included:
            text = f"The settings come from {file.name}, sha256 {file.sha256}, and its other files."
            more += self._plan.project.homes.described(file.included, self._traced)
            facts["included"] = {one.name: one.sha256 for one in file.included}
        return TraceStep("project", "", (text, *more), facts)

    @cached_property
    def _findings(self) -> list[Row]:
        rows = self._view.records(tables.FINDINGS)
        return [row for row in rows if row["form"] in (None, self._view.form)]

    def _rows(self, table: tables.TableSpec, name: str) -> list[Row]:
        return self._view.records(table, self._key.of(name))

    def _at(self, table: tables.TableSpec, name: str, period: str | None = None) -> Row:
        wanted = period or self._period
        return next((row for row in self._rows(table, name) if row["period"] == wanted), {})

    def _sources(self, name: str, kind: str) -> list[str]:
        found = self._plan.depends_on(name, kind)
        return [source for one in found for source in one.names if source != name]

    def _computed(self, name: str) -> TraceStep:
        volume = self._plan.project.computed.get(name)
        names = self._sources(name, "identity" if volume is None else "parts")
        if isinstance(volume, AccountEntry):
            how = f"It is computed as {volume.formula}"
        elif volume is None:
            how = f"It is derived from {'; '.join(map(str, self._plan.identities_of(name)))}."
        else:
            verb = "taken to previous-year prices" if volume.chained else "chain-linked"
            how = f"It is {verb} by annual overlap, from {', '.join(names)}."
            if volume.reference_year and not volume.chained:
                year = self._plan.year_of(name).named(str(volume.reference_year))
                how += f" Its reference year is {year}, whichever year its source data have."
        parts = {part: self._at(tables.ESTIMATES, part).get("value") for part in names}
        values = ", ".join(f"{part} = {amount(value)}" for part, value in parts.items())
        text = how, f"In {self._period}: {values}.", *self._identity_warnings(name)
        return TraceStep("derivation", name, text, {"parts": parts})

    def _identity_warnings(self, name: str) -> list[str]:
        """What the run found amiss with the identities of an account."""
        named = set(map(str, self._plan.identities_of(name)))
        warnings = (
            row["message"]
            for row in self._findings
            if row["scenario"] == self._key.scenario and row["subject"] in named
        )
        return list(dict.fromkeys(warnings))

    def _reconciliation(self, name: str) -> Iterator[TraceStep]:
        identities = [str(identity) for identity in self._plan.identities_of(name)]
        if identities:
            change = self.estimate(name)["adjustment"]
            method = self._plan.project.project.reconciliation
            moved = f"Reconciliation ({method}) moved it by {amount(change, signed=True)}"
            if abs(change or 0.0) < _UNSEEN * abs(self.estimate(name)["value"]):
                moved = f"Reconciliation ({method}) did not move it"
            text = (
                f"{moved}. Its identities: {'; '.join(identities)}.",
                *self._identity_warnings(name),
            )
            facts = {"method": method, "adjustment": change, "identities": identities}
            yield TraceStep("reconciliation", name, text, facts)

    def _frozen(self, name: str) -> Iterator[TraceStep]:
        rows = self._rows(tables.CARRIED_ESTIMATES, name)
        if rows:
            run, last = rows[0]["run"], rows[-1]["period"]
            text = [f"It follows the periods through {last}, frozen as in the run {run}."]
            if run == OFFICE:
                text = [f"The periods through {last} are frozen as the office published them."]
            elif self._at(tables.CARRIED_ESTIMATES, name):
                text = [
                    f"It is frozen as the run {run} published it: explain it with --run {run}. "
                    "What follows is how this run estimated the later periods.",
                    *self._identity_warnings(name),
                ]
            fresh = self._at(tables.BEFORE_FREEZING, name)
            if fresh and not self._at(tables.CARRIED_ESTIMATES, name):
                text.append(f"Without them it would be {amount(fresh['value'])}.")
            scale = (self._at(tables.CARRIED_ESTIMATES, name) or rows[-1])["scale"]
            if scale is not None:
                text.insert(
                    1, f"That run's figure is multiplied by {scale:.10g}, for the new level."
                )
            facts = {"run": run, "frozen_through": last, "scale": scale}
            yield TraceStep("revision policy", name, tuple(text), facts)

    def _observed(self, account: Account) -> TraceStep:
        value = self._at(tables.PRELIMINARY, account.name)["value"]
        totals = "its annual figures" if account.figures else "the totals of its own years"
        text = f"It is observed, and meets {totals} by Denton's method, which gave {amount(value)}."
        if account.figures is None and self._plan.signal(account, self._view.form) == "raw":
            text = f"It is observed, and taken as it is: {amount(value)}."
        return TraceStep("method", account.name, (text,), {"method": "observed", "value": value})

    def _method(self, account: Account) -> TraceStep:
        name = account.name
        fit, terms = self._rows(tables.FITS, name)[0], self._rows(tables.TERMS, name)
        options, value = json.loads(fit["options"]), self._at(tables.PRELIMINARY, name)["value"]
        shown = ", ".join(f"{key} = {one}" for key, one in options.items() if one is not None)
        outcome = f" gave {amount(value)}"
        if account.published:
            outcome = f", with the published periods,{outcome}"
        if self._at(tables.CARRIED_ESTIMATES, name):
            outcome = " estimated the later periods"
        elif self._rows(tables.CARRIED_ESTIMATES, name):
            final, fresh = self.estimate(name), self._at(tables.BEFORE_FREEZING, name)
            value += final["value"] - (fresh or final)["value"]
            outcome = f", joined to the frozen periods, gave {amount(value)}"
        if twin := self._plan.project.leaders.get(name):
            how = "times" if name in self._plan.project.twins else "over"
            outcome = f" estimated its price. The estimate of {twin} {how} that price{outcome}"
        text = [f"{fit['method']}{f' ({shown})' if shown else ''}{outcome}."]
        if terms:
            rho = "" if fit["rho"] is None else f"; rho = {fit['rho']:.4f}"
            text.append(f"Coefficients: {_named(terms)}{rho}.")
        if self._view.form and account.entry.indicators:
            text.append("The relation was estimated on the indicators as observed, for every form.")
        evidence = self._rows(tables.EVIDENCE, name)
        if evidence:
            weights = ", ".join(f"{row['candidate']} {row['weight']:.2f}" for row in evidence)
            weighed = "indicators" if account.entry.is_pooled else "candidates"
            text.append(f"Weights of the {weighed}: {weights}.")
            text += [f"{row['candidate']}: {row['note']}" for row in evidence if row["note"]]
        facts = {**fit, "options": options, "value": value, "terms": terms, "evidence": evidence}
        return TraceStep("method", name, tuple(text), facts)

    def _annual(self, account: Account) -> TraceStep:
        name, entry = account.name, account.entry
        rows = self._rows(tables.ANNUAL, name)
        frequency, ordinal = rows[0]["frequency"], parse_label(self._period)[0]
        period = label(
            self._plan.year.bounds(ordinal - account.offset, self._plan.frequency, frequency)[0],
            frequency,
        )
        row, links = self._at(tables.ANNUAL, name, period), self._rows(tables.LINKS, name)
        how = "from its own periods" if entry.observed else entry.annual_extension
        if not row:
            text = [f"{period} has no figure, so the method extrapolates from those there are."]
        elif account.estimated and (error := account.estimated.at(parse_label(period)[0])) >= 0:
            text = [
                f"It has no figure for {period}. From its other years and the totals of its "
                f"family, that is estimated at {amount(row['value'])}, standard error "
                f"{amount(error, 3)}."
            ]
        elif row["status"] == "published":
            kind = "published figure" if account.figures else "total"
            text = [f"The {kind} for {period} is {row['value']:.15g} ({entry.conversion})."]
            if row["stated"] is not None:
                text = [
                    f"The provisional figure for {period} is {row['stated']:.15g} "
                    f"({entry.conversion}). Its forecast moves it to {amount(row['value'])}."
                ]
        else:
            text = [
                f"{period} has no published figure. Its forecast ({how}) is "
                f"{amount(row['free'])} without restrictions on the account, and with them it "
                f"is {amount(row['value'])}, standard error {amount(row['standard_error'], 3)}.",
            ]
            text += [f"Coefficients of that forecast: {_named(links)}."] * bool(_named(links))
        values = self._view.series(tables.ESTIMATES, self._key.of(name))
        values = values.earlier(account.offset)
        total = values.aggregate(frequency, entry.conversion).at(parse_label(period)[0])
        effect = 0.0
        if row and self._plan.has_adjusted_totals(self._view.form):
            effect = self._at(tables.CALENDAR_EFFECTS, name, period)["value"]
            text.append(
                f"Without the calendar effect it changes by {amount(effect, 4, signed=True)}."
            )
        if row and abs(total - row["value"] - effect) > 1e-9 * abs(
            row["value"] or abs(values.values).max()
        ):
            text.append(
                f"The estimates of {period} give {total:.10g}: identities, overrides, frozen "
                "periods or a non-binding benchmark moved it."
            )
        facts = {**row, "link": links, "total_of_estimates": total}
        return TraceStep(f"{ADJECTIVE[frequency]} figure", name, tuple(text), facts)

    def _restrictions(self, name: str) -> Iterator[TraceStep]:
        if self._rows(tables.RESTRICTIONS, name):
            text, rows = [], restrictions_as_published(self._view, self._key.of(name))
            tests = self._rows(tables.COMPATIBILITY, name)
            for row in rows:
                free = f"; the free forecast is {amount(row['free'], 4)}"
                free *= row["free"] is not None
                if row["published"] is not None:
                    free += f"; as published it is {amount(row['published'], 4)}"
                text.append(f"{row['description']}: {row['status']}{free}.")
                text += filter(None, [row["overridden"]])
            text += [test["verdict"] for test in tests]
            yield TraceStep(
                "restrictions", name, tuple(text), {"restrictions": rows, "tests": tests}
            )

    def _signal(self, account: Account, indicator: Indicator) -> TraceStep:
        frequency, form = indicator.data.frequency, self._plan.signal(account, self._view.form)
        first, last = indicator.data.periods_in(*parse_label(self._period))
        periods = {label(ordinal, frequency) for ordinal in range(first, last + 1)}
        rows = [
            row for row in self._rows(tables.SIGNALS, indicator.name) if row["period"] in periods
        ]
        method = indicator.entry.trend_method
        source = (
            "its publisher" if indicator.adjusted and form in ("adjusted", "damped") else method
        )
        what = {"raw": "values", "trend": f"trend series ({method})"}.get(form)
        text = [f"{account.name} follows its {what or f'values, {SIGNALS[form]} ({source})'}."]
        for row in rows:
            followed = "" if form == "raw" else f", {form} {amount(row[form])}"
            text.append(f"{row['period']}: {amount(row['value'])} ({row['status']}){followed}")
        facts = {"signal": form, "trend": method, "values": rows}
        return TraceStep("signal" if form == "raw" else "trend", indicator.name, tuple(text), facts)

    def _model_name(self, name: str) -> str:
        return self._plan.model_name(self._key.of(name))

    def _model(self, indicator: Indicator) -> TraceStep:
        name = self._model_name(indicator.name)
        model, terms = self._rows(tables.MODELS, name)[0], self._rows(tables.COEFFICIENTS, name)
        text = [f"{model['description']}{f', with {_named(terms)}' if terms else ''}."]
        carried = self._rows(tables.CARRIED_MODELS, name)
        text += [
            f"It was kept from the run {row['run']} (refresh = {row['refresh']})."
            for row in carried
        ]
        if indicator.regressors:
            text.append(f"Regressors: {', '.join(one.name for one in indicator.regressors)}.")
        facts = {**model, "record": json.loads(model["record"]), "coefficients": terms}
        return TraceStep(
            "model",
            name,
            tuple(text),
            {**facts, "kept_from": carried[0]["run"] if carried else None},
        )

    def _source(self, name: str, origin: Origin) -> Iterator[TraceStep]:
        return input_steps(self._view, self._key.of(name), origin, self._period, self._shown)


def _named(rows: list[Row]) -> str:
    return ", ".join(f"{row['name']} = {amount(row['value'], 4)}" for row in rows)
