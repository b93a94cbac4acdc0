"""Brazil's GDP as one list of accounts with volumes, beside the same system in twin accounts.

Run it with `python benchmarks/prices.py`. It reads the project in ../shared.
"""

import csv
import shutil
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import trimestra as tm

PROJECT = Path(__file__).resolve().parents[2] / "shared/data/brazil/project"
# Single runs vary by more than the two projects differ.
PAIRS = 25
OPENING = """
project.forms = ["adjusted"]
calendar.country = "BR"
sources = [{path = "annual.csv"}, {path = "monthly.csv"}]
defaults = {method = "auto", annual_extension = "method"}
[series]
exports_in_reais.formula = "exportacoes_bp * cambio_ptax"
imports_in_reais.formula = "importacoes_bp * cambio_ptax"
"""


def in_twin_accounts(rows):
    """A missing indicator of value or of volume is the other one times or over the price."""
    series, tables, sums = {}, [], defaultdict(dict)
    for row in rows:
        name, price = row["name"], row["price_indicators"]
        value, volume = (
            row[key].replace(";", " ").split() for key in ("indicators", "volume_indicators")
        )
        if not value:
            series |= {f"{one}_times_{price}": f"{one} * {price}" for one in volume}
            value = [f"{one}_times_{price}" for one in volume]
        elif not volume:
            series |= {f"{one}_over_{price}": f"{one} / {price}" for one in value}
            volume = [f"{one}_over_{price}" for one in value]
        for account, indicators in ((name, value), (f"{name}_pyp", volume)):
            keys = (
                "derived = true"
                if row["derived"]
                else f"indicators = {indicators}\ncombine = 'average'"
            )
            tables.append(f"[accounts.{account}]\n{keys}")
        if row["part_of"]:
            sums[row["part_of"], row["breakdown"]][name] = row["weight"] or 1
        if name != "inventories":
            series[f"{name}_pyp"] = f"{name}_clv * lag({name} / {name}_clv)"
            tables.append(
                f"[volumes.{name}_real]\nprevious_year_prices = '{name}_pyp'\n"
                f"current = '{name}'\nreference_year = 2015"
            )
            tables.append(f"[accounts.{name}_price]\nformula = '100 * {name} / {name}_real'")
    for (total, _), parts in sums.items():
        for suffix in ("", "_pyp"):
            listed = ", ".join(f"{part}{suffix} = {weight}" for part, weight in parts.items())
            tables.append(f"[[identities]]\ntotal = '{total}{suffix}'\ncomponents = {{{listed}}}")
    return "\n".join(
        [OPENING, *(f"{name}.formula = '{text}'" for name, text in series.items()), *tables]
    )


def timed_run(text):
    with tempfile.TemporaryDirectory() as folder:
        for file in PROJECT.glob("*.csv"):
            shutil.copyfile(file, Path(folder, file.name))
        Path(folder, "trimestra.toml").write_text(text, encoding="utf-8")
        start = time.process_time()
        tm.run(folder, workers=1)
        return time.process_time() - start


def main():
    with (PROJECT / "accounts.csv").open(encoding="utf-8") as file:
        twins = in_twin_accounts(list(csv.DictReader(file)))
    texts = (PROJECT / "trimestra.toml").read_text(encoding="utf-8"), twins
    # These first runs pay for the imports, and do not count.
    for text in texts:
        timed_run(text)
    ratios = []
    for pair in range(PAIRS):
        seconds = {text: timed_run(text) for text in (reversed(texts) if pair % 2 else texts)}
        ratios.append(seconds[texts[0]] / seconds[twins])
    low, ratio, high = statistics.quantiles(ratios)
    print(f"One list over twin accounts: median {ratio:.2f}, quartiles {low:.2f} and {high:.2f}")
    print(f"Target 1: {'met' if ratio <= 1 else 'missed'}")


if __name__ == "__main__":
    main()
