"""Values for `${NAME}` from Prefect's Secret blocks."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

from prefect.blocks.system import Secret

from ..ingestion.sources import secrets


def block_name(variable: str) -> str:
    """The prefix keeps a project file from reading the server's other secrets."""
    return f"trimestra-{variable.lower().replace('_', '-')}"


@contextmanager
def secrets_from_blocks() -> Iterator[None]:
    # Sources are fetched in threads of their own, which must still find this flow's server.
    context = copy_context()

    def load(variable: str) -> str:
        try:
            block: Any = context.copy().run(Secret.load, block_name(variable))
        except ValueError:
            return ""
        return str(block.get())

    secrets.VAULTS.append(load)
    try:
        yield
    finally:
        secrets.VAULTS.remove(load)
