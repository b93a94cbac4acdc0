"""One GET, whose reply is taken only if it is whole (RFC 9110 to 9112)."""

import base64
import io
import os
import re
import ssl
import zipfile
import zlib
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import certifi
import httpcore  # noqa: F401  (Its loggers must exist before they can be silenced.)
import httpx
import truststore

from ... import __version__
from ...core.errors import InputError
from ..formats.archives import gunzipped
from ..formats.pc_axis import is_pc_axis
from ..limits import MAX_UNPACKED_BYTES
from .remote import PassingError, Remote, unlogged
from .secrets import Secrets
from .source import Snapshot

_MOST_REDIRECTS = 10
_PASSING = {202, 408, 425, 429, 500, 502, 503, 504}
_REMEDIES = {
    204: "Nothing matches: check what is asked for",
    401: "Check the credentials",
    403: "Check the credentials",
    404: "Check the address, and what is asked for",
    406: 'Name a format that it offers, as in headers = {Accept = "text/csv"}',
    407: "Give the proxy its user and password in HTTPS_PROXY or HTTP_PROXY",
    413: "Ask for fewer series",
}
_PAGED = "the reply is one page or part of several. Ask for all the data at once, or for less."
_PAGE_COUNTS = ("x-total-pages", "x-page-count", "x-pagination-page-count")
_CURSORS = ("x-next-page", "x-next-cursor", "x-continuation-token")
# Services on .Stat count observations there, as in `values 0-99/100`.
_RANGE = re.compile(r"(?:\w+[ =])?0-(\d{1,15})/(\d{1,15})", re.ASCII)
# A cut in any of these is found when they are read.
_CHECKS_ITSELF = re.compile(rb"PK|PAR1|\x1f\x8b|\xd0\xcf|(?:\xef\xbb\xbf)?\s*[<{\[]")
# A server that fails after it has begun to send can only add its error to the data.
_APPENDED_ERROR = re.compile(
    rb"(?im)<(?:!doctype html|html|\?xml|(?:\w+:)?Error)\b|<b>Fatal error|\{\s*\"errors?\"\s*:|"
    rb"^(?:(?:fatal |internal )?error(?: \d+)?:|(?:\d{3} )?internal server error|"
    rb"[\w.]+Exception\b|Traceback \()(?![^\n]*[,;\t] *[\d.-]+\r?$)"
)


def get(
    source: Remote,
    address: str,
    usual: dict[str, str],
    own: dict[str, str],
    known: Snapshot | None,
    secrets: Secrets,
) -> Snapshot:
    """The user's `own` headers go only to the server that the address names."""
    headers = {"user-agent": f"trimestra/{__version__}", "accept-encoding": "gzip"} | usual
    if known and known.etag:
        headers["if-none-match"] = known.etag
    if known and known.last_modified:
        headers["if-modified-since"] = known.last_modified
    late = source.deadline()
    try:
        with (
            unlogged(),
            _client(source.timeout) as client,
            closing(_follow(client, httpx.URL(address), headers, own, secrets)) as reply,
        ):
            unchanged = reply.status_code == HTTPStatus.NOT_MODIFIED
            if unchanged and known and (known.etag or known.last_modified):
                return known
            _check_status(reply, secrets)
            content = _body(reply, source, late)
    except httpx.TimeoutException:
        raise source.too_slow() from None
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, UnicodeError):
        raise InputError(
            "the address or a header is not valid. Check them and their variables."
        ) from None
    except httpx.HTTPError as error:
        raise _failure(error, secrets) from None
    _check_content(reply, content)
    etag = reply.headers.get("etag", "")
    etag = etag if etag.isascii() and secrets.hidden_in(etag.encode()) == etag.encode() else ""
    return Snapshot("", _without_secrets(content, secrets), (), "", etag or None, _modified(reply))


def _client(timeout: float) -> httpx.Client:
    """It trusts the certificates that the environment names, or else the system's and Mozilla's."""
    named = [name for name in ("SSL_CERT_FILE", "SSL_CERT_DIR") if os.environ.get(name)]
    trusted = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    trusted.load_verify_locations(certifi.where())
    try:
        return httpx.Client(timeout=timeout, verify=bool(named) or trusted)
    except OSError as error:
        raise InputError(
            f"the environment variable {' or '.join(named)} names no certificates "
            f"({error.strerror}). Give it a PEM file, or unset it to trust the system's."
        ) from None
    except (ImportError, ValueError, httpx.InvalidURL):
        raise InputError(
            "the proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY cannot be used. Give one that "
            "starts with http://, or for a SOCKS proxy install the package socksio."
        ) from None


