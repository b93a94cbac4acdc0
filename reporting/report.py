"""The HTML report of a run: one file that needs nothing else, drawn from the store alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..core.errors import TrimestraError, refuse_unknown
from ..core.periods import NOUN
from ..storage import Run, Store
from ..storage.files import write_atomically
from ..storage.location import project_text
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.plan import Plan
from .blocks import Link
from .identities import gaps_table
from .indicator_page import describe_model
from .overview import Overview
from .pages import Page, draw_pages
from .settings import of_project
from .subjects import accounts_of, indicators_of

_SCRIPTS = ("charts.js", "taking_out.js", "search.js", "navigation.js")


@dataclass(frozen=True)
class Written:
    """A report's place and size, and the series that have a page in it."""

    report: Path
    bytes: int
    accounts: tuple[str, ...]
    indicators: tuple[str, ...]


def write_report(
    store: Store,
    run: Run,
    path: Path,
    accounts: Sequence[str] = (),
    plan: Plan | None = None,
    form: str | None = None,
    by_indicator: bool = False,
) -> Written:
    """Write the report, with pages for the named accounts or indicators, or else the worst.

    A caller that has the run's `plan` saves it from being made again.
    """
    view = RunView.of(store, run, plan).in_form(form)
    known = accounts_of(view.plan).keys() | indicators_of(view.plan).keys()
    refuse_unknown(accounts, known, f"The run {run.id} has no account or indicator")
    overview = Overview(view, by_indicator)
    pages = draw_pages(overview, accounts, _environment().get_template("sections.html").render)
    content = _render(overview, pages, asked=bool(accounts))
    write_atomically(path, content)
    drawn = (
        tuple(one.name for one in pages if one.group == group)
        for group in ("Accounts", "Indicators")
    )
    return Written(path, len(content), *drawn)


def _render(overview: Overview, pages: list[Page], *, asked: bool) -> bytes:
    view, plan = overview.view, overview.view.plan
    context = {
        **vars(overview),
        "run": view.run,
        "standings": view.store.standings(),
        "name": plan.project.project.name or "Trimestra report",
        "period": NOUN[plan.frequency],
        "scenarios": plan.project.scenarios,
        "confidence": {one: f"{100 * (1 - plan.significance(one)):g}%" for one in plan.stated},
        "models": {row["series"]: describe_model(row) for row in view.records(tables.MODELS)},
        "pages": pages,
        "numbers": {page.link: number for number, page in enumerate(pages)},
        "Link": Link,
        "side_by_side": overview.scenarios(),
        "judgement": overview.judgement(),
        "gaps_table": gaps_table,
        "settings": list(of_project(plan)),
        "project_texts": {
            file.name: project_text(view.store.content(file)) for file in view.run.project.texts
        },
        "asked": asked,
        "style": _asset("report.css"),
        "script": "\n".join(map(_asset, _SCRIPTS)),
    }
    # Plotly's script is most of the file, so it goes in as the bytes that it is.
    head, _, tail = (
        _environment().get_template("report.html").render(context).rpartition("<!-- plotly -->")
    )
    return b"".join((head.encode(), b"<script>", _plotly(), b"</script>", tail.encode()))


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
