"""The open years of an account, forecast from its indicators through the link regression.

The covariance adds three errors: the regression's own, that of its coefficients, and that of the
indicators' forecasts. Growth is in logs. An indicator with a value that is not positive enters in
first differences, and such an account puts the whole regression in them. A quarterly account uses
growth on the quarter before, with seasonal terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import ADJECTIVE, NOUN, Conversion, conversion_weights, convert, label
from ...core.series import Array, TimeSeries
from .forecast import Forecast
from .free import FreeForecast
from .link_regression import DEFAULT_PRIOR, LinkPrior, LinkRegression, fit_link

# The standard deviation of growth that is assumed when not one growth is known.
_BLIND_ERROR = 0.1


@dataclass(frozen=True, eq=False)
class LinkIndicator:
    """An indicator with its forecast, which it needs unless it is observed throughout."""

    history: TimeSeries
    forecast: Forecast | None = None
    conversion: Conversion = "sum"


@dataclass(frozen=True, eq=False)
class Link:
    free: FreeForecast
    coefficients: dict[str, float]
    regression: LinkRegression
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class _Regressor:
    """An indicator's growth in every period, and the covariance of its levels in the open ones."""

    name: str
    growth: Array
    covariance: Array
    log: bool


def link_forecast(
    account: TimeSeries,
    indicators: Sequence[LinkIndicator],
    through: int,
    *,
    prior: LinkPrior = DEFAULT_PRIOR,
) -> Link:
    """Forecast an account to the ordinal `through`, at its own frequency."""
    if not len(account) or np.isnan(account.values[-1]):
        account = account.trimmed()
    if not len(account):
        raise InputError(f"The account {account.name!r} has no figure to extend. Give it one.")
    steps = max(through - account.end, 0)
    log = account.is_positive
    levels = np.log(account.values) if log else account.values
    growth = levels[1:] - levels[:-1]
    offered = [_regressor(indicator, account, steps, log) for indicator in indicators]
    used = [one for one in offered if not np.isnan(one.growth[len(growth) :]).any()]
    design = np.column_stack([*(one.growth for one in used), _seasons(account, steps, len(used))])
    centre, spread = _slope_prior(growth, design, [one.log for one in used], prior)
    if account.per_year > 1:
        prior = replace(prior, discount=prior.discount ** (1 / account.per_year))
    regression = fit_link(growth, design[: len(growth)], prior, centre=centre, spread=spread)
    if not regression.observations:
        regression = replace(regression, variance=_blind_variance(growth, levels[-1], log))
    ahead = design[len(growth) :]
    mean = levels[-1] + (regression.constant + ahead.dot(regression.elasticities)).cumsum()
    covariance, degrees = _covariance(regression, ahead, used)
    names = ["constant", *(one.name for one in used)]
    values = [regression.constant, *regression.elasticities.tolist()]
    return Link(
        FreeForecast(account, mean, covariance, log, degrees),
        dict(zip(names, values, strict=False)),
        regression,
        _findings(account, regression, offered, used, log),
    )


def average_link(links: Sequence[Link], weights: Sequence[float]) -> Link:
    """Links of one account to one indicator each, with weights that add up to one.

    Their errors are mostly the account's own, and so averaging is not taken to lessen them.
    """
    pairs, coefficients = list(zip(weights, links, strict=True)), dict[str, float]()
    for weight, link in pairs:
        for name, value in link.coefficients.items():
            coefficients[name] = coefficients.get(name, 0.0) + weight * value
    leader = max(pairs, key=lambda pair: pair[0])[1]
    mean = np.sum([weight * link.free.mean for weight, link in pairs], axis=0)
    covariance = np.sum([weight * link.free.covariance for weight, link in pairs], axis=0)
    findings = tuple(dict.fromkeys(one for link in links for one in link.findings))
    free = replace(leader.free, mean=mean, covariance=covariance)
    return Link(free, coefficients, leader.regression, findings)


