"""The extend stage, second step: the open years of each account, under its restrictions."""

from collections.abc import Iterator
from dataclasses import replace

from ....core.keys import Key
from ....core.series import TimeSeries
from ....validation.project.plan import Account
from ....validation.tables import (
    ANNUAL,
    ANNUAL_PRICES,
    COVARIANCES,
    LINKING,
    LINKS,
    RESTRICTIONS,
    SIGNALS,
    TESTS,
    UNINFORMED,
)
from ...engine.rows import Rows
from ...engine.step import Step
from ...view import RunView
from ..prepare.linking import Linking
from ..prepare.prices import deflators, figures_of
from ..relation import Relation
from . import twins
from .published import Spreading
from .restricting import Restricting
from .twins import OnPrice, TwinJob
from .years import (
    AccountJob,
    ExtendedIndicator,
    ObservedJob,
    extend_observed,
    restricted,
    settled,
    with_published,
    write_years,
)

Job = AccountJob | ObservedJob | TwinJob


def jobs(view: RunView) -> Iterator[tuple[Key, Job]]:
    failed = view.failed()
    for scenario in view.plan.stated:
        plan = view.plan.under(scenario)
        other_half, leaders = plan.project.other_half, plan.project.leaders
        needs = {name: (name, *one.entry.indicators) for name, one in plan.accounts.items()}
        ready = {name for name, names in needs.items() if failed.isdisjoint(names)}
        for name, account in plan.accounts.items():
            key, twin = Key(scenario, name), other_half.get(name, name)
            if account.entry.derived or not ready >= {name, twin}:
                continue
            if account.entry.observed:
                figures = plan.benchmarks(account) or None
                soft = _job(view, key) if plan.provisional(account) else None
                yield key, ObservedJob(Relation.of(view, key), figures, Linking.of(view, key), soft)
            elif twin == name:
                yield key, _job(view, key)
            elif name in plan.project.twins:
                first, second = (twin, name) if name in leaders else (name, twin)
                power = {name: 1, twin: -1}[second] if second in leaders else None
                pair = _job(view, key.of(first)), _job(view, key.of(second))
                yield key, _with_price(view, key, TwinJob(*pair, power))


def _with_price(view: RunView, key: Key, job: TwinJob) -> TwinJob:
    """Restrictions on a price are filed under its value, and are taken from there."""
    plan = view.plan.under(key.scenario)
    if not any(target.is_on_price for target in plan.targets(key)):
        return job
    leads = job.first.figures.name == key.series
    value, volume = (job.first, job.second) if leads else (job.second, job.first)
    twin = key.of(volume.figures.name)
    chaining = (
        _to_volume(view, twin, volume.figures) if twin.series in plan.priced_by else Linking()
    )
    on_price = replace(value.restricting, conversion="average")
    value = replace(value, restricting=Restricting())
    first, second = (value, volume) if leads else (volume, value)
    return TwinJob(first, second, job.power, OnPrice(on_price, leads, chaining))


def _job(view: RunView, key: Key) -> AccountJob:
    plan = view.plan.under(key.scenario)
    account = plan.accounts[key.series]
    entry, figures = account.entry, plan.benchmarks(account)
    assert figures is not None
    extension, last = entry.annual_extension, figures.end
    if extension != "none":
        last = max(plan.last_figure(account, figures.frequency), last)
    linked = entry.indicators if extension in ("link", "method") and last > figures.end else ()
    if provisional := plan.provisional(account):
        linked = entry.indicators
    related = linked and (extension == "method" or entry.is_pooled)
    is_of_volume = any(one.volume and not one.is_on_price for one in plan.targets(key))
    return AccountJob(
        figures,
        extension,
        last,
        tuple(_extended(view, account, key.of(name)) for name in linked),
        Restricting.of(plan, key, entry.conversion),
        Relation.of(view, key) if related else None,
        entry.non_negative,
        Linking.of(view, key),
        _to_volume(view, key, figures) if is_of_volume else Linking(),
        provisional,
        spreading=Spreading.of(view, key),
    )


def _extended(view: RunView, account: Account, key: Key) -> ExtendedIndicator:
    plan = view.plan.under(key.scenario)
    indicator, signal = plan.indicators[key.series], view.series(SIGNALS, key)
    first, shift = indicator.data.start, account.offset * signal.per_year // plan.periods_per_year
    return ExtendedIndicator(
        signal.with_values(signal.values[first - signal.start :], first - shift),
        view.keyed(COVARIANCES).matrix(key, "periods"),
        indicator.entry.conversion or plan.followed_as(account),
    )


def _to_volume(view: RunView, key: Key, figures: TimeSeries) -> Linking:
    """In the reference year, the chained volume equals the value."""
    plan = view.plan.under(key.scenario)
    value, prices = plan.priced_by[key.series], deflators(plan, key.series)
    current, year = figures_of(plan, value), plan.project.twins[value].reference_year
    assert current is not None
    assert prices is not None
    level = figures.aggregate("A", plan.conversion_of([value])).at(year) / prices.at(year)
    if year < prices.start:
        # The year before its first is at the prices of the first, so it is chained already.
        level = current.at(year) / prices.values[0]
    return Linking(prices.with_values(current.at(year) / level / prices.values))


def compute(job: Job, rows: Rows) -> None:
    if isinstance(job, ObservedJob):
        extend_observed(job, rows)
    elif isinstance(job, TwinJob):
        twins.compute(job, rows)
    else:
        job = settled(job)
        write_years(job, restricted(job, with_published(job, rows)[0], rows), rows)


ACCOUNTS = Step(
    "extend accounts",
    "extend",
    (SIGNALS, COVARIANCES, LINKING),
    (ANNUAL, ANNUAL_PRICES, LINKS, RESTRICTIONS, TESTS, COVARIANCES, UNINFORMED),
    jobs,
    compute,
)
