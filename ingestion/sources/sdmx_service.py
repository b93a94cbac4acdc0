"""A data query to an SDMX web service as a source, by versions 1 and 2 of its REST interface."""

import re
from dataclasses import dataclass
from itertools import product
from math import prod
from urllib.parse import quote

from ...core.errors import InputError, suggestion
from .remote import require_text
from .web import WEB_ADDRESS, WebSource

# The generic format comes first, since it alone says which components are dimensions.
_ACCEPT = (
    "application/vnd.sdmx.genericdata+xml;version=2.1, "
    "application/vnd.sdmx.structurespecificdata+xml;version=2.1;q=0.9, */*;q=0.5"
)
_ACCEPT_2 = (
    "application/vnd.sdmx.data+json;version=2.0.0, "
    "application/vnd.sdmx.data+csv;version=2.0.0;q=0.9, */*;q=0.5"
)
_VERSION_2 = re.compile(r"/(?:v2|3\.\d)$")
_LONGEST_KEY = 1800
_PART = re.compile(r"[\w@$.,+*~-]+", re.ASCII)


@dataclass(frozen=True)
class SdmxSource(WebSource):
    """`sdmx` is the service's entry point, or an agency that sdmx1 knows."""

    sdmx: str
    flow: str = ""
    key: str = "all"
    start: str | int | None = None
    end: str | int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_text("sdmx", self.sdmx, "https://sdmx.example/service")
        self.check("sdmx")
        if not (WEB_ADDRESS.match(self.sdmx) or re.fullmatch(r"\w+", self.sdmx)):
            raise InputError('`sdmx` must start with https://, or name an agency such as "ECB".')
        for key, example in (("flow", "ECB,STS,1.0"), ("key", "M.ES+FR..PROD")):
            require_text(key, getattr(self, key), example)
            if not _PART.fullmatch(getattr(self, key)):
                raise InputError(f'`{key}` is {getattr(self, key)!r}. Write it as "{example}".')
        if not self.flow.split(",")[:2][-1]:
            raise InputError(f'`flow` is {self.flow!r}, which names none. Write "ECB,STS,1.0".')
        for key in ("start", "end"):
            if not re.fullmatch(r"None|\d{4}(?:-[A-Z]?\d+){0,2}", str(getattr(self, key))):
                raise InputError(f'`{key}` is {getattr(self, key)!r}. Write "2005" or "2005-Q1".')

    @property
    def address(self) -> str:
        return self.sdmx

    @property
    def question(self) -> str:
        span = f" from {self.start}" * bool(self.start) + f" to {self.end}" * bool(self.end)
        return f"{self.flow}/{self.key}{span}"

    @property
    def title(self) -> str:
        return self.name or f"{self.sdmx.partition('?')[0].rstrip('/')}/{self.flow}/{self.key}"

    def request(self) -> tuple[str, dict[str, str]]:
        entry, _, given = self.sdmx.partition("?")
        entry, accept, ending = (entry, None, "") if WEB_ADDRESS.match(entry) else _agency(entry)
        entry = entry.rstrip("/")
        later = _VERSION_2.search(entry)
        path, span = self._in_version_2() if later else self._in_version_1()
        parameters = "&".join(filter(None, [given, *span]))
        address = f"{entry}/data/{path}{ending}" + f"?{parameters}" * bool(parameters)
        return address, {"accept": accept or (_ACCEPT_2 if later else _ACCEPT)}

    def _in_version_1(self) -> tuple[str, list[str]]:
        bounds = {"startPeriod": self.start, "endPeriod": self.end}
        # A key of one or two dots would be taken for a step in the path.
        key = self.key if self.key.strip(".") else "all"
        span = [f"{name}={at}" for name, at in bounds.items() if at]
        return f"{self.flow.rstrip(',')}/{key}", span

    def _in_version_2(self) -> tuple[str, list[str]]:
        parts = self.flow.split(",")
        agency, flow, version = ["", *parts, ""] if len(parts) == 1 else [*parts, ""][:3]
        # This version has no ES+FR, and takes a list of whole keys instead.
        choices = [(part or "*").split("+") for part in self.key.split(".")]
        # Where that list is too long for a server, the widest choice becomes all its codes.
        while len(widest := max(choices, key=len)) > 1 and _length(choices) > _LONGEST_KEY:
            widest[:] = ["*"]
        key = ",".join(map(".".join, product(*choices))) if self.key != "all" else "*"
        bounds = "+".join(f"{how}:{at}" for how, at in (("ge", self.start), ("le", self.end)) if at)
        version = "~" if version in ("", "latest") else version
        path = f"dataflow/{agency or '*'}/{flow}/{version}/{key}"
        return path, [f"{quote('c[TIME_PERIOD]')}={quote(bounds)}"] * bool(bounds)


def _length(choices: list[list[str]]) -> int:
    return prod(map(len, choices)) * sum(max(map(len, codes)) + 1 for codes in choices)


def _agency(name: str) -> tuple[str, str | None, str]:
    """Its entry point, the format that it needs if any, and how its paths end."""
    try:
        from sdmx.source import sources
    except ImportError:
        raise InputError(
            "an agency's address comes from the library sdmx1. Install Trimestra with the extra "
            "`sdmx`, or give the address of the service."
        ) from None
    known = {key.upper(): source for key, source in sources.items()}
    if name.upper() not in known:
        raise InputError(f"there is no agency {name!r}.{suggestion(name, sources)}")
    source = known[name.upper()]
    accept = (source.headers or {}).get("data", {}).get("Accept")
    # The World Bank's service needs a closing slash.
    return source.url, accept, "/" * (source.id == "WB_WDI")
