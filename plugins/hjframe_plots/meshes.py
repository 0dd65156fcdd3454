"""A picture of a mesh, for judging whether it resolves its domain."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hjframe.files import PathLike, with_suffix_among
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.points import Mesh, background, node_count
from hjframe_plots.canvas import PICTURE_SUFFIXES, draw_outline, figure_of, new_axes, save, true_to_scale


def plot_mesh(mesh: Mesh, path: PathLike | None = None) -> Figure:
    """Draw a 2D mesh's nodes and boundary points, and ring what it does not resolve. With a `path`, save it there."""
    if not isinstance(mesh, Grid | EmbeddedMesh) or mesh.ndim != 2:
        raise HJError("plot_mesh draws a mesh in 2D. For a grid in 3D, use write_mesh.")
    file = None if path is None else with_suffix_among(path, PICTURE_SUFFIXES, "a picture")
    ax = new_axes(mesh, window=file is None)
    if isinstance(mesh, EmbeddedMesh):
        draw_outline(ax, mesh.domain, fill="white")
    # In points, about a third of the distance between nodes.
    size = float(np.clip(160 / max(background(mesh).shape), 0.4, 4))
    nodes, boundary = np.split(mesh.points.reshape(-1, 2), [node_count(mesh)])
    dots: dict[str, Any] = {"linestyle": "none", "marker": "o", "markeredgewidth": 0}
    ax.plot(*nodes.T, markersize=size, color="#2b6cb0", label=f"{len(nodes):,} nodes", **dots)
    ax.plot(
        *boundary.T,
        markersize=max(1.2 * size, 1.2),
        color="#e8590c",
        label=f"{len(boundary):,} boundary points",
        zorder=4,
        **dots,
    )
    if isinstance(mesh, EmbeddedMesh) and mesh.report:
        lost = np.concatenate([mesh.report.empty_parts, mesh.report.missed_holes, mesh.report.cut_off])
        x, y = lost.T
        ax.scatter(x, y, s=70, facecolors="none", edgecolors="#c2185b", label="not resolved", zorder=5)
    ax.set(xlabel="x", ylabel="y", aspect="equal" if true_to_scale(mesh) else "auto")
    legend = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, handletextpad=0)
    for marker in legend.get_lines():
        marker.set_markersize(5)
    if file:
        save(figure_of(ax), file)
    return figure_of(ax)
