"""`trimestra screen`: the accounts that need a look, and why."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.text import first_few, per_cent
from ..storage import open_store
from .common import JsonOption, ProjectOption, RunOption, print_json, print_table, show
from .summary import print_findings, print_verdict

if TYPE_CHECKING:
    from ..audit.families import ScreenedFamily
    from ..audit.screen import Screened

_MEMBERS_LISTED, _CODES_LISTED = 6, 3


def screen(
    accounts: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="ACCOUNT", help="Accounts or families to show in full. Default: list all."
        ),
    ] = None,
    project: ProjectOption = Path(),
    run: RunOption = "latest",
    as_json: JsonOption = False,
) -> None:
    """Rank the accounts by how much their findings could move published figures."""
    from ..audit.families import screen_families
    from ..audit.screen import screen as ranked
    from ..tasks.verdict import verdict_of
    from ..tasks.view import RunView

    store = open_store(project)
    view = RunView.of(store, store.run(run))
    verdict, named = verdict_of(view), accounts or []
    known = view.inputs.project.families
    singly = [name for name in named if name not in known]
    found = ranked(view, singly, verdict) if singly or not (named or known) else []
    in_full = {one.series: one for one in found}
    families = []
    if known and (not named or len(singly) < len(named)):
        every, places = ranked(view, (), verdict), view.plan.places
        families = screen_families(view.plan, every, verdict)
        families = [one for one in families if not named or one.series in named]
        for one in sorted(every, key=lambda one: -(one.effect or 0.0)) if named else every:
            family = places[one.series].family.name if one.series in places else None
            # Unless its family is named, a cell is listed only for findings that are its alone.
            is_listed = family is None or one.findings or one.left_out
            if named:
                is_listed = family in named and one.every_finding and one.series not in in_full
            if is_listed:
                found.append(one)
    if as_json:
        print_json([*families, *found])
        return
    for whole in families:
        _print_family(whole, None if named else _MEMBERS_LISTED)
    if found:
        _print_accounts(found)
    if named:
        rows = [row for one in families for row in one.findings]
        rows += (row for one in in_full.values() for row in one.every_finding)
        print_findings(rows, view.year)
    elif verdict.open:
        show(f"Name an account{' or a family' if known else ''} to read its findings in full.")
    print_verdict(verdict)


def _effect(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _print_accounts(found: "list[Screened]") -> None:
    print_table(
        ("account", "effect", "correlation", "drift", "last year's error", "findings"),
        (
            (
                f"{one.account} ({one.measure})" if one.measure else one.series,
                _effect(one.effect),
                "-" if one.correlation is None else f"{one.correlation:.2f}",
                per_cent(one.drift),
                per_cent(one.extrapolation_error),
                ", ".join(
                    dict.fromkeys(
                        ["left out"] * one.left_out + [r["code"] for r in one.every_finding]
                    )
                ),
            )
            for one in found
        ),
    )
    show()


def _print_family(family: "ScreenedFamily", limit: int | None) -> None:
    """With the `limit` most urgent members of each classification."""
    counts = f"{family.with_findings:,} of {family.accounts:,}"
    show(f"Family {family.series}: {counts} accounts have findings.")
    for by in dict.fromkeys(one.classification for one in family.members):
        members = [one for one in family.members if one.classification == by]
        rows = (
            (one.member, one.accounts, _effect(one.effect), first_few(one.codes, _CODES_LISTED))
            for one in members[:limit]
        )
        show()
        print_table((by, "accounts", "effect", "findings"), rows)
        if limit and len(members) > limit:
            show(f"... and {len(members) - limit} more: see `trimestra screen {family.series}`.")
    show()
