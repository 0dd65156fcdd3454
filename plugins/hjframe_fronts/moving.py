"""The size of the part of a front that still moves, such as the burning area of a grain in its casing."""

import numpy as np
import shapely

from hjframe import HJError, Problem, Solution
from hjframe.fields import field_on
from hjframe.interpolation import sample
from hjframe.plugin import HamiltonianOnMesh
from hjframe_fronts.shape import normal
from hjframe_geometry.isosurfaces import isosurface
from hjframe_geometry.points import Mesh
from hjframe_maps.ground import map_per_metre, times_scale


def moving_front_size(solution: Solution, problem: Problem) -> np.ndarray:
    """As `Solution.front_size`, less what is held by the `problem`'s obstacles or by a speed of 0.

    A piece of the front counts as far as the points that it moves towards are free. With `ground` it is in metres.
    """
    mesh, sizes = solution.mesh, []
    if not isinstance(problem, Problem) or problem.mesh.shape != mesh.shape or mesh.ndim not in (2, 3):
        raise HJError("moving_front_size needs a solution in 2D or 3D, and then the problem that it is for.")
    local = HamiltonianOnMesh(problem.hamiltonian, mesh, problem.start).at(np.arange(mesh.size))
    obstacles = [
        each if each is None else field_on(mesh, each, "an obstacle") for each in (problem.lower, problem.upper)
    ]
    for frame, (t, phi) in enumerate(zip(solution.times.tolist(), solution.values, strict=True)):
        lower, upper = (each(*mesh.coordinates, t) if callable(each) else each for each in obstacles)
        speed = local.value(np.ascontiguousarray(normal(mesh, phi).reshape(mesh.size, -1).T), t).reshape(mesh.shape)
        places, pieces = _pieces(solution, frame, problem.is_on_the_earth)
        is_advancing = sample(mesh, speed, places, solution.periodic) >= 0
        is_free = np.abs(speed) > 1e-9 * np.abs(speed).max()
        ahead = _share(mesh, is_free & (True if lower is None else lower <= 0), phi > 0, places)
        behind = _share(mesh, is_free & (True if upper is None else upper > 0), phi <= 0, places)
        sizes.append(np.nansum(pieces * np.where(is_advancing, ahead, behind)))
    return np.array(sizes)


def _share(mesh: Mesh, is_free: np.ndarray, side: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Of the points about each place that lie on one `side` of the front."""
    return (sample(mesh, 1.0 * (is_free & side), places) / sample(mesh, 1.0 * side, places).clip(1e-300)).clip(0, 1)


def _pieces(solution: Solution, frame: int, on_the_earth: bool) -> tuple[np.ndarray, np.ndarray]:
    """The middle and the size of each."""
    if solution.mesh.ndim == 3:
        points, triangles = isosurface(solution.mesh, solution.values[frame], 0.0)
        a, b, c = points[triangles.T]
        return (a + b + c) / 3, np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    points, line = shapely.get_coordinates(shapely.get_parts(solution.contour(frame=frame)), return_index=True)
    steps = np.diff(points, axis=0)[is_edge := np.diff(line) == 0]
    middles = points[:-1][is_edge] + steps / 2
    if on_the_earth and solution.crs:
        xx, xy, yy = map_per_metre(solution.crs, *middles.T)
        steps = times_scale(np.array([yy, -xy, xx]) / (xx * yy - xy**2), steps.T).T
    return middles, np.linalg.norm(steps, axis=1)
