"""The grammar of a formula, loosest binding first.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | text | name | name "(" sum {"," sum} ")" | "(" sum ")"

A rule is two sums with "=", "<=" or ">=" between them.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import isfinite
from typing import Literal, NamedTuple

from ...core.errors import InputError, suggestion

MAX_LENGTH, MAX_DEPTH = 50_000, 40
# The fewest and the most arguments of each function.
ARGUMENTS = {
    "log": (1, 1), "exp": (1, 1), "lag": (1, 2), "growth": (1, 2), "rebase": (2, 3),
    "annual": (2, 2), "quarterly": (2, 2), "monthly": (2, 2), "decumulate": (1, 2),
    "sum": (1, MAX_LENGTH), "first": (1, MAX_LENGTH),
}  # fmt: skip
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w))
      | (?P<name>[^\W\d]\w*(?:\.\w+)*) | `(?P<quoted>[^`]+)`
      | "(?P<text>[^"]*)" | '(?P<text2>[^']*)'
      | (?P<sign>\*\*|[-+*/^(),]) | (?P<relation>[<>=≤≥]+) | (?P<space>\s+)""",
    re.VERBOSE,
)
_SHOWN = 60
_RELATIONS = {"=": "=", "==": "=", "<=": "<=", "≤": "<=", ">=": ">=", "≥": ">="}


class Node(NamedTuple):
    """A piece of a formula, between two positions in its text.

    A `chain` applies each of the operators in its `word` in turn, so a long sum is not deep.
    """

    kind: Literal["number", "text", "name", "call", "chain", "negative", "relation"]
    word: str
    start: int
    end: int
    parts: tuple["Node", ...] = ()


@dataclass(frozen=True)
class Formula:
    text: str
    root: Node

    @cached_property
    def names(self) -> dict[str, Node]:
        """The series that it reads, each with its first place."""
        found: dict[str, Node] = {}
        for node in _walk(self.root):
            if node.kind == "name":
                found.setdefault(node.word, node)
        return found

    @cached_property
    def functions(self) -> set[str]:
        return {node.word for node in _walk(self.root) if node.kind == "call"}

    @cached_property
    def terms(self) -> dict[str, float]:
        """The sign of each series, if it only adds and subtracts them. Otherwise there are none."""
        found, waiting = dict[str, float](), [(self.root, 1.0)]
        while waiting:
            node, sign = waiting.pop()
            if node.kind == "name":
                found[node.word] = found.get(node.word, 0.0) + sign
            elif signs := _signs(node):
                own = (sign if one == "+" else -sign for one in signs)
                waiting += reversed([*zip(node.parts, own, strict=True)])
            else:
                return {}
        return {name: weight for name, weight in found.items() if weight}

    def place(self, node: Node) -> str:
        return _place(self.text, node.start, node.end)


@lru_cache(maxsize=4096)
def parse(text: str) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"The formula has {len(text):,} characters, and the limit is {MAX_LENGTH:,}. Define "
            "parts of it as series of their own."
        )
    parser = _Parser(text)
    root = parser.sum(0)
    if parser.next.kind != "end":
        raise parser.unexpected("an operator, or the end")
    formula = Formula(text, root)
    if not formula.names:
        raise InputError("The formula names no series, so it has no periods. Use at least one.")
    return formula


def parse_relation(text: str) -> Formula:
    """The root has the relation as its word, and the two sides as its parts."""
    parser = _Parser(text)
    left, relation = parser.sum(0), parser.relation()
    right = parser.sum(0)
    if parser.next.kind != "end":
        raise parser.unexpected("an operator, or the end")
    return Formula(text, Node("relation", relation, left.start, right.end, (left, right)))


def _signs(node: Node) -> str:
    """That of each part of a sum or difference."""
    if node.kind == "chain" and not node.word.strip("+-"):
        return f"+{node.word}"
    if (node.kind, node.word) == ("call", "sum"):
        return "+" * len(node.parts)
    return "-" * (node.kind == "negative")


def _walk(node: Node) -> Iterator[Node]:
    yield node
    for part in node.parts:
        yield from _walk(part)


def _place(text: str, start: int, end: int) -> str:
    piece = " ".join(text[start:end].split())
    shown = piece if len(piece) <= _SHOWN else piece[: _SHOWN - 3] + "..."
    return f"At character {start + 1} of the formula, {shown!r}"


