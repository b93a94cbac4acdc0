"""Steps and spikes in each indicator that the figures of its accounts do not confirm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ....core.findings import Measured
from ....core.keys import BASELINE, Key
from ....core.periods import Conversion, label
from ....core.series import TimeSeries
from ....core.text import first_few
from ....methods.screening import steps
from ....methods.screening.annual import LEAST_BREAK
from ....methods.screening.robust import Scaled
from ....validation.project.plan import Account, Indicator
from ....validation.tables import ESTIMATES, LINKING, SIGNALS, STEPS_FOUND
from ...engine.rows import Rows
from ...engine.step import Step, always
from ...view import RunView
from ..prepare.linking import Linking
from ..prepare.prices import implied_prices
from .published import NO_EFFECT, sharpest_move


@dataclass(frozen=True)
class Follower:
    """An account: its annual figures if it has any, and its baseline in the headline form."""

    years: TimeSeries | None
    conversion: Conversion
    estimates: TimeSeries


@dataclass(frozen=True)
class StepsJob:
    """`is_account` if the series is an observed account with no figures, and guides no other."""

    adjusted: TimeSeries
    followers: tuple[Follower, ...]
    is_account: bool


def years_of(view: RunView, account: Account, linked: bool = True) -> TimeSeries | None:
    """Its figures, on its own year.

    An account that is its twin times a price follows indicators of that price, and so gives those.
    """
    plan = view.plan
    figures = plan.benchmarks(account)
    if not figures:
        return None
    if account.name in plan.project.leaders:
        prices = implied_prices(plan, account.name)
        return prices.aggregate("A", "average").in_year(account.year) if prices else None
    if linked:
        figures = Linking.of(view, Key(BASELINE, account.name)).linked(figures)
    years = figures.aggregate("A", account.entry.conversion)
    return years.in_year(account.year) or None


def movement_of(view: RunView, key: Key) -> TimeSeries:
    """An account's estimates without the steps of its breaks and of its prices.

    Reconciliation may give open years other prices than were assumed, so a chained volume is taken
    where there is one.
    """
    plan, estimates = view.plan, view.keyed(ESTIMATES)
    own = estimates.series(key)
    volume = estimates.get(key.of(plan.chained_from.get(key.series, "")))
    if volume and not plan.accounts[key.series].entry.breaks:
        return volume.window(own.start, own.end).trimmed()
    return Linking.of(view, key).linked(own, periods=True)


def adjusted_of(view: RunView, indicator: Indicator) -> TimeSeries:
    signal = view.series(SIGNALS, Key(BASELINE, indicator.name), "adjusted")
    return signal.window(indicator.data.start, indicator.data.end)


def jobs(view: RunView) -> Iterator[tuple[Key, StepsJob]]:
    plan, estimates = view.plan, view.keyed(ESTIMATES)
    for name, indicator in plan.indicators.items():
        users = plan.users[name]
        others = [user for user in users if user.figures or not user.entry.observed]
        followers = tuple(
            Follower(
                years_of(view, user),
                indicator.entry.conversion or plan.followed_as(user),
                movement_of(view, key),
            )
            for user in others or users
            if (key := Key(BASELINE, user.name, plan.forms[0])) in estimates
        )
        if followers:
            yield Key(None, name), StepsJob(adjusted_of(view, indicator), followers, not others)


def compute(job: StepsJob, rows: Rows) -> None:
    scaled = Scaled.of(job.adjusted)
    found = steps.survey(scaled)
    accounts = [(one.years, one.conversion) for one in job.followers if one.years]
    first = min(one.estimates.start / one.estimates.per_year for one in job.followers)
    used = [step for step in found.steps if step.ordinal > first * job.adjusted.per_year]
    if job.is_account:
        # Its newest year is looked at for unusual growth.
        last = job.adjusted.end - job.adjusted.per_year
        used = [step for step in used if abs(step.size) > LEAST_BREAK and step.ordinal <= last]
    false = steps.false_steps(scaled, used, accounts)
    lasting = [step for step, _ in false]
    doubted = [spike for spike in found.spikes if spike.ordinal >= first * job.adjusted.per_year]
    spikes = list(steps.false_spikes(scaled, doubted, lasting, accounts))
    passing = {step.ordinal: step for spike in spikes for step in spike.steps}
    for ordinal in (one for one in found.turbulent if one not in passing):
        rows.row(STEPS_FOUND, ordinal=ordinal)
    for step in (*lasting, *passing.values()):
        rows.row(STEPS_FOUND, ordinal=step.ordinal, size=step.size)
    if false:
        rows.note(_of_steps(job, scaled, false))
    if spikes:
        rows.note(_of_spikes(job, scaled, spikes))


def _described(
    job: StepsJob, scaled: Scaled, faults: Sequence[steps.Step | steps.Spike]
) -> tuple[Measured, str, str]:
    """Their warning with no message yet, and the words for their sizes and for their effect."""
    frequency, reach = job.adjusted.frequency, job.adjusted.per_year // 2
    periods = tuple(label(fault.ordinal, frequency) for fault in faults)
    shares = [scaled.share(fault.size) for fault in faults]
    listed = [f"{share:+.1%} in {period}" for share, period in zip(shares, periods, strict=True)]
    moves = (
        sharpest_move(one.estimates, fault.ordinal - reach, fault.ordinal + reach, frequency)
        for one in job.followers
        for fault in faults
    )
    effect = max(moves, default=NO_EFFECT)
    code, size = "account-break" if job.is_account else "indicator-break", max(map(abs, shares))
    warning = Measured(code, "", "warning", periods[0], size, effect.share, periods)
    return warning, first_few(listed, 4), effect.text


def _of_spikes(job: StepsJob, scaled: Scaled, spikes: list[steps.Spike]) -> Measured:
    warning, sizes, effect = _described(job, scaled, spikes)
    message = (
        f"This series differs from the periods before and after by {sizes}, and no annual figure "
        f"confirms that. {effect} Check the value, and correct it in the source or under "
        "[[overrides]]."
    )
    return replace(warning, message=message)


def _of_steps(job: StepsJob, scaled: Scaled, false: list[tuple[steps.Step, bool]]) -> Measured:
    warning, sizes, effect = _described(job, scaled, [step for step, _ in false])
    if job.is_account:
        judged, remedy = (
            "",
            "splice the old and the new series. If the step is real, accept this warning",
        )
    else:
        judged = ", which the annual figures do not confirm"
        if not any(said for _, said in false):
            judged = ", and no annual figure can confirm that yet"
        quoted = ", ".join(f'"{period}"' for period in warning.periods)
        remedy = (
            f"set breaks = [{quoted}] under [indicators.{job.adjusted.name}], or splice the old "
            "and the new series"
        )
    message = (
        f"The level of this series steps by {sizes}{judged}. {effect} If the series has a new "
        f"base or coverage there, {remedy}."
    )
    return replace(warning, message=message)


SCREEN_INDICATORS = Step(
    "screen indicators",
    "report",
    (SIGNALS, ESTIMATES, LINKING),
    (STEPS_FOUND,),
    jobs,
    compute,
    always,
)
