"""SDMX-ML 2.0, 2.1 and 3.0 data messages, generic or structure-specific.

A document type is refused where it starts, so no entity is ever declared, expanded or fetched.
"""

import re
from typing import NoReturn
from xml.parsers import expat

from ....validation.project.read_options import ReadOptions
from ...cells.words import TIMES, is_attribute, meaning
from ...layout.tables.cubes import Cube
from ...log import Log, quoted
from .message import ACTION, FLOW, Message

_ROOT = re.compile(
    r"(?:Generic|StructureSpecific|Compact|Utility|CrossSectional)(?:TimeSeries)?Data|"
    r"MessageGroup|Error|Envelope"
)
_IDENTIFIER = re.compile(r"[\w@$.~-]*")
_OF_DATA_SET = re.compile(
    r"action|structureRef|keyFamilyURI|dataScope|setID|.*(?:Date|Year|Period)"
)
_LEVELS = ("DataSet", "Group", "Series", "Obs")
_WITH_TEXT = ("Text", "Time", "DataSetAction", "ErrorMessage", "faultstring", "Value")
_DEEPEST = 100


def read_xml(data: bytes, options: ReadOptions, log: Log) -> list[Cube]:
    reader, parser = _Reader(log), expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = reader.refuse_document_type
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    try:
        parser.Parse(data.lstrip(b" \t\r\n") if b"\0" not in data[:4] else data, True)
    except (expat.ExpatError, LookupError, UnicodeError) as error:
        log.stop(f"{log.name} is cut short or damaged XML ({error}). Download it again.")
    except ValueError as error:
        if log.problems or hasattr(error, "problems"):
            raise
        log.stop(f"{log.name} is XML in an encoding that is not read ({error}). Save it as UTF-8.")
    reader.check_notices()
    log.decide("format", "SDMX-ML")
    return [reader.message.cube(options)]


