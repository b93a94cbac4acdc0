"""A formula's series. A period in which a part has no value has none; any other gap is an error."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...core.errors import InputError
from ...core.findings import Finding
from ...core.periods import ADJECTIVE
from ...core.series import TimeSeries
from . import functions
from .syntax import Formula, Node

_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
}  # fmt: skip


class Evaluated(NamedTuple):
    """`ends_with` is the series whose last value sets the last period."""

    series: TimeSeries
    ends_with: str
    notes: tuple[Finding, ...] = ()


Value: TypeAlias = Evaluated | float | str
Named: TypeAlias = Mapping[str, TimeSeries]


def evaluate(
    formula: Formula, series: Named, name: str = "", yearly: Named | None = None
) -> Evaluated:
    """A series in `yearly` stands in for its name where only its years are summed or averaged."""
    with np.errstate(all="ignore"):
        evaluator = _Evaluator(formula, series, yearly or {})
        found = evaluator.series(formula.root)
    return found._replace(series=replace(found.series, name=name), notes=tuple(evaluator.notes))


class _Evaluator:
    def __init__(self, formula: Formula, series: Named, yearly: Named) -> None:
        self._formula, self._series, self._yearly = formula, series, yearly
        self.notes: list[Finding] = []

    def series(self, node: Node) -> Evaluated:
        if not isinstance(found := self._value(node), Evaluated):
            raise self._error(node, "is no series. Name one here.")
        return found

    def _error(self, node: Node, problem: str) -> InputError:
        return InputError(f"{self._formula.place(node)} {problem}")

    def _value(self, node: Node) -> Value:
        match node.kind:
            case "number":
                return float(node.word)
            case "text":
                return node.word
            case "name":
                return Evaluated(self._series[node.word], node.word)
            case "negative":
                return self._apply("*", -1.0, self._operand(node.parts[0]), node)
            case "chain":
                return self._chain(node.word, node.parts)
        found = self._call(node)
        if not isinstance(found, Evaluated):
            return found
        if not len(trimmed := found.series.trimmed()):
            raise self._error(node, "has no value in any period. Give longer series.")
        return found._replace(series=trimmed)

    def _operand(self, node: Node) -> Evaluated | float:
        if isinstance(found := self._value(node), str):
            raise self._error(node, "is text. For a series, use `backquotes`.")
        return found

    def _chain(self, signs: str, parts: tuple[Node, ...]) -> Evaluated | float:
        result = self._operand(parts[0])
        for sign, part in zip(signs, parts[1:], strict=True):
            result = self._apply(sign, result, self._operand(part), part)
        return result

    def _call(self, node: Node) -> Evaluated | float:
        word, (first, *others) = node.word, node.parts
        if word == "sum":
            return self._chain("+" * len(others), node.parts)
        if word == "first":
            return self._first(node)
        if word in ("log", "exp"):
            return self._elementwise(
                np.log if word == "log" else np.exp, node, self._operand(first)
            )
        found, arguments = self.series(first), [*map(self._value, others)]
        years = self._yearly.get(first.word, found.series) if first.kind == "name" else found.series
        try:
            if word == "rebase":
                made = functions.rebase(found.series, years, *arguments)
            elif word == "decumulate":
                made, notes = functions.decumulate(found.series, *arguments)
                self.notes += notes
            elif word == "annual" and arguments[0] in ("sum", "average"):
                made = functions.convert(years, "A", *arguments)
            elif word in functions.FREQUENCIES:
                made = functions.convert(found.series, functions.FREQUENCIES[word], *arguments)
            else:
                made = functions.lag(found.series, *arguments)
        except InputError as error:
            raise self._error(node, str(error)) from None
        if word != "growth":
            return found._replace(series=made)
        ratio = self._apply("/", found, found._replace(series=made), node)
        return self._apply("*", 100.0, self._apply("-", ratio, 1.0, node), node)

    def _first(self, node: Node) -> Evaluated:
        """A number fills what is missing within the span of the series before it."""
        result = self.series(node.parts[0])
        for part in node.parts[1:]:
            own, other = result.series, self._operand(part)
            if isinstance(other, float):
                other = result._replace(series=own.with_values(np.full(len(own), other)))
            self._check_frequencies(own, other.series, part)
            span = min(own.start, other.series.start), max(own.end, other.series.end)
            kept, spare = own.window(*span), other.series.window(*span)
            values = np.where(np.isnan(kept.values), spare.values, kept.values)
            last = result if own.end >= other.series.end else other
            result = last._replace(series=kept.with_values(values))
        return result

    def _apply(
        self, sign: str, left: Evaluated | float, right: Evaluated | float, node: Node
    ) -> Evaluated | float:
        return self._elementwise(_OPERATIONS[sign], node, left, right)

    def _elementwise(
        self, operation: Callable[..., Any], node: Node, *operands: Evaluated | float
    ) -> Evaluated | float:
        spanned = [one for one in operands if isinstance(one, Evaluated)]
        if not spanned:
            if np.isfinite(number := float(operation(*operands))):
                return number
            raise self._error(node, "gives no finite number. Correct it.")
        self._check_frequencies(spanned[0].series, spanned[-1].series, node)
        last = min(spanned, key=lambda one: one.series.end)
        span = max(one.series.start for one in spanned), last.series.end
        arrays = [
            one.series.window(*span).values if isinstance(one, Evaluated) else one
            for one in operands
        ]
        missing = np.logical_or.reduce(np.isnan(np.broadcast_arrays(*arrays)))
        made = last.series.with_values(np.where(missing, np.nan, operation(*arrays)), span[0])
        if missing.all():
            raise self._error(node, "has no period in common with the rest. Check their dates.")
        if len(faults := np.flatnonzero(~missing & ~np.isfinite(made.values))):
            given = [float(np.broadcast_to(one, len(made))[faults[0]]) for one in arrays]
            more = f" and {len(faults) - 1} more" * (len(faults) > 1)
            where = f"in {made.label(int(faults[0]))}{more}"
            raise self._error(node, f"{_fault(operation, given)} {where}. {_CORRECT}")
        return last._replace(series=made.trimmed())

    def _check_frequencies(self, one: TimeSeries, other: TimeSeries, node: Node) -> None:
        if one.frequency != other.frequency:
            own, rest = ADJECTIVE[other.frequency], ADJECTIVE[one.frequency]
            longer = own if other.per_year < one.per_year else rest
            raise self._error(
                node,
                f"is {own}, and what comes before it is {rest}. Bring them to one frequency, as "
                f"with {longer}(x, 'sum') or {longer}(x, 'average').",
            )


_CORRECT = "Correct the value in its source or under [[overrides]], or change the formula."


def _fault(operation: Callable[..., Any], given: list[float]) -> str:
    if operation is np.divide and given[1] == 0:
        return "gives a division by zero"
    if operation is np.log:
        return f"takes the log of {given[0]:.6g}"
    if operation is np.power and given[0] <= 0:
        return f"raises {given[0]:.6g} to the power {given[1]:.6g}"
    return "gives too large a number"
