"""A formula as a weighted sum of series and their lags, which is what a rule may state."""

from collections import defaultdict
from math import isfinite
from typing import NamedTuple

from ...core.errors import InputError
from .syntax import Formula, Node

_LONGEST_LAG = 1200
_NOT_LINEAR = (
    "is not linear. A rule may add and subtract accounts, multiply them by numbers, and use lag() "
    "and sum(). Write `a / b <= 0.6` as `a <= 0.6 * b`, or use `steady` to keep a ratio."
)


class Term(NamedTuple):
    """The value of a series `lag` periods earlier, times a weight."""

    name: str
    lag: int
    weight: float


class Linear(NamedTuple):
    terms: tuple[Term, ...] = ()
    constant: float = 0.0

    def times(self, factor: float) -> "Linear":
        terms = tuple(term._replace(weight=term.weight * factor) for term in self.terms)
        return Linear(terms, self.constant * factor)


def total(parts: list[Linear]) -> Linear:
    """Each series and lag appears once in the sum, unless its weights cancel."""
    weights: dict[tuple[str, int], list[float]] = defaultdict(list)
    for part in parts:
        for name, lag, weight in part.terms:
            weights[name, lag].append(weight)
    terms = tuple(
        Term(*place, sum(own))
        for place, own in weights.items()
        if abs(sum(own)) > 1e-12 * max(map(abs, own))
    )
    return Linear(terms, sum(part.constant for part in parts))


def linear(formula: Formula, node: Node) -> Linear:
    """One piece of a formula. Anything that is not linear is an error that points to it."""
    if node.kind == "number":
        return Linear((), float(node.word))
    if node.kind == "name":
        return Linear((Term(node.word, 0, 1.0),))
    if node.kind == "text":
        raise InputError(f"{formula.place(node)} is text. Put `backquotes` around a name.")
    if node.kind == "call" and node.word not in ("lag", "sum"):
        raise InputError(f"{formula.place(node)} {_NOT_LINEAR}")
    parts = [linear(formula, part) for part in node.parts]
    if node.kind == "negative":
        return parts[0].times(-1.0)
    if node.word == "lag":
        return _lagged(formula.place(node), *parts)
    if node.word == "sum":
        return total(parts)
    if node.word[0] in "+-":
        signs = (1.0 if sign == "+" else -1.0 for sign in f"+{node.word}")
        return total([part.times(sign) for part, sign in zip(parts, signs, strict=True)])
    return _product(formula.place(node), node.word, parts)


def _lagged(place: str, inner: Linear, periods: Linear | None = None) -> Linear:
    count = 1.0 if periods is None else periods.constant
    if (periods and periods.terms) or not count.is_integer() or not 0 <= count <= _LONGEST_LAG:
        raise InputError(
            f"{place} needs a whole number of periods that is not negative, such as 1. To speak "
            "of a later period, write the rule for that period, and lag the others."
        )
    terms = tuple(term._replace(lag=term.lag + int(count)) for term in inner.terms)
    return inner._replace(terms=terms)


def _product(place: str, signs: str, parts: list[Linear]) -> Linear:
    result = parts[0]
    for sign, part in zip(signs, parts[1:], strict=True):
        if sign == "*" and not result.terms:
            result = part.times(result.constant)
        elif part.terms or (sign == "^" and result.terms):
            raise InputError(f"{place} {_NOT_LINEAR}")
        elif sign == "*":
            result = result.times(part.constant)
        else:
            result = _divided_or_raised(place, sign, result, part.constant)
        if not all(map(isfinite, (result.constant, *(term.weight for term in result.terms)))):
            raise InputError(f"{place} is too large. Correct it.")
    return result


def _divided_or_raised(place: str, sign: str, base: Linear, number: float) -> Linear:
    try:
        return base.times(1 / number) if sign == "/" else Linear((), float(base.constant**number))
    except (ArithmeticError, TypeError):
        raise InputError(f"{place} cannot be computed. Correct its numbers.") from None
