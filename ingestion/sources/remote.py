"""What the sources that need a connection share: limits, retries, and a guard on their secrets."""

import logging
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from datetime import UTC, datetime
from typing import Any

from ...core.errors import InputError, InternalError, unquoting
from ..limits import MAX_FILE_BYTES
from .secrets import Secrets
from .source import Folders, Snapshot

FIRST_WAIT_SECONDS = 1.0
LONGEST_WAIT_SECONDS = 300.0

_RANGES = {
    "timeout": (0.01, 86_400),
    "retries": (0, 20),
    "poll": (1, 31 * 86_400),
    "max_megabytes": (0.000_001, MAX_FILE_BYTES // 2**20),
}
# They log whole addresses and headers.
_LOGGERS = ("httpx", "httpcore", "psycopg", "sqlalchemy")


class PassingError(Exception):
    """A failure that another try may not meet. `wait` is the seconds that the server asks for."""

    def __init__(self, reason: str, wait: float = 0.0) -> None:
        super().__init__(reason)
        self.wait = wait


class UnreachableError(InputError):
    """A source that failed every try. That stops a run, and leaves no account out."""

    wait = 0.0


@dataclass(frozen=True)
class Remote(ABC):
    """Making one opens no connection and reads no variable, so a stored project always parses."""

    folders: Folders
    _: KW_ONLY
    name: str | None = None
    timeout: float = 120
    retries: int = 3
    poll: float = 300
    max_megabytes: float = MAX_FILE_BYTES // 2**20

    def __post_init__(self) -> None:
        if self.name is not None:
            require_text("name", self.name, "production")
        for key, (least, most) in _RANGES.items():
            value, whole = getattr(self, key), key == "retries"
            if type(value) not in (int, *[float] * (not whole)) or not least <= value <= most:
                kind = "a whole number" if whole else "a number"
                remedy = f"Give {kind} from {least:g} to {most:,}.{unquoting(value)}"
                raise InputError(f"`{key}` is {value!r}. {remedy}")

    @property
    @abstractmethod
    def address(self) -> str:
        """As it was written, with its variables."""

    @property
    def question(self) -> str | None:
        """What is asked of that address."""
        return None

    @property
    def title(self) -> str:
        return self.name or self.address

    @abstractmethod
    def attempt(self, secrets: Secrets, known: Snapshot | None) -> Snapshot:
        """One try. It raises a PassingError or an InputError, whose text holds no secret."""

    def state(self) -> None:
        return None

    def fetch(self) -> list[Snapshot]:
        return [self.download(None)]

    def download(self, known: Snapshot | None) -> Snapshot:
        """The data as they are now, which may be those that are `known`."""
        from tenacity import Retrying, retry_if_exception, stop_after_attempt

        retrying = Retrying(
            sleep=time.sleep,
            retry=retry_if_exception(
                lambda error: isinstance(error, PassingError) and error.wait <= LONGEST_WAIT_SECONDS
            ),
            wait=_pause,
            stop=stop_after_attempt(self.retries + 1),
            reraise=True,
        )
        try:
            outcome = retrying(self._try, known)
        except PassingError as failure:
            raise self._unreachable(failure, retrying.statistics["attempt_number"]) from None
        if isinstance(outcome, InputError):
            return Snapshot(self.title, problems=(f"{self.title}: {outcome}",))
        now = datetime.now(UTC).isoformat(timespec="seconds")
        return replace(outcome, name=self.title, time=now)

    def _unreachable(self, failure: PassingError, tries: int) -> UnreachableError:
        when = f"in {failure.wait:,.0f} s, as it asks" if failure.wait else "later"
        error = UnreachableError(
            f"{self.title}: {failure} ({tries} {'tries' if tries > 1 else 'try'}). Check the "
            f"address and the connection, or try again {when}. The source keys `timeout` and "
            "`retries` allow more time."
        )
        error.wait = failure.wait
        return error

    def check_size(self, size: int) -> None:
        if size > self.max_megabytes * 2**20:
            raise InputError(
                f"the reply is too large: it passes the limit of {self.max_megabytes:,g} MB "
                "(`max_megabytes`). Ask for fewer series."
            )

    def _try(self, known: Snapshot | None) -> Snapshot | InputError:
        """In a thread, since no library bounds the whole time of a reply that trickles in.

        No exception crosses to the caller with its traceback or cause, which may hold secrets.
        """
        secrets, outcomes = Secrets(), list[Snapshot | Exception]()

        def work() -> None:
            try:
                outcomes.append(self.attempt(secrets, known))
            except PassingError as error:
                outcomes.append(PassingError(str(error), error.wait))
            except InputError as error:
                outcomes.append(InputError(*error.problems))
            except Exception as error:
                said = f"{type(error).__name__}: {secrets.hidden(error)}"
                outcomes.append(InternalError(f"Fetching {self.title} failed with {said}."))

        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        # The library's own time-out comes first, and ends the work too.
        thread.join(self.timeout + 1)
        outcome = outcomes[0] if outcomes else self.too_slow()
        if isinstance(outcome, Snapshot | InputError):
            return outcome
        raise outcome

    def pause(self, seconds: float) -> None:
        time.sleep(min(seconds, self.timeout / 4))

    def too_slow(self) -> PassingError:
        return PassingError(f"it timed out, with no whole answer in {self.timeout:g} s")

    def deadline(self) -> Callable[[], bool]:
        """A test of whether a try that starts now is late."""
        end = time.monotonic() + self.timeout
        return lambda: time.monotonic() > end


def _pause(state: Any) -> float:
    doubled = min(FIRST_WAIT_SECONDS * 2.0 ** (state.attempt_number - 1), 60)
    return float(max(state.outcome.exception().wait, doubled))


def require_text(key: str, value: object, example: str) -> None:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError(
            f'`{key}` is missing or is not text. Give it in quotes, as in "{example}".'
        )


@contextmanager
def unlogged() -> Iterator[None]:
    """Keep what the libraries say in this thread out of every log."""
    own = threading.get_ident()

    def of_others(record: logging.LogRecord) -> bool:
        return threading.get_ident() != own

    with ExitStack() as filters:
        for name in list(logging.root.manager.loggerDict):
            if name.startswith(_LOGGERS):
                logging.getLogger(name).addFilter(of_others)
                filters.callback(logging.getLogger(name).removeFilter, of_others)
        yield
