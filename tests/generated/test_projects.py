"""What the exported and the published tables of any sound project must obey.

For a longer search, set TRIMESTRA_PROJECTS to the number of projects. See CONTRIBUTING.md.
"""

import io
import os
from dataclasses import replace
from functools import partial

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import trimestra as tm
from trimestra.methods.arima import fit_or_fall_back
from trimestra.methods.disaggregation import published_forms

COUNT = int(os.environ.get("TRIMESTRA_PROJECTS", "8"))
# A chained part on another year under frozen growth, a published total that changes its frequency,
# and a steady ratio as more years are frozen.
RARE = (129, 198, 201)


class Output:
    """One run, as `export` gives it."""

    def __init__(self, project, vintage):
        self.vintage, self.tables = vintage, vintage.tables
        self.settings = self.tables["project"]
        self.frequency, self.forms = self.settings["frequency"], self.settings.get("forms", [None])
        text = project.command("export", "estimates", "--form", "all", save=False).stdout
        rows = pd.read_csv(io.StringIO(text))
        rows["form"] = rows.get("form", "")
        self.series = {
            (scenario, form or None, name): pd.Series(
                own["value"].to_numpy(),
                vintage.moved(pd.PeriodIndex(own["period"], freq=self.frequency), -1),
            )
            for (scenario, form, name), own in rows.groupby(["scenario", "form", "series"])
        }
        stepped = rows[rows["series"].str.endswith((".pyp", "_pyp"))]
        periods = vintage.moved(pd.PeriodIndex(stepped["period"], freq=self.frequency), -1)
        is_later = "benchmark_offset" in self.tables["accounts"].get("farms", {})
        first_months = 1 + 3 * is_later * (stepped["series"] == "farms.pyp").to_numpy()
        assert stepped["growth_upper"][periods.start_time.month == first_months].isna().all()
        self.codes = set(project.table("findings", form="all")["code"])
        self.unjudged = project.table("before_judgement", form="all")
        self.first_open = vintage.first_open or 0

    def keys(self, scenario, name):
        own = self.tables["scenarios"][scenario].get("accounts", {}).get(name, {})
        base = self.tables["volumes"].get(name, {}).get("current", name)
        value, _, basis = base.partition(".")
        if value in self.tables.get("families", {}):
            return self.tables["families"][value]
        return self.tables["accounts"][value] | own | ({"formula": ""} if basis == "price" else {})

    def years(self, scenario, form, name, frequency="Y"):
        series, keys = self.series[scenario, form, name], self.keys(scenario, name)
        index = series.index - keys.get("benchmark_offset", 0) * (frequency == "Y")
        grouped = series.groupby(index.asfreq(frequency))
        whole = grouped.size() == grouped.size().max()
        return grouped.agg({"average": "mean"}.get(keys["conversion"], keys["conversion"]))[whole]

    def at_prices(self, scenario, form, suffix, name):
        """Parts on different years add up at the prices of the project's year before."""
        if suffix != ".pyp" or (scenario, form, "whole.pyp") in self.series:
            return self.series[scenario, form, name + suffix]
        value, volume = (self.series[scenario, form, name + one] for one in ("", ".volume"))
        years = volume.index.asfreq("Y")
        sums = (one[volume.index].groupby(years).sum() for one in (value, volume))
        sizes = volume.groupby(years).size()
        prices = (next(sums) / next(sums))[sizes == sizes.max()]
        return volume * prices.reindex(years - 1).to_numpy()

    def heading(self, period):
        if not self.vintage.shift:
            return str(period)
        year = f"{period.year}-{(period.year + 1) % 100:02d}"
        month = self.vintage.moved(period).strftime("%b %Y")
        return {"Y": year, "Q": f"{year} Q{period.quarter}", "M": month}[period.freqstr[0]]

    @property
    def provisional(self):
        stated = (keys.get("provisional", ()) for keys in self.tables["accounts"].values())
        return [int(year) for years in stated for year in years]

    def has_published_totals(self, form):
        return "adjusted_totals" not in self.settings or form == "unadjusted"

    def growth(self, scenario, form, name, period):
        """At previous-year prices, the first period of a year grows on the chained series."""
        series = self.series[scenario, form, name]
        ratio = series[period] / series[period - 1]
        if name.endswith("_pyp") and (period - 1).year < period.year:
            own, current = (self.years(scenario, form, one) for one in (name, name[:-4]))
            ratio *= own[str(period.year - 1)] / current[str(period.year - 1)]
        return 100 * (ratio - 1)


