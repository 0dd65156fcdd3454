"""Drawing frames on a pair of axes: curves in 1D, colours and fronts in 2D."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.tri import Triangulation

from hjframe_geometry import Grid
from hjframe_geometry.cells import tessellate
from hjframe_plots.canvas import INK, draw_outline, true_to_scale
from hjframe_plots.section import Section
from hjframe_plots.units import TimeScale, label_axes, readable

Frame = tuple[float, np.ndarray]


class CurvePainter:
    def __init__(self, ax: Axes, section: Section, span: tuple[float, float], level: float, scale: TimeScale) -> None:
        self._ax, self._scale = ax, scale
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
            lines += self._ax.plot(self._x, values, color=colour, linewidth=1, label=f"t = {self._scale(time)}")
        lines += self._ax.plot(self._x, frame[1], color=INK, linewidth=1.8, label=f"t = {self._scale(frame[0])}")
        if earlier:
            lines.append(self._ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)))
        return lines


class Plane:
    """A 2D section on its axes, with the means to `fill` and to `trace` the contours of what `arrange` gives."""

    def __init__(self, ax: Axes, section: Section, water: str | None = None) -> None:
        self.arrange: Callable[[np.ndarray], np.ndarray]
        self.fill: Callable[..., Any]
        self.trace: Callable[..., Any]
        mesh, self._ax, self._triangles = section.mesh, ax, None
        if isinstance(mesh, Grid):
            self.arrange = np.transpose
            self.fill, self.trace = partial(ax.contourf, *mesh.axes), partial(ax.contour, *mesh.axes)
        else:
            tiles = tessellate(mesh)
            halves = np.concatenate([tiles.quads[:, :3], tiles.quads[:, [0, 2, 3]], tiles.triangles])
            self._triangles = triangles = Triangulation(tiles.points[:, 0], tiles.points[:, 1], halves)
            self.arrange = tiles.extend
            self.fill, self.trace = partial(ax.tricontourf, triangles), partial(ax.tricontour, triangles)
            draw_outline(ax, mesh.domain, fill=water)
        label_axes(ax, section.labels, section.crs, np.ptp(mesh.bounds, axis=1).max())
        ax.set_aspect("equal" if true_to_scale(mesh) else "auto")

    def trace_within(self, values: np.ndarray, hidden: np.ndarray, levels: np.ndarray, **style: Any) -> Any:
        """Only in the cells that have no `hidden` corner. Both arrays have been arranged."""
        if (whole := self._triangles) is None:
            return self.trace(np.ma.array(values, mask=hidden), levels, **style)
        part = Triangulation(whole.x, whole.y, whole.triangles, hidden[whole.triangles].any(axis=1))
        return self._ax.tricontour(part, values, levels, **style)


def paint_arrival(ax: Axes, section: Section, times: np.ndarray, span: tuple[float, float], scale: TimeScale) -> None:
    """In bands, which are parted by labelled isochrones. `times` is beyond the `span` where the front never came."""
    first, last = span[0], max(span[1], np.nextafter(span[0], np.inf))
    title = "time of arrival" + (f" ({scale.name})" if scale.name else "")
    if section.mesh.ndim == 1:
        ax.plot(*section.mesh.coordinates, np.ma.masked_greater(times, last) / scale.size, color=INK)
        ax.set(xlabel=section.labels[0], ylabel=title)
        return
    plane = Plane(ax, section, "white")
    ticks = scale.size * np.asarray(MaxNLocator(12, steps=[1, 2, 5]).tick_values(first / scale.size, last / scale.size))
    inner, values = ticks[(first < ticks) & (ticks < last)], np.maximum(plane.arrange(times), first)
    levels = np.concatenate([[first], inner, [last]])
    bands = plane.fill(values, levels=levels, colors=colormaps["YlOrRd"](np.linspace(0.8, 0.08, len(levels) - 1)))
    if len(inner):
        lines = plane.trace_within(values, values > last, inner, colors=INK, linewidths=0.5, linestyles="solid")
        ax.clabel(lines, fmt=scale, fontsize="x-small", inline_spacing=2)
    marks = FuncFormatter(lambda time, _: readable(time / scale.size))
    ax.figure.colorbar(bands, ax=ax, pad=0.03, label=title, ticks=[first, *inner], format=marks, spacing="proportional")


def paint_array(ax: Axes, section: Section, values: np.ndarray, phi: np.ndarray, level: float) -> None:
    """With the front φ = `level` over it. What is not finite takes the colour of the largest value."""
    if section.mesh.ndim == 1:
        ax.plot(*section.mesh.coordinates, values, color=INK)
        ax.set(xlabel=section.labels[0])
        return
    plane, is_finite = Plane(ax, section), np.isfinite(values)
    values = np.where(is_finite, values, values[is_finite].max() if is_finite.any() else 0)
    ax.figure.colorbar(plane.fill(plane.arrange(values), levels=20, cmap="viridis"), ax=ax, pad=0.03)
    if phi.min() < level < phi.max():
        plane.trace(plane.arrange(phi), [level], colors="white", linewidths=1.5)


class FieldPainter:
    def __init__(self, ax: Axes, section: Section, span: tuple[float, float], level: float, scale: TimeScale) -> None:
        self._level, self._plane = level, Plane(ax, section)
        self._bands, self._colours = _palette(*span, level)
        colours = ScalarMappable(BoundaryNorm(self._bands, len(self._colours)), ListedColormap(self._colours))
        bar = ax.figure.colorbar(colours, ax=ax, ticks=MaxNLocator(7), pad=0.03)
        bar.ax.set_title("φ")
        bar.minorticks_off()

    def paint(self, frame: Frame, earlier: Sequence[Frame]) -> list[Artist]:
        # A pocket, or a value that is extended to the outline, may be off the scale, and would be left unpainted.
        shown = np.clip(self._plane.arrange(frame[1]), self._bands[0], self._bands[-1])
        artists = [self._plane.fill(shown, levels=self._bands, colors=self._colours)]
        for _, values in earlier:
            artists += self._front(values, linewidths=0.6, alpha=0.55)
        return artists + self._front(frame[1], linewidths=1.8)

    def _front(self, values: np.ndarray, **style: float) -> list[Artist]:
        if not values.min() < self._level < values.max():
            return []
        return [self._plane.trace(self._plane.arrange(values), [self._level], colors=INK, linestyles="solid", **style)]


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
