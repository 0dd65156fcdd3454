"""``hjframe plugins``"""

import inspect
import textwrap
import warnings

import typer

_HEADINGS = {
    "hamiltonian": "Hamiltonians",
    "flux": "Numerical fluxes",
    "quadrature": "Quadratures",
    "boundary": "Boundary conditions",
    "integrator": "Integrators",
    "step hook": "Step hooks",
    "reader": "Readers",
    "writer": "Writers",
}


def plugins() -> None:
    """List the plugins with their parameters and providers, and report any that are broken."""
    from hjframe import registry

    # The faults come last, where they are seen, and not as warnings while the plugins load.
    with warnings.catch_warnings(action="ignore"):
        faults = registry.faults()
    for kind, heading in _HEADINGS.items():
        typer.secho(heading, bold=True, underline=True)
        for offer in registry.offers(kind):
            name = typer.style(offer.name, fg="cyan", bold=True)
            typer.echo(f"  {name}({_parameters(offer.signature)})  from {offer.provider}")
            if offer.summary:
                typer.echo(textwrap.indent(textwrap.fill(offer.summary, 94), " " * 6))
        typer.echo()
    for fault in faults:
        warnings.warn(fault, stacklevel=1)


def _parameters(signature: inspect.Signature | None) -> str:
    if signature is None:
        return "..."
    return ", ".join(str(p.replace(annotation=p.empty)) for p in signature.parameters.values())
