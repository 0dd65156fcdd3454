"""Whether the initial data jumps. The theorem of convergence needs it not to, unless each level moves by itself."""

import warnings

import numpy as np

from hjframe.expressions import DataFunction
from hjframe.hamiltonian.flux import Measures
from hjframe.stepping.discretisation import Discretisation
from hjframe_geometry import Grid, HJError
from hjframe_geometry.points import Mesh, coordinates_at, format_point

# Only a cell that holds this share of φ's range is looked into, and it is halved so many times.
_STEEP, _HALVINGS = 0.05, 30


def warn_of_jump(initial: DataFunction, t: float, space: Discretisation, field: np.ndarray, seen: Measures) -> None:
    """`field` has the initial data's values, and a probe of it has `seen` this."""
    rises = np.multiply(seen.steepest, space.mesh.spacing)
    if not rises.max() > _STEEP * seen.value_range > 0:
        return
    ends = coordinates_at(space.mesh, _steepest_cell(space.mesh, field, int(rises.argmax())))
    try:
        if (place := _jump_between(initial, t, ends)) is None or space.traits.is_homogeneous():
            return
    except (HJError, ValueError):
        return  # A function may take nothing but the mesh's own points, and a table nothing but its own slopes.
    warnings.warn(
        f"The initial data is discontinuous at {format_point(place)}. With this H, results may then converge to a "
        "wrong limit. Give the jump a width of a few cells, or use scheme='monotone'.",
        stacklevel=2,
    )


def _steepest_cell(mesh: Mesh, field: np.ndarray, axis: int) -> np.ndarray:
    """Its two nodes along this axis."""
    if isinstance(mesh, Grid):
        nodes = np.arange(mesh.size).reshape(mesh.shape).swapaxes(0, axis)
        lower, upper = nodes[:-1].ravel(), nodes[1:].ravel()
    else:
        lower = np.arange(mesh.node_count)
        upper = np.where(mesh.links[:, 2 * axis + 1] < 0, lower, mesh.links[:, 2 * axis + 1])
    cell = np.abs(field[upper] - field[lower]).argmax()
    return np.array([lower[cell], upper[cell]])


def _jump_between(data: DataFunction, t: float, ends: np.ndarray) -> np.ndarray | None:
    """Between two points, (d, 2): where half of the rise is left, once the interval has shrunk to nothing."""
    rises = []
    for _ in range(_HALVINGS):
        points = np.linspace(ends[:, 0], ends[:, 1], 3, axis=1)
        halves = np.abs(np.diff(data(*points, *[t] * data.time)))
        ends = points[:, halves.argmax() :][:, :2]
        rises.append(halves.max())
    return ends[:, 0] if rises[-1] > rises[0] / 2 else None
