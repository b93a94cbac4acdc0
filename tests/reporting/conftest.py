"""A report as a tree of elements, to be read without a browser."""

import json
from base64 import b64decode
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np
import pytest


@pytest.fixture
def read_report():
    """`read_report(result)` is the `Report` at the path that a command's JSON gives."""
    return lambda result: Report(Path(result["report"]))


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
        traces = json.loads(self.element.find("script").get("content"))["data"]
        return {one["name"]: np.frombuffer(b64decode(one["y"]["bdata"])) for one in traces}


class Report(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self._open = [Element("root")]
        self.feed(path.read_text(encoding="utf-8"))
        self.root = self._open[0]

    def __getitem__(self, identifier):
        return Part(self.root.find(f".//*[@id='{identifier}']"))

    def choices(self, identifier):
        options = self[identifier].element.iter("option")
        return {one.text: one.get("value") for one in options if one.get("value") != "all"}

    def page(self, series, scenario="baseline"):
        return self[f"page-{self.choices('series')[series]}-{self.choices('scenario')[scenario]}"]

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
