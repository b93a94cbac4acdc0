"""Telling Prefect of a release, which a person may also sign outside any flow."""

from pathlib import Path

from ...storage import Release
from ..server import connection
from . import events


def announce_release(project: Path, release: Release, report: Path | None) -> None:
    """Tell the server, if one is configured. None is started for this."""
    with connection.private_defaults(), connection.quiet_console():
        if (address := connection.configured_server()) is None:
            return
        with connection.reporting_to(address):
            emit_release(project, release, report)


def emit_release(project: Path, release: Release, report: Path | None) -> None:
    signed = release.withdrawal or release
    verb = "withdrew" if release.withdrawn else "signed"
    events.emit(
        events.WITHDRAWN if release.withdrawn else events.RELEASED,
        project,
        message=f"{signed.by} {verb} the release {release.name}, the run {release.run}.",
        release=release.name,
        run=release.run,
        by=signed.by,
        note=signed.note and events.shortened(signed.note),
        report=report and str(report),
    )
