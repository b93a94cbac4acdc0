"""Rules, steady ratios, bounds and alterability in `reconcile`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import trimestra as tm
from trimestra.core.errors import ConflictError, InputError
from trimestra.methods.systems.rule import read_rule

QUARTERS = pd.period_range("2015Q1", periods=16, freq="Q")


@pytest.fixture
def frame():
    walks = np.random.default_rng(5).normal(0.005, 0.02, (16, 3)).cumsum(axis=0)
    return pd.DataFrame(np.exp(walks) * [100, 60, 40], QUARTERS, ["a", "b", "c"])


def data_of(case):
    index = pd.period_range(case["start"], periods=len(next(iter(case["data"].values()))), freq="Q")
    return {name: pd.Series(values, index, float) for name, values in case["data"].items()}


def by_name(entries, data, default=np.nan):
    found = {name: pd.Series(default, own.index, float) for name, own in data.items()}
    for entry in sorted(entries, key=lambda entry: "period" in entry):
        found[entry["series"]][entry.get("period", slice(None))] = entry["value"]
    return {name: own for name, own in found.items() if own.notna().any()}


def assert_as_expected(found, case):
    for name, wanted in case["expected"]["values"].items():
        gaps = np.abs(found[name].to_numpy() - wanted)
        assert (gaps <= case["rtol"] * np.maximum(np.abs(wanted), 1)).all(), name


@pytest.mark.reference("balancing.json", "balancing")
def test_the_balancing_results_of_gseries(case):
    data, options, rules = data_of(case), case["options"], []
    room = options.get("constraint_tolerance", 0)
    for row in case["constraints"]:
        left = " + ".join(f"{weight} * {name}" for name, weight in row["terms"].items())
        sides = {"<=": row["rhs"] + room, ">=": row["rhs"] - room} if room else {"=": row["rhs"]}
        wanted = [*sides] if row["relation"] == "=" else [row["relation"]]
        rules += (f"{left} {side} {sides.get(side, row['rhs'])}" for side in wanted)
    keys = {
        "alterability": by_name(case["alterability"], data) if "alterability" in case else {},
        "lower": by_name(case.get("lower", []), data, options.get("lower_bound", np.nan)),
        "upper": by_name(case.get("upper", []), data),
    }
    # A total that may move is one more series, which has a value in the year's last quarter alone.
    own = {entry["series"]: entry["value"] for entry in case.get("total_alterability", [])}
    for name in [*data] if "group_length" in options else []:
        data[f"{name}.year"] = data[name].cumsum().iloc[3:4]
        keys["alterability"][f"{name}.year"] = own.get(name, options["total_alterability"])
        rules.append(f"{name}.year = " + " + ".join(f"lag({name}, {lag})" for lag in range(4)))
    keys |= {"constraints": rules, "method": "raking", "preserve_annual_totals": False}
    if case["expected"].get("infeasible"):
        with pytest.raises(ConflictError, match=r"revenues <= upper' in 2022Q1"):
            tm.reconcile(data, [], **keys)
    else:
        assert_as_expected(tm.reconcile(data, [], **keys).estimates, case)


@pytest.mark.reference("balancing.json", "raking")
def test_the_raking_results_of_gseries(case):
    data, table, options, identities = data_of(case), case["table"], case["options"], {}
    alterability = dict(case["alterability"])
    for margin in ("total1", "total2"):
        for cell, total in zip(table["series"], table[margin], strict=True):
            identities.setdefault(total, []).append(cell)
            alterability[total] = options.get(f"{margin}_alterability", 0)
    keys = {"method": "raking", "alterability": alterability}
    if "group_start" in options:
        keys["year_starts"] = 3 * options["group_start"] - 2
    if "inconsistent" in case["id"]:
        with pytest.raises(InputError, match="cannot hold in 2020Q1"):
            tm.reconcile(data, identities, **keys)
    else:
        assert_as_expected(tm.reconcile(data, identities, **keys).estimates, case)


@pytest.mark.parametrize("method", ["denton", "raking"])
def test_a_rule_gives_what_the_same_identity_gives(method, preliminary, nested):
    rules = ["gdp = demand + exports - imports", "2 * (demand - consumption) / 2 == inventories"]
    wanted = tm.reconcile(preliminary, nested, method=method, fixed=[]).estimates
    assert_allclose(tm.reconcile(preliminary, constraints=rules, method=method).estimates, wanted)


def test_a_stock_rolls_forward_by_its_flows(frame, years):
    truth = pd.DataFrame({"stock": 1000 + frame.a.cumsum(), "flow": frame.a})
    annual = {
        "stock": truth.stock.iloc[3::4].set_axis(years(truth).index),
        "flow": years(truth).flow,
    }
    keys = {"constraints": "stock = lag(stock) + flow", "conversion": {"stock": "last"}}
    start = truth * np.random.default_rng(0).normal(1, 0.01, truth.shape)
    found = tm.reconcile(start, annual=annual, **keys).estimates
    assert_allclose(found.stock.diff().iloc[1:], found.flow.iloc[1:])
    assert_allclose(found.stock.iloc[3::4], annual["stock"])
    assert_allclose(years(found).flow, annual["flow"])

    annual["flow"].iloc[2] += 0.1
    (gap,) = tm.reconcile(start, annual=annual, **keys).gaps
    assert (gap.period, gap.gap) == ("2017", pytest.approx(-0.1))
    annual["flow"].iloc[2] += 50
    with pytest.raises(InputError, match=r"2017 break the rule 'stock = lag.* is -50.1 "):
        tm.reconcile(start, annual=annual, **keys)


@pytest.mark.parametrize("sd", [1e-3, 0.3, 1.0, 30.0])
def test_a_soft_rule_gives_the_dense_solution(frame, sd):
    """A miss of one sd costs as much as a change of one point in an account's growth."""
    x = frame.to_numpy().T.ravel()
    basis = null_space(np.kron(np.eye(12), np.ones(4)) * x)
    rule = np.kron([1, -1, -1], np.eye(16))
    changes = np.kron(np.eye(3), np.diff(np.eye(16), axis=0))
    design = np.vstack([changes / 0.01, rule * x / sd]) @ basis
    z = basis @ np.linalg.lstsq(design, np.append(np.zeros(45), -rule @ x / sd))[0]
    result = tm.reconcile(frame, constraints=[{"rule": "a = b + c", "sd": sd}])
    assert_allclose(result.estimates.to_numpy().T.ravel(), x * (1 + z), 1e-8)
    missed = np.abs(rule @ (x * (1 + z))).max() > 3 * sd
    assert [finding.code for finding in result.findings] == ["rule-missed"] * bool(missed)


