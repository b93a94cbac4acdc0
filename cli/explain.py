"""`trimestra explain`: where one figure comes from."""

from pathlib import Path
from typing import Annotated

import typer

from ..core.keys import Key
from ..core.text import amount, per_cent
from ..storage import open_store
from .common import (
    FormOption,
    JsonOption,
    ProjectOption,
    RunOption,
    ScenarioOption,
    print_json,
    say_if_unreleased,
    show,
)


def explain(
    series: Annotated[str, typer.Argument(metavar="SERIES", help="An account.")],
    period: Annotated[str, typer.Argument(metavar="PERIOD", help="Such as 2019Q3, or 2019-07.")],
    project: ProjectOption = Path(),
    run: RunOption = "latest",
    scenario: ScenarioOption = "baseline",
    form: FormOption = None,
    as_json: JsonOption = False,
) -> None:
    """Trace a figure back to the source files and their hashes."""
    from ..audit.explain import explain as trace
    from ..tasks.view import RunView

    store = open_store(project)
    store.refuse_pruned(chosen := store.run(run))
    view = RunView.of(store, chosen).in_form(form)
    found = trace(view, Key(scenario, series), period)
    say_if_unreleased(store, chosen)
    if as_json:
        print_json(found)
        return
    fiscal = view.year.named(found.period)
    when = found.period if fiscal == found.period else f"{fiscal} ({found.period})"
    show(f"{found.series}, {when}: {found.value!r}")
    place = f"scenario {found.scenario}" + (f", form {found.form}" if found.form else "")
    show(f"  Run {found.run}, {place}. It is {found.status}: {found.meaning}.")
    if found.lower is not None:
        level = f"{amount(found.lower)} to {amount(found.upper)}"
        growth = f"{per_cent(found.growth_lower)} to {per_cent(found.growth_upper)}"
        growth = "" if found.growth_lower is None else f", and those of its growth {growth}"
        show(f"  Its 95% bounds are {level}{growth}.")
    if found.standard_error is not None:
        show(
            f"  Its standard error, at the quarterise stage, is {amount(found.standard_error, 3)}."
        )
    for step in found.steps:
        show(f"\n{step.step.capitalize()}{f' of {step.series}' if step.series else ''}")
        for line in step.text:
            show(f"  {line}")
