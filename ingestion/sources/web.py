"""A file at a web address as a source."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from ...core.errors import InputError
from .remote import PassingError, Remote, require_text
from .secrets import Secrets, refuse_written, selects_data
from .source import Snapshot

WEB_ADDRESS = re.compile(r"(?i)https?://\S|\$\{")
_QUEUED = re.compile(
    rb"<(?:\w+:)?syncResponse\b.*<(?:\w+:)?queued\b|ASYNCHRONOUS_RESPONSE", re.DOTALL
)
_JOB = re.compile(rb"<(?:\w+:)?id>\s*([\w-]+)\s*<")
_SECONDS_BETWEEN_LOOKS = 10.0


@dataclass(frozen=True)
class WebSource(Remote):
    """The part that every source over HTTP has."""

    headers: Mapping[str, str] = field(default_factory=dict, kw_only=True)

    def check(self, key: str) -> None:
        headers = self.headers.items() if isinstance(self.headers, Mapping) else [("", None)]
        if not all(re.fullmatch(r"[A-Za-z0-9_.-]+", k) and isinstance(v, str) for k, v in headers):
            raise InputError('`headers` must be texts by name, as in {Authorization = "${TOKEN}"}.')
        refuse_written(key, self.address, self.headers)

    def request(self) -> tuple[str, dict[str, str]]:
        """The address to get, with its variables, and the headers that it takes by default."""
        return self.address, {}

    def attempt(self, secrets: Secrets, known: Snapshot | None) -> Snapshot:
        from .http import get

        address, usual = self.request()
        own = {name.lower(): secrets.in_header(value) for name, value in self.headers.items()}
        # What was fetched under other values of the variables says nothing of these.
        known = None if selects_data(self.address) else known
        ask = partial(get, self, usual=usual, own=own, secrets=secrets)
        late, address = self.deadline(), secrets.in_address(address)
        reply = ask(address, known=known)
        if not _QUEUED.search(reply.content[:2000]):
            return reply
        # Eurostat's asynchronous interface: ask for the job's status, and then for its data.
        job, (home, found, _) = _JOB.search(reply.content), address.partition("/dissemination/")
        with suppress(InputError):
            while job and found and not late():
                self.pause(_SECONDS_BETWEEN_LOOKS)
                jobs, key = f"{home}/dissemination/1.0/async", job[1].decode()
                status = ask(f"{jobs}/status/{key}", usual={}, known=None).content
                if re.search(rb"\bAVAILABLE\b", status):
                    # The job's validators say nothing of the address that was asked for.
                    return Snapshot("", ask(f"{jobs}/data/{key}", known=None).content)
                if not re.search(rb"SUBMITTED|PROCESSING", status):
                    break
        raise PassingError("the service has queued the request, and its data are not ready")


@dataclass(frozen=True)
class UrlSource(WebSource):
    url: str

    def __post_init__(self) -> None:
        super().__post_init__()
        require_text("url", self.url, "https://statistics.example/production.csv")
        self.check("url")
        if not WEB_ADDRESS.match(self.url):
            raise InputError("`url` must start with https:// or http://. Give a file as `path`.")

    @property
    def address(self) -> str:
        return self.url