class _Reader:
    """Keeps the components of the data set, group, series and observation that are open."""

    def __init__(self, log: Log) -> None:
        self.message, self._log = Message(log), log
        self._path: list[str] = []
        self._open: list[dict[str, str]] = []
        self._text: list[str] = []
        self._notices: list[tuple[dict[str, str], list[str]]] = []
        self._action, self._at_observation, self._value = "", "TIME_PERIOD", ""
        self._nested_key = ""
        self._batch = self._observations = 0
        self._started = self._has_rows = False

    def refuse_document_type(self, name: str, *identifiers: object) -> NoReturn:
        if name.lower() == "html":
            self._refuse_root("html")
        self._log.stop(
            f"{self._log.name} is XML with a DOCTYPE, which could declare entities and is never "
            "read. SDMX has none: remove it, or download the data again."
        )

    def _refuse_root(self, root: str) -> NoReturn:
        kinds = {"html": "a web page", "Structure": "an SDMX structure, which holds no values"}
        kinds |= {"table": "a web page", "Workbook": "an Excel 2003 XML workbook"}
        kind = kinds.get(root) or kinds.get(root.lower(), "XML, but no SDMX data message")
        self._log.stop(f"{self._log.name} is {kind}. Download the data as SDMX, CSV or xlsx.")

    def start(self, tag: str, given: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        if (not self._path and not _ROOT.fullmatch(name)) or len(self._path) > _DEEPEST:
            self._refuse_root(name)
        self._path.append(name)
        if name in _WITH_TEXT:
            self._text = []
        if name in _LEVELS and (name == "DataSet" or self._open):
            self._open_level(name, given)
        elif self._open:
            self._component(name, given)
        elif name == "Structure":
            self._at_observation = given.get("dimensionAtObservation", self._at_observation)
        elif name in ("Message", "ErrorMessage", "Fault"):
            self._notices.append((given | {"kind": name}, []))

    def text(self, text: str) -> None:
        if self._path and self._path[-1] in _WITH_TEXT:
            self._text.append(text)

    def end(self, tag: str) -> None:
        name = self._path.pop()
        if name in _LEVELS and self._open:
            self._close_level(name)
        elif name == "Time" and self._open:
            self._dimension("TIME_PERIOD", "".join(self._text))
        elif name == "Value" and self._open and self._path[-1] == "Comp":
            self._nested("".join(self._text).strip())
        elif name == "DataSetAction":
            self._action = "".join(self._text).strip()
        elif name in _WITH_TEXT and self._notices and not self._open:
            self._notices[-1][1].append(" ".join("".join(self._text).split()))
            self._text = []

    def _open_level(self, name: str, given: dict[str, str]) -> None:
        own = {key: text.strip() for key, text in given.items() if " " not in key}
        if name == "DataSet":
            local = {key.rpartition(" ")[2]: text for key, text in given.items()}
            own = {key: text for key, text in own.items() if not _OF_DATA_SET.fullmatch(key)}
            own |= {ACTION: local.get("action", self._action), FLOW: local.get("structureRef", "")}
            own["VALID_FROM"] = local.get("validFromDate", "")
            own["VALID_TO"] = local.get("validToDate", "")
            self._batch += 1
        elif name == "Obs":
            self._value = own.pop("OBS_VALUE", "")
            if not self._started:
                self._start_series(self._open)
            self._sort(own, within_series="Series" in self._path)
        elif name == "Series":
            self._sort(own, within_series=False)
        else:
            own.pop("type", None)
        if name != "Obs":
            self._started = self._has_rows = False
        self._open.append(own)

    def _sort(self, own: dict[str, str], within_series: bool) -> None:
        """Without the structure, only names and values tell dimensions from attributes."""
        attributes, times = False, {self._at_observation, "TIME_PERIOD", "TIME"}
        for key in sorted(own, key=lambda key: key.upper() != "FREQ"):
            known = is_attribute(key) or not _IDENTIFIER.fullmatch(own[key])
            # A unit is a dimension for some publishers, and an attribute for others.
            known = known or (attributes and key == "UNIT")
            attributes = attributes or known
            timed = key in times or (times.isdisjoint(own) and meaning(key) in TIMES)
            if timed or not (known or within_series):
                self.message.dimensions[key] = None

    def _component(self, name: str, given: dict[str, str]) -> None:
        key, value = given.get("id") or given.get("concept"), given.get("value", "").strip()
        if name == "ObsValue":
            self._value = value
        elif name == "Comp":
            self._nested_key = key or ""
        elif name == "ObsDimension":
            self._dimension(key or self._at_observation, value)
        elif name == "Value" and key and self._path[-2] in ("SeriesKey", "ObsKey"):
            self._dimension(key, value)
        elif name == "Value" and key:
            self._open[-1][key] = value

    def _nested(self, value: str) -> None:
        """SDMX 3.0 may write a measure or an attribute as an element."""
        if self._nested_key == "OBS_VALUE":
            self._value = f"{self._value}; {value}" if self._value else value
        elif self._nested_key:
            self._open[-1][self._nested_key] = value

    def _dimension(self, key: str, value: str) -> None:
        self.message.dimensions[key] = None
        self._open[-1][key] = value.strip()

    def _start_series(self, levels: list[dict[str, str]]) -> None:
        shared = {key: text for level in levels for key, text in level.items()}
        self.message.start_series(shared, self._batch)
        self._started = True

    def _close_level(self, name: str) -> None:
        own = self._open.pop()
        describes = any(key not in self.message.dimensions for key in own)
        if name == "Obs":
            self.message.add_row(own, self._value, describes)
            self._observations += bool(self._value)
        elif not self._has_rows and (
            name != "DataSet" or not any(map(is_attribute, own.keys() - {"VALID_FROM", "VALID_TO"}))
        ):
            # A group or a series without observations holds attributes, or is one to delete.
            self._start_series([*self._open, own])
            self.message.add_row({}, "", name == "Group" or (name == "Series" and describes))
        self._has_rows = True
        self._started = self._started and name == "Obs"

    def check_notices(self) -> None:
        """A footer may say that the data are absent or incomplete."""
        for about, texts in self._notices:
            code, severity = about.get("code", ""), about.get("severity", "")
            said = f"code {code or 'none'}, {quoted(next(filter(None, texts), ''))}"
            harmless = about["kind"] == "Message" and severity.lower().startswith("info")
            harmless = harmless and not re.fullmatch(r"206|[145]\d\d", code)
            if harmless and self._observations:
                self._log.find("sdmx-footer", f"{self._log.name} has a footer: {said}.", "info")
                continue
            kind = "footer" if about["kind"] == "Message" else "error"
            where = (
                "beside data that may be incomplete" if self._observations else "in place of data"
            )
            self._log.stop(
                f"{self._log.name} holds an SDMX {kind} {where}: {said}. Check the query, or ask "
                "for fewer series at a time."
            )
