"""Reading the files that are given, each by what it holds."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...core.decoding import decoded
from ...core.errors import InputError, describe_os_error
from . import jdemetra, x13
from .table import Table
from .xml_items import parse_xml

# A workspace of 5,000 series with their data has about half of this.
MAX_XML_BYTES = 2**27
MAX_SPEC_BYTES = 2**20


def import_files(paths: Sequence[Path]) -> list[Table]:
    """The tables of all the files, with distinct names. All problems are raised together."""
    tables, problems = list[Table](), list[str]()
    for path in dict.fromkeys(paths):
        try:
            tables += _tables(path)
        except InputError as error:
            problems += error.problems
        except OSError as error:
            problems.append(describe_os_error(error))
    if problems:
        raise InputError(*problems)
    origins: dict[str, str] = {}
    for table in tables:
        if table.name is not None:
            origins[_rename(table, table.name, origins)] = table.origin
            table.finish()
    return tables


def _rename(table: Table, name: str, origins: dict[str, str]) -> str:
    """A second model of a series gets a table of its own, under another name."""
    unique, number = name, 1
    while unique in origins:
        number += 1
        unique = f"{name} ({number})"
    if unique != name:
        table.name, table.keys["series"] = unique, name
        text = f"{origins[name]} has the name {name!r} too, so this table is named {unique!r}."
        table.differs(table.origin, text)
    return unique


def _tables(path: Path) -> Iterator[Table]:
    if path.is_dir():
        raise InputError(
            f"{path} is a folder. Give the spec files in it, or for a JDemetra+ workspace the XML "
            "file that lies beside the folder."
        )
    data = _read(path)
    if data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        yield from jdemetra.tables(parse_xml(data, str(path)), path, _read)
        return
    if len(data) > MAX_SPEC_BYTES:
        raise InputError(
            f"{path} has more than {MAX_SPEC_BYTES // 2**20} MB, too much for a spec file. "
            "Give the file that ends in .spc."
        )
    try:
        text = decoded(data, ["cp1252", "latin_1"])[0] if data else ""
    except UnicodeError:
        raise InputError(f"{path} is not text. Give a spec file or a workspace.") from None
    yield x13.table(text, path)


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        too_large = path.stat().st_size > MAX_XML_BYTES
        data = b"" if too_large else file.read(MAX_XML_BYTES + 1)
    if too_large or len(data) > MAX_XML_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MAX_XML_BYTES // 2**20} MB. Split its series "
            "among several files."
        )
    return data
