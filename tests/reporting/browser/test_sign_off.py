"""What someone who signs a release looks for in the report."""

import shutil

import numpy as np
import pytest

import trimestra as tm

pytestmark = pytest.mark.slow

US = {
    "gdp": {"consumption": 1, "investment": 1, "government": 1, "exports": 1, "imports": -1},
    "investment": {"nonresidential": 1, "residential": 1, "inventories": 1},
    "consumption": {"consumption_goods": 1, "consumption_services": 1},
}
SYSTEM = """
[accounts.total]
indicators = ["y"]
[[identities]]
total = "total"
components = ["a", "b"]
"""
TARGET = '{series = "prices", kind = "growth", period = "%s", value = %s, origin = "2015-12"}'
HOLD = '{series = "prices", kind = "hold", period = "2016-02", origin = "2015-12"}'


def growth(scenario, name, value, more=""):
    return (
        f"[[scenarios.{scenario}.restrictions]]\nseries = '{name}'\nkind = 'growth'\n"
        f"period = 2019\nvalue = {value}\n{more}"
    )


def figure(page, title):
    return page.locator(f"#shown figure:has(h4:text-is('{title}'))")


def number(text):
    return float(text.replace(",", "").removesuffix("%"))


def test_the_demo_opens_with_its_verdict_and_the_baselines_warnings(visit, demo, rows):
    page = visit(demo)
    assert "Check before publishing. The baseline has 2 warnings" in page.inner_text("#verdict")
    assert page.locator("#attention .tag").all_inner_texts() == ["warning", "warning"]
    last = page.locator("#attention li").last.bounding_box()
    assert last["y"] + last["height"] < page.viewport_size["height"]
    assert "rejected" not in page.inner_text("#list")
    assert "What-if scenarios have 2 findings" in page.inner_text("#attention")
    gdp = rows(page.locator("#scenarios"))[0]
    assert (gdp["account"], gdp["year"], gdp["boom"]) == ("gdp", "2016", "+6.00%")


def test_what_ifs_do_not_hide_a_warning_and_a_left_out_account_is_not_ready(visit, project):
    project.monthly.loc["2018-06":, "y"] = np.nan
    what_ifs = "".join(growth(f"s{one}", "a", 100 + one) for one in range(4))
    project.configure(what_ifs)
    page = visit(project.run()["report"])
    assert "Check for a newer file" in page.locator("#attention").text_content()
    assert "rejected" not in page.inner_text("#attention")
    project.configure(what_ifs + "[accounts.absent]\n")
    page = visit(project.run("--keep-going", status=3)["report"])
    assert "Not ready to publish. Accounts were left out: absent." in page.inner_text("#verdict")


def test_what_moved_is_about_the_quarters_that_were_published(visit, demo, rows):
    store = tm.open_store(demo.parents[1])
    old, new = (
        store.table("estimates", run)
        .query("scenario == 'baseline' and series == 'gdp'")
        .set_index("period")
        for run in ("june", "july")
    )
    change = new["value"] / old["value"] - 1
    assert old["status"][change.abs().idxmax()] == "forecast"
    period = change[old["status"] != "forecast"].abs().idxmax()
    listed = {row["most revised"]: row for row in rows(visit(demo).locator("#moved"))}
    assert listed["gdp"] == {
        "most revised": "gdp",
        "in": period,
        "by": f"{change[period]:+.2%}",
        "mainly from": "annual figures",
    }


def test_what_moved_is_since_the_last_release_and_not_the_last_trial(visit, project, rows):
    project.run()
    project.release("first")
    old = project.series("a")[:"2019Q1"]
    for _ in range(2):
        project.annual.loc["2018", "a"] *= 1.01
        result = project.run()
    page, change = visit(result["report"]), (project.series("a") / old - 1).max()
    assert "Since the release first" in page.inner_text("#moved")
    assert rows(page.locator("#moved"))[0]["by"] == f"{change:+.2%}"


def test_an_identity_has_a_page_with_its_gap_and_who_took_it(visit, project, shared_data, rows):
    project.annual, project.monthly = (
        shared_data(f"us_nsa/{one}.csv") for one in ("annual", "monthly")
    )
    pairs = {"imports": ["IMP0015"], "consumption_goods": ["RSXFSN"]}
    accounts = "".join(
        f"[accounts.{name}]\n"
        + ("derived = true\n" if name == "consumption" else f"indicators = {pairs.get(name, [])}\n")
        for name in project.annual
    )
    identities = "".join(
        f"[[identities]]\ntotal = '{total}'\n"
        + "".join(f"components.{n} = {w}\n" for n, w in parts.items())
        for total, parts in US.items()
    )
    project.configure(identities, accounts=accounts, indicators="")
    page = visit(project.run()["report"])
    first, final = (
        project.table(name).pivot(index="period", columns="series", values="value")
        for name in ("preliminary", "estimates")
    )
    first["consumption"] = first["consumption_goods"] + first["consumption_services"]
    gap = first["gdp"] - sum(first[name] * weight for name, weight in US["gdp"].items())
    period = gap.abs().idxmax()
    listed = {row["identity"]: row for row in rows(page.locator("#identities"))}
    assert (listed["gdp"]["in"], listed["consumption"]["largest gap"]) == (period, "none")
    page.click("#identities a:text-is('gdp')")
    by_period = rows(figure(page, "The quarters with the largest gaps"))
    row = next(row for row in by_period if row["quarter"] == period)
    assert number(row["gap"]) == pytest.approx(gap[period], abs=0.06)
    for name, weight in (US["gdp"] | {"gdp": -1}).items():
        moved = weight * (final[name] - first[name])[period]
        assert number(row[name]) == pytest.approx(moved, abs=0.06)


