"""The command line. Each command imports its work when it runs, so that start-up stays short."""

import atexit
import gc
import os
import sys
from importlib import import_module

import typer

from zicore.cli.output import tolerate_code_pages
from zicore.cli.paths import expanding_paths
from zicore.errors import InputError
from zicore.files import refusing_full_disk

COMMANDS = ("app", "demo", "build", "fit", "compare", "sweep", "forecast", "study", "fetch")
LIST_OPTIONS = ("--events", "--policies", "--claims", "--weather")


def make_app() -> typer.Typer:
    """The `zicore` command, with one subcommand for each module named in `COMMANDS`."""
    app = typer.Typer(
        help="Storm claim counts by region. With no command, opens the dashboard on the demo.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in COMMANDS:
        app.command(name)(expanding_paths(import_module(f"zicore.cli.{name}").command))
    return app


def repeat_list_options(arguments: list[str]) -> list[str]:
    """Turn `--events a b` into `--events a --events b`, which is the form that Typer reads."""
    spread: list[str] = []
    option = None
    for argument in arguments:
        if argument.startswith("-"):
            option = argument if argument in LIST_OPTIONS else None
        elif option and spread[-1] != option:
            spread.append(option)
        spread.append(argument)
    return spread


def _tune_process() -> None:
    """Shorten the start and the end. BLAS meets only small matrices, and needs no threads."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # importing makes many objects, and no garbage
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits 2 with a plain message, and Ctrl-C exits 130."""
    if arguments is None:
        arguments = sys.argv[1:]
        _tune_process()
    tolerate_code_pages()
    try:
        with refusing_full_disk("the command's files"):
            make_app()(repeat_list_options(arguments or ["app"]), prog_name="zicore")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
