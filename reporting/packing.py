"""Pages as compact data. `templates/unpacking.js` reads what this writes.

A pack holds some pages as lines of JSON, and the numbers of their series, each of which is stored
once. The browser unpacks only the packs that the page on show needs.
"""

import zlib
from dataclasses import dataclass
from json import JSONEncoder
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.series import Array, TimeSeries

_LARGEST_ROUNDED = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Exact:
    """A series that keeps every digit, even in a pack that rounds the others."""

    series: TimeSeries


class Pack:
    """If it `rounds`, series that are not `Exact` keep about seven significant digits."""

    def __init__(self, rounds: bool) -> None:
        self.lines: list[str] = []
        self._exact = _Numbers()
        self._others = _Numbers() if rounds else self._exact
        self._json = JSONEncoder(
            separators=(",", ":"), check_circular=False, allow_nan=False, default=self._plain
        )

    def add(self, page: object) -> None:
        self.lines.append(self._json.encode(page))

    def content(self) -> bytes:
        """The pages, the exact numbers and the others, as text and with spaces between them."""
        others = np.empty(0) if self._others is self._exact else self._others.values()
        fits = not (np.abs(others) > _LARGEST_ROUNDED).any()
        parts = (
            zlib.compress("\n".join(self.lines).encode()),
            _compressed(self._exact.values(), 8),
            _compressed(others, 4 if fits else 8),
        )
        return b" ".join(map(_as_text, parts))

    def _plain(self, item: Any) -> object:
        if isinstance(item, TimeSeries):
            return self._reference(item, self._others)
        if isinstance(item, Exact):
            return self._reference(item.series, self._exact)
        if isinstance(item, range):
            return item.start, item.stop
        if hasattr(item, "kind"):
            return {"kind": item.kind, **vars(item)}
        return vars(item)

    def _reference(self, series: TimeSeries, numbers: "_Numbers") -> object:
        place = int(numbers is not self._exact), numbers.place(series.values), len(series)
        return {"$": (*place, int(series.start), series.per_year)}


class _Numbers:
    """Arrays one after another. Equal arrays share a place."""

    def __init__(self) -> None:
        self._places: dict[bytes, int] = {}
        self._count = 0

    def place(self, values: Array) -> int:
        content = values.astype(np.float64, copy=False).tobytes()
        if content not in self._places:
            self._places[content] = self._count
            self._count += len(values)
        return self._places[content]

    def values(self) -> Array:
        return np.frombuffer(b"".join(self._places), np.float64)


def _as_text(content: bytes) -> bytes:
    """One digit for the bytes that were added at the end, and then five letters for four bytes.

    That is shorter than base 64. The letters run from `(` to `|`, but `~` stands for `<`.
    """
    added = -len(content) % 4
    words = np.frombuffer(content + bytes(added), "<u4")
    letters = np.empty((len(words), 5), np.uint8)
    for place in reversed(range(5)):
        words, letters[:, place] = np.divmod(words, 85)
    return b"%d%b" % (added, (letters + ord("(")).tobytes().replace(b"<", b"~"))


def _compressed(values: Array, width: int) -> bytes:
    """One byte with the `width` of a number, and then the numbers.

    Neighbours in a series are alike. So each 32-bit word is stored as its step from the word
    before, and the first bytes of all steps stand together, then the second bytes, and so on.
    """
    words = values.astype(f"<f{width}").view("<i4").reshape(-1, width // 4).T.ravel()
    steps: NDArray[np.int32] = np.diff(words, prepend=np.int32(0))
    # The sign moves to the lowest bit, so that a small step down also has zeros in its top bytes.
    folded = ((steps << 1) ^ (steps >> 31)).astype("<i4", copy=False)
    planes = folded.view(np.uint8).reshape(-1, 4).T.tobytes()
    # Measured values repeat no patterns, so looking only for runs is as good and much quicker.
    compressor = zlib.compressobj(memLevel=7, strategy=zlib.Z_RLE)
    return compressor.compress(bytes([width]) + planes) + compressor.flush()
