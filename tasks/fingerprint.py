"""Fingerprints of values: equal exactly when everything that a result depends on is equal."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import fields, is_dataclass
from datetime import date, datetime, time
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..core.series import TimeSeries

_PLAIN = {type(None), bool, int, float, str, date, datetime, time}


def fingerprint(*values: Any) -> str:
    """A hash of plain values, arrays, series, dataclasses and pydantic models.

    A dataclass field declared with `compare=False` is left out: something else must stand for it.
    """
    parts: list[bytes] = []
    _describe(values, parts)
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]


def _describe(value: Any, parts: list[bytes]) -> None:
    kind: Any = type(value)
    if kind in _PLAIN:
        parts.append(ascii(value).encode())
    elif kind is TimeSeries:
        parts.append(f"{value.frequency}{value.start}{value.name!a}".encode())
        _describe(value.values, parts)
    elif kind is np.ndarray:
        parts.extend((f"{value.dtype.char}{value.shape}".encode(), value.tobytes()))
    else:
        items = _opener(kind)(value)
        parts.append(b"[%d" % len(items))
        for item in items:
            _describe(item, parts)


@cache
def _opener(kind: Any) -> Callable[[Any], Sequence[Any]]:
    """How to list what a value of this type holds."""
    if issubclass(kind, tuple | list):
        return tuple
    if issubclass(kind, dict):
        return lambda value: [*value, *value.values()]
    if issubclass(kind, BaseModel):
        # Its repr shows every key, and is much quicker to make than a walk through them.
        return lambda value: [repr((vars(value), value.model_extra))]
    if is_dataclass(kind):
        names = [field.name for field in fields(kind) if field.compare]
        return lambda value: [getattr(value, name) for name in names]
    raise TypeError(f"A {kind.__name__} has no fingerprint.")
