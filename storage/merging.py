"""The tables of a project file and of the files that it includes, as one set of tables.

Tables are joined key by key, and lists such as `[[sources]]` follow one another. No file takes
the place of another: a key that two of them set is an error.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..core.errors import InputError

# These tables hold keys. All others hold a table for each name.
_OF_KEYS = ("project", "calendar", "prices", "defaults", "sdmx", "words")
# These say which files there are and where their runs go, so they must be known first.
_ONLY_IN_MAIN = ("include", "store")
Keys = tuple[str, ...]


@dataclass
class Merged:
    """`homes` has the files that give each table and key.

    `numbers` has the file of each entry of a list, and its number there.
    """

    main: str
    tables: dict[str, Any] = field(default_factory=dict)
    homes: dict[Keys, list[str]] = field(default_factory=dict)
    numbers: dict[Keys, list[tuple[str, int]]] = field(default_factory=dict)

    @classmethod
    def of(cls, main: str, tables: dict[str, Any], others: Iterable[tuple[str, Any]]) -> "Merged":
        merged = cls(main)
        problems = merged._add(merged.tables, tables, (), main)
        for name, given in others:
            settings = given.get("project")
            problems += (
                f"{name}: `{key}` can be set only in {main}. Move it there."
                for key in _ONLY_IN_MAIN
                if isinstance(settings, dict) and key in settings
            )
            problems += merged._add(merged.tables, given, (), name)
        if problems:
            raise InputError(*problems)
        return merged

    def _add(self, into: dict[str, Any], given: dict[str, Any], path: Keys, file: str) -> list[str]:
        problems = []
        for key, value in given.items():
            keys, first = (*path, key), key not in into
            self.homes.setdefault(keys, []).append(file)
            if _is_table(keys) and isinstance(value, dict) and isinstance(into.get(key, {}), dict):
                problems += self._add(into.setdefault(key, {}), value, keys, file)
            elif _is_list(keys) and isinstance(value, list) and isinstance(into.get(key, []), list):
                into[key] = [*into.get(key, []), *value]
                self.numbers.setdefault(keys, []).extend((file, i + 1) for i in range(len(value)))
            elif first:
                into[key] = value
            elif not (path == ("project",) and key in _ONLY_IN_MAIN):
                where = f"[{'.'.join(path)}]: " if path else ""
                problems.append(
                    f"{where}`{key}` is set in {self.homes[keys][0]} and in {file}. Keep one."
                )
        return problems

    def placed(self, problem: str) -> str:
        """A problem that starts with a table, after the file that holds it.

        An entry of a list gets the number that it has in its own file.
        """
        if not self.homes:
            return f"{self.main}: {problem}"
        if entry := re.match(r"\[\[(\w+)\]\] (\d+)", problem):
            file, number = self._entry((entry[1],), int(entry[2]))
            return f"{file}: [[{entry[1]}]] {number}{problem[entry.end() :]}"
        if entry := re.match(r"\[scenarios\.(.+?)\]: restriction (\d+)", problem):
            file, number = self._entry(("scenarios", entry[1], "restrictions"), int(entry[2]))
            return f"{file}: {problem[: entry.start(2)]}{number}{problem[entry.end() :]}"
        return f"{' and '.join(self._files(problem))}: {problem}"

    def _entry(self, keys: Keys, number: int) -> tuple[str, int]:
        listed = self.numbers.get(keys, [])
        return listed[number - 1] if number <= len(listed) else (self.main, number)

    @cached_property
    def _headers(self) -> dict[str, Keys]:
        return {f"[{'.'.join(keys)}]": keys for keys in self.homes if _is_table(keys)}

    def _files(self, problem: str) -> list[str]:
        """Those of the first key that it names, or else those of its table."""
        named = problem.replace('"', "")
        headers = (named[: bracket.end()] for bracket in re.finditer(r"\]", named))
        header = next((one for one in headers if one in self._headers), "")
        table, rest = self._headers.get(header, ()), named.removeprefix(header)
        for word in re.findall(r"[\w-]+", rest):
            if (*table, word) in self.homes:
                return self.homes[*table, word]
        return self.homes.get(table, [self.main])


def _is_table(keys: Keys) -> bool:
    """Whether several files may add keys to it. A value such as `{geo = "ES"}` stays whole."""
    if keys[0] == "scenarios" and keys[2:3] in (("accounts",), ("indicators",)):
        return len(keys) <= 4
    return len(keys) <= (1 if keys[0] in _OF_KEYS else 2)


def _is_list(keys: Keys) -> bool:
    return len(keys) == 1 or (keys[0], *keys[2:]) == ("scenarios", "restrictions")
