"""The list of codes is whole, in the source and in the manual."""

import ast
import re
from pathlib import Path

from trimestra.core.codes import CODES

ROOT = Path(__file__).parents[1]
LAYERS = (
    "audit",
    "core",
    "flows",
    "ingestion",
    "methods",
    "reporting",
    "storage",
    "tasks",
    "validation",
)
# The calls that take a code, with its position.
TAKES_A_CODE = {"Finding": 0, "Measured": 0, "below_zero": 0, "find": 0, "refuse": 1, "fail": 2}
SLUG = re.compile(r"[a-z0-9]+(-[a-z0-9]+)+")


def nodes():
    for path in (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")):
        if path.name != "codes.py":
            yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_the_source_makes_exactly_the_listed_codes():
    given, texts, prefixes = set(), set(), set()
    for node in nodes():
        if isinstance(node, ast.Constant):
            texts.add(node.value)
        if not isinstance(node, ast.Call):
            continue
        at = TAKES_A_CODE.get(getattr(node.func, "id", getattr(node.func, "attr", None)))
        for code in () if at is None else node.args[at : at + 1]:
            if isinstance(code, ast.Constant) and SLUG.fullmatch(str(code.value)):
                given.add(code.value)
            elif isinstance(code, ast.JoinedStr) and str(ast.unparse(code.values[0])).endswith(
                "-'"
            ):
                prefixes.add(code.values[0].value)
    assert len(given) > 90
    assert given <= CODES
    assert {code for code in CODES - texts if not code.startswith(tuple(prefixes))} == set()


def test_the_manual_lists_each_code_once():
    page = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    first_cells = " ".join(re.findall(r"^\| (`[^|]*)\|", page, re.MULTILINE))
    assert sorted(re.findall(r"`([^`]+)`", first_cells)) == sorted(CODES)
