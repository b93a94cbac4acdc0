"""The one graph of which series rests on which."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from ...methods.systems import Identity
from .entries import AccountEntry, VolumeEntry


@dataclass(frozen=True, eq=False)
class Dependency:
    """Series that another follows, is tied to by an identity, a rule or as its twin, or made from.

    All the accounts of an identity or a rule share one, whose `names` they are.
    """

    kind: Literal["indicators", "identity", "rule", "parts", "twin"]
    names: tuple[str, ...]
    identity: Identity | None = None


class Graph:
    def __init__(
        self,
        accounts: Mapping[str, AccountEntry],
        identities: Iterable[Identity],
        computed: Mapping[str, AccountEntry | VolumeEntry],
        twins: Mapping[str, str],
        ties: Iterable[tuple[str, ...]] = (),
    ) -> None:
        self.dependencies: dict[str, list[Dependency]] = defaultdict(list)
        self._dependents: dict[str, list[tuple[Dependency, tuple[str, ...]]]] = defaultdict(list)
        for name, entry in accounts.items():
            self._add(Dependency("indicators", entry.indicators), name)
        for identity in identities:
            self._add(Dependency("identity", identity.accounts, identity), *identity.accounts)
        for names in ties:
            self._add(Dependency("rule", names), *names)
        for name, twin in twins.items():
            self._add(Dependency("twin", (twin,)), name)
        for name, made in computed.items():
            self._add(Dependency("parts", made.accounts), name)

    def downstream(self, changed: Iterable[str]) -> Iterator[tuple[str, Dependency, str]]:
        """Each series that a change reaches, with the dependency and the series that pass it on."""
        waiting = deque(changed)
        reached, followed = set(waiting), set[Dependency]()
        while waiting:
            source = waiting.popleft()
            for dependency, dependents in self._dependents.get(source, ()):
                if dependency.kind in ("identity", "rule") and dependency in followed:
                    continue
                followed.add(dependency)
                yield from ((name, dependency, source) for name in dependents if name != source)
                waiting += (name for name in dependents if name not in reached)
                reached.update(dependents)

    def _add(self, dependency: Dependency, *dependents: str) -> None:
        for name in dependents:
            self.dependencies[name].append(dependency)
        for name in dependency.names:
            self._dependents[name].append((dependency, dependents))
