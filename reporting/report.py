"""The HTML report of a run: one file that needs nothing else, drawn from the store alone."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from math import isnan
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from ..core.charts import Plain, style
from ..core.errors import TrimestraError, refuse_unknown
from ..core.periods import MONTHS, NOUN, label
from ..core.series import TimeSeries
from ..storage import Run, Store
from ..storage.files import write_atomically
from ..storage.location import project_text
from ..tasks.stages.estimates import STATUSES
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.plan import Plan
from .blocks import Link, Whole
from .identities import gaps_table
from .indicator_page import describe_model
from .overview import Overview
from .pages import Pages, pack_pages
from .settings import of_project
from .subjects import accounts_of, indicators_of, price_bases

_SCRIPTS = """
    series unpacking charts blocks period_tables account_tables revisions indicator_page
    account_page family_page taking_out pages search navigation
""".split()  # noqa: SIM905
_QUOTED = re.compile(r"`([^`]+)`")
# What a report was asked to hold stands at its start, so that it can be drawn again alike.
_ASKED = re.compile(rb'<script type="application/json" id="asked">(.*?)</script>')
_HEAD_BYTES = 2**20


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
    """Write the report, with pages for the named accounts or indicators, or else for all.

    A caller that has the run's `plan` saves it from being made again.
    """
    view = RunView.of(store, run, plan).in_form(form)
    known = accounts_of(view.plan).keys() | indicators_of(view.plan).keys()
    refuse_unknown(accounts, known, f"The run {run.id} has no account or indicator")
    overview = Overview(view, by_indicator)
    pages = pack_pages(overview, accounts)
    asked = {"accounts": list(accounts), "form": view.form, "by_indicator": by_indicator}
    content = _render(overview, pages, asked)
    write_atomically(path, content)
    return Written(path, len(content), pages.accounts, pages.indicators)


def write_again(store: Store, run: Run, path: Path) -> Written:
    """Draw a report anew, with the form and the accounts that the file has now.

    An older file does not say what it holds. It gets every page, in the form that its name gives.
    """
    with path.open("rb") as file:
        found = _ASKED.search(file.read(_HEAD_BYTES))
    if found:
        asked = json.loads(found[1])
        accounts, form, by_indicator = asked["accounts"], asked["form"], asked["by_indicator"]
        return write_report(store, run, path, accounts, form=form, by_indicator=by_indicator)
    named = [form for form in run.forms if path.stem.endswith(f"-{form}")]
    return write_report(store, run, path, form=max(named, key=len, default=None))


def _render(overview: Overview, pages: Pages, asked: Plain) -> bytes:
    view, plan = overview.view, overview.view.plan
    context = {
        **vars(overview),
        "run": view.run,
        "standings": view.store.standings(),
        "name": plan.project.project.name or "Trimestra report",
        "period": NOUN[plan.frequency],
        "named": plan.year.named,
        "fiscal_year": _fiscal_year(plan),
        "scenarios": plan.project.scenarios,
        "confidence": {one: f"{100 * (1 - plan.significance(one)):g}%" for one in plan.stated},
        "models": {row["series"]: describe_model(row) for row in view.records(tables.MODELS)},
        "pages": pages,
        "numbers": {(one.kind, one.name): number for number, one in enumerate(pages.places)},
        "index": _index(view, pages),
        "unlisted": _under_other_prices(plan, pages),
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
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    }
    # The packs and Plotly's script are most of the file, so they go in as the bytes that they are.
    head, _, tail = (
        _environment().get_template("report.html").render(context).rpartition("<!-- packs -->")
    )
    packs = (b'<script type="text/plain" class="pack">%b</script>\n' % one for one in pages.packs)
    return b"".join((head.encode(), *packs, b"<script>", _plotly(), b"</script>", tail.encode()))


def _index(view: RunView, pages: Pages) -> Plain:
    """What the scripts need before they unpack any page."""
    bases = price_bases(view.plan)
    return {
        "places": pages.places,
        "scenarios": [*view.plan.stated],
        "forms": view.run.forms or [None],
        "form": view.form,
        "bases": [*{tuple(one.values()): one for one in bases.values()}.values()],
        "months_late": view.plan.year.first_month - 1,
        "statuses": STATUSES,
        "style": style(),
    }


def _fiscal_year(plan: Plan) -> str:
    """How the names in tables relate to those in files and commands, if they differ."""
    year, last = plan.year, plan.through
    if year.is_calendar:
        return ""
    text = f"The year starts in {MONTHS[year.month - 1]}. The bare year {label(last, 'A')} is "
    text += f"{year.name(last, 'A')}."
    if plan.frequency == "Q":
        first = year.periods(last, "Q")[0]
        text += f" Saved files have calendar quarters: {label(first, 'Q')} is "
        text += f"{year.name(first, 'Q')}."
    return text


def _under_other_prices(plan: Plan, pages: Pages) -> set[str]:
    """The series that are chosen in the menu of prices, and so not in the menu of pages."""
    twins = plan.project.with_volumes.keys() & pages.accounts
    return {f"{name}.{basis}" for name in twins for basis in ("volume", "price", "pyp")}


def _prose(text: str) -> Markup:
    """A message, with what it has between backticks set as code."""
    return Markup(_QUOTED.sub(r"<code>\1</code>", str(escape(text))))


def _columns(whole: Whole) -> list[tuple[str, Sequence[object]]]:
    def cells(one: TimeSeries | Sequence[str]) -> Sequence[object]:
        if isinstance(one, TimeSeries):
            return [None if isnan(value) else value for value in one.values.tolist()]
        return one

    return [(name, cells(one)) for name, one in whole]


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
    environment.filters |= {"prose": _prose, "columns": _columns}
    return environment


def _asset(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def _plotly() -> bytes:
    """Plotly's script, found without the cost of importing the package."""
    found = find_spec("plotly")
    if found is None or found.origin is None:
        raise TrimestraError("The report needs the package plotly. Install it.")
    return (Path(found.origin).parent / "package_data" / "plotly.min.js").read_bytes()
