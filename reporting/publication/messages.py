"""The series that have SDMX codes, as SDMX-CSV 2.0 and as SDMX-ML 2.1 or 2.0."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ...core.errors import InputError
from ...core.keys import BASELINE, Key
from ...core.periods import label
from ...methods.rounding import rounded
from ...validation.project.publication import SdmxEntry
from ...validation.publication.keys import (
    EMBARGOES,
    LAST_UPDATE,
    PRICES,
    REFERENCE_YEAR,
    STATUS,
    WITHOUT_REFERENCE,
    Coded,
    coded_series,
    status_codes,
)
from ...validation.publication.structure import Level, Structure, written
from .edition import Edition
from .origin import Origin
from .statuses import Statuses
from .text import csv_of

_SCHEMAS = "http://www.sdmx.org/resources/sdmxml/schemas/v2_1"
_MESSAGE_2_0 = "http://www.SDMX.org/resources/SDMXML/schemas/v2_0/message"
_URN = "urn:sdmx:org.sdmx.infomodel"
_NAMESPACES = {
    "xmlns:message": f"{_SCHEMAS}/message",
    "xmlns:common": f"{_SCHEMAS}/common",
    "xmlns:ss": f"{_SCHEMAS}/data/structurespecific",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
}


@dataclass(frozen=True)
class Sent:
    """A series' codes, and the period, value and status of each observation."""

    values: Mapping[str, str]
    observations: list[dict[str, str]]


@dataclass(frozen=True)
class Message:
    entry: SdmxEntry
    structure: Structure
    series: list[Sent]

    @classmethod
    def of(cls, edition: Edition, entry: SdmxEntry, structure: Structure) -> "Message":
        series = []
        statuses = cache(lambda form: Statuses(edition.figures(BASELINE, form).view, BASELINE))
        for one in coded_series(edition.plan, entry, structure):
            found = list(_observations(edition, statuses(one.form), entry, structure, one))
            if not found:
                raise InputError(
                    f"[sdmx]: The run has no estimate of {one} in the periods to send. Check "
                    "`first` and `last`, which is needed to reach forecasts."
                )
            series.append(Sent(_of_this_run(edition, structure, one), found))
        return cls(entry, structure, series)

    def as_csv(self) -> bytes:
        structure, flow = self.structure, self.entry.flow
        used = {name for one in self.series for name in (*one.values, *one.observations[0])}
        names = [*(one.id for one in structure.dimensions), structure.time, structure.measure.id]
        names += (one.id for one in structure.attributes if one.id in used)
        # Replace, since Append would leave a receiver's earlier figures as they are.
        opening = [
            "dataflow" if flow else "datastructure",
            written(flow or structure.reference),
            "R",
        ]
        rows = (
            [*opening, *(values.get(name, "") for name in names)]
            for one in self.series
            for values in ({**one.values, **observation} for observation in one.observations)
        )
        return csv_of(["STRUCTURE", "STRUCTURE_ID", "ACTION", *names], rows)

    def as_xml(self, origin: Origin) -> bytes:
        opened = self._compact if self.entry.version == "2.0" else self._structure_specific
        root, data = opened(origin)
        # In 2.0 the elements are the structure's own, and a group's is named after it.
        own = "ns1:" if self.entry.version == "2.0" else ""
        for group, attributes in self._groups():
            if own:
                SubElement(data, own + group, attributes)
            else:
                SubElement(data, "Group", {"xsi:type": f"ns1:{group}"} | attributes)
        for one in self.series:
            key = {each.id: one.values[each.id] for each in self.structure.dimensions}
            series = SubElement(data, f"{own}Series", key | self._at("series", one))
            shared = self._at("observation", one)
            for observation in one.observations:
                SubElement(series, f"{own}Obs", observation | shared)
        indent(root)
        return (
            b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode").encode() + b"\n"
        )

    def _structure_specific(self, origin: Origin) -> tuple[Element, Element]:
        """A message of version 2.1 and its empty data set."""
        entry, at = self.entry, self.structure.time
        reference = entry.flow or self.structure.reference
        kind = "Dataflow" if entry.flow else "DataStructure"
        namespace = f"{_URN}.datastructure.{kind}={written(reference)}:ObsLevelDim:{at}"
        name = "".join(one if one.isalnum() else "_" for one in "_".join(reference))
        root = Element("message:StructureSpecificData", {**_NAMESPACES, "xmlns:ns1": namespace})
        add = self._header(root, origin)
        used = add("Structure", structureID=name, namespace=namespace, dimensionAtObservation=at)
        holder = SubElement(used, "common:StructureUsage" if entry.flow else "common:Structure")
        SubElement(holder, "Ref", dict(zip(("agencyID", "id", "version"), reference, strict=True)))
        add("DataSetAction", "Replace")
        if entry.dataset:
            add("DataSetID", entry.dataset)
        # The standard allows it in any message, but sdmx1 then refuses to read that.
        if entry.embargo and self.structure.components.keys().isdisjoint(EMBARGOES):
            add("EmbargoDate", entry.embargo)
        add("Source", str(origin), **{"xml:lang": origin.words.tag})
        own = {"ss:structureRef": name, "ss:dataScope": kind, "xsi:type": "ns1:DataSetType"}
        return root, SubElement(root, "message:DataSet", own | self._at("data set", self.series[0]))

    def _compact(self, origin: Origin) -> tuple[Element, Element]:
        """The same in version 2.0, which calls a structure a key family."""
        agency, name, version = self.structure.reference
        namespace = f"{_URN}.keyfamily.KeyFamily={agency}:{name}:{version}:compact"
        root = Element(
            "message:CompactData", {"xmlns:message": _MESSAGE_2_0, "xmlns:ns1": namespace}
        )
        add = self._header(root, origin)
        add("KeyFamilyRef", name)
        add("KeyFamilyAgency", agency)
        add("DataSetID", self.entry.dataset or (self.entry.flow or self.structure.reference)[1])
        add("DataSetAction", "Replace")
        # Its header has no element for an embargo.
        source = ". ".join(filter(None, [str(origin), origin.embargo_notice]))
        add("Source", source, **{"xml:lang": origin.words.tag})
        return root, SubElement(root, "ns1:DataSet", self._at("data set", self.series[0]))

    def _at(self, level: Level, series: Sent, group: str | None = None) -> dict[str, str]:
        own = (
            one.id for one in self.structure.attributes if (one.level, one.group) == (level, group)
        )
        return {name: series.values[name] for name in own if name in series.values}

    def _groups(self) -> list[tuple[str, dict[str, str]]]:
        found = {}
        groups = {one.group: one.dimensions for one in self.structure.attributes if one.group}
        for group, dimensions in groups.items():
            for one in self.series:
                if attributes := self._at("group", one, group):
                    key = {name: one.values[name] for name in dimensions}
                    found[group, *key.values()] = group, key | attributes
        return list(found.values())

    def _header(self, root: Element, origin: Origin) -> Callable[..., Element]:
        """Begin it as both versions do, and give the function that adds to it."""
        entry, header = self.entry, SubElement(root, "message:Header")

        def add(tag: str, text: str | None = None, **attributes: str) -> Element:
            element = SubElement(header, f"message:{tag}", attributes)
            element.text = text
            return element

        add("ID", f"RUN-{origin.run.id}")
        add("Test", "false" if origin.is_release else "true")
        add("Prepared", origin.time)
        add("Sender", id=entry.sender or _sender(self.series))
        add("Receiver", id=entry.receiver or self.structure.reference[0].replace(".", "_"))
        return add


