"""Quarterly supply and use tables: Brazil's against IBGE's quarters, and the time of the US tables.

    python benchmarks/supply_use.py [brazil] [scale] [--columns N] [--keep FOLDER]

`brazil` runs brazil_supply_use.toml: 12 products by 12 industries, in value and volume.

`scale` runs BEA's tables, from files to report, with one rule for each product. No quarterly
indicators come with them, so each column follows a simulated one. It is timed against the same
tables with a tenth of the cells, and against 1,000 separate accounts as pipeline.py has them.
`--columns` merges the products and the industries into so many groups, for a shorter trial.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pipeline

import trimestra as tm

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
US_PROJECT = """[project]
forms = ["adjusted"]
rounding_allowance = 40

[[sources]]
path = "tables.csv"
[[sources]]
path = "indicators.csv"

[classifications]
product = {total = "all", path = "products.csv"}
supplier = {total = "all", path = "suppliers.csv"}
user = {total = "all", path = "users.csv"}

[families.supply]
by = ["product", "supplier"]
series = {table = "supply", row = "{product}", column = "{supplier}"}
indicators = ["of_{supplier}"]
absent = "zero"

[families.use]
by = ["product", "user"]
series = {table = "use", row = "{product}", column = "{user}"}
indicators = ["of_{user}"]
absent = "zero"

[[constraints]]
for = ["product"]
rule = "supply.{product}.all = use.{product}.all"
"""
OTHER_SUPPLY = ["MCIF", "MADJ", "Trade", "Trans", "MDTY", "TOP", "SUB"]


def write_members(path: Path, groups: dict[str, list[str]]) -> None:
    """The members under "" belong to no subtotal."""
    rows = [(name, "") for name in groups if name]
    rows += [(name, total) for total, names in groups.items() for name in names]
    pd.DataFrame(rows, columns=["name", "part_of"]).to_csv(path, index=False)


def estimates_of(folder: Path) -> pd.DataFrame:
    rows = tm.open_store(folder).table("estimates")
    found = rows.pivot(index="period", columns="series", values="value")
    return found.set_axis(pd.PeriodIndex(found.index, freq="Q"))


def largest_gap(found: pd.DataFrame, products: list[str], suffix: str = "") -> float:
    """Between the supply and the use of any product in any quarter, from the cells, as a share."""
    names = found.columns.to_series()
    names = names[names.str.endswith(suffix) & (names.str.count(r"\.") == 2 + bool(suffix))]
    parts = names.str.split(".", expand=True)
    parts = parts[parts[1].isin(products) & ~parts[2].isin(["all", "output", "inputs", "final"])]
    cells = found[parts.index].T
    signed = cells.mul(np.where(parts[0] == "supply", 1, -1), axis=0)
    return (signed.groupby(parts[1]).sum().abs() / cells.abs().groupby(parts[1]).sum()).max(
        axis=None
    )


def brazil(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    shutil.copyfile(Path(__file__).with_name("brazil_supply_use.toml"), folder / "trimestra.toml")
    shutil.copyfile(DATA / "sut_brazil" / "tables.csv", folder / "tables.csv")
    shutil.copyfile(DATA / "brazil" / "project" / "monthly.csv", folder / "monthly.csv")
    tables = pd.read_csv(folder / "tables.csv")
    products = list(tables.query("table == 'supply'")["row"].unique())
    supply, use = (
        [one for one in tables[tables["table"] == name]["column"].unique() if one not in products]
        for name in ("supply", "use")
    )
    write_members(folder / "suppliers.csv", {"output": products, "": supply})
    write_members(folder / "users.csv", {"inputs": products, "final": use})
    pipeline.tell("Brazil: seconds of processor time", processor_time(folder)[0])
    found = estimates_of(folder)
    for suffix in ("", ".pyp"):
        residual = (found[f"gdp{suffix}"] / found[f"gdp_expenditure{suffix}"] - 1).abs().max()
        gap = largest_gap(found, products, suffix)
        print(f"gdp{suffix}: the two sides differ by {residual:.1e}, and a product by {gap:.1e}")
    truth = pd.read_csv(DATA / "brazil" / "quarterly_accounts.csv")
    truth["period"] = pd.PeriodIndex(truth["period"], freq="Q")
    truth = truth.pivot(index="period", columns=["account", "prices", "adjustment"], values="value")
    for name, own, account in (
        ("GDP", "gdp", "gdp"),
        ("household consumption", "use.all.household_consumption", "hfce"),
        ("fixed capital formation", "use.all.gfcf", "gfcf"),
    ):
        volume = (
            found[f"{own}.volume"].pct_change() - truth[account, "chained_1995", "SA"].pct_change()
        )
        value = found[own].pct_change(4) - truth[account, "current", "NSA"].pct_change(4)
        for what, errors in (("volume on the quarter", volume), ("value on the year", value)):
            pipeline.tell(
                f"{name}, {what}: RMSE in points", 100 * (errors["2005":"2019"] ** 2).mean() ** 0.5
            )


def write_us(folder: Path, groups: int | None) -> tuple[int, list[str]]:
    """The number of its cells, and its products. BEA's own totals are left out."""
    folder.mkdir(exist_ok=True)
    codes = pd.read_csv(DATA / "sut_us" / "codes.csv", dtype=str).groupby("kind")["code"].agg(list)
    products, industries, uses = codes["commodity"], codes["industry"], codes["finaldemand"]
    cells = pd.read_csv(DATA / "sut_us" / "tables.csv", dtype={"row": str, "column": str})
    cells = cells[cells["row"].isin(products)]
    cells = cells[cells["column"].isin([*industries, *uses, *OTHER_SUPPLY])]
    if groups:
        merged = {name: f"G{at * groups // len(products)}" for at, name in enumerate(products)}
        merged |= {name: f"F{at * groups // len(products)}" for at, name in enumerate(uses)}
        cells = cells.replace({"row": merged, "column": merged})
        cells = cells.groupby(["year", "table", "row", "column"], as_index=False).sum()
        products, industries, uses = (
            list(dict.fromkeys(merged[name] for name in names))
            for names in (products, industries, uses)
        )
    cells.to_csv(folder / "tables.csv", index=False)
    write_members(folder / "products.csv", {"": products})
    write_members(folder / "suppliers.csv", {"output": industries, "": OTHER_SUPPLY})
    write_members(folder / "users.csv", {"inputs": industries, "final": uses})
    sizes = cells.assign(value=cells["value"].abs()).pivot_table("value", "year", "column", "sum")
    logs = np.log(sizes.fillna(1.0)).to_numpy().repeat(4, axis=0)
    logs = pd.DataFrame(logs).rolling(4, min_periods=1, center=True).mean().to_numpy()
    logs = logs + np.random.default_rng(0).normal(0, 0.01, logs.shape)
    quarters = pd.period_range("2012Q1", periods=len(logs), freq="Q", name="period")
    pd.DataFrame(np.exp(logs), quarters, "of_" + sizes.columns).to_csv(folder / "indicators.csv")
    (folder / "trimestra.toml").write_text(US_PROJECT, encoding="utf-8")
    return len(cells.drop_duplicates(["table", "row", "column"])), products


