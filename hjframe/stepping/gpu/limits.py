"""What a GPU does not serve. It has the short kernel and the cap, on a uniform grid with periodic and open sides."""

import math
from collections.abc import Iterator

from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.form import Form
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Subdomain
from hjframe.scheme.weights import is_uniform
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe_geometry import Grid, HJError

# A float holds the square of any number within this factor of 1, with room for the smaller terms beside it.
_RANGE = 1e12
_WITHOUT_THE_SAFEGUARD = "Change that, use the CPU, or give safeguard=False and accept what the manual says of it."


def refusal(*causes: str, advice: str = "") -> HJError:
    return HJError(f"device='gpu' cannot serve {', nor '.join(causes)}. {advice or 'Use the CPU.'}")


def check_problem(problem: Statement, settings: Settings, subdomain: Subdomain) -> None:
    if causes := list(_of_problem(problem, settings, subdomain)):
        raise refusal(*causes)


def _of_problem(problem: Statement, settings: Settings, subdomain: Subdomain) -> Iterator[str]:
    if not isinstance(problem.mesh, Grid):
        yield "an embedded domain"
    elif not all(map(is_uniform, problem.mesh.axes)):
        yield "a graded grid"
    if subdomain.is_split:
        yield "a run under MPI"
    if not isinstance(problem.hamiltonian, Form):
        yield "a Hamiltonian that is a Python function and not a formula"
    if problem.is_diffusive:
        yield "second derivatives in H"
    for part in problem.boundary.parts:
        if part.data or part.walled:
            yield f"the boundary condition {type(part.condition).__name__}"
    if settings.scheme != "auto":
        yield f"scheme={settings.scheme!r}"
    yield from (f"the option {name}" for name in ("band", "beta", "tolerance") if getattr(settings, name))
    if any(any(weights[1:-1]) for weights, _ in settings.make_integrator().stages):
        yield "this integrator, whose stages read earlier ones than the latest, unlike ssprk3's"


def check_parts(space: Discretisation) -> None:
    assert isinstance(space.flux, CompiledFlux)
    if not space.flux.whole:
        raise refusal("this flux, which is not compiled for this H", advice="Leave flux out, or use the CPU.")
    if space.closure and space.closure.is_walled.any():
        cause = "a front that is not round and can reach an open side, which must then act as a wall"
        raise refusal(cause, advice=_WITHOUT_THE_SAFEGUARD)
    if not any(space.flux.upwinded):
        raise refusal("an H that has no slopes")
    if space.spatial.short is None:
        raise refusal("the long kernel, which this order, integrator or quadrature needs")
    if space.spatial.short.limiter:
        raise refusal("a quadrature that has a limiter and no compiled differences")
    cells, slopes = space.mesh.spacing, space.traits.scales
    sizes = cells.min(), cells.max(), slopes.min(), slopes.max(), (slopes * cells).max()
    if space.settings.dtype == "float32" and not 1 / _RANGE < min(sizes) <= max(sizes) < _RANGE:
        cause = f"cells of {cells.min():.2g} with slopes of about {slopes.max():.2g}, in float32"
        raise refusal(cause, advice="Change the units, or give dtype='float64'.")


def check_step(space: Discretisation, plan: Plan) -> None:
    if not plan.short_axes:
        raise refusal(f"the long kernel, which a step at CFL {plan.cfl:.3g} needs", advice="Lower cfl or dt.")
    if space.need and space.need.mask(plan) is not None:
        if not plan.explicit:
            cause = f"a step at CFL {plan.cfl:.3g}"
        elif space.need.rise == math.inf:
            cause = "a jump in φ, or a front that starts within a cell"
        else:
            cause = "a jump in H or in an obstacle, or a thin obstacle"
        raise refusal(f"the safeguard, which is called for by {cause}", advice=_WITHOUT_THE_SAFEGUARD)