def check_annual_figures(output):
    for (scenario, form, name), _ in output.series.items():
        # The level of a chain rests on its frozen years, and a finding says if those have changed.
        if "." in name and output.codes & {"frozen-figure-changed", "frozen-rescaled"}:
            continue
        if name in output.vintage.figures and output.has_published_totals(form):
            years = output.years(scenario, form, name)
            figures = output.vintage.figures[name]
            figures = figures[
                (figures.index.year >= output.first_open) & figures.index.isin(years.index)
            ]
            if (
                "." in name
                or "provisional" in output.keys(scenario, name)
                or output.keys(scenario, name).get("derived")
            ):
                figures = figures[figures.index.year < min(output.provisional, default=9999)]
            atol = 1e-6 + 4 * output.vintage.rounding
            assert_allclose(years[figures.index], figures, 1e-8, atol, err_msg=name)


def check_identities(output):
    for scenario, form, name in output.series:
        for identity in (one for one in output.tables["identities"] if one["total"] == name):
            parts = identity["components"].items()
            total = output.series[scenario, form, name]
            gaps = (total - sum(w * output.series[scenario, form, n] for n, w in parts)).dropna()
            shares, is_open = gaps.abs() / total.abs().max(), gaps.index.year >= output.first_open
            assert shares[is_open].max() < 1e-8, name
            # Frozen periods may miss an identity if they were rounded, or each account is rescaled
            # by its own factor. From 1e-7 on, a finding must say so.
            rescaled = "frozen-rescaled" in output.codes
            told = "rounding-gaps-remain" in output.codes and (output.vintage.rounding or rescaled)
            if not (told or "identity-not-met" in output.codes):
                assert shares.max() < (1e-7 if rescaled else 1e-8), name


def check_family(output, released):
    for (scenario, form, name), series in output.series.items():
        if not name.startswith("table."):
            continue
        _, region, trade = name.split(".")
        cells = [
            output.series.get((scenario, form, f"table.{one}.{other}"), 0.0)
            for one in (("north", "south") if region == "land" else [region])
            for other in (("farm", "mill", "shop") if trade == "all" else [trade])
        ]
        is_open = series.index.year >= output.first_open
        assert_allclose(series[is_open], sum(cells)[series.index][is_open], 1e-8, 1e-8)
        keeps_levels = output.settings.get("frozen") != "growth"
        if released and released.frequency == output.frequency and keeps_levels:
            frozen = series[~is_open]
            assert_allclose(frozen, released.series[scenario, form, name][frozen.index], 0, 1e-9)


def check_rules(output):
    for scenario, form, name in output.series:
        for stated in output.tables["constraints"] if name == "a" else ():
            if "sd" in stated or "steady" in stated:
                continue
            left, relation, weight, _, right = stated["rule"].split()
            own = output.series[scenario, form, left]
            other = own.shift() if "lag" in right else output.series[scenario, form, right]
            gaps = (own - float(weight) * other).dropna()
            gaps = gaps[gaps.index.year >= max(output.first_open, stated.get("first", 0))]
            misses = {"=": gaps.abs(), "<=": gaps, ">=": -gaps}[relation]
            assert misses.max() < 1e-8 * own.max(), stated


def check_prices(output):
    for scenario, form, name in output.series:
        if name == "whole.price":
            value, volume = (output.series[scenario, form, "whole" + s] for s in ("", ".volume"))
            assert_allclose(output.series[scenario, form, name], (100 * value / volume).dropna())
            is_chained = output.tables["prices"]["volumes"] == "annual-overlap"
            for suffix in ("", ".pyp" if is_chained else ".volume"):
                read = partial(output.at_prices, scenario, form, suffix)
                whole, *parts = map(read, ("whole", "farms", "shops"))
                is_across = suffix == ".pyp" and (scenario, form, "whole.pyp") not in output.series
                if is_across and "frozen-rescaled" in output.codes:
                    # The total keeps its frozen growth, though its parts have new weights. So the
                    # first open year is linked to it by one factor, which is not quite 1.
                    factor = (sum(parts) / whole)[str(output.first_open)].iloc[0]
                    whole = whole.where(whole.index.year != output.first_open, whole * factor)
                gaps = (whole - sum(parts)).dropna()
                assert gaps[gaps.index.year >= output.first_open].abs().max() < 1e-8 * whole.max()


