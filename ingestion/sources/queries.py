"""Running one query, read-only and within its time, on the connection of any SQLAlchemy driver."""

import csv
import io
import math
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing
from importlib.util import find_spec
from typing import Any

from sqlalchemy import URL, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, NoSuchModuleError

from ...core.errors import InputError
from .remote import PassingError, Remote, unlogged
from .secrets import Secrets
from .statements import refuse_writing

_ROWS_AT_ONCE = 20_000
# What makes the transaction read-only, and gives dates and numbers in one exact form.
_SETTINGS = {
    "postgresql": (
        "SET TRANSACTION READ ONLY",
        "SET LOCAL statement_timeout = {milliseconds}",
        "SET LOCAL DateStyle = ISO",
        "SET LOCAL extra_float_digits = 3",
        "SET LOCAL client_encoding = UTF8",
    ),
    "sqlite": ("PRAGMA query_only = ON",),
    "mysql": (
        "/*!50708 SET SESSION max_execution_time = {milliseconds} */",
        "START TRANSACTION READ ONLY",
    ),
    "mariadb": (
        "SET SESSION max_statement_time = {milliseconds} / 1000",
        "START TRANSACTION READ ONLY",
    ),
    "oracle": ("SET TRANSACTION READ ONLY",),
}
# A lost connection, a conflict, a lack of resources, or a server that is stopping or starting.
_PASSING = re.compile(
    r"(?!08004)(?:(?:08|40|53)\w{3}|57P\w\w)|HYT0[01]|"  # SQLSTATE; 08004 is a refusal
    r"SQLITE_(?:BUSY|LOCKED)\w*|"
    r"DPY-(?:4011|4024|6000|6005)|ORA-(?:00060|0103[34]|12170|125(?:14|16|19|20|28|41))|"
    r"1040|1053|1205|1213|200[2356]|2013|2055|4031|"  # MySQL
    r"2000[34679]|20017|20047"  # SQL Server through FreeTDS
)
_TIMED_OUT = {"57014", "3024", "1969"}
# PostgreSQL's client gives no code for a connection that fails, so there only words can tell.
_REFUSED = re.compile(
    r"(?i)authenticat|password|denied|does not exist|unknown database|pg_hba|"
    r"login|unable to open|invalid"
)


def as_csv(source: Remote, address: str, query: str, secrets: Secrets) -> bytes:
    engine = _engine(source, address, secrets)
    dialect, late = engine.dialect.name, source.deadline()
    if dialect not in _SETTINGS:
        refuse_writing(query)
    connection = None
    try:
        # Closing rolls back, and nothing ever commits.
        with unlogged(), closing(connection := engine.raw_connection()):
            driver: Any = connection.driver_connection
            if dialect == "sqlite":
                driver.set_progress_handler(late, 10_000)
            cursor = connection.cursor()
            # An address that says mysql may lead to MariaDB, which only the connection shows.
            server = "mariadb" if getattr(engine.dialect, "is_mariadb", False) else dialect
            for setting in _SETTINGS.get(server, ()):
                cursor.execute(setting.format(milliseconds=math.ceil(1000 * source.timeout)))
            read = _copied if engine.driver == "psycopg" else _fetched
            content = read(cursor, query, source, late)
    except (InputError, PassingError):
        raise
    except Exception as error:  # Drivers share no base class.
        raise _failure(error, connection is not None, late(), source, secrets) from None
    if content.find(b"\n") == len(content) - 1:
        raise InputError("the query gives no rows. Check it, and that the tables are filled.")
    return content


def _engine(source: Remote, address: str, secrets: Secrets) -> Any:
    try:
        url = make_url(re.sub(r"^postgres(?=[:+])", "postgresql", address))
    except (ArgumentError, ValueError):
        raise InputError("the address is not valid. Check it and its variables.") from None
    if url.drivername == "postgresql":
        older = find_spec("psycopg") is None and find_spec("psycopg2") is not None
        url = url.set(drivername="postgresql+psycopg2" if older else "postgresql+psycopg")
    try:
        return create_engine(url, poolclass=NullPool, **_connecting(url, source))
    except (ImportError, NoSuchModuleError) as error:
        remedy = "Trimestra with the extra `postgresql`" if "psycopg" in url.drivername else "it"
        raise InputError(
            f"its driver is missing ({secrets.hidden(error)}). Install {remedy}."
        ) from None
    except (ArgumentError, TypeError, ValueError) as error:
        said = "" if secrets else f" ({secrets.hidden(error)})"
        raise InputError(f"the address is not valid{said}. Check it and its variables.") from None


