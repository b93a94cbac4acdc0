"""The HTML report of a run: one file that needs nothing else, drawn from the store alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..core.errors import InputError, TrimestraError, suggestion
from ..core.periods import NOUN
from ..storage import Run, Store
from ..storage.files import write_atomically
from ..validation.project import BASELINE
from .account_page import AccountPage
from .attention import concerns, notes
from .compatibility import trials
from .indicator_page import IndicatorPage
from .overview import Entry, entries, worst_first
from .records import Extract, Records
from .revisions import Revisions

# A larger project keeps its whole overview, but pages only for this many of its worst accounts.
PAGES = 100
PAGE_BYTES = 15 * 10**6
# The first accounts of the project file stand on the first screen, and always have pages.
HEADLINES = 6


@dataclass(frozen=True)
class Written:
    """A report's place and size, and the series that have a page in it."""

    report: Path
    bytes: int
    accounts: tuple[str, ...]
    indicators: tuple[str, ...]


@dataclass(frozen=True)
class Page:
    """One series. `bodies` has the HTML of the baseline, and of each scenario that differs."""

    entry: Entry
    bodies: dict[str, str]


def write_report(store: Store, run: Run, path: Path, accounts: Sequence[str] = ()) -> Written:
    """Write the report, with pages for the named accounts or indicators, or else the worst."""
    records = Records(store, run)
    known = records.accounts.keys() | records.indicators.keys()
    if unknown := [name for name in accounts if name not in known]:
        raise InputError(
            *(
                f"The run {run.id} has no account {one!r}.{suggestion(one, known)}"
                for one in unknown
            )
        )
    tested, revisions = trials(records), Revisions.of(store, run)
    raised = concerns(records, tested)
    listed, indicators = entries(records, raised, revisions)
    chosen = _choose(listed, indicators, accounts)
    pages = list(_pages(records, revisions, chosen, None if accounts else PAGE_BYTES))
    content = (
        _environment()
        .get_template("report.html")
        .render(
            run=run,
            name=records.setting("name") or "Trimestra report",
            period=NOUN[records.setting("frequency")],
            notes=notes(records),
            numbers={page.entry.key: number for number, page in enumerate(pages)},
            records=records,
            headlines=[entry for entry in listed if entry.headline][:HEADLINES],
            accounts=worst_first(listed),
            indicators=worst_first(indicators),
            revisions=revisions,
            concerns=raised,
            trials=tested,
            pages=pages,
            links={
                page.entry.subject.name: number for number, page in reversed([*enumerate(pages)])
            },
            asked=bool(accounts),
            style=_asset("report.css"),
            script=_asset("report.js"),
        )
    )
    # Plotly's script is most of the file, so it goes in as the bytes that it is.
    head, _, tail = content.rpartition("<!-- plotly -->")
    whole = b"".join((head.encode(), b"<script>", _plotly(), b"</script>", tail.encode()))
    write_atomically(path, whole)
    subjects = [page.entry.subject for page in pages]
    return Written(
        path,
        len(whole),
        tuple(one.name for one in subjects if one.role != "indicator"),
        tuple(one.name for one in subjects if one.role == "indicator"),
    )


def _choose(accounts: list[Entry], indicators: list[Entry], asked: Sequence[str]) -> list[Entry]:
    """The series to draw, the most wanted first, with each account's indicators after it."""
    by_name = {entry.subject.name: entry for entry in indicators}
    if asked:
        wanted = [entry for entry in worst_first(accounts) if entry.subject.name in asked]
        others = [by_name[name] for name in asked if name in by_name]
    else:
        worst = worst_first(accounts)
        wanted = [*worst[:1], *accounts[:HEADLINES], *worst[1:PAGES]]
        followed = {name for entry in accounts for name in entry.subject.indicators}
        others = [entry for entry in worst_first(indicators) if entry.subject.name not in followed]
        others = others[:PAGES]
    chosen = []
    for entry in wanted:
        chosen += [entry, *(by_name[name] for name in entry.subject.indicators if name in by_name)]
    return list({entry.key: entry for entry in (*chosen, *others)}.values())


def _pages(
    records: Records, revisions: Revisions, chosen: list[Entry], budget: int | None
) -> Iterator[Page]:
    extract = Extract(records, [entry.subject.name for entry in chosen])
    draw, size = _environment().get_template("sections.html").render, 0
    for entry in chosen:
        subject, bodies = entry.subject, {}
        for scenario in records.scenarios:
            page = (
                IndicatorPage(extract, subject, scenario)
                if subject.role == "indicator"
                else AccountPage(extract, revisions, subject, scenario)
            )
            if scenario == BASELINE or not page.repeats_baseline:
                bodies[scenario] = draw(sections=page.sections() if page.exists else ())
        size += sum(map(len, bodies.values()))
        yield Page(entry, bodies)
        if budget is not None and size > budget:
            return


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _asset(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _plotly() -> bytes:
    """Plotly's script, found without the cost of importing the package."""
    found = find_spec("plotly")
    if found is None or found.origin is None:
        raise TrimestraError("The report needs the package plotly. Install it.")
    return (Path(found.origin).parent / "package_data" / "plotly.min.js").read_bytes()
