"""Links, Back and reload, in Chromium and in Firefox."""

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def reader(either, demo):
    return either.visit(demo)


def test_a_view_survives_a_reload_and_can_be_shared(reader):
    reader.choose("#series", "gdp")
    reader.choose("#scenario", "boom")
    address = reader.evaluate("location.href")
    assert address.endswith("#series=gdp&scenario=boom")
    reader.reload()
    reader.sees("gdp", "boom")
    reader.open("about:blank")
    reader.back()
    reader.sees("gdp", "boom")
    reader.open("about:blank")
    reader.open(address)
    reader.sees("gdp", "boom")
    reader.click("nav a[href='#provenance']")
    reader.reload()
    reader.sees("gdp", "boom")


def test_back_and_forward_retrace_every_view(reader):
    reader.choose("#series", "gdp")
    reader.choose("#scenario", "boom")
    reader.click("#shown .about a")
    reader.sees("production", "boom")
    reader.click("#identities a")
    reader.sees("spending: identity", "boom")
    for view in (
        ("production", "boom"),
        ("gdp", "boom"),
        ("gdp", "baseline"),
        ("services", "baseline"),
    ):
        reader.back()
        reader.sees(*view)
    for view in (("gdp", "baseline"), ("gdp", "boom")):
        reader.forward()
        reader.sees(*view)


@pytest.mark.parametrize("place", ["#findings", "#compatibility"])
def test_a_link_under_a_scenario_opens_it_and_moves_the_focus(reader, place):
    reader.click(f"{place} a[href='#series=gdp&scenario=boom']")
    reader.sees("gdp", "boom")
    assert reader.evaluate("document.activeElement.matches('#shown h2')")
    assert 0 <= reader.evaluate("document.activeElement.getBoundingClientRect().top") < 200


def test_a_link_from_another_report_says_what_is_missing(reader, demo):
    reader.open("about:blank")
    reader.open(demo.as_uri() + "#series=mining&scenario=slump")
    reader.sees("services", "baseline")
    told = reader.evaluate("document.querySelector('#unknown:not([hidden])').innerText")
    assert "no page for “mining” and no scenario “slump”" in told
