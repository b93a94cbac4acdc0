"""SDMX-JSON 1.0 and 2.0 data messages, and the drafts before them."""

from collections.abc import Sequence
from typing import Any

from ....validation.project.read_options import ReadOptions
from ...layout.tables.cubes import Cube
from ...log import Log
from ..json_values import item, text_of
from .message import ACTION, FLOW, Message

Component = dict[str, Any]


def is_sdmx(document: dict[str, Any]) -> bool:
    body = document.get("data", document)
    return isinstance(body, dict) and "dataSets" in body


def read_sdmx(document: dict[str, Any], options: ReadOptions, log: Log) -> list[Cube]:
    body, message = document.get("data", document), Message(log)
    structures = body.get("structures") or [body.get("structure") or document["structure"]]
    for batch, data_set in enumerate(body["dataSets"]):
        position = data_set.get("structure", 0)
        structure = _Structure(item(structures, position), message, log)
        flow = str(position + 1) if len(structures) > 1 else ""
        structure.read(data_set, {ACTION: data_set.get("action", ""), FLOW: flow}, batch)
    log.decide("format", "SDMX-JSON")
    return [message.cube(options)]


class _Structure:
    """Turns the positions in a data set into the codes that they stand for."""

    def __init__(self, given: dict[str, Any], message: Message, log: Log) -> None:
        def by_level(part: str) -> dict[str, list[Component]]:
            levels = {level.lower(): own or [] for level, own in (given.get(part) or {}).items()}
            return {level: levels.get(level, []) for level in (*_LEVELS, "dimensiongroup")}

        self._message = message
        self._dimensions, self._attributes = by_level("dimensions"), by_level("attributes")
        measures = [one["id"] for one in by_level("measures")["observation"]] or ["OBS_VALUE"]
        if len(measures) > 1 and "OBS_VALUE" not in measures:
            log.stop(f"{log.name} has the measures {', '.join(measures)}. Ask for one at a time.")
        self._measures = len(measures)
        self._value = measures.index("OBS_VALUE") if len(measures) > 1 else 0
        self._every = [one for level in _LEVELS for one in self._dimensions[level]]
        for one in sorted(self._every, key=_key_position):
            message.dimensions[text_of(one["id"])] = None
            if "TIME_PERIOD" in (one.get("role"), *(one.get("roles") or ())):
                message.time = one["id"]
            labels = {_code(value): _name(value) for value in one["values"]}
            title = _name(one) if _name(one) not in ("", one["id"]) else f"{one['id']} label"
            message.labels[one["id"]] = title, labels

    def read(self, data_set: dict[str, Any], shared: dict[str, str], batch: int) -> None:
        message = self._message
        shared |= {one["id"]: _code(one["values"][0]) for one in self._dimensions["dataset"]}
        shared["VALID_FROM"] = text_of(data_set.get("validFrom"))
        shared["VALID_TO"] = text_of(data_set.get("validTo"))
        shared |= self._described("dataset", data_set.get("attributes") or ())
        for key, given in (data_set.get("dimensionGroupAttributes") or {}).items():
            message.start_series(shared | _decoded(self._every, key), batch)
            message.add_row(self._described("dimensiongroup", given), "", True)
        for key, series in (data_set.get("series") or {}).items():
            given = series.get("attributes") or ()
            own = _decoded(self._dimensions["series"], key) | self._described("series", given)
            message.start_series(shared | own, batch)
            if series.get("observations"):
                self._observations(series["observations"])
            else:
                message.add_row({}, "", any(one is not None for one in given))
        if data_set.get("observations"):
            message.start_series(shared, batch)
            self._observations(data_set["observations"])

    def _observations(self, observations: dict[str, Any]) -> None:
        for key, given in observations.items():
            if not isinstance(given, list):
                raise TypeError(f"the observation {key} is no list")
            rest = given[self._measures :]
            own = _decoded(self._dimensions["observation"], key)
            own |= self._described("observation", rest)
            stated = any(one is not None for one in rest[: len(self._attributes["observation"])])
            value = text_of(given[self._value]) if len(given) > self._value else ""
            self._message.add_row(own, value, stated)

    def _described(self, level: str, given: Sequence[Any]) -> dict[str, str]:
        """An attribute is a position among its listed values, or else the value itself."""
        found = {}
        for position, attribute in enumerate(self._attributes[level]):
            own = given[position] if position < len(given) else None
            if own is None:
                own = attribute.get("default")
            elif attribute.get("values") and isinstance(own, int):
                own = _code(item(attribute["values"], own))
            if isinstance(own, str | int):
                found[text_of(attribute["id"])] = text_of(own)
        return found


_LEVELS = ("dataset", "series", "observation")


def _key_position(dimension: Component) -> float:
    position = dimension.get("keyPosition")
    return float("inf") if position is None else float(position)


def _decoded(dimensions: list[Component], key: str) -> dict[str, str]:
    """The codes of a key such as `0:2:1`. An empty part, or a tilde, leaves a dimension open."""
    parts = key.split(":") if dimensions else []
    return {
        one["id"]: _code(item(one["values"], int(part)))
        for one, part in zip(dimensions, parts, strict=True)
        if part not in ("", "~")
    }


def _code(value: dict[str, Any] | None) -> str:
    given = next((value[key] for key in ("id", "value", "name") if value and key in value), None)
    return text_of(given) if isinstance(given, str | int) else ""


def _name(value: dict[str, Any] | None) -> str:
    name = (value or {}).get("name")
    return name if isinstance(name, str) else ""
