"""Accounting identities, the systems they form, and the accounts they define."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ...core.errors import InputError, suggestion
from ..arguments import is_number, plain


@dataclass(frozen=True, init=False)
class Identity:
    """`total` equals the weighted sum of `components` in every period. Names alone weigh 1."""

    total: str
    components: dict[str, float] = field(hash=False)

    def __init__(self, total: str, components: Mapping[str, float] | Sequence[str]) -> None:
        place, components = f"The identity for {total!r}", plain(components)
        if (
            isinstance(components, str)
            or not isinstance(components, Collection)
            or not len(components)
        ):
            raise InputError(f"{place} needs components: a list of names, or names with weights.")
        # Series are known by their names as text, so a column 3 is the account "3".
        total, weights = str(total), dict.fromkeys(map(str, components), 1.0)
        if isinstance(components, Mapping):
            weights = dict(components)
        if len(weights) < len(components):
            raise InputError(f"{place} lists a component twice. List it once, or give weights.")
        if total in weights:
            raise InputError(f"{place} has its total among its components. Remove it there.")
        for name, weight in weights.items():
            if not is_number(weight) or weight == 0:
                raise InputError(
                    f"{place} gives {name!r} the weight {weight!r}. Give a number other than 0, "
                    "such as 1 or -1."
                )
        object.__setattr__(self, "total", total)
        object.__setattr__(self, "components", {name: float(w) for name, w in weights.items()})

    @property
    def accounts(self) -> tuple[str, ...]:
        return (self.total, *self.components)

    @property
    def weights(self) -> dict[str, float]:
        """The weights that give the total less its components."""
        return {self.total: 1.0} | {name: -weight for name, weight in self.components.items()}

    def __str__(self) -> str:
        terms = [
            f"{'-' if weight < 0 else '+'} {f'{abs(weight):g} * ' * (abs(weight) != 1)}{name}"
            for name, weight in self.components.items()
        ]
        if len(terms) > 8:
            terms[6:] = [f"and {len(terms) - 6} more"]
        return f"{self.total} = {' '.join(terms).removeprefix('+ ')}"


Identities: TypeAlias = Identity | Mapping[str, Any] | Iterable[Identity | Mapping[str, Any]]


@dataclass(frozen=True)
class System:
    """Accounts that identities or rules tie together. `name` is its first top total, if any."""

    name: str
    accounts: tuple[str, ...]
    identities: tuple[Identity, ...]


def as_identities(given: Identities) -> tuple[Identity, ...]:
    """Accept identities, tables with `total` and `components`, or a mapping between the two."""
    listed = [given] if isinstance(given, Identity | Mapping | str) else given
    identities: list[Identity] = []
    for item in listed if isinstance(listed, Iterable) else [listed]:
        if isinstance(item, Identity):
            identities.append(item)
        elif isinstance(item, Mapping) and set(item) == {"total", "components"}:
            identities.append(Identity(item["total"], item["components"]))
        elif isinstance(item, Mapping):
            identities += [Identity(total, components) for total, components in item.items()]
        else:
            raise InputError(
                f"{item!r} is not an identity. Write it as "
                "{'total': 'gdp', 'components': {'demand': 1, 'imports': -1}}."
            )
    return tuple(identities)


def accounts_of(identities: Iterable[Identity]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for identity in identities for name in identity.accounts))


def top_totals(identities: Sequence[Identity]) -> list[str]:
    """The totals that are not a component of another."""
    parts = {name for identity in identities for name in identity.components}
    return [identity.total for identity in identities if identity.total not in parts]


def split_systems(identities: Identities, ties: Iterable[Sequence[str]] = ()) -> tuple[System, ...]:
    """Group identities into systems that can be reconciled without each other.

    Each of the `ties` names accounts that must be in one system too.
    """
    listed = as_identities(identities)
    links = [*(identity.accounts for identity in listed), *(one for one in ties if len(one) > 1)]
    leader = {name: name for names in links for name in names}

    def root(name: str) -> str:
        while leader[name] != name:
            leader[name] = leader[leader[name]]
            name = leader[name]
        return name

    for first, *others in links:
        for name in others:
            leader[root(name)] = root(first)
    members: dict[str, list[str]] = {}
    for name in leader:
        members.setdefault(root(name), []).append(name)
    groups: dict[str, list[Identity]] = {name: [] for name in members}
    for identity in listed:
        groups[root(identity.total)].append(identity)
    return tuple(
        System([*top_totals(group), names[0]][0], tuple(names), tuple(group))
        for group, names in zip(groups.values(), members.values(), strict=True)
    )


def definitions(identities: Sequence[Identity], derived: Collection[str]) -> dict[str, int]:
    """The position of the identity that defines each derived account, in an order of computing.

    An account is taken as a total where it can be, and otherwise as a residual.
    """
    pending = set(derived)
    unknown = {position: pending & set(one.accounts) for position, one in enumerate(identities)}
    defined: dict[str, int] = {}
    while ready := [(at, min(names)) for at, names in unknown.items() if len(names) == 1]:
        totals = [(at, name) for at, name in ready if identities[at].total == name]
        for position, name in totals or ready[:1]:
            defined.setdefault(name, position)
        unknown = {at: {n for n in names if n not in defined} for at, names in unknown.items()}
    return defined


def check_identities(
    identities: Identities,
    *,
    accounts: Collection[str] | None = None,
    derived: Collection[str] = (),
    fixed: Collection[str] = (),
    chained: Collection[str] = (),
) -> None:
    """Raise one error with every fault that shows without data.

    `accounts` are the names that exist, and `chained` those that are chained volumes.
    """
    listed = as_identities(identities)
    problems = list(_member_problems(listed, accounts, set(derived), set(chained)))
    members, defined = set(accounts_of(listed)), definitions(listed, derived)
    for name in derived:
        if name not in members:
            problems.append(
                f"The account {name!r} is derived, but no identity names it. Add the account to "
                "an identity, or remove derived = true."
            )
        elif name not in defined:
            problems.append(
                f"The account {name!r} cannot be derived: each of its identities has another "
                "derived account that is still unknown. Estimate one of these accounts from its "
                "own figures instead."
            )
        if name in fixed:
            problems.append(f"The account {name!r} is both fixed and derived. Choose one.")
    if problems:
        raise InputError(*problems)


def _member_problems(
    identities: Sequence[Identity],
    accounts: Collection[str] | None,
    derived: set[str],
    chained: set[str],
) -> Iterator[str]:
    known = None if accounts is None else derived | set(accounts)
    for identity in identities:
        for name in identity.accounts:
            if known is not None and name not in known:
                hint = suggestion(str(name), map(str, known))
                yield f"The identity {identity} names {name!r}, which is not an account.{hint}"
        if volumes := [repr(name) for name in identity.accounts if name in chained]:
            yield (
                f"The identity {identity} is over chained volumes ({', '.join(volumes[:6])}), "
                "which do not add up, since each year is valued at other prices. State it at "
                "current or previous-year prices, and chain-link afterwards."
            )
