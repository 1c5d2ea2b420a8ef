"""The `firepatrol` command. Exit 0 is success, 1 a failed check or flight, 2 bad input."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from firepatrol.cli.console import say, tell
from firepatrol.core.errors import FirepatrolError, InputError

COMMANDS = (
    "demo", "plan", "check", "upload", "fly", "replay", "risk", "season", "solve", "study", "sim",
    "call", "inspect", "calibrate",
)  # fmt: skip


def _show_version(asked: bool) -> None:
    if asked:
        from firepatrol import __version__

        say(f"firepatrol {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Plan, check, fly and replay forest-fire patrols for PX4 drones.

    Coordinates are WGS 84, latitude first. Points copied from Chinese web maps are GCJ-02 and lie
    hundreds of metres off: convert them first.
    """


def application(names: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in names:
        app.command(name)(import_module(f"firepatrol.cli.commands.{name}").command)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    names = words[:1] if words and words[0] in COMMANDS else COMMANDS
    try:
        application(names)(words, prog_name="firepatrol")
    except FirepatrolError as error:
        tell(f"Error: {error}")
        sys.exit(error.exit_code)
    except OSError as error:
        tell(f"Error: {error}. Check that the path exists, may be used and has room.")
        sys.exit(InputError.exit_code)