def test_every_setting_in_force_is_shown_with_the_project_file(visit, project, rows):
    accounts = "[accounts.a]\nindicators = ['x']\nreliability = 2.5\n[accounts.b]\nfixed = true\n"
    project.configure(
        SYSTEM, settings="reconciliation = 'raking'\nrefresh = 'fixed'", accounts=accounts
    )
    page = visit(project.run()["report"], "#identity=total")
    roles = {row["account"]: row["role"] for row in rows(figure(page, "Accounts"))}
    assert roles == {"a": "reliability 2.5", "b": "fixed", "total": "free"}
    tables = (rows(one) for one in page.locator("#settings figure").all())
    found = {tuple(row.values()) for table in tables for row in table}
    assert found >= {
        ("project.reconciliation", "raking", "stated"),
        ("project.significance", "0.05", "default"),
        ("fixed", "true", "b"),
        ("reliability", "2.5", "a"),
        ("refresh", "fixed", "all"),
    }
    page.click("#settings summary")
    assert page.inner_text("#settings pre") == project.text
    page.select_option("#series", label="a")
    assert "reliability\n2.5" in figure(page, "Settings in force").inner_text()


@pytest.mark.parametrize("cause", ["identity", "frozen"])
def test_a_restriction_shows_the_outcome_that_is_published(visit, project, rows, cause):
    if cause == "identity":
        project.configure(SYSTEM + growth("s", "total", 9, "sd = 1.0\n"))
    else:
        project.configure(
            "[accounts.total]\n" + growth("s", "total", 9), settings="revise_from = 2019"
        )
        project.run()
        project.annual.loc["2018", "total"] *= 1.02
    page = visit(project.run()["report"], "#series=total&scenario=s")
    total = project.series("total", "s")
    published = f"{total['2019'].sum() / total['2018'].sum() - 1:+.2%}"
    own = f"{project.table('restrictions')['achieved'].iloc[0]:+.2f}%"
    row = rows(page.locator("#compatibility"))[0]
    assert row["result"] == rows(figure(page, "Years"))[-1]["on year"] == published != own
    assert f"wn forecast gave {own}" in row["restriction"]


@pytest.fixture
def price_target(project, demo):
    def run(*restrictions):
        shutil.copy(demo.parents[1] / "data/monthly.csv", project.folder)
        project.annual = project.monthly = None
        project.text = (
            "[[sources]]\npath = 'monthly.csv'\n[indicators.prices]\n"
            f"[scenarios.plan]\nrestrictions = [{', '.join(restrictions)}]\n"
        )
        return project.run()["report"]

    return run


@pytest.mark.parametrize(("value", "standing"), [(1.5, "within reach"), (-2, "needs a break")])
def test_a_target_is_seen_at_once_with_the_path_that_it_needs(
    visit, project, price_target, rows, value, standing
):
    page = visit(price_target(TARGET % ("2016-12", value)))
    assert f"of {value}%. {standing.capitalize()}" in page.inner_text("#figures")
    watched = project.table("monitoring").set_index("period")
    path = rows(page.locator("#targets"))
    assert [row["month"] for row in path] == list(watched.index[6:])
    assert [row["needed"] for row in path] == [f"{one:.3f}" for one in watched["needed"][6:]]
    assert path[-1]["on year"] == f"{value:+.2f}%"
    text = page.inner_text("#targets")
    for q in (watched["statistic"]["2016-06"], project.table("compatibility")["statistic"][0]):
        assert f"Q = {q:.2f} on 1 degree of freedom" in text
    assert "So their Q differ" in text


def test_an_expired_hold_and_a_missed_target_are_told_once_and_kept(visit, price_target):
    page = visit(
        price_target(TARGET % ("2016-12", 0.5), HOLD, TARGET % ("2016-05", 2.5)),
        "#series=prices&scenario=plan",
    )
    for place in ("#findings", "#shown"):
        text = page.inner_text(place)
        assert text.count("has expired") == text.count("was missed") == 1
        assert text.count("Keep it while you monitor the path set in 2015-12") == 2
        assert "can be removed" not in text


def test_overrides_and_accepted_warnings_are_counted_beside_the_verdict(visit, project, rows):
    project.monthly.loc["2018-06":, "y"] = np.nan
    project.configure(
        "[[overrides]]\nseries = 'a'\nperiod = '2019Q1'\nadd = 5\nreason = 'Port strike'\n"
        "[[accepted]]\ncode = 'stale-indicator'\nseries = 'y'\nreason = 'The survey has ended'\n"
    )
    page = visit(project.run()["report"])
    assert page.locator("#verdict a").all_inner_texts() == ["1 accepted warning", "1 override"]
    assert "Ready to publish" in page.inner_text("#verdict")
    assert [row["reason"] for row in rows(page.locator("#judgement"))] == ["Port strike"]
    assert "The survey has ended" in page.inner_text("#findings")