def test_a_soft_rule_is_one_more_observation_of_the_forecasts(frame, years):
    annual, rule = years(frame), {"rule": "a = 1.2 * b", "sd": 3}
    keys = {"annual": annual, "annual_covariance": {"a": [64.0]}}
    found = years(tm.reconcile(frame, constraints=[rule], **keys).estimates)
    gap = (annual.a - 1.2 * annual.b).iloc[-1]
    assert_allclose(found.a - annual.a, [0, 0, 0, -gap * 64 / (64 + 4 * 9)], atol=1e-8)


def test_a_soft_inequality_acts_only_where_it_is_broken(frame):
    free = tm.reconcile(frame, constraints=[{"rule": "a >= b", "sd": 1}])
    assert_allclose(free.estimates, frame)
    keys = {"first": "2016Q2", "last": "2016Q2", "sd": 1}
    limit, equation = (
        tm.reconcile(frame, constraints=[{"rule": f"a {sign} 80", **keys}]).estimates
        for sign in ("<=", "=")
    )
    assert_allclose(limit, equation)
    assert 80 < limit.a["2016Q2"] < frame.a["2016Q2"]


@pytest.mark.parametrize("sd", [None, 1e-12])
@pytest.mark.parametrize("method", ["denton", "raking"])
def test_a_steady_ratio_is_left_alone(frame, disturb, method, sd):
    frame["total"] = disturb(frame.a + frame.c)
    keys = {"identities": {"total": ["a", "c"]}, "fixed": ["total"], "method": method}
    plain = tm.reconcile(frame, **keys).estimates
    found = tm.reconcile(frame, **keys, constraints=[{"steady": "b / a", "sd": sd}]).estimates
    without, held = (((own.b / own.a) / (frame.b / frame.a) - 1).abs() for own in (plain, found))
    assert held.max() < 0.02 * without.max()
    assert_allclose(found.a + found.c, frame.total)


def test_a_steady_ratio_steers_forecasts_and_does_not_fight_published_figures(frame, years):
    frame["total"] = frame.a + frame.c
    annual = years(frame)
    annual.loc["2018", "total"] *= 1.05
    keys = {"identities": {"total": ["a", "c"]}, "annual": annual}
    variances = {"a": [25.0], "b": [25.0]}
    found = tm.reconcile(
        frame, constraints={"steady": "b / a"}, annual_covariance=variances, **keys
    )
    assert_allclose(years(found.estimates).eval("b / a"), annual.eval("b / a"), 1e-5)
    variances.pop("b")
    found = tm.reconcile(
        frame, constraints={"steady": "b / a"}, annual_covariance=variances, **keys
    )
    assert_allclose(found.estimates.b, frame.b, 0.02)


