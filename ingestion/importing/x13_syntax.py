"""The syntax of an X-13ARIMA-SEATS spec file: `spec{ argument = value ... }`, in any case."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ...core.errors import InputError
from ...core.periods import EPOCH, MONTHS, PER_YEAR, Frequency, label
from .table import Unsupported

_TOKEN = re.compile(
    r"""[\s\x1a\ufeff]+|\#[^\n]*|(?P<token>"[^"\n]*"|'[^'\n]*'|[{}(),=]"""
    r"""|(?:[^\s\x1a{}(),="'\#\[]|\[[\d\s,]*\])+)"""
)
_MONTHS = [name[:3].lower() for name in MONTHS]
_LONGEST_SHOWN = 60


class Token(NamedTuple):
    text: str
    line: int


@dataclass(frozen=True)
class Argument:
    spec: str
    name: str
    line: int
    tokens: tuple[Token, ...]

    @property
    def items(self) -> list[Token]:
        """The entries of its list, without quotes. One that is left out at a comma is empty."""
        items, previous = [], "("
        for text, line in self.tokens:
            if (text, previous) in ((",", "("), (",", ","), (")", ",")):
                items.append(Token("", line))
            elif text not in ("(", ")", ","):
                items.append(Token(text[1:-1] if text[0] in "\"'" else text, line))
            previous = text
        return items

    @property
    def words(self) -> list[str]:
        return [item.text.lower() for item in self.items]

    @property
    def word(self) -> str:
        return " ".join(self.words)

    @property
    def text(self) -> str:
        joined = " ".join(token.text for token in self.tokens)
        return joined.replace("( ", "(").replace(" )", ")").replace(" ,", ",")

    def __str__(self) -> str:
        text = self.text
        shown = text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."
        return f"{self.spec}{{{self.name}={shown}}}"


class Spec(NamedTuple):
    line: int
    arguments: dict[str, Argument]


def parse_specs(text: str, file: str) -> dict[str, Spec]:
    tokens, specs, at = list(_tokens(text, file)), dict[str, Spec](), 0
    while at < len(tokens):
        name, line = tokens[at].text.lower(), tokens[at].line
        if not name.isalnum() or [token.text for token in tokens[at + 1 : at + 2]] != ["{"]:
            raise InputError(
                f"{file}, line {line}: {name[:30]!r} does not start a spec such as series{{...}}. "
                "Give an X-13 spec file, or the XML file of a JDemetra+ workspace."
            )
        end = next((i for i in range(at + 2, len(tokens)) if tokens[i].text in ("{", "}")), None)
        if end is None or tokens[end].text == "{":
            raise InputError(f"{file}, line {line}: the spec {name} is not closed. Add its }}.")
        if name in specs:
            raise InputError(f"{file}, line {line}: the spec {name} is given twice. Keep one.")
        specs[name], at = Spec(line, _arguments(name, tokens[at + 2 : end], file)), end + 1
    return specs


def _tokens(text: str, file: str) -> Iterator[Token]:
    text, at, line = re.sub(r"\r\n?", "\n", text), 0, 1
    while at < len(text):
        if (match := _TOKEN.match(text, at)) is None:
            raise InputError(f"{file}, line {line}: a {text[at]} is not closed. Close it.")
        if match["token"]:
            yield Token(match["token"], line)
        at, line = match.end(), line + match[0].count("\n")


def _arguments(spec: str, tokens: list[Token], file: str) -> dict[str, Argument]:
    starts = [i - 1 for i, token in enumerate(tokens) if token.text == "="]
    if tokens and starts[:1] != [0]:
        raise InputError(
            f"{file}, line {tokens[0].line}: {tokens[0].text[:30]!r} in the spec {spec} is no "
            "argument. Write it as name = value."
        )
    arguments: dict[str, Argument] = {}
    for start, end in zip(starts, [*starts[1:], len(tokens)], strict=False):
        name, line, value = tokens[start].text.lower(), tokens[start].line, tokens[start + 2 : end]
        texts = [token.text for token in value]
        if not texts or texts.count("(") != texts.count(")"):
            raise InputError(
                f"{file}, line {line}: {name} has no value, or lacks a bracket. Complete it."
            )
        if name in arguments:
            raise InputError(f"{file}, line {line}: {name} is given twice in {spec}. Keep one.")
        arguments[name] = Argument(spec, name, line, tuple(value))
    return arguments


def ordinal(date: str, frequency: Frequency) -> int:
    """That of a date such as 2011.apr, 2011.4 or 2011.04."""
    year, _, within = date.partition(".")
    if not re.fullmatch(r"[12]\d{3}", year, re.ASCII):
        raise Unsupported(f"is left out, since {date!r} is not a date with a year of four digits.")
    return (int(year) - EPOCH) * PER_YEAR[frequency] + season(within, frequency)


def period(date: str, frequency: Frequency) -> str:
    return label(ordinal(date, frequency), frequency)


def season(text: str, frequency: Frequency) -> int:
    """The month or quarter, counted from 0."""
    if frequency == "M" and text in _MONTHS:
        return _MONTHS.index(text)
    if re.fullmatch(r"\d\d?", text, re.ASCII) and 1 <= int(text) <= PER_YEAR[frequency]:
        return int(text) - 1
    raise Unsupported(f"is left out, since {text!r} is no period of the series' year.")


def number(text: str) -> float:
    """Fortran may write the exponent with a d."""
    try:
        value = float(text.replace("d", "e"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise Unsupported(f"is left out, since {text!r} is not a number.")
    return value


def held(text: str) -> float | None:
    """A coefficient that is marked as fixed. Any other is only a starting value."""
    return number(text[:-1]) if text.endswith("f") else None
