"""Messages against Eurostat's NA_MAIN and two other real structures, read back by two clients."""

import pandas as pd
import pytest

import trimestra as tm
from trimestra.flows import releasing
from trimestra.storage.writer import Writer
from trimestra.tasks.engine.progress import Progress

CODES = """
[sdmx.codes]
REF_AREA = 'ES'
REF_SECTOR = 'S1'
COUNTERPART_AREA = 'W2'
COUNTERPART_SECTOR = 'S1'
INSTR_ASSET = '_Z'
ACTIVITY = '_Z'
EXPENDITURE = '_Z'
TRANSFORMATION = 'N'
UNIT_MEASURE = 'XDC'
ACCOUNTING_ENTRY = 'B'
PRICES = 'V'
UNIT_MULT = 6
"""
TITLE = 'Año <&> "a", b'
ACCOUNTS = (
    f"[accounts.a]\nindicators = ['x']\nsdmx = {{STO = 'B1GQ', TITLE = '{TITLE}'}}\n"
    "[accounts.b]\nindicators = ['y']\nsdmx = {STO = 'P3', REF_PERIOD_DETAIL = 'C'}\n"
)
FORMS = "forms = ['adjusted', 'unadjusted', 'calendar-adjusted', 'trend']"


@pytest.fixture
def sending(project, shared):
    def configure(keys="", codes=CODES, structure="ESTAT_NA_MAIN_1.0", accounts=ACCOUNTS, **more):
        content = (shared / "sdmx" / f"{structure}-structure.xml").read_bytes()
        (project.folder / "structure.xml").write_bytes(content)
        text = f"[sdmx]\nstructure = 'structure.xml'\n{keys}\n{codes}"
        project.configure(text, accounts=accounts, **more)
        return project

    return configure


def sent(project, *arguments):
    out = project.folder.with_name("out")
    project.run()
    project.command("publish", "--output", out, *arguments)
    return pd.read_csv(out / "sdmx.csv", dtype=str, keep_default_na=False)


def by_sdmx1(path, structure):
    import sdmx

    (definition,) = sdmx.read_sdmx(structure).structure.values()
    (data,) = sdmx.read_sdmx(path, structure=definition).data
    rows = [
        {name: one.value for name, one in (*obs.key.values.items(), *obs.attrib.items())}
        | {"OBS_VALUE": obs.value}
        for obs in data.obs
    ]
    return pd.DataFrame(rows)


def by_pysdmx(path, structure):
    from pysdmx.io import read_sdmx

    # It holds XML to the standard's schemas too.
    (data,) = read_sdmx(path, validate=True).data
    assert data.short_urn == "DataStructure=ESTAT:NA_MAIN(1.0)"
    return data.data


def test_two_clients_read_both_messages_back_to_the_last_digit(sending, tmp_path):
    project = sending("embargo = 2019-07-30T09:00:00+02:00", settings=FORMS)
    project.text += "[calendar]\ncountry = 'ES'\n"
    sent(project)
    estimates = project.table("estimates", form="all").query("status != 'forecast'")
    codes = {"adjusted": "Y", "unadjusted": "N", "calendar-adjusted": "W", "trend": "T"}
    expected = {
        ({"a": "B1GQ", "b": "P3"}[row.series], codes[row.form], row.period.replace("Q", "-Q")): (
            row.value,
            "A" if row.period < "2019" else "P",
        )
        for row in estimates.itertuples()
    }
    assert len(expected) == 2 * 4 * 57
    for client in (by_sdmx1, by_pysdmx):
        for name in ("sdmx.csv", "sdmx.xml"):
            rows = client(tmp_path / "out" / name, project.folder / "structure.xml")
            found = {
                (row.STO, row.ADJUSTMENT, row.TIME_PERIOD): (float(row.OBS_VALUE), row.OBS_STATUS)
                for row in rows.itertuples()
            }
            assert (found.keys(), len(rows)) == (expected.keys(), len(expected))
            # pysdmx leaves CSV's numbers to pandas, whose quick parser may miss the last digit.
            exact = (client, name) != (by_pysdmx, "sdmx.csv")
            for key, (value, status) in expected.items():
                assert found[key] == (value if exact else pytest.approx(value, rel=1e-15), status)
            shared = rows[["FREQ", "REF_AREA", "UNIT_MULT", "CONF_STATUS", "EMBARGO_DATE"]]
            assert shared.drop_duplicates().to_numpy().tolist() == [
                ["Q", "ES", "6", "N", "2019-07-30T09:00:00+02:00"]
            ]
            assert set(rows.query("STO == 'B1GQ'")["TITLE"]) == {TITLE}
    assert len(tm.read_series(tmp_path / "out" / "sdmx.xml")) == 8


