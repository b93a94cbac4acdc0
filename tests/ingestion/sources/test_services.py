"""Queues, proxies and certificates."""

import shutil
import ssl
import subprocess
import sys
from importlib.util import find_spec

import pytest

from trimestra.ingestion.sources.remote import UnreachableError

TABLE = b"year,a\n2019,1.5\n2020,2.5\n"
QUEUED = (
    '<env:Envelope xmlns:env="urn:soap"><env:Body><ns0:syncResponse xmlns:ns0="urn:estat">'
    "<queued><id>98de-05ea</id><status>SUBMITTED</status></queued>"
    "</ns0:syncResponse></env:Body></env:Envelope>"
)
JOBS = "/api/dissemination/1.0/async"


def queue(server, *states):
    server.play(f"{JOBS}/status/98de-05ea", *(f"<status>{state}</status>" for state in states))
    server.play(f"{JOBS}/data/98de-05ea", (200, {"ETag": "of-the-job"}, TABLE))
    return server.play("/api/dissemination/sdmx/2.1/data/A", QUEUED)


def test_a_queued_request_is_waited_for(server, fetch, waits):
    snapshot = fetch(url=queue(server, "SUBMITTED", "PROCESSING", "AVAILABLE"))
    assert (snapshot.content, snapshot.etag, waits) == (TABLE, None, [10, 10, 10])


@pytest.mark.parametrize("state", ["EXPIRED", "PROCESSING"])
def test_a_queue_that_gives_nothing_is_an_outage(server, fetch, state):
    with pytest.raises(UnreachableError, match=r"queued|timed out"):
        fetch(url=queue(server, state), timeout=1, retries=0)


@pytest.mark.parametrize("reply", [QUEUED, '{"warning": {"label": "ASYNCHRONOUS_RESPONSE."}}'])
def test_a_queue_that_cannot_be_followed_is_asked_again(server, fetch, reply):
    assert fetch(url=server.play("/a", reply, TABLE)).content == TABLE


def test_the_explanation_of_an_outage_is_kept(server, fetch):
    with pytest.raises(UnreachableError, match="500 Internal Server Error, 'Back at noon'"):
        fetch(url=server.play("/a", (500, {}, "Back at noon")))


@pytest.mark.parametrize("content", [None, "no certificate"])
def test_a_wrong_file_of_certificates_is_named(server, fetch, monkeypatch, tmp_path, content):
    if content:
        (tmp_path / "ca.pem").write_text(content)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    assert "names no certificates" in fetch(url=server.play("/a", TABLE)).problems[0]


@pytest.fixture
def proxy(monkeypatch):
    def use(address):
        for name in ("no_proxy", "http_proxy", "https_proxy", "all_proxy"):
            monkeypatch.delenv(name, raising=False)
            monkeypatch.delenv(name.upper(), raising=False)
        monkeypatch.setenv("ALL_PROXY", address)

    return use


@pytest.mark.parametrize("scheme", ["socks4", *([] if find_spec("socksio") else ["socks5"])])
def test_a_proxy_that_cannot_be_used_is_named(server, fetch, proxy, scheme):
    proxy(server.address.replace("http", scheme))
    assert "ALL_PROXY" in fetch(url=server.play("/a", TABLE)).problems[0]


def test_a_proxy_that_refuses_a_tunnel_wants_its_password(server, fetch, proxy, monkeypatch):
    def refuse(handler):
        handler.answer(407, {}, b"")

    monkeypatch.setattr(server.RequestHandlerClass, "do_CONNECT", refuse, raising=False)
    proxy(server.address)
    (problem,) = fetch(url=server.address.replace("http", "https")).problems
    assert "Give the proxy its user and password" in problem


@pytest.fixture
def office(server, monkeypatch, tmp_path):
    """The address of a server whose authority, in ca.pem, nobody trusts yet."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=office "
        "-config own.cnf -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:TRUE"
    )
    # On Windows, OpenSSL may have no settings of its own.
    (tmp_path / "own.cnf").write_text("[req]\ndistinguished_name = name\n[name]\n")
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "ca.pem", tmp_path / "key.pem")
    server.socket = context.wrap_socket(server.socket, server_side=True)
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    return server.play("/a", TABLE).replace("http", "https")


def test_an_offices_own_authority_is_trusted_once_named(office, fetch, monkeypatch, tmp_path):
    assert "not trusted" in fetch(url=office).problems[0]
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    assert fetch(url=office).content == TABLE


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the system's store is no file")
def test_an_authority_in_the_systems_store_is_trusted(office, fetch, monkeypatch, tmp_path):
    # OpenSSL is made to have no store of its own, so that the distribution's is looked for.
    paths = ssl.get_default_verify_paths()._replace(cafile=None, capath=None)
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: paths)
    assert "not trusted" in fetch(url=office).problems[0]
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(tmp_path / "ca.pem")])
    assert fetch(url=office).content == TABLE
