"""Each account against its indicators and its own past: breaks, weak relations, unusual growth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ....core.findings import Finding, Measured
from ....core.keys import BASELINE, Key
from ....core.periods import NOUN, Conversion, label
from ....core.series import TimeSeries
from ....core.text import first_few
from ....methods.screening import steps
from ....methods.screening.annual import FEWEST_MOVES, Comparison, Mask
from ....methods.screening.robust import Scaled, median, robust_sd, without_seasons
from ....storage.parquet import Row
from ....validation.project.plan import Plan
from ....validation.tables import ESTIMATES, LINKING, SCREENING, SIGNALS, STEPS_FOUND
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView
from ..estimates import FORECAST
from .acceptance import account_of
from .indicators import adjusted_of, movement_of, years_of
from .published import sharpest_move

# An indicator is weak below this correlation of annual growth, or below the second without its
# best year. Below the third the relation is inverse, which is no weakness.
_WEAK, _WEAK_WITHOUT_ONE, _INVERSE = 0.4, 0.25, -0.6
# Correlations below this differ by chance, so the warning does not grow with them.
_NO_WEAKER = 0.25
# Growth is unusual beyond so many robust standard deviations, and beyond this share.
_DEVIATIONS, _LEAST_SURPRISE = 6.0, 0.02
Basis = Literal["figure", "volume", "implied price"]


@dataclass(frozen=True)
class Followed:
    """An indicator, with the ordinal and size of each false step. Turbulence has no size."""

    adjusted: TimeSeries
    conversion: Conversion
    found: list[tuple[int, float | None]]

    def years(self, turbulent: bool) -> set[int]:
        """Those whose growth is touched by turbulence, or else by a false step."""
        year, frequency = self.adjusted.year, self.adjusted.frequency
        marked = (at for at, size in self.found if (size is None) == turbulent)
        return {year.holding(at, frequency) + later for at in marked for later in (0, 1)}

    def swings(self) -> dict[int, float]:
        """From its highest to its lowest, in each year of turbulence and the one before."""
        size, years = self.adjusted.per_year, self.years(turbulent=True)
        series = Scaled.of(self.adjusted).series if years else self.adjusted
        firsts = {one: series.periods_in(one, "A")[0] for one in years}
        spans = {one: series.window(at - size, at + size - 1).values for one, at in firsts.items()}
        return {year: float(np.nanmax(span) - np.nanmin(span)) for year, span in spans.items()}

    def annual_moves(self) -> TimeSeries:
        series = self.adjusted
        if false := [steps.Step(at, size, 0.0, True) for at, size in self.found if size]:
            series = steps.without_steps(Scaled.of(series), false)
        return Scaled.of(series.aggregate("A", self.conversion)).moves()


@dataclass(frozen=True)
class AccountJob:
    """`informed` is the baseline's headline form, up to its last period that is no forecast.

    That and `years` are linked across any breaks. Messages quote the years as `published`.
    If the account follows indicators of its price, the years are that price's. Only a `figure`
    is quoted, since the level of a volume or a price is on a base that no source has.
    """

    years: TimeSeries | None
    published: TimeSeries | None
    followed: tuple[Followed, ...]
    informed: TimeSeries
    basis: Basis


class _Pair(NamedTuple):
    name: str | None
    compared: Comparison
    broken: Mask
    correlation: float | None


def jobs(view: RunView) -> Iterator[tuple[Key, AccountJob]]:
    plan, estimates = view.plan, view.keyed(ESTIMATES)
    for name, account in plan.accounts.items():
        if (key := Key(BASELINE, name, plan.forms[0])) not in estimates:
            continue
        entry = account.entry
        if name in plan.at_previous_year_prices and key not in view.keyed(LINKING):
            continue
        values = movement_of(view, key)
        followed = tuple(
            Followed(
                adjusted_of(view, indicator := plan.indicators[one]).in_year(account.year),
                indicator.entry.conversion or entry.conversion,
                [
                    (row["ordinal"], row["size"])
                    for row in view.records(STEPS_FOUND, Key(None, one))
                ],
            )
            for one in entry.indicators
        )
        informed = np.flatnonzero(estimates.codes(key, "status") != FORECAST).max(initial=0)
        years = None if entry.derived else years_of(view, account)
        published = (
            years_of(view, account, linked=False)
            if years and (entry.breaks or name in plan.priced_by)
            else years
        )
        last = min(estimates.series(key).start + int(informed), values.end)
        newest = values.window(values.start, last).in_year(account.year)
        yield Key(None, name), AccountJob(years, published, followed, newest, _basis(plan, name))


def _basis(plan: Plan, name: str) -> Basis:
    if name in plan.project.leaders:
        return "implied price"
    return "volume" if name in plan.priced_by and name.endswith(".pyp") else "figure"


def compute(job: AccountJob, rows: Rows) -> None:
    explained = {year for one in job.followed for year in one.years(turbulent=False)}
    if job.years is not None and len(job.years) > 2:
        scaled = Scaled.of(job.years)
        moves = scaled.moves()
        pairs, best = _pairs(moves, job.followed)
        if len(best.compared.years):
            rows.row(SCREENING, **_evidence(best, scaled))
        rows.note(*_breaks(job, best, scaled), *_weak(job, pairs, best))
        explained.update(
            year + near for year in best.compared.years[best.broken].tolist() for near in (-1, 0, 1)
        )
    rows.note(*_unusual_growth(job.informed, explained))


def _pair(moves: TimeSeries, followed: Followed | None) -> _Pair:
    compared = Comparison.of(moves, followed.annual_moves() if followed else None)
    broken = compared.breaks(followed.swings() if followed else {})
    name = followed.adjusted.name if followed else None
    return _Pair(name, compared, broken, compared.correlation(broken))


def _pairs(moves: TimeSeries, followed: Sequence[Followed]) -> tuple[list[_Pair], _Pair]:
    """All that can be compared, and the best of them."""
    pairs = [_pair(moves, one) for one in followed]
    pairs = [one for one in pairs if len(one.compared.years) > 1] or [_pair(moves, None)]
    return pairs, max(pairs, key=lambda one: abs(one.correlation or 0.0))


def _evidence(pair: _Pair, scaled: Scaled) -> Row:
    compared = pair.compared
    drift = scaled.share(median(compared.y - compared.x)) if pair.name else None
    return {
        "indicator": pair.name,
        "correlation": pair.correlation,
        "drift": None if drift is None else 100 * drift,
        "extrapolation_error": 100 * scaled.share(-compared.last_error()),
    }


def evidence_under(view: RunView, key: Key) -> Row | None:
    """A row like the baseline's in `screening`, for the indicators that a scenario follows."""
    account, followed = view.plan.accounts[key.series], []
    for name in account.entry.indicators:
        indicator = view.plan.indicators[name]
        signal = view.series(SIGNALS, key.of(name), "adjusted")
        found = view.records(STEPS_FOUND, Key(None, view.plan.model_name(key.of(name))))
        followed.append(
            Followed(
                signal.window(indicator.data.start, indicator.data.end),
                indicator.entry.conversion or account.entry.conversion,
                [(row["ordinal"], row["size"]) for row in found],
            )
        )
    years = years_of(view, account)
    if years is None or len(years) <= 2:
        return None
    scaled = Scaled.of(years)
    best = _pairs(scaled.moves(), followed)[1]
    return _evidence(best, scaled) if best.name else None


