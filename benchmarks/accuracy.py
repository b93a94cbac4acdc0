"""Every disaggregation method against the true quarters, as ratios to Chow-Lin.

    python benchmarks/accuracy.py [DATA]

DATA holds pairs.csv and the folders that it names; by default ../shared/data. "growth" is the RMSE
of quarterly growth with every annual figure known. "open" is the RMSE of the first open year's
total, from every origin with ten or more years behind it. Indicators are raw. A simulation
then measures how often the intervals of the regression methods hold the truth.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import gzip
import sys
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from trimestra import backtest, disaggregate
from trimestra.methods.disaggregation import METHOD_NAMES, check_options, requirements

DATA = (
    Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "shared/data"
)
GRETL = Path("/usr/share/gretl/data/misc")
BASE = "chow-lin"
RIVALS = ("auto", "growth-link", "denton-cholette", "fernandez", BASE)

# Pairs that were in view, beside those of pairs.csv, when the rule of `auto` was chosen.
OTHER_ADJUSTED = """gdp/RPI gdp/RSAFS consumption/DPCERA3M086SBEA consumption/RPI consumption/PAYEMS
investment/NEWORDER investment/HOUST investment/USCONS investment/INDPRO disposable_income/DSPIC96
disposable_income/PAYEMS exports/INDPRO imports/INDPRO"""
OTHER_UNADJUSTED = """exports_goods/CEU3000000001 gdp/RSXFSN consumption/RSXFSN
investment/CEU2000000001 exports_goods/IMP0015 gdp/CEU0800000001 imports_services/IMP0015"""
# Pairs that were first scored after it was fixed.
EURO_AREA = "YER/LNN PCR/WIN ITR/MTR XTR/YWRX MTR/XTR WIN/LEN PCD/HICPSYA MTD/COMPR GCR/LNN"
WEST_GERMANY = "consumption/income investment/income"
US_SINCE_1959 = "realgdp/realcons realcons/realdpi realinv/realgdp realdpi/realgdp realgdp/unemp"


@dataclass(frozen=True)
class Pair:
    name: str
    annual: pd.Series
    indicator: pd.Series
    truth: pd.Series | None
    conversion: str


def read(folder: str, table: str, frequency: str) -> pd.DataFrame:
    frame = pd.read_csv(DATA / folder / f"{table}.csv", dtype={"period": str}, index_col="period")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq=frequency))


def stored(
    folder: str, account: str, indicator: str, conversion: str, first: int, last: int
) -> Pair:
    def cut(table: str, frequency: str, column: str) -> pd.Series:
        series = read(folder, table, frequency)[column]
        return series[(series.index.year >= first) & (series.index.year <= last)]

    known = (DATA / folder / "true_quarters.csv").exists()
    return Pair(
        f"{folder.split('/')[0]}: {account} / {indicator}",
        cut("annual", "Y", account),
        cut("monthly", "M", indicator),
        cut("true_quarters", "Q", account) if known else None,
        conversion,
    )


def from_quarters(source: str, frame: pd.DataFrame, names: str) -> list[Pair]:
    """The last thirty complete years of each pair."""
    pairs = []
    for account, indicator in (name.split("/") for name in names.split()):
        both = frame[[account, indicator]].dropna()
        both = both[both.groupby(both.index.year)[account].transform("size") == 4].iloc[-120:]
        annual = both[account].groupby(both.index.asfreq("Y")).mean()
        name = f"{source}: {account} / {indicator}"
        pairs.append(Pair(name, annual, both[indicator], both[account], "average"))
    return pairs


def gretl_data(name: str) -> pd.DataFrame:
    content = (GRETL / f"{name}.gdt").read_bytes()
    root = ElementTree.fromstring(gzip.decompress(content) if content[0] == 0x1F else content)
    rows = [
        [np.nan if cell == "NA" else float(cell) for cell in row.text.split()]
        for row in root.iter("obs")
    ]
    index = pd.period_range(root.get("startobs").replace(":", "Q"), periods=len(rows), freq="Q")
    return pd.DataFrame(rows, index, [variable.get("name") for variable in root.iter("variable")])


def unseen_pairs() -> list[Pair]:
    from statsmodels.datasets import macrodata

    us = macrodata.load_pandas().data
    us.index = pd.period_range("1959Q1", periods=len(us), freq="Q")
    pairs = from_quarters("macrodata", us, US_SINCE_1959)
    if (GRETL / "AWM18.gdt").is_file():
        pairs += from_quarters("euro area", gretl_data("AWM18"), EURO_AREA)
        pairs += from_quarters("West Germany", gretl_data("wgmacro"), WEST_GERMANY)
    else:
        print("\nThe euro area and West Germany are left out. Install Debian's gretl-data.")
    return [
        *pairs,
        stored("france", "construction", "turnover", "sum", 2000, 2019),
        stored("france", "consumption_catering", "turnover_catering", "sum", 1999, 2019),
    ]


def errors(pair: Pair, method: str) -> tuple[pd.Series | None, float]:
    """The errors in quarterly growth, and the RMSE of the first open year."""
    indicator = None if check_options(method, {}, 1) else pair.indicator
    shape = {"to": "Q", "conversion": pair.conversion}
    growth, open_year = None, np.nan
    if pair.truth is not None:
        estimate = disaggregate(pair.annual, indicator, method=method, **shape).estimate
        growth = (estimate.pct_change() - pair.truth.pct_change()).dropna()
    if method != "uniform" and requirements(method, {}, int(indicator is not None)).extrapolates:
        record = backtest(pair.annual, indicator, methods=[method], min_benchmarks=10, **shape)
        open_year = record.scores[0].rmse
    return growth, open_year


def ratios(pairs: list[Pair], methods: tuple[str, ...]) -> pd.DataFrame:
    """A method that leaves out the end years is compared on the quarters that it has."""
    rows = {}
    for pair in pairs:
        base_growth, base_open = errors(pair, BASE)
        for method in methods:
            growth, open_year = errors(pair, method)
            squares = (
                np.nan
                if growth is None
                else (growth**2).sum() / (base_growth[growth.index] ** 2).sum()
            )
            rows[method, pair.name] = {"growth": squares**0.5, "open": open_year / base_open}
    return pd.DataFrame.from_dict(rows, orient="index")


def report(title: str, pairs: list[Pair], methods: tuple[str, ...]) -> pd.Series:
    table = ratios(pairs, methods)
    means = np.exp(np.log(table).groupby(level=0).mean())
    overall = means.join(table.groupby(level=0).max().add_prefix("worst ")).sort_values("growth")
    layout = {"float_format": "{:.3f}".format, "na_rep": "-"}
    print(f"\n{title}: geometric means of {len(pairs)} pairs\n{overall.to_string(**layout)}")
    print(f"\nauto, pair by pair\n{table.loc['auto'].to_string(**layout)}", flush=True)
    return overall.loc["auto"]


def coverage(method: str, rho: float, years: int, draws: int = 1000) -> tuple[float, float]:
    """How often ±1.96 standard errors hold a benchmarked, and an extrapolated, quarter."""
    from scipy.signal import lfilter

    generator, length = np.random.default_rng(0), 4 * years + 4
    quarters = pd.period_range("1990Q1", periods=length, freq="Q")
    index = pd.period_range("1990", periods=years, freq="Y")
    covered = []
    for _ in range(draws):
        indicator = 100 * np.exp(np.cumsum(generator.normal(0.005, 0.02, length)))
        noise = lfilter([1], [1, -rho], generator.normal(size=length + 200))[200:]
        truth = 20 + 2 * indicator + (noise if method == "chow-lin" else noise.cumsum())
        annual = pd.Series(truth[:-4].reshape(-1, 4).sum(axis=1), index)
        result = disaggregate(annual, pd.Series(indicator, quarters), method=method)
        covered.append(np.abs(result.series.values - truth) < 1.96 * result.error_series.values)
    return np.mean(np.array(covered)[:, :-4]), np.mean(np.array(covered)[:, -4:])


def main() -> int:
    listed = list(pd.read_csv(DATA / "pairs.csv").itertuples(index=False))
    auto = report("pairs.csv", [stored(*row) for row in listed], METHOD_NAMES)
    longer = [stored(*row[:-1], 2022) for row in listed]
    report("pairs.csv with 2020-2022, where the data reach", longer, RIVALS)
    others = [
        stored(folder, *name.split("/"), *shape)
        for folder, names, shape in [
            ("us/2023-10-26", OTHER_ADJUSTED, ("average", 1993, 2019)),
            ("us_nsa", OTHER_UNADJUSTED, ("sum", 2002, 2017)),
        ]
        for name in names.split()
    ]
    report("Other US pairs", others, RIVALS)
    report("Pairs not seen when the rule was chosen", unseen_pairs(), RIVALS)

    print("\n95% intervals, simulated   rho  years  benchmarked  extrapolated")
    for method, rho in [("chow-lin", 0.8), ("fernandez", 0.0), ("litterman", 0.5)]:
        for years in (30, 12):
            inside, beyond = coverage(method, rho, years)
            print(f"{method:<25}{rho:>5}{years:>7}{inside:>13.1%}{beyond:>14.1%}", flush=True)

    targets = {"growth": 0.88, "open": 0.88, "worst growth": 1.25, "worst open": 1.5}
    print(f"\n{'auto on pairs.csv':<20}{'measured':>9}{'target':>8}")
    for name, target in targets.items():
        verdict = "met" if auto[name] <= target else "MISSED"
        print(f"{name:<20}{auto[name]:>9.3f}{target:>8.2f}  {verdict}")
    return int(any(auto[name] > target for name, target in targets.items()))


if __name__ == "__main__":
    sys.exit(main())
