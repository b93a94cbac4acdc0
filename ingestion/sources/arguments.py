"""A source as a command names it: by a file, an address or an agency, with keys beside it."""

import os
import re
from collections.abc import Mapping
from typing import Any

from .registry import keys_of_kind
from .web import WEB_ADDRESS

_REMOTE = ("url", "sdmx", "database")
_NUMERIC = ("timeout", "retries", "poll", "max_megabytes", "table")


def source_table(argument: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Its `[[sources]]` table. Keys that only other kinds of source take are left out."""
    kind = "path"
    service = "flow" in keys and (WEB_ADDRESS.match(argument) or argument.isidentifier())
    if service and not is_file(argument):
        kind = "sdmx"
    elif re.match(r"[\w+]{2,}://|\$\{\w+\}", argument) and not is_file(argument):
        web = WEB_ADDRESS.match(argument) and not (argument[0] == "$" and "query" in keys)
        kind = "url" if web else "database"
    foreign = {key for other in _REMOTE for key in keys_of_kind(other)} - set(keys_of_kind(kind))
    return {kind: argument} | {k: v for k, v in typed(keys).items() if k not in foreign}


def is_file(argument: str) -> bool:
    """An address may be too long for a path, or hold what none may."""
    return os.path.exists(argument)  # noqa: PTH110


def typed(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The command line gives numbers as text."""
    return {key: _number(value) if key in _NUMERIC else value for key, value in keys.items()}


def _number(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"\d+(?:\.\d+)?", value, re.ASCII):
        return float(value) if "." in value else int(value)
    return value
