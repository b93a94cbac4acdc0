"""Checks of the arguments that several methods take."""

import math
import sys
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
import pandas as pd

from ..core.errors import InputError, suggestion
from ..core.periods import Conversion

_CONVERSIONS = get_args(Conversion)


def plain(value: Any) -> Any:
    """The value in Python's own types, so that it can be checked and stored as JSON."""
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, (str, int, float)):
        return value
    if isinstance(value, (list, tuple, range)):
        return [plain(entry) for entry in value]
    if isinstance(value, (Mapping, pd.Series)):
        return {str(key): plain(entry) for key, entry in value.items()}
    return value


def is_number(value: Any) -> bool:
    """Whether it is a finite number. A switch is not."""
    if isinstance(value, bool) or not isinstance(value, (float, Real)):
        return False
    return abs(value) <= sys.float_info.max if isinstance(value, int) else math.isfinite(value)


def is_whole(value: Any, low: int, high: float = math.inf) -> bool:
    whole = isinstance(value, (int, Integral)) and not isinstance(value, bool)
    return whole and low <= int(value) <= high


def check_choice(value: object, choices: Collection[str], what: str) -> None:
    """`what` completes the sentence "It is not ..."."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{value!r} is not {what}.{suggestion(str(value), choices)}")


def check_conversion(value: object) -> None:
    check_choice(value, _CONVERSIONS, "a conversion")


def check_probability(key: str, value: Any, example: float) -> None:
    if not is_number(value) or not 0 < value < 1:
        raise InputError(f"`{key}` is {value!r}. Give a number between 0 and 1, such as {example}.")