def test_a_steady_ratio_does_not_fight_a_year_that_an_identity_decides(frame, years):
    """Only the total's figures say that `b` is 8% lower, and the first year has no figures."""
    frame["total"] = frame.b + frame.c
    annual = years(frame).iloc[1:]
    annual["total"] -= 0.08 * annual.pop("b")
    keys = {"annual": annual, "preserve_annual_totals": False, "constraints": {"steady": "a / b"}}
    found = tm.reconcile(frame, {"total": ["b", "c"]}, **keys).estimates
    assert_allclose(found, frame, 0.1)


def test_a_forecast_gives_way_to_a_bound_and_a_published_figure_does_not(frame, years):
    frame.loc["2018", "a"] *= 1.5
    keys = {"annual": years(frame), "upper": {"a": 140}}
    found = tm.reconcile(frame, annual_covariance={"a": [100.0]}, **keys).estimates
    assert (found.a["2018"] == 140).all()
    with pytest.raises(ConflictError, match="'a <= 140' in 2018Q1 to 2018Q4; the figure of a"):
        tm.reconcile(frame, **keys)


def test_a_limit_on_the_end_of_an_open_year_does_not_raise_its_start(frame, years):
    keys = {"annual": years(frame), "annual_covariance": {"a": [100.0]}}
    found = tm.reconcile(frame, constraints={"rule": "a <= 80", "first": "2018Q3"}, **keys)
    assert_allclose(found.estimates.a["2018Q3":], 80)
    assert found.estimates.a["2018Q1":"2018Q2"].sum() == pytest.approx(
        frame.a["2018Q1":"2018Q2"].sum(), 1e-4
    )


def test_a_zero_moves_to_meet_a_bound_under_denton(frame):
    frame.loc["2016Q2", "c"] = 0.0
    assert tm.reconcile(frame, lower={"c": 5}).estimates.c["2016Q2"] == 5


def test_a_rule_on_a_derived_total_falls_on_its_parts(frame):
    keys = {"derived": ["total"], "preserve_annual_totals": False}
    rules = ["total <= 95", "total = b + c"]
    found = tm.reconcile(frame, {"total": ["b", "c"]}, constraints=rules, **keys).estimates
    assert (found.b + found.c).max() == pytest.approx(95)


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        (["a = b", "a = b + 5"], "'a = b' in 2015Q1; the rule 'a = b . 5' in 2015Q1"),
        (["a <= b", "a >= b + 5"], "'a <= b' in 20.*'a >= b . 5' in 20"),
        (["c = 1"], "'c = 1' in 2015Q1; the fixed periods of c"),
    ],
)
def test_rules_that_cannot_be_met_are_named_with_the_period(frame, rules, named):
    with pytest.raises(ConflictError, match=named):
        tm.reconcile(frame, constraints=rules, alterability={"c": 0}, preserve_annual_totals=False)


def test_a_rule_that_applies_to_no_period_is_a_warning(frame):
    result = tm.reconcile(frame, constraints={"rule": "a = b", "first": 2030})
    assert [finding.code for finding in result.findings] == ["rule-not-applied"]


def test_a_rule_is_read_as_weights_lags_and_a_target():
    rule = read_rule("x.CA.all - lag(`b c` / 4 - 1, 2) ≥ 2^3 + sum(d, -d, x.CA.all) / 2")
    assert rule.terms == (("x.CA.all", 0, 0.5), ("b c", 2, -0.25))
    assert (rule.relation, rule.target) == (">=", 7)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("a * b = c", "'a . b' is not linear"),
        ("a / b <= 0.6", "is not linear"),
        ("log(a) = 2", "is not linear"),
        ("a ^ 2 = 2", "is not linear"),
        ("a / 0 = 2", "cannot be computed"),
        ("a < b", "where one of =, <= and >= should"),
        ("a + b", "needs one of =, <= and >="),
        ("0 <= a <= 5", "where an operator, or the end should"),
        ("a = a", "says nothing about any account"),
        ("a = lag(b, -1)", "not negative"),
        ("a = bb", "'bb' is not among the series"),
        ({"steady": "a - b"}, "divides one account"),
        ({"rule": "a = b", "sd": -1}, "The sd of 'a = b' is -1"),
        ({"rule": "a = b", "frist": 2015}, "Did you mean 'first'"),
        ({"rule": "a = b", "first": 2016, "last": 2015}, "`first` is after `last`"),
    ],
)
def test_a_faulty_rule_is_refused(frame, given, words):
    with pytest.raises(InputError, match=words):
        tm.reconcile(frame, constraints=[given])
