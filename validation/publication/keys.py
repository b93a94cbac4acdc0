"""Each published series' codes in the receiver's structure, and what is wrong with them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ...core.errors import suggestion
from ...core.text import first_few
from ..project.forms import FORMS, form_of
from ..project.plan import Plan
from ..project.publication import SdmxEntry
from .prices import Valuation, valuations
from .rows import form_problems, sent_series, span_problems
from .structure import Structure

STATUS, ADJUSTMENT, CONFIDENTIALITY = "OBS_STATUS", "ADJUSTMENT", "CONF_STATUS"
PRICES, REFERENCE_YEAR, LAST_UPDATE = "PRICES", "REF_YEAR_PRICE", "LAST_UPDATE"
_START_DAYS = ("REPORTING_YEAR_START_DAY", "REPYEARSTART")
_FREQUENCIES, EMBARGOES = ("FREQ", "FREQUENCY"), ("EMBARGO_DATE", "EMBARGO_TIME")
# Of the cross-domain code lists. The first that the receiver's list has is taken.
_STATUSES = {"benchmarked": "A", "extrapolated": "PE", "forecast": "F"}
# These go before those, where the receiver's list has them.
_SPECIAL_STATUSES = {"overridden": "E", "break": "B"}
_ADJUSTMENTS = {"unadjusted": "N", "calendar-adjusted": "W", "adjusted": "S", "trend": "T"}
_CALENDAR_OPTIONS = ("trading_days", "leap_year", "easter", "holiday_windows")
_PRICES = {"current": "V", "chained": "L", "fixed": "Q", "previous-year": "Y", "price": "D"}
WITHOUT_REFERENCE = ("V", "Y", "_Z")
_FREE = "F"


@dataclass(frozen=True)
class Coded:
    """One series in one form, with the value of each dimension and attribute that it has."""

    series: str
    form: str | None
    values: dict[str, str]

    def __str__(self) -> str:
        return f"{self.series} ({self.form})" if self.form else self.series

    @property
    def quarters_late(self) -> int | None:
        """SDMX counts quarters from the start day of the year. None if that starts no quarter."""
        day = next((self.values[name] for name in _START_DAYS if name in self.values), "--01-01")
        match = re.fullmatch(r"(?:--|\d{4}-)?(01|04|07|10)-01", day)
        return int(match[1]) // 3 if match else None


def coded_series(plan: Plan, entry: SdmxEntry, structure: Structure) -> list[Coded]:
    """Those that have an `sdmx` key, in every form that the structure can tell apart."""
    known = structure.components
    apart = ADJUSTMENT in (one.id for one in structure.dimensions)
    forms = entry.forms or (plan.forms if apart else plan.forms[:1])
    shared = {name: value for name, value in _filled(plan, entry, structure) if name in known}
    spelt, found = {name.casefold(): name for name in known}, []
    prices = valuations(plan)

    def named(codes: Mapping[str, str]) -> dict[str, str]:
        return {k if k in known else spelt.get(k.casefold(), k): one for k, one in codes.items()}

    for name, own in sent_series(plan.project, entry).items():
        for form in forms:
            code = _adjustment(plan, entry, name, form) if ADJUSTMENT in known else None
            values = shared | ({ADJUSTMENT: code} if code else {})
            values |= named(entry.codes)
            values |= _priced(prices.get(name), values, structure)
            values |= named(own)
            if entry.embargo:
                if CONFIDENTIALITY in known and values.get(CONFIDENTIALITY, _FREE) == _FREE:
                    # Not for publication until the embargo ends, or in an older list, at all.
                    values[CONFIDENTIALITY] = _first_of("EN", known[CONFIDENTIALITY].codes)
                for one in (known[one] for one in EMBARGOES if one in known):
                    values[one.id] = entry.embargo[: 10 if one.type == "gregorianday" else None]
            found.append(Coded(name, form, values))
    return found


def _priced(
    own: Valuation | None, shared: Mapping[str, str], structure: Structure
) -> dict[str, str]:
    """What a series' prices are comes before a code for all series, unless that is a finer one."""
    known, found = structure.components, {}
    if own and PRICES in known:
        code, listed = _PRICES[own.kind], known[PRICES].codes
        if (code in listed or not listed) and not shared.get(PRICES, "").startswith(code):
            found[PRICES] = code
    if own and own.reference_year and REFERENCE_YEAR in known:
        found[REFERENCE_YEAR] = str(own.reference_year)
    return found


def status_codes(entry: SdmxEntry, structure: Structure) -> dict[str, str]:
    """The code for each status of an estimate; none if the structure has no such attribute."""
    if (attribute := structure.components.get(STATUS)) is None:
        return {}
    own = {name: _first_of(codes, attribute.codes) for name, codes in _STATUSES.items()}
    listed = attribute.codes or _SPECIAL_STATUSES.values()
    own |= {name: code for name, code in _SPECIAL_STATUSES.items() if code in listed}
    return own | {str(name): code for name, code in entry.status.items()}


def _first_of(wanted: str, codes: Mapping[str, str]) -> str:
    return next((code for code in wanted if code in codes), wanted[0])


def _filled(plan: Plan, entry: SdmxEntry, structure: Structure) -> Iterator[tuple[str, str]]:
    known = structure.components
    yield from ((name, plan.frequency) for name in _FREQUENCIES)
    if "TIME_FORMAT" in known and known["TIME_FORMAT"].mandatory:
        yield "TIME_FORMAT", {"Q": "P3M", "M": "P1M"}[plan.frequency]
    if not plan.year.is_calendar:
        yield from ((name, f"--{plan.year.month:02d}-01") for name in _START_DAYS)
    if entry.decimals is not None:
        yield "DECIMALS", str(entry.decimals)


