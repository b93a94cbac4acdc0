"""Adding an `[[accepted]]` entry to the project file, and leaving every byte of the rest."""

import codecs
from collections.abc import Sequence
from pathlib import Path

from ..core.decoding import decoded
from ..core.errors import InputError, suggestion
from ..core.periods import label
from ..core.text import first_few
from ..ingestion.toml import toml_value
from ..storage.location import ProjectFile
from ..storage.parquet import Row
from ..validation.project.entries import AcceptedEntry
from ..validation.tables import FINDINGS
from .stages.screen.acceptance import concerns, identity, is_warning, warnings_by_cause
from .view import RunView


def entry_for(
    view: RunView, code: str, series: str | None, period: str | None, reason: str, by: str | None
) -> AcceptedEntry:
    """The entry for a warning of the run. The series may be left out if only one has the code."""
    if not reason.strip():
        raise InputError("The reason is empty. Say why, for whoever audits the figures.")
    findings, run = view.records(FINDINGS), view.run.id
    warnings = [row for row in findings if is_warning(row) and row["code"] == code]
    if not warnings:
        codes = dict.fromkeys(row["code"] for row in findings if is_warning(row))
        hint = suggestion(code, codes) or " `trimestra show` lists its warnings."
        raise InputError(f"The run {run} has no warning with the code {code!r}.{hint}")
    if series and (code, series) not in warnings_by_cause(warnings):
        # A warning on a chained volume is filed under the series that is estimated for it.
        series = view.plan.project.account_for(series)
    named = _series(warnings, series, f"The run {run} has the warning {code}")
    if period is not None:
        period = label(*view.year.parse(period))
    entry = AcceptedEntry(code=code, series=named, period=period, reason=reason.strip(), by=by)
    if not any(concerns(entry, row) for row in warnings):
        raise InputError(f"That warning is not about {period}. Leave out --period, or correct it.")
    return entry


def _series(warnings: Sequence[Row], given: str | None, opening: str) -> str | None:
    shown = [row for row in warnings if row["severity"] == "warning"]
    unexplained = [row for row in shown if row["signed"] or not row["accepted"]]
    is_open = [row for row in unexplained if not row["accepted"]]
    names = list(dict.fromkeys(row["series"] for row in is_open or unexplained or shown))
    listed = first_few([name for name in names if name], 8) or "no single series"
    if given is None and len(names) > 1 and None not in names:
        raise InputError(f"{opening} for {listed}. Name one of them after the code.")
    if given is None:
        return None if None in names else str(names[0])
    if (warnings[0]["code"], given) not in warnings_by_cause(warnings):
        raise InputError(f"{opening} for {listed}, and not for {given!r}.")
    return given


def append_entry(path: Path, entry: AcceptedEntry) -> str:
    """Write it at the end, in the file's own encoding and line ends, and return its text."""
    old, keys = ProjectFile.read(path), entry.model_dump(exclude_none=True)
    if not old.content:
        raise InputError(f"There is no project file {path}. Name it with --project.")
    listed = old.listed("accepted").values()
    if any(all(own.get(key) == value for key, value in identity(entry).items()) for own in listed):
        raise InputError(
            f"{path.name} has that entry already. To accept the warning again, give a new reason."
        )
    text = "[[accepted]]\n" + "".join(f"{key} = {toml_value(own)}\n" for key, own in keys.items())
    added = _in_style_of(old.content, text)
    try:
        new = ProjectFile(path, old.content + added).tables
    except InputError:
        new = {}
    if new != old.tables | {"accepted": [*listed, keys]}:
        raise InputError(
            f"The entry cannot be added at the end of {path.name}. This happens when the file has "
            "a list `accepted = [...]`. Add the entry to that list yourself:",
            toml_value(keys),
        )
    with path.open("ab") as file:
        file.write(added)
    return text


def _in_style_of(content: bytes, text: str) -> bytes:
    old, encoding = decoded(content, ("cp1252", "latin-1"))
    if encoding in ("utf-16", "utf-32"):
        # The mark stands only at the start of a file.
        is_little = content.startswith(codecs.BOM_UTF16_LE)
        encoding += "-le" if is_little else "-be"
    if not encoding.startswith("utf"):
        text = "".join(one if one.isascii() else f"\\U{ord(one):08x}" for one in text)
    text = ("\n" if old.endswith(("\n", "\r")) else "\n\n") + text
    return text.replace("\n", "\r\n" if "\r\n" in old else "\n").encode(encoding, "replace")
