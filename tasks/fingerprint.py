"""Fingerprints of values: equal exactly when everything that a result depends on is equal."""

import hashlib
from dataclasses import fields, is_dataclass
from datetime import date
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel

from ..core.series import TimeSeries


def fingerprint(*values: Any) -> str:
    """A hash of plain values, arrays, series, dataclasses and pydantic models.

    A dataclass field declared with `compare=False` is left out: something else must stand for it.
    """
    parts: list[bytes] = []
    _describe(values, parts)
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:32]


def _describe(value: Any, parts: list[bytes]) -> None:
    if value is None or isinstance(value, str | int | float | date):
        parts.append(ascii(value).encode())
    elif isinstance(value, TimeSeries):
        parts.append(f"{value.frequency}{value.start}{value.name!a}".encode())
        _describe(value.values, parts)
    elif isinstance(value, np.ndarray):
        parts.extend((f"{value.dtype.char}{value.shape}".encode(), value.tobytes()))
    elif isinstance(value, tuple | list):
        parts.append(b"[%d" % len(value))
        for item in value:
            _describe(item, parts)
    elif isinstance(value, dict):
        _describe(list(value.items()), parts)
    elif isinstance(value, BaseModel):
        parts.append(ascii((vars(value), value.model_extra)).encode())
    elif is_dataclass(value):
        kind: Any = type(value)
        _describe([getattr(value, name) for name in _compared(kind)], parts)
    else:
        raise TypeError(f"A {type(value).__name__} has no fingerprint.")


@cache
def _compared(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind) if field.compare)
