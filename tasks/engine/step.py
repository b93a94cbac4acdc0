"""A step: the part of a stage that turns each of many independent jobs into rows."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from ...core.errors import InternalError, TrimestraError
from ...core.keys import Key
from ...validation.tables import FINDINGS, TableSpec
from ..view import RunView
from .rows import Batch, Rows, to_table

J = TypeVar("J")
Jobs = Sequence[tuple[Key, Any]]

# Python, NumPy and SciPy raise a plain ValueError for these, as they do for a wrong shape.
_NUMERICAL = ("math domain error", "infs or NaNs", "NaN to integer")
# A limit on BLAS holds for a whole process, so the threads of a Dask worker take turns.
_ONE_BATCH = threading.RLock()


def always(job: object) -> bool:
    return True


@dataclass(frozen=True)
class Step(Generic[J]):
    """`jobs` makes a job for each key from the tables in `reads`; `compute` turns one into rows.

    A job holds all that its result depends on, and nothing else. Its scenario and form are no part
    of it, so a series that they leave alone is computed once. A job that `is_light` costs less to
    compute than to send to a worker. Within a scenario, the tables keep the order of the jobs.

    A step that `looks_back` reads earlier runs or the installed holidays, so its rows are inputs
    when a run is computed again. One that `revises_findings` writes all the findings so far anew.
    """

    name: str
    stage: str
    reads: tuple[TableSpec, ...]
    writes: tuple[TableSpec, ...]
    jobs: Callable[[RunView], Iterable[tuple[Key, J]]]
    compute: Callable[[J, Rows], None]
    is_light: Callable[[J], bool] | None = None
    looks_back: bool = False
    revises_findings: bool = False

    @property
    def tables(self) -> tuple[TableSpec, ...]:
        return (*self.writes, FINDINGS)

    def bug(self, error: Exception, series: str = "") -> InternalError:
        place = f"The {self.stage} stage" + (f" of {series}" if series else "")
        return InternalError(
            f"{place} met a bug in Trimestra ({type(error).__name__}: {error}). The data are not "
            "at fault, and no run was stored. Please report it with the traceback."
        )


def compute_batch(step: Step[Any], jobs: Jobs) -> Batch:
    """Every batch runs on one BLAS thread, so its results do not depend on the place."""
    with _ONE_BATCH, _thread_pools().limit(limits=1):
        results = [_compute(step, key, job) for key, job in jobs]
    blocks = {spec: [rows.blocks.pop(spec, []) for rows in results] for spec in step.tables}
    if undeclared := {spec.name for rows in results for spec in rows.blocks}:
        raise step.bug(LookupError(f"The step does not declare that it writes {undeclared}."))
    counts = [[sum(block.size for block in own) for own in each] for each in blocks.values()]
    return Batch(
        {spec: to_table(spec, [b for own in each for b in own]) for spec, each in blocks.items()},
        np.array(counts, dtype=np.int64).T,
    )


def _compute(step: Step[J], key: Key, job: J) -> Rows:
    """A job that fails leaves only its errors, so that the others go on and all are reported."""
    rows, failure = Rows(key.series), Rows(key.series)
    try:
        step.compute(job, rows)
    except TrimestraError as error:
        failure.fail(error.problems)
    except (OSError, MemoryError):
        raise
    except Exception as error:
        if not _is_numerical(error):
            raise step.bug(error, key.series) from error
        message = (
            f"The {step.stage} stage could not compute this ({type(error).__name__}: {error}). "
            "Check the series for extreme values, or choose a simpler model or method."
        )
        failure.fail([message])
    return failure if failure.blocks else rows


def _is_numerical(error: Exception) -> bool:
    if isinstance(error, np.linalg.LinAlgError):
        return "dimension" not in str(error) and "square" not in str(error)
    told = isinstance(error, ValueError) and any(words in str(error) for words in _NUMERICAL)
    return told or isinstance(error, ArithmeticError)


@cache
def _thread_pools() -> Any:
    # SciPy brings a BLAS of its own, which must be loaded before it can be limited.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
