"""The events on which an office can hang its notifications."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect.events import emit_event
from prefect.runtime import flow_run

from ...storage.location import PROJECT_FILE, project_file

PUBLISHED = "trimestra.run.published"
INCOMPATIBLE = "trimestra.run.incompatible"
FAILED = "trimestra.run.failed"
RELEASED = "trimestra.run.released"
AWAITING = "trimestra.release.awaiting"
WRITTEN = "trimestra.release.written"
WITHDRAWN = "trimestra.run.withdrawn"

# Prefect refuses an event above 1.5 MB and a log record above 1 MB.
LONGEST_MESSAGE = 50_000


def emit(event: str, project: Path, *, message: str, **payload: Any) -> None:
    folder = _file_of(project).parent
    emit_event(
        event,
        resource={
            "prefect.resource.id": f"trimestra.project.{project_key(project)}",
            "prefect.resource.name": folder.name,
            "trimestra.project": str(folder),
        },
        payload={"flow": flow_run.flow_name, "message": shortened(message), **payload},
    )


def project_key(project: Path) -> str:
    """A name for the project that Prefect accepts anywhere, and that no other project has."""
    file = _file_of(project)
    with suppress(OSError):
        file = file.resolve()
    name = file.parent.name if file.name == PROJECT_FILE else file.stem
    plain = "".join(letter if letter.isascii() and letter.isalnum() else " " for letter in name)
    digest = hashlib.sha256(os.fsencode(file)).hexdigest()[:6]
    return "-".join([*plain[:40].lower().split(), digest])


def _file_of(project: Path) -> Path:
    """The event that tells of a dropped share must not itself need the share."""
    try:
        return project_file(project)
    except OSError:
        return (project / PROJECT_FILE).absolute()


def shortened(message: str) -> str:
    if len(message) <= LONGEST_MESSAGE:
        return message
    return f"{message[:LONGEST_MESSAGE]}\n... `trimestra run --direct` prints the rest."