class _Token(NamedTuple):
    kind: str
    word: str
    start: int
    end: int


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        if (match := _TOKEN.match(text, at)) is None:
            remedy = "Close the quotation." if text[at] in "`'\"" else (
                "Put `backquotes` around a name that is not a plain word, and write decimals with "
                "a point."
            )  # fmt: skip
            raise InputError(f"{_place(text, at, at + 12)} cannot be read. {remedy}")
        kind = str(match.lastgroup)
        if kind != "space":
            word = match[kind].replace("**", "^") if kind == "sign" else match[kind]
            yield _Token(kind.removesuffix("2"), word, at, match.end())
        at = match.end()
    yield _Token("end", "", at, at)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._waiting = text, list(_tokens(text))[::-1]

    @property
    def next(self) -> _Token:
        return self._waiting[-1]

    def sum(self, depth: int) -> Node:
        parts, signs = [self._product(depth)], ""
        while sign := self._take("+-"):
            parts.append(self._product(depth))
            signs += sign
        return _chain(signs, parts)

    def relation(self) -> str:
        if self.next.kind != "relation" or self.next.word not in _RELATIONS:
            raise self.unexpected("one of =, <= and >=")
        return _RELATIONS[self._waiting.pop().word]

    def unexpected(self, wanted: str) -> InputError:
        token = self.next
        if token.kind == "end":
            return InputError(f"The formula ends at character {token.start}, but needs {wanted}.")
        hint = " Put `backquotes` around a name with spaces." * (token.kind in ("name", "number"))
        place = _place(self._text, token.start, token.end)
        return InputError(f"{place} stands where {wanted} should.{hint}")

    def _take(self, signs: str) -> str:
        found = self.next.kind == "sign" and self.next.word in signs
        return self._waiting.pop().word if found else ""

    def _product(self, depth: int) -> Node:
        parts, signs = [self._signed(depth)], ""
        while sign := self._take("*/"):
            parts.append(self._signed(depth))
            signs += sign
        return _chain(signs, parts)

    def _signed(self, depth: int) -> Node:
        start, negative = self.next.start, False
        if depth > MAX_DEPTH:
            raise InputError(
                f"{_place(self._text, start, self.next.end)} is nested more than {MAX_DEPTH} deep. "
                "Define parts of the formula as series of their own."
            )
        while sign := self._take("+-"):
            negative ^= sign == "-"
        node = self._atom(depth)
        if self._take("^"):
            node = _chain("^", [node, self._signed(depth + 1)])
        return Node("negative", "-", start, node.end, (node,)) if negative else node

    def _atom(self, depth: int) -> Node:
        token = self.next
        if self._take("("):
            return self.sum(depth + 1)._replace(start=token.start, end=self._close())
        if token.kind not in ("number", "text", "name", "quoted"):
            raise self.unexpected("a series or a number")
        self._waiting.pop()
        if token.kind == "name" and self._take("("):
            return self._call(token, depth)
        if token.kind == "number" and not isfinite(float(token.word)):
            raise InputError(f"{_place(self._text, *token[2:])} is too large. Correct it.")
        if token.kind in ("number", "text"):
            return Node("text" if token.kind == "text" else "number", *token[1:])
        return Node("name", *token[1:])

    def _call(self, token: _Token, depth: int) -> Node:
        place = _place(self._text, token.start, token.end)
        if token.word not in ARGUMENTS:
            raise InputError(f"{place} is no function.{suggestion(token.word, ARGUMENTS)}")
        parts = [self.sum(depth + 1)]
        while self._take(","):
            parts.append(self.sum(depth + 1))
        end, (fewest, most) = self._close(), ARGUMENTS[token.word]
        if not fewest <= len(parts) <= most:
            wanted = " or ".join(map(str, dict.fromkeys((fewest, most))))
            raise InputError(f"{place} has {len(parts)} argument(s). Give it {wanted}.")
        return Node("call", token.word, token.start, end, tuple(parts))

    def _close(self) -> int:
        end = self.next.end
        if not self._take(")"):
            raise self.unexpected("a closing bracket")
        return end


def _chain(signs: str, parts: list[Node]) -> Node:
    return Node("chain", signs, parts[0].start, parts[-1].end, tuple(parts)) if signs else parts[0]
