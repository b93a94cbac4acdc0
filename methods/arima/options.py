"""The options of `fit_arima`, checked without data. All but the regressors are TOML values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import PlainValidator

from ...core.errors import InputError, suggestion
from ...core.periods import Frequency, parse_label
from ..arguments import check_choice, is_number, is_whole
from ..options import SWITCH, Options
from ..polynomials import is_stable
from .calendar_effects import DAYS
from .holiday_windows import Window, read_windows
from .limits import WHOLE, Limits, read_limits
from .model import FACTORS
from .terms import CODES, SEARCHED, Term

Auto = Literal["auto"]
AUTO: Auto = "auto"
Lags = tuple[int, ...]
Orders = tuple[Lags | Auto, int | Auto, Lags | Auto]
_CODES = {**CODES, "seasonal_break": "SB"}
_KINDS = {**{kind: kind for kind in _CODES}, **{code: kind for kind, code in _CODES.items()}}
_DETECTABLE = (*SEARCHED, "seasonal")
PROPORTIONAL = "proportional"


class Intervention(NamedTuple):
    kind: str
    at: int
    frequency: Frequency
    size: float | None
    rate: float | None
    through: int | None = None


NO_ORDERS: Orders = ((), 0, ())
_NOTHING_UNASKED = {
    "seasonal_order": NO_ORDERS,
    "outliers": (),
    **dict.fromkeys(("log", "constant", "trading_days", "leap_year", "easter"), False),
}


def _switch(value: Any) -> bool | Auto:
    if value == AUTO:
        return AUTO
    if not isinstance(value, bool):
        raise InputError('Use true, false or "auto".')
    return bool(value)


def _lags(value: Any, most: int) -> Lags | Auto:
    if value == AUTO:
        return AUTO
    if is_whole(value, 0, most):
        return tuple(range(1, value + 1))
    if isinstance(value, list) and all(is_whole(lag, 1, most) for lag in value):
        lags = tuple(int(lag) for lag in value)
        if list(lags) == sorted(set(lags)):
            return lags
    raise InputError(
        f'An AR or MA order is a whole number from 0 to {most}, a rising list of lags, or "auto".'
    )


def _orders(value: Any, most_lags: int, most_differences: int) -> Orders:
    if value == AUTO:
        return AUTO, AUTO, AUTO
    if not isinstance(value, list) or len(value) != 3:
        raise InputError(
            "Give the AR order, the differences and the MA order, such as [0, 1, 1]. "
            "The seasonal period is that of the series."
        )
    ar, d, ma = value
    if d != AUTO and not is_whole(d, 0, most_differences):
        raise InputError(f'The differences are a number from 0 to {most_differences}, or "auto".')
    return _lags(ar, most_lags), AUTO if d == AUTO else int(d), _lags(ma, most_lags)


def _fixed(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError("Give a table such as {ma = [0.4], sma = [0.6]}.")
    fixed: dict[str, Any] = {}
    for name, entry in value.items():
        if name not in (*FACTORS, "sigma2"):
            raise InputError(f"{name!r} is unknown.{suggestion(str(name), (*FACTORS, 'sigma2'))}")
        if _is_free(entry):
            continue
        if name == "sigma2":
            fixed[name] = _positive(entry, "sigma2 must be a positive number.")
        elif isinstance(entry, list) and all(
            _is_free(c) or (is_number(c) and abs(c) < 1e3) for c in entry
        ):
            fixed[name] = tuple(None if _is_free(c) else float(c) for c in entry)
        else:
            raise InputError(f'{name} must be a list with a coefficient or "free" for each lag.')
    return fixed


def _is_free(value: object) -> bool:
    return value in (None, "free")


def _positive(value: Any, remedy: str) -> float:
    if not is_number(value) or value <= 0:
        raise InputError(remedy)
    return float(value)


def _kind(value: Any) -> str:
    check_choice(value, _KINDS, "a kind of outlier")
    return _KINDS[value]


def _intervention(entry: Any) -> Intervention:
    if isinstance(entry, str) and entry[:2].upper() in _KINDS:
        period, is_range, through = entry[2:].partition("/")
        entry = {"kind": entry[:2].upper(), "period": period}
        entry |= {"through": through} if is_range else {}
    if not isinstance(entry, Mapping) or not {"kind", "period"} <= set(entry):
        raise InputError(
            f'Write {entry!r} as "AO2020-04", "LS2020Q2" or "TC2020-04", '
            'or as {kind = "step", period = "2020-04"}.'
        )
    known = ("kind", "period", "size", "rate", "through")
    for key in entry:
        if key not in known:
            raise InputError(f"{key!r} is unknown.{suggestion(str(key), known)}")
    kind, size, rate = _kind(entry["kind"]), entry.get("size"), entry.get("rate")
    if size is not None and not is_number(size):
        raise InputError("A size must be a number on the model's scale.")
    if rate is not None and not (kind == "temporary" and is_number(rate) and 0 < rate < 1):
        raise InputError("Only a temporary change has a rate, which lies between 0 and 1.")
    if size is not None and kind == "seasonal_break":
        raise InputError("A seasonal break has a size for each season, so none can be given.")
    size, rate = (None if number is None else float(number) for number in (size, rate))
    at, frequency = parse_label(entry["period"])
    if (kind == "ramp") != ("through" in entry):
        raise InputError(
            'A ramp, and no other kind, has a last period. Write "RP2008-09/2009-04", or give '
            "`through` beside `period`."
        )
    last, of_last = parse_label(entry["through"]) if kind == "ramp" else (None, frequency)
    if last is not None and (of_last != frequency or last <= at):
        raise InputError("A ramp must end after it starts, in a period of the same frequency.")
    return Intervention(kind, at, frequency, size, rate, last)


def _interventions(value: Any) -> tuple[Intervention, ...]:
    entries = tuple(map(_intervention, value if isinstance(value, list) else [value]))
    if len({(*entry[:3], entry.through) for entry in entries}) < len(entries):
        raise InputError("One of them is given twice. Keep it once.")
    return entries


def _outliers(value: Any) -> tuple[str, ...]:
    if value == AUTO or isinstance(value, bool):
        return SEARCHED if value else ()
    if not isinstance(value, list) or any(str(entry)[-1:].isdigit() for entry in value):
        raise InputError(
            'Use true, false or the kinds to look for, such as ["pulse", "step"]. '
            "Outliers at known dates go under interventions."
        )
    wanted = {_kind(entry) for entry in value}
    if others := wanted.difference(_DETECTABLE):
        raise InputError(f"A {min(others)} is not looked for. Give its date under interventions.")
    return tuple(kind for kind in _DETECTABLE if kind in wanted)


def _threshold(value: Any) -> float | Auto:
    if value == AUTO:
        return AUTO
    if not is_number(value) or value < 2:
        raise InputError('Give a t-value of 2 or more, or "auto".')
    return float(value)


TradingDays = str | Literal[False] | tuple[Term, ...]


def _day_groups(groups: list[Any]) -> tuple[Term, ...]:
    terms, days = [], list[int]()
    for group in groups:
        ends = str(group).lower().split("-")
        if len(ends) > 2 or not set(ends) <= set(DAYS):
            break
        members = range(DAYS.index(ends[0]), DAYS.index(ends[-1]) + 1)
        terms.append(Term("day_group", "-".join(ends), parameter=sum(2**day for day in members)))
        days += members
    if len(terms) < len(groups) or sorted(days) != list(range(len(DAYS))):
        raise InputError(
            'The groups must hold each day from Monday to Saturday once, as ["mon-thu", "fri-sat"].'
        )
    return tuple(terms)


def _stock_days(value: Mapping[str, Any]) -> tuple[Term, ...]:
    if set(value) != {"stock"} or not is_whole(value["stock"], 1, 31):
        raise InputError("Give the day of the month on which a stock is counted, as {stock = 31}.")
    return tuple(Term("stock_day", name, value["stock"], i) for i, name in enumerate(DAYS))


def _trading_days(value: Any) -> TradingDays:
    if isinstance(value, list):
        return _day_groups(value)
    if isinstance(value, Mapping):
        return _stock_days(value)
    if isinstance(value, bool):
        return "days" if value else False
    if not isinstance(value, str) or value not in (AUTO, "weekday", "days"):
        raise InputError('Use "weekday" (one coefficient), "days" or true (six), false or "auto".')
    return value


def _leap_year(value: Any) -> bool | str:
    if not isinstance(value, bool) and value not in (AUTO, PROPORTIONAL):
        raise InputError(f'Use true, false, "{PROPORTIONAL}" or "auto".')
    return value if isinstance(value, bool) else str(value)


def _easter(value: Any) -> int | Auto:
    if value == AUTO:
        return AUTO
    if isinstance(value, bool):
        return 8 if value else 0
    if not is_whole(value, 0, 25):
        raise InputError('Give the days before Easter, up to 25, or true (8), false or "auto".')
    return int(value)


Switch = Annotated[bool | Auto, PlainValidator(_switch)]
_ORDER = PlainValidator(lambda value: _orders(value, 36, 3))
_SEASONAL_ORDER = PlainValidator(lambda value: _orders(value, 4, 2))


@dataclass(frozen=True)
class ArimaOptions(Options):
    """The defaults here leave everything to the automatic choice."""

    order: Annotated[Orders, _ORDER] = (AUTO, AUTO, AUTO)
    seasonal_order: Annotated[Orders, _SEASONAL_ORDER] = (AUTO, AUTO, AUTO)
    seasonal: Switch = AUTO
    log: Switch = AUTO
    constant: Switch = AUTO
    fixed: Annotated[Mapping[str, Any], PlainValidator(_fixed)] = field(default_factory=dict)
    interventions: Annotated[tuple[Intervention, ...], PlainValidator(_interventions)] = ()
    outliers: Annotated[tuple[str, ...], PlainValidator(_outliers)] = SEARCHED
    outlier_threshold: Annotated[float | Auto, PlainValidator(_threshold)] = AUTO
    trading_days: Annotated[TradingDays, PlainValidator(_trading_days)] = AUTO
    leap_year: Annotated[bool | str, PlainValidator(_leap_year)] = AUTO
    holidays: Switch = AUTO
    easter: Annotated[int | Auto, PlainValidator(_easter)] = AUTO
    # None leaves it to the calendar.
    holiday_windows: Annotated[tuple[Window, ...] | Auto | None, PlainValidator(read_windows)] = (
        None
    )
    fixed_seasonal: Annotated[bool, SWITCH] = False
    model_span: Annotated[Limits, PlainValidator(read_limits)] = WHOLE
    outlier_span: Annotated[Limits, PlainValidator(read_limits)] = WHOLE

    @property
    def is_complete(self) -> bool:
        """Whether nothing is left to choose."""
        switches = (self.log, self.constant, self.trading_days, self.leap_year, self.easter)
        orders = *self.order, *self.seasonal_order
        national = self.holidays, self.holiday_windows
        return not self.outliers and AUTO not in (*orders, *switches, *national)

    def lags(self, factor: str) -> Lags | Auto:
        orders = self.seasonal_order if factor.startswith("s") else self.order
        return orders[0] if factor.endswith("ar") else orders[2]

    def completed(self, given: Mapping[str, Any]) -> Self:
        implied: dict[str, Any] = dict(_NOTHING_UNASKED) if AUTO not in self.order else {}
        if "seasonal" in given:
            implied["seasonal_order"] = (AUTO, AUTO, AUTO) if self.seasonal else NO_ORDERS
        if self.fixed_seasonal and implied.get("seasonal_order") != NO_ORDERS:
            implied["seasonal_order"] = (AUTO, 0, AUTO)
        if given.keys() & {"outlier_threshold", "outlier_span"}:
            implied.pop("outliers", None)
        options = replace(self, **{name: implied[name] for name in implied.keys() - given.keys()})
        return replace(options, fixed=_by_named_lag(options))

    def conflicts(self) -> list[str]:
        return _conflicts(self)


def _by_named_lag(options: ArimaOptions) -> dict[str, Any]:
    """Accept a subset model's coefficients as a fit gives them, with zeros at the other lags."""
    fixed = dict(options.fixed)
    for name in fixed.keys() & FACTORS:
        lags, values = options.lags(name), fixed[name]
        if lags != AUTO and len(values) == max(lags, default=0):
            others = [value for lag, value in enumerate(values, 1) if lag not in lags]
            if all(value == 0 for value in others):
                fixed[name] = tuple(values[lag - 1] for lag in lags)
    return fixed


