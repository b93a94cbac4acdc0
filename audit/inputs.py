"""The steps of an explanation that tell of the compiler's own work, down to the source files."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from ..core.errors import TrimestraError
from ..core.keys import Key
from ..core.periods import label, parse_label
from ..core.text import amount, first_few
from ..storage.parquet import Row
from ..tasks.history import unfrozen
from ..tasks.view import RunView
from ..validation import tables
from ..validation.project.inputs import Input, Origin, behind

_MOST_VALUES = 4


@dataclass(frozen=True)
class TraceStep:
    """One step back from the figure: in sentences, and as the stored rows behind them."""

    step: str
    series: str
    text: tuple[str, ...]
    facts: Row


def override_text(row: Row) -> str:
    figure = row["figure"]
    asked = {
        "value": f"sets it to {figure:.15g}",
        "add": f"adds {figure:+.15g}",
        "growth": f"gives it a growth of {figure:.15g}%",
    }[row["kind"]]
    form = f" in the {row['in_form']} form" if row["in_form"] else ""
    effect = f"Without it the figure is {amount(row['without'])}."
    if row["status"] == "frozen":
        known = f" Without it the figure was {amount(row['without'])}." * (
            row["without"] is not None
        )
        effect = f"The period is frozen as it was published.{known}"
    by = f" By: {row['by']}." if row["by"] else ""
    return f"{row['period']}: an override {asked}{form}. {effect} Reason: {row['reason']}.{by}"


def with_frozen_figures(view: RunView, rows: list[Row]) -> list[Row]:
    """A frozen override has its figure without it from the run that applied it, if one did."""

    def asked(row: Row) -> tuple[object, ...]:
        return tuple(
            row[key] for key in ("scenario", "series", "period", "kind", "figure", "in_form")
        )

    wanted = {asked(row) for row in rows if row["status"] == "frozen"}
    found: dict[tuple[object, ...], float | None] = {}
    earlier: RunView | None = view
    with suppress(TrimestraError):
        while wanted and earlier and (earlier := earlier.basis):
            then = {asked(row): row for row in earlier.records(tables.OVERRIDES)}
            found |= {one: then[one]["without"] for one in wanted if one in then}
            wanted = {one for one in wanted if one in then and then[one]["status"] == "frozen"}
    return [{**row, "without": found.get(asked(row), row["without"])} for row in rows]


def judgement_steps(view: RunView, key: Key, period: str) -> Iterator[TraceStep]:
    """What overrides and restrictions on periods did to one estimate, wherever they stand."""
    if key not in (table := view.keyed(tables.BEFORE_JUDGEMENT)):
        return
    ordinal = parse_label(period)[0]
    before, after = table.series(key).at(ordinal), unfrozen(view, key).at(ordinal)
    project = view.plan.project
    tied = [
        *view.plan.tied_to(key.series),
        *view.plan.tied_to(project.other_half.get(key.series, key.series)),
    ]
    tied = [
        *dict.fromkeys(tied),
        *(
            name
            for name in project.computed
            if project.account_for(name) in tied and name not in tied
        ),
    ]
    rows = with_frozen_figures(
        view, [row for name in tied for row in view.records(tables.OVERRIDES, key.of(name))]
    )
    rows = [
        row for row in rows if row["status"] != "corrected" and row["in_form"] in (None, view.form)
    ]
    own = [row for row in rows if row["period"] == period]
    own = [row for row in own if project.account_for(row["series"]) == key.series]
    if not own and before == after:
        return
    causes = [f"{row['series']} {row['period']}" for row in rows if row["status"] == "applied"]
    restricted = [name for name in tied if view.plan.targets(key.of(name), on_periods=True)]
    causes += (f"the restricted periods of {name}" for name in restricted)
    # One that names no form is met in the headline form, and its figures are of that form.
    headline = None if view.form in (None, *view.run.forms[:1]) else view.run.forms[0]
    text = [override_text({**row, "in_form": row["in_form"] or headline}) for row in own]
    for row in (row for row in own if row["series"] != key.series):
        text.append(f"That override and its figures are of {row['series']}.")
    if not own or len(text) > len(own) or (headline and view.form != own[0]["in_form"]):
        text.append(
            f"It moved from {amount(before)} to {amount(after)} with the judgement on "
            f"{first_few(causes, 6)}."
        )
    yield TraceStep(
        "override", key.series, tuple(text), {"without": before, "overrides": own or rows}
    )


def break_steps(view: RunView, key: Key, name: str) -> Iterator[TraceStep]:
    """Those of an account in a scenario, or of an indicator by the name of its model."""
    rows, text = view.records(tables.BREAKS, key), []
    for row in rows:
        size = f"{row['size'] - 1:+.2%}" if row["ratio"] else amount(row["size"], 4, signed=True)
        fate = "kept at the start of that year" if key.scenario else "taken out"
        text.append(f"A step of {size} in {row['period']} was estimated, and is {fate}.")
    if (
        key in view.keyed(tables.LINKING)
        and (view.series(tables.LINKING, key, "prices").values != 1).any()
    ):
        text.append(
            f"It was estimated as a chained volume, and each year then put at the prices of the "
            f"year before, from {view.plan.priced_by[name]}."
        )
    if text:
        yield TraceStep("steps", name, tuple(text), {"breaks": rows})


def input_steps(
    view: RunView, key: Key, origin: Origin, period: str, shown: set[Origin]
) -> Iterator[TraceStep]:
    """A series' corrections and its definition, and so on for its parts, or else its file."""
    inputs, files = view.plan.under(key.scenario).inputs, view.inputs.by_name()
    for place, read in behind(inputs, origin).items():
        if place in shown and place != origin:
            continue
        shown.add(place)
        name = key.series if place == origin else read.name
        rows = view.records(tables.OVERRIDES, key.of(read.name))
        if corrected := [row for row in rows if row["status"] == "corrected"]:
            text = tuple(map(override_text, corrected))
            yield TraceStep("correction", name, text, {"overrides": corrected})
        if read.definition is None:
            file = files[place.source]
            words = f"The series {place.series!r} of {file.name}, sha256 {file.sha256}."
            facts = {"file": file.name, "sha256": file.sha256, "series": place.series}
            yield TraceStep("source", name, (words,), facts)
        else:
            parts = {part: inputs[one] for part, one in read.parts.items()}
            yield _definition(read, parts, period)


def _definition(read: Input, parts: dict[str, Input], period: str) -> TraceStep:
    entry = read.definition
    assert entry is not None
    text = [f"It is the series {entry.series}."]
    if entry.formula:
        text = [f"It is defined as {entry.formula}"]
    elif entry.splice:
        verb = "multiplied by" if entry.by == "ratio" else "shifted by"
        text = [f"It is spliced from {', '.join(entry.splice)}."]
        text += (
            f"Before {one.period} it is {one.older}, {verb} {one.factor:.8g} ({one.basis})."
            for one in read.joins
        )
    values = {name: _within(one, period) for name, one in {**parts, read.name: read}.items()}
    for name, own in values.items():
        listed = [f"{when}: {amount(value)}" for when, value in own.items()]
        text += [f"{name} is {first_few(listed, _MOST_VALUES)}"] * bool(listed)
    facts = {**entry.model_dump(exclude_defaults=True), "values": values}
    notes = (one.message for one in read.notes)
    return TraceStep("definition", read.name, (*text, *notes), facts)


def _within(read: Input, period: str) -> dict[str, float]:
    series = read.series
    first, last = series.periods_in(*parse_label(period))
    span = range(max(first, series.start), min(last, series.end) + 1)
    return {label(one, series.frequency): series.at(one) for one in span}
