"""The list of commands, and what every one of them does with an error."""

import functools
import os
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import __version__
from ..core.errors import InternalError, StoreWarning, TrimestraError, describe_os_error
from ..storage import Store
from .accept import accept
from .backtest import backtest
from .common import say
from .demo import demo
from .diff import diff
from .explain import explain
from .export import export
from .history import log, show
from .importing import import_
from .init import init
from .inspect import inspect
from .publish import publish
from .release import release, releases
from .replay import replay
from .report import report
from .revisions import revisions
from .run import run
from .screen import screen
from .serve import serve
from .status import status
from .suggest import suggest
from .upkeep import prune, repair
from .validate import validate
from .verify import reproduce, verify

COMMANDS: tuple[Callable[..., None], ...] = (
    demo,
    inspect,
    init,
    import_,
    validate,
    run,
    screen,
    accept,
    log,
    show,
    export,
    release,
    releases,
    publish,
    status,
    diff,
    explain,
    revisions,
    replay,
    verify,
    reproduce,
    prune,
    repair,
    backtest,
    suggest,
    report,
    serve,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"trimestra {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Quarterly accounts from annual figures and indicators.

    To begin, try `trimestra demo`, or `trimestra init FILE...` on your own data.

    Exit status: 0 success; 1 bad input or a failed check; 2 wrong usage; 3 finished, with some
    accounts left out.
    """


def _warn_of_losses(project: Path) -> None:
    """A store that cannot be opened at all is for the command to tell of."""
    with suppress(TrimestraError, OSError):
        for message in Store.of(project).warnings():
            say(f"warning: {message}")


def _reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            if "project" in arguments and command is not repair:
                _warn_of_losses(arguments["project"])
            with warnings.catch_warnings(action="ignore", category=StoreWarning):
                command(**arguments)
            sys.stdout.flush()
        except TrimestraError as error:
            for problem in error.problems:
                say(f"error: {problem}")
            raise typer.Exit(1) from None
        except InternalError as error:
            say(f"{traceback.format_exc()}\nerror: {error}")
            raise typer.Exit(1) from None
        except BrokenPipeError:
            # The reader has gone, as with `| head`. Python would complain again on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            say(f"error: {describe_os_error(error)}")
            raise typer.Exit(1) from None
        except KeyboardInterrupt:
            say("Interrupted.")
            raise typer.Exit(130) from None

    return guarded


for _command in COMMANDS:
    # Left to itself, the list of commands would cut a long first line short.
    _first_line = (_command.__doc__ or "").partition("\n")[0]
    app.command(short_help=_first_line)(_reporting_errors(_command))
