"""A family: an account for each combination of the members of some classifications."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import product
from typing import NamedTuple

from scipy import sparse

from .classifications import Classification
from .entries import IdentityEntry

# Of one family, with its totals.
MOST_ACCOUNTS = 50_000


@dataclass(frozen=True)
class Family:
    """`zero_if_absent` names the cells whose missing figures the project says are zeros.

    A family that `is_computed` has a formula for every account, and so no identities. `patterns`
    has the pattern that gave the name of each of its indicators, if one did.
    """

    name: str
    label: str
    classifications: tuple[Classification, ...]
    is_computed: bool = False
    zero_if_absent: tuple[str, ...] = ()
    patterns: dict[str, str] = field(default_factory=dict)

    def account(self, members: Sequence[str]) -> str:
        """The name of the account with one member of each classification, in their order."""
        return ".".join((self.name, *members))

    @cached_property
    def accounts(self) -> dict[str, tuple[str, ...]]:
        """The members of each, totals too. A run has no account for a cell that it left out."""
        every = product(*(one.members for one in self.classifications))
        return {self.account(members): members for members in every}

    @cached_property
    def cells(self) -> dict[str, int]:
        """The accounts that are a total along no classification, each with its position."""
        every = product(*(one.leaves for one in self.classifications))
        return {self.account(members): at for at, members in enumerate(every)}

    @cached_property
    def sums(self) -> sparse.csr_array:
        """The weight of each of the `cells`, with a row for each of the `accounts`."""
        return reduce(lambda a, b: sparse.kron(a, b, "csr"), map(_sums, self.classifications))

    def identities(self, kept: Collection[str]) -> Iterator[IdentityEntry]:
        """Among these accounts: one for each total along each classification."""
        for name, members in () if self.is_computed else self.accounts.items():
            for at, classification in enumerate(self.classifications if name in kept else ()):
                weights = {
                    self.account((*members[:at], part, *members[at + 1 :])): weight
                    for part, weight in classification.parts.get(members[at], {}).items()
                }
                if parts := {part: weights[part] for part in weights if part in kept}:
                    yield IdentityEntry(total=name, components=parts, breakdown=classification.name)


class Place(NamedTuple):
    """Where a series stands in a family. `members` has one for each classification, by its name.

    An indicator has only the members that all its accounts share.
    """

    family: Family
    members: dict[str, str]

    @classmethod
    def shared(cls, places: "Sequence[Place | None]") -> "Place | None":
        """What some series have in common, if they are all of one family."""
        first = places[0] if places else None
        own = [one.members for one in places if one and first and one.family is first.family]
        if first is None or len(own) < len(places):
            return None
        common = (pair for pair in first.members.items() if all(pair in one.items() for one in own))
        return cls(first.family, dict(common))


def _sums(classification: Classification) -> sparse.csr_array:
    rows = {name: at for at, name in enumerate(classification.members)}
    matrix = sparse.dok_array((len(rows), len(classification.leaves)))
    for column, leaf in enumerate(classification.leaves):
        for name, weight in classification.above(leaf).items():
            matrix[rows[name], column] = weight
    return sparse.csr_array(matrix)
