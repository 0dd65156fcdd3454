"""A level of φ in 3D, as a lit surface."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from hjframe import Solution
from hjframe_geometry.errors import HJError
from hjframe_geometry.isosurfaces import isosurface
from hjframe_plots.canvas import figure_of, new_figure, save
from hjframe_plots.units import TimeScale


def plot_surface(
    solution: Solution, file: Path | None, index: int, level: float, ax: Any, time_unit: str | None
) -> Figure:
    points, triangles = isosurface(solution.mesh, solution.values[index], level)
    if ax is None:
        ax = new_figure(window=file is None, figsize=(6.5, 6)).add_subplot(projection="3d")
    elif ax.name != "3d":
        raise HJError("A surface needs axes that were made with projection='3d'.")
    if len(triangles):
        light = LightSource(azdeg=200, altdeg=50)
        ax.add_collection3d(
            Poly3DCollection(
                points[triangles],
                facecolors="#e8964a",
                shade=True,
                lightsource=light,
                linewidths=0,
                antialiased=False,
                rasterized=True,
            )
        )
    (x, y, z), scale = solution.mesh.bounds, TimeScale(time_unit, solution.times[index])
    ax.set(xlim=x, ylim=y, zlim=z, xlabel="x", ylabel="y", zlabel="z")
    ax.locator_params(nbins=4)
    ax.set_box_aspect(np.ptp(solution.mesh.bounds, axis=1), zoom=0.85)
    ax.set_title(f"φ = {level:g} at t = {scale(solution.times[index])}", loc="left")
    if file:
        save(figure_of(ax), file)
    return figure_of(ax)