def check_floors(output):
    for (scenario, _, name), series in output.series.items():
        if name in output.tables["accounts"] and output.keys(scenario, name).get("non_negative"):
            assert ((series == 0) | (series > 1e-9)).all(), name


def check_overrides(output):
    for override in output.tables["overrides"]:
        name, period = override["series"], pd.Period(override["period"], output.frequency)
        form = override.get("form", output.forms[0])
        if period.year < output.first_open:
            continue
        for scenario in {override.get("scenario", "baseline"), "other"}:
            value = output.series[scenario, form, name][period]
            if "growth" in override:
                assert output.growth(scenario, form, name, period) == pytest.approx(
                    override["growth"]
                )
            elif "value" in override:
                assert value == pytest.approx(override["value"], rel=1e-10)
            elif "." not in name:
                rows = output.unjudged
                rows = rows[rows["form"] == form] if form else rows
                rows = rows[(rows["scenario"] == scenario) & (rows["series"] == name)]
                (without,) = rows[rows["period"] == str(output.vintage.moved(period))]["value"]
                assert value - without == pytest.approx(override["add"])


def check_exact_restrictions(output):
    for scenario, stated in output.tables["scenarios"].items():
        for restriction in (one for one in stated["restrictions"] if not one["sd"]):
            name, period = restriction["series"], pd.Period(restriction["period"])
            if "base" in restriction:
                reached = output.growth(scenario, output.forms[0], name, period)
                assert reached == pytest.approx(restriction["value"])
                continue
            for form in filter(output.has_published_totals, output.forms):
                value = name.removesuffix(".price")
                years = output.years(scenario, form, value)
                if value != name:
                    years = years / output.years(scenario, form, f"{value}.volume")
                reached = years[period]
                if restriction["kind"] == "growth":
                    reached = 100 * (reached / years[period - 1] - 1)
                if reached != pytest.approx(restriction["value"]):
                    assert "restriction-overridden" in output.codes
                    # The level of a chain rests on all its years, the frozen ones too.
                    is_chain = "." in name and restriction["kind"] == "level"
                    is_frozen = is_chain and "frozen-figure-changed" in output.codes
                    is_frozen |= period.year - 1 < output.first_open
                    assert is_frozen or output.vintage.rounding


def check_chain_linking(output):
    for (scenario, form, name), volume in output.series.items():
        if entry := output.tables["volumes"].get(name):
            deflators = output.years(scenario, form, entry["current"])
            deflators = deflators / output.years(scenario, form, name)
            unchained = volume * deflators.reindex(volume.index.asfreq("Y") - 1).to_numpy()
            ratios = (
                unchained / output.series[scenario, form, entry["previous_year_prices"]]
            ).dropna()
            assert_allclose(ratios[ratios.index.year > output.first_open], 1, 1e-8, err_msg=name)


def check_frozen_periods(output, released):
    for key in (key for key in released.series if key[2] in output.tables["accounts"]):
        if "formula" in output.keys(key[0], key[2]):
            continue
        old, new = released.series[key], output.series[key]
        if released.frequency != output.frequency:
            old, new = (run.years(*key, frequency="Q") for run in (released, output))
        old = old[old.index.year < output.first_open]
        if output.settings.get("frozen") != "growth":
            assert_allclose(
                new[old.index], old, 1e-9 * (released.frequency != output.frequency), 1e-9
            )
        elif len(old) and old.min() > 0 and not output.keys(key[0], key[2]).get("derived"):
            assert_allclose(new[old.index] / old, new[old.index[0]] / old.iloc[0], 1e-9)


