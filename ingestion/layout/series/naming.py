"""Names for series. A name is made of its series' own keys, so it is the same in every download."""

from collections import Counter, defaultdict

from ...cells.words import is_code
from ..tables.table import Key, Role


def name_series(keys: list[Key], count: int) -> list[str]:
    """A name for each series. Two that no key tells apart get the same one."""
    roles = [key.role for key in keys]
    lead = next((role for role in Role if role in roles), None)
    chosen = [key for key in keys if key.role is lead]
    if lead not in (Role.NAME, Role.PART):
        chosen = chosen[:1]
    spare = [key for key in keys if key not in chosen and key.role is not Role.SILENT]
    parts: list[list[str]] = [[] for _ in range(count)]
    for key in chosen:
        _extend(parts, key, range(count))
    for key in sorted(spare, key=lambda key: key.role.value):
        shared = _shared(parts)
        split = [group for group in shared if len({key.codes[i] for i in group}) > 1]
        if key.role is Role.SPARE and lead is not Role.NAME and split:
            split = [list(range(count))]
        _extend(parts, key, [i for group in split for i in group])
    unnamed = [i for i, part in enumerate(parts) if not part]
    for key in spare:
        _extend(parts, key, [i for i in unnamed if not parts[i]])
    return [("." if all(map(is_code, part)) else " | ").join(part) for part in parts]


def _extend(parts: list[list[str]], key: Key, series: "range | list[int]") -> None:
    values = key.values
    for position in series:
        if values[position]:
            parts[position].append(values[position])


def _shared(parts: list[list[str]]) -> list[list[int]]:
    groups = defaultdict(list)
    for position, part in enumerate(parts):
        groups[tuple(part)].append(position)
    return [group for group in groups.values() if len(group) > 1]


def describe_keys(keys: list[Key], count: int) -> list[dict[str, str]]:
    """The keys of each series, without the blank ones. A repeated title gets a number."""
    seen: Counter[str] = Counter()
    described: list[dict[str, str]] = [{} for _ in range(count)]
    for key in keys:
        seen[key.title] += 1
        title = key.title if seen[key.title] == 1 else f"{key.title} {seen[key.title]}"
        for own, value in zip(described, key.values, strict=True):
            if value:
                own[title] = value
    return described
