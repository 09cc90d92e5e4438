"""The `mcsolve` command: gathers the subcommands, and turns errors into exit statuses."""

import pkgutil
import sys
from importlib import import_module

import typer

from mcsolve import errors
from mcsolve.cli import commands

EXIT_STATUS = {
    errors.NotConvergedError: 1,
    errors.OptionError: 2,
    errors.InputError: 3,
    errors.NotUniqueError: 4,
    errors.MemoryLimitError: 5,
}


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback()(lambda: None)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        app.command(epilog=module.EXAMPLES)(getattr(module, found.name))
    return app


def main() -> None:
    try:
        build_app()(prog_name="mcsolve")
    except errors.Error as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(next(code for kind, code in EXIT_STATUS.items() if isinstance(error, kind)))