def test_attributes_stand_at_their_level_and_only_a_release_is_no_test(sending, tmp_path):
    from xml.etree.ElementTree import parse

    project = sending("sender = 'ES1'", f"{CODES}CONF_STATUS = 'C'\nCOMMENT_DSET = 'First'\n")
    sent(project)
    path = tmp_path / "out" / "sdmx.xml"
    assert parse(path).findtext(".//{*}Test") == "true"
    project.release("first")
    sent(project, "--embargo", "2019-07-30")
    message = parse(path)
    assert message.findtext(".//{*}Test") == "false"
    assert {obs.get("EMBARGO_DATE") for obs in message.iter("Obs")} == {"2019-07-30T00:00:00"}
    assert message.find(".//{*}Sender").get("id") == "ES1"
    levels = {
        name: {element.tag.rpartition("}")[2] for element in message.iter() if element.get(name)}
        for name in ("COMMENT_DSET", "UNIT_MULT", "REF_PERIOD_DETAIL", "CONF_STATUS")
    }
    assert list(levels.values()) == [{"DataSet"}, {"Group"}, {"Series"}, {"Obs"}]
    assert {obs.get("CONF_STATUS") for obs in message.iter("Obs")} == {"C"}


def test_a_family_sends_its_values_and_volumes_under_the_codes_of_its_members(sending):
    family = """[prices]\nreference_year = 2010
        [classifications.trade]\ntotal = "all"\nmembers = [
            {name = "a", sdmx = {ACTIVITY = "A"}},
            {name = "b", sdmx = {ACTIVITY = "C"}},
            {name = "all", sdmx = {ACTIVITY = "_T"}},
        ]
        [families.gva]\nby = ["trade"]\nseries = "{trade}"\nvolume = "{trade}_clv"
        volume_indicators = ["x"]\nsdmx = {STO = "B1G", PRICES = "V"}\n"""
    project = sending("prices = ['value', 'volume', 'pyp']", accounts=family)
    years = project.annual[["a", "b"]]
    volumes = years.div(years.index.year - 1900, axis=0)
    project.annual = years.join(volumes.add_suffix("_clv"))
    project.run()
    project.command("publish", "--output", str(project.folder / "out"))
    sent = pd.read_csv(project.folder / "out" / "sdmx.csv").query("TIME_PERIOD == '2015-Q2'")
    wanted = {
        (activity, prices): project.series(f"gva.{member}{suffix}")["2015Q2"]
        for member, activity in (("a", "A"), ("b", "C"), ("all", "_T"))
        for suffix, prices in (("", "V"), (".volume", "L"), (".pyp", "Y"))
    }
    assert sent.set_index(["ACTIVITY", "PRICES"])["OBS_VALUE"].to_dict() == pytest.approx(wanted)
    assert sent.query("PRICES == 'L'")["REF_YEAR_PRICE"].tolist() == [2010] * 3


def test_the_codes_that_are_filled_in_follow_the_settings(sending):
    accounts = ACCOUNTS.replace("indicators =", "signal = 'adjusted'\nindicators =") + (
        "[accounts.total]\nderived = true\nsdmx = {STO = 'P7'}\n"
        "[[identities]]\ntotal = 'total'\ncomponents = ['a', 'b']\n"
    )
    keys = "last = 2019\nfirst = 2018\ndecimals = 2\nstatus = {benchmarked = 'E'}"
    project = sending(keys, accounts=accounts, settings="frequency = 'M'")
    project.text = project.text.replace("[indicators.y]", "[indicators.y]\ntrading_days = true")
    rows = sent(project)
    assert dict(zip(rows["STO"], rows["ADJUSTMENT"], strict=True)) == {
        "B1GQ": "S",
        "P3": "Y",
        "P7": "Y",
    }
    own = rows.query("STO == 'B1GQ'")
    assert "".join(own["OBS_STATUS"]) == "E" * 12 + "P" * 5 + "F" * 7
    assert own[["FREQ", "TIME_PERIOD", "DECIMALS"]].iloc[0].tolist() == ["M", "2018-01", "2"]
    assert own["OBS_VALUE"].tolist() == [f"{value:.2f}" for value in project.series("a")["2018":]]


