"""Seeded projects that mix all features at random, each over three vintages of its data.

Every project is sound: its annual figures come from one true economy, and no two statements of a
person are about the same year of a system. A new feature gets a few lines in `Economy`.
"""

import json
import re
import tomllib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

MONTHS = pd.period_range("2006-01", "2021-12", freq="M")
AIRLINE = {"order": [0, 1, 1], "seasonal_order": [0, 1, 1], "log": True}
RAMP = {"kind": "ramp", "period": "2009-01", "through": "2009-09"}
# Models as an office would import them.
IMPORTED = (
    {"trend": "x11", "seasonal_filter": ["3x3", "3x5", "3x9"] * 4, "forecasts": 24},
    {
        "model_span": {"first": "2009-01"},
        "leap_year": "proportional",
        "outlier_span": {"first": -9},
    },
    {"seasonal_order": [0, 0, 0], "fixed_seasonal": True, "interventions": [RAMP]},
    {
        "model_span": {"last": -6},
        "interventions": [{"kind": "seasonal", "period": "2012-03"}],
        "span": {"first": "2006-01"},
    },
)
METHODS = ("denton-cholette", "denton-cholette", "chow-lin", "fernandez", "auto")
CALENDARS = (
    {"country": "GR"},
    {"country": "AE"},
    {"country": "CN", "holiday_windows": "auto"},
    {"country": "GB", "add": ["12-24"]},
)
PRICED = ("farms", "shops", "whole")
FORMS = (
    [],
    ["adjusted"],
    ["unadjusted"],
    ["adjusted", "unadjusted"],
    ["unadjusted", "adjusted"],
    ["adjusted", "unadjusted", "trend"],
)


@dataclass
class Account:
    """`truth` is monthly. Its figures start in `first`, and the last `lag` years are not out."""

    truth: pd.Series
    keys: dict
    first: int = 2006
    lag: int = 0
    has_figures: bool = True
    volume: pd.Series | None = None


@dataclass
class Vintage:
    """`tables` is the project file. `repeats` says that the data are those of the one before.

    Everything is dated as if the year started in January. `text` and `dated_data` have every date
    `shift` months later, and a year that starts so much later too.
    """

    tables: dict
    data: dict
    figures: dict
    repeats: bool
    rounding: float
    first_open: int | None
    shift: int = 0

    def moved(self, periods, sign=1):
        return periods + sign * {"M": self.shift, "Q": self.shift // 3, "Y": 0}[periods.freqstr[0]]

    @property
    def text(self):
        tables = self.tables | {"project": self.tables["project"] | {"year_starts": self.shift + 1}}
        text = "\n".join(f"{key} = {as_toml(value)}" for key, value in tables.items())
        return re.sub(
            r'(?<=")\d{4}(Q\d|-\d\d)(?=")', lambda own: str(self.moved(pd.Period(own[0]))), text
        )

    def in_teams(self, folder):
        """The project file, once the accounts are in a team's file and the overrides in a list."""
        lines = dict(line.split(" = ", 1) for line in self.text.splitlines())
        overrides = pd.DataFrame(tomllib.loads(f"rows = {lines.pop('overrides')}")["rows"])
        columns = ["series", "period", "value", "add", "growth", "reason", "form", "scenario"]
        overrides.reindex(columns=columns).to_csv(folder / "judgement.csv", index=False)
        team = f'accounts = {lines.pop("accounts")}\noverride_lists = [{{path = "judgement.csv"}}]'
        (folder / "team.toml").write_text(team, encoding="utf-8")
        lines["project"] = lines["project"].replace("{", '{include = ["team.toml"], ', 1)
        return "\n".join(f"{key} = {value}" for key, value in lines.items())

    @property
    def dated_data(self):
        return {name: own.set_axis(self.moved(own.index)) for name, own in self.data.items()}


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value)


def periods(series, frequency, conversion):
    grouped = series.groupby(series.index.asfreq(frequency))
    whole = grouped.size() == {"Y": 12, "Q": 3, "M": 1}[frequency]
    return grouped.agg({"average": "mean"}.get(conversion, conversion))[whole]


