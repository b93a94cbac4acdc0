"""The options of one reconciliation."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real

from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.periods import Frequency
from ...core.series import TimeSeries
from .criteria import Criterion
from .gaps import Tolerance
from .inputs import Conversions, check_names


@dataclass(frozen=True, eq=False)
class Settings:
    criterion: Criterion
    annual: Mapping[str, TimeSeries]
    annual_covariance: Mapping[str, ArrayLike]
    conversion: Conversions
    fixed: Collection[str]
    reliability: Mapping[str, float]
    preserve_annual_totals: bool
    tolerance: Tolerance
    frozen_before: tuple[int, Frequency] | None

    def check(self, accounts: Collection[str]) -> None:
        for option in ("annual_covariance", "reliability"):
            if not isinstance(getattr(self, option), Mapping):
                raise InputError(f"`{option}` must be a dict with an entry for each account meant.")
        for option in ("annual", "annual_covariance", "fixed", "reliability"):
            check_names(option, getattr(self, option), accounts)
        if isinstance(self.conversion, Mapping):
            check_names("conversion", self.conversion, accounts)
        for name, weight in self.reliability.items():
            if not isinstance(weight, Real) or not 0 < float(weight) < math.inf:
                raise InputError(
                    f"The reliability of {name!r} is {weight!r}. Give a positive number, or fix "
                    "the account."
                )
