"""What a run is asked to do, and how it ended. This loads no numerical library."""

from dataclasses import dataclass
from pathlib import Path

from ..storage import Run


@dataclass(frozen=True)
class Request:
    """`workers=None` leaves their number to the size of the run. `vintage` is an ISO date."""

    project: Path
    label: str | None = None
    vintage: str | None = None
    keep_going: bool = False
    workers: int | None = None
    dask: str | None = None

    def is_met_by(self, run: Run) -> bool:
        """Whether a run with the same inputs will do: not if it is dated later, or hides errors."""
        return run.vintage <= (self.vintage or run.vintage) and (self.keep_going or not run.errors)


@dataclass(frozen=True)
class Outcome:
    """`changed` is false when the latest run still stood, and no new one was made."""

    run: str
    changed: bool
    computed: dict[str, int]
    reused: dict[str, int]
    report: str
    left_out: tuple[str, ...]

    @classmethod
    def of(cls, run: Run, report: Path, *, changed: bool) -> "Outcome":
        computed, reused = run.counts("computed"), run.counts("reused")
        if not changed:
            reused = {stage: count + computed[stage] for stage, count in reused.items()}
            computed = dict.fromkeys(computed, 0)
        return cls(run.id, changed, computed, reused, str(report), run.left_out)
