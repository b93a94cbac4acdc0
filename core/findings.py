"""Things that a person should know about a result, though they did not stop it."""

from dataclasses import dataclass, field
from typing import Literal

from .periods import label

Severity = Literal["info", "warning", "error"]


@dataclass(frozen=True, slots=True)
class Finding:
    """A fallback, a truncation or another warning.

    `code` is a stable slug such as `rho-truncated`. `message` gives the value and the remedy in
    whole sentences. `period` is a label such as `2020Q2`, where the finding has one. `subject` is
    the restriction, the identity or the file that it is about, if any.
    """

    code: str
    message: str
    severity: Severity = "warning"
    period: str | None = None
    subject: str | None = field(default=None, kw_only=True, repr=False)


@dataclass(frozen=True, slots=True)
class Measured(Finding):
    """A finding that has a size, so that it can be ranked and can be seen to grow.

    `size` is that of its cause, as a share where it can be one. `effect` is the share by which it
    could move a published figure. `periods` are all that it concerns.
    """

    size: float | None = None
    effect: float | None = None
    periods: tuple[str, ...] = ()


def how_to_revise(year: int, noun: str = "period") -> str:
    """The remedy in every finding about frozen periods. `year` is an ordinal."""
    return (
        f"Move `revise_from` back to {label(year, 'A')} to let these {noun}s be revised "
        "(or raise `revise_last`, if the project uses that)."
    )
