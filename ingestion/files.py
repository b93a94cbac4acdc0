"""From a file to its series."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.periods import parse_label
from ..core.series import Series
from ..validation.sources import ReadOptions
from .limits import check_size
from .reading import Description, Reading


def read_file(path: str | os.PathLike[str], name: str | None = None) -> bytes:
    """The bytes of a file that is within the limit on size."""
    name = name or str(path)
    try:
        check_size(Path(path).stat().st_size, name)
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from None


def read_bytes(data: bytes, name: str, options: ReadOptions) -> Reading:
    """The series of a plain wide or long table."""
    if data.startswith(b"PAR1"):
        frame = pd.read_parquet(io.BytesIO(data))
    else:
        frame = pd.read_csv(io.BytesIO(data), float_precision="round_trip")
    if "series" not in frame:
        frame = frame.melt("period", var_name="series")
    frame = frame.dropna(subset="value")
    periods = {text: parse_label(text) for text in frame["period"].unique()}
    positions, names = pd.factorize(frame["series"])
    ordinals = frame["period"].map({k: v[0] for k, v in periods.items()}).to_numpy(np.int64)
    frame = frame.assign(ordinal=ordinals)
    about = frame.groupby(positions).agg(
        period=("period", "first"), first=("ordinal", "min"), last=("ordinal", "max")
    )
    series = tuple(
        Description(str(title), periods[period][1], {}, first, last)
        for title, (period, first, last) in zip(names, about.to_numpy(object), strict=True)
    )
    order = np.lexsort((ordinals, positions))
    values = frame["value"].to_numpy(np.float64)[order]
    return Reading(series, positions[order].astype(np.int32), ordinals[order], values, None, {}, ())


def read_series(path: str | os.PathLike[str], **options: Any) -> dict[str, Series]:
    """Every series of a file, by name."""
    reading = read_bytes(read_file(path), str(path), ReadOptions(**options))
    return {s.name: reading.time_series(i).to_pandas() for i, s in enumerate(reading.series)}