class Table:
    """A family of regions by trades, with an awkward cell. It has a random stream of its own."""

    REGIONS, TRADES = ("north", "south"), ("farm", "mill", "shop")

    def __init__(self, seed, conversion):
        random, self.conversion = np.random.default_rng([seed, 7]), conversion
        cells = pd.MultiIndex.from_product([self.REGIONS, self.TRADES])
        logs = random.normal(0.002, 0.007, (len(MONTHS), len(cells))).cumsum(axis=0)
        self.truth = pd.DataFrame(40 * np.exp(logs), MONTHS, cells)
        self.kind = random.choice(["absent", "zero", "starts", "negative", "suppressed"])
        self.is_observed = random.random() < 0.5
        factors = {"starts": MONTHS.year > 2010, "negative": -0.1, "suppressed": 1.0}
        self.truth["north", "farm"] *= factors.get(self.kind, 0.0)

    def data(self, now, frequency):
        data, figures, truth = {}, {}, self.truth["2007":now]
        for (region, trade), cell in truth.items():
            years = periods(cell[: str(now.year - 1)], "Y", self.conversion)
            data[f"{region}_{trade}"] = figures[f"table.{region}.{trade}"] = years
        data["north_all"] = sum(data[f"north_{trade}"] for trade in self.TRADES)
        for trade in self.TRADES:
            whole = truth.xs(trade, axis=1, level=1).sum(axis=1)
            data[f"{trade}_index"] = whole
            if self.is_observed:
                data[f"land_{trade}"] = periods(whole, frequency, self.conversion)
        if self.kind == "absent":
            del data["north_farm"]
        if self.kind == "suppressed":
            data["north_farm"] = data["north_farm"].drop(pd.period_range("2011", "2012", freq="Y"))
        return data, figures

    def tables(self):
        family = {"by": ["region", "trade"], "series": "{region}_{trade}"}
        family |= {"indicators": ["{trade}_index"], "conversion": self.conversion}
        family["where"] = [{"region": "land", "observed": True}] if self.is_observed else []
        region = {"total": "land", "members": list(self.REGIONS)}
        trade = {"total": "all", "members": list(self.TRADES)}
        return {
            "classifications": {"region": region, "trade": trade},
            "families": {"table": family},
        }