def statuses(rows, code, form="S"):
    own = rows[(rows["STO"] == code) & (rows["ADJUSTMENT"] == form)]
    usual = own["TIME_PERIOD"].map(lambda period: "A" if period < "2019" else "P")
    return own[own["OBS_STATUS"] != usual].set_index("TIME_PERIOD")["OBS_STATUS"].to_dict()


def override(series, period, more=""):
    return f"[[overrides]]\nseries = '{series}'\nperiod = '{period}'\nadd = 5\nreason = 'r'\n{more}"


def test_overridden_figures_and_breaks_are_marked_even_once_frozen(sending):
    accounts = ACCOUNTS + "breaks = [2012]\n" + override("a", "2016Q2") + override("a", "2019Q2")
    accounts += override("a", "2019Q1", "form = 'unadjusted'\n") + override("b", "2010")
    forms = "forms = ['adjusted', 'unadjusted']\n"
    project = sending("first = 2010\nlast = '2019Q2'", accounts=accounts, settings=forms)
    rows, expected = sent(project), {"2016-Q2": "E", "2019-Q2": "F"}
    assert statuses(rows, "B1GQ") == expected
    assert statuses(rows, "B1GQ", "N") == expected | {"2019-Q1": "E"}
    assert statuses(rows, "P3") == {"2012-Q1": "B", "2019-Q2": "F"}

    project.release("first")
    late, settings = override("a", "2015Q1"), forms + "revise_from = 2018"
    keys = "last = '2019Q2'\nstatus = {overridden = 'I'}"
    rows = sent(sending(keys, accounts=accounts + late, settings=settings))
    assert statuses(rows, "B1GQ") == expected | {"2016-Q2": "I"}


def test_a_corrected_period_of_an_observed_account_is_marked(sending):
    accounts = "[accounts.x]\nobserved = true\nsdmx = {STO = 'P3'}\n" + override("x", "2016-05")
    rows = sent(sending("last = 2018", accounts=accounts, indicators=""))
    assert rows.loc[rows["OBS_STATUS"] == "E", "TIME_PERIOD"].tolist() == ["2016-Q2"]


def test_a_list_gives_codes_to_its_accounts_and_formulas(sending):
    accounts = "[[account_lists]]\npath = 'list.csv'\n[accounts.b]\nsdmx = {PRICES = 'L'}\n"
    project = sending(accounts=accounts)
    (project.folder / "list.csv").write_text(
        "name;indicators;formula;sdmx.STO;SDMX.Unit_mult;sdmx.REF_AREA\n"
        "a;x;;P6;;NA\nb;y;;P7;3;\nnet;;a - b;B11;;\nunsent;;2 * a;;;\n",
        encoding="utf-8",
    )
    rows = sent(project)
    codes = rows[["STO", "PRICES", "UNIT_MULT", "REF_AREA"]].drop_duplicates().to_numpy().tolist()
    assert codes == [["P6", "V", "6", "NA"], ["P7", "L", "3", "ES"], ["B11", "V", "6", "ES"]]
    net = (project.series("a") - project.series("b"))[:"2019Q1"]
    assert rows.query("STO == 'B11'")["OBS_VALUE"].map(float).tolist() == net.tolist()


