"""`diff --against`, with each statistic computed again by pandas."""

import numpy as np
import pandas as pd
import pytest

NAME = "<b>b</b> & co"


@pytest.fixture(scope="module")
def run(new_project, tmp_path_factory):
    project = new_project(tmp_path_factory.mktemp("against") / "project")
    project.annual["gap"] = project.annual["a"].diff().fillna(0) - 100
    more = f'label = "{NAME}"\n[accounts.gap]\n[scenarios.other.accounts.a]\nmethod = "fernandez"\n'
    project.configure(more)
    project.run()
    return project


def against(project, frame, *arguments, **options):
    frame.to_csv(path := project.folder.parent / "old.csv", index_label="period")
    if options:
        return project.command("diff", "--against", path, *arguments, **options)
    return project.json("diff", "--against", path, *arguments)


def test_each_statistic_is_what_plain_arithmetic_gives(run):
    ours = run.series("a")
    theirs = ours["2008":"2017"] * np.exp(np.random.default_rng(0).normal(0, 0.01, 40))
    theirs["2012Q3"] = np.nan
    found = against(run, pd.DataFrame({"A": theirs, "unknown": theirs + 1}), "1")
    (account,) = found["accounts"]
    growth = (
        100
        * pd.DataFrame({"ours": ours.pct_change(), "theirs": theirs / theirs.shift() - 1}).dropna()
    )
    gaps = growth["ours"] - growth["theirs"]
    bounds = {
        one: run.series("a", column=one)
        for one in ("lower", "upper", "growth_lower", "growth_upper")
    }

    def inside(values, prefix=""):
        return values.between(
            *(bounds[prefix + end][values.index] for end in ("lower", "upper"))
        ).mean()

    assert account["periods"] == 37
    assert account["mean_difference"] == pytest.approx(gaps.mean())
    assert account["rms_difference"] == pytest.approx((gaps**2).mean() ** 0.5)
    assert account["same_sign"] == pytest.approx((growth["ours"] * growth["theirs"] > 0).mean())
    assert 0 < account["inside_bounds"] == pytest.approx(inside(theirs.dropna())) != 1
    assert account["growth_inside_bounds"] == pytest.approx(inside(growth["theirs"], "growth_"))
    assert [one["period"] for one in account["worst"]] == [*map(str, gaps.abs().nlargest(5).index)]
    assert found["unmatched"] == ["unknown"]
    (recent,) = against(run, theirs.to_frame(), "--since", "2016")["accounts"]
    assert recent["mean_difference"] == pytest.approx(gaps["2016":].mean())


@pytest.mark.parametrize("shape", [(), ("--wide",)])
def test_an_export_of_the_run_agrees_with_it_in_each_scenario(run, shape):
    run.command("export", "estimates", *shape, "--output", path := run.folder.parent / "export.csv")
    for scenario in ("baseline", "other"):
        accounts = run.json("diff", "--against", path, "--scenario", scenario)["accounts"]
        assert {one["series"]: one["measure"] for one in accounts} == {
            "a": "growth",
            "b": "growth",
            "gap": "change",
        }
        assert max(one["rms_difference"] for one in accounts) < 1e-9


def test_other_units_are_told_and_the_page_keeps_names_as_text(run):
    page = run.folder.parent / "page.html"
    frame = pd.DataFrame({NAME: 1000 * run.series("b"), "gap": run.series("gap") + 1})
    text = against(run, frame, "--output", page, status=0).stdout
    assert "b: the file's levels are 1000 times the run's" in text
    html = page.read_text(encoding="utf-8")
    assert html.count("<svg") == 2
    assert "&lt;b&gt;b&lt;/b&gt; &amp; co" in html
    assert NAME not in html
    assert "nan" not in html


def test_a_file_that_fits_nothing_or_would_be_overwritten_is_refused(run):
    assert "no quarterly figures to compare" in against(run, run.annual, status=1).stderr
    arguments = "--output", run.folder.parent / "old.csv"
    assert "never written" in against(run, run.series("a").to_frame(), *arguments, status=1).stderr
    assert "need --against" in run.command("diff", "--since", "2016", status=2).stderr
