"""A boundary condition against an exact solution, on an interval, a square and an embedded disc."""

from collections.abc import Callable
from dataclasses import dataclass

import shapely

from hjframe.problem import Problem
from hjframe.protocols import BoundaryCondition
from hjframe.testing.measures import CheckFailed, final_error, name_of, require_order
from hjframe_geometry import Grid, HJError, embed
from hjframe_geometry.points import Mesh

_COARSE, _MIDDLE, _FINE = 32, 64, 96
_END = 0.5
# The steps at which a closure goes unstable first: the short ones, and those whose kernel spans many cells.
_TRIALS = ((0.1, 1.0), (10, 20.0))
# The exact solutions lie between -1 and 1. A step too long to resolve them errs by a few units at most.
_BLOWN_UP = 10.0


@dataclass(frozen=True)
class _Flow:
    hamiltonian: str
    solution: str
    outward_slope: str = "0"


_THROUGH = {
    1: _Flow("px", "sin(pi*(x - t))", "pi*nx*cos(pi*(x - t))"),
    2: _Flow("px + py/2", "sin(pi*(x + y - 3*t/2))", "pi*(nx + ny)*cos(pi*(x + y - 3*t/2))"),
}
_OUTWARD = {1: _Flow("x*px", "sin(3*x*exp(-t) + 1)"), 2: _Flow("x*px + y*py", "sin((3*x + 2*y)*exp(-t) + 1)")}

_MESHES: dict[str, Callable[[int], Mesh]] = {
    "an interval": lambda cells: Grid.uniform([(-1, 1)], cells),
    "a square": lambda cells: Grid.uniform([(-1, 1), (-1, 1)], cells),
    "an embedded disc": lambda cells: embed(shapely.Point(0, 0).buffer(1, quad_segs=256), cells=cells),
}


def check_boundary(make: Callable[[str, str], BoundaryCondition], *, order: float = 3) -> dict[str, float]:
    """Measure the order on each kind of mesh, and look for growth at CFL 0.1 and 10.

    `make(value, slope)` is given expressions for an exact solution and for its outward derivative, and
    returns the condition that it obeys. One that imposes nothing is tried on a flow that leaves everywhere.
    """
    if not callable(make) or isinstance(make, type):
        raise HJError("Give a function that makes the condition, such as lambda value, slope: Neumann(slope).")
    sample = make("0", "0")
    if not isinstance(sample, BoundaryCondition):
        raise HJError(f"The function gave {sample!r}, which has no relation and so is not a boundary condition.")
    periodic = getattr(sample, "periodic", False)
    flows = _OUTWARD if sample.relation is None and not periodic else _THROUGH

    def problem(mesh: Mesh) -> Problem:
        flow = flows[mesh.ndim]
        return Problem(flow.hamiltonian, mesh, flow.solution, make(flow.solution, flow.outward_slope))

    measured = {}
    for place, mesh in _MESHES.items():
        direction = sample.relation and sample.relation.direction
        if (periodic and not isinstance(mesh(_COARSE), Grid)) or (direction and len(direction) != mesh(_COARSE).ndim):
            continue
        coarse, what = problem(mesh(_COARSE)), f"The condition {name_of(sample)}, on {place},"
        errors = {cells: final_error(what, problem(mesh(cells)), _END) for cells in (_COARSE, _MIDDLE, _FINE)}
        measured[f"order on {place}"] = require_order(what, errors, order)
        for cfl, end in _TRIALS:
            if (error := final_error(what, coarse, end, cfl=cfl)) > _BLOWN_UP:
                raise CheckFailed(
                    f"{what} is unstable at CFL {cfl:g}: by t = {end:g} the error is {error:.3g}, in a "
                    "solution between -1 and 1."
                )
    return measured
