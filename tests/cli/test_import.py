"""`trimestra import`, and its tables in a whole run."""

import tomllib

from numpy.testing import assert_allclose
from typer.testing import CliRunner

import trimestra as tm
from trimestra.cli.app import app

SPEC = """series{name='x' title='Índice' span=(2006.1,) modelspan=(2009.1,)}
transform{function=log}
regression{variables=(seasonal td rp2010.2-2010.9 so2013.4 labor[8])}
arima{model=(0 1 1)}
forecast{maxlead=24}
x11{seasonalma=(s3x9 s3x5 s3x5 s3x5 s3x3 s3x5 s3x5 s3x5 s3x5 s3x5 s3x5 s3x9)}
"""


def test_the_tables_go_to_stdout_or_to_a_new_file(tmp_path):
    spec, output = tmp_path / "x.spc", tmp_path / "seasonal.toml"
    spec.write_text(SPEC, encoding="utf-8")
    printed = CliRunner().invoke(app, ["import", str(spec)])
    assert tomllib.loads(printed.stdout)["indicators"]["x"]["label"] == "Índice"
    assert "# DIFFERS: x.spc, line 3: The variable labor[8] is left out." in printed.stdout
    written = CliRunner().invoke(app, ["import", str(spec), "--output", str(output)])
    assert output.read_text(encoding="utf-8") == printed.stdout
    assert "labor[8]" in written.stderr
    refused = CliRunner().invoke(app, ["import", str(spec), "--output", str(spec)])
    assert (refused.exit_code, spec.read_text(encoding="utf-8")) == (1, SPEC)


def test_a_run_adjusts_the_span_with_the_imported_model(project):
    (project.folder / "x.spc").write_text(SPEC, encoding="utf-8")
    table = CliRunner().invoke(app, ["import", str(project.folder / "x.spc")]).stdout
    project.configure(indicators=table, accounts='[accounts.a]\nindicators = ["x"]\nstart = 2006\n')
    project.run()
    x = project.monthly["x"]["2006":]
    fit = tm.fit_arima(
        x,
        order=(0, 1, 1),
        log=True,
        fixed_seasonal=True,
        trading_days="days",
        leap_year="proportional",
        interventions=["RP2010-02/2010-09", "SO2013-04"],
        model_span={"first": "2009-01"},
    )
    filters = tomllib.loads(table)["indicators"]["x"]["seasonal_filter"]
    expected = tm.extract_trend(x, "x11", fit, seasonal_filter=filters, forecasts=24).adjusted
    assert_allclose(project.series("x", table="components", column="adjusted"), expected)
    assert_allclose(project.series("x", table="signals", column="adjusted")[x.index], expected)
    project.command("reproduce", "latest")


def test_a_span_without_values_is_an_error(project):
    project.configure(indicators='[indicators.x]\nspan = {first = "2030"}\n')
    assert "No value lies within span: the series runs from 2005-01" in project.refusal()
