"""Drawing frames on a pair of axes: curves in 1D, colours and fronts in 2D."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from hjframe.plotting.canvas import INK, draw_outline, true_to_scale
from hjframe.plotting.section import Section
from hjframe_geometry import Grid
from hjframe_geometry.cells import tessellate

Frame = tuple[float, np.ndarray]


class CurvePainter:
    def __init__(self, ax: Axes, section: Section, span: tuple[float, float], level: float) -> None:
        self._ax = ax
        (self._x,) = section.mesh.coordinates
        ax.set(xlabel=section.labels[0], ylabel="φ", xlim=(self._x[0], self._x[-1]))
        ax.update_datalim([(self._x[0], value) for value in span])
        ax.spines[["top", "right"]].set_visible(False)
        if span[0] < level < span[1]:
            ax.axhline(level, color="0.8", linewidth=0.7, zorder=0)

    def paint(self, frame: Frame, earlier: Sequence[Frame]) -> list[Artist]:
        lines: list[Artist] = []
        colours = colormaps["Blues"](np.linspace(0.35, 0.8, len(earlier)))
        for (time, values), colour in zip(earlier, colours, strict=True):
            lines += self._ax.plot(self._x, values, color=colour, linewidth=1, label=f"t = {time:.4g}")
        lines += self._ax.plot(self._x, frame[1], color=INK, linewidth=1.8, label=f"t = {frame[0]:.4g}")
        if earlier:
            lines.append(self._ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)))
        return lines


class FieldPainter:
    def __init__(self, ax: Axes, section: Section, span: tuple[float, float], level: float) -> None:
        self._level = level
        self._arrange: Callable[[np.ndarray], np.ndarray]
        self._fill: Callable[..., Artist]
        self._trace: Callable[..., Artist]
        mesh = section.mesh
        if isinstance(mesh, Grid):
            self._arrange = np.transpose
            self._fill, self._trace = partial(ax.contourf, *mesh.axes), partial(ax.contour, *mesh.axes)
        else:
            tiles = tessellate(mesh)
            halves = np.concatenate([tiles.quads[:, :3], tiles.quads[:, [0, 2, 3]], tiles.triangles])
            triangles = Triangulation(tiles.points[:, 0], tiles.points[:, 1], halves)
            self._arrange = tiles.extend
            self._fill, self._trace = partial(ax.tricontourf, triangles), partial(ax.tricontour, triangles)
            draw_outline(ax, mesh.domain)
        ax.set(xlabel=section.labels[0], ylabel=section.labels[1])
        ax.set_aspect("equal" if true_to_scale(mesh) else "auto")
        self._bands, self._colours = _palette(*span, level)
        scale = ScalarMappable(BoundaryNorm(self._bands, len(self._colours)), ListedColormap(self._colours))
        bar = ax.figure.colorbar(scale, ax=ax, ticks=MaxNLocator(7), pad=0.03)
        bar.ax.set_title("φ")
        bar.minorticks_off()

    def paint(self, frame: Frame, earlier: Sequence[Frame]) -> list[Artist]:
        # Values that are extended to the outline may overshoot, which would leave unpainted specks.
        shown = np.clip(self._arrange(frame[1]), self._bands[0], self._bands[-1])
        artists = [self._fill(shown, levels=self._bands, colors=self._colours)]
        for _, values in earlier:
            artists += self._front(values, linewidths=0.6, alpha=0.55)
        return artists + self._front(frame[1], linewidths=1.8)

    def _front(self, values: np.ndarray, **style: float) -> list[Artist]:
        if not values.min() < self._level < values.max():
            return []
        return [self._trace(self._arrange(values), [self._level], colors=INK, linestyles="solid", **style)]


def _palette(low: float, high: float, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the bands and their colours: warm inside a front and cool outside it."""
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        low, high = low - (abs(low) or 1) / 2, high + (abs(high) or 1) / 2
    bands = level + np.asarray(MaxNLocator(24).tick_values(low - level, high - level))
    middles = (bands[1:] + bands[:-1]) / 2
    inside, outside = np.count_nonzero(middles < level), np.count_nonzero(middles > level)
    if inside and outside:
        warm = colormaps["Oranges"](np.linspace(0.14, min(0.42, 0.12 + 0.04 * inside), inside))[::-1]
        return bands, np.concatenate([warm, colormaps["Blues"](np.linspace(0.2, 0.85, outside))])
    return bands, colormaps["viridis"](np.linspace(0, 1, len(middles)))
