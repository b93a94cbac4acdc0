"""The options of one reconciliation."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.periods import Frequency
from ...core.series import TimeSeries
from ..arguments import is_number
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
    non_negative: Collection[str] = ()

    def check(self, accounts: Collection[str]) -> None:
        if not isinstance(self.preserve_annual_totals, bool):
            raise InputError(
                f"`preserve_annual_totals` is {self.preserve_annual_totals!r}. Give True or False."
            )
        for option in ("annual", "annual_covariance", "fixed", "reliability"):
            check_names(option, getattr(self, option), accounts)
        if isinstance(self.conversion, Mapping):
            check_names("conversion", self.conversion, accounts)
        for name, weight in self.reliability.items():
            if not is_number(weight) or weight <= 0:
                raise InputError(
                    f"The reliability of {name!r} is {weight!r}. Give a positive number, or fix "
                    "the account."
                )
