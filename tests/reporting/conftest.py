"""A report as a tree of elements. Its overview is read from the file, and its pages in Chromium."""

import json
import os
import shutil
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urlencode
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pytest

# The page on show, with the traces that Plotly was given written beside each chart.
DRAWN = """() => {
    const copy = shown.cloneNode(true);
    copy.querySelectorAll(".take").forEach((one) => one.remove());
    copy.querySelectorAll(".chart").forEach((chart, at) => {
        const traces = charts()[at].data.map((one) => [one.name, [...one.y]]);
        chart.replaceChildren();
        chart.dataset.traces = JSON.stringify(traces);
    });
    return copy.innerHTML;
}"""


@pytest.fixture(scope="session")
def installed():
    def find(*names):
        found = next(filter(None, map(shutil.which, names)), None)
        if found is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not on PATH")
        return found

    return find


@pytest.fixture(scope="module")
def browser(installed):
    from playwright.sync_api import sync_playwright

    chromium = installed("chromium", "chromium-browser")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def read_report(request):
    """`read_report(result)` is the `Report` at the path that a command's JSON gives."""
    tabs, faults = {}, []

    def draw(report, address):
        if report not in tabs:
            tabs[report] = request.getfixturevalue("browser").new_page()
            tabs[report].on("pageerror", lambda error: faults.append(error.stack))
        tab = tabs[report]
        tab.goto(report.path.as_uri() + address)
        tab.wait_for_function("isSettled")
        assert faults == []
        assert tab.is_hidden("#unknown")
        return tab.evaluate(DRAWN)

    yield lambda result: Report(Path(result["report"]), draw)
    for tab in tabs.values():
        if tab.context.browser.is_connected():
            tab.close()


class Part:
    def __init__(self, element):
        self.element = element

    @property
    def text(self):
        return " ".join(" ".join(self.element.itertext()).split())

    def figure(self, title):
        found = [one for one in self.element.iter("figure") if one.findtext(".//h4") == title]
        assert found, f"no {title!r} among {self.titles}"
        return Part(found[0])

    @property
    def titles(self):
        return [heading.text for heading in self.element.iter("h4")]

    @property
    def rows(self):
        """The rows of the first table, each as a dictionary by header."""
        table = next(self.element.iter("table"))
        headers, *rows = ([Part(cell).text for cell in row] for row in table.iter("tr"))
        return [dict(zip(headers, row, strict=False)) for row in rows]

    @property
    def lines(self):
        """The values of a chart's traces by name. A joined line gives its own points."""
        traces = json.loads(self.element.find("div").get("data-traces"))
        return {name: np.array(values, dtype=float) for name, values in traces}


class Report:
    def __init__(self, path, draw):
        self.path, self._draw = path, draw
        self.root = Tree(path.read_text(encoding="utf-8")).root

    def __getitem__(self, identifier):
        return Part(self.root.find(f".//*[@id='{identifier}']"))

    def choices(self, identifier):
        options = self[identifier].element.iter("option")
        return [one.text for one in options if one.get("value") != "all"]

    def page(self, series, scenario="baseline", **more):
        """A test that asks for one starts a browser, and so is marked `slow`."""
        address = urlencode({"series": series, "scenario": scenario, **more})
        return Part(Tree(self._draw(self, f"#{address}")).root)


class Tree(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self._open = [Element("root")]
        self.feed(text)
        self.root = self._open[0]

    def handle_starttag(self, tag, attributes):
        if tag == "td" and self._open[-1].tag == "td":
            self._open.pop()
        element = SubElement(self._open[-1], tag, {name: text or "" for name, text in attributes})
        if tag not in ("meta", "link", "input", "br"):
            self._open.append(element)

    def handle_endtag(self, tag):
        while self._open.pop().tag != tag:
            pass

    def handle_data(self, data):
        parent = self._open[-1]
        if parent.tag in ("script", "style"):
            parent.set("content", parent.get("content", "") + data)
        elif len(parent):
            parent[-1].tail = (parent[-1].tail or "") + data
        else:
            parent.text = (parent.text or "") + data
