"""``hjframe example``"""

from pathlib import Path
from typing import Annotated

import typer

from hjframe.commands import Out, Overwrite, Quiet, Resume, launched, refuse


def example(
    name: Annotated[
        str | None, typer.Argument(help="A name, or a number in the paper. Leave it out for a list.")
    ] = None,
    out: Out = Path("out"),
    cells: Annotated[int | None, typer.Option(help="The resolution, in place of the example's.")] = None,
    cfl: Annotated[float | None, typer.Option(help="The CFL number, in place of the example's step.")] = None,
    animation: Annotated[bool, typer.Option("--animation", help="Write a GIF too.")] = False,
    overwrite: Overwrite = False,
    resume: Resume = False,
    quiet: Quiet = False,
) -> None:
    """Solve a named example, and write a ParaView series and a picture."""
    if launched()[1] > 1:
        refuse("An example runs in one process. Leave out mpiexec, or use it with `hjframe run` and a case file.")

    from hjframe_examples.catalogue import EXAMPLES, NUMBERS, find_example

    if name is None:
        width = max(map(len, EXAMPLES))
        numbers = {known: number for number, known in NUMBERS.items()}
        for known in EXAMPLES:
            typer.echo(f"{known:{width}}  {numbers.get(known, ''):4}  {find_example(known).description}")
        return
    from hjframe_examples.running import run_example

    output = {"folder": out, "name": NUMBERS.get(name, name), "animation": animation}
    run_example(find_example(name), cells, cfl, output, overwrite=overwrite, resume=resume, quiet=quiet)
