"""Replies that are whole are taken, and no other."""

import gzip
import socket

import pytest

from trimestra.core.errors import InputError
from trimestra.ingestion.sources.registry import open_source
from trimestra.ingestion.sources.remote import UnreachableError

TABLE = b"year,a\n2019,1.5\n2020,2.5\n"
PACKED = gzip.compress(TABLE)


@pytest.mark.parametrize(
    "reply",
    [
        TABLE,
        (200, {"Content-Encoding": "gzip"}, PACKED),
        (200, {"Content-Encoding": "gzip"}, gzip.compress(TABLE[:9]) + gzip.compress(TABLE[9:])),
        (200, {"Content-Length": None}, TABLE),
        (200, {"Content-Type": "text/html"}, TABLE),
        (206, {"Content-Range": "values 0-1/2"}, TABLE),
        (200, {"Link": '<?page=1>; rel="first"', "X-Total-Count": 2}, TABLE),
        (302, {"Location": "/moved"}, b""),
    ],
)
def test_a_whole_reply_is_taken(server, fetch, reply):
    server.play("/moved", TABLE)
    snapshot = fetch(url=server.play("/a", reply))
    assert (snapshot.content, snapshot.problems) == (TABLE, ())


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (b"", "is empty"),
        (b" \r\n", "is empty"),
        ((204, {}, b""), "Nothing matches"),
        ((404, {}, b"NoResultsFound"), "404 Not Found, 'NoResultsFound'"),
        ((401, {}, b""), "credentials"),
        ((407, {}, b""), "Give the proxy its user"),
        ((304, {}, b""), "304"),
        ((200, {"Content-Type": "text/html"}, b"<div>Log in</div>"), "web page"),
        ((206, {"Content-Range": "values 0-1/50"}, TABLE), "one page"),
        ((206, {}, TABLE), "one page"),
        ((200, {"Content-Range": "0-1/*"}, TABLE), "one page"),
        ((200, {"Link": '<?page=2>; rel="next"'}, TABLE), "one page"),
        ((200, {"X-Total-Pages": 3}, TABLE), "one page"),
        ((200, {"X-Total-Count": 300}, TABLE), "one page"),
        ((302, {"Location": "/a"}, b""), "redirects"),
        ((302, {"Location": "file:///data.csv"}, b""), "not secure"),
    ],
)
def test_another_reply_is_a_problem_and_is_not_tried_again(server, fetch, waits, reply, words):
    (problem,) = fetch(url=server.play("/a", reply)).problems
    assert problem.startswith(server.address)
    assert words in problem
    assert waits == []


@pytest.mark.parametrize(
    "reply",
    [
        (200, {"Content-Length": 500}, TABLE),
        (200, {"Content-Length": None, "Transfer-Encoding": "chunked"}, b"7\r\nyear,a\n\r\n"),
        (200, {"Content-Encoding": "gzip"}, PACKED[:-6]),
        (200, {"Content-Encoding": "gzip"}, PACKED + PACKED[:-6]),
        (200, {"Content-Length": None}, TABLE[:-2]),
        TABLE + b"Error: the query timed out\n",
        TABLE + b"<html><body>500</body></html>",
        TABLE[:-2] + b'{"error": "timeout"}',
        TABLE + b"java.sql.SQLException: closed\n\tat Export.write\n",
        lambda handler: None,
        (503, {}, TABLE),
        (202, {}, TABLE),
    ],
)
def test_a_failure_that_may_pass_is_tried_again_ever_later(server, fetch, waits, reply):
    assert fetch(url=server.play("/a", reply, reply, TABLE)).content == TABLE
    assert waits == [1, 2]
    with pytest.raises(UnreachableError, match="4 tries"):
        fetch(url=server.play("/a", reply))
    assert len(server.requests) == 3 + 4


def test_a_series_of_errors_is_no_error(server, fetch):
    table = b"item,2019,2020\nErrors and omissions,1,2\nError: standard,3,4\n"
    assert fetch(url=server.play("/a", table)).content == table


def test_retry_after_is_honoured_in_seconds_and_as_a_date(server, fetch, waits):
    def dated(handler):
        handler.date_time_string = lambda: "Wed, 21 Oct 2015 07:28:00 GMT"
        handler.answer(503, {"Retry-After": "Wed, 21 Oct 2015 07:28:45 GMT"}, b"")

    assert fetch(url=server.play("/a", (429, {"Retry-After": 20}, b""), dated, TABLE)).content
    assert waits == [20, 45]
    with pytest.raises(UnreachableError, match=r"1 try.*in 7,200 s"):
        fetch(url=server.play("/a", (429, {"Retry-After": 7200}, b"")))


def stall(handler):
    handler.server.closing.wait()


def trickle(handler):
    handler.answer(200, {"Content-Length": 10**6}, b"")
    while not handler.server.closing.wait(0.02):
        handler.wfile.write(b"1")


