"""``hjframe example``"""

from pathlib import Path
from typing import Annotated

import typer

from hjframe.cli.launch import launched, refuse
from hjframe.cli.options import Out, Overwrite, Quiet, Resume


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

    from hjframe.cli.job import Job
    from hjframe.examples import EXAMPLES, NUMBERS, find_example
    from hjframe.io.times import frame_times
    from hjframe.stepping.settings import Settings

    if name is None:
        width = max(map(len, EXAMPLES))
        numbers = {known: number for number, known in NUMBERS.items()}
        for known in EXAMPLES:
            typer.echo(f"{known:{width}}  {numbers.get(known, ''):4}  {find_example(known).description}")
        return
    name = NUMBERS.get(name, name)
    chosen = find_example(name)
    step = {} if cfl is None else {"cfl": cfl, "dt": None, "tolerance": None}
    settings = Settings(**{**chosen.options, **step})
    problem = chosen.build(chosen.cells if cells is None else cells)
    job = Job(
        problem, settings, frame_times(chosen.times), folder=out, name=name, animation=animation, draw=chosen.draw
    )
    job.run(overwrite=overwrite, resume=resume, quiet=quiet)
