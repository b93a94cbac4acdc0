"""The options of X-11. Whatever is not given is chosen as X-13 chooses it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from ...arguments import is_number, is_whole
from ...options import Options, must_be, one_of
from .seasonal import DEFAULT, MSR, NONE, STABLE, TERMS

_FILTERS = (MSR, *TERMS, STABLE, DEFAULT)


def _are_limits(value: Any) -> bool:
    pair = isinstance(value, list) and len(value) == 2 and all(map(is_number, value))
    return pair and 0 < value[0] < value[1] and value[1] >= 2


def _are_filters(value: Any) -> bool:
    if isinstance(value, list):
        return len(value) in (4, 12) and all(one in _FILTERS for one in value)
    return value in (*_FILTERS, NONE)


_SEASONAL = must_be(
    f"{', '.join(map(repr, _FILTERS))} or {NONE!r}, or a list with a filter for each of the 12 "
    "months or the 4 quarters",
    _are_filters,
)
_FORECASTS = must_be("a whole number from 0 to 120", lambda one: is_whole(one, 0, 120))
_LENGTH = must_be("an odd number from 5 to 101", lambda one: is_whole(one, 5, 101) and one % 2 == 1)
_LIMITS = must_be(
    "a positive lower limit and an upper one of 2 or more, such as [1.5, 2.5]", _are_limits
)


@dataclass(frozen=True)
class X11Options(Options):
    mode: Annotated[str | None, one_of("multiplicative", "additive")] = None
    seasonal_filter: Annotated[str | Sequence[str] | None, _SEASONAL] = None
    henderson: Annotated[int | None, _LENGTH] = None
    sigma_limits: Annotated[Sequence[float], _LIMITS] = (1.5, 2.5)
    forecasts: Annotated[int | None, _FORECASTS] = None
