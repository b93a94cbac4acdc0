"""A constraint that a person states: a linear rule, a ratio to keep steady, or a bound."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from ...core.errors import InputError, suggestion
from ...core.periods import Frequency, Year, label, parse_label
from ...core.series import TimeSeries
from ..arguments import is_number
from ..formulas.linear import Linear, Term, linear, total
from ..formulas.syntax import Node, parse, parse_relation

KEYS = ("rule", "steady", "sd", "first", "last", "reason")


@dataclass(frozen=True)
class Rule:
    """In each period from `first` to `last`, the `terms` sum to the `target`, or stay on one side.

    With an `sd`, the rule is soft. A steady ratio has no target: its `terms`, divided by those
    `over` which they stand, keep the value that they had. A target that is a series applies in the
    periods for which it has a value.
    """

    kind: Literal["rule", "steady", "bound"]
    text: str
    terms: tuple[Term, ...]
    relation: str = "="
    target: float | TimeSeries = 0.0
    over: tuple[Term, ...] = ()
    sd: float = 0.0
    first: str | None = None
    last: str | None = None
    reason: str | None = None

    @cached_property
    def accounts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.name for term in (*self.terms, *self.over)))

    @property
    def has_lags(self) -> bool:
        return any(term.lag for term in (*self.terms, *self.over))

    @property
    def is_soft(self) -> bool:
        return bool(self.sd) or self.kind == "steady"

    @property
    def is_equation(self) -> bool:
        """Whether it is an exact one."""
        return self.relation == "=" and not self.is_soft

    def span(self, frequency: Frequency, year: Year) -> tuple[float, float]:
        """The ordinals of its first and last period."""
        ends = [-float("inf"), float("inf")]
        for side, text in enumerate((self.first, self.last)):
            if text is not None:
                ends[side] = year.bounds(*year.parse(text, frequency), frequency)[side]
        return ends[0], ends[1]

    def __str__(self) -> str:
        noun = "steady ratio" if self.kind == "steady" else self.kind
        return f"the {noun} '{self.text}'"


def bound(name: str, side: str, limit: float | TimeSeries) -> Rule:
    """`side` is "lower" or "upper"."""
    relation = ">=" if side == "lower" else "<="
    shown = side if isinstance(limit, TimeSeries) else f"{limit:.15g}"
    return Rule("bound", f"{name} {relation} {shown}", (Term(name, 0, 1.0),), relation, limit)


def read_rule(given: Any) -> Rule:
    """From the text of a rule, or from a table with the keys of `[[constraints]]`."""
    keys = {"rule": given} if isinstance(given, str) else given
    if not isinstance(keys, Mapping):
        raise InputError(f"{given!r} is not a rule. Write one as text, such as 'a <= 0.6 * b'.")
    for key in keys:
        if key not in KEYS:
            raise InputError(f"{key!r} is not a key of a rule.{suggestion(str(key), KEYS)}")
    texts = {key: keys[key] for key in ("rule", "steady") if keys.get(key) is not None}
    if len(texts) != 1 or not all(isinstance(text, str) for text in texts.values()):
        raise InputError("Give exactly one of `rule` and `steady`, as text.")
    ((kind, text),) = texts.items()
    text = " ".join(text.splitlines()).strip()
    sd: Any = keys.get("sd") or 0.0
    if not is_number(sd) or sd < 0:
        raise InputError(f"The sd of '{text}' is {sd!r}. Give a number that is 0 or more.")
    first, last = _ends(text, keys.get("first"), keys.get("last"))
    more = {"sd": float(sd), "first": first, "last": last, "reason": keys.get("reason")}
    try:
        return _steady(text, more) if kind == "steady" else _relation(text, more)
    except InputError as error:
        shown = text if len(text) <= 200 else f"{text[:197]}..."
        raise InputError(f"'{shown}' cannot be used. {error}") from None


def _ends(text: str, *given: Any) -> list[str | None]:
    first, last = (None if one is None else parse_label(str(one)) for one in given)
    if first and last and first[1] == last[1] and first[0] > last[0]:
        raise InputError(f"For '{text}', `first` is after `last`. Exchange them.")
    return [None if one is None else label(*one) for one in (first, last)]


def _relation(text: str, more: dict[str, Any]) -> Rule:
    formula = parse_relation(text)
    left, right = (linear(formula, side) for side in formula.root.parts)
    terms, constant = total([left, right.times(-1.0)])
    if not terms:
        raise InputError("It says nothing about any account. Name one, or remove the rule.")
    return Rule("rule", text, terms, formula.root.word, 0.0 - constant, **more)


def _steady(text: str, more: dict[str, Any]) -> Rule:
    formula = parse(text)
    root, sides = formula.root, list[Linear]()
    if root.kind == "chain" and root.word.endswith("/"):
        *above, below = root.parts
        top = Node("chain", root.word[:-1], above[0].start, above[-1].end, tuple(above))
        sides = [total([linear(formula, one)]) for one in (top if top.word else above[0], below)]
    if not sides or not all(side.terms and not side.constant for side in sides):
        raise InputError(
            "A steady ratio divides one account, or a sum in brackets, by another. Write it as "
            "'inputs / output'."
        )
    return Rule("steady", text, sides[0].terms, over=sides[1].terms, **more)
