"""JSON, which is read if it is JSON-stat or SDMX-JSON."""

import json
from typing import Any

from ...core.errors import InputError
from ...validation.project.read_options import ReadOptions
from ..layout.tables.cubes import Cube
from ..log import Log, quoted
from .json_stat import datasets, read_dataset
from .sdmx.in_json import is_sdmx, read_sdmx
from .text import as_text

_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def read_json(data: bytes, options: ReadOptions, log: Log) -> list[Cube]:
    text = as_text(data, (), options.encoding, log)
    try:
        # Numbers stay as they were written, to be read as those of any other file.
        document = json.loads(text, parse_float=str, parse_constant=str, object_pairs_hook=_object)
    except (ValueError, RecursionError) as error:
        log.stop(f"{log.name} is cut short or damaged JSON ({error}). Download it again.")
    try:
        return _cubes(document if isinstance(document, dict) else {}, options, log)
    except InputError:
        raise
    except _DAMAGE as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else error
    raise InputError(
        f"{log.name} breaks the rules of its JSON format ({reason}). Download it again."
    )


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    # The standard's own samples repeat some names, but not the position of an observation.
    if len(members) < len(pairs) and all(name[:1].isdigit() for name in members):
        raise ValueError("a position is given twice")
    return members


def _cubes(document: dict[str, Any], options: ReadOptions, log: Log) -> list[Cube]:
    _refuse_notices(document, log)
    if is_sdmx(document):
        return read_sdmx(document, options, log)
    if found := datasets(document):
        log.decide("format", "JSON-stat")
        return [read_dataset(dataset, options, log) for dataset in found]
    raise InputError(
        f"{log.name} is JSON, but neither JSON-stat nor an SDMX data message. Download the table "
        "in one of those formats, or as CSV or Excel."
    )


def _refuse_notices(document: dict[str, Any], log: Log) -> None:
    """An error or a link to a next page means that the data are not all there."""
    for key in ("errors", "error", "warning"):
        if notice := document.get(key):
            first = notice[0] if isinstance(notice, list) else notice
            parts = first.values() if isinstance(first, dict) else [first]
            said = " ".join(str(part) for part in parts if isinstance(part, str | int))
            log.stop(f"{log.name} reports an error, {quoted(said)}. Check what was asked for.")
    holders = (document, document.get("meta"), document.get("header"), document.get("data"))
    for holder in (one for one in holders if isinstance(one, dict)):
        links = holder.get("links") or holder.get("link") or []
        relations = links if isinstance(links, dict) else [link.get("rel") for link in links]
        if "next" in relations and (not isinstance(links, dict) or links["next"]):
            log.stop(
                f"{log.name} is one page of several. Ask for all the data at once, or for less."
            )
