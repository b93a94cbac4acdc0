import re
import tomllib
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trimestra.core.errors import InputError
from trimestra.ingestion.importing import files
from trimestra.ingestion.importing.files import import_files
from trimestra.ingestion.importing.table import as_toml

ALGORITHM = '<item name="algorithm"><method version="3.0.0"><name>x13</name></method></item>'
WORKSPACE = (
    '<demetraGenericWorkspace xmlns="ec/tss.demetra"><items><item><name>P</name><file>{}</file>'
    "<family>Seasonal adjustment@multi-documents</family></item></items></demetraGenericWorkspace>"
)


def items(given):
    """Items as JDemetra+ writes them. A text that starts with < is an element of its own."""
    written = []
    for name, value in given.items():
        if isinstance(value, dict):
            value = f"<subset>{ALGORITHM if name.endswith('spec') else ''}{items(value)}</subset>"
        elif not str(value).startswith("<"):
            value = f"<string>{value}</string>"
        written.append(f'<item name="{name}">{value}</item>')
    return "".join(written)


@pytest.fixture
def processing(tmp_path):
    def write(spec, name="sales", frequency=12):
        entry = {"name": name, "ts": f"<ts><freq>{frequency}</freq></ts>", "estimationspec": spec}
        text = f'<informationSet xmlns="ec/tss.core">{items({"sa1": entry})}</informationSet>'
        (tmp_path / "p.xml").write_text(text, encoding="utf-8")
        return tmp_path / "p.xml"

    return write


def test_a_workspace_gives_the_results_that_jdemetra_stored(shared, imported, adjust):
    folder = shared / "specifications" / "jdemetra_with_results"
    tables, differences = imported(folder / "WS_world.xml")
    output = folder / "WS_world" / "Output" / "SAProcessing-1" / "series_sa.csv"
    stored = pd.read_csv(output, sep=";", decimal=",", index_col=0)
    assert list(tables) == list(stored)
    root = ElementTree.parse(folder / "WS_world" / "SAProcessing" / "SAProcessing-1.xml")
    for data in root.iterfind(".//{*}ts"):
        name, values = data.get("name"), np.array(data.findtext("{*}data").split(), dtype=float)
        x = pd.Series(values, pd.period_range("2000-01", periods=len(values), freq="M"))
        ours, fit = adjust(x, tables[name])
        print(f"{name}: {np.abs(ours.adjusted.to_numpy() / stored[name] - 1).max():.1e}")
        if name.startswith("Mongolia"):
            # JDemetra+ stopped at a lower peak of the likelihood. The import gives its estimates.
            (note,) = (one for one in differences if name in one and "several peaks" in one)
            fixed = tomllib.loads(re.search(r"fixed = \{.*\}", note)[0])
            ours, theirs = adjust(x, tables[name] | fixed)
            assert fit.loglik > theirs.loglik + 0.1
            gap = np.abs(ours.adjusted.to_numpy() / stored[name] - 1).max()
            print(f"  with its coefficients: {gap:.1e}")
        assert_allclose(ours.adjusted, stored[name], rtol=1e-4)


def test_every_kind_of_trading_day_in_a_workspace_is_carried_over(shared, imported):
    path = shared / "specifications" / "jdemetra_insee" / "ws_example.xml"
    tables, differences = imported(path)
    assert len(tables) == 22
    days = [table["trading_days"] for table in tables.values()]
    assert days[:9] == [
        *(["mon-thu", "fri-sat"], "weekday", ["mon-thu", "fri", "sat"], "weekday", False),
        *(["mon-thu", "fri-sat"], {"stock": 5}, {"stock": 31}, ["mon-sat"]),
    ]
    first = tables["X0.2.09.10.M"]
    assert first["interventions"][:3] == ["LS2008-01", "LS1983-12", "AO2005-04"]
    assert (first["log"], first["leap_year"], "order" in first) == ("auto", False, False)
    assert not [one for one in differences if "left out" in one]
    assert all(name in as_toml(import_files([path])) for name in ("REG6_LY", "FR (calendar)"))


def test_settings_become_keys_and_the_others_are_named_by_series(processing, imported):
    fixed = '<params><coef type="Fixed"><value>-0.4</value></coef></params>'
    step = {
        "type": "LS",
        "pos": "2020-04-01",
        "coef": '<param type="Fixed"><value>-0.1</value></param>',
    }
    spec = {
        "regarima": {
            "basic": {"span": "<span><from>2001-02-01</from></span>"},
            "esimate": {"span": "<span><last>40</last></span>"},
            "transform": {"function": "Log", "const": 5},
            "arima": {"theta": fixed, "bd": 0},
            "outlier": {
                "ao": 0,
                "so": 0,
                "defcv": 4.5,
                "span": "<s><excluding><nfirst>0</nfirst><nlast>2</nlast></excluding></s>",
            },
            "regression": {
                "tradingdays": {"user": "<strings><items>R.a R.b</items></strings>"},
                "outlier1": step,
                "outlier2": {"type": "IO", "pos": "2020-07-01"},
                "ramp1": {"start": "2008-07-01", "end": "2009-04-01"},
                "intervention1": {"delta": 1},
            },
        },
        "x11": {
            "seasonalma": "<strings><items>S3X3 S3X15 Stable Msr</items></strings>",
            "fcasts": -2,
        },
        "benchmarking": {"enabled": "true"},
    }
    tables, differences = imported(processing(spec, "Sheet 1\nsales", 4))
    assert tables["Sheet 1\nsales"] == {
        "span": {"first": "2001Q2"},
        "trend": "x11",
        "log": True,
        "order": [0, 1, 1],
        "seasonal_order": [0, 0, 0],
        "fixed": {"ma": [0.4]},
        "model_span": {"first": -40},
        "holidays": False,
        "holiday_windows": False,
        "calendar_regressors": ["R.a", "R.b"],
        "interventions": [{"kind": "step", "period": "2020Q2", "size": -0.1}, "RP2008Q3/2009Q2"],
        "outliers": ["pulse", "seasonal"],
        "outlier_threshold": 4.5,
        "outlier_span": {"last": -3},
        "seasonal_filter": ["3x3", "3x15", "stable", "msr"],
        "forecasts": 8,
    }
    assert all(one.startswith("p.xml, series 'Sheet 1\\nsales': ") for one in differences)
    for words in ("transform.const = 5", "type IO", "intervention1", "benchmarking", "R.a, R.b"):
        assert any(words in one for one in differences), words


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><informationSet>&b;</informationSet>', "has a DOCTYPE"),
        ("<informationSet>" + "<a>" * 100, "nests them too deeply"),
        ("<informationSet><item>", "not whole XML"),
        ("<informationSet/>", "no monthly or quarterly series"),
        ("<demetraWorkspace/>", "older JDemetra+"),
        (f"<informationSet>{items({'sa1': {'name': 'a'}})}</informationSet>", "of version 3"),
        (WORKSPACE.format("../p"), "outside the workspace"),
        (WORKSPACE.format("p"), "p.xml is missing"),
    ],
    ids=lambda value: value[:25],
)
def test_a_file_that_cannot_be_used_is_an_error(text, words, tmp_path):
    (tmp_path / "w.xml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(words)):
        import_files([tmp_path / "w.xml"])


def test_a_file_over_the_limit_is_not_read(processing, monkeypatch):
    monkeypatch.setattr(files, "MAX_XML_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        import_files([processing({})])
