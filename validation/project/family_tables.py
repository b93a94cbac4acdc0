"""`[families.NAME]` and its `where` entries, as the tables that its accounts would have."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import prod
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...core.errors import InputError, suggestion
from ...methods import disaggregation
from .classifications import Classification, member_name
from .entries import AccountEntry, Names
from .families import MOST_ACCOUNTS, Family
from .options import misplaced
from .patterns import filled, placeholders, quoted, texts_in, unknown_placeholders

Keys = dict[str, Any]
INDICATOR_KEYS = ("indicators", "volume_indicators", "price_indicators")
_VOLUME_KEYS = ("volume", "previous_year_prices")
_ABSENT = ("estimate", "zero")
# What a total takes from its family: which figures it has, and in which terms.
_OF_TOTALS: tuple[str, ...] = ("series", *_VOLUME_KEYS, "conversion", "unit", "label", "sdmx")
_OF_TOTALS += ("start", "revise_from", "year_starts", "published", "published_volume")
# What a total that is estimated takes besides, with the method's options.
_OF_ESTIMATED_TOTALS = ("method", "signal", "annual_extension", "provisional")
_OF_FORMULAS = ("conversion", "unit", "label", "sdmx")


class FamilyEntry(BaseModel):
    """Its further keys are those of an account."""

    model_config = ConfigDict(frozen=True, extra="allow")

    by: Annotated[Names, Field(min_length=1)]
    where: tuple[Keys, ...] = ()
    absent: Literal["estimate", "zero"] = "estimate"


def expand(
    name: str, entry: FamilyEntry, known: Mapping[str, Classification], own: Mapping[str, Any]
) -> tuple[Family, dict[str, Keys]]:
    """The family, and the keys of each of its accounts. `own` has the accounts' own tables."""
    keys = quoted(entry.model_extra or {})
    if problems := list(_problems(entry, keys, known)):
        raise InputError(*problems)
    label = keys.get("label")
    title = label if isinstance(label, str) and not placeholders(label) else name
    family = Family(name, title, tuple(known[one] for one in entry.by), "formula" in keys)
    if len(family.accounts) < prod(len(one.members) for one in family.classifications):
        raise InputError("two of its accounts have one name, since members have dots. Rename one.")
    exceptions = [(_chosen(family, one), _without(quoted(one), entry.by)) for one in entry.where]
    tables, zeros, patterns = {}, [], dict[str, str]()
    for account, members in family.accounts.items():
        layers = [
            layer for chosen, layer in exceptions if all(map(set.__contains__, chosen, members))
        ]
        layers += [own[account]] if isinstance(own.get(account), dict) else []
        is_total = account not in family.cells and not family.is_computed
        table = _of_total(keys, layers) if is_total else keys
        for layer in layers:
            table = _overlaid(table, layer)
        tables[account] = _for_members(family, table, members, own.get(account))
        if tables[account].pop("absent", entry.absent) == "zero":
            zeros.append(account)
        stated, made = (
            [*texts_in([one.get(key) for key in INDICATOR_KEYS])]
            for one in (table, tables[account])
        )
        patterns |= {new: old for old, new in zip(stated, made, strict=True) if new != old}
    return replace(family, zero_if_absent=tuple(zeros), patterns=patterns), tables


def _problems(entry: FamilyEntry, keys: Keys, known: Mapping[str, Classification]) -> Iterator[str]:
    if unknown := [name for name in entry.by if name not in known]:
        for name in unknown:
            hint = suggestion(name, known) or f" Add [classifications.{name}]."
            yield f"by names {name!r}, which is no classification.{hint}"
        return
    sizes = [len(known[name].members) for name in entry.by]
    if prod(sizes) > MOST_ACCOUNTS:
        yield (
            f"it would have {prod(sizes):,} accounts ({' by '.join(f'{one:,}' for one in sizes)}, "
            f"with totals), and the limit is {MOST_ACCOUNTS:,}. Use fewer members, or split it."
        )
    yield from _key_problems(keys, entry.by)
    for number, where in enumerate(entry.where, start=1):
        found = list(_key_problems(_without(where, entry.by), entry.by))
        for name in (name for name in entry.by if name in where):
            found += member_problems(where[name], known[name])
        yield from (f"where {number}: {text}" for text in found)


