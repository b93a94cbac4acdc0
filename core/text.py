"""Numbers and lists as people read them. Stored and exported numbers keep full precision."""

import math
import re
from collections.abc import Sequence

# A spreadsheet may drop blanks before it looks for a formula, and may take full-width signs too.
FORMULA = re.compile(r"'*(?:[\t\r]|[\s\x00-\x1f\u200b\ufeff]*[=+\-@＝＋－＠])")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def inert(text: str) -> str:
    """Text for a CSV cell, which a spreadsheet will not run. Reading removes the apostrophe."""
    return f"'{text}" if FORMULA.match(text) else text


def printable(text: str) -> str:
    """Users' text with its control characters shown, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def amount(value: float | None, digits: int = 6, *, signed: bool = False) -> str:
    """At least `digits` significant digits, with thousands marked and no exponent if sensible."""
    if value is None or math.isnan(value):
        return "-"
    sign = "+" if signed and value else ""
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:{sign}.{min(digits, 3)}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:{sign},.{decimals}f}"


def per_cent(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:+z.2f}%"


def points_of(value: float) -> str:
    """A change in percentage points."""
    return "-" if math.isnan(value) else f"{value:+z.3f}"


def probability(value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def first_few(names: Sequence[str], count: int) -> str:
    """As in "a, b and 3 more"."""
    more = f" and {len(names) - count:,} more" if len(names) > count else ""
    return ", ".join(names[:count]) + more
