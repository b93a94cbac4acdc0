"""Text with the name of a classification in braces, which stands for each of its members."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import Any

from ...core.errors import suggestion
from .classifications import Classification

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_QUOTED_OR_NAME = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|([\w.]*(?:\{\w+\}[\w.]*)+)""")
_PLAIN_NAME = re.compile(r"[^\W\d]\w*(\.\w+)*")
# The keys whose text is parsed as arithmetic.
_FORMULAS = ("formula", "rule", "steady")


def texts_in(value: Any) -> Iterator[str]:
    """Every text in a value of the project file, apart from the keys of its tables."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for one in value.values() if isinstance(value, dict) else value:
            yield from texts_in(one)


def placeholders(value: Any) -> list[str]:
    found = (name for text in texts_in(value) for name in _PLACEHOLDER.findall(text))
    return list(dict.fromkeys(found))


def unknown_placeholders(table: Mapping[str, Any], known: Collection[str]) -> Iterator[str]:
    """Words for readers may have braces of their own."""
    for key in (key for key in table if key not in ("label", "unit", "reason")):
        for name in (name for name in placeholders(table[key]) if name not in known):
            yield f"{key} has {{{name}}}, which is no classification here.{suggestion(name, known)}"


def quoted(table: Mapping[str, Any]) -> dict[str, Any]:
    """With backquotes around each such name in a formula, since a member may be "A-B" or "1.1"."""

    def whole(match: re.Match[str]) -> str:
        return f"`{match[1]}`" if match[1] else match[0]

    formulas = [key for key in _FORMULAS if isinstance(table.get(key), str)]
    return {**table, **{key: _QUOTED_OR_NAME.sub(whole, table[key]) for key in formulas}}


def unquoted(table: Mapping[str, Any]) -> dict[str, Any]:
    """Without the backquotes that a name does not need, so that messages show it as typed."""

    def plain(match: re.Match[str]) -> str:
        return match[1] if _PLAIN_NAME.fullmatch(match[1]) else match[0]

    formulas = [key for key in _FORMULAS if isinstance(table.get(key), str)]
    return {**table, **{key: re.sub("`([^`]*)`", plain, table[key]) for key in formulas}}


def filled(value: Any, members: Mapping[str, str]) -> Any:
    """With the member of each classification in its place."""
    if isinstance(value, str):
        if "{" not in value:
            return value
        return _PLACEHOLDER.sub(lambda match: members.get(match[1], match[0]), value)
    if isinstance(value, dict):
        return {key: filled(one, members) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(filled(one, members) for one in value)
    return value


def members_in(
    name: str, pattern: str, classifications: Mapping[str, Classification]
) -> dict[str, str] | None:
    """The members with which a pattern gives this name, if there are any."""
    pieces = _pieces(pattern)

    def match(rest: str, at: int, found: dict[str, str]) -> dict[str, str] | None:
        if not rest.startswith(pieces[at]):
            return None
        rest = rest[len(pieces[at]) :]
        if at + 1 == len(pieces):
            return None if rest else found
        by = pieces[at + 1]
        for member in (rest[:end] for end in range(len(rest), 0, -1)):
            fits = member in classifications[by].members and found.get(by, member) == member
            if fits and (whole := match(rest[len(member) :], at + 2, found | {by: member})):
                return whole
        return None

    return match(name, 0, {})


@lru_cache(maxsize=256)
def _pieces(pattern: str) -> list[str]:
    """Its plain texts, with the name of a classification between each two."""
    return _PLACEHOLDER.split(pattern)
