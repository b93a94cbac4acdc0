"""What a reader decided, doubted and could not accept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.findings import Finding, Severity
from ..core.periods import Year
from ..core.text import first_few
from .limits import MAX_PROBLEMS


@dataclass
class Log:
    """Problems gather here, so that one error reports them all.

    Under a `lenient` log, those that concern a single series stay with that series instead.
    `year` is the fiscal year that the periods of the file are in, if they say so.
    """

    name: str
    decisions: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    unlisted: int = 0
    lenient: bool = False
    year: Year | None = None

    def decide(self, key: str, text: str) -> None:
        known = self.decisions.setdefault(key, text)
        if text not in known:
            self.decisions[key] = f"{known}; {text}"

    def find(self, code: str, message: str, severity: Severity = "warning") -> None:
        self.findings.append(Finding(code, message, severity))

    def problem(self, message: str) -> None:
        self.each([0], lambda _: message)

    def each(
        self, places: Sequence[int] | NDArray[np.integer[Any]], describe: Callable[[int], str]
    ) -> None:
        """One problem for each place, put into words only while there is room."""
        room = MAX_PROBLEMS - len(self.problems)
        self.problems += [describe(int(place)) for place in places[:room]]
        self.unlisted += max(len(places) - room, 0)

    def include(self, other: "Log") -> None:
        """Take over what was noted on trial."""
        for key, text in other.decisions.items():
            self.decide(key, text)
        self.findings += other.findings
        self.year = other.year or self.year
        self.each(range(len(other.problems)), other.problems.__getitem__)
        self.unlisted += other.unlisted

    def check(self) -> None:
        if self.problems:
            self._raise()

    def stop(self, message: str) -> NoReturn:
        """A problem past which nothing more can be read."""
        self.problem(message)
        self._raise()

    def _raise(self) -> NoReturn:
        more = [f"{self.name} has {self.unlisted:,} more problems."] if self.unlisted else []
        raise InputError(*self.problems, *more)


def quoted(text: str) -> str:
    """A cell for a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(names: Sequence[str]) -> str:
    return first_few(names, 5)
