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

# Puts a row, a cell or a period into words, by its number.
Place = Callable[[int], str]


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
        self.problems += [message for _ in self.few([0])]

    def few(self, places: Sequence[int] | NDArray[np.integer[Any]]) -> list[int]:
        """Of some places with a problem each, those that there is room to put into words."""
        room = MAX_PROBLEMS - len(self.problems)
        self.unlisted += max(len(places) - room, 0)
        return list(map(int, places[:room]))

    def include(self, other: "Log") -> None:
        """Take over what was noted on trial."""
        for key, text in other.decisions.items():
            self.decide(key, text)
        self.findings += other.findings
        self.year = other.year or self.year
        self.problems += [other.problems[at] for at in self.few(range(len(other.problems)))]
        self.unlisted += other.unlisted

    def check(self) -> None:
        if self.problems:
            self.stop()

    def stop(self, message: str = "") -> NoReturn:
        """A problem past which nothing more can be read."""
        if message:
            self.problem(message)
        more = [f"{self.name} has {self.unlisted:,} more problems."] if self.unlisted else []
        raise InputError(*self.problems, *more)


def quoted(text: str) -> str:
    """A cell for a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(names: Sequence[str]) -> str:
    return first_few(names, 5)
