"""Bytes to text, for every file that a user gives."""

import codecs
import math
from collections.abc import Sequence

_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_WIDE = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")
# By how much of the library's measure of mess, from 0 to 1, a later encoding must be cleaner.
_MARGIN = 0.1


def decoded(data: bytes, legacy: Sequence[str], stated: str | None = None) -> tuple[str, str]:
    """The text and its encoding: Unicode, or else one of `legacy`, the likeliest first.

    A byte-order mark overrides the `stated` encoding. Raises a UnicodeError if none fits.
    """
    if stated and not data.startswith(_MARKS):
        return data.decode(stated), stated
    from charset_normalizer import from_bytes
    from charset_normalizer.utils import iana_name

    narrow = ["utf_8"] if data.startswith(_MARKS) else ["utf_8", *legacy]
    names = _WIDE if b"\0" in data[:4000] else [iana_name(name, strict=False) for name in narrow]
    matches = from_bytes(data, cp_isolation=[*names], threshold=math.inf, enable_fallback=False)
    # The library's own first choice takes one small Western file in ten for Chinese or Japanese.
    ranked = [
        (name != "utf_8", match.chaos + _MARGIN * (name not in names[:2]), place, name, match)
        for place, match in enumerate(matches)
        for name in match.could_be_from_charset
    ]
    if not ranked:
        raise UnicodeError("no likely encoding fits")
    *_, name, best = min(ranked)
    return str(best), codecs.lookup(name).name