def test_another_receivers_order_mandatory_attributes_and_lengths_are_kept(sending, tmp_path):
    codes = "codes = {CURRENCY_DENOM = 'EUR', EXR_TYPE = 'SP00', EXR_SUFFIX = 'A'}"
    accounts = "[accounts.a]\nindicators = ['x']\nsdmx = {CURRENCY = 'USD'}\n[accounts.b]\n"
    project = sending("", codes, "ECB_EXR", accounts, settings=FORMS)
    said = project.command("validate", status=1).stderr
    names = "COLLECTION", "DECIMALS", "TITLE_COMPL", "UNIT", "UNIT_MULT"
    assert [line.split()[7] for line in said.splitlines()] == list(names)
    assert "The mandatory attribute" in said
    more = "".join(f", {name} = '1'" for name in names)
    project.text = project.text.replace("'A'}", f"'A'{more}}}\nembargo = 2019-07-30")
    warned = {one["code"] for one in project.json("validate")["warnings"]}
    assert warned == {"codes-unchecked", "embargo-not-coded"}
    rows = sent(project)
    order = "FREQ CURRENCY CURRENCY_DENOM EXR_TYPE EXR_SUFFIX TIME_PERIOD"
    assert " ".join(rows.columns[3:9]) == order
    assert "EmbargoDate>2019-07-30T00:00:00<" in (tmp_path / "out" / "sdmx.xml").read_text("utf-8")
    assert (set(rows["TIME_FORMAT"]), rows["OBS_VALUE"].str.len().max()) == ({"P3M"}, 15)
    assert rows["OBS_VALUE"].astype(float).tolist() == pytest.approx(
        project.series("a")[:57], rel=1e-13
    )


def test_a_flow_is_named_and_its_constraint_holds(sending, tmp_path):
    codes = "codes = {DATA_DOMAIN = 'SPI', REF_AREA = '_Z', COUNTERPART_AREA = '_Z', UNIT_MULT = 0}"
    accounts = (
        "[accounts.a]\nindicators = ['x']\nsdmx = {INDICATOR = 'FPE_IX', TIME_FORMAT = 'P7D'}\n"
    )
    project = sending("flow = 'IMF:SPI(1.0)'", codes, "IMF_ECOFIN_DSD", accounts)
    assert "FREQ is 'Q', which is not in its list" in project.command("validate", status=1).stderr
    path = project.folder / "structure.xml"
    path.write_bytes(path.read_bytes().replace(b'id="A"', b'id="Q"').replace(b').A"', b').Q"'))
    assert (
        "SPI_CONSTRAINT takes for TIME_FORMAT only" in project.command("validate", status=1).stderr
    )
    project.text = project.text.replace("P7D", "P3M")
    assert sent(project).iloc[0, :3].tolist() == ["dataflow", "IMF:SPI(1.0)", "R"]
    from pysdmx.io import read_sdmx

    (data,) = read_sdmx(tmp_path / "out" / "sdmx.xml", validate=True).data
    assert data.short_urn == "Dataflow=IMF:SPI(1.0)"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("PRICES = 'V'", "", "for a, b: The dimension PRICES is missing"),
        (
            "'B1GQ'",
            "'B1QG'",
            "STO is 'B1QG', which is not in its list CL_NA_STO. The nearest: 'B1GQ'",
        ),
        ("'ES'", "'Spain'", "The nearest: 'ES' (Spain)"),
        ("UNIT_MULT", "UNITMULT", "Did you mean 'UNIT_MULT'?"),
        ("'P3'", "'B1GQ'", "a (adjusted) and b (adjusted) have the same key, Q.ES.S.N.V.B1GQ."),
        ("UNIT_MULT = 6", "ADJUSTMENT = 'N'", "Leave ADJUSTMENT out"),
        ("UNIT_MULT = 6", "FREQ = 'A'", "the estimates are 'Q'"),
        ("UNIT_MULT = 6", "EMBARGO_DATE = '2019-02-30'", "Write it as 2024-04-30T09:00:00"),
        ("UNIT_MULT = 6", 'COMMENT_OBS = "a\\u0001"', "control character"),
        ("UNIT_MULT = 6", "UNIT_MULT = 1.5", "Put it in quotes"),
        ("REF_PERIOD_DETAIL", "COMMENT_DSET", "differ in COMMENT_DSET"),
        ("\nsdmx = ", "\n# ", "No account has codes"),
        ("'structure.xml'", "'absent.xml'", "absent.xml cannot be read"),
        ("'structure.xml'", "'annual.csv'", "annual.csv is not whole XML"),
        ("[sdmx]", "[sdmx]\nid = 'ESTAT:NA_MAIN(1.9)'", "holds ESTAT:NA_MAIN(1.0)"),
        ("[sdmx]", "[sdmx]\nstatus = {extrapolated = 'X'}", "OBS_STATUS is 'X' for 'extrapolated'"),
        ("[sdmx]", "[sdmx]\nembargo = 'soon'", "'soon' is not a time"),
    ],
)
def test_validate_names_what_the_receiver_would_refuse(sending, old, new, said):
    project = sending(settings=FORMS)
    assert old in project.text
    project.text = project.text.replace(old, new)
    assert said in project.command("validate", status=1).stderr


