"""`trimestra demo`: the example project, run on two real vintages of its data."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from ..core.errors import InputError
from ..flows.request import Request
from ..storage import Store
from ..storage.listing import entries
from ..storage.location import PROJECT_FILE, report_path
from .common import say, show
from .diff import print_diff
from .run import DirectOption, execute
from .summary import print_summary

EXAMPLE = Path(__file__).parents[1] / "demo"
VINTAGES = {"june": "2016-06-29", "july": "2016-07-29"}


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")] = Path(
        "trimestra-demo"
    ),
    direct: DirectOption = False,
) -> None:
    """Write the example project, run it, and show a real revision."""
    folder = folder.absolute()
    _write_project(folder)
    for label, vintage in VINTAGES.items():
        if label not in Store.of(folder).labels():
            say(f"Running the example on the data of {vintage}.")
            _refuse_edited_data(folder)
            shutil.copytree(folder / vintage, folder / "data", dirs_exist_ok=True)
            execute(Request(folder, label, vintage), direct)
    from ..audit.diff import diff
    from ..tasks.view import RunView

    store = Store.of(folder)
    june, july = map(store.run, VINTAGES)
    print_summary(store, july)
    show("\nWhat a month of new and revised data changed")
    print_diff(
        store, diff(RunView.of(store, june), RunView.of(store, july)), limit=6, scenario="baseline"
    )
    show(f"\nReport: {report_path(folder, july.id)}\nStore:  {store.path}")
    show("In that project's folder, try `trimestra explain gdp 2016Q2`.")


def _refuse_edited_data(folder: Path) -> None:
    for path in entries(folder / "data"):
        own = [one for day in VINTAGES.values() if (one := folder / day / path.name).is_file()]
        if own and all(one.read_bytes() != path.read_bytes() for one in own):
            raise InputError(
                f"{path} was edited, and is never overwritten. Name a new folder: "
                "`trimestra demo DIR`."
            )


def _write_project(folder: Path) -> None:
    """Write the example, unless it is there from an earlier call. Nothing is overwritten."""
    file = folder / PROJECT_FILE
    if file.is_file() and file.read_bytes() == (EXAMPLE / PROJECT_FILE).read_bytes():
        return
    if folder.exists() and (not folder.is_dir() or entries(folder)):
        raise InputError(f"{folder} is not empty. Name a new folder: `trimestra demo DIR`.")
    for path in filter(Path.is_file, EXAMPLE.rglob("*")):
        copy = folder / path.relative_to(EXAMPLE)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(path.read_bytes())
