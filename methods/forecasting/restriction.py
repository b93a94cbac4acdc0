"""Outside figures on the future of a series, as a user states them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.errors import InputError, RestrictionError
from ...core.periods import ADJECTIVE, NOUN, PER_YEAR, Frequency, label, parse_label
from ...core.series import Array, TimeSeries
from ..arguments import check_choice, is_number

Kind = Literal["level", "sum", "mean", "change", "growth", "hold"]
Period: TypeAlias = "str | int | pd.Period"

# Beyond this, a variance or a test statistic overflows.
_LARGEST = 1e100
_PHRASES = {
    "level": "level in {span}",
    "sum": "sum over {span}",
    "mean": "mean over {span}",
    "change": "change in {span} since {base}",
    "growth": "growth in {span} on {base}",
    "hold": "free forecast held through {span}",
}
_KINDS_THAT_TAKE = {"through": ("sum", "mean", "change", "growth"), "base": ("change", "growth")}


@dataclass(frozen=True)
class Restriction:
    """A figure of the `kind` "level", "sum", "mean", "change", "growth" or "hold", for a `period`.

    `value` is in the data's units, or in per cent for `growth`; `hold` takes none. `sd` is the
    standard deviation of its error; 0 makes it exact. `through` ends a span that
    starts at `period`. `base` starts the span to compare with: by default the one just before
    for `change`, and a year earlier for `growth`.

    `correlations` maps the `name` of another restriction to the correlation of the two errors.
    `forecast_correlation` is that between this figure's error and the error of the free forecast
    of the same quantity.
    """

    kind: Kind
    period: Period
    value: float | None = None
    sd: float = 0.0
    _: KW_ONLY
    through: "Period | None" = None
    base: "Period | None" = None
    name: str | None = None
    correlations: Mapping[str, float] = field(default_factory=dict, hash=False)
    forecast_correlation: float = 0.0

    def __post_init__(self) -> None:
        check_choice(self.kind, _PHRASES, "a kind of restriction")
        object.__setattr__(self, "period", label(*parse_label(str(self.period))))
        self._check_periods()
        self._check_figure()
        self._check_correlations()

    @property
    def frequency(self) -> Frequency:
        """The frequency in which the periods are stated."""
        return parse_label(str(self.period))[1]

    @property
    def span(self) -> tuple[int, int]:
        """The ordinals of the first and last periods, in the restriction's own frequency."""
        return parse_label(str(self.period))[0], parse_label(str(self.through or self.period))[0]

    @property
    def base_span(self) -> tuple[int, int]:
        """The span that a change or a growth is measured from."""
        first, last = self.span
        if self.base is not None:
            lag = first - parse_label(str(self.base))[0]
        else:
            lag = PER_YEAR[self.frequency] if self.kind == "growth" else last - first + 1
        return first - lag, last - lag

    @property
    def spans(self) -> list[tuple[int, int]]:
        """Its span, and then any that it is measured from."""
        return [self.span, self.base_span] if self.kind in ("change", "growth") else [self.span]

    @cached_property
    def description(self) -> str:
        """The restriction in plain words, such as `growth in 2019 on 2018 of 5.5% (sd 0.5)`."""
        words = _PHRASES[self.kind].format(
            span=self._span_label(self.span), base=self._span_label(self.base_span)
        )
        if self.value is not None:
            words += f" of {self.value:.12g}{'%' if self.kind == 'growth' else ''}"
        if self.sd:
            words += f" (sd {self.sd:.6g})"
        return f"{self.name}: {words}" if self.name else words

    def last_period(self, series: TimeSeries) -> int:
        """The ordinal of the last period of a series which the restriction touches."""
        return series.periods_in(self.span[1], self.frequency)[1]

    def check_frequency(self, frequency: Frequency, series: str = "") -> None:
        """Refuse a series whose periods are longer than those of the restriction."""
        if PER_YEAR[self.frequency] > PER_YEAR[frequency]:
            raise RestrictionError(
                f"The restriction '{self.description}' is on a {NOUN[self.frequency]}, but "
                f"{series or 'the series'} is {ADJECTIVE[frequency]}. State it for a "
                f"{NOUN[frequency]}, or put it on a {ADJECTIVE[self.frequency]} indicator."
            )

    def _span_label(self, span: tuple[int, int]) -> str:
        return " to ".join(label(end, self.frequency) for end in dict.fromkeys(span))

    def _error(self, problem: str) -> InputError:
        return InputError(f"The {self.kind} restriction on {self.period} {problem}")

    def _check_periods(self) -> None:
        for key, kinds in _KINDS_THAT_TAKE.items():
            if getattr(self, key) is None:
                continue
            if self.kind not in kinds:
                raise self._error(f"takes no `{key}`, which is for: {', '.join(kinds)}.")
            ordinal, frequency = parse_label(str(getattr(self, key)))
            object.__setattr__(self, key, label(ordinal, frequency))
            if frequency != self.frequency:
                raise self._error(
                    f"has {key} = {getattr(self, key)}. Write it as a {NOUN[self.frequency]} too."
                )
        if self.span[1] < self.span[0]:
            raise self._error(f"ends in {self.through}, before it starts. Swap the two.")
        if self.base_span[0] >= self.span[0]:
            raise self._error(f"has the base {self.base}. Give a base before {self.period}.")

    def _check_figure(self) -> None:
        if self.kind == "hold":
            if self.value:
                raise self._error("keeps the free forecast and takes no value. Remove it.")
            object.__setattr__(self, "value", None)
        else:
            object.__setattr__(self, "value", self._number("value", self.value))
        object.__setattr__(self, "sd", self._number("sd", self.sd))
        if self.sd < 0:
            raise self._error(f"has sd = {self.sd:g}. Give a positive one, or 0 if it is exact.")

    def _check_correlations(self) -> None:
        if not isinstance(self.correlations, Mapping):
            raise self._error("needs `correlations` as a table from names to numbers.")
        object.__setattr__(self, "correlations", dict(self.correlations))
        for stated in (self.forecast_correlation, *self.correlations.values()):
            if abs(self._number("correlation", stated)) > 1:
                raise self._error(f"has a correlation of {stated:g}. Give one from -1 to 1.")
            if stated and not self.has_error:
                raise self._error(
                    "has a correlation but no figure with an error. Give it a value and an sd, "
                    "or remove the correlation."
                )
        if self.name in self.correlations:
            raise self._error(f"names itself, {self.name!r}, in `correlations`. Name another.")

    @property
    def has_error(self) -> bool:
        """Whether it states a figure whose error could be correlated with another."""
        return self.value is not None and self.sd > 0

    def _number(self, key: str, given: Any) -> float:
        if not is_number(given) or abs(float(given)) > _LARGEST:
            raise self._error(f"needs a finite number as its {key}, not {given!r}.")
        return float(given)