def test_a_structure_with_entities_or_data_in_its_place_is_refused(sending, shared):
    project = sending()
    path = project.folder / "structure.xml"
    for content, said in (
        (b'<!DOCTYPE x [<!ENTITY e SYSTEM "annual.csv">]><Structure>&e;</Structure>', "DOCTYPE"),
        ((shared / "sdmx" / "ESTAT_NA_MAIN_1.0-data-test.xml").read_bytes(), "no SDMX structure"),
        (path.read_bytes()[:5000], "not whole XML"),
        (b"<Structure/>", "cannot be read as a structure"),
    ):
        path.write_bytes(content)
        assert said in project.command("validate", status=1).stderr


def test_the_structure_is_an_input_of_the_run_and_codes_move_no_figure(sending, tmp_path):
    project = sending()
    rows, path = sent(project), project.folder / "structure.xml"
    project.command("export", "estimates", "--output", path, status=1)
    path.write_bytes(path.read_bytes().replace(b"NA_MAIN", b"NA_NEXT"))
    assert project.json("status")["files"] == ["structure.xml changed."]
    project.text = project.text.replace("'P3'", "'P7'")
    assert set(sent(project)["STRUCTURE_ID"]) == {"ESTAT:NA_NEXT(1.0)"}
    assert project.json("diff")["changes"] == []
    path.unlink()
    project.command("publish", "1", "--output", tmp_path / "again")
    assert pd.read_csv(tmp_path / "again" / "sdmx.csv", dtype=str, keep_default_na=False).equals(
        rows
    )
    project.store.path_of(project.store.run(1).structure).unlink()
    assert "the copy of structure.xml" in project.command("verify", status=1).stderr


@pytest.mark.filterwarnings("ignore:.*counts from the REPORTING_YEAR_START_DAY")
@pytest.mark.parametrize(
    ("attribute", "codes", "period"),
    [
        ("COMMENT_DSET", "", "2017-Q3"),
        ("REPYEARSTART", "", "2017-Q1"),
        ("REPORTING_YEAR_START_DAY", "REPORTING_YEAR_START_DAY = '--04-01'", "2017-Q2"),
    ],
)
def test_quarters_count_from_the_start_day_that_is_sent(
    sending, tmp_path, attribute, codes, period
):
    project = sending(codes=CODES + codes, settings="year_starts = 'July'")
    project.annual = project.annual[:"2017"]
    path = project.folder / "structure.xml"
    path.write_bytes(path.read_bytes().replace(b"COMMENT_DSET", attribute.encode()))
    rows = sent(project).query("STO == 'B1GQ'").set_index("TIME_PERIOD")
    july = project.series("a")["2017Q3"]
    assert float(rows.loc[period, "OBS_VALUE"]) == july
    read = tm.read_series(tmp_path / "out" / "sdmx.xml")
    assert july in [series["2017Q3"] for series in read.values()]


def confidentiality(project):
    out = project.folder.with_name("out")
    project.command("publish", "released", "--output", out)
    return set(pd.read_csv(out / "sdmx.csv")["CONF_STATUS"])


@pytest.mark.parametrize(("year", "code"), [(2999, "N"), (2019, "F")])
def test_nothing_is_free_while_the_release_flow_waits_for_its_embargo(sending, year, code):
    project = sending(codes=f"{CODES}CONF_STATUS = 'F'")
    project.run()
    signing = releasing.Signing("first", "Head", None, True, None, f"{year}-07-30T09:00:00+02:00")
    with Writer.of(project.folder, print) as writer:
        releasing.release(writer, "latest", signing, Progress())
    assert confidentiality(project) == {code}


def test_an_embargo_that_was_added_after_the_run_counts_until_there_is_another_run(sending):
    codes = f"{CODES}CONF_STATUS = 'F'"
    project = sending(codes=codes)
    project.run()
    project.release("first")
    sending("embargo = 2999-07-30T09:00:00+02:00", codes)
    assert confidentiality(project) == {"N"}
    project.run()
    assert confidentiality(project) == {"F"}