def _follow(
    client: httpx.Client,
    url: httpx.URL,
    headers: dict[str, str],
    own: dict[str, str],
    secrets: Secrets,
) -> httpx.Response:
    home = url
    if url.userinfo:
        token = base64.b64encode(f"{url.username}:{url.password}".encode()).decode()
        secrets.add(token, "***", credential=True)
        own, url = {"authorization": f"Basic {token}"} | own, url.copy_with(userinfo=b"")
    for _ in range(_MOST_REDIRECTS):
        same = (url.host, url.port) == (home.host, home.port)
        request = client.build_request("GET", url, headers=headers | (own if same else {}))
        reply = client.send(request, stream=True)
        if not reply.has_redirect_location:
            return reply
        reply.close()
        url, secure = url.join(reply.headers["location"]), url.scheme == "https"
        if url.scheme != "https" and (secure or url.scheme != "http"):
            raise InputError(
                "the server redirects to an address that is not secure. Give the final one."
            )
    raise InputError(f"the server redirects over {_MOST_REDIRECTS} times. Give the final address.")


def _failure(error: httpx.HTTPError, secrets: Secrets) -> Exception:
    said = secrets.hidden(error) or type(error).__name__
    # For a tunnel, httpx gives the proxy's status only as the start of this text.
    if isinstance(error, httpx.ProxyError) and str(error).startswith("407"):
        return InputError(f"the proxy answers {said}. {_REMEDIES[407]}.")
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if cause is not None:
        return InputError(
            f"the server's certificate is not trusted ({said}). If your office has an authority of "
            "its own, add it to the system's store, or name it in the variable SSL_CERT_FILE."
        )
    cut = isinstance(error, httpx.RemoteProtocolError | httpx.ReadError)
    return PassingError(f"{'the reply was cut short' if cut else 'it cannot be reached'}: {said}")


def _check_status(reply: httpx.Response, secrets: Secrets) -> None:
    code = reply.status_code
    status = f"the server answers {code} {httpx.codes.get_reason_phrase(code)}".strip()
    if code in _PASSING:
        raise PassingError(status + _explanation(reply, secrets), _retry_after(reply))
    if code in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
        if _is_paged(reply):
            raise InputError(_PAGED)
    elif code != HTTPStatus.NON_AUTHORITATIVE_INFORMATION:
        said = _explanation(reply, secrets)
        raise InputError(f"{status}{said}. {_REMEDIES.get(code, 'Check the address')}.")


def _explanation(reply: httpx.Response, secrets: Secrets) -> str:
    """None is given where there are secrets, which a server may repeat in any form."""
    text, headers = "", reply.headers
    if not (secrets or "html" in headers.get("content-type", "") or "content-encoding" in headers):
        with suppress(httpx.HTTPError):
            text = next(reply.iter_raw(), b"")[:4000].decode(errors="replace")
    text = " ".join(re.sub(r"<[^<>]*>", " ", text).split())
    return f", {text[:200]!r}" if text else ""


def _is_paged(reply: httpx.Response) -> bool:
    headers = reply.headers
    if reply.status_code == HTTPStatus.PARTIAL_CONTENT or "content-range" in headers:
        span = _RANGE.fullmatch(headers.get("content-range", "").strip())
        if not span or int(span[1]) + 1 < int(span[2]):
            return True
    following = re.search(r'(?i)rel\s*=\s*"?[\w ]*\bnext\b', headers.get("link", ""))
    pages = {headers.get(name, "") for name in _PAGE_COUNTS} - {"", "0", "1"}
    return bool(following or pages or any(map(headers.get, _CURSORS)))


