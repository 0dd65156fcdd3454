"""Figures, outlines and picture files."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Curve

from hjframe.files import atomic
from hjframe_geometry.points import Mesh

INK = "#1c2430"
LAND = "#e9e6df"
PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")

# A box that is thinner than this, such as a boundary layer, would be a line at true scale.
_MAX_ASPECT = 8


def new_figure(window: bool, **options: Any) -> Figure:
    """Only a `window` involves pyplot and its global state."""
    if not window:
        return Figure(**options)
    from matplotlib import pyplot

    return pyplot.figure(**options)


def new_axes(mesh: Mesh, *, window: bool = False) -> Axes:
    """Axes in a figure shaped to fit `mesh`."""
    size = (7.5, 4.5)
    if mesh.ndim == 2 and true_to_scale(mesh):
        sides = np.ptp(mesh.bounds, axis=1)
        width, height = sides * min(7 / sides[0], 5.2 / sides[1])
        size = (max(width + 1.8, 4.5), max(height + 1, 2.6))
    return new_figure(window, figsize=size, layout="compressed").add_subplot()


def figure_of(ax: Axes) -> Figure:
    return ax.figure.figure


def true_to_scale(mesh: Mesh) -> bool:
    sides = np.ptp(mesh.bounds, axis=1)
    return bool(sides.max() <= _MAX_ASPECT * sides.min())


def draw_outline(ax: Axes, domain: shapely.Geometry, *, fill: str | None = None) -> None:
    """The shore, with the land behind it, and a little room all round."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(domain)))
    curve = Curve.make_compound_path(*(Curve(shapely.get_coordinates(ring), closed=True) for ring in rings))
    # add_patch would walk every vertex in Python, to find limits that are set below.
    if fill:
        ax.add_artist(PathPatch(curve, facecolor=fill, linewidth=0, zorder=0))
    ax.add_artist(PathPatch(curve, fill=False, edgecolor=INK, linewidth=0.7, zorder=3))
    low, high = np.reshape(domain.bounds, (2, 2))
    margin = 0.02 * min(high - low)
    ax.set(facecolor=LAND, xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin))
    for spine in ax.spines.values():
        spine.set_visible(False)


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as draft:
        figure.savefig(draft, dpi=150, bbox_inches="tight")
