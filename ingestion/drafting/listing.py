"""The drafted accounts as a list, for a project with too many to read as tables."""

import csv
import io
import tomllib
from collections.abc import Iterable
from typing import Any

from ...core.text import inert
from ..toml import toml_value


def as_list(tables: Iterable[str]) -> str:
    """A CSV row for each account's table. Its comments become the column `notes`."""
    rows = []
    for table in tables:
        ((name, keys),) = tomllib.loads(table)["accounts"].items()
        remarks = [line[2:] for line in table.splitlines() if line.startswith("# ")]
        notes = " ".join(one for one in remarks if not one.startswith("indicators ="))
        rows.append(
            {key: _cell(value) for key, value in {"name": name, **keys, "notes": notes}.items()}
        )
    used = (key for row in rows for key in row if key != "notes")
    columns = [*dict.fromkeys(["name", "indicators", "conversion", "label", *used]), "notes"]
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(columns)
    writer.writerows([row.get(key, "") for key in columns] for row in rows)
    return output.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, list) and not any(set(one) & set(",;[{") for one in value):
        return inert("; ".join(value))
    return inert(value) if isinstance(value, str) else toml_value(value)
