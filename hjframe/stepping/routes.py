"""Which method takes the steps of a run."""

from collections.abc import Callable

import numpy as np

from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.diffusion.legendre import Legendre
from hjframe.stepping.diffusion.splitting import Splitting
from hjframe.stepping.discretisation import Discretisation, discretise
from hjframe.stepping.first_order import FirstOrder
from hjframe.stepping.method import Method
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.timeline import Timeline
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.memory import require_memory


def method_for(
    problem: Statement, settings: Settings, subdomain: Subdomain, timeline: Timeline
) -> tuple[Method, np.ndarray]:
    """And the initial values, which are found once it is known that the run will fit in memory."""
    mesh, d, route = problem.mesh, problem.mesh.ndim, _on_cpu
    fields = 2 * d + d * (d + 1) * problem.is_diffusive + len(settings.make_integrator().stages) + 4
    if settings.device == "gpu":
        from hjframe.stepping.gpu.method import route_for

        route, fields = route_for(problem, settings, subdomain), d + 2
    require_memory(8 * fields * mesh.size, f"A solution on {mesh.size:,} points")
    initial = problem.initial_values()
    may_seal = settings.safeguard and settings.scheme != "paper" and not problem.is_diffusive
    return route(
        problem, settings, lambda part: discretise(part, settings, subdomain, timeline, initial, may_seal)
    ), initial


def _on_cpu(problem: Statement, settings: Settings, discretised: Callable[[Statement], Discretisation]) -> Method:
    if settings.scheme == "monotone":
        if problem.is_diffusive:
            raise HJError("scheme='monotone' is for an H with no second derivatives. Leave the scheme out.")
        return FirstOrder(discretised(problem))
    is_embedded, form = isinstance(problem.mesh, EmbeddedMesh), problem.hamiltonian
    if not problem.is_diffusive or (settings.has_fixed_beta and not is_embedded):
        return RungeKutta(discretised(problem))
    space = discretised(problem._replace(hamiltonian=form.first_order()))
    if not is_embedded:
        return Splitting(space, form, Legendre(space, form, problem.start))
    from hjframe.stepping.diffusion.implicit import Implicit  # It brings in SciPy's sparse solvers.

    return Splitting(space, form, Implicit(space, form, problem.start))
