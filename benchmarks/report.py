"""The report of 1,000 accounts in three forms, after a revision: its size, and its use in Chromium.

    python benchmarks/report.py

The accounts form 100 identities, and a what-if restricts the first. The peer is the report of 10
such accounts, opened in the same browser.
"""

import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from pipeline import AIRLINE, run, simulate, tell
from playwright.sync_api import Browser, sync_playwright

HEAD = """[project]
forms = ["adjusted", "unadjusted", "trend"]
[[sources]]
path = "*.csv"
[[scenarios.high.restrictions]]
series = "a0"
kind = "growth"
period = "2020"
value = 4
"""


def revised_report(folder: Path, count: int) -> Path:
    annual, monthly = simulate(count)
    text = [HEAD]
    for i in range(count):
        text.append(f'[indicators.x{i}]\n{AIRLINE}[accounts.a{i}]\nindicators = ["x{i}"]\n')
        if i % 10 == 9:
            parts = [f"a{one}" for one in range(i - 9, i)]
            annual[f"a{i}"] = annual[parts].sum(axis=1)
            text.append(f'[[identities]]\ntotal = "a{i}"\ncomponents = {parts}\n')
    folder.mkdir()
    (folder / "trimestra.toml").write_text("".join(text), encoding="utf-8")
    monthly.to_csv(folder / "monthly.csv", index_label="period")
    for _ in range(2):
        annual.to_csv(folder / "annual.csv", index_label="period")
        run(folder, "--direct")
        annual.iloc[-1] *= 1.004
    return max((folder / "reports").iterdir())


def seconds(browser: Browser, report: Path) -> dict[str, float]:
    page = browser.new_page()
    steps: dict[str, Callable[[], object]] = {
        "open": lambda: page.goto(report.as_uri()),
        "search": lambda: page.fill("#search", "a1"),
        "change the page": lambda: page.select_option("#series", index=1),
        "change the form": lambda: page.select_option("#form", index=1),
    }
    found = {}
    for name, step in steps.items():
        start = time.perf_counter()
        step()
        page.wait_for_function("isSettled")
        page.evaluate("new Promise(requestAnimationFrame)")
        found[name] = time.perf_counter() - start
    page.close()
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        small, large = (revised_report(Path(scratch, str(count)), count) for count in (10, 1000))
        size = large.stat().st_size / 1e6
        tell("1,000 accounts in three forms: size of the report, MB", size, "25", size < 25)
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        peer, own = (seconds(browser, one) for one in (small, large))
        for name, taken in own.items():
            tell(f"  to {name}, s", taken)
            tell("    times that of 10 accounts", taken / peer[name], "3", taken < 3 * peer[name])
