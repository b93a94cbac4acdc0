"""Keys that look like values: a code that is a number, as in SEX = 9, or that holds digits."""

import re
from dataclasses import replace

import numpy as np

from ...cells.numbers import State, is_error, parse_cell
from ...cells.words import Word, plain, same_subject
from ...log import Log
from .roles import Content, Roles
from .table import Key, splits

_CODE = re.compile(r"(?i:(?:^|[ _.-])(?:code|codigo|codice|kod|kode|id))$|[a-z](?:Code|I[dD])$")
_UNIT = re.compile(r"(?:^|[ _.-])(?:units?|unidad|unite|einheit|unita|base|basis)(?:$|[ _.-])")
_MOST_COLUMNS = 100


def sort_columns(roles: Roles) -> Roles:
    """Sort the columns, and again if some that passed for values are codes."""
    log, trial = roles.log, Log(roles.log.name)
    first = _afresh(roles, roles.kinds, trial).sort()
    found = _codes(first) if 1 < len(first.values) <= _MOST_COLUMNS else {}
    if not found or len(found) == len(first.values):
        log.include(trial)
        return first
    second = _afresh(roles, roles.kinds | dict.fromkeys(found, Content.TEXT), log).sort()
    if not any(found.values()):
        # The table reads without these keys too, and they must not change its names.
        second.naming = dict(zip(sorted(first.chosen), (k.role for k in first.keys), strict=True))
    return second


def _afresh(roles: Roles, kinds: dict[int, Content], log: Log) -> Roles:
    return replace(roles, kinds=kinds, log=log, values=[], flags={}, unused=[], chosen={})


def _codes(roles: Roles) -> dict[int, bool]:
    """The columns of codes, and whether the table cannot be read unless each is a key."""
    found = {}
    known = [key.codes for key in roles.chosen.values()] or [np.zeros(len(roles.rows), np.int64)]
    for column in roles.values:
        title = roles.titles[column]
        leading = column < roles.axis.column < roles.values[-1]
        about = _UNIT.search(plain(title)) or roles.words[column] is Word.FACT
        beside = roles.value_column not in (None, column)
        if column == roles.value_column or not (leading or about or beside or _CODE.search(title)):
            continue
        key = roles.key(column)
        if len(key.texts) > len(roles.rows) / 2:
            continue
        steady = not splits(key.codes, *known)
        if not steady and not roles.resolves(known, key):
            continue
        if _holds_words(key):
            found[column] = True
        elif _CODE.search(title) or (leading and _is_dimension(roles, column)):
            found[column] = not steady
    return found


def _holds_words(key: Key) -> bool:
    """Whether some cells are no numbers, and all of those recur as no mistake would."""
    counts = [
        count
        for text, count in zip(key.texts[:500], np.bincount(key.codes).tolist(), strict=False)
        if parse_cell(text).state > State.NUMBER and not is_error(text)
    ]
    return bool(counts) and min(counts) > 1


def _is_dimension(roles: Roles, column: int) -> bool:
    """Whether a column before the periods is one by the rules of SDMX, or has a label beside it."""
    title, after = roles.titles[column], roles.titles.get(column + 1, "")
    labelled = roles.kinds.get(column + 1) is Content.TEXT and (
        same_subject(title, after) or (title.isupper() and after[:1].isupper() > after.isupper())
    )
    return labelled or roles.axis.title.upper().startswith("TIME_PERIOD")
