"""A JDemetra+ version 3 workspace: its list of contents, and the series of each processing."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from ...core.errors import InputError
from ...core.periods import Frequency
from .jdemetra_specs import Specification
from .table import Table
from .xml_items import Items, parse_xml

_PROCESSING = "Seasonal adjustment@multi-documents"
_FREQUENCIES: dict[str | None, Frequency] = {"12": "M", "4": "Q"}
_OF_RESULTS = ("quality", "priority", "comment", "metadata", "policy")
_RESAVE = "Open the workspace in JDemetra+ version 3, and save it there."


def tables(root: Element, path: Path, read: Callable[[Path], bytes]) -> Iterator[Table]:
    """`root` is that of a workspace's own file, or of one of its processings."""
    if root.tag == "informationSet":
        found = list(_processing(root, path))
    elif root.tag == "demetraGenericWorkspace":
        found = list(_workspace(root, path, read))
    elif root.tag == "demetraWorkspace":
        raise InputError(f"{path} is a workspace of an older JDemetra+. {_RESAVE}")
    else:
        raise InputError(f"{path} is no JDemetra+ workspace. Give the file beside its folder.")
    if not any(table.name for table in found):
        raise InputError(
            f"{path} has no monthly or quarterly series in a multi-processing. Add the series "
            "to one in JDemetra+, and save the workspace."
        )
    yield from found


def _workspace(root: Element, path: Path, read: Callable[[Path], bytes]) -> Iterator[Table]:
    folder, remarks, found = path.with_suffix(""), Table(None, str(path)), list[Table]()
    for item in root.iterfind("items/item"):
        family, name, file = (item.findtext(key, "").strip() for key in ("family", "name", "file"))
        if family == _PROCESSING:
            if re.search(r"[/\\:]", file):
                raise InputError(f"{path} names {file!r}, which lies outside the workspace.")
            own = folder / "SAProcessing" / f"{file or name}.xml"
            if not own.is_file():
                raise InputError(f"{own} is missing. Copy the workspace's folder with {path.name}.")
            found += _processing(parse_xml(read(own), str(own)), own)
        elif "@documents" in family:
            remarks.differs(path.name, f"The document {name} is left out. Add it to a processing.")
        else:
            remarks.unused.append(f"{name} ({family.rpartition('@')[2].lower()})")
    if (calendars := folder / "Calendars" / "Calendars.xml").is_file():
        listed = parse_xml(read(calendars), str(calendars))
        remarks.unused += (f"{calendar.get('name')} (calendar)" for calendar in listed)
    if remarks.unused:
        remarks.unused[-1] += ". A series that uses any of these says so above its table"
    if remarks.differences or remarks.unused:
        yield remarks
    yield from found


def _processing(root: Element, path: Path) -> Iterator[Table]:
    items = Items(root)
    for entry in items.numbered("sa"):
        data = entry.take("ts")
        name = entry.text("name") or (data.get("name", "") if data is not None else "")
        name = name.strip() or entry.path.rstrip(".")
        table, place = Table(name, f"{path}, series {name!r}"), f"{path.name}, series {name!r}"
        # A series that is read from its provider each time is saved without its frequency.
        stated = None if data is None else data.findtext("freq")
        if stated is not None and stated not in _FREQUENCIES:
            table.name = None
            table.differs(place, f"It has {stated} periods a year, and is left out.")
        else:
            spec = _latest(entry, root, table, place)
            Specification(spec, table, place, _FREQUENCIES.get(stated)).read()
        yield table


def _latest(entry: Items, root: Element, table: Table, place: str) -> Items:
    """The model as it was last estimated, or else the settings that would choose it."""
    shared = entry.text("domainspec")
    kinds = {kind: entry.take(kind) for kind in ("pointspec", "estimationspec")}
    kinds["domainspec"] = Items(Items(root).take("domainspecs")).take(shared)
    kind, element = next(((k, one) for k, one in kinds.items() if one is not None), ("", None))
    spec = Items(element)
    algorithm = spec.take("algorithm")
    if algorithm is None or not algorithm.get("version", "").startswith("3"):
        raise InputError(f"{table.origin} has no specification of version 3. {_RESAVE}")
    table.unused.append("the data")
    table.unused += (f"its {name}" for name in _OF_RESULTS if entry.take(name) is not None)
    if kind == "pointspec":
        text = (
            "This is the model as it was last estimated. Each run estimates its coefficients "
            "again, and keeps its orders and outliers. Set outliers = true to look for new ones."
        )
        table.differs(place, text)
    for setting in entry.left():
        table.differs(place, f"{setting} is left out.")
    return spec