def _time(reply: httpx.Response, header: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(reply.headers.get(header, ""))
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None


def _retry_after(reply: httpx.Response) -> float:
    """Seconds, or a date by the server's own clock."""
    given = reply.headers.get("retry-after", "").strip()
    if re.fullmatch(r"\d{1,9}(?:\.\d+)?", given, re.ASCII):
        return float(given)
    then, now = _time(reply, "retry-after"), _time(reply, "date") or datetime.now(UTC)
    return max((then - now).total_seconds(), 0.0) if then else 0.0


def _modified(reply: httpx.Response) -> str | None:
    """A file may change again within the second that its date names, so a fresh date is no sign."""
    modified, now = _time(reply, "last-modified"), _time(reply, "date")
    settled = modified and now and (now - modified).total_seconds() > 1
    written: str = reply.headers.get("last-modified", "")
    return written if settled and written.isascii() else None


def _body(reply: httpx.Response, source: Remote, late: Callable[[], bool]) -> bytes:
    """It is unpacked here, where a limit on its size can hold and a cut is noticed."""
    coding = reply.headers.get("content-encoding", "identity").strip().lower()
    if coding not in ("identity", "", "gzip", "x-gzip", "deflate"):
        raise InputError("the reply is packed in a way that was not asked for. Tell its publisher.")
    if (length := reply.headers.get("content-length", "")).isdecimal():
        source.check_size(int(length))
    unpacker = zlib.decompressobj(47) if coding in ("gzip", "x-gzip", "deflate") else None
    body, room = io.BytesIO(), int(source.max_megabytes * 2**20) + 1
    try:
        for piece in reply.iter_raw():
            while piece:
                if unpacker and unpacker.eof:
                    # Another gzip member follows.
                    unpacker = zlib.decompressobj(47)
                body.write(unpacker.decompress(piece, room - body.tell()) if unpacker else piece)
                source.check_size(body.tell())
                piece = unpacker.unused_data if unpacker else b""
            if late():
                raise source.too_slow()
    except zlib.error:
        raise PassingError("the reply is damaged") from None
    if unpacker and body.tell() and not unpacker.eof:
        raise PassingError("the reply was cut short")
    content = body.getvalue()
    # Without a length, a server that closes early looks like one that has finished.
    framed = unpacker or length or "chunked" in reply.headers.get("transfer-encoding", "").lower()
    ended = content[-4:].rstrip(b"\0").endswith((b"\n", b"\r", b";"))
    if content and not (framed or ended or _CHECKS_ITSELF.match(content)):
        raise PassingError("the reply seems cut short: it has no length, and ends within a line")
    return content


def _check_content(reply: httpx.Response, content: bytes) -> None:
    if not content[:4096].strip():
        raise InputError("the reply is empty. Check the address, and what is asked for.")
    total, plain = reply.headers.get("x-total-count", ""), not _CHECKS_ITSELF.match(content)
    if plain and total.isdecimal() and int(total) > content.count(b"\n"):
        raise InputError(_PAGED)
    page = "html" in reply.headers.get("content-type", "") and content[:4096].lstrip()[:1] == b"<"
    if page and not re.match(rb"\s*<\?xml", content[:4096]):
        raise InputError(
            "the reply is a web page, such as an error or a login, and not data. Give the address "
            "from which the file itself is downloaded."
        )
    text = plain and b"\0" not in content[:4096] and not is_pc_axis(content)
    if text and _APPENDED_ERROR.search(content, max(len(content) - 65_536, 1)):
        raise PassingError("the reply was cut short: it ends in an error message")


def _without_secrets(content: bytes, secrets: Secrets) -> bytes:
    """Some services repeat the request in their reply, which is about to be stored."""
    if not secrets:
        return content
    inner = [content]
    with suppress(zlib.error, zipfile.BadZipFile, EOFError, OSError, RuntimeError, ValueError):
        if content.startswith(b"\x1f\x8b"):
            inner = [gunzipped(content)[0]]
        elif content.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) <= MAX_UNPACKED_BYTES:
                    inner = [archive.read(member) for member in archive.infolist()]
    if b"\0" not in content[:4096] and inner[0] is content:
        return secrets.hidden_in(content)
    texts = (text for part in inner for text in (part, part.replace(b"\0", b"")))
    if any(secrets.hidden_in(text) != text for text in texts):
        raise InputError(
            "the reply repeats a value from the environment inside a packed file, so it cannot be "
            "stored. Ask for plain text, or write the value itself if it is no secret."
        )
    return content