def _of_this_run(edition: Edition, structure: Structure, coded: Coded) -> dict[str, str]:
    """Its codes, with those that only the run can tell."""
    known, values = structure.components, dict(coded.values)
    if LAST_UPDATE in known:
        day_only = known[LAST_UPDATE].type == "gregorianday"
        values.setdefault(LAST_UPDATE, edition.origin.time[: 10 if day_only else None])
    if REFERENCE_YEAR not in known or values.get(PRICES) in WITHOUT_REFERENCE:
        return values
    stated = values.get(REFERENCE_YEAR)
    if year := edition.figures(BASELINE, coded.form).reference_year(coded.series):
        values[REFERENCE_YEAR] = str(year)
        if stated not in (None, str(year)):
            edition.warn(
                f"[sdmx]: The figures of {coded.series} have the reference year {year}, so that "
                f"is sent as {REFERENCE_YEAR}, and not {stated}."
            )
    elif stated is None and values.get(PRICES, "").startswith(("L", "Q", "D")):
        edition.warn(
            f"[sdmx]: The reference year of {coded.series} is not known, so it has no "
            f"{REFERENCE_YEAR}. Add that to the account's `sdmx`."
        )
    return values


def _sender(series: Sequence[Sent]) -> str:
    """The compiler or its country, if the codes name one; else SDMX's mark of an unknown party."""
    for name in ("COMPILING_ORG", "REF_AREA"):
        code, *others = {one.values.get(name, "") for one in series}
        if not others and code.isascii() and code.isalnum():
            return code
    return "ZZZ"


def _observations(
    edition: Edition, statuses: Statuses, entry: SdmxEntry, structure: Structure, coded: Coded
) -> Iterator[dict[str, str]]:
    estimates = edition.figures(BASELINE, coded.form).estimates(coded.series)
    periods = edition.extent.of_message(entry, Key(BASELINE, coded.series, coded.form))
    estimates = estimates.cut(periods.start, periods.stop - 1)
    codes = {} if STATUS in coded.values else status_codes(entry, structure)
    values, most = estimates.values, structure.measure.lengths[1]
    if entry.rounding == "additive" and entry.decimals is not None:
        additive = edition.additive(BASELINE, coded.form)
        values = additive.level(coded.series, entry.decimals).window(values.start, values.end)
        years = range(values.years[0], values.years[-1] + 1)
        if additive.misses(coded.series, entry.decimals, years):
            edition.warn(f"[sdmx]: {coded} cannot be rounded to the sum of its parts or periods.")
    numbers = values.values if entry.decimals is None else rounded(values.values, entry.decimals)
    marked = zip(numbers, statuses.of(coded.series, estimates), strict=True)
    # A month is written as a date, which no reporting year moves.
    late = (coded.quarters_late or 0) if values.frequency == "Q" else 0
    for ordinal, (value, marks) in enumerate(marked, values.start - late):
        found = {
            structure.time: label(ordinal, values.frequency).replace("Q", "-Q"),
            structure.measure.id: _number(value, entry.decimals, most, coded),
        }
        if codes:
            found[STATUS] = next(codes[mark] for mark in marks if mark in codes)
        yield found


def _number(value: float, decimals: int | None, most: int | None, coded: Coded) -> str:
    """With no exponent, and with as many digits as it has or as the structure leaves room for."""
    text = (
        np.format_float_positional(value + 0.0, trim="-")
        if decimals is None
        else f"{value:.{decimals}f}"
    )
    room = (most or len(text)) - len(text.partition(".")[0]) - 1
    if len(text) > (most or len(text)):
        text = f"{value:z.{max(room, 0)}f}"
    if len(text) > (most or len(text)):
        raise InputError(
            f"[sdmx]: {coded} has the value {text}, and the structure takes {most} characters. "
            "Estimate it in larger units."
        )
    return text
