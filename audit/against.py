"""A run beside outside figures, such as those of the system that it is to replace."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..core.errors import InputError, suggestion
from ..core.keys import Key
from ..core.periods import ADJECTIVE
from ..core.series import Array, TimeSeries
from ..core.text import first_few
from ..ingestion.catalogue import fold
from ..ingestion.reader import read_bytes
from ..ingestion.reading import Description, Reading
from ..ingestion.sources.files import read_file
from ..storage.files import sha256
from ..tasks.stages.estimates import Estimates
from ..tasks.stages.ingest import year_keys
from ..tasks.view import RunView
from ..validation.project.forms import FORMS
from ..validation.project.plan import Plan
from ..validation.project.read_options import ReadOptions
from ..validation.publication.rows import headline_series
from ..validation.tables import ESTIMATES

# Levels that differ by this factor are in other units, and by this share worth a note.
_OTHER_UNITS, _OTHER_LEVEL = 1.2, 0.02
# What floating point may leave between equal figures, as a share.
_NOISE = 1e-9


@dataclass(frozen=True)
class Difference:
    """Growth in one period: the run's, the file's, and the first less the second."""

    period: str
    ours: float
    theirs: float
    difference: float


@dataclass(frozen=True)
class Agreement:
    """One series over the periods that both have. Shares lie between 0 and 1.

    The `measure` is growth on the period before, in per cent, or the change in the data's units
    for a series that touches zero. `inside_bounds` is for the file's levels, unless those are in
    other units. `level_ratio` is the median of the file's levels over the run's.
    """

    series: str
    outside: str
    first: str
    last: str
    periods: int
    measure: str
    mean_difference: float
    rms_difference: float
    same_sign: float
    inside_bounds: float | None
    growth_inside_bounds: float | None
    level_ratio: float | None
    worst: tuple[Difference, ...]
    _ours: TimeSeries = field(repr=False)
    _theirs: TimeSeries = field(repr=False)
    _band: tuple[Array, Array] | None = field(repr=False)


@dataclass(frozen=True)
class Comparison:
    """`unmatched` are the file's series that were not compared."""

    run: str
    file: str
    sha256: str
    scenario: str
    form: str | None
    accounts: tuple[Agreement, ...]
    unmatched: tuple[str, ...]
    notes: tuple[str, ...]


def compare(view: RunView, path: Path, scenario: str, since: str | None, limit: int) -> Comparison:
    """The view is in the form to compare. Each series gets its `limit` worst periods."""
    if scenario not in view.plan.stated:
        hint = suggestion(scenario, view.plan.stated)
        raise InputError(f"The run {view.run.id} has no scenario {scenario!r}.{hint}")
    plan, table, content = view.plan.under(scenario), view.keyed(ESTIMATES), read_file(path)
    reading = read_bytes(content, path.name, ReadOptions(), usual=year_keys(plan.project))
    headlines, notes = (
        set(headline_series(plan)),
        [one.message for one in reading.findings if one.severity != "info"],
    )
    names = sorted(
        (key.series for key in table if key.scenario == scenario),
        key=lambda name: name not in headlines,
    )
    matches, found = _matches(reading, plan, names, Key(scenario, "", view.form), notes), []
    for name, position in matches.items():
        ours = Estimates.read(table, Key(scenario, name))
        theirs = reading.time_series(position).in_year(ours.values.year)
        theirs = theirs.aggregate(plan.frequency, plan.conversion_of([name, *_parts(plan, name)]))
        first = plan.periods_in(since, plan.frequency)[0] if since else ours.values.start
        if agreement := _agreement(ours, theirs, first, limit):
            found.append(agreement)
            notes += _level_notes(agreement)
        else:
            notes.append(f"{name}: the run and the file have no two consecutive periods in common.")
    if not found:
        held = first_few([about.name for about in reading.series], 5)
        raise InputError(
            *notes,
            f"{path} has no {ADJECTIVE[plan.frequency]} figures to compare with the run. It holds "
            f"{held}. Name its series as the accounts are named, such as {names[0]!r}.",
        )
    compared = {one.outside for one in found}
    unmatched = tuple(about.name for about in reading.series if about.name not in compared)
    return Comparison(
        view.run.id,
        path.name,
        sha256(content),
        scenario,
        view.form,
        tuple(found),
        unmatched,
        tuple(notes),
    )


def _parts(plan: Plan, name: str) -> tuple[str, ...]:
    return plan.project.volumes[name].accounts if name in plan.project.volumes else ()


