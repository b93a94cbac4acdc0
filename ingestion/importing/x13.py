"""An X-13ARIMA-SEATS spec file as a table. What no function here takes is listed at the end."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.periods import MONTHS, PER_YEAR, Frequency
from .table import OWN_CHOICE, OWN_SEARCH, SEVERAL_PEAKS, Table, Unsupported
from .x13_syntax import Argument, held, number, parse_specs, period, season
from .x13_variables import Variables

_DIAGNOSTICS = ("spectrum", "check", "identify", "slidingspans", "history", "metadata")
_OF_MODEL = ("arima", "automdl", "pickmdl", "regression", "estimate", "outlier", "forecast")
_KNOWN = (*_OF_MODEL, "series", "composite", "transform", "x11", "seats")
_OUTPUT = ("print", "save", "savelog", "title", "appendfcst", "appendbcst", "decimals")
_DATA = ("file", "data", "format", "start", "precision")
# The arguments that leave the adjusted series as it is: always, or at their default.
_NO_EFFECT = {
    "series": (*_DATA, "comptype", "compwt", "saveprecision"),
    "estimate": ("tol", "maxiter", "outofsample"),
    "outlier": ("lsrun", "almost"),
    "forecast": ("probability",),
    "regression": (*_DATA, "testalleaster"),
    "x11": ("print1stpass",),
    "seats": ("out", "printphtrf", "tabtables", "hpcycle"),
}
_DEFAULTS = {
    *("series{type=flow}", "estimate{exact=arma}", "outlier{method=addone}", "x11{type=sa}"),
    *("forecast{maxback=0}", "forecast{exclude=0}", "forecast{lognormal=no}"),
    *("x11{excludefcst=no}", "x11{calendarsigma=none}", "x11{sfshort=no}"),
    "transform{adjust=none}",
}
_OUTLIERS = {"ao": "pulse", "ls": "step", "tc": "temporary"}
_FILTERS = {f"s3x{terms}": f"3x{terms}" for terms in (1, 3, 5, 9, 15)}
_FILTERS |= {name: name for name in ("stable", "msr", "x11default")}
_ORDER = r"\s*(\d\d?|\[[\d\s,]+\])"
_FACTOR = re.compile(rf"\({_ORDER}[\s,]*(\d)[\s,]*{_ORDER}\s*\)\s*(\d{{0,2}})\s*", re.ASCII)


def table(text: str, path: Path) -> Table:
    return _Reader(text, path).read()


def _among(choices: Mapping[str, Any], word: str) -> Any:
    if word not in choices:
        raise Unsupported("is left out, since Trimestra has nothing like it.")
    return choices[word]


class _Reader:
    def __init__(self, text: str, path: Path) -> None:
        self.specs = parse_specs(text, str(path))
        self.series = "composite" if "composite" in self.specs else "series"
        if self.series not in self.specs:
            raise InputError(f"{path} has no spec series{{...}}. Give an X-13 spec file.")
        self.table = Table(path.stem, str(path))
        self.keys, self.file = self.table.keys, path.name
        self.frequency: Frequency = "M"
        transform = self.specs.get("transform")
        self.has_transform = bool(transform and transform.arguments.keys() & {"function", "power"})

    def read(self) -> Table:
        self._series()
        self._transform()
        self._model()
        self._regression()
        self._outliers()
        self._adjustment()
        self._rest()
        return self.table

    def _note(self, line: int, text: str) -> None:
        self.table.differs(f"{self.file}, line {line}", text)

    def _take(self, spec: str, name: str) -> Argument | None:
        return self.specs[spec].arguments.pop(name, None) if spec in self.specs else None

    @contextmanager
    def _trying(self, what: object, line: int) -> Iterator[None]:
        try:
            yield
        except Unsupported as error:
            self._note(line, f"{what} {error}")

    def _span(self, spec: str, name: str, key: str) -> None:
        if not (given := self._take(spec, name)):
            return
        with self._trying(given, given.line):
            if len(given.words) != 2:
                raise Unsupported("is left out, since it is not a pair of dates.")
            dates = zip(("first", "last"), given.words, strict=True)
            if limits := {end: self._limit(date) for end, date in dates if date}:
                self.keys[key] = limits

    def _limit(self, date: str) -> str:
        """The year 0 stands for the latest year that has the period."""
        if not date.startswith("0."):
            return period(date, self.frequency)
        size = 12 // PER_YEAR[self.frequency]
        return MONTHS[(season(date[2:], self.frequency) + 1) * size - 1]

    def _series(self) -> None:
        if (name := self._take(self.series, "name")) and name.word.strip():
            self.table.name = name.items[0].text.strip()
        if (title := self._take(self.series, "title")) and title.word.strip():
            self.keys["label"] = " ".join(title.items[0].text.split())
        if given := self._take(self.series, "period"):
            if given.word not in ("4", "12"):
                raise InputError(
                    f"{self.table.origin}, line {given.line}: the period is {given.text}, and "
                    "only months (12) and quarters (4) can be imported. Leave this file out."
                )
            self.frequency = "Q" if given.word == "4" else "M"
        self._span(self.series, "span", "span")
        self._span(self.series, "modelspan", "model_span")
        if self.series == "composite":
            text = "composite{} is imported as the direct adjustment of the total. Define the "
            self._note(self.specs["composite"].line, f"{text}total with a formula under [series].")

    def _transform(self) -> None:
        self.keys["log"] = False
        if given := self._take("transform", "function"):
            with self._trying(given, given.line):
                self.keys["log"] = _among({"log": True, "none": False, "auto": "auto"}, given.word)
            if given.word == "auto":
                self._note(given.line, f"{given}: {OWN_CHOICE}")
        if given := self._take("transform", "power"):
            with self._trying(given, given.line):
                self.keys["log"] = _among({"0": True, "1": False}, f"{number(given.word):g}")
        if self.keys["log"] is not True or not (given := self._take("transform", "adjust")):
            return
        if given.word != "none":
            self.keys["leap_year"] = "proportional"
            if given.word != "lpyear":
                self._note(given.line, f"{given} is replaced by the leap year alone.")

    def _model(self) -> None:
        for name in ("automdl", "pickmdl"):
            if name in self.specs:
                self._note(self.specs[name].line, f"{name}{{}}: {OWN_CHOICE}")
                return
        if not (given := self._take("arima", "model")):
            text = "The file has no ARIMA model. Trimestra chooses one to forecast the series."
            self._note(self.specs[self.series].line, text)
            return
        with self._trying(given, given.line):
            self._orders(given)
            self._coefficients()
            self._estimation(given.line)

    def _estimation(self, line: int) -> None:
        """Where the two programs may not reach the same estimates."""
        if self.table.is_mixed:
            self._note(line, SEVERAL_PEAKS)
        if "model_span" in self.keys and self._lags("seasonal_order", "ma"):
            self._note(
                line,
                "On a short model span, the seasonal MA coefficient often comes near 1. X-13 may "
                "then stop before the maximum of the likelihood, or forecast inexactly after the "
                "end of the span. Compare the coefficients if the results differ.",
            )

    def _orders(self, given: Argument) -> None:
        factors, year = _FACTOR.findall(given.text), str(PER_YEAR[self.frequency])
        periods = [factor[3] or ("1", year)[i > 0] for i, factor in enumerate(factors)]
        if _FACTOR.sub("", given.text) or periods not in (["1"], [year], ["1", year]):
            raise Unsupported(
                "is replaced by an automatic model. Trimestra's models have one regular factor "
                "and one seasonal factor."
            )
        self.keys["order"] = [0, 0, 0]
        for factor, own in zip(factors, periods, strict=True):
            self.keys["order" if own == "1" else "seasonal_order"] = [
                sorted(map(int, re.findall(r"\d{1,3}", part))) if "[" in part else int(part)
                for part in factor[:3]
            ]

    def _lags(self, key: str, side: str) -> int:
        order = self.keys.get(key, [0, 0, 0])[0 if side == "ar" else 2]
        return len(order) if isinstance(order, list) else int(order)

    def _coefficients(self) -> None:
        for side in ("ar", "ma"):
            if not (given := self._take("arima", side)):
                continue
            with self._trying(given, given.line):
                values, regular = [held(word) for word in given.words], self._lags("order", side)
                if len(values) != regular + self._lags("seasonal_order", side):
                    raise Unsupported("is left out, since it has not one value for each lag.")
                for name, own in ((side, values[:regular]), (f"s{side}", values[regular:])):
                    if any(value is not None for value in own):
                        listed = ["free" if value is None else value for value in own]
                        self.keys.setdefault("fixed", {})[name] = listed
                if all(value is None for value in values):
                    self.table.unused.append(f"the starting values of {side} (line {given.line})")

    def _regression(self) -> None:
        variables, before = Variables(self.table, self.frequency), len(self.table.differences)
        if given := self._take("regression", "variables"):
            for name, line in given.items:
                with self._trying(f"The variable {name}", line):
                    variables.take(name.lower())
        are_all_known = len(self.table.differences) == before
        self._user_regressors(variables)
        if given := self._take("regression", "b"):
            with self._trying(given, given.line):
                self._sizes(given, variables, are_all_known)
        rate = None
        for spec in ("regression", "outlier"):
            if given := self._take(spec, "tcrate"):
                with self._trying(given, given.line):
                    rate = number(given.word)
                    if "outlier" in self.specs:
                        raise Unsupported("applies to the listed outliers, but not to the search.")
        for column in filter(None, variables.columns):
            self.table.add("interventions", column.stated(self.frequency, rate))
        if given := self._take("regression", "aictest"):
            self._tests(given)

    def _user_regressors(self, variables: Variables) -> None:
        if not (given := self._take("regression", "user")):
            return
        kinds = types.words if (types := self._take("regression", "usertype")) else ["user"]
        for i, (name, _) in enumerate(given.items):
            kind = kinds[min(i, len(kinds) - 1)] if kinds else "user"
            of_calendar = kind.startswith(("td", "holiday", "lom", "loq", "lpyear", "easter"))
            self.table.add("calendar_regressors" if of_calendar else "regressors", name)
            variables.columns.append(None)
            if types and not of_calendar and kind not in ("user", "ao", "tc"):
                text = f"The effect of {name}, of the type {kind}, goes to the irregular."
                self._note(types.line, text)
        text = f"{given}: the values are not imported. Add these series to a source, with values "
        self._note(given.line, f"{text}for all periods that are estimated.")

    def _sizes(self, given: Argument, variables: Variables, are_all_known: bool) -> None:
        sizes = [held(word) for word in given.words]
        if all(size is None for size in sizes):
            self.table.unused.append(f"the starting values of b (line {given.line})")
            return
        if not are_all_known or len(sizes) != len(variables.columns) or self.keys["log"] == "auto":
            raise Unsupported("is left out, and these coefficients are estimated.")
        pairs = list(zip(variables.columns, sizes, strict=True))
        for column, size in pairs:
            if column and size is not None:
                # X-13 gives a ramp's slope.
                column.size = size * (1 if column.through is None else column.through - column.at)
        if any(size is not None and not column for column, size in pairs):
            raise Unsupported("holds only for the outliers. The other coefficients are estimated.")

    def _tests(self, given: Argument) -> None:
        for name, line in given.items:
            kind = name.lower()
            if kind in ("td", "td1coef", "tdnolpyear", "td1nolpyear"):
                self.keys["trading_days"] = "auto"
            if kind in ("td", "td1coef", "lpyear", "lom", "loq"):
                self.keys["leap_year"] = "auto"
            elif kind == "easter":
                self.keys["easter"] = "auto"
            elif not kind.endswith("nolpyear"):
                self._note(line, f"The test of {name} is left out. A listed variable always stays.")
                continue
            self._note(line, f"The test of {name}: {OWN_CHOICE}")

    def _outliers(self) -> None:
        if "outlier" not in self.specs:
            return
        kinds = ["ao", "ls"]
        if given := self._take("outlier", "types"):
            with self._trying(given, given.line):
                choices = {"all": [*_OUTLIERS], "none": [], **{one: [one] for one in _OUTLIERS}}
                kinds = [kind for word in given.words for kind in _among(choices, word)]
        if not kinds:
            return
        self.keys["outliers"] = [name for code, name in _OUTLIERS.items() if code in kinds]
        self._span("outlier", "span", "outlier_span")
        if given := self._take("outlier", "critical"):
            with self._trying(given, given.line):
                values = [number(word) for word in given.words if word] or [number("")]
                self.keys["outlier_threshold"] = max(values)
                if len(set(values)) > 1 or "" in given.words:
                    raise Unsupported("is replaced by one value for all kinds, the largest.")
        own = "" if given else " Its default critical value is also its own."
        self._note(self.specs["outlier"].line, f"outlier{{}}: {OWN_SEARCH}{own}")

    def _adjustment(self) -> None:
        self.keys["trend"] = "x11" if "x11" in self.specs else "seats"
        if "x11" in self.specs:
            self._mode()
            self._filters()
            self._forecasts()
        elif "seats" in self.specs:
            text = "seats{}: where SEATS changes a model to decompose it, Trimestra may keep the "
            self._note(self.specs["seats"].line, f"{text}model, or change it in another way.")
        else:
            text = "The file has neither x11{} nor seats{}. The series is adjusted by SEATS."
            self._note(self.specs[self.series].line, text)
        if given := self._take("forecast", "maxlead"):
            self.table.unused.append(f"forecast maxlead (line {given.line})")

    def _mode(self) -> None:
        mode = None if self.has_transform else "mult"
        if given := self._take("x11", "mode"):
            mode = "add" if given.word == "add" else "mult"
            if given.word not in ("add", "mult"):
                self._note(given.line, f"{given} is replaced by the multiplicative mode.")
        if mode and self.keys["log"] != (mode == "mult"):
            self.keys["mode"] = "additive" if mode == "add" else "multiplicative"

    def _filters(self) -> None:
        self.keys["seasonal_filter"] = "msr"
        if given := self._take("x11", "seasonalma"):
            with self._trying(given, given.line):
                names = [_among(_FILTERS, word) for word in given.words]
                if len(names) not in (1, PER_YEAR[self.frequency]):
                    raise Unsupported("is left out, since it has not one filter for each period.")
                self.keys["seasonal_filter"] = names[0] if len(set(names)) == 1 else names
        if given := self._take("x11", "trendma"):
            with self._trying(given, given.line):
                self.keys["henderson"] = int(number(given.word))
        if given := self._take("x11", "sigmalim"):
            with self._trying(given, given.line):
                pairs = zip([*given.words, "", ""], (1.5, 2.5), strict=False)
                self.keys["sigma_limits"] = [number(word) if word else one for word, one in pairs]

    def _forecasts(self) -> None:
        year, line = PER_YEAR[self.frequency], self.specs["x11"].line
        count = year if self.specs.keys() & _OF_MODEL else 0
        if given := self._take("forecast", "maxlead"):
            with self._trying(given, line := given.line):
                count = int(number(given.word))
        if count != year:
            self.keys["forecasts"] = count
        sides = [self._lags("order", s) + self._lags("seasonal_order", s) for s in ("ar", "ma")]
        if count < year:
            text = f"X-11 gets {count} forecasts in `components`, but the accounts follow a series "
            self._note(line, f"{text}that was extended by a year at least.")
        elif all(sides):
            text = "With both AR and MA terms, X-13's forecasts are not quite exact. `components` "
            self._note(line, f"{text}uses X-13's, but the accounts follow the exact ones.")

    def _rest(self) -> None:
        for name, spec in self.specs.items():
            if name in _DIAGNOSTICS:
                self.table.unused.append(f"{name} (line {spec.line})")
                continue
            if name not in _KNOWN:
                self._note(spec.line, f"The whole spec {name}{{}} is left out.")
                continue
            harmless, unused = (*_OUTPUT, *_NO_EFFECT.get(name, ())), []
            for given in spec.arguments.values():
                if given.name in harmless or f"{name}{{{given.name}={given.word}}}" in _DEFAULTS:
                    unused.append(f"{given.name} (line {given.line})")
                else:
                    self._note(given.line, f"{given} is left out.")
            if unused:
                self.table.unused.append(f"{name} {', '.join(unused)}")
