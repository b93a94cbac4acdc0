"""The commands and examples in the docs run as they stand."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import trimestra
from trimestra.cli.app import COMMANDS, app
from trimestra.storage.location import parse_toml
from trimestra.tasks import pipeline
from trimestra.validation.project import classifications, entries, family_tables, publication

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*?) -->\n)?^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def shell(line, monkeypatch):
    program, *arguments = shlex.split(line, comments=True)
    if program == "trimestra":
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, f"{line}\n{result.output}"
    elif program == "cd":
        monkeypatch.chdir(*arguments)
    elif program == "mkdir":
        Path(*arguments).mkdir()
    else:
        assert program == "cp", line
        for source in arguments[:-1]:
            shutil.copy(source, arguments[-1])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_in_order_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for note, language, code in BLOCK.findall(text_of(page)):
        verb, _, file = note.partition(" ")
        if verb in ("write", "append"):
            with Path(file).open(verb[0], encoding="utf-8") as opened:
                opened.write(code)
        elif note.startswith("not run"):
            continue
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for line in code.splitlines():
                shell(line, monkeypatch)
        elif language == "toml":
            assert parse_toml(code.encode(), page.name)
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(linked).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]


def test_every_command_table_key_and_public_name_is_in_the_manual():
    models = [one for one in vars(entries).values() if hasattr(one, "model_fields")]
    keys = {key for one in models if one.__module__ == entries.__name__ for key in one.model_fields}
    layout = publication.TableEntry, publication.RowEntry, publication.SdmxEntry
    expected = {
        "docs/commands.md": [command.__name__ for command in COMMANDS],
        "docs/store.md": [spec.name for spec in pipeline.tables()],
        "docs/project.md": keys - {"address", *entries.ReadOptions.model_fields},
        "docs/publication.md": [
            *publication.MEASURES,
            *(key for one in layout for key in one.model_fields),
        ],
        "docs/families.md": [
            *classifications.ClassificationEntry.model_fields,
            *classifications.Member.model_fields,
            *family_tables.FamilyEntry.model_fields,
        ],
        "docs/files.md": entries.ReadOptions.model_fields,
        "docs/library.md": trimestra.__all__,
    }
    for page, names in expected.items():
        code = " ".join(re.findall(r"`+([^`]+)`+", text_of(page)))
        assert set(names) <= set(re.findall(r"\w+", code)), page