def _conflicts(options: ArimaOptions) -> list[str]:
    problems = []
    asks_seasons = any(entry and entry != AUTO for entry in options.seasonal_order)
    if (options.seasonal is False and asks_seasons) or (
        options.seasonal is True and options.seasonal_order == NO_ORDERS
    ):
        problems.append("seasonal and seasonal_order contradict each other. Keep one of them.")
    if options.fixed_seasonal and (options.seasonal_order[1] != 0 or options.seasonal is False):
        problems.append(
            "fixed_seasonal takes the place of a seasonal difference. Set the differences in "
            "seasonal_order to 0 and leave `seasonal` out, or remove fixed_seasonal."
        )
    sized = any(entry.size is not None for entry in options.interventions)
    if options.log == AUTO and (sized or "sigma2" in options.fixed):
        problems.append(
            "A fixed sigma2 or size is on the model's scale, so set log to true or false."
        )
    for name in FACTORS:
        lags, values = options.lags(name), options.fixed.get(name)
        key = "seasonal_order" if name.startswith("s") else "order"
        if values is None or (lags == AUTO and not values):
            continue
        if lags == AUTO:
            problems.append(f"fixed gives {name} coefficients, so {key} must give their lags.")
        elif len(values) != len(lags):
            problems.append(
                f"fixed gives {len(values)} {name} coefficients, and {key} has {len(lags)}. "
                'Give a number or "free" for each lag.'
            )
        elif name.endswith("ar") and None not in values:
            by_lag = dict(zip(lags, values, strict=True))
            if not is_stable([by_lag.get(lag + 1, 0.0) for lag in range(max(lags, default=0))]):
                problems.append(
                    f"The fixed {name} coefficients {list(values)} are not stationary. "
                    "Change them, or use a difference in place of a unit root."
                )
    return problems
