"""The options of each method, and their checks, which need no data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import InputError, suggestion
from ..arguments import is_number, is_whole

# Beyond these bounds a component is fixed, or takes the whole series, to working precision.
SMALLEST_NVR, LARGEST_NVR = 1e-14, 1e12
SPECTRA = ("periodogram", "ar")

_SHARED = ("nvr", "cutoff", "log")
TREND_OPTIONS: Mapping[str, tuple[str, ...]] = {
    "seats": (),
    "irw": _SHARED,
    "gtf": (*_SHARED, "lags", "max_lag"),
    "dhr": (*_SHARED, "seasonal_nvr", "harmonics", "optimise", "spectrum"),
}


@dataclass(frozen=True)
class Options:
    nvr: float | None = None
    cutoff: float | None = None
    log: bool | None = None
    lags: Sequence[int] | None = None
    max_lag: int | None = None
    seasonal_nvr: float | Sequence[float] | None = None
    harmonics: Sequence[int] | None = None
    optimise: bool = False
    spectrum: str | None = None


def _within(value: Any, low: float, high: float) -> bool:
    return is_number(value) and low <= float(value) <= high


def _each(value: Any, test: Callable[[Any], bool]) -> bool:
    listed = isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim == 1
    )
    return listed and all(map(test, value))


def distinct_counts(value: Any, high: int) -> bool:
    """Whether the value is a list of different whole numbers from 1 to `high`."""
    counts = _each(value, lambda item: is_whole(item, 1, high))
    return counts and len(set(value)) == len(value)


def _ratio(value: Any) -> bool:
    return _within(value, 0, LARGEST_NVR)


def _flag(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "nvr": (
        lambda value: _within(value, SMALLEST_NVR, LARGEST_NVR),
        f"a positive number from {SMALLEST_NVR:g} to {LARGEST_NVR:g}, such as 1e-4",
    ),
    "cutoff": (lambda value: _within(value, 1 / 6, 1000), "a number of years from 1/6 to 1000"),
    "log": (_flag, "true or false"),
    "lags": (lambda value: distinct_counts(value, 120), "a list of different lags from 1 to 120"),
    "max_lag": (lambda value: is_whole(value, 0, 120), "a whole number from 0 to 120"),
    "seasonal_nvr": (
        lambda value: _ratio(value) or _each(value, _ratio),
        f"a number from 0 to {LARGEST_NVR:g}, or a list with one for each harmonic",
    ),
    "harmonics": (
        lambda value: distinct_counts(value, 6),
        "a list of different numbers of cycles a year, from 1 to 6",
    ),
    "optimise": (_flag, "true or false"),
    "spectrum": (
        lambda value: isinstance(value, str) and value in SPECTRA,
        "'periodogram' or 'ar'",
    ),
}
_RIVALS = (
    ("nvr", "cutoff"),
    ("lags", "max_lag"),
    ("optimise", "nvr"),
    ("optimise", "cutoff"),
    ("optimise", "seasonal_nvr"),
)


def check_options(method: str, options: Mapping[str, Any]) -> list[str]:
    """One message for each thing that is wrong with a method's name or its options."""
    if not isinstance(method, str) or method not in TREND_OPTIONS:
        return [f"There is no trend method {method!r}.{suggestion(str(method), TREND_OPTIONS)}"]
    known = TREND_OPTIONS[method]
    problems, given = [], set()
    for name, value in options.items():
        if name not in known:
            hint = suggestion(name, known) or " Its settings come from the ARIMA model."
            problems.append(f"The method {method!r} takes no option {name!r}.{hint}")
        elif value is not None and not _RULES[name][0](value):
            problems.append(f"The option {name} is {value!r}. It must be {_RULES[name][1]}.")
        elif value is not None and (name != "optimise" or value):
            given.add(name)
    problems += [
        f"The options {one} and {other} set the same thing. Give one of them."
        for one, other in _RIVALS
        if {one, other} <= given
    ]
    if "spectrum" in given and not options.get("optimise"):
        problems.append("The option spectrum has no effect by itself. Set optimise to true too.")
    return problems


def parse_options(method: str, options: Mapping[str, Any]) -> Options:
    problems = check_options(method, options)
    if problems:
        raise InputError(*problems)
    return Options(**{name: value for name, value in options.items() if value is not None})