class Economy:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.accounts, self.guides, self.identities, self.volumes = {}, {}, [], {}
        self.overrides, self.scenario, self.taken = [], {}, set()
        self.conversion = self.pick("sum", "sum", "average")
        self.settings = {
            "frequency": "M" if self.chance(0.12) else "Q",
            "reconciliation": self.pick("denton", "denton", "raking"),
            "refresh": self.pick("complete", "parameters", "fixed"),
        }
        if forms := self.pick(*FORMS):
            self.settings["forms"] = forms
            if self.chance(0.2):
                self.settings["adjusted_totals"] = "calendar-adjusted"
        self.shift = int(np.random.default_rng([seed, 1]).choice([0, 0, 3, 6, 9, *range(12)]))
        if self.settings["frequency"] == "Q":
            self.shift -= self.shift % 3
        self.rounding = self.pick(0.0, 0.0, 0.01)
        self.has_volumes = self.chance(0.35)
        self.add_system()
        self.add_lone_accounts()
        self.has_provisional = np.random.default_rng([seed, 2]).random() < 0.25
        choices = np.random.default_rng([seed, 28]).integers(2 * len(IMPORTED), size=50)
        self.models = [AIRLINE | (IMPORTED[i] if i < len(IMPORTED) else {}) for i in choices]
        self.calendar = dict(enumerate(CALENDARS)).get(
            np.random.default_rng([seed, 29]).integers(12)
        )
        if self.calendar:
            self.models[0] = self.models[0] | {"trading_days": "weekday", "holidays": True}
        self.prices, self.on_own_year = {}, ["lone"] if self.lone_kind == "fiscal" else []
        if not self.has_volumes and self.chance(0.5):
            if np.random.default_rng([seed, 4]).random() < 0.3:
                self.on_own_year.append("farms")
            self.add_priced_accounts()
        self.table = Table(seed, self.conversion) if seed % 3 == 1 else None
        self.add_constraints(np.random.default_rng([seed, 1]))
        self.past = {}
        self.add_published(np.random.default_rng([seed, 3]))

    @property
    def quarter(self):
        return 1 if self.settings["frequency"] == "Q" else 3

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def walk(self, drift, deviation, seasons=0.0):
        logs = self.random.normal(drift, deviation, len(MONTHS)).cumsum()
        logs += seasons * np.sin((MONTHS.month.to_numpy() + self.random.integers(12)) * np.pi / 6)
        return pd.Series(np.exp(logs), MONTHS)

    def estimated(self, name, truth, followed=None, **keys):
        """An account with figures of its own, and mostly with an indicator."""
        keys = {"conversion": self.conversion, **keys}
        if (followed is not None or truth.min() > 0) and self.chance(0.9):
            guide = (truth if followed is None else followed) * self.walk(0, 0.003)
            self.guides[f"{name}_guide"] = guide[self.pick("2006", "2006", "2007") :]
            keys = {"method": self.pick(*METHODS), **keys, "indicators": [f"{name}_guide"]}
            keys["annual_extension"] = self.pick("link", "method")
        first, lag = self.pick(2007, 2007, 2007, 2009), self.pick(0, 0, 0, 1)
        self.accounts[name] = Account(truth, keys, first, lag)
        return self.accounts[name]

    def total(self, name, weights):
        truth = sum(weight * self.accounts[part].truth for part, weight in weights.items())
        self.identities.append({"total": name, "components": weights})
        if self.chance(0.5):
            return self.estimated(name, truth)
        keys = {"derived": True, "conversion": self.conversion}
        self.accounts[name] = Account(truth, keys, 2007, self.pick(0, 0, 1), self.chance(0.6))
        return self.accounts[name]

    def add_system(self):
        """`a` and `b` are always free, so that the system can meet any one statement."""
        weights = {"a": 1, "b": 1, "c": self.pick(1, 1, -0.5)}
        for name in weights:
            volume = self.pick(100, 200, 300) * self.walk(0.002, 0.007, 0.05)
            value = volume * self.walk(0.002, 0.002)
            self.estimated(name, value, non_negative=self.chance(0.3))
            if self.has_volumes:
                deflators = (periods(value, "Y", "sum") / periods(volume, "Y", "sum")).shift()
                truth = volume * deflators.fillna(1.0).to_numpy().repeat(12)
                self.estimated(f"{name}_pyp", truth, volume)
                self.chain(name)
        if self.chance(0.3):
            self.accounts["b"].keys["reliability"] = self.pick(0.5, 10)
        if self.chance(0.25):
            self.accounts["c"].keys["fixed"] = True
        elif self.chance(0.3):
            keys = {"observed": True, "conversion": self.conversion}
            self.accounts["c"] = Account(self.accounts["c"].truth, keys, has_figures=False)
        if self.has_volumes:
            self.total("total", weights)
            self.total("total_pyp", {f"{name}_pyp": weight for name, weight in weights.items()})
            self.chain("total")
            return
        if self.chance(0.3):
            self.estimated("stocks", 10 * (self.walk(0, 0.02, 0.3) - 1))
            weights["stocks"] = 1
        if self.chance(0.3):
            self.total("subtotal", {name: weights.pop(name) for name in ("b", "c")})
            weights["subtotal"] = 1
        total = self.total("total", weights)
        if self.chance(0.35):
            self.estimated("use", 0.5 * total.truth * self.walk(0, 0.003))
            rest = self.estimated("rest", total.truth - self.accounts["use"].truth)
            if self.chance(0.5):
                rest.keys = {"derived": True, "conversion": self.conversion}
                rest.has_figures = self.chance(0.5)
            self.identities.append({"total": "total", "components": {"use": 1, "rest": 1}})

    def add_constraints(self, random):
        """The inequalities bind in some seasons, and the true years meet them."""
        a, b = (periods(self.accounts[name].truth, "Y", "sum") for name in "ab")
        offered = [
            {"rule": f"a <= {1.04 * (a / b).max():.4f} * b"},
            {"rule": "b >= 0.94 * lag(b)", "first": 2012},
            {"rule": "half = 0.5 * a"},
            {"rule": f"a = {(a / b).mean():.4f} * b", "sd": 30},
            {"steady": "a / b"},
        ]
        self.constraints = [one for one in offered if random.random() < 0.25]
        if offered[2] in self.constraints:
            keys = {"conversion": self.conversion, "lower": 0}
            self.accounts["half"] = Account(0.5 * self.accounts["a"].truth, keys, 2007)

    def chain(self, name):
        self.volumes[f"{name}_real"] = {"previous_year_prices": f"{name}_pyp", "current": name}
        if self.chance(0.5):
            self.volumes[f"{name}_real"]["reference_year"] = self.pick(2012, 2016)

    def add_priced_accounts(self):
        """Two accounts with a volume and any of the three indicators, as parts of `whole`."""
        self.prices = {"volumes": self.pick("annual-overlap", "fixed-base"), "reference_year": 2012}
        for name in ("farms", "shops"):
            volume, price = 80 * self.walk(0.002, 0.007, 0.05), self.walk(0.002, 0.002)
            keys = {"conversion": self.conversion, "part_of": "whole", "volume": f"{name}_clv"}
            base = slice("2012-01", "2012-12")
            if name in self.on_own_year:
                keys["benchmark_offset"], base = self.quarter, slice("2012-04", "2013-03")
            price *= volume[base].sum() / (volume * price)[base].sum()
            self.accounts[name] = Account(
                volume * price,
                {**keys, "method": self.pick(*METHODS[::4])},
                2007,
                self.pick(0, 0, 1),
            )
            self.accounts[name].volume = volume
            for key, truth in (("", volume * price), ("volume_", volume), ("price_", price)):
                if self.chance(0.6):
                    self.guides[f"{name}_{key}guide"] = truth * self.walk(0, 0.003)
                    self.accounts[name].keys[f"{key}indicators"] = [f"{name}_{key}guide"]
        truth = self.accounts["farms"].truth + self.accounts["shops"].truth
        keys = {"derived": True, "conversion": self.conversion}
        self.accounts["whole"] = Account(truth, keys, has_figures=False)

    def add_lone_accounts(self):
        truth = 50 * self.walk(0.001, 0.01, 0.05)
        kind = self.pick("plain", "stock", "fiscal", "sparse", "break", "observed")
        if kind == "sparse":
            years = self.random.choice([0.0, 1.0, 2.0, 40.0, 70.0], len(MONTHS) // 12)
            keys = {"non_negative": True, "conversion": "sum"}
            self.accounts["lone"] = Account(pd.Series(years.repeat(12) / 12, MONTHS), keys, 2007)
        elif kind == "observed":
            keys = {"observed": True, "conversion": "sum"}
            self.accounts["lone"] = Account(truth, keys, has_figures=False)
        else:
            account = self.estimated("lone", truth, conversion="last" if kind == "stock" else "sum")
            if kind == "break":
                account.truth = truth * np.where(MONTHS.year >= 2013, 1.2, 1.0)
                account.keys["breaks"] = ["2013"]
            if kind == "fiscal" and "indicators" in account.keys:
                account.keys |= {"benchmark_offset": self.quarter}
            if kind == "plain" and self.chance(0.5):
                self.scenario = {"lone": {"conversion": "average"}}
        self.lone_kind = kind

    def add_published(self, random):
        """The true months of some accounts, as they stand before any revision."""
        if random.random() > 0.4:
            return
        share, end = random.choice([0.5, 1.0]), random.choice(["2012-12", "2016-06", "2017-12"])
        for name, account in self.accounts.items():
            if random.random() > share or name == "whole" or (name == "lone" and self.scenario):
                continue
            for key, truth in (("published", account.truth), ("published_volume", account.volume)):
                if truth is not None:
                    self.past[f"{name}_{key}"] = truth["2007":end]
                    account.keys = account.keys | {key: {"unadjusted": f"{name}_{key}"}}

    def vintages(self):
        policy = self.pick(None, "revise_from", "revise_from", "revise_last", "revise_last")
        if policy and self.chance(0.25):
            self.settings["frozen"] = "growth"
        now, vintage = pd.Period("2018-01", "M") + int(self.random.integers(12)), None
        for _ in range(3):
            repeats = vintage is not None and self.chance(0.25)
            if vintage and not repeats:
                now += self.pick(3, 7, 12)
                self.revise(now.year - self.pick(1, 2, 3))
                if not self.on_own_year and self.chance(0.1) and not self.shift % 3:
                    self.change_frequency()
            years_back = self.pick(0, 1, 2)
            if policy:
                stated = now.year - years_back if policy == "revise_from" else years_back
                self.settings[policy] = stated
            if not repeats:
                data, figures = self.data(now)
                self.add_overrides(now, data)
                restrictions = self.restrictions(now, figures)
            tables = self.tables(now, restrictions)
            first_open = now.year - years_back if policy and (vintage or self.past) else None
            vintage = Vintage(tables, data, figures, repeats, self.rounding, first_open, self.shift)
            yield vintage

    def change_frequency(self):
        self.settings["frequency"] = {"Q": "M", "M": "Q"}[self.settings["frequency"]]
        self.overrides, self.taken = [], set()

    def revise(self, year):
        """The whole economy by one path, so that it still adds up."""
        path = self.walk(0, 0.002)
        path = (path / path[f"{year}-01"]).where(MONTHS.year >= year, 1.0)
        for account in self.accounts.values():
            account.truth = account.truth * path
        for name in (name for name in self.guides if "volume_" not in name):
            self.guides[name] = self.guides[name] * path

    def data(self, now):
        data, figures = {name: guide[:now] for name, guide in self.guides.items()}, {}
        for name, account in self.accounts.items():
            conversion, truth = account.keys["conversion"], account.truth
            if account.keys.get("observed"):
                data[name] = periods(truth[:now], self.settings["frequency"], conversion)
            elif account.has_figures:
                is_fiscal = "benchmark_offset" in account.keys
                years = periods(truth.shift(-3 * is_fiscal).dropna(), "Y", conversion)
                years = years[str(account.first) : str(now.year - 1 - account.lag - is_fiscal)]
                data[name] = figures[name] = years.round(2) if self.rounding else years
                if account.volume is not None:
                    volume = account.volume.shift(-3 * is_fiscal).dropna()
                    volumes = periods(volume, "Y", conversion)[years.index]
                    data[f"{name}_clv"] = figures[f"{name}.volume"] = volumes
        if self.table:
            cells, years = self.table.data(now, self.settings["frequency"])
            data, figures = data | cells, figures | years
        return data | self.past, figures

    def subject(self):
        names = [name for name in self.accounts if name != "stocks"]
        if self.lone_kind in ("sparse", "stock", "fiscal"):
            names.remove("lone")
        if "farms" in self.on_own_year:
            names = [name for name in names if name not in ("farms", "whole")]
        return self.pick(*names)

    def add_overrides(self, now, data):
        """One on the forecast of an observed account is removed once the period is observed."""
        frequency = self.settings["frequency"]
        for override in list(self.overrides):
            if self.accounts[override["series"].split(".")[0]].keys.get("observed"):
                self.overrides.remove(override)
        for _ in range(self.pick(0, 1, 2)):
            name, period = (
                self.subject(),
                (now - self.pick(-3, 0, 5, 14, 30, 100)).asfreq(frequency),
            )
            account, kind = self.accounts[name], self.pick("value", "add", "growth")
            if account.keys.get("observed"):
                period, kind = data[name].index[-1] + 1, self.pick("add", "growth")
            if period.year > now.year or period.year in self.taken:
                continue
            self.taken.add(period.year)
            level = float(periods(account.truth, frequency, account.keys["conversion"])[period])
            figure = {"value": 1.02 * level, "add": -0.03 * level, "growth": 1.5}[kind]
            series = name
            if name in PRICED and kind != "value":
                series += self.pick("", ".volume", ".price")
                figure = 1.5 if series.endswith(".price") else figure
            override = {"series": series, "period": str(period), kind: figure, "reason": "Strike"}
            if "forms" in self.settings and not account.keys.get("observed") and self.chance(0.3):
                override["form"] = self.pick(*self.settings["forms"])
            if self.chance(0.2) and not (name == "lone" and self.scenario):
                override["scenario"] = "other"
            elif name == "lone" and self.scenario:
                continue
            self.overrides.append(override)

    def restrictions(self, now, figures):
        """On the years that nobody has published, and on a period that has no override."""
        found, name = {"baseline": [], "other": []}, self.subject()
        account, frequency = self.accounts[name], self.settings["frequency"]
        if account.keys.get("observed") or (name == "lone" and self.scenario):
            return found
        if account.truth.min() <= 0:
            # Growth has no meaning there, and is refused.
            return found
        own = found[self.pick("baseline", "other")]
        name += self.pick("", ".volume") if name in PRICED else ""
        if not account.keys.get("derived") and self.chance(0.6):
            year = now.year + self.pick(0, 1)
            level = 1.01 * float(periods(account.truth, "Y", account.keys["conversion"])[str(year)])
            stated = {"kind": "level", "value": level, "sd": self.pick(0, 0, level / 100)}
            if not name.endswith("_pyp") and self.chance(0.5):
                stated = {"kind": "growth", "value": 3.0, "sd": self.pick(0, 0, 0.5)}
            if (value := name.removesuffix(".volume")) in PRICED and year % 2:
                sd = 0.5 if stated["sd"] else 0
                stated = {"series": f"{value}.price", "kind": "growth", "value": 3.0, "sd": sd}
            own.append({"series": name, "period": str(year), **stated})
        if now.year not in self.taken and self.chance(0.4):
            period = now.asfreq(frequency)
            stated = {"kind": "growth", "value": 1.0, "sd": self.pick(0, 0.3)}
            own.append({"series": name, "period": str(period), "base": str(period - 1), **stated})
        return found

    def tables(self, now, restrictions):
        accounts = {name: account.keys for name, account in self.accounts.items()}
        for name in ("a", "b", "farms") if self.has_provisional else ():
            if name in accounts:
                last = now.year - 1 - self.accounts[name].lag - (name in self.on_own_year)
                accounts[name] = accounts[name] | {"provisional": {str(last): 0.3}}
        observed = [name for name, keys in accounts.items() if keys.get("observed")]
        if self.volumes:
            accounts["deflator"] = {"formula": "100 * total / total_real"}
        other = {"restrictions": restrictions["other"], "accounts": self.scenario}
        return {
            **(self.table.tables() if self.table else {}),
            **({"calendar": self.calendar} if self.calendar else {}),
            "project": {**self.settings, "through": now.year + 1},
            "accounts": accounts,
            "indicators": dict(zip(self.guides, self.models, strict=False))
            | dict.fromkeys(observed, AIRLINE),
            "identities": self.identities,
            "constraints": self.constraints,
            "volumes": self.volumes,
            "prices": self.prices,
            "overrides": list(self.overrides),
            "scenarios": {"baseline": {"restrictions": restrictions["baseline"]}, "other": other},
            "tables": {
                scenario: {"scenario": scenario, "decimals": 6, "last": now.year + 1}
                for scenario in ("baseline", "other")
            },
        }


@pytest.fixture
def vintages(seed):
    return Economy(seed).vintages()
