"""Queries to SQLite and to a real PostgreSQL server."""

import sqlite3
from contextlib import closing, nullcontext
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from trimestra.core.errors import InputError
from trimestra.ingestion.sources import queries
from trimestra.ingestion.sources.remote import UnreachableError
from trimestra.ingestion.sources.statements import refuse_writing

ROWS = [("a", "2020-01-01", 0.1 + 0.2), ("a", "2020-02-01", None), ("a", "2020-03-01", 1e-20)]
ENDLESS = "with recursive n(i) as (select 1 union all select i + 1 from n) select {} from n"


def test_values_come_exactly_whatever_the_names_hold(database, fetch, read):
    database.fill([*ROWS, ('b, "ñ"', "2020-01-01", 1.234)])
    query = f"-- all; of it\n{database.query} where series not like '%;:x' ; -- end"
    assert read(fetch(database=database.address, query=query).content) == {
        "a": {"2020-01": 0.1 + 0.2, "2020-03": 1e-20},
        'b, "ñ"': {"2020-01": 1.234},
    }


@pytest.mark.parametrize(
    "query",
    [
        "delete from {} returning *",
        "select 1; delete from {}",
        "select 1) to stdout; commit; delete from {}; copy (select 1",
        "with gone as (delete from {} returning *) select * from gone",
        "with one as (select 1) delete from {} returning *",
        "select * into other from {}",
    ],
)
def test_a_query_cannot_write(database, fetch, query):
    database.fill(ROWS)
    try:
        problems = fetch(database=database.address, query=query.format(database.table)).problems
    except InputError as error:
        problems = error.problems
    assert "read" in problems[0]
    assert len(database.execute(database.query)) == len(ROWS)


def test_nor_can_a_function_that_it_calls(postgresql, fetch):
    postgresql.fill(ROWS)
    name = postgresql.table
    postgresql.execute(
        f"create function {name}_f() returns int language sql as 'delete from {name}; select 1'"
    )
    assert "read-only" in fetch(database=postgresql.address, query=f"select {name}_f()").problems[0]
    assert len(postgresql.execute(postgresql.query)) == len(ROWS)
    postgresql.execute(f"drop function {name}_f")


def test_where_transactions_cannot_be_read_only_the_words_are_checked():
    refuse_writing("select [update], 'drop' from t -- delete")
    with pytest.raises(InputError, match="DROP"):
        refuse_writing("select 1 drop table t")


def test_no_rows_a_wrong_query_and_too_many_rows_are_problems(database, fetch, waits):
    def problem(query, **keys):
        return fetch(database=database.address, query=query, **keys).problems[0]

    assert "no rows" in problem(database.query)
    assert "absent" in problem("select * from absent")
    assert "too large" in problem(ENDLESS.format("i"), max_megabytes=0.05)
    assert waits == []


def test_a_slow_query_times_out(database, fetch):
    with pytest.raises(UnreachableError, match="timed out"):
        fetch(database=database.address, query=ENDLESS.format("max(i)"), timeout=0.3, retries=0)


def test_a_result_that_breaks_off_is_never_taken(postgresql, fetch, waits):
    query = "select i, case when i = 50000 then {} end from generate_series(1, 60000) i"
    assert (
        "zero"
        in fetch(database=postgresql.address, query=query.format("1 / (i - 50000)")).problems[0]
    )
    with pytest.raises(UnreachableError, match="cut short"):
        fetch(
            database=postgresql.address,
            query=query.format("pg_terminate_backend(pg_backend_pid())"),
            retries=1,
        )
    assert waits == [1]


def test_a_wrong_password_is_neither_shown_nor_tried_again(postgresql, fetch, monkeypatch, waits):
    monkeypatch.setenv("DB_PASSWORD", "wr@ng/pass:word")
    (problem,) = fetch(database=postgresql.address, query="select 1").problems
    assert "authentication failed" in problem
    assert "pass:word" not in problem
    assert waits == []


