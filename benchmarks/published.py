"""What an office's published quarters add, on the pairs of world.py and on the unadjusted US ones.

    python benchmarks/published.py [library] [project]

`error` is the RMSE of quarterly growth after the published quarters end, as a share of Chow-Lin's
without them, and a geometric mean over the pairs. `held` is the per cent of true levels within the
bounds, and `factor` a quarter of the bounds' width over the actual RMSE, for the median pair.
"""

import sys

import numpy as np
import pandas as pd
from intervals import US_INDICATORS
from world import Pair, column, geometric_mean, growth_errors, load, pairs, run, tell

import trimestra as tm

OPEN_YEARS = 5


def us_pairs() -> list[Pair]:
    """No constant of the method was chosen on these."""
    annual, monthly, true = (
        load(f"us_nsa/{one}.csv") for one in ("annual", "monthly", "true_quarters")
    )
    span = slice("2002", "2016")
    return [
        Pair(
            name, annual[name][span], monthly[one][span], true[name][span], None, "sum", True, "US"
        )
        for name, one in US_INDICATORS.items()
        if one
    ]


def cases(origins: int):
    """Each pair with its group, its last annual figure, its last published year, and its end."""
    for pair in (*pairs(2019), *us_pairs()):
        kind = "US" if pair.country == "US" else "unadjusted" if pair.seasonal else "adjusted"
        last = pair.annual.index[-1].year
        yield ("five years", kind), pair, last, last - 5, last
        for year in range(last + 1 - origins, last + 1):
            yield ("open year", kind), pair, year - 1, year - 1, year


def data_of(pair: Pair, figures: int, end: int) -> tuple[pd.Series, pd.Series]:
    return pair.annual[: str(figures)], pair.indicator[: str(end)]


def scored(case, estimate: pd.Series, lower: pd.Series, upper: pd.Series) -> pd.DataFrame:
    (periods, kind), pair, figures, published, end = case
    options = {"to": "Q", "conversion": pair.conversion}
    peer = tm.disaggregate(*data_of(pair, figures, end), method="chow-lin", **options).estimate
    rows = {
        "own": growth_errors(estimate, pair.true) ** 2,
        "peer": growth_errors(peer, pair.true) ** 2,
        "held": (pair.true - lower >= 0) & (upper - pair.true >= 0),
        "width": upper - lower,
        "square": (estimate - pair.true) ** 2,
    }
    frame = pd.DataFrame(rows).sort_index()[str(published + 1) : str(end)].astype(float)
    return frame.assign(periods=periods, kind=kind, name=pair.name)


def summarise(frames: list[pd.DataFrame], title: str) -> None:
    rows = pd.concat(frames)
    rows = pd.concat([rows, rows[rows["kind"] != "US"].assign(kind="all")])
    each = rows.groupby(["periods", "kind", "name"]).mean()
    groups = ["periods", "kind"]
    table = pd.DataFrame(
        {
            "pairs": each.groupby(groups).size(),
            "error": np.sqrt(each["own"] / each["peer"]).groupby(groups).agg(geometric_mean),
            "held": 100 * each["held"].groupby(groups).mean(),
            "factor": (each["width"] / 4 / np.sqrt(each["square"])).groupby(groups).median(),
        }
    )
    print(f"\n{title}\n{table.round(2).to_string()}")
    five, opened = table.loc["five years", "unadjusted"], table.loc["open year", "all"]
    tell("Five years, unadjusted pairs", five["error"], "0.40", five["error"] <= 0.40)
    tell("The open year, all pairs", opened["error"], "0.70", opened["error"] <= 0.70)
    held, factor = min(five["held"], opened["held"]), max(five["factor"], opened["factor"])
    tell("The least share held by the bounds, of those two", held, "88", held >= 88)
    tell("The larger width factor", factor, "1.7", factor <= 1.7)


def library() -> None:
    frames = []
    for case in cases(OPEN_YEARS):
        _, pair, figures, published, end = case
        result = tm.disaggregate(
            *data_of(pair, figures, end),
            method="auto",
            to="Q",
            conversion=pair.conversion,
            published=pair.true[: str(published)],
        )
        bounds = result.interval()
        frames.append(scored(case, result.estimate, bounds["lower"], bounds["upper"]))
    summarise(frames, f"disaggregate, with the last {OPEN_YEARS} years as open years")


def project() -> None:
    """One run in which every case is an account, on the indicators as they are observed."""
    every, data = list(cases(2)), {}
    text = '[defaults]\nmethod = "auto"\nannual_extension = "method"\nsignal = "raw"\n'
    for at, (_, pair, figures, published, end) in enumerate(every):
        data[f"y{at}"], data[f"x{at}"] = data_of(pair, figures, end)
        data[f"p{at}"] = pair.true[: str(published)]
        text += f"[indicators.x{at}]\norder = [0, 1, 1]\nseasonal_order = [0, 1, 1]\n"
        text += f'[accounts.y{at}]\nindicators = ["x{at}"]\npublished = "p{at}"\n'
        text += f'conversion = "{pair.conversion}"\n'
    table = run(text, data)
    frames = [
        scored(case, *(column(table, f"y{at}", one) for one in ("value", "lower", "upper")))
        for at, case in enumerate(every)
    ]
    summarise(frames, "A project, with the last 2 years as open years")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (library, project)}
    for name in sys.argv[1:] or parts:
        parts[name]()
