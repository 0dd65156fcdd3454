"""Pictures for the examples in which φ is a height or a cost, so that its zero level means nothing."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from hjframe_geometry import Grid
from hjframe_geometry.cells import tessellate
from hjframe_geometry.points import plane_of
from hjframe_plots.canvas import INK, save

if TYPE_CHECKING:
    from hjframe import Solution

# More facets along a side than this are lost at the size of the picture, and are slow to draw.
_FACETS = 120


def draw_relief(solution: Solution, path: Path) -> None:
    """The last frame as a surface, beside its contours."""
    figure, ax = _relief_and_map(solution, "φ")
    field = (*np.moveaxis(solution.mesh.points, -1, 0), solution.values[-1])
    figure.colorbar(ax.contourf(*field, levels=20), shrink=0.8)
    ax.contour(*field, levels=20, colors=INK, linewidths=0.3, linestyles="solid")
    save(figure, path)


def draw_control(solution: Solution, path: Path) -> None:
    """The last frame as a surface, beside the sign of φ_y."""
    figure, ax = _relief_and_map(solution, "the control, sign(φ_y)")
    slope = solution.gradient()[..., 1]
    bound = np.abs(slope).max()
    signs = ListedColormap(["#3b6fb0", "#f2b56b"])
    filled = ax.contourf(*np.moveaxis(solution.mesh.points, -1, 0), slope, [-bound, 0, bound], cmap=signs)
    figure.colorbar(filled, shrink=0.8).set_ticks([-bound / 2, bound / 2], labels=["−1", "+1"])
    save(figure, path)


def draw_snapshots(solution: Solution, path: Path, times: Sequence[float]) -> None:
    """The frames nearest to `times` as surfaces, side by side on one scale."""
    figure = Figure(figsize=(2.5 * len(times), 2.9), layout="constrained")
    frames = [int(np.abs(solution.times - time).argmin()) for time in times]
    for place, frame in enumerate(frames, start=1):
        ax = figure.add_subplot(1, len(frames), place, projection="3d")
        _surface(ax, solution, frame)
        ax.set_zlim(solution.values[frames].min(), solution.values[frames].max())
        ax.set_box_aspect((1, 1, 1.1), zoom=0.9)
        ax.view_init(elev=14)
    save(figure, path)


def _relief_and_map(solution: Solution, title: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(8.4, 3.7), layout="constrained")
    _surface(figure.add_subplot(1, 2, 1, projection="3d"), solution, -1)
    return figure, figure.add_subplot(1, 2, 2, xlabel="x", ylabel="y", aspect="equal", title=title)


def _surface(ax: Any, solution: Solution, frame: int) -> None:
    mesh, values = solution.mesh, solution.values[frame]
    style = {"cmap": "viridis", "linewidth": 0, "antialiased": False}
    if isinstance(mesh, Grid):
        ax.plot_surface(*np.moveaxis(mesh.points, -1, 0), values, rcount=_FACETS, ccount=_FACETS, **style)
    else:
        tiles = tessellate(plane_of(mesh))
        halves = np.concatenate([tiles.quads[:, :3], tiles.quads[:, [0, 2, 3]], tiles.triangles])
        triangles = Triangulation(tiles.points[:, 0], tiles.points[:, 1], halves)
        ax.plot_trisurf(triangles, tiles.extend(values), **style)
    ax.set(xlabel="x", ylabel="y", title=f"φ at t = {solution.times[frame]:.3g}")
    ax.tick_params(labelsize="small", pad=0)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(4 if axis is ax.zaxis else 2, steps=[1, 2, 5]))
        axis.set_pane_color((1, 1, 1, 0))
        axis.labelpad = -3