@pytest.mark.parametrize("reply", [stall, trickle])
def test_a_slow_reply_times_out(server, fetch, reply):
    with pytest.raises(UnreachableError, match="timed out"):
        fetch(url=server.play("/a", reply), timeout=0.2, retries=0)


def test_a_server_that_is_down_is_named(fetch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(UnreachableError, match="cannot be reached"):
            fetch(url=f"http://127.0.0.1:{unused.getsockname()[1]}/a", retries=0)


@pytest.mark.parametrize(
    "reply",
    [
        (200, {"Content-Length": 2**40}, b""),
        (200, {"Content-Length": None}, b"1\n" * 10**5),
        (200, {"Content-Encoding": "gzip"}, gzip.compress(b"1\n" * 10**6)),
    ],
    ids=["declared", "endless", "packed"],
)
def test_a_reply_past_the_limit_is_refused(server, fetch, reply):
    assert "too large" in fetch(url=server.play("/a", reply), max_megabytes=0.1).problems[0]


def test_only_a_date_that_is_past_serves_as_a_condition(server, tmp_path):
    def fresh(handler):
        handler.answer(200, {"Last-Modified": handler.date_time_string()}, TABLE)

    past = "Wed, 21 Oct 2015 07:28:00 GMT"
    address = server.play("/a", fresh, (200, {"Last-Modified": past}, TABLE), (304, {}, b""))
    source, known = open_source({"url": address}, tmp_path), None
    for _ in range(3):
        known = source.download(known)
    assert known.content == TABLE
    assert [headers["If-Modified-Since"] for _, headers in server.requests] == [None, None, past]


@pytest.mark.parametrize(
    ("entry", "keys", "asked"),
    [
        ("/ws/", {"key": "M.ES+FR..P"}, "/ws/data/STS/M.ES+FR..P"),
        (
            "/ws",
            {"start": 2005, "end": "2020-Q1"},
            "/ws/data/STS/all?startPeriod=2005&endPeriod=2020-Q1",
        ),
        ("/ws?lang=en", {"flow": "ECB,STS,1.0", "key": ".."}, "/ws/data/ECB,STS,1.0/all?lang=en"),
        ("/v2", {"key": "M.ES+FR."}, "/v2/data/dataflow/*/STS/~/M.ES.*,M.FR.*"),
        ("/v2", {"flow": "A,B,"}, "/v2/data/dataflow/A/B/~/*"),
        ("/v2", {"flow": ",B"}, "/v2/data/dataflow/*/B/~/*"),
        (
            "/v2",
            {"key": "ES+FR." + "+".join(f"C{number}" for number in range(200))},
            "/v2/data/dataflow/*/STS/~/ES.*,FR.*",
        ),
        ("/v2", {"key": "M..P"}, "/v2/data/dataflow/*/STS/~/M.*.P"),
        (
            "/v2",
            {"flow": "ECB,STS,1.0", "start": 2005},
            "/v2/data/dataflow/ECB/STS/1.0/*?c%5BTIME_PERIOD%5D=ge%3A2005",
        ),
    ],
)
def test_a_query_to_a_service_follows_the_rest_specification(server, fetch, entry, keys, asked):
    server.play(asked.partition("?")[0], TABLE)
    assert fetch(sdmx=server.address + entry, **{"flow": "STS"} | keys).content == TABLE
    ((path, headers),) = server.requests
    assert path == asked
    assert headers["Accept"].startswith("application/vnd.sdmx.")


def test_an_agency_is_asked_where_sdmx1_would_ask(server, fetch, monkeypatch):
    import sdmx

    own = sdmx.source.Source(id="OWN", url=f"{server.address}/rest", name="Ours")
    monkeypatch.setitem(sdmx.source.sources, "OWN", own)
    expected = sdmx.Client("OWN").get("data", "STS", key="M.ES", dry_run=True).url
    server.play(expected.removeprefix(server.address), TABLE)
    assert fetch(sdmx="own", flow="STS", key="M.ES").content == TABLE
    assert "Did you mean 'OWN'" in fetch(sdmx="OWNN", flow="STS").problems[0]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"url": "data.csv"}, "`path`"),
        ({"url": 3}, "not text"),
        ({"path": "https://statistics.example/a.csv"}, "`url`"),
        ({"url": "https://statistics.example", "timeout": "5"}, "`timeout`"),
        ({"url": "https://statistics.example", "retries": 1.5}, "whole number"),
        ({"url": "https://statistics.example", "headers": ["a"]}, "`headers`"),
        ({"url": "https://statistics.example/${A-B}"}, "misspelt"),
        ({"sdmx": "ECB"}, "`flow` is missing"),
        ({"sdmx": "ECB", "flow": "A", "key": "a/../b"}, "`key`"),
        ({"sdmx": "ECB", "flow": "A", "start": "June"}, "`start`"),
        ({"database": "data.db", "query": "select 1"}, "sqlite:///"),
        ({"database": "sqlite:///data.db"}, "`query` is missing"),
    ],
)
def test_a_wrong_key_is_explained(tmp_path, table, words):
    with pytest.raises(InputError, match=words):
        open_source(table, tmp_path)
