"""What a band cannot serve, each refused by name."""

from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.scheme.gamma import SPEED_MARGIN
from hjframe.scheme.weights import is_uniform
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.statement import Statement
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.points import background, place

# A term below this share of H is taken for one that only keeps a division by |∇φ| finite.
_SLIGHT = 1e-4


def require_a_front(problem: Statement, space: Discretisation) -> None:
    if fault := _with_the_mesh(problem) or _with_the_boundary(problem) or _with_the_hamiltonian(problem, space):
        raise HJError(f"{fault} Leave band out.")


def require_an_explicit_step(space: Discretisation, t: float, dt: float, cfl: float) -> None:
    """The long kernel sweeps whole lines, so a band needs the short one, and a step that is stable with it."""
    short = space.planner.short
    if any(space.flux.upwinded) and not short:
        raise HJError(
            "A band needs the short kernel, which this order, integrator or quadrature does not have. Leave those "
            "out, or band."
        )
    if short and cfl > (most := 0.99 * short.limit / SPEED_MARGIN):
        raise HJError(
            f"A band takes steps of a CFL number up to {most:.3g}, but one of {dt:.3g} at t = {t:.6g} has {cfl:.3g}. "
            f"Lower {'dt' if space.settings.dt else 'cfl'}, or leave band out."
        )


def _with_the_mesh(problem: Statement) -> str | None:
    if not all(map(is_uniform, background(problem.mesh).axes)):
        return "A band needs cells of one width along each axis, and this mesh is graded."
    if problem.is_diffusive and isinstance(problem.mesh, EmbeddedMesh):
        return "On an embedded domain, second derivatives are solved for on the whole mesh at once, and not in a band."
    return None


def _with_the_boundary(problem: Statement) -> str | None:
    for part in problem.boundary.parts:
        if part.data and not part.is_mirror:
            return (
                f"The {type(part.condition).__name__} condition's data moves φ far from the front. A band takes only "
                "Wall(), Neumann(0), 'extrapolation' and 'periodic'."
            )
    return None


def _with_the_hamiltonian(problem: Statement, space: Discretisation) -> str | None:
    if space.flux.has_value or (problem.is_diffusive and problem.hamiltonian.terms.has_value):
        return "H depends on φ, so it moves a flat φ, and a band leaves that out."
    if source := space.traits.source(_SLIGHT):
        value, node, t = source
        return (
            f"H moves a flat φ, which a band leaves out: H(0) is {value:.3g} at {place(space.mesh, node)}, t = {t:.6g}."
        )
    if not space.traits.is_homogeneous(_SLIGHT):
        return "H is not proportional to |∇φ|, so the front depends on the other levels of φ, which a band leaves out."
    if problem.is_diffusive and not space.traits.is_geometric(
        CompiledFlux(problem.hamiltonian, space.mesh), 10 * _SLIGHT
    ):
        return (
            "The terms of H that have second derivatives do not move each level of φ by itself, as curvature does. So "
            "the front depends on the other levels, which a band leaves out."
        )
    return None
