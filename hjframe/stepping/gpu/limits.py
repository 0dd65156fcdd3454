"""What a GPU does not serve. It has the short kernel and the cap, on a uniform grid with periodic and open sides."""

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
        yield "an integrator whose stages read more than the first state and the latest"


def check_parts(space: Discretisation) -> None:
    assert isinstance(space.flux, CompiledFlux)
    if not space.flux.whole:
        raise refusal("a numerical flux that is not compiled for this H")
    if not any(space.flux.upwinded):
        raise refusal("an H that has no slopes")
    if space.spatial.short is None:
        raise refusal("the long kernel, which this order, integrator or quadrature needs")
    if space.spatial.short.limiter:
        raise refusal("a quadrature that has a limiter and no compiled differences")


def check_step(space: Discretisation, plan: Plan) -> None:
    if not plan.short_axes:
        raise refusal(f"the long kernel, which a step at CFL {plan.cfl:.3g} needs", advice="Lower cfl or dt.")
    if space.need and space.need.mask(plan) is not None:
        cause = (
            "a jump in φ, in H or in an obstacle, a thin obstacle, or a front that starts within a cell"
            if plan.explicit
            else f"a step at CFL {plan.cfl:.3g}"
        )
        raise refusal(
            f"the safeguard, which is called for by {cause}",
            advice="Change that, use the CPU, or give safeguard=False and accept what the manual says of it.",
        )