def _key_problems(keys: Keys, by: tuple[str, ...]) -> Iterator[str]:
    known = [*AccountEntry.model_fields, *disaggregation.option_names(), "absent"]
    for key in (key for key in keys if key not in known):
        yield f"{key!r} is not a known key.{misplaced(key, [*known, *by, 'where'])}"
    if keys.get("absent", _ABSENT[0]) not in _ABSENT:
        yield f'absent is {keys["absent"]!r}, but should be "estimate" or "zero".'
    yield from unknown_placeholders(keys, [*by, "name"])


def member_problems(given: Any, classification: Classification) -> Iterator[str]:
    try:
        names = member_names(given)
    except ValueError as error:
        yield f"{classification.name}: {error}."
        return
    if not names:
        yield f"{classification.name} is empty. Name a member, or leave it out."
    for name in (name for name in names if name not in classification.members):
        hint = suggestion(name, classification.members)
        yield f"{name!r} is no member of {classification.name}.{hint}"


def member_names(given: Any) -> list[str]:
    return [*dict.fromkeys(map(member_name, given if isinstance(given, list) else [given]))]


def _chosen(family: Family, where: Keys) -> list[set[str]]:
    """A classification that is left out means all but its totals."""
    return [
        set(member_names(where[one.name]) if one.name in where else one.leaves)
        for one in family.classifications
    ]


def _without(keys: Keys, names: tuple[str, ...]) -> Keys:
    return {key: value for key, value in keys.items() if key not in names}


def _of_total(keys: Keys, layers: list[Keys]) -> Keys:
    """It is derived, unless its own keys give it a way to be estimated."""
    own = {key: value for layer in layers for key, value in layer.items()}
    is_estimated = own.get("observed") is True or own.get("derived") is False
    if not (is_estimated or any(key in own for key in (*INDICATOR_KEYS, "method"))):
        return {key: keys[key] for key in _OF_TOTALS if key in keys} | {"derived": True}
    taken = *_OF_TOTALS, *_OF_ESTIMATED_TOTALS
    options = keys.keys() - AccountEntry.model_fields.keys()
    return {key: value for key, value in keys.items() if key in taken or key in options}


def _overlaid(general: Keys, own: Keys) -> Keys:
    """Its own keys go first, and put aside the general ones that they contradict."""
    if "formula" in own:
        return {key: general[key] for key in _OF_FORMULAS if key in general} | own
    unmeant: list[str] = []
    if own.get("observed") is True or own.get("derived") is True:
        unmeant += (*INDICATOR_KEYS, "breaks", "observed", "derived", "fixed")
    if any(key in own for key in _VOLUME_KEYS):
        unmeant += _VOLUME_KEYS
    method = own.get("method")
    if method in disaggregation.METHOD_NAMES and method != general.get("method"):
        unmeant += {*disaggregation.option_names()} - {*disaggregation.option_names(method)}
    merged = _without(general, tuple(unmeant)) | own
    if isinstance(general.get("sdmx"), dict) and isinstance(own.get("sdmx"), dict):
        merged["sdmx"] = general["sdmx"] | own["sdmx"]
    return merged


def _for_members(family: Family, table: Keys, members: tuple[str, ...], own: Any) -> Keys:
    """A label takes the members' labels, and every other key their names."""
    pairs = list(zip(family.classifications, members, strict=True))
    names = {one.name: member for one, member in pairs} | {"name": family.account(members)}
    labels = {one.name: one.label_of(member) for one, member in pairs}
    own = own if isinstance(own, dict) else {}
    found: Keys = filled(table, names)
    label = table.get("label", family.name)
    if placeholders(label):
        found["label"] = filled(label, labels)
    elif label == family.label and "label" not in own:
        found["label"] = f"{label}: {', '.join(labels.values())}"
    codes = {key: code for one, member in pairs for key, code in one.members[member].sdmx.items()}
    if codes and isinstance(found.setdefault("sdmx", {}), dict):
        stated = own.get("sdmx")
        found["sdmx"] = found["sdmx"] | codes | (stated if isinstance(stated, dict) else {})
    return found
