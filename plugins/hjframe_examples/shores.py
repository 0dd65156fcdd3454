"""A front and a boat that meet the outline of their domain."""

from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

from hjframe import Problem, Solution, registry
from hjframe_control.problem import Reachability
from hjframe_examples.catalogue import Example
from hjframe_examples.maps import draw_arrival, draw_routes
from hjframe_geometry import EmbeddedMesh, Grid, embed
from hjframe_geometry.points import Mesh


def neck(cells: int) -> Problem:
    """A front that moves at the speed 1 - κ/4 and meets the walls at a right angle."""
    x = np.linspace(-2, 2, 801)
    half_width = 0.8 - 0.55 * np.exp(-3 * x**2)
    channel = shapely.Polygon([*zip(x, -half_width, strict=True), *zip(x[::-1], half_width[::-1], strict=True)])
    curvature = "(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2)"
    return Problem(
        hamiltonian=f"hypot(px, py) - {curvature}/4",
        mesh=embed(channel, cells=cells),
        initial="x + 1.6",
        boundary=registry.create("boundary", "neumann", value=0),
    )


def drop(cells: int) -> Problem:
    """Half a disc shrinks by its curvature. φ > 0 meets the floor at 120°, so the drop does at 60°."""
    floor = registry.create("boundary", "contact-angle", angle=2 * np.pi / 3)
    grid, wall = Grid.uniform([(-1, 1), (0, 1)], [cells, cells // 2]), registry.create("boundary", "neumann", value=0)
    return Problem("-kappa*hypot(px, py)", grid, "hypot(x, y) - 0.7", {"x": wall, "y+": wall, "y-": floor})


def lake(cells: int) -> EmbeddedMesh:
    water = affinity.scale(shapely.Point(0, 0).buffer(1, quad_segs=64), 2, 1.1)
    spit = shapely.LineString([(-0.7, 1.2), (-0.6, 0.1)]).buffer(0.1)
    islands = shapely.Point(0.15, -0.25).buffer(0.4) | shapely.LineString([(0.8, 0.55), (1.05, -0.1)]).buffer(0.12)
    return embed(water - spit - islands, cells=cells)


def boat(mesh: Mesh, current: float = 0.5) -> Reachability:
    """A boat at unit speed, in water that turns anticlockwise at up to about `current`."""
    dynamics = registry.create(
        "hamiltonian", "control-affine", drift=[f"-{current}*y", f"{current}*x/4"], control={"radius": 1}
    )
    return Reachability(dynamics, mesh, "hypot(x - 1.55, y - 0.1) - 0.1", "state-constraint", tube=True)


def draw_boat(solution: Solution, path: Path) -> None:
    draw_routes(boat(solution.mesh), solution, path, [(-1.1, 0.7), (-1.6, -0.3), (-0.3, 0.85)], field="arrival")


NECK = Example(
    "A front with curvature speeds up into a neck, and slows as it leaves.",
    neck,
    np.linspace(0, 3.4, 18),
    cells=120,
    options={"arrival": True},
    draw=draw_arrival,
)
DROP = Example("A drop meets a wall at a given angle.", drop, np.linspace(0, 0.25, 6), cells=100)
BOAT = Example(
    "The quickest ways across a lake with islands, in a current.",
    lambda cells: boat(lake(cells)),
    np.linspace(0, 4, 41),
    cells=160,
    options={"arrival": True},
    draw=draw_boat,
)