def check_published_tables(output, folder):
    for scenario in ("baseline", "other"):
        table = pd.read_csv(folder / f"{scenario}.csv", encoding="utf-8-sig")
        growth = table[table["measure"] == "growth"].select_dtypes(float)
        assert not (growth.abs() > 1e9).any(axis=None)
        for _, row in table[table["measure"] == "level"].iterrows():
            key = scenario, output.forms[0], row["series"]
            keys, wanted = output.keys(scenario, key[2]), output.series[key]
            if "formula" not in keys and "benchmark_offset" not in keys:
                wanted = pd.concat([wanted, output.years(*key)])
            wanted = wanted.set_axis(wanted.index.map(output.heading))
            assert_allclose(row[wanted.index].astype(float), wanted, 0, 1e-6, err_msg=key[2])


@pytest.mark.parametrize("seed", sorted({*range(COUNT), *RARE}))
def test_a_sound_project_is_released_three_times_and_obeys_every_rule(
    project, vintages, seed, monkeypatch
):
    if seed % 8:
        # The report takes half of the time.
        monkeypatch.setattr("trimestra.flows.releasing.redraw", lambda *_: None)
        monkeypatch.setattr("trimestra.reporting.report.write_report", lambda *_, **__: None)
    project.annual = project.monthly = released = None
    for number, vintage in enumerate(vintages):
        text = vintage.in_teams(project.folder) if seed % 2 else vintage.text
        project.text = f"# vintage {number}\n{text}"
        project.save()
        tm.run(project.folder, data=vintage.dated_data, workers=1)
        output = Output(project, vintage)
        check_annual_figures(output)
        check_identities(output)
        check_family(output, released)
        check_rules(output)
        check_prices(output)
        check_floors(output)
        check_overrides(output)
        check_exact_restrictions(output)
        check_chain_linking(output)
        if released:
            check_frozen_periods(output, released)
        if (
            vintage.repeats
            and released.first_open <= output.first_open
            and output.settings.get("frozen") != "growth"
        ):
            for key, series in released.series.items():
                assert_allclose(output.series[key], series, 1e-7, 1e-7, err_msg=str(key))
        project.release(f"release {number}")
        project.command("publish", "released", "--output", project.folder / f"out{number}")
        check_published_tables(output, project.folder / f"out{number}")
        released = output


@pytest.mark.parametrize("seed", range(max(COUNT // 4, 3)))
def test_a_fiscal_year_gives_the_figures_of_the_same_project_with_its_dates_moved(
    project, twin, vintages, seed, monkeypatch
):
    # This comes first. A module imported after the next patch would keep its stand-in for good.
    monkeypatch.setattr("trimestra.flows.releasing.redraw", lambda *_: None)
    monkeypatch.setattr("trimestra.reporting.report.write_report", lambda *_, **__: None)
    first, found = next(vintages), []
    # X-11, the leap year and the calendar effects in published quarters do not move with the dates.
    without = dict.fromkeys(("trading_days", "leap_year", "easter"), False)
    monkeypatch.setattr(
        published_forms, "fit_or_fall_back", partial(fit_or_fall_back, options=without)
    )
    of_calendar = ("trend", "seasonal_filter", "forecasts", "leap_year", "trading_days", "holidays")
    first.tables.pop("calendar", None)
    for name, keys in first.tables["indicators"].items():
        first.tables["indicators"][name] = {
            key: keys[key] for key in keys if key not in of_calendar
        }
    for own, shift in ((project, 0), (twin, 6)):
        vintage = replace(first, shift=shift)
        own.annual = own.monthly = None
        own.text = vintage.text
        own.save()
        tm.run(own.folder, data=vintage.dated_data, workers=1)
        estimates, findings = (own.table(name, form="all") for name in ("estimates", "findings"))
        found.append((Output(own, vintage).series, estimates, sorted(findings["code"])))
    (series, estimates, codes), (moved, later, fiscal_codes) = found
    assert (series.keys(), codes) == (moved.keys(), fiscal_codes)
    assert all(series[key].index.equals(moved[key].index) for key in series)
    assert list(estimates["status"]) == list(later["status"])
    for column in ("value", "lower", "upper"):
        assert_allclose(later[column], estimates[column], 1e-6, 1e-9, err_msg=column)
