"""The XML in which JDemetra+ keeps named items, and which of them an import has taken.

A document type is refused where it starts, so no entity is ever declared, expanded or fetched.
"""

import math
from collections.abc import Iterator
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...core.errors import InputError
from .table import Unsupported

_DEEPEST = 50
_MOST_ELEMENTS = 5_000_000


def parse_xml(data: bytes, name: str) -> Element:
    """The root, with tags that have no namespace."""
    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator=" ")
    depth = count = 0

    def refuse(*declared: object) -> NoReturn:
        raise InputError(f"{name} has a DOCTYPE, which is never read. A workspace has none.")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > _DEEPEST or count > _MOST_ELEMENTS:
            raise InputError(f"{name} has too many elements, or nests them too deeply. Split it.")
        builder.start(tag.rpartition(" ")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(" ")[2])

    parser.buffer_text, parser.StartDoctypeDeclHandler = True, refuse
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(data if b"\0" in data[:4] else data.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{name} is not whole XML ({error}). Save it again.") from None
    return builder.close()


class Items:
    """The items of a set, by name. Taking one removes it, so what is left was not understood."""

    def __init__(self, element: Element | None, path: str = "") -> None:
        self.exists, self.path = element is not None, path
        items = () if element is None else element.findall("item")
        self._values = {item.get("name", ""): item[0] for item in items if len(item)}
        self._sets: dict[str, Items] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._values or (name in self._sets and self._sets[name].exists)

    def numbered(self, stem: str) -> list["Items"]:
        """The sets named as in outlier1, outlier2."""
        names = [name for name in self._values if name.removeprefix(stem).isdigit()]
        return [self.set(name) for name in names if name.startswith(stem)]

    def set(self, name: str) -> "Items":
        """An empty one if there is none."""
        if name not in self._sets:
            is_set = name in self._values and self._values[name].tag == "subset"
            self._sets[name] = Items(self.take(name) if is_set else None, f"{self.path}{name}.")
        return self._sets[name]

    def take(self, name: str) -> Element | None:
        return self._values.pop(name, None)

    def text(self, name: str, default: str = "") -> str:
        element = self.take(name)
        return default if element is None else text_of(element)

    def number(self, name: str, default: float) -> float:
        return as_number(text) if (text := self.text(name)) else default

    def left(self) -> Iterator[str]:
        """Each item that was not taken, with its value."""
        for name, element in self._values.items():
            yield f"{self.path}{name} = {' '.join(text_of(element).split())[:60] or '...'}"
        for items in self._sets.values():
            yield from items.left()


def text_of(element: Element) -> str:
    return " ".join(filter(None, map(str.strip, element.itertext())))


def as_number(text: str | None) -> float:
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise Unsupported(f"has {text!r} in place of a number, and is imported only in part.")
    return value


def held(parameter: Element | None) -> float | None:
    """The value of a parameter, if it is fixed."""
    if parameter is None or parameter.get("type") != "Fixed":
        return None
    return as_number(parameter.findtext("value", "0"))
