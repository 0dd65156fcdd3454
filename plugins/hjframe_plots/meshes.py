"""A picture of an embedded mesh, for judging whether it resolves its domain."""

from pathlib import Path
from typing import Any

import numpy as np

from hjframe_geometry import EmbeddedMesh
from hjframe_plots.canvas import draw_outline, figure_of, new_axes, save, true_to_scale


def plot_mesh(mesh: EmbeddedMesh, path: Path) -> None:
    ax = new_axes(mesh)
    draw_outline(ax, mesh.domain, fill="white")
    # In points, about a third of the distance between nodes.
    size = float(np.clip(160 / max(mesh.grid.shape), 0.4, 4))
    nodes, boundary = np.split(mesh.points, [mesh.node_count])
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
    if mesh.report:
        lost = np.concatenate([mesh.report.empty_parts, mesh.report.missed_holes, mesh.report.cut_off])
        x, y = lost.T
        ax.scatter(x, y, s=70, facecolors="none", edgecolors="#c2185b", label="not resolved", zorder=5)
    ax.set(xlabel="x", ylabel="y", aspect="equal" if true_to_scale(mesh) else "auto")
    legend = ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, handletextpad=0)
    for marker in legend.get_lines():
        marker.set_markersize(5)
    save(figure_of(ax), path)
