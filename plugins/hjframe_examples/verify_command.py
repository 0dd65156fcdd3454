"""``hjframe verify``"""

import math
import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from hjframe_examples.verification.tables import Result

_COLUMNS = "  CFL  k    β  cells      error  order    printed  order  ratio  allowed"


def verify(quick: Annotated[bool, typer.Option("--quick", help="Leave out the two finest meshes.")] = False) -> None:
    """Recompute the paper's six tables of errors beside the printed values, and fail if any is missed."""
    from hjframe_examples.verification.cases import CASES
    from hjframe_examples.verification.tables import SOURCE, printed_tables, recompute
    from hjframe_geometry.errors import HJError

    typer.echo(textwrap.fill(f"Maximum errors with the linear quadrature, beside those in {SOURCE}.", 80))
    results: list[Result] = []
    for name, table in printed_tables().items():
        typer.secho(f"\n{CASES[name].title}", bold=True)
        typer.echo(_COLUMNS, nl=False)
        for series in table:
            typer.echo()
            coarser = None
            for result in recompute(CASES[name], series, quick):
                scheme = "" if coarser else f"{series.cfl:5g}{series.order:3}{series.beta:5g}"
                typer.echo(f"{scheme:13}{_row(result, coarser)}")
                results.append(coarser := result)

    judged = [result for result in results if result.entry.allowance]
    typer.echo()
    for allowance in sorted({result.entry.allowance or 0 for result in judged}):
        ratios = [result.ratio for result in judged if result.entry.allowance == allowance]
        typer.echo(f"The worst of the {len(ratios)} ratios that may reach {allowance:g} is {max(ratios):.3f}.")
    if misses := sum(result.missed for result in judged):
        raise HJError(f"{misses} of {len(judged)} errors are larger than allowed. They are marked MISS above.")
    typer.secho(f"All {len(judged)} are within their allowance.", fg="green")


def _row(result: "Result", coarser: "Result | None") -> str:
    entry, order, printed_order = result.entry, "", ""
    if coarser:
        refinement = entry.cells / coarser.entry.cells
        order = f"{math.log(coarser.error / result.error, refinement):.2f}"
        printed_order = f"{math.log(coarser.entry.printed / entry.printed, refinement):.2f}"
    row = f"{entry.cells:7}{result.error:11.3e}{order:>7}{entry.printed:11.3e}{printed_order:>7}{result.ratio:7.2f}"
    if entry.allowance is None:
        return row
    verdict = typer.style("MISS", fg="red", bold=True) if result.missed else "ok"
    return f"{row}{entry.allowance:9.2f}  {verdict}"
