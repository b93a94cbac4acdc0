"""The kinds of value that options take, whether they come from Python or from a project file."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

Options: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Kind:
    """`expected` completes the sentence "It must be ..."."""

    expected: str
    accepts: Callable[[Any], bool]


def plain(value: Any) -> Any:
    """The value in Python's own types, so that it can be checked and stored as JSON."""
    if isinstance(value, str | bool | int):
        return value
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def one_of(*choices: str | int) -> Kind:
    names = [repr(choice) for choice in choices]
    return Kind(
        f"{', '.join(names[:-1])} or {names[-1]}",
        lambda value: any(type(value) is type(choice) and value == choice for choice in choices),
    )


def between(low: float, high: float) -> Kind:
    return Kind(
        f"a number from {low:g} to {high:g}",
        lambda value: is_number(value) and low <= value <= high,
    )


def collection(expected: str, accepts: Callable[[Any], bool]) -> Kind:
    """A list or a table of such values."""
    return Kind(
        expected,
        lambda value: (
            isinstance(value, list | dict)
            and all(map(accepts, value.values() if isinstance(value, dict) else value))
        ),
    )


def either(first: Kind, second: Kind) -> Kind:
    return Kind(
        f"{first.expected}, or {second.expected}",
        lambda value: first.accepts(value) or second.accepts(value),
    )


SWITCH = Kind("true or false", lambda value: isinstance(value, bool))
NUMBER = Kind("a number", is_number)
OFFSET = Kind(
    "a whole number from -11 to 11",
    lambda value: is_number(value) and isinstance(value, Integral) and abs(int(value)) <= 11,
)
COEFFICIENTS = collection("a list of numbers, or a table of them by name", is_number)
CRITERION = one_of("proportional", "additive")
