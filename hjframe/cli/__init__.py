"""The ``hjframe`` command. Each subcommand imports what it needs when it runs, so that help is immediate."""

import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Any

import typer

from hjframe.cli.init import init
from hjframe.cli.plugins import plugins
from hjframe.cli.run import run

app = typer.Typer(
    help="Solve time-dependent Hamilton-Jacobi equations on grids and on shapely domains.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Plain help, because loading the libraries that decorate it would double the wait.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (init, run, plugins):
    app.command()(command)
for entry in metadata.entry_points(group="hjframe.commands"):
    try:
        app.command(entry.name)(entry.load())
    except Exception as error:
        warnings.warn(f"The command {entry.name!r} failed to import {entry.value}: {error}", stacklevel=1)


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # A terminal that cannot show φ or an accent is no reason to fail.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app(arguments, prog_name="hjframe")
    except MemoryError:
        _fail("There is not enough memory. Use fewer cells.")
    except Exception as error:
        # Imported late, since its package brings NumPy and shapely with it.
        from hjframe_geometry.errors import HJError

        if not isinstance(error, HJError):
            raise
        _fail(str(error))


def _fail(message: str) -> None:
    typer.echo(f"{typer.style('Error:', fg='red', bold=True)} {message}", err=True)
    sys.exit(1)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    typer.echo(f"{typer.style('Warning:', fg='yellow', bold=True)} {message}", err=True)