def test_times_in_another_zone_need_theirs(postgresql, fetch, read, refusal):
    query = (
        "select (date '2020-01-01' + i * interval '1 month') at time zone 'Europe/Madrid'"
        " as period, i as a from generate_series(0, 3) i"
    )
    address = f"{postgresql.address}?options=-ctimezone%3DUTC%20-cdatestyle%3DGerman"
    content = fetch(database=address, query=query).content
    assert "`timezone`" in refusal(content)
    assert list(read(content, timezone="Europe/Madrid")["a"]) == [f"2020-0{m}" for m in "1234"]


def test_a_file_is_found_from_the_project_and_never_made(sqlite, fetch, tmp_path):
    sqlite.fill(ROWS)
    assert fetch(database="sqlite:///data #1.db", query=sqlite.query).problems == ()
    assert "no such file" in fetch(database="sqlite:///typo.db", query="select 1").problems[0]
    assert [path.name for path in tmp_path.iterdir()] == ["data #1.db"]


def test_a_missing_driver_is_named(fetch):
    assert "driver is missing" in fetch(database="nosuch://", query="select 1").problems[0]


class OperationalError(Exception):
    """As pyodbc gives it, with the state first; or PyMySQL, with the number."""


def oracle(code):
    return OperationalError(SimpleNamespace(full_code=code))


@pytest.mark.parametrize(
    ("error", "passes"),
    [
        (OperationalError("HYT00", "Login timeout expired"), True),
        (OperationalError("08S01", "Communication link failure"), True),
        (Exception("40001", "Chosen as the deadlock victim"), True),
        (oracle("DPY-4011"), True),
        (OperationalError(2013, "Lost"), True),
        (OperationalError((20009, b"Unavailable")), True),
        (OperationalError("28000", "Anmeldung fehlgeschlagen"), False),
        (OperationalError(1054, "Unknown column 'connection'"), False),
        (OperationalError(4060, "Cannot open database"), False),
        (oracle("ORA-00942"), False),
    ],
)
@pytest.mark.parametrize("connected", [False, True])
def test_a_drivers_code_says_whether_to_try_again(
    fetch, sqlite, monkeypatch, waits, error, passes, connected
):
    def fail(*arguments, **keys):
        raise error

    monkeypatch.setattr(*((queries, "_fetched") if connected else (sqlite3, "connect")), fail)
    with pytest.raises(UnreachableError) if passes else nullcontext():
        assert fetch(database=sqlite.address, query=sqlite.query).problems
    assert waits == ([1, 2, 4] if passes else [])


@pytest.mark.parametrize(
    ("is_mariadb", "limit", "code"),
    [(False, "max_execution_time = 2500 ", 3024), (True, "max_statement_time = 2500 / 1000", 1969)],
)
def test_mysql_is_told_to_end_a_slow_query_on_every_try(
    fetch, monkeypatch, is_mariadb, limit, code
):
    statements = []

    def execute(statement):
        statements.append(statement)
        if statement == "select 1":
            raise OperationalError(code, "Query execution was interrupted")

    engine = Mock(driver="pymysql", dialect=SimpleNamespace(name="mysql", is_mariadb=is_mariadb))
    connection = engine.raw_connection.return_value
    connection.cursor.return_value.execute = execute
    monkeypatch.setattr(queries, "create_engine", lambda *arguments, **keys: engine)
    with pytest.raises(UnreachableError, match="timed out"):
        fetch(database="mysql+pymysql://127.0.0.1/data", query="select 1", timeout=2.5, retries=1)
    assert [limit in statement for statement in statements] == [True, False, False] * 2
    assert connection.close.call_count == 2


def test_a_locked_file_is_tried_again(fetch, sqlite, tmp_path):
    with closing(sqlite3.connect(tmp_path / "data #1.db")) as holder:
        holder.execute("begin exclusive")
        with pytest.raises(UnreachableError, match="2 tries"):
            fetch(database=sqlite.address, query=sqlite.query, timeout=0.4, retries=1)
