"""A boundary condition against an exact solution, on an interval, a square and an embedded disc."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from hjframe.fields import as_function
from hjframe.problem import Problem
from hjframe.protocols import BoundaryCondition, NonlinearCondition
from hjframe.testing.measures import CheckFailed, final_error, final_values, name_of, require_order
from hjframe_geometry import Grid, HJError, embed
from hjframe_geometry.gradients import gradient
from hjframe_geometry.points import Mesh, coordinates_at, plane_of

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


def check_nonlinear_boundary(condition: NonlinearCondition, *, tolerance: float = 0.05) -> dict[str, float]:
    """Let φ relax by diffusion on a square and on an embedded disc, and measure how far it is from the condition.

    That is the mean of |a φ + b ∂φ/∂n - data| over the boundary, as a share of the mean |∇φ| there.
    """
    if not isinstance(condition, NonlinearCondition) or condition.relation is None or condition.relation.direction:
        raise HJError("Give a condition that has nonlinear_data, and a relation with no direction.")
    measured, relation = {}, condition.relation
    for place in "a square", "an embedded disc":
        mesh, what = _MESHES[place](_MIDDLE), f"The condition {name_of(condition)}, on {place},"
        # The source holds φ near a plane, so that it keeps a slope along the boundary.
        values = final_values(what, Problem("4*(phi - x - y/2) - pxx - pyy", mesh, "x + y/2", condition), _END)
        if isinstance(mesh, Grid):
            points, normal = np.arange(1, _MIDDLE), np.repeat([[-1.0], [0]], _MIDDLE - 1, axis=1)
        else:
            points, normal = np.arange(mesh.node_count, mesh.size), plane_of(mesh).boundary.normal.T
        x, phi, p = coordinates_at(mesh, points), values.flat[points], gradient(mesh, values).reshape(-1, 2)[points].T
        a, b = (
            as_function(each, 2, what, time=True, normals=True)(*x, _END, *normal)
            for each in (relation.value, relation.slope)
        )
        misses = a * phi + b * (p * normal).sum(axis=0) - condition.nonlinear_data(phi, p, x, _END, normal)
        measured[f"residual on {place}"] = residual = float(np.abs(misses).mean() / np.linalg.norm(p, axis=0).mean())
        if not residual <= tolerance:
            raise CheckFailed(
                f"{what} is missed by {residual:.2g} of the slope. Its data may not be smooth in φ and p."
            )
    return measured