def _connecting(url: URL, source: Remote) -> dict[str, Any]:
    """A file is found from the project's folder, and can be neither made nor changed."""
    backend, file = url.get_backend_name(), source.folders.project / (url.database or "")
    if backend in ("sqlite", "duckdb") and not file.is_file():
        raise InputError("there is no such file. Give its path from the project's folder.")
    if backend == "sqlite":
        uri = f"{file.absolute().as_uri()}?mode=ro"
        return {"creator": lambda: sqlite3.connect(uri, source.timeout / 2, uri=True)}
    if backend == "duckdb":
        return {"connect_args": {"database": str(file), "read_only": True}}
    if "psycopg" in url.drivername and "connect_timeout" not in url.query:
        return {"connect_args": {"connect_timeout": min(math.ceil(source.timeout), 30)}}
    return {}


def _copied(cursor: Any, query: str, source: Remote, late: Callable[[], bool]) -> bytes:
    """PostgreSQL writes the CSV itself, and no row becomes objects in Python."""
    content = io.BytesIO()
    # In binary mode the statement goes alone, and the server refuses a second one in it.
    cursor.execute(f"SELECT 1 FROM (\n{query}\n) AS asked LIMIT 0", binary=True)
    with cursor.copy(f"COPY (\n{query}\n) TO STDOUT (FORMAT csv, HEADER)") as copy:
        size, limit = 0, source.max_megabytes * 2**20
        for row in copy:
            if (size := size + content.write(row)) > limit:
                source.check_size(size)
    return content.getvalue()


def _fetched(cursor: Any, query: str, source: Remote, late: Callable[[], bool]) -> bytes:
    text = io.TextIOWrapper(content := io.BytesIO(), "utf-8", newline="", write_through=True)
    writer = csv.writer(text, lineterminator="\n")
    cursor.execute(query)
    writer.writerow(column[0] for column in cursor.description or ())
    while rows := cursor.fetchmany(_ROWS_AT_ONCE):
        writer.writerows(rows)
        source.check_size(content.tell())
        if late():
            raise source.too_slow()
    return content.getvalue()


def _codes(error: BaseException) -> set[str]:
    """The SQLSTATE and the maker's own code, wherever the driver keeps them."""
    first = error.args[0] if error.args else None
    first = first[0] if isinstance(first, tuple) and first else first
    codes = {getattr(error, name, None) for name in ("sqlstate", "pgcode", "sqlite_errorname")}
    codes.add(getattr(first, "full_code", None))
    if isinstance(first, int) or (isinstance(first, str) and re.fullmatch("[0-9A-Z]{5}", first)):
        codes.add(first)
    return {str(code) for code in codes if code}


def _failure(
    error: Exception, connected: bool, late: bool, source: Remote, secrets: Secrets
) -> Exception:
    cause = getattr(error, "orig", None) or error
    codes, said = _codes(cause), secrets.hidden(cause)
    if late or codes & _TIMED_OUT:
        return source.too_slow()
    if codes and not isinstance(cause, OSError):
        passing = any(map(_PASSING.fullmatch, codes))
    elif connected:
        lost = type(cause).__name__ in ("OperationalError", "InterfaceError")
        passing = lost or isinstance(cause, OSError)
    else:
        passing = not _REFUSED.search(str(cause))
    if passing:
        what = "the query was cut short" if connected else "it cannot be reached"
        return PassingError(f"{what}: {said}")
    if connected:
        return InputError(f"the query fails ({said}). Correct it; it may only read.")
    return InputError(f"the connection is refused ({said}). Check the address and its variables.")
