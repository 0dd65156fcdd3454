"""Pictures for the examples whose point is when a front arrives, or which way a path goes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from hjframe.meshes import background
from hjframe.plotting.canvas import draw_outline, figure_of, new_axes, save
from hjframe.reachability.problem import Reachability
from hjframe.solution import Solution
from hjframe_geometry import Grid
from hjframe_geometry.cells import tessellate

_ROUTE = "#9c1c3f"


def draw_arrival(solution: Solution, path: Path) -> None:
    """The time of arrival in bands, and white where the front never came."""
    assert solution.arrival is not None
    mesh, end = solution.mesh, solution.times[-1]
    ax = new_axes(mesh)
    # Beyond the front, φ stands in for the time still to pass, which keeps the last band's edge smooth.
    times = np.where(np.isinf(solution.arrival), end + solution.values[-1], solution.arrival)
    levels = np.unique(np.clip(MaxNLocator(16).tick_values(0, end), 0, end))
    bands: ContourSet
    if isinstance(mesh, Grid):
        bands = ax.contourf(*mesh.axes, times.T, levels, cmap="YlOrRd_r")
    else:
        tiles = tessellate(mesh)
        halves = np.concatenate([tiles.quads[:, :3], tiles.quads[:, [0, 2, 3]], tiles.triangles])
        triangles = Triangulation(tiles.points[:, 0], tiles.points[:, 1], halves)
        bands = ax.tricontourf(triangles, tiles.extend(times).clip(0), levels, cmap="YlOrRd_r")
        draw_outline(ax, mesh.domain, fill="white")
    ax.set(xlabel="x", ylabel="y", aspect="equal")
    ax.figure.colorbar(bands, ax=ax, pad=0.03, label="time of arrival")
    save(figure_of(ax), path)


def draw_routes(problem: Reachability, solution: Solution, path: Path, starts: Sequence[Sequence[float]]) -> None:
    """The middle slice of a tube, under the first two coordinates of the path from each start."""
    ax = new_axes(Grid(background(solution.mesh).axes[:2]))
    solution.plot(ax=ax)
    for start in starts:
        x, y = problem.trajectory(solution, start).states.T[:2]
        ax.plot(x, y, color=_ROUTE, linewidth=1.8, marker="o", markevery=[0])
    save(figure_of(ax), path)
