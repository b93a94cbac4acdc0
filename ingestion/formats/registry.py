"""The formats, each told by the bytes with which it starts."""

import codecs
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from ...validation.project.read_options import ReadOptions
from ..cells.grid import Grid
from ..layout.tables.cubes import Cube
from ..log import Log
from .json_documents import read_json
from .parquet import read_parquet
from .pc_axis import is_pc_axis, read_pc_axis
from .sdmx.in_xml import read_xml
from .text import read_text
from .workbooks import read_early_excel, read_workbook

Reader: TypeAlias = Callable[[bytes, ReadOptions, Log], Sequence[Grid | Cube]]


def _binary(start: bytes) -> Callable[[bytes], object]:
    return re.compile(start, re.DOTALL).match


def _text(start: bytes) -> Callable[[bytes], object]:
    """In UTF-16, the marks that tell a format have a zero byte beside them."""
    pattern = re.compile(rb"\s*" + start, re.IGNORECASE)
    marks = codecs.BOM_UTF8 + codecs.BOM_UTF16
    return lambda data: pattern.match(data[:2000].lstrip(marks).replace(b"\0", b""))


_EARLY_EXCEL = rb"\x09[\x00\x02\x04\x08][\x04-\x10]\x00.[\x00\x05\x06][\x00\x05\x10][\x00\x01]"
# A header such as <DATE> opens no document.
_XML = rb"<(?:\?xml|!doctype|!--|html|head>|body|table|[\w:.-]+\s[^<>]*?xmlns|\w+:\w+[\s>])"
_FORMATS: list[tuple[Callable[[bytes], object], Reader]] = [
    (_binary(rb"PAR1\x15"), read_parquet),
    (_binary(rb"PK\x03\x04|\xd0\xcf\x11\xe0"), read_workbook),
    (_binary(_EARLY_EXCEL), read_early_excel),
    (_text(_XML), read_xml),
    (_text(rb'(?:\{\s*["}]|\[\s*\{)'), read_json),
    (is_pc_axis, read_pc_axis),
]


def reader_for(data: bytes) -> Reader:
    return next((reader for fits, reader in _FORMATS if fits(data)), read_text)
