"""Whether published periods can be those of an account: whole, and in the units of its figures."""

from collections.abc import Iterator

import numpy as np

from ...core.errors import InputError
from ...core.findings import Finding, Measured
from ...core.periods import ADJECTIVE, NOUN, PER_YEAR, Conversion, Frequency, conversion_weights
from ...core.series import TimeSeries
from .published import ROUNDING, Totals, is_proportional

# Beyond these factors it is another series: in any year, for a balance over all its years, and
# beside the nearest figure if no year is whole.
_WIDE, _WIDE_BALANCE, _WIDE_UNMATCHED = 1.2, 2.5, 2.0
# A revision beyond this share is worth a warning.
_LARGE = 0.03
_REMEDY = "Check that it is the right series, and give it in the units of the figures"


def at_frequency(
    published: TimeSeries, to: Frequency, conversion: Conversion, subject: str
) -> TimeSeries:
    """`subject` starts a sentence, as in "The published series"."""
    published = published.trimmed()
    if published.per_year < PER_YEAR[to]:
        raise InputError(
            f"{subject} is {ADJECTIVE[published.frequency]}, and the estimates are "
            f"{ADJECTIVE[to]}. Give the published {NOUN[to]}s. Or, to make the {NOUN[to]}s add "
            "up to this series, name it as the account's `series`."
        )
    if (missing := np.isnan(published.values)).any():
        raise InputError(
            f"{subject} has no value for {published.label(int(missing.argmax()))}. Supply every "
            f"{NOUN[published.frequency]} from its first to its last."
        )
    if not len(found := published.aggregate(to, conversion) if len(published) else published):
        raise InputError(f"{subject} covers no {NOUN[to]} in full. Supply more, or leave it out.")
    return found


def against_figures(published: TimeSeries, totals: Totals, subject: str) -> Iterator[Finding]:
    """It tells of figures that the periods miss, and raises an error if they miss any widely."""
    figures = totals.figures
    sums = totals.of(published).window(figures.start, figures.end).values
    both = np.flatnonzero(~np.isnan(sums + figures.values))
    if not len(both):
        _check_unmatched(published, totals, subject)
        return
    own, wanted, years = sums[both], figures.values[both], [*map(figures.label, both.tolist())]
    if is_proportional(wanted) and published.values.min() * published.values.max() >= 0:
        _check_factors(own / wanted, years, subject)
        shares = np.abs(own / wanted - 1)
    else:
        _check_balance(own, wanted, subject)
        size = np.abs(published.values).mean() * _weight(published, totals)
        shares = np.abs(own - wanted) / (size or 1.0)
    missed, worst = np.flatnonzero(shares > ROUNDING), int(shares.argmax())
    if not len(missed):
        return
    message = (
        f"{subject} misses {len(missed)} of its {len(both)} figures. The largest gap is in "
        f"{years[worst]}, where the series gives {own[worst]:.8g} for {wanted[worst]:.8g}. The "
        f"published {NOUN[published.frequency]}s keep their movement and are benchmarked to the "
        "figures, unless a revision policy freezes them."
    )
    size, periods = float(shares[worst]), tuple(years[at] for at in missed.tolist())
    if size > _LARGE:
        message += (
            " Check that the gap comes from a revision, and not from a fault in either series."
        )
        yield Measured("published-far-off", message, "warning", years[worst], size, size, periods)
    else:
        yield Finding("published-benchmarked", message, "info", years[worst])


def _weight(published: TimeSeries, totals: Totals) -> float:
    """How many times a figure is as large as one of its periods."""
    size = published.per_year // totals.figures.per_year
    return float(conversion_weights(totals.conversion, size).sum())


def _is_wide(factor: float, limit: float) -> bool:
    return not 1 / limit + 1e-9 < factor < limit - 1e-9


def _check_factors(factors: np.ndarray, years: list[str], subject: str) -> None:
    if _is_wide(usual := float(np.median(factors)), _WIDE):
        raise InputError(_in_other_units(subject, usual))
    for year, factor in zip(years, factors.tolist(), strict=True):
        if _is_wide(factor, _WIDE):
            raise InputError(
                f"{subject} gives {_shown(factor)} times the figure for {year}. That gap is too "
                "large for a normal revision. Correct the series or the figure. If the figure "
                "really was revised so much, first rescale that year of the published series."
            )


def _check_balance(own: np.ndarray, wanted: np.ndarray, subject: str) -> None:
    if np.abs(wanted).sum():
        factor = float(np.abs(own).sum() / np.abs(wanted).sum()) * (1 if own @ wanted >= 0 else -1)
        if _is_wide(factor, _WIDE_BALANCE):
            raise InputError(_in_other_units(subject, factor))


def _check_unmatched(published: TimeSeries, totals: Totals, subject: str) -> None:
    figures = totals.figures.trimmed()
    nearest = figures.periods_in(published.start - totals.offset, published.frequency)[0]
    figure = figures.at(min(max(nearest, figures.start), figures.end))
    if is_proportional(figures.values, published.values):
        factor = published.values[: published.per_year].mean() * _weight(published, totals) / figure
        if _is_wide(factor, _WIDE_UNMATCHED):
            raise InputError(_in_other_units(subject, factor))


def _in_other_units(subject: str, factor: float) -> str:
    remedy = _REMEDY
    if any(abs(factor / rate - 1) < 0.05 for rate in (4, 12, 1 / 4, 1 / 12)):
        remedy = 'If one of the two is at annual rates, make both so, with conversion = "average"'
    return f"{subject} gives {_shown(factor)} times the annual figures. {remedy}."


def _shown(factor: float) -> str:
    return np.format_float_positional(factor, precision=4, fractional=False, trim="-")
