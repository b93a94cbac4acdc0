"""The errors that Trimestra raises on purpose. Each message names the place and the remedy."""

import re
import sys
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches

from .io_errors import if_held
from .text import first_few

LONGEST_WINDOWS_PATH = 259


class TrimestraError(Exception):
    """The base of every error of this package. `problems` holds one message per problem.

    `period` is the label of the period whose value is at fault, where code needs to know it.
    """

    def __init__(self, *problems: str, period: str | None = None) -> None:
        super().__init__(*problems)
        self.problems, self.period = problems, period

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputError(TrimestraError, ValueError):
    """Data, an option or a project file that cannot be used as it stands."""


class ModelError(TrimestraError):
    """A model that cannot be estimated or applied on these data."""


class RestrictionError(InputError):
    """Restrictions that contradict each other, or that no path can meet."""


class ConflictError(InputError):
    """Constraints on the estimates that cannot all hold."""


class IncompatibleError(TrimestraError):
    """A compatibility test rejected a restriction, and the project asks to stop on that."""


class StoreError(TrimestraError):
    """A store that is missing, damaged, busy or of a newer format."""


class StoreWarning(UserWarning):
    """A store that can be read, but whose latest run or release may not be the true one."""


class InternalError(Exception):
    """A bug in Trimestra. It is no TrimestraError, so that nothing takes it for bad input."""


def problems_of(call: Callable[..., object], *arguments: object) -> list[str]:
    """What a call finds wrong with its input; nothing if it succeeds."""
    try:
        call(*arguments)
    except InputError as error:
        return list(error.problems)
    return []


def unquoting(value: object) -> str:
    """A sentence for a number that was given as text, or nothing."""
    quoted = isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d+([.,]\d+)?\s*", value)
    return " Write a number without quotation marks, as in 2 or 0.5." if quoted else ""


def suggestion(word: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence after a space, which names the nearest known word, or else the first few."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1)
    if near:
        return f" Did you mean {by_folded[near[0]]!r}?"
    if otherwise is not None:
        return otherwise
    names = sorted(by_folded.values())
    return f" Choose from: {first_few(names, 12)}." if names else ""


def refuse_unknown(names: Iterable[str], known: Collection[str], opening: str) -> None:
    """With a message for each unknown name, after an `opening` such as "There is no account"."""
    if unknown := [name for name in names if name not in known]:
        raise InputError(*(f"{opening} {name!r}.{suggestion(name, known)}" for name in unknown))


def describe_os_error(error: OSError) -> str:
    """A failure to read or write, in the form of the other messages."""
    place = f"{error.filename}: " if error.filename else ""
    remedy = "Check the path, its permissions and the free space"
    if sys.platform == "win32" and len(str(error.filename)) > LONGEST_WINDOWS_PATH:
        remedy = (
            f"Windows takes paths of up to {LONGEST_WINDOWS_PATH} characters unless long paths "
            "are enabled. Enable them or move the project"
        )
    return (
        f"{place}{str(error.strerror or error).rstrip('.')}.{if_held(error)} {remedy}, then "
        "try again. Published runs are not affected."
    )
