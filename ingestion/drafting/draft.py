"""A commented project file for some files, which runs as it stands and says what it assumes."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.errors import InputError, problems_of
from ...core.periods import CALENDAR_YEAR, EPOCH, MONTHS, Year
from ...core.series import TimeSeries
from ...methods.arima import Calendar
from ...methods.systems.price_bases import price_factors
from ...validation.checks.series import FEWEST_BENCHMARKS, MAX_HORIZON_YEARS
from ..catalogue import Catalogue, fold, lasting_name
from ..reading import Description, Reading
from ..toml import toml_key, toml_value
from .listing import as_list
from .pairing import MOST_PAIRS, Match, Pairing
from .system import System, find_system

_MODELLED, _LISTED = 10, 40
_FEWEST_YEARS = 3
_OPENING = """\
# A draft by `trimestra init`. Read its comments, then run `trimestra run`.

[project]
frequency = "Q"    # of the estimates: "Q" or "M"
# through = "{through}" # the last year estimated; by default, the last with data
"""
_ALL_FORMS = """\
# Each account is given in each of these forms. The first is the headline.
forms = ["adjusted", "unadjusted", "trend"] # also "calendar-adjusted"
"""
_ADJUSTED_FORMS = """\
# Each account is given in each of these forms. The first is the headline. The indicators show
# no seasons, as if already adjusted; with unadjusted ones, add "unadjusted".
forms = ["adjusted", "trend"]
"""
_CALENDAR = """\
# National holidays move monthly indicators, and are removed with the other calendar effects.
[calendar]
{country}
holiday_windows = "auto" # tests the weeks around Chinese New Year, Ramadan or Diwali, where kept
# add = ["12-24", "easter-3"] # days off that are no public holidays
"""
_DEFAULTS = """\
# Every account takes these, unless it has the key itself. The files do not say how quarters
# make a year: "sum" suits flows, "average" indices and annual rates, and "last" stocks.
[defaults]
conversion = "sum"
method = "auto"             # or "denton-cholette", "chow-lin", "fernandez"...
annual_extension = "method" # the open years are what the method itself makes of the indicators
"""
LIST, _MOST_TABLES, _MOST_IN_A_SYSTEM = "account-list.csv", 50, 10
_LIST = f"""\
# The accounts are the rows of this list, whose notes say what was assumed. Any key of an account
# may head a column. A table [accounts.NAME] here adds keys to that account's row.
[[account_lists]]
path = "{LIST}"
"""
_SCENARIO = """\
# A scenario adds what you know or expect to the forecasts:
# [[scenarios.expert.restrictions]]
# series = {series}
# kind = "growth"
# period = "{year}"
# value = 2.0 # per cent
"""


@dataclass(frozen=True)
class Draft:
    """The text of the file, its number of accounts, and how many of them follow an indicator.

    `account_list` is the text of the file LIST, if the accounts are there.
    """

    text: str
    accounts: int
    paired: int
    account_list: str | None = None


@dataclass(frozen=True)
class _Entry:
    """A series under a name that no other in the project has, and the key that selects it."""

    name: str
    selector: dict[str, str] | None
    about: Description
    data: TimeSeries

    @property
    def last_year(self) -> int:
        return self.data.span("A")[1]

    @property
    def summary(self) -> str:
        texts = [
            v for v in self.about.keys.values() if len(v) > 20 and " " in v and v not in self.name
        ]
        title = f": {textwrap.shorten(texts[0], 70)}" if texts else ""
        return f"{self.about.adjective}, {self.about.span}{title}"

    def table(self, kind: str) -> list[str]:
        lines = [f"[{kind}.{toml_key(self.name)}]"]
        return [*lines, f"series = {toml_value(self.selector)}"] if self.selector else lines


@dataclass(frozen=True)
class _Drafted:
    """An account with the `keys` of its system, and its indicators by key, the main ones first."""

    account: _Entry
    keys: dict[str, Any]
    remarks: list[str]
    matches: dict[str, Match | None]

    @classmethod
    def of(cls, at: int, annual: list[_Entry], system: System, pairing: Pairing) -> "_Drafted":
        account, keys, remarks = annual[at], dict(system.keys.get(at, {})), list[str]()
        value = _latest_run(account.data)
        if "part_of" in keys:
            remarks.append(f"A GUESS. It is a part of {keys['part_of']}, as the figures add up.")
        matches = {} if keys.get("derived") else {"indicators": pairing.match(value)}
        if at not in system.volumes.pairs:
            return cls(account, keys, remarks, matches)
        twin = annual[system.volumes.pairs[at]]
        keys[system.volumes.key], volume = twin.selector or twin.name, _latest_run(twin.data)
        remarks.append(f"A GUESS. {twin.name} is its volume, as {system.volumes.why}.")
        if matches and system.volumes.key != "volume":
            volume = volume.with_values(
                volume.values / price_factors(volume, value, volume.end).values
            )
        if matches:
            prices = value.with_values(value.values / volume.window(value.start, value.end).values)
            own, real = matches["indicators"], pairing.match(volume)
            if (
                real
                and real.convincing
                and not (own and own.indicators[0].error < real.indicators[0].error)
            ):
                matches = {"volume_indicators": real}
            price = pairing.match(prices.trimmed())
            # A value over itself would give a volume that never moves.
            taken = {one.position for own in matches.values() if own for one in own.indicators}
            if price and price.convincing and price.indicators[0].position not in taken:
                matches["price_indicators"] = replace(price, indicators=price.indicators[:1])
        return cls(account, keys, remarks, matches)


def draft_project(
    readings: Mapping[str, Reading],
    options: Mapping[str, Any],
    country: str | None = None,
    listed: bool | None = None,
) -> Draft:
    """`readings` are by the names of their sources, and so are their tables in `options`.

    The accounts are `listed` in a file of their own if that is asked, or by default if many.
    """
    years = (about.year for one in readings.values() for about in one.series if about.year)
    year = next(years, CALENDAR_YEAR)
    entries = list(
        _entries({name: one.on_year(year, ("Q", "M")) for name, one in readings.items()})
    )
    through = max(entry.last_year for entry in entries)
    annual = [entry for entry in entries if entry.about.frequency == "A"]
    others = [entry for entry in entries if entry.about.frequency != "A"]
    accounts = [entry for entry in annual if _is_usable(entry, through)]
    indicators = [entry for entry in others if _is_usable(entry, through)]
    if not accounts and not indicators:
        raise InputError(
            f"{', '.join(readings)}: no series is long enough for a project. An account needs "
            f"{FEWEST_BENCHMARKS} years in a row, and an indicator {_FEWEST_YEARS}."
        )
    latest = [_latest_run(entry.data) for entry in accounts]
    names = [entry.name for entry in accounts]
    system = find_system(names, [entry.about for entry in accounts], latest)
    in_volume = [entry for at, entry in enumerate(accounts) if at in system.volumes.pairs.values()]
    compared = len(accounts) * len(indicators) <= MOST_PAIRS
    pairing = Pairing([entry.data for entry in indicators] if compared else [], len(accounts))
    drafted = [
        _Drafted.of(at, accounts, system, pairing)
        for at in range(len(accounts))
        if system.is_account(at)
    ]
    accounts = [one.account for one in drafted]
    paired = [
        match for one in drafted for match in one.matches.values() if match and match.convincing
    ]
    positions = dict.fromkeys(one.position for match in paired for one in match.indicators)
    followed = [indicators[position] for position in positions]
    active = {entry.name: entry for entry in (followed if accounts else indicators[:_MODELLED])}
    adjusted = bool(followed) and not any(map(pairing.has_seasons, positions))
    forms = (_ADJUSTED_FORMS if adjusted else _ALL_FORMS) * bool(accounts)
    blocks = [_OPENING.format(through=through + EPOCH) + _year_keys(year) + forms]
    blocks.append(_CALENDAR.format(country=_country(country, entries)))
    blocks += ("\n".join(_source(path, one, options)) for path, one in readings.items())
    blocks.append(_DEFAULTS if accounts else _comment(_NO_ACCOUNTS))
    blocks += system.blocks(names)
    tables = ["\n".join(_account(one, indicators, pairing)) for one in drafted]
    most = _MOST_IN_A_SYSTEM if system.sums else _MOST_TABLES
    listed = bool(accounts) and (len(accounts) > most if listed is None else listed)
    blocks += [_LIST] if listed else tables
    shown = (entry for entry in active.values() if entry.selector or not listed)
    blocks += ("\n".join([_comment(e.summary), *e.table("indicators")]) for e in shown)
    taken = {*active, *(account.name for account in (*accounts, *in_volume))}
    blocks += _unused([entry for entry in entries if entry.name not in taken], through)
    example = (accounts or indicators)[0]
    blocks.append(
        _SCENARIO.format(series=toml_value(example.name), year=example.last_year + EPOCH + 1)
    )
    guided = sum(any(m and m.convincing for m in one.matches.values()) for one in drafted)
    text = "\n\n".join(block.strip() for block in blocks) + "\n"
    return Draft(text, len(accounts), guided, as_list(tables) if listed else None)


_NO_ACCOUNTS = (
    "The files hold no usable annual series, so this project only models and forecasts indicators. "
    "To estimate quarters, add a source of annual figures and an [accounts.NAME] table."
)


def _country(given: str | None, entries: list[_Entry]) -> str:
    """The line that names it. The files may say, if all their series are of one country."""
    if given is not None:
        return f"country = {toml_value(Calendar(given).country)}"
    named = {
        value.partition(":")[0]
        for entry in entries
        for key, value in entry.about.keys.items()
        if fold(key) in ("geo", "ref_area")
    }
    if len(named) == 1 and not problems_of(Calendar, *named):
        return f"country = {toml_value(Calendar(named.pop()).country)} # as the files say"
    return '# country = "DE" # name yours, or no holiday is known'


def _entries(readings: Mapping[str, Reading]) -> Iterator[_Entry]:
    found = [(path, one, i) for path, one in readings.items() for i in range(len(one.series))]
    catalogue = Catalogue((path, reading.series[i]) for path, reading, i in found)
    taken: set[str] = set()
    # Annual series choose first, so that an account keeps the plain name.
    for index in sorted(range(len(found)), key=lambda i: catalogue.entries[i][1].frequency != "A"):
        path, reading, position = found[index]
        about = reading.series[position]
        # A name without its edition also fits the next download, unless this one holds several.
        if not problems_of(catalogue.find, lasting := lasting_name(about)):
            about = replace(about, name=lasting)
        name, copies = about.name, 1
        while fold(name) in taken:
            copies += 1
            name = f"{about.name}_{copies}"
        taken.add(fold(name))
        try:
            plain = name == about.name and catalogue.find(name) == index
        except InputError:
            plain = False
        selector = {"name": about.name, "file": path, "frequency": about.adjective[0].upper()}
        yield _Entry(name, None if plain else selector, about, reading.time_series(position))


def _latest_run(series: TimeSeries) -> TimeSeries:
    """The values after the last gap."""
    gaps = np.flatnonzero(np.isnan(series.values))
    return series.window(series.start + int(gaps[-1]) + 1, series.end) if len(gaps) else series


def _is_usable(entry: _Entry, through: int) -> bool:
    if through - entry.last_year > MAX_HORIZON_YEARS:
        return False
    if entry.about.frequency == "A":
        return len(_latest_run(entry.data)) >= FEWEST_BENCHMARKS
    present = np.count_nonzero(~np.isnan(entry.data.values))
    return bool(present >= max(_FEWEST_YEARS * entry.data.per_year, 0.8 * len(entry.data)))


def _comment(text: str) -> str:
    shown = "".join(character if character.isprintable() else " " for character in text)
    return "\n".join(f"# {line}" for line in textwrap.wrap(shown, 96, break_on_hyphens=False))


def _year_keys(year: Year) -> str:
    if year.is_calendar:
        return '# year_starts = "July" # for a fiscal year\n'
    named_by = "end" if year.first_month < 1 else "start"
    return (
        f'year_starts = "{MONTHS[year.month - 1]}"\n'
        f'year_named_by = "{named_by}" # a bare year names a fiscal year by its "start" or "end"\n'
    )


def _source(path: str, reading: Reading, options: Mapping[str, Any]) -> Iterator[str]:
    decisions = "; ".join(f"{key}: {text}" for key, text in reading.decisions.items())
    yield _comment(f"{len(reading.series):,} series. Read with {decisions}.")
    yield from (_comment(f.message) for f in reading.findings if f.severity == "warning")
    yield "[[sources]]"
    yield from (f"{key} = {toml_value(value)}" for key, value in options[path].items())


def _account(drafted: _Drafted, indicators: list[_Entry], pairing: Pairing) -> Iterator[str]:
    account = drafted.account
    yield _comment(account.summary)
    yield from account.table("accounts")
    yield from map(_comment, drafted.remarks)
    yield from (f"{key} = {toml_value(value)}" for key, value in drafted.keys.items())
    if not drafted.matches:
        return
    (key, match), *others = drafted.matches.items()
    for other, price in others:
        names = [indicators[one.position].name for one in price.indicators] if price else []
        yield f"{other} = {toml_value(names)} # A GUESS, by the growth of its annual price"
    start, reason = _latest_run(account.data).start, "the years before have a gap"
    found = [indicators[one.position] for one in match.indicators] if match else []
    if match and match.convincing:
        yield _comment(f"{_evidence(match, found)} Check that it makes sense.")
        yield f"{key} = {toml_value([one.name for one in found])}"
        if match.conversion:
            yield f"conversion = {toml_value(match.conversion)}"
        elif len(found) > 1:
            yield 'combine = "average" # an estimate from each, weighted by how well it fits'
        elif not pairing.has_seasons(match.indicators[0].position):
            yield "smooth = true # an option of auto, which suits one adjusted indicator"
        first = min(one.data.whole("A")[0] for one in found)
        if first > start:
            start, reason = first, "the first whole year of its indicator"
    else:
        yield "# No indicator was chosen, so its quarters only join the years smoothly."
        if match:
            yield _comment(f"{_evidence(match, found)} See `trimestra suggest`.")
        yield f"# indicators = {toml_value([found[0].name if found else 'NAME'])}"
    if start > account.data.start:
        yield f'start = "{start + EPOCH}" # {reason}'


def _evidence(match: Match, found: list[_Entry]) -> str:
    best = match.indicators[0]
    if match.conversion:
        how = f"this indicator's {match.conversion} in each of {best.years} years"
        return f"Paired because the account is {how}."
    correlations = ", ".join(f"{one.correlation:.2f}" for one in match.indicators)
    fit = f"their annual growth rates correlate {correlations} over {best.years} years"
    if not match.convincing:
        return f"The nearest is {found[0].name}: {fit}, which is not enough."
    return (
        f"A GUESS. Paired because {fit}, and {found[0].name} takes {1 - best.error:.0%} off the "
        "error in years that were left out."
    )


def _unused(entries: list[_Entry], through: int) -> Iterator[str]:
    if not entries:
        return
    lines = ["# The other series in the files. To follow one, name it under `indicators`."]
    for entry in entries[:_LISTED]:
        unfit = "" if _is_usable(entry, through) else " (too short, too old or too full of gaps)"
        lines.append(
            _comment(f"{toml_value(entry.selector or entry.name)}{unfit}: {entry.summary}")
        )
    if len(entries) > _LISTED:
        lines.append(f"# ...and {len(entries) - _LISTED:,} more. See `trimestra inspect FILE`.")
    yield "\n".join(lines)
