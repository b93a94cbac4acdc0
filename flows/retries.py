"""Which failures are worth another try."""

from collections.abc import Callable
from typing import TypeVar

from ..core.errors import TrimestraError
from ..core.io_errors import may_pass
from ..ingestion.sources.remote import UnreachableError

T = TypeVar("T")

DELAYS_SECONDS = (2.0, 10.0, 60.0)


def is_transient(error: object) -> bool:
    """Whether this is an I/O error that may go away by itself, such as a share that dropped."""
    if isinstance(error, UnreachableError):
        # A server is not asked again sooner than it allows.
        return error.wait <= DELAYS_SECONDS[0]
    if isinstance(error, TrimestraError):
        error = error.__cause__
    return isinstance(error, OSError) and may_pass(error)


def retried(call: Callable[[], T]) -> T:
    """For the little that a flow reads outside its tasks, which Prefect does not try again."""
    from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_chain, wait_fixed

    return Retrying(
        retry=retry_if_exception(is_transient),
        wait=wait_chain(*map(wait_fixed, DELAYS_SECONDS)),
        stop=stop_after_attempt(len(DELAYS_SECONDS) + 1),
        reraise=True,
    )(call)
