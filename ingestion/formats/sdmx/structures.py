"""A data structure definition in SDMX-ML 2.1 or 3.0, read with sdmx1."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from importlib.util import find_spec
from typing import Any, NoReturn
from xml.parsers import expat

from ....core.errors import InputError
from ....core.text import first_few
from ....validation.publication.structure import (
    Component,
    Constraint,
    Level,
    Reference,
    Structure,
    written,
)


def can_read_structures() -> bool:
    return find_spec("sdmx") is not None


def read_structure(
    content: bytes, name: str, wanted: Reference | None = None, flow: Reference | None = None
) -> Structure:
    """The file's only one, or else that which is `wanted` or that of the `flow`."""
    message = _message(content, name)
    flows = {_reference(one): one for one in message.dataflow.values()}
    found = {_reference(one): one for one in message.structure.values() if len(one.dimensions)}
    if flow in flows:
        if wanted not in (None, own := _reference(flows[flow].structure)):
            raise InputError(
                f"In {name}, that `flow` has the structure {written(own)}. Remove `id`."
            )
        wanted = own
    if not found:
        raise InputError(f"{name} holds no data structure. Download it with references=all.")
    if wanted not in found and (wanted or len(found) > 1):
        names = first_few([written(one) for one in found], 8)
        raise InputError(f"{name} holds {names}. Name the one to use with `id`.")
    chosen = found[wanted] if wanted else next(iter(found.values()))
    applying = {_reference(chosen), *filter(None, [flow])}
    return _structure(chosen, name, tuple(_constraints(message, applying)))


def _message(content: bytes, name: str) -> Any:
    _check_root(content, name)
    if not can_read_structures():
        raise InputError(f"Reading {name} needs sdmx1. Install Trimestra with the extra `sdmx`.")
    with _quiet():
        import sdmx

        try:
            return sdmx.read_sdmx(
                io.BytesIO(content.removeprefix(b"\xef\xbb\xbf").lstrip()), format="XML"
            )
        # It raises whatever a faulty file happens to cause.
        except Exception as error:
            cause = str(error.__cause__ or error).partition("\n")[0]
            raise InputError(
                f"{name} cannot be read as a structure in SDMX-ML 2.1 or 3.0 ({cause}). Download "
                "it again in one of those."
            ) from None


def _check_root(content: bytes, name: str) -> None:
    """This comes first, so that no entity is ever expanded or fetched."""

    def refuse(*declared: object) -> NoReturn:
        raise InputError(f"{name} has a DOCTYPE, which is never read. SDMX has none: remove it.")

    def start(tag: str, attributes: object) -> None:
        if tag.rpartition(" ")[2] not in ("Structure", "RegistryInterface"):
            raise InputError(f"{name} is no SDMX structure. Give the file that defines the codes.")
        parser.StartElementHandler = None

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, start
    try:
        parser.Parse(content.lstrip(), True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{name} is not whole XML ({error}). Download it as SDMX-ML.") from None


@contextmanager
def _quiet() -> Iterator[None]:
    """sdmx1 prints and logs its remarks, which are of no use to whoever reads ours."""
    before = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
            yield
    finally:
        logging.disable(before)


def _reference(artefact: Any) -> Reference:
    return artefact.maintainer.id, artefact.id, str(artefact.version or "1.0")


def _structure(definition: Any, name: str, constraints: tuple[Constraint, ...]) -> Structure:
    listed = sorted(definition.dimensions, key=lambda one: one.order or 0)
    times = [one.id for one in listed if type(one).__name__ == "TimeDimension"]
    measures = list(definition.measures)
    measures = [one for one in measures if one.id == "OBS_VALUE"] or measures
    if len(times) != 1 or len(measures) > 1:
        raise InputError(f"The structure in {name} is not one of time series with one value.")
    dimensions = tuple(_component(one, mandatory=True) for one in listed if one.id not in times)
    order = [one.id for one in dimensions]
    return Structure(
        _reference(definition),
        dimensions,
        times[0],
        _component(measures[0]) if measures else Component("OBS_VALUE"),
        tuple(_attribute(one, order) for one in definition.attributes),
        constraints,
    )


def _attribute(attribute: Any, order: list[str]) -> Component:
    relation = attribute.related_to
    group = getattr(relation, "group_key", None)
    named = {one.id for one in group or getattr(relation, "dimensions", ())}
    level: Level = "group" if group else "series" if named else "data set"
    of_values = any(word in type(relation).__name__ for word in ("Measure", "Observation"))
    if of_values or named - set(order):
        level = "observation"
    return _component(
        attribute,
        mandatory=getattr(attribute.usage_status, "name", "") == "mandatory",
        level=level,
        dimensions=tuple(name for name in order if name in named),
        group=group.id if group and level == "group" else None,
    )


def _component(component: Any, **more: Any) -> Component:
    """One with no representation of its own has that of its concept."""
    concept = getattr(component.concept_identity, "core_representation", None)
    representation = component.local_representation or concept
    if representation is None:
        return Component(component.id, **more)
    if (codes := representation.enumerated) is not None:
        more |= {"codelist": codes.id, "codes": {one.id: str(one.name) for one in codes}}
    for facet in representation.non_enumerated[:1]:
        more |= {
            "type": facet.value_type.name.lower() if facet.value_type else "string",
            "lengths": (facet.type.min_length, facet.type.max_length),
            "pattern": facet.type.pattern,
        }
    return Component(component.id, **more)


def _constraints(message: Any, applying: set[Reference]) -> Iterator[Constraint]:
    """Those that say what is allowed, and not what the receiver happens to hold."""
    for constraint in message.constraint.values():
        attached = set()
        for artefact in getattr(constraint, "content", ()):
            with suppress(AttributeError):
                attached.add(_reference(artefact))
        if attached & applying and constraint.role.role.name == "allowable":
            regions = constraint.data_content_region
            yield Constraint(
                constraint.id,
                tuple(_region(one) for one in regions if one.included),
                tuple(_region(one) for one in regions if not one.included),
            )


def _region(region: Any) -> dict[str, frozenset[str]]:
    """A selection that is more than a list of codes is left for the receiver to check."""
    return {
        dimension.id: frozenset(one.value for one in selection.values)
        for dimension, selection in region.member.items()
        if selection.included
        and selection.values
        and all(hasattr(one, "value") and not one.cascade_values for one in selection.values)
    }
