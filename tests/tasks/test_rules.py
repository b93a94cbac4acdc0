"""`[[constraints]]`, `lower` and `upper` in a project, where they meet the other features."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

FORMS = "forms = ['adjusted', 'unadjusted']\n"
ROLLING = (
    "[accounts.stock]\nconversion = 'last'\n[[constraints]]\nrule = 'stock = lag(stock) + a'\n"
)
OVERRIDE = "[[overrides]]\nseries = 'a'\nperiod = '2018Q2'\nadd = 40\nreason = 'Strike'\n"
SCENARIO = (
    "[[scenarios.high.restrictions]]\nseries = 'x'\nkind = 'growth'\nperiod = '2019'\nvalue = 9\n"
)


def rule(text, more=""):
    return f"[[constraints]]\nrule = '{text}'\n{more}\n"


def years(series):
    return series.groupby(series.index.asfreq("Y")).sum()


def bounded(project, keys):
    return project.ACCOUNTS.replace('["x"]\n', f'["x"]\n{keys}\n')


@pytest.fixture
def stocks(project):
    project.annual["stock"] = 5000 + project.annual["a"].cumsum()
    return project


def assert_rolls(project, **keys):
    stock, flow = (project.series(name, **keys) for name in ("stock", "a"))
    assert_allclose(stock.diff().iloc[1:], flow.iloc[1:], 1e-8)


def test_rules_hold_in_every_form_and_scenario_beside_an_override(stocks):
    cap = 0.26 * stocks.annual["a"].max()
    more = ROLLING + rule("b = 0.5 * c + 10") + "[accounts.c]\n" + OVERRIDE + SCENARIO
    stocks.annual["c"] = 2 * (stocks.annual["b"] - 40)
    stocks.configure(more, settings=FORMS, accounts=bounded(stocks, f"upper = {cap}"))
    stocks.run()
    for scenario in ("baseline", "high"):
        for form in ("adjusted", "unadjusted"):
            keys = {"scenario": scenario, "form": form}
            assert_rolls(stocks, **keys)
            a, b, c = (stocks.series(name, **keys) for name in "abc")
            assert_allclose(b, 0.5 * c + 10, 1e-9)
            assert_allclose(years(a)[:"2018"], stocks.annual["a"], 1e-9)
            assert a.max() <= cap
            assert stocks.series("a", column="upper", **keys).max() <= cap
    rows = stocks.table("constraints", form="unadjusted").query("scenario == 'baseline'")
    at_cap = stocks.series("a", form="unadjusted").loc[lambda own: own == cap]
    assert len(at_cap)
    assert [*rows.query("kind == 'bound'")["period"]] == [*map(str, at_cap.index)]
    assert [*rows.query("kind == 'rule'")["outcome"]] == ["met", "met"]


def test_a_stock_goes_on_from_its_frozen_periods(stocks):
    stocks.configure(ROLLING, settings="revise_from = 2017")
    stocks.run()
    stocks.release("first")
    old = stocks.series("stock")[:"2016"]
    stocks.monthly["x"] *= np.linspace(1, 1.1, len(stocks.monthly))
    stocks.annual.loc["2016":, "stock"] += 0.3
    stocks.run()
    assert_rolls(stocks)
    assert stocks.series("stock")[:"2016"].equals(old)
    stocks.annual.loc["2016":, ["stock"]] += 500
    stocks.annual.loc["2016", "a"] += 500
    refusal = " ".join(stocks.refusal().split())
    assert "by the rule 'stock = lag(stock) + a', stock would miss its figure for 2017" in refusal


def test_frozen_periods_that_break_a_new_rule_are_a_warning(project):
    project.annual["c"] = project.annual["a"]
    project.configure("[accounts.c]\n", settings="revise_from = 2017")
    project.run()
    project.release("first")
    project.text += rule("a = c")
    assert "Added the rule 'a = c'" in project.command("status").stdout
    project.run()
    assert_allclose(project.series("a")["2017":], project.series("c")["2017":])
    assert [*project.findings("rule-not-met")["period"]] == ["2005Q1"]


def test_a_soft_rule_that_the_figures_contradict_is_a_warning(project):
    project.configure(rule("a = 0.5 * b", "sd = 2\nreason = 'A survey'"))
    project.run()
    assert_allclose(years(project.series("a"))[:"2018"], project.annual["a"], 1e-9)
    (message,) = project.findings("rule-missed")["message"]
    assert "the rule 'a = 0.5 * b'" in message
    project.configure(rule("a = 0.5 * b", "sd = 2000"))
    project.run()
    assert project.findings("rule-missed").empty


def test_a_steady_ratio_survives_an_identity_and_explain_says_what_it_did(project):
    project.annual["c"] = 0.4 * project.annual["a"]
    more = "[accounts.c]\nindicators = ['x']\n[accounts.total]\n"
    more += "[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
    project.configure(more)
    project.run()
    without = project.series("c")
    assert (without / project.series("a") - 0.4).abs().max() > 1e-3
    project.configure(more + "[[constraints]]\nsteady = 'c / a'\n")
    project.run()
    assert_allclose(project.series("c") / project.series("a"), 0.4, 1e-4)
    steps = project.json("explain", "c", "2016Q2")["steps"]
    (step,) = (step for step in steps if step["step"] == "rules")
    (effect,) = step["facts"]["effects"]
    assert effect["rule"] == "the steady ratio 'c / a'"
    assert effect["effect"] == pytest.approx((project.series("c") - without)["2016Q2"])


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (rule("a * b = 1"), "[[constraints]] 1: 'a * b = 1' cannot be used"),
        (rule("a = bb"), "names 'bb', which is not an account"),
        (rule("a = B-E") + "[accounts.B-E]\nseries = 'b'", "in backquotes, as in `B-E`"),
        (rule("a = f") + "[accounts.f]\nformula = 'b / 2'", "'f', which is computed"),
        (rule("a = b", "first = '2010-03'"), "the estimates are quarterly"),
        (rule("a >= b", "first = 2018"), "the rule 'a >= b' in 2018Q1 to 2018Q4; the figure of"),
        (rule("a = b"), "The figures for 2005 break the rule 'a = b'"),
        ("[accounts.total]\nlower = 5\nupper = 1", "`lower` must be less than `upper`"),
    ],
)
def test_a_rule_that_cannot_be_used_or_met_is_refused(project, more, words):
    project.configure(more)
    assert words in " ".join(project.refusal().split())


def test_the_final_check_finds_a_rule_that_the_solver_left_out(stocks, monkeypatch):
    from trimestra.tasks.stages.reconcile import members

    rules_of = members.rules_of
    monkeypatch.setattr(
        members, "rules_of", lambda *given: replace(rules_of(*given), constraints=())
    )
    stocks.configure(ROLLING, accounts=bounded(stocks, "upper = 1000"))
    refusal = " ".join(stocks.refusal().split())
    assert "The final check found that the rule 'stock = lag(stock) + a' fails" in refusal
    assert "the bound 'a <= 1000' fails" in refusal