@dataclass(frozen=True, eq=False, init=False)
class LinearRestrictions:
    """`A` Y = `b` + u for the next h values Y, in the data's units, also for a model in logs.

    Column j of `A` is step j + 1. `covariance` is Var(u): a matrix, one variance for each row, or
    nothing for exact restrictions. `cross_covariance` is Cov(e, u), h by r, for the errors `e` of
    the free forecast. Both errors are the outcome less what was stated.
    """

    A: Array
    b: Array
    covariance: Array
    cross_covariance: Array

    def __init__(
        self,
        A: ArrayLike,
        b: ArrayLike,
        covariance: ArrayLike | None = None,
        cross_covariance: ArrayLike | None = None,
    ) -> None:
        weights = np.atleast_2d(_finite("A", A))
        count, horizon = len(weights), weights.shape[-1]
        variances = _finite("covariance", 0.0 if covariance is None else covariance)
        if variances.shape in ((), (count,)):
            variances = np.eye(count) * variances
        cross = np.zeros((horizon, count))
        if cross_covariance is not None:
            cross = _finite("cross_covariance", cross_covariance)
        for key, array, shape in (
            ("A", weights, (count, horizon)),
            ("b", _finite("b", b).ravel(), (count,)),
            ("covariance", variances, (count, count)),
            ("cross_covariance", cross[:, None] if cross.ndim == 1 else cross, (horizon, count)),
        ):
            if array.shape != shape:
                raise InputError(
                    f"`{key}` has the shape {array.shape}, but {count} restrictions on "
                    f"{horizon} steps need {shape}."
                )
            object.__setattr__(self, key, array)
        deviations = np.sqrt(np.abs(variances.diagonal()))
        if (np.abs(variances - variances.T) > 1e-8 * np.outer(deviations, deviations)).any():
            raise InputError("`covariance` is not symmetric. Give the covariance matrix of u.")


def _finite(key: str, given: ArrayLike) -> Array:
    try:
        array = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"`{key}` is not an array of numbers with rows of one length.") from None
    if not (np.abs(array) <= _LARGEST).all():
        raise InputError(f"`{key}` holds a missing or infinite value. Give finite numbers.")
    return array
