"""Definitions and indicators whose name is a pattern: one is made for each name in use."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from pydantic import BaseModel

from .contents import Project
from .patterns import filled, members_in, texts_in

Template = TypeVar("Template", bound=BaseModel)


def with_templates(project: Project) -> Project:
    """A table of its own goes before a pattern, and a later pattern before an earlier one."""
    if not (project.series_templates or project.indicator_templates):
        return project
    series, indicators = dict(project.series), dict(project.indicators)
    for name in dict.fromkeys(_followed(project)):
        if name not in indicators and (own := _made(project, project.indicator_templates, name)):
            indicators[name] = own
    waiting = [*project.accounts, *indicators, *_followed(project)]
    for entry in (*project.accounts.values(), *indicators.values()):
        waiting += texts_in([value for key, value in entry if key not in ("label", "unit")])
    waiting += (part for entry in series.values() for part in entry.parts)
    waiting = list(dict.fromkeys(waiting))
    seen = set(waiting)
    for name in waiting:
        if name not in series and (made := _made(project, project.series_templates, name)):
            series[name] = made
            waiting += (part for part in made.parts if part not in seen)
            seen.update(made.parts)
    return replace(project, series=series, indicators=indicators)


def _followed(project: Project) -> Iterator[str]:
    for name, entry in project.accounts.items():
        if entry.observed:
            yield name
        elif not entry.derived:
            yield from (*entry.indicators, *entry.volume_indicators, *entry.price_indicators)


def _made(project: Project, templates: Mapping[str, Template], name: str) -> Template | None:
    for pattern, entry in reversed([*templates.items()]):
        if members := members_in(name, pattern, project.classifications):
            return entry.model_copy(update=filled(entry.model_dump(exclude_unset=True), members))
    return None
