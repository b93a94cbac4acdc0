"""Identities as a matrix on the estimated accounts, with the derived ones substituted out."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .identities import Identity, accounts_of, definitions


@dataclass(frozen=True, eq=False)
class Equations:
    """`weights` has a row for each of the `identities` left to enforce, and `formulas` one for
    each `derived` account, from its identity in `definitions`. Both have a column for each of
    the `accounts`."""

    accounts: tuple[str, ...]
    identities: tuple[Identity, ...]
    weights: sparse.csr_array
    derived: tuple[str, ...]
    formulas: sparse.csr_array
    definitions: tuple[Identity, ...]

    @property
    def sums(self) -> dict[str, dict[str, float]]:
        """Each derived account, as a weighted sum of those that are estimated."""
        ends, names = self.formulas.indptr, [self.accounts[at] for at in self.formulas.indices]
        return {
            name: dict(zip(names[first:end], self.formulas.data[first:end].tolist(), strict=True))
            for name, first, end in zip(self.derived, ends, ends[1:], strict=False)
        }


def eliminate(
    identities: Sequence[Identity], derived: Collection[str], lone: Collection[str] = ()
) -> Equations:
    """The `lone` accounts need not be in any identity."""
    defined = definitions(identities, derived)
    formulas: dict[str, dict[str, float]] = {}
    for name, position in defined.items():
        weights = identities[position].weights
        own = weights.pop(name)
        formulas[name] = _substitute({key: -w / own for key, w in weights.items()}, formulas)
    used = set(defined.values())
    left = tuple(one for position, one in enumerate(identities) if position not in used)
    named = dict.fromkeys((*accounts_of(identities), *lone))
    accounts = tuple(name for name in named if name not in defined)
    return Equations(
        accounts,
        left,
        weight_matrix([_substitute(identity.weights, formulas) for identity in left], accounts),
        tuple(formulas),
        weight_matrix(list(formulas.values()), accounts),
        tuple(identities[position] for position in defined.values()),
    )


def _substitute(
    weights: dict[str, float], formulas: dict[str, dict[str, float]]
) -> dict[str, float]:
    terms: dict[str, list[float]] = defaultdict(list)
    for name, weight in weights.items():
        for part, share in formulas.get(name, {name: 1.0}).items():
            terms[part].append(weight * share)
    return {
        name: sum(parts)
        for name, parts in terms.items()
        if abs(sum(parts)) > 1e-12 * max(map(abs, parts))
    }


def weight_matrix(rows: Sequence[Mapping[str, float]], accounts: Iterable[str]) -> sparse.csr_array:
    column = {name: position for position, name in enumerate(accounts)}
    return sparse.csr_array(
        (
            np.array([weight for row in rows for weight in row.values()], dtype=np.float64),
            np.array([column[name] for row in rows for name in row], dtype=np.int64),
            np.cumsum([0, *map(len, rows)]),
        ),
        shape=(len(rows), len(column)),
    )