def _words(about: Description) -> set[str]:
    """Its whole name, the parts of that name, and the values of its keys."""
    name = about.name.removesuffix(f" ({about.adjective})")
    return set(map(fold, (name, *name.split(" | "), *about.keys.values())))


def _matches(
    reading: Reading, plan: Plan, names: list[str], variant: Key, notes: list[str]
) -> dict[str, int]:
    """By the name of each series of the run, or else by its name in the sources or its label.

    A file may also name scenarios and forms, and have columns beside `value`, as an export does.
    """
    others = {*plan.stated, *(FORMS if variant.form else ())} - {
        variant.scenario,
        variant.form,
        *names,
    }
    unwanted, words = set(map(fold, others)), [*map(_words, reading.series)]
    by_word: dict[str, list[int]] = {}
    for position, about in enumerate(reading.series):
        if about.frequency in (plan.frequency, "M") and not words[position] & unwanted:
            for word in words[position]:
                by_word.setdefault(word, []).append(position)
    found, taken = {}, set(map(fold, names))
    for name in names:
        account = (
            plan.accounts.get(name)
            if name not in plan.project.other_half or name in plan.project.twins
            else None
        )
        aliases = (
            (account.origin.series if account.origin else None, account.entry.label)
            if account
            else ()
        )
        spellings = [fold(name), *(fold(one) for one in aliases if one and fold(one) not in taken)]
        positions = next((by_word[one] for one in spellings if one in by_word), [])
        positions = [
            at for at in positions if reading.series[at].frequency == plan.frequency
        ] or positions
        positions = [at for at in positions if "value" in words[at]] or positions
        if len(positions) == 1:
            found[name] = positions[0]
        elif positions:
            several = first_few([reading.series[at].name for at in positions], 3)
            notes.append(
                f"{name} is not compared, since several series fit it: {several}. Keep one."
            )
    return found


def _agreement(ours: Estimates, outside: TimeSeries, since: int, limit: int) -> Agreement | None:
    """Growth in the period `since` rests on the period before it."""
    theirs = outside.window(max(ours.values.start, since - 1), ours.values.end).trimmed()
    if len(theirs) < 2:
        return None
    ours = ours.cut(theirs.start, theirs.end)
    own, grows = ours.values, ours.values.is_positive and theirs.is_positive
    moves = [np.where(own.price_steps, np.nan, _moves(one, grows)) for one in (own, theirs)]
    gaps = moves[0] - moves[1]
    if not len(known := np.flatnonzero(~np.isnan(gaps))):
        return None
    ratio = float(np.nanmedian(theirs.values / own.values)) if grows else None
    assert ours.bounds is not None
    lower, upper, least, most = ours.bounds
    levels = np.where(np.arange(own.start, own.end + 1) >= since, theirs.values, np.nan)
    same_units = ratio is None or 1 / _OTHER_UNITS < ratio < _OTHER_UNITS
    worst = known[np.argsort(-np.abs(gaps[known]), kind="stable")[:limit]].tolist()
    return Agreement(
        own.name,
        outside.name,
        own.label(int(known[0])),
        own.label(int(known[-1])),
        len(known),
        "growth" if grows else "change",
        float(gaps[known].mean()),
        float(np.sqrt(np.mean(gaps[known] ** 2))),
        float(np.mean(np.sign(moves[0][known]) == np.sign(moves[1][known]))),
        _share_inside(levels, lower, upper, _NOISE * np.abs(own.values)) if same_units else None,
        _share_inside(moves[1], least, most, 100 * _NOISE) if grows else None,
        ratio,
        tuple(
            Difference(own.label(at), *(float(row[at]) for row in (*moves, gaps))) for at in worst
        ),
        own.with_values(moves[0]),
        own.with_values(moves[1]),
        (least, most) if grows else None,
    )


def _moves(series: TimeSeries, grows: bool) -> Array:
    before = np.append(np.nan, series.values[:-1])
    return np.asarray(100 * (series.values / before - 1) if grows else series.values - before)


def _share_inside(values: Array, lower: Array, upper: Array, slack: Array | float) -> float | None:
    known = ~np.isnan(values + lower + upper)
    inside = (values >= lower - slack) & (values <= upper + slack)
    return float(inside[known].mean()) if known.any() else None


def _level_notes(agreement: Agreement) -> list[str]:
    ratio = agreement.level_ratio
    if ratio is None or abs(ratio - 1) <= _OTHER_LEVEL:
        return []
    return [
        f"{agreement.series}: the file's levels are {ratio:.4g} times the run's. They may be in "
        "other units, or at another reference year. Growth is not affected by that."
    ]
