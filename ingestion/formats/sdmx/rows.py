"""The rows of a data message, and what is left of them once their actions are applied.

The rules are those of the SDMX-CSV 2.0 field guide. A row without a period holds attributes for
the series that share its partial key. A deletion applies to earlier rows, and an empty key is a
wildcard. A replacement takes the place of an earlier observation; so does an addition with a value.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ...cells.grid import Indices, Mask, bytes_of
from ...layout.tables.table import Key, firsts, groups
from ...log import Log, Place, quoted

FLAGS = ("OBS_STATUS", "OBS_FLAG", "CONF_STATUS", "OBS_CONF")
_ACTIONS = {"": "I", "information": "I", "append": "A", "merge": "A", "replace": "R", "delete": "D"}
_ACTIONS |= {name[:1]: action for name, action in _ACTIONS.items()}


@dataclass(frozen=True, eq=False)
class Rows:
    """Columns of codes, without their labels. `attributes` are by their identifiers in capitals.

    A row replaces only those of an earlier `batch`. `describes` marks rows that carry attributes of
    their own, which a deletion then removes in place of the observation. `decimal` is None
    where the format does not tell the mark.
    """

    place: Place
    periods: Key
    values: pa.Array
    dimensions: list[Key]
    attributes: dict[str, Key]
    actions: Key
    batches: Indices
    describes: Mask
    decimal: str | None = "."

    def __len__(self) -> int:
        return len(self.values)

    @property
    def valued(self) -> Mask:
        return np.diff(bytes_of(self.values)[0]) > 0

    def series(self) -> Indices:
        return groups([key.codes for key in self.dimensions], len(self))

    def attribute(self, *names: str) -> Key | None:
        """One attribute of every row: its own, or that of an addition or a partial key."""
        key = next((self.attributes[name] for name in names if name in self.attributes), None)
        if key is None:
            return None
        key = self._merged(key)
        codes, own = key.codes.copy(), key.written
        givers = own & ~self.periods.written & ~is_among(self.actions, "D", "DELETE")
        for rows, latest in _matches(self.dimensions, givers):
            takers = (latest >= 0) & ~own
            codes[takers] = key.codes[rows[latest[takers]]]
        return replace(key, codes=codes)

    def _merged(self, key: Key) -> Key:
        """An addition keeps what it leaves empty, and one without a value changes the rest."""
        adding = is_among(self.actions, "A", "APPEND", "M", "MERGE")
        if not adding.any():
            return key
        observation, rank = groups([self.series(), self.periods.codes], len(self)), _rank(self)
        stating = key.written & self.periods.written & ~is_among(self.actions, "D", "DELETE")
        givers = np.flatnonzero(stating)[np.argsort(rank[stating], kind="stable")]
        latest = np.full(len(self), -1)
        latest[observation[givers]] = givers
        giver = latest[observation]
        takers = (giver >= 0) & np.where(rank[giver] > rank, adding[giver], adding & ~stating)
        return replace(key, codes=np.where(takers, key.codes[giver], key.codes))


def code_of(text: str) -> str:
    """The code before its label, as in `Q: Quarterly`. A tilde says that none applies."""
    code = text.partition(": ")[0]
    return "" if code == "~" else code


def is_among(key: Key, *texts: str) -> Mask:
    return key.where(lambda text: text.upper() in texts)


def standing(rows: Rows, log: Log) -> Mask:
    """Which rows are observations that no later row deletes or replaces."""
    actions, valued = _actions(rows, log), rows.valued
    kept: Mask = rows.periods.written & (actions != "D")
    for row in log.few(np.flatnonzero(valued & ~kept & (actions != "D"))):
        log.problem(f"{rows.place(row)}: the value has no period. Write its TIME_PERIOD.")
    log.check()
    if (actions == "I").all():
        return kept
    before, rank = kept.copy(), _rank(rows)
    deletions = (actions == "D") & (valued | ~rows.describes)
    for deleting, latest in _matches([*rows.dimensions, rows.periods], deletions, rank):
        kept &= (latest < 0) | (rank[deleting[latest]] < rank)
    observation = groups([rows.series(), rows.periods.codes], len(rows))
    replacing = before & ((actions == "R") | ((actions == "A") & valued))
    last = np.full(len(rows), -1)
    np.maximum.at(last, observation[replacing], rank[replacing])
    kept &= rank >= last[observation]
    # An addition without a value changes only attributes.
    kept &= valued | (actions != "A")
    if count := np.count_nonzero(before & valued & ~kept):
        log.decide("actions", f"{count:,} values were deleted or replaced by later rows")
    _warn_of_kept(rows, (actions == "D") & ~deletions, kept, observation, log)
    return kept


def _actions(rows: Rows, log: Log) -> np.ndarray:
    known = [_ACTIONS.get(text.lower(), "?") for text in rows.actions.texts]
    actions = np.array(known, "U1")[rows.actions.codes]
    for row in np.flatnonzero(actions == "?")[:1].tolist():
        text = quoted(rows.actions.texts[rows.actions.codes[row]])
        log.stop(f"{rows.place(row)}: {text} is no action. Write I, A, M, R or D.")
    return actions


def _rank(rows: Rows) -> Indices:
    """The order in which rows take effect: as they stand, unless a history dates them all."""
    start, end = (rows.attributes.get(name) for name in ("VALID_FROM", "VALID_TO"))
    if start is None:
        return rows.batches
    texts = np.array(start.texts, object)[start.codes]
    if end is not None:
        ending = is_among(rows.actions, "D", "DELETE") & end.written
        texts[ending] = np.array(end.texts, object)[end.codes[ending]]
    times = pd.to_datetime(pd.Index(texts), utc=True, errors="coerce", format="ISO8601")
    if times.hasnans:
        return rows.batches
    moments = pd.factorize(times, sort=True)[0]
    return np.asarray(moments * (int(rows.batches.max()) + 1) + rows.batches)


def _matches(
    keys: list[Key], partial: Mask, rank: Indices | None = None
) -> Iterator[tuple[Indices, Indices]]:
    """Some rows with one pattern of wildcards, and for every row the latest that fits it."""
    chosen = np.flatnonzero(partial)
    if rank is not None:
        chosen = chosen[np.argsort(rank[chosen], kind="stable")]
    if not len(chosen):
        return
    given = np.array([key.written[chosen] for key in keys], bool).reshape(len(keys), len(chosen))
    patterns = groups(list(given.astype(np.int64)), len(chosen))
    # The more exact a key, the later it is applied.
    for first in sorted(firsts(patterns), key=lambda at: given[:, at].sum()):
        rows = chosen[patterns == patterns[first]]
        exact = [key.codes for key, used in zip(keys, given[:, first], strict=True) if used]
        group = groups(exact, len(partial))
        latest = np.full(len(partial), -1)
        np.maximum.at(latest, group[rows], np.arange(len(rows)))
        yield rows, latest[group]


def _warn_of_kept(rows: Rows, partial: Mask, kept: Mask, observation: Indices, log: Log) -> None:
    """The standard marks an attribute to delete with a dash, so another text leaves a doubt."""
    for key in rows.attributes.values():
        partial = partial & ~is_among(key, "-")
    doubtful = np.flatnonzero(partial & np.isin(observation, observation[kept]))
    if len(doubtful):
        log.find(
            "attributes-deleted",
            f"{rows.place(int(doubtful[0]))} is a deletion with attributes and no value, so by the "
            "rules of SDMX it deletes only those, and the value stays. To delete the observation, "
            "leave its attributes empty.",
        )
