"""Bad input ends with status 1 and one message per problem, and publishes nothing."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from trimestra.core.errors import TrimestraError
from trimestra.tasks.engine.rows import Block, to_table
from trimestra.validation.schemas import enforce
from trimestra.validation.tables import ESTIMATES


def restriction(**keys):
    keys = {"series": "a", "kind": "growth", "period": "2019", "value": 1, **keys}
    return "[[scenarios.s.restrictions]]\n" + "".join(f"{k} = {v!r}\n" for k, v in keys.items())


def test_all_problems_in_the_data_are_told_at_once(project):
    project.annual.loc["2010", "a"] = np.nan
    project.annual["short"] = project.annual["b"]["2018":]
    project.monthly.loc["2012-03", "y"] = -1
    project.configure("[accounts.totl]\n[accounts.short]\n" + restriction(series="bb"))
    lines = [line for line in project.refusal().splitlines() if line.startswith("error: ")]
    expected = [
        ("a: ", "2010", "Supply"),
        ("y: ", "2012-03", "log = false"),
        ("totl: ", "'total'"),
        ("short: ", "too few years"),
        ("'bb'", "'b'"),
    ]
    assert len(lines) == len(expected)
    for words in expected:
        assert any(all(word in line for word in words) for line in lines), words
    assert not (project.folder / "store").exists()


def test_entries_that_are_nearly_alike_each_get_their_own_problems(project):
    accounts = "".join(
        f"[accounts.{name}]\nmethod = 'bassie'\nindicators = {followed}\n"
        for name, followed in {"a": ["x"], "b": ["x", "y"], "total": ["y", "x"]}.items()
    )
    project.configure(accounts=accounts, indicators=project.INDICATORS + "indicators = 3\n")
    places = [line.split(": ")[2] for line in project.refusal().splitlines() if "error: " in line]
    assert places == ["[accounts.b]", "[accounts.total]", "[indicators.y]"]


def test_all_problems_in_the_project_file_are_told_at_once(project):
    project.configure(
        "conversoin = 'sum'\n[accounts.total]\nsignal = 'trnd'\n[scenario.x]\n"
        + restriction(vale=1),
        settings="throgh = 2020",
    )
    message = project.refusal()
    for words in ("'conversion'", "'trnd'", "'scenarios'", "'value'", "'through'"):
        assert words in message


@pytest.mark.parametrize(
    ("more", "settings", "words"),
    [
        ("criterion = 'additive'", "", "criterion"),
        ("[accounts.total]\nmethod = 'chowlin'", "", "'chow-lin'"),
        ("[accounts.total]\nrefresh = 'fixed'", "", "under [project]"),
        ("[defaults]\nrho_flor = 0", "", "'rho_floor'"),
        ("[indicators.z]\nseries = 'x'\nnvr = 1e-4", "", "neither the model"),
        ("[indicators.z]\nseries = 'x'\norder = [1, 1]", "", "order"),
        ("[accounts.x]", "", "both an account and an indicator"),
        ("[accounts.z]\nseries = 'x'", "", "monthly"),
        ("[accounts.total]\nindicators = ['z']\n[indicators.z]\nseries = 'a'", "", "annual"),
        ("[[sources]]\npath = 'none*.csv'", "", "No file matches"),
        ("[[sources]]\npath = 'none.csv'", "", "none.csv"),
        ("[[identities]]\ntotal = 'totl'\ncomponents = ['a', 'b']", "", "'total'"),
        ("[volumes.v]\ncurrent = 'a'", "", "exactly one"),
        (restriction(period="2019-07"), "", "the estimates are quarterly"),
        (restriction(period="2019-13"), "", "not a period"),
        (restriction(kind="grwth"), "", "'growth'"),
        (restriction(value="1,5"), "", "number"),
        (restriction(period="2021"), "through = 2020", "Raise `through`"),
        (restriction(period="2190"), "", "limit of 50 years"),
        (restriction() * 601, "", "limit is 600"),
        ("annual_extension = 'none'\n" + restriction(series="b"), "", "annual_extension"),
        ("", "through = 1990", "too few years"),
        ("", "through = 'soon'", "not a year"),
        ("label = “b”", "", "straight"),
        ("label = goods", "", "needs quotation marks"),
        ("", "forms = ['seasonally adjusted']", "Did you mean 'adjusted'"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_in_the_project_file_is_named(project, more, settings, words):
    project.configure(more, settings=settings)
    assert words in project.refusal()
    assert words in project.command("validate", status=1).stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2018,1,2,3", ["annual.csv", "2018"]),
        ("2019,inf,2,3", ["annual.csv", "inf"]),
        ("2019,1o0,2,3", ["annual.csv", "1o0"]),
        ("2019Q1,1,2,3", ["annual.csv", "2019Q1", "frequencies"]),
    ],
)
def test_a_mistake_in_a_source_is_named(project, line, words):
    project.save()
    with (project.folder / "annual.csv").open("a") as file:
        file.write(line + "\n")
    project.annual = None
    message = project.refusal()
    assert all(word in message for word in words)
    assert "No source has" not in message


def test_a_zero_under_a_proportional_method_is_found_before_computing(project):
    project.monthly.loc["2011-04":"2011-06", "x"] = 0
    project.configure("[defaults]\nsignal = 'raw'", indicators="")
    assert "2011Q2" in project.command("validate", status=1).stderr


@pytest.mark.parametrize("bad", [np.nan, np.inf, "1o0"])
def test_keep_going_publishes_the_rest_with_status_3(project, bad):
    project.annual = project.annual.astype(object)
    project.annual.loc["2010", "a"] = bad
    assert project.run("--keep-going", status=3)["left_out"] == ["a"]
    assert set(project.table("estimates")["series"]) == {"b"}
    assert not project.run("--keep-going", status=3)["changed"]
    assert "Left out: a" in project.command("show").stdout
    project.refusal()


def test_keep_going_leaves_out_the_accounts_of_a_bad_indicator(project):
    project.monthly.loc["2012-03", "y"] = -1
    assert project.run("--keep-going", status=3)["left_out"] == ["b"]
    project.monthly.loc["2012-03", "x"] = -1
    assert "No account" in project.refusal("--keep-going")


def test_defaults_reach_only_the_methods_that_take_them(project):
    project.configure("[defaults]\nrho_floor = 0.97\ncriterion = 'additive'\n")
    project.run()
    fits = project.table("fits").set_index("series")
    assert fits.loc["b", "rho"] >= 0.97
    assert "additive" in fits.loc["a", "options"]


def test_an_indicators_table_applies_however_its_name_is_spelt(project):
    project.configure(indicators="[indicators.X]\norder = [2, 1, 0]\n")
    project.run()
    assert project.table("models").set_index("series").loc["X", "description"].startswith("(2,1,0)")
    assert len(project.table("models")) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_project_file_from_notepad_reads_like_any_other(project, encoding):
    project.configure("label = 'Año'\n")
    project.save()
    (project.folder / "trimestra.toml").write_text(project.text, encoding, newline="\r\n")
    project.run(save=False)
    assert "Año" in set(project.table("series")["label"])


def test_a_glob_reads_every_match_and_keys_pick_a_series(project):
    (project.folder / "in").mkdir()
    for name in "xy":
        frame = pd.DataFrame({"geo": name.upper(), "unit": "i", "value": project.monthly[name]})
        frame.to_csv(project.folder / "in" / f"{name}.csv", index_label="period")
    first = project.run()["run"]
    keyed = "".join(
        f"[indicators.{name}]\nseries = {{geo = '{name.upper()}'}}\n{project.AIRLINE}"
        for name in "xy"
    )
    project.configure(indicators=keyed)
    project.text = project.text.replace("monthly.csv", "in/*.csv")
    project.run()
    assert project.table("estimates").equals(project.table("estimates", first))


@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        ("units-jump", lambda x: x.where(x.index < "2015-01", x * 1000)),
        ("stale-indicator", lambda x: x[:"2018-08"]),
        ("indicator-moves-against", lambda x: 1e4 / x),
    ],
)
def test_implausible_data_get_a_warning(project, code, spoil):
    assert project.json("validate")["warnings"] == []
    project.monthly["x"] = spoil(project.monthly["x"])
    assert code in [warning["code"] for warning in project.json("validate")["warnings"]]
    assert not (project.folder / "store").exists()


@pytest.mark.parametrize(
    "spoilt",
    [
        {"value": np.array([1.0, np.nan])},
        {"value": np.array([1.0, np.inf])},
        {"standard_error": -1.0},
        {"status": "guessed"},
        {"series": None},
        {"period": np.array([0, 0], np.int32)},
    ],
)
def test_a_table_that_breaks_its_schema_is_refused(spoilt):
    good = {"scenario": "s", "series": "a", "frequency": "Q", "status": "forecast", "value": 1.0}
    good["period"] = np.array([0, 90], np.int32)
    enforce(ESTIMATES, to_table(ESTIMATES, [Block(2, good)]))
    with pytest.raises(TrimestraError, match="The table estimates"):
        enforce(ESTIMATES, to_table(ESTIMATES, [Block(2, {**good, **spoilt})]))


@pytest.mark.parametrize("wrong", [np.nan, -np.inf])
def test_a_value_that_is_no_number_is_refused_with_its_row(wrong):
    rows = {"scenario": "s", "series": "a", "frequency": "Q", "status": "forecast", "value": 1.0}
    table = to_table(ESTIMATES, [Block(2, {**rows, "period": np.array([0, 90], np.int32)})])
    values = pa.chunked_array([[1.0], [wrong]])
    table = table.set_column(table.column_names.index("value"), "value", values)
    with pytest.raises(TrimestraError, match="series a, period 1970-04-01: value fails"):
        enforce(ESTIMATES, table)


def test_a_run_does_not_publish_a_table_that_breaks_its_schema(project, monkeypatch):
    from trimestra.tasks.stages.quarterise import step as quarterise

    monkeypatch.setattr(quarterise, "_errors", lambda job, result: -result.series.values)
    assert "standard_error" in project.refusal()
    assert project.store.runs() == []


def test_problems_in_the_project_file_and_in_the_data_are_told_together(project):
    project.annual.loc["2010", "a"] = np.nan
    project.configure(
        "methd = 1\n[accounts.totl]\n" + restriction(series="b"), settings="throgh = 1"
    )
    message = project.refusal("--keep-going")
    assert message.count("error: ") == 4
    assert all(words in message for words in ("'method'", "'through'", "2010", "'total'"))


def test_an_error_that_keep_going_went_past_still_stops_a_plain_run(project):
    project.configure("[[sources]]\npath = 'gone.csv'\n")
    assert project.run("--keep-going")["left_out"] == []
    assert "gone.csv" in project.refusal()
    assert not project.json("status", status=1)["up_to_date"]


@pytest.mark.parametrize(
    ("defaults", "words"),
    [
        ('method = "chow-lin"\nconversion = "AVERAGE"', "'AVERAGE'"),
        ('method = "chowlin"\nrho_floor = 0.1', "Did you mean 'chow-lin'"),
        ("method = 3", "method is 3"),
        ('method = "chow-lin"\nstart = "two thousand"', "not a year"),
    ],
)
def test_a_typo_in_the_defaults_is_one_error(project, defaults, words):
    project.annual.loc["2006", "a"] = np.nan
    accounts = '[accounts.a]\nindicators = ["x", "y"]\n[accounts.b]\nrho = 0.5\n'
    project.configure(f"[defaults]\n{defaults}\n", accounts=accounts)
    message = project.refusal()
    assert message.count("error: ") == 1
    assert "[defaults]" in message
    assert words in message


def test_a_typo_in_the_defaults_hides_no_typo_in_an_account(project):
    project.configure('methd = 1\n[defaults]\nconversion = "AVERAGE"\n')
    assert project.refusal().count("error: ") == 2


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("reliability =\xa02", "no-break space"),
        ('reliability = "2"', "without quotation marks"),
        ('method = "chow-lin"\nrho = "0.5"', "without quotation marks"),
    ],
)
def test_a_slip_that_is_hard_to_see_is_named(project, line, remedy):
    project.configure(accounts=f"[accounts.a]\nindicators = ['x']\n{line}\n")
    assert remedy in project.refusal()