def _breaks(job: AccountJob, pair: _Pair, scaled: Scaled) -> Iterator[Finding]:
    if not pair.broken.any():
        return
    figures = job.published
    assert figures is not None
    found = dict(
        zip(
            *(one[pair.broken].tolist() for one in (pair.compared.years, pair.compared.residuals)),
            strict=True,
        )
    )
    # A step that the next year takes back is one wrong figure.
    lone = [one for one in found if abs(found[one] + found.get(one + 1, 0.0)) < abs(found[one]) / 3]
    told = {one: scaled.share(found[one]) for one in found if one - 1 not in lone}
    periods = tuple(label(year, "A") for year in told)
    of = "" if scaled.log else " of its mean size"
    listed = [
        f"{figures.year.name(year, 'A')} "
        + (f"({figures.values[year - figures.start]:.6g}) " if job.basis == "figure" else "")
        + (f"is {share:+.1%}{of} off" if year in lone else f"steps by {share:+.1%}{of}")
        for year, share in told.items()
    ]
    effect = max(sharpest_move(job.informed, year - 1, year + 1, "A") for year in told)
    guide = f"the indicator {pair.name}" if pair.name else "the account's usual growth"
    remedy = "Check the figure, and correct it in the source or under [[overrides]]."
    if lasting := [label(year, "A") for year in told if year not in lone]:
        years = ", ".join(lasting)
        remedy += (
            f" If the step is real, set breaks = [{years}] on the account. The whole step then "
            "falls at the start of the year."
        )
    if (second := figures.start + 1) in told and second not in lone:
        remedy += (
            f" The fault may instead be in the first figure, {figures.values[0]:.6g} for "
            f'{figures.label(0)}. To leave that figure out, set start = "{figures.label(1)}".'
        )
    if job.basis == "implied price":
        remedy = "Check the account's value and its volume in that year."
    message = (
        f"Compared with {guide}, the {job.basis} for {first_few(listed, 4)}. {effect.text} {remedy}"
    )
    size = max(map(abs, told.values()))
    yield Measured("account-break", message, "warning", periods[0], size, effect.share, periods)


