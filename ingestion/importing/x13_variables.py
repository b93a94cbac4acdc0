"""The variables of X-13's regression spec, as keys of an indicator."""

import re
from dataclasses import dataclass
from typing import Any

from ...core.periods import PER_YEAR, Frequency, label
from .table import Table, Unsupported
from .x13_syntax import ordinal

_KINDS = {"ao": "pulse", "ls": "step", "tc": "temporary", "so": "seasonal", "rp": "ramp"}
_DATE = r"(\d+\.\w+)"
_LONGEST_SEQUENCE = 120
# In logs, X-13 scales February by its length. In levels it estimates the leap year's effect.
_CALENDAR: dict[str, dict[str, Any]] = {
    "td": {"trading_days": "days", "leap_year": "proportional"},
    "td1coef": {"trading_days": "weekday", "leap_year": "proportional"},
    "tdnolpyear": {"trading_days": "days"},
    "td1nolpyear": {"trading_days": "weekday"},
    "lpyear": {"leap_year": True},
    # The length of a month is the leap year and a fixed seasonal pattern.
    "lom": {"leap_year": True},
    "loq": {"leap_year": True},
}


@dataclass
class Intervention:
    kind: str
    at: int
    through: int | None = None
    size: float | None = None

    def stated(self, frequency: Frequency, rate: float | None) -> str | dict[str, Any]:
        """In the short form, if it has no size and no rate of its own."""
        dates = {"period": label(self.at, frequency)}
        if self.through is not None:
            dates["through"] = label(self.through, frequency)
        more = {"size": self.size, "rate": rate if self.kind == "temporary" else None}
        if given := {key: value for key, value in more.items() if value is not None}:
            return {"kind": self.kind, **dates, **given}
        code = next(code for code, kind in _KINDS.items() if kind == self.kind)
        return code.upper() + "/".join(dates.values())


class Variables:
    """`columns` has an entry for each of X-13's coefficients: its intervention, if it is one."""

    def __init__(self, table: Table, frequency: Frequency) -> None:
        self._keys, self._frequency = table.keys, frequency
        self.columns: list[Intervention | None] = []

    def take(self, name: str) -> None:
        """Raises `Unsupported` for a variable that is left out, or is replaced by a similar one."""
        year = PER_YEAR[self._frequency]
        if name in _CALENDAR:
            self._calendar(name)
        elif name == "const":
            self._set("constant", True, 1)
        elif name == "seasonal":
            self._set("fixed_seasonal", True, year - 1)
        elif match := re.fullmatch(r"easter\[\s*(\d\d?)\s*\]", name):
            if self._keys.get("easter"):
                raise Unsupported("is left out, since a model has one Easter effect.")
            self._set("easter", int(match[1]), 1)
        elif match := re.fullmatch(r"tdstock\[\s*(\d\d?)\s*\]", name):
            self._set("trading_days", {"stock": int(match[1])}, 6)
        elif match := re.fullmatch(rf"(ao|ls|tc|so){_DATE}", name):
            self.columns.append(Intervention(_KINDS[match[1]], ordinal(match[2], self._frequency)))
        elif match := re.fullmatch(rf"(rp|qi|qd|tl|aos|lss){_DATE}-{_DATE}", name):
            self._range(match[1], *(ordinal(date, self._frequency) for date in match.groups()[1:]))
        elif match := re.fullmatch(rf"(\w+)/+{_DATE}/+", name):
            self._regime(match[1], match[2])
        elif name.startswith("sincos"):
            self._set("fixed_seasonal", True, 0)
            raise Unsupported("is replaced by fixed_seasonal, which has all the harmonics.")
        else:
            raise Unsupported("is left out. Give its values as one of the calendar_regressors.")

    def _set(self, key: str, value: Any, coefficients: int) -> None:
        self._keys[key] = value
        self.columns += [None] * coefficients

    def _calendar(self, name: str) -> None:
        keys = dict(_CALENDAR[name])
        in_logs = self._keys.get("log") is True and keys.get("leap_year") == "proportional"
        days = {"days": 6, "weekday": 1}.get(keys.get("trading_days", ""), 0)
        self._keys |= keys
        self.columns += [None] * (days + ("leap_year" in keys and not in_logs))
        if name in ("lom", "loq"):
            raise Unsupported("is replaced by the leap year, which has nearly the same effect.")

    def _range(self, code: str, first: int, last: int) -> None:
        if last < first or (code in ("aos", "lss") and last - first > _LONGEST_SEQUENCE):
            raise Unsupported("is left out, since its dates are in the wrong order or far apart.")
        if code in ("aos", "lss"):
            self.columns += (Intervention(_KINDS[code[:2]], at) for at in range(first, last + 1))
        elif code == "tl":
            self.columns += (Intervention("step", first), Intervention("step", last + 1))
            raise Unsupported("is replaced by two level shifts, whose sizes may differ.")
        else:
            self.columns.append(Intervention("ramp", first, last))
            if code != "rp":
                raise Unsupported("is replaced by a straight ramp.")

    def _regime(self, name: str, date: str) -> None:
        self.take(name)
        if name == "seasonal":
            advice = f'Add "SB{label(ordinal(date, self._frequency), self._frequency)}" to '
            raise Unsupported(f"has no break here. {advice}interventions to give it one.")
        raise Unsupported("has one effect for the whole series, with no change of regime.")
