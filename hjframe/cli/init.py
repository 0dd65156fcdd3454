"""``hjframe init``"""

import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from hjframe.commands import Overwrite


def init(
    path: Annotated[Path, typer.Argument(help="The file to write, or a folder for it.")] = Path("case.toml"),
    overwrite: Overwrite = False,
) -> None:
    """Write a commented case file to start from."""
    from hjframe.files import atomic, require_absent

    if path.is_dir():
        path /= "case.toml"
    if not overwrite:
        require_absent(path)
    with atomic(path) as draft:
        draft.write_bytes((resources.files("hjframe") / "case" / "template.toml").read_bytes())
    typer.echo(f"Wrote {path}. Edit it, and then: hjframe run {shlex.quote(str(path))}")