def _weak(job: AccountJob, pairs: list[_Pair], best: _Pair) -> Iterator[Finding]:
    if not all(map(_is_weak, pairs)) or best.correlation is None:
        return
    moves = Scaled.of(job.informed).moves()
    effect = robust_sd(without_seasons(moves)) if len(moves) else 0.0
    years = best.compared.years
    first, last = label(int(years[0]), "A"), label(int(years[-1]), "A")
    what = "this account's price" if job.basis == "implied price" else "this account"
    which = "best indicator" if len(pairs) > 1 else "indicator"
    resting = ", which rests on a single year" if best.correlation >= _WEAK else ""
    suffix = {"implied price": ".price", "volume": ".volume"}.get(job.basis)
    command = "trimestra suggest" + (f" {account_of(job.informed.name)}{suffix}" if suffix else "")
    message = (
        f"The {which}, {best.name}, explains little of {what}. From {first} to {last}, their "
        f"annual growth rates have a correlation of {best.correlation:.2f}{resting}. The "
        f"estimated growth varies by {100 * effect:.1f} percentage points from "
        f"{NOUN[moves.frequency]} to {NOUN[moves.frequency]}, and this may be only noise. Look "
        f'for a better indicator with `{command}`. If there is none, method = "auto" gives a weak '
        "indicator the least weight."
    )
    size = min(1 - best.correlation, 1 - _NO_WEAKER)
    yield Measured("weak-indicator", message, "warning", first, size, effect)


def _is_weak(pair: _Pair) -> bool:
    if pair.correlation is None or pair.correlation < _INVERSE:
        return False
    if pair.correlation < _WEAK:
        return True
    enough = int(np.count_nonzero(~pair.broken)) >= 2 * FEWEST_MOVES
    return enough and pair.compared.least_correlation(pair.broken) < _WEAK_WITHOUT_ONE


def _unusual_growth(informed: TimeSeries, explained: set[int]) -> Iterator[Finding]:
    """In the newest year, against all before it. Years that a break explains are left out."""
    size = informed.per_year
    if len(informed) <= 4 * size:
        return
    moves = Scaled.of(informed).moves()
    surprises = np.abs(without_seasons(moves))
    past, newest = np.sort(surprises[:-size]), surprises[-size:]
    limit = max(_DEVIATIONS * robust_sd(past), 2 * past[int(0.95 * len(past))], _LEAST_SURPRISE)
    ordinals = (moves.end - size + 1 + np.flatnonzero(newest > limit)).tolist()
    ordinals = [
        one for one in ordinals if informed.year.holding(one, informed.frequency) not in explained
    ]
    if not ordinals:
        return
    effect = max(sharpest_move(informed, one, one, informed.frequency) for one in ordinals)
    periods = tuple(label(one, informed.frequency) for one in ordinals)
    message = (
        f"Growth in {first_few(periods, 4)} is far outside the past range of this series. "
        f"{effect.text} Check the newest data. If a value is wrong, correct it under "
        "[[overrides]]. If the movement is real, accept this warning."
    )
    share = effect.share
    yield Measured("unusual-growth", message, "warning", periods[0], share, share, periods)


SCREEN_ACCOUNTS = Step(
    "screen accounts",
    "report",
    (SIGNALS, ESTIMATES, STEPS_FOUND, LINKING),
    (SCREENING,),
    jobs,
    compute,
    always,
)