def _adjustment(plan: Plan, entry: SdmxEntry, name: str, form: str | None) -> str | None:
    """By the settings and never by what a test found, so that a series keeps its key."""
    accounts = [plan.accounts[one] for one in made_from(plan, name)]
    guided = [one for one in accounts if one.entry.indicators] or accounts
    forms = {form} if form else {form_of(plan.signal(one, None)) for one in guided}
    if len(forms) != 1:
        return None
    (form,) = forms
    followed = (plan.indicators.get(one) for account in guided for one in account.entry.indicators)
    has_calendar = plan.project.calendar.calendar() is not None or any(
        one.entry.calendar_regressors or any(map(one.entry.options.get, _CALENDAR_OPTIONS))
        for one in filter(None, followed)
    )
    return entry.adjustment.get(
        form, "Y" if form == "adjusted" and has_calendar else _ADJUSTMENTS[form]
    )


def made_from(plan: Plan, name: str) -> list[str]:
    """The estimated accounts behind a series: itself, unless it is computed from others."""
    found, seen = [], [name]
    for one in seen:
        account, parts = plan.accounts.get(one), plan.depends_on(one, "parts")
        if account and account.entry.derived:
            parts += plan.depends_on(one, "identity")
        found += [one] if account and not parts else []
        seen += dict.fromkeys(part for each in parts for part in each.names if part not in seen)
    return found


def sdmx_problems(plan: Plan, entry: SdmxEntry, structure: Structure) -> Iterator[str]:
    own = [*form_problems(plan, entry.forms), *span_problems(plan, entry.first, entry.last)]
    own += (
        f"adjustment names {form!r}, which is no form.{suggestion(form, FORMS)}"
        for form in entry.adjustment
        if form not in FORMS
    )
    if entry.rounding == "additive" and entry.decimals is None:
        own.append('rounding = "additive" needs `decimals`. Give them.')
    if own:
        yield from (f"[sdmx]: {text}" for text in own)
        return
    series = coded_series(plan, entry, structure)
    if not series:
        yield '[sdmx]: No account has codes. Give each that is sent some: sdmx = {STO = "B1GQ"}.'
    # A fault that many series share is told once.
    faults: dict[str, dict[str, None]] = {}
    for one in series:
        for text in _of_series(plan, entry, structure, one):
            faults.setdefault(text, {})[one.series] = None
    yield from (f"[sdmx] for {first_few(list(names), 4)}: {text}" for text, names in faults.items())
    if not faults:
        yield from _clashes(structure, series)


def _of_series(plan: Plan, entry: SdmxEntry, structure: Structure, one: Coded) -> Iterator[str]:
    known, values, faulty = structure.components, one.values, False
    for name, value in values.items():
        if name not in known:
            hint = suggestion(name, known)
            yield f"{name!r} is no dimension or attribute of {structure} that can be set.{hint}"
        elif name in _FREQUENCIES and value != plan.frequency:
            yield f"{name} is {value!r}, but the estimates are {plan.frequency!r}. Leave it out."
        elif fault := known[name].fault(value):
            faulty = True
            yield f"{name} is {value!r}, {fault}"
    if plan.frequency == "Q" and one.quarters_late is None:
        yield "The reporting year must start on the first day of a quarter, such as --07-01."
    for status, code in () if STATUS in values else status_codes(entry, structure).items():
        if (status != "forecast" or entry.last) and (fault := known[STATUS].fault(code)):
            yield f"{STATUS} is {code!r} for {status!r}, {fault} Set `status` under [sdmx]."
    for component in known.values():
        if component.mandatory and component.id not in (*values, STATUS, LAST_UPDATE):
            kind = "dimension" if component in structure.dimensions else "mandatory attribute"
            yield (
                f"The {kind} {component.id} is missing. Add it to `codes` under [sdmx], or to the "
                f"account's `sdmx`.{component.choices()}"
            )
    for constraint in () if faulty else structure.constraints:
        if fault := constraint.fault(values):
            yield f"The receiver's constraint {constraint.id} {fault}"


def _clashes(structure: Structure, series: list[Coded]) -> Iterator[str]:
    holders: dict[str, Coded] = {}
    for one in series:
        key = ".".join(one.values[dimension.id] for dimension in structure.dimensions)
        if (other := holders.setdefault(key, one)) is not one:
            remedy = "Give them different codes in a dimension."
            if other.series == one.series:
                remedy = f"Leave {ADJUSTMENT} out, or name one form with `forms` under [sdmx]."
            yield f"[sdmx]: {other} and {one} have the same key, {key}. {remedy}"
    if len(holders) < len(series):
        return
    for attribute in (one for one in structure.attributes if one.level != "observation"):
        sharers: dict[tuple[str, ...], Coded] = {}
        for one in series:
            other = sharers.setdefault(
                tuple(map(one.values.__getitem__, attribute.dimensions)), one
            )
            if other.values.get(attribute.id) != one.values.get(attribute.id):
                yield (
                    f"[sdmx]: {other} and {one} differ in {attribute.id}, of which {structure} "
                    "gives them one value between them. Give them the same."
                )
                break


def unchecked(structure: Structure, series: list[Coded]) -> list[str]:
    """The coded components in use whose lists the structure's file does not hold."""
    used = {STATUS, *(name for one in series for name in one.values)}
    known = structure.components.values()
    return [one.id for one in known if one.codelist and not one.codes and one.id in used]
