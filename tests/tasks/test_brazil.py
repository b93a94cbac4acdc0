"""Brazil's GDP by production and by expenditure, against IBGE's own quarters."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose


@pytest.fixture
def brazil(project, shared):
    for file in (shared / "data" / "brazil" / "project").iterdir():
        shutil.copyfile(file, project.folder / file.name)
    project.annual = project.monthly = None
    project.text = (project.folder / "trimestra.toml").read_text(encoding="utf-8")
    return project


def test_init_finds_the_pairs_and_both_sides_of_gdp_from_the_annual_figures(brazil):
    wanted = pd.read_csv(brazil.folder / "accounts.csv", index_col="name")
    (brazil.folder / "trimestra.toml").unlink()
    brazil.command("init", brazil.folder / "annual.csv", save=False)
    found = pd.read_csv(brazil.folder / "account-list.csv", index_col="name").loc[wanted.index]
    columns = ["part_of", "breakdown", "weight"]
    assert found[columns].equals(wanted[columns])
    assert found["derived"].notna().equals(wanted["derived"].notna())
    assert found["volume"].dropna().tolist() == [
        f"{n}_clv" for n in found.index.drop("inventories")
    ]
    brazil.command("validate", save=False)


def test_a_second_open_year_has_no_false_jump_and_only_new_warnings_follow_a_release(brazil):
    files = {name: pd.read_csv(brazil.folder / name) for name in ("annual.csv", "monthly.csv")}
    for (name, frame), unknown in zip(files.items(), (1, 6), strict=True):
        frame[:-unknown].to_csv(brazil.folder / name, index=False)
    brazil.run()
    assert brazil.findings("unusual-growth").empty
    signed = brazil.release("2023Q2")["accepted_warnings"]
    assert 0 < len(signed) <= 12
    files["monthly.csv"][:-3].to_csv(brazil.folder / "monthly.csv", index=False)
    brazil.run()
    warnings = brazil.table("findings").query("severity == 'warning'")
    assert warnings["signed"].notna().sum() >= len(signed) - 1
    assert set(warnings[warnings["accepted"].isna()]["code"]) <= {"residual-out-of-range"}


def test_the_system_is_released_with_tables_that_add_up_and_is_near_the_true_quarters(
    brazil, shared
):
    brazil.run()
    rows = pd.read_csv(shared / "data" / "brazil" / "quarterly_accounts.csv")
    rows = rows.query("account == 'gdp' and prices == 'chained_1995' and adjustment == 'SA'")
    truth = pd.Series(rows["value"].to_numpy(), pd.PeriodIndex(rows["period"], freq="Q"))
    errors = 100 * (brazil.series("gdp.volume").pct_change() - truth.pct_change())["2005":"2019"]
    assert np.sqrt((errors**2).mean()) < 0.46
    assert brazil.findings("residual-out-of-range")["series"].tolist() == ["inventories"]
    shown = brazil.command("show").stdout
    assert "the implied price for 2009 steps" in shown
    assert "the volume for 2020 steps" in shown
    assert [line.split()[0] for line in shown.splitlines() if " 2023Q4 " in line][:2] == [
        "gdp.volume",
        "gdp",
    ]
    assert 0 < len(brazil.release("2023Q4")["accepted_warnings"]) <= 12
    brazil.text = brazil.text.replace("[project]", '[project]\nlanguage = "pt"')
    brazil.text += 'prices = {total = "gdp", breakdown = "expenditure", prices = "price"}\n'
    brazil.command("publish", "--output", brazil.folder / "out", "--current-layout")
    files = {path.stem: path.read_text("utf-8") for path in brazil.folder.glob("out/*.[ch]*")}
    assert "Changes in inventories (a preços do ano anterior)" in files["expenditure"]
    assert "índice, ano de referência 2015" in files["prices"]
    parts = "Gross value added e Taxes less subsidies on products."
    value, volume, price = (
        f"Gross domestic product ({one})"
        for one in ("a preços correntes", "volume encadeado", "índice de preços")
    )
    for title, sources in ((value, parts), (volume, parts), (price, f"{value} e {volume}.")):
        told = files["notes"].partition(f">{title}</")[2].partition("calculada a partir de ")[2]
        assert told.startswith(sources)
    listed = pd.read_csv(brazil.folder / "accounts.csv", index_col="name")
    for name in ("production", "expenditure", "values"):
        table = pd.read_csv(brazil.folder / "out" / f"{name}.csv").query(
            "measure == 'contribution'"
        )
        points = table.set_axis(table["series"].str.partition(".")[0]).loc[:, "2005Q1":"2022Q4"]
        assert points.notna().all(axis=None)
        for total, parts in points[1:].groupby(listed["part_of"]):
            assert_allclose(parts.sum(), points.loc[total], atol=0.05 * (len(parts) + 1))