def _regressor(indicator: LinkIndicator, account: TimeSeries, steps: int, log: bool) -> _Regressor:
    history, forecast = indicator.history, indicator.forecast
    name = history.name or "indicator"
    size = history.per_year // account.per_year
    if not size:
        raise InputError(
            f"The indicator {name!r} is {ADJECTIVE[history.frequency]}, so it cannot guide the "
            f"{ADJECTIVE[account.frequency]} account {account.name!r}. Choose another."
        )
    first = account.span(history.frequency)[0]
    opened = first + (len(account) - 1) * size
    last = opened + (steps + 1) * size - 1
    series = history if forecast is None else forecast.extended
    weights = conversion_weights(indicator.conversion, size)
    blocks = series.window(first, last).values.reshape(-1, size)
    totals = convert(blocks, indicator.conversion)
    if steps and series.end < last and np.isnan(totals[-1]):
        raise InputError(
            f"The indicator {name!r} ends in {label(series.end, series.frequency)}, but the "
            f"account {account.name!r} is wanted through "
            f"{label(account.end + steps, account.frequency)}. Forecast the indicator that far."
        )
    log = log and not (totals <= 0).any()
    levels = np.log(totals) if log else totals
    covariance = np.zeros((steps, steps))
    if forecast is not None and steps:
        path = forecast.path
        periods = np.arange(max(path.start, opened), min(path.end, last) + 1)
        columns = periods - path.start
        # The account's last period may itself lie in the indicator's future.
        effects = np.zeros((steps + 1, len(path)))
        effects[(periods - opened) // size, columns] = weights[(periods - opened) % size]
        if log:
            effects /= totals[-steps - 1 :, None]
        effects = effects[1:] - effects[0]
        covariance = effects.dot(forecast.data_covariance).dot(effects.T)
    return _Regressor(name, levels[1:] - levels[:-1], covariance, log)


def _seasons(account: TimeSeries, steps: int, indicators: int) -> Array:
    """Seasonal contrasts that sum to zero over a year, where there are periods enough for them."""
    size = account.per_year
    periods = np.arange(account.start + 1, account.end + steps + 1)
    if size == 1 or len(account) <= 2 * size + indicators:
        return np.empty((len(periods), 0))
    return np.asarray((np.eye(size) - 1 / size)[periods % size, 1:])


def _slope_prior(
    growth: Array, design: Array, elastic: list[bool], prior: LinkPrior
) -> tuple[Array, Array]:
    """A slope that is no elasticity has no natural value: centre it on 0, with a wide spread."""
    elastic = elastic + [False] * (design.shape[1] - len(elastic))
    centre = np.array(elastic, float) / max(sum(elastic), 1)
    spread = np.array([prior.elasticity_sd] * len(elastic), float)
    for column in [i for i, is_elasticity in enumerate(elastic) if not is_elasticity]:
        moves = np.nansum(design[: len(growth), column] ** 2)
        spread[column] = 2 * np.sqrt(np.nansum(growth**2) / moves) if moves else 0.0
    return centre, spread


def _blind_variance(growth: Array, level: float, log: bool) -> float:
    known = growth[~np.isnan(growth)]
    if len(known):
        return float(np.mean(known**2))
    return _BLIND_ERROR**2 if log else float(level**2)


def _covariance(
    regression: LinkRegression, ahead: Array, used: list[_Regressor]
) -> tuple[Array, float]:
    """The covariance of the levels, and the degrees of freedom of their variance."""
    steps = np.arange(1.0, len(ahead) + 1)
    sums = np.concatenate([steps[:, None], ahead.cumsum(axis=0)], axis=1)
    own = regression.variance * np.minimum(steps[:, None], steps)
    own += sums.dot(regression.covariance).dot(sums.T)
    total = own + _indicator_error(regression, used, len(ahead))
    # Only the regression's part rests on few years (Satterthwaite's approximation). The period in
    # which that part is largest decides, so that no restriction is rejected too readily.
    shares = own.diagonal() / np.maximum(total.diagonal(), 1e-300)
    return total, float(regression.degrees_of_freedom / shares.max(initial=1e-3) ** 2)


def _indicator_error(regression: LinkRegression, used: list[_Regressor], steps: int) -> Array:
    count = len(used)
    slopes = regression.elasticities[:count]
    products = slopes[:, None] * slopes + regression.covariance[1 : count + 1, 1 : count + 1]
    if count < 2 or not steps:
        return products[0, 0] * used[0].covariance if count else np.zeros((steps, steps))
    # Each indicator is forecast alone. Their errors are given the correlation of their growth.
    growths = np.column_stack([one.growth[:-steps] for one in used])
    growths = growths[~np.isnan(growths).any(axis=1)]
    correlation = np.eye(count)
    if len(growths) > 2:
        growths = growths - growths.mean(axis=0)
        growths /= np.maximum(np.linalg.norm(growths, axis=0), 1e-300)
        correlation = growths.T @ growths
        np.fill_diagonal(correlation, 1.0)
    values, vectors = np.linalg.eigh(np.stack([one.covariance for one in used]))
    roots = (vectors * np.sqrt(np.maximum(values, 0.0))[:, None]) @ vectors.transpose(0, 2, 1)
    return np.asarray(np.einsum("ij,iab,jcb->ac", products * correlation, roots, roots))


def _findings(
    account: TimeSeries,
    regression: LinkRegression,
    offered: list[_Regressor],
    used: list[_Regressor],
    log: bool,
) -> tuple[Finding, ...]:
    noun = NOUN[account.frequency]
    findings = [
        Finding(
            "link-indicator-unused",
            f"The indicator {one.name!r} does not cover {account.label(len(account) - 1)} and "
            f"every later {noun}, so the open {noun}s are forecast without it.",
        )
        for one in offered
        if one not in used
    ]
    in_differences = [account.name or "the account"] * (not log)
    in_differences += [one.name for one in used if not one.log]
    if in_differences:
        message = (
            f"The link takes first differences of {', '.join(in_differences)} in place of growth "
            "rates, because of values that are not positive."
        )
        findings.append(Finding("link-in-differences", message, "info"))
    if not regression.estimated:
        rule = "grow as the indicators do" if regression.elasticities.any() else "repeat the last"
        message = (
            f"Too few {noun}s of growth ({regression.observations}) to estimate the link, so the "
            f"open {noun}s {rule}, and their standard errors are rough. Add earlier {noun}s."
        )
        findings.append(Finding("link-too-few-years", message))
    return tuple(findings)
