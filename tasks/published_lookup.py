"""Finding the series that `published` and `published_volume` name."""

from dataclasses import replace

from ..core.errors import InputError
from ..core.periods import EPOCH, PER_YEAR
from ..core.series import TimeSeries
from ..methods.disaggregation.published_checks import at_frequency
from ..validation.project.contents import Project
from ..validation.project.entries import AccountEntry, Selector
from ..validation.project.forms import form_of
from ..validation.project.inputs import Origin
from ..validation.project.plan import Account
from .lookup import Lookup, Unavailable


def with_published(
    accounts: list[Account | None], project: Project, lookup: Lookup
) -> list[Account | None]:
    """A pattern of `[defaults]` or of a family need not fit every account, but must fit some."""
    asked: dict[tuple[str, str], list[Selector]] = {}
    for account in filter(None, accounts):
        owner, key = _stated_as(account.name, project)
        for form, selector in account.entry.published.items():
            if owner not in project.own_published.get(key, ()):
                asked.setdefault((key, form), []).append(selector)
    for (key, _), selectors in asked.items():
        if not any(map(lookup.has, selectors)):
            problem = (
                f"`{key}` is given for several accounts at once, and finds a series for none of "
                f"them. No source has {selectors[0]!r}, for example. Correct it, or remove it."
            )
            lookup.refuse(None, "bad-input", problem)
    return [account and _of_account(account, project, lookup) for account in accounts]


def _stated_as(name: str, project: Project) -> tuple[str, str]:
    """The account of the project file, and its key. The twin of an account holds its volume."""
    if name in project.twins or name not in project.other_half:
        return name, "published"
    return project.other_half[name], "published_volume"


def _of_account(account: Account, project: Project, lookup: Lookup) -> Account | None:
    """None if a series cannot be had."""
    name, entry = account.name, account.entry
    owner, key = _stated_as(name, project)
    is_stated = owner in project.own_published.get(key, ())
    if owner not in project.twins and name in project.own_published.get("published_volume", ()):
        problem = (
            "This account has `published_volume`, but no annual volume. Name its annual figures "
            "under `volume` too."
        )
        lookup.refuse(name, "bad-input", problem)
        return None
    selectors = {form: one for form, one in entry.published.items() if is_stated or lookup.has(one)}
    published, origins = {}, {}
    for form, selector in _by_form(selectors, entry, project).items():
        try:
            origins[form], series = _read(selector, entry, project, lookup)
        except InputError as error:
            code = error.code if isinstance(error, Unavailable) else "bad-input"
            lookup.refuse(name, code, *error.problems)
            return None
        if entry.start:
            first = account.year.periods(entry.start - EPOCH, series.frequency)[0]
            series = series.window(first, series.end).trimmed()
        if len(series):
            published[form] = series
    origins = {form: origins[form] for form in published}
    return (
        replace(account, published=published, published_origins=origins) if published else account
    )


def _by_form(
    selectors: dict[str, Selector], entry: AccountEntry, project: Project
) -> dict[str | None, Selector]:
    """A project without forms takes the series that suits its one form best."""
    if forms := project.project.forms:
        return {form or forms[0]: selector for form, selector in selectors.items()}
    suited = (one for one in (form_of(entry.signal), "adjusted", *selectors) if one in selectors)
    return {None: selectors[next(suited)]} if selectors else {}


def _read(
    selector: Selector, entry: AccountEntry, project: Project, lookup: Lookup
) -> tuple[Origin, TimeSeries]:
    """A name that the annual figures have too means the quarters or months of that name."""
    to = project.project.frequency
    frequencies = [one for one, count in PER_YEAR.items() if count >= PER_YEAR[to]]
    frequency = next((one for one in frequencies if lookup.has(selector, one)), None)
    if frequency and not (isinstance(selector, str) and selector in project.series):
        keys = {"name": selector} if isinstance(selector, str) else selector
        selector = {**keys, "frequency": frequency}
    origin = lookup.find(selector, frequencies, None)
    series = replace(lookup.inputs[origin].series, name=origin.series)
    subject = f"The published series {origin.series!r}"
    return origin, at_frequency(series, to, entry.conversion, subject)
