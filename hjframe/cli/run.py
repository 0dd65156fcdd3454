"""``hjframe run``"""

from pathlib import Path
from typing import Annotated

import typer

from hjframe.cli.launch import run_split
from hjframe.commands import Overwrite, Quiet, Resume, launched, refuse


def run(
    case: Annotated[Path, typer.Argument(help="A TOML file, such as `hjframe init` writes.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the results, in place of the case's.")
    ] = None,
    overwrite: Overwrite = False,
    resume: Resume = False,
    quiet: Quiet = False,
    check: Annotated[
        bool, typer.Option("--check", help="Solve on coarser meshes too, and report the error and the order.")
    ] = False,
) -> None:
    """Solve a case file, and write each frame as it is computed. Under mpiexec the ranks share the grid."""
    if launched()[1] > 1:
        if check:
            refuse("--check needs one process. Leave it out, or run without mpiexec.")
        run_split(case, out, overwrite=overwrite, resume=resume, quiet=quiet)
    else:
        from hjframe.case import read_case

        read = read_case(case)
        read.run(read.output.of_case(case, out), overwrite=overwrite, resume=resume, quiet=quiet, check=check)
