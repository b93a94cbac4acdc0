"""A specification of JDemetra+ as keys. It does not save a setting that has its default."""

from datetime import date, timedelta
from typing import Any

from ...core.periods import EPOCH, PER_YEAR, Frequency, label
from ...methods.arima.terms import default_rate
from ..toml import toml_value
from .table import OWN_CHOICE, OWN_SEARCH, SEVERAL_PEAKS, Table, Unsupported
from .x13_variables import Intervention
from .xml_items import Items, as_number, held

_KINDS = {"AO": "pulse", "LS": "step", "TC": "temporary", "SO": "seasonal"}
_DAYS = {
    "TD7": "days",
    "TD2": "weekday",
    "TD2c": ["mon-sat"],
    "TD3": ["mon-fri", "sat"],
    "TD3c": ["mon-thu", "fri-sat"],
    "TD4": ["mon-thu", "fri", "sat"],
}
_FACTORS = {"ar": "phi", "ma": "theta", "sar": "bphi", "sma": "btheta"}
_OFF = ("", "None", "NONE", "Unused", "UNUSED", "false")


class Specification:
    def __init__(self, spec: Items, table: Table, place: str, frequency: Frequency | None) -> None:
        self.spec, self.table, self.keys, self.place = spec, table, table.keys, place
        self.is_x13 = "tramo" not in spec and "seats" not in spec
        self.model = spec.set("regarima" if self.is_x13 else "tramo")
        self.regression = self.model.set("regression")
        period = self.model.set("arima").text("period")
        self.frequency: Frequency = frequency or ("Q" if period == "4" else "M")
        if frequency is None and period not in ("4", "12"):
            self._note("The workspace does not hold its data, so it is taken to be monthly.")
        self.model.take("algorithm")

    def read(self) -> None:
        if not self.model.exists:
            self._note("It has no ARIMA settings, and is given the airline model.")
        steps = {
            "The transformation": self._transform,
            "A span": self._spans,
            "The ARIMA model": self._arima,
            "The trading-day effect": self._trading_days,
            "The Easter effect": self._easter,
            "The list of outliers": self._interventions,
            "The list of regressors": self._regressors,
            "The outlier search": self._search,
            "The decomposition": self._x11 if self.is_x13 else self._seats,
        }
        for what, step in steps.items():
            try:
                step()
            except Unsupported as error:
                self._note(f"{what} {error}")
        for setting in self.spec.left():
            self._note(f"{setting} is left out.")

    def _note(self, text: str) -> None:
        self.table.differs(self.place, text)

    def _transform(self) -> None:
        transform = self.model.set("transform")
        function = transform.text("function")
        self.keys["log"] = "auto" if function == "Auto" else function == "Log"
        if function == "Auto":
            self._note(f"Logs or levels: {OWN_CHOICE}")
        if (adjust := transform.text("adjust")) not in _OFF:
            self.keys["leap_year"] = "proportional"
            if adjust != "LeapYear":
                self._note("The length of the period is replaced by the leap year alone.")

    def _spans(self) -> None:
        self._span(self.model.set("basic" if self.is_x13 else "transform"), "span")
        # JDemetra+ spells the name of this set with a letter missing.
        for name in ("esimate", "estimate"):
            self._span(self.model.set(name), "model_span")
            if self.model.set(name).take("tol") is not None:
                self.table.unused.append("the tolerance of the estimation")

    def _span(self, items: Items, key: str) -> None:
        if (element := items.take("span")) is None:
            return
        given = {one.tag: (one.text or "").strip() for one in element.iter()}
        given |= {name: text for one in element.iter() for name, text in one.attrib.items()}
        limits: dict[str, str | int] = {}
        if first := given.get("from") or given.get("start"):
            limits["first"] = label(self._ordinal(first, -1) + 1, self.frequency)
        if last := given.get("to") or given.get("end"):
            limits["last"] = label(self._ordinal(last, 1) - 1, self.frequency)
            self._note(f"{items.path}span ends on {last}, which is taken as {limits['last']}.")
        if "last" in given:
            limits["first"] = -int(as_number(given["last"]))
        if dropped := int(as_number(given.get("nlast", "0"))):
            limits["last"] = -1 - dropped
        if limits:
            self.keys[key] = limits
        if given.keys() & {"first", "none"} or as_number(given.get("nfirst", "0")):
            self._note(f"{items.path}span counts from the start of the data. Give {key} as dates.")

    def _ordinal(self, text: str, days: int = 0) -> int:
        """That of the period which holds the day so many days after a date."""
        try:
            day = date.fromisoformat(text[:10]) + timedelta(days)
        except (ValueError, OverflowError):
            raise Unsupported(f"has {text!r} in place of a date, and is left out.") from None
        return (12 * (day.year - EPOCH) + day.month - 1) * PER_YEAR[self.frequency] // 12

    def _arima(self) -> None:
        arima = self.model.set("arima")
        if (mean := self.regression.take("mu")) is not None:
            self.keys["constant"] = True
            if held(mean) is not None:
                self._note("The fixed mean is estimated.")
        if self.model.set("automdl").exists:
            self._note(f"The orders of the model: {OWN_CHOICE}")
            return
        if not arima.exists:
            self.keys |= {"order": [0, 1, 1], "seasonal_order": [0, 1, 1]}
            return
        counts, stored = {}, {}
        for name, own in _FACTORS.items():
            element = arima.take(own)
            values = [] if element is None else [held(one) for one in element]
            counts[name] = len(values)
            # JDemetra+ writes each polynomial as 1 + c₁B + c₂B² + …
            if element is not None and (texts := [one.text for one in element.iter("value")]):
                stored[name] = [round(0.0 - as_number(text), 8) for text in texts]
            if any(value is not None for value in values):
                listed = ["free" if value is None else 0.0 - value for value in values]
                self.keys.setdefault("fixed", {})[name] = listed
        self.keys["order"] = [counts["ar"], int(arima.number("d", 1)), counts["ma"]]
        self.keys["seasonal_order"] = [counts["sar"], int(arima.number("bd", 1)), counts["sma"]]
        if self.table.is_mixed:
            remedy = f" To keep the stored estimates, set fixed = {toml_value(stored)}."
            self._note(SEVERAL_PEAKS + (remedy if stored else ""))

    def _effect(self, in_x13: str, in_tramo: str) -> Items:
        if self.is_x13:
            return self.regression.set(in_x13)
        return self.regression.set("calendar").set(in_tramo)

    def _estimated(self, items: Items, *names: str) -> None:
        """Take coefficients that cannot be held here, and say so if any was fixed."""
        for name in names:
            element = items.take(name)
            if element is not None and any(one.get("type") == "Fixed" for one in element.iter()):
                self._note(f"{items.path}{name} is fixed there, and is estimated here.")

    def _trading_days(self) -> None:
        days = self._effect("tradingdays", "td")
        self._estimated(days, "tdcoef", "lpcoef")
        tests = [days.text(name) for name in ("test", "testtype", "auto", "mauto")]
        is_tested = any(test not in _OFF for test in tests)
        days.take("autopval1"), days.take("autopval2")
        option, leap_year = days.text("option"), days.text("leapyear")
        adjusts = days.text("autoadjust", "true") == "true" and self.keys.get("log") == "auto"
        if names := days.text("user").split():
            self._own_series("calendar_regressors", names)
        elif day := int(days.number("stocktd", 0)):
            self.keys["trading_days"] = {"stock": day}
        elif option in _DAYS or is_tested:
            self.keys["trading_days"] = "auto" if is_tested else _DAYS[option]
        elif option not in _OFF:
            self._note(f"The trading days {option} are left out.")
        if leap_year not in _OFF:
            self.keys["leap_year"] = "auto" if is_tested else "proportional" if adjusts else True
        if leap_year == "LengthOfPeriod":
            self._note("The length of the period is replaced by the leap year alone.")
        if is_tested and (names or day):
            self._note("The test of the trading days is left out. They always stay in the model.")
        elif is_tested:
            self._note(f"The test of the trading days: {OWN_CHOICE}")
        if calendar := days.text("holidays"):
            self.keys["holidays"] = "auto"
            self._note(
                f"The calendar {calendar} is not imported. Give its country or its days under "
                "[calendar]. Holidays then have an effect of their own, and are not Sundays."
            )

    def _easter(self) -> None:
        easter = self._effect("easter", "easter")
        self._estimated(easter, "coef", "coefficient")
        kind, test = easter.text("type"), easter.text("test")
        days = int(easter.number("param", 8) if self.is_x13 else easter.number("duration", 6))
        if kind in _OFF:
            return
        self.keys["easter"] = days if test in _OFF else "auto"
        if test not in _OFF:
            self._note(f"The test of Easter: {OWN_CHOICE}")
        if kind == "JulianEaster":
            self._note('Easter is the Julian one. Set easter = "orthodox" under [calendar].')
        elif kind != "Easter":
            self._note(f"Easter of the type {kind} is replaced by X-13's: the days before Sunday.")

    def _interventions(self) -> None:
        for items in (*self.regression.numbered("outlier"), *self.regression.numbered("ramp")):
            try:
                self.table.add("interventions", self._intervention(items))
            except Unsupported as error:
                self._note(f"{items.path[:-1]} {error}")

    def _intervention(self, items: Items) -> str | dict[str, Any]:
        name, size = items.text("name"), held(items.take("coef"))
        items.take("attribute1"), items.take("attribute2")
        if size is not None and self.keys.get("log") == "auto":
            self._note(f"{name} is fixed there. It is estimated here, since log is not settled.")
            size = None
        if "start" in items:
            dates = (self._ordinal(items.text(end)) for end in ("start", "end"))
            return Intervention("ramp", next(dates), next(dates), size).stated(self.frequency, None)
        code, at = items.text("type"), self._ordinal(items.text("pos"))
        if code not in _KINDS:
            raise Unsupported(f"is left out, since Trimestra has no outlier of the type {code}.")
        if code == "SO" and size is not None:
            self._note(f"{name} is fixed there, and is estimated here.")
            size = None
        items.take("period")
        usual = default_rate(self.frequency)
        rate = items.number("rate", usual)
        own_rate = None if abs(rate - usual) < 1e-12 else rate
        return Intervention(_KINDS[code], at, None, size).stated(self.frequency, own_rate)

    def _regressors(self) -> None:
        for items in self.regression.numbered("user"):
            self._estimated(items, "coef")
            shown = items.text("name")
            name, effect = items.text("id") or shown, items.text("attribute1").split()[-1:]
            of_calendar = effect == ["CalendarEffect"]
            self._own_series("calendar_regressors" if of_calendar else "regressors", [name])
            if not of_calendar and effect != ["Irregular"]:
                self._note(f"The effect of {name} goes to the irregular.")

    def _own_series(self, key: str, names: list[str]) -> None:
        for name in names:
            self.table.add(key, name)
        self._note(
            f"The values of {', '.join(names)} are not imported. Add these series to a source, "
            "with values for all periods that are estimated."
        )

    def _search(self) -> None:
        search = self.model.set("outlier")
        default, listed = search.number("defcv" if self.is_x13 else "va", 0), search.text("types")
        values = {
            kind: search.number(code.lower(), 0) or default
            for code, kind in _KINDS.items()
            if code.lower() in search or code in listed.split()
        }
        if not values:
            return
        self.keys["outliers"] = list(values)
        self._span(search, "outlier_span")
        if largest := max(values.values()):
            self.keys["outlier_threshold"] = largest
        if len(set(values.values())) > 1:
            self._note("The critical values are replaced by one for all kinds, the largest.")
        own = "" if largest else " Its default critical value is also its own."
        self._note(f"The outlier search: {OWN_SEARCH}{own}")

    def _seats(self) -> None:
        self.keys["trend"] = "seats"
        self._note("Where SEATS changes a model to decompose it, Trimestra may do otherwise.")

    def _x11(self) -> None:
        x11, year = self.spec.set("x11"), PER_YEAR[self.frequency]
        names = [name.lower().removeprefix("s3") for name in x11.text("seasonalma", "Msr").split()]
        names = [f"3{name}" if name[1:].isdigit() else name for name in names] or ["msr"]
        self.keys |= {"trend": "x11", "seasonal_filter": names if len({*names}) > 1 else names[0]}
        if x11.text("seasonal") == "false":
            self.keys["seasonal_filter"] = "none"
        if (mode := x11.text("mode", "Undefined")) != "Undefined":
            # With a model, JDemetra+ lets the transformation decide between the usual two modes.
            if mode not in ("Additive", "Multiplicative"):
                self._note(f"The mode {mode} is replaced by the multiplicative or additive one.")
            elif self.keys.get("log") == (mode == "Additive"):
                self._note(f"The mode {mode} is left out, and follows the transformation.")
        if "lsigma" in x11 or "usigma" in x11:
            self.keys["sigma_limits"] = [x11.number("lsigma", 1.5), x11.number("usigma", 2.5)]
        if length := int(x11.number("trendma", 0)):
            self.keys["henderson"] = length
        # A negative horizon counts years.
        horizon = int(x11.number("fcasts", -1))
        if (count := -horizon * year if horizon < 0 else horizon) != year:
            self.keys["forecasts"] = count
        if count < year:
            text = f"X-11 gets {count} forecasts in `components`, but the accounts follow a series "
            self._note(f"{text}that was extended by a year at least.")
