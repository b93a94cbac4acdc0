"""Asking remote sources whether their data have changed, seldom and one request at a time."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError, InternalError
from ...ingestion.sources.registry import open_sources, with_included
from ...ingestion.sources.remote import Remote, UnreachableError
from ...ingestion.sources.source import Snapshot
from ...ingestion.sources.web import WebSource
from ...storage.location import ProjectFile
from ...tasks.fetching import is_same, stored

# A source that keeps failing is asked at up to this many times its interval.
_SLOWEST = 8
# Sources without a `poll` of their own take turns. The OECD blocks a client above 60 requests an
# hour, and this leaves 40 of them for runs.
_SECONDS_FOR_HOST = 180.0


@dataclass
class _Polled:
    """`seen` is the last reply, and `asked` the time from which the next request is counted."""

    asked: float
    seen: Snapshot | None = None
    failures: int = 0
    wait: float = 0.0


class Poller:
    """Counts the times that a source had data which neither it nor the latest run had before.

    Nothing is asked before a source's first interval has passed: a run fetches it anyway.
    """

    def __init__(self, file: Path, say: Callable[[str], None]) -> None:
        self._file, self._say = file, say
        self._polled: dict[str, _Polled] = {}
        self._free: dict[str, float] = {}
        self._changes = 0

    def changes(self, now: float) -> int:
        with suppress(OSError, InputError):
            project = with_included(ProjectFile.read(self._file))
            before, self._polled = self._polled, {}
            due = []
            for position, source in open_sources(project).items():
                if isinstance(source, Remote):
                    table = project.tables["sources"][position]
                    polled = self._polled[repr(table)] = before.get(repr(table)) or _Polled(now)
                    interval = source.poll * min(2**polled.failures, _SLOWEST)
                    if now - polled.asked >= max(interval, polled.wait):
                        due.append((source, table, polled))
            for source, table, polled in sorted(due, key=lambda one: one[2].asked):
                shares = isinstance(source, WebSource) and "poll" not in table
                host = re.sub(r"^\w+://|[/?].*", "", source.address).lower() if shares else None
                if host is None or now >= self._free.get(host, now):
                    polled.asked = now
                    self._poll(source, table, project, polled)
                    if host is not None:
                        self._free[host] = now + max(_SECONDS_FOR_HOST, polled.wait)
        return self._changes

    def _poll(
        self, source: Remote, table: dict[str, Any], project: ProjectFile, polled: _Polled
    ) -> None:
        held = stored(source, project)[1]
        try:
            new, polled.wait = replace(source, retries=0).download(polled.seen or held), 0.0
        except (UnreachableError, InternalError) as error:
            new, polled.wait = Snapshot("", problems=(str(error),)), getattr(error, "wait", 0.0)
        if new.problems:
            if not polled.failures:
                self._say(f"{new.problems[0]} It will be asked again.")
            polled.failures += 1
            return
        # After a failure, the run that was due may have failed too.
        known = [held] if polled.failures else [polled.seen, held]
        self._changes += not any(one and is_same(one, new, table) for one in known)
        polled.seen, polled.failures = new, 0