def processor_time(folder: Path) -> tuple[float, float]:
    """The seconds of a whole run on one core, and its peak memory in GB."""
    before = pipeline.processor_seconds()
    memory = pipeline.afresh(folder, 1)[1]
    return pipeline.processor_seconds() - before, memory


def scale(scratch: Path, groups: int | None) -> None:
    runs = []
    for name, count in (("whole", groups), ("tenth", round((groups or 73) / 4.6))):
        cells, products = write_us(scratch / name, count)
        seconds, memory = processor_time(scratch / name)
        gap = largest_gap(estimates_of(scratch / name), products)
        print(f"{cells:,} cells: {seconds:.1f} s, {memory:.2f} GB; a product is off by {gap:.1e}")
        runs.append((cells, seconds, memory))
    (cells, seconds, memory), (fewer, shorter, _) = runs
    shutil.rmtree(scratch / "separate", ignore_errors=True)
    count = round(cells / 5) if groups else 1000
    separate = processor_time(pipeline.write_project(scratch / "separate", count))[0]
    pipeline.tell("memory, GB", memory, "3", memory < 3)
    ratio = seconds / separate
    pipeline.tell(f"time over that of {count:,} separate accounts", ratio, "1", ratio <= 1)
    ratio = seconds / shorter * 10 * fewer / cells
    pipeline.tell("time for ten times the cells", ratio, "12", ratio <= 12)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["brazil", "scale"])
    parser.add_argument("--columns", type=int)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        if "brazil" in given.parts:
            brazil((given.keep or Path(temporary)) / "brazil")
        if "scale" in given.parts:
            scale(given.keep or Path(temporary), given.columns)
