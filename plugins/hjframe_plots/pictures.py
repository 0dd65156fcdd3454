"""A solution as a still picture or as an animation."""

import math
import numbers
from collections.abc import Iterable, Mapping
from pathlib import Path

import matplotlib
import numpy as np
import shapely
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from hjframe import Solution
from hjframe.files import PathLike, atomic, with_suffix_among
from hjframe_geometry import EmbeddedMesh
from hjframe_geometry.errors import HJError
from hjframe_geometry.fields import as_field
from hjframe_geometry.memory import require_memory
from hjframe_geometry.straits import linked_groups
from hjframe_maps.arrival import chosen_field, continued, span_of
from hjframe_plots.canvas import PICTURE_SUFFIXES, figure_of, new_axes, save
from hjframe_plots.painters import CurvePainter, FieldPainter, paint_array, paint_arrival
from hjframe_plots.section import Section
from hjframe_plots.units import TimeScale

_EARLIER_CURVES = 5
_EARLIER_FRONTS = 15
_ANIMATION_DPI = 100
_ROUTE = "#123a73"


def plot(
    solution: Solution,
    path: PathLike | None,
    index: int,
    level: float,
    at: Mapping[str, float] | None,
    ax: Axes | None,
    field: str | ArrayLike,
    time_unit: str | None,
    routes: Iterable[shapely.LineString] = (),
) -> Figure:
    file = None if path is None else with_suffix_among(path, PICTURE_SUFFIXES, "a picture")
    if isinstance(field, str) and field == "surface":
        from hjframe_plots.surfaces import plot_surface

        if at is not None:
            raise HJError("A surface is drawn whole. Leave out at.")
        return plot_surface(solution, file, index, level, ax, time_unit)
    section = Section(solution.mesh, at)
    if not isinstance(field, str):
        own, ax = as_field(field, solution.mesh.shape), ax or new_axes(section.mesh, window=file is None)
        paint_array(ax, section, section(own), section(solution.values[index]), level)
        _title(ax, section, TimeScale(time_unit, solution.times[index])(solution.times[index]))
    elif chosen_field(solution, field) == "arrival":
        if level or index != len(solution.times) - 1:
            raise HJError("The time of arrival has no frames, and is that of the level 0. Leave out frame and level.")
        span = span_of(solution)
        scale, ax = TimeScale(time_unit, span[1]), ax or new_axes(section.mesh, window=file is None)
        paint_arrival(ax, section, section(continued(solution, span[1])), span, scale)
        ax.set_title(section.caption.lstrip(", "), loc="left")
    else:
        stride = max(1, math.ceil(index / (_EARLIER_CURVES if section.mesh.ndim == 1 else _EARLIER_FRONTS)))
        *earlier, frame = [(solution.times[i], section(solution.values[i])) for i in (*range(0, index, stride), index)]
        scale, ax = TimeScale(time_unit, frame[0]), ax or new_axes(section.mesh, window=file is None)
        _painter(ax, section, [frame[1]], level, scale).paint(frame, earlier)
        _title(ax, section, scale(frame[0]))
    for route in routes if solution.mesh.ndim == 2 else ():
        ax.plot(
            *shapely.get_coordinates(route).T,
            color=_ROUTE,
            linewidth=1.8,
            marker="o",
            markevery=[-1] if route else [],
            scalex=False,
            scaley=False,
        )
    if file:
        save(figure_of(ax), file)
    return figure_of(ax)


def animate(
    solution: Solution, path: PathLike, fps: float, level: float, at: Mapping[str, float] | None, time_unit: str | None
) -> Path:
    file = with_suffix_among(path, (".gif", ".mp4"), "an animation")
    if not (isinstance(fps, numbers.Real) and 0 < fps < math.inf):
        raise HJError(f"fps must be a positive number, not {fps!r}.")
    section = Section(solution.mesh, at)
    ax = new_axes(section.mesh)
    figure = figure_of(ax)
    writer = _writer(file, figure, len(solution.times))
    writer.fps = fps
    scale = TimeScale(time_unit, solution.times[-1])
    painter = _painter(ax, section, map(section, solution.values), level, scale)
    # A tight box would give each frame a size of its own.
    with atomic(file) as draft, matplotlib.rc_context({"savefig.bbox": None}):
        writer.setup(figure, draft, _ANIMATION_DPI)
        for time, values in zip(solution.times, solution.values, strict=True):
            artists = painter.paint((time, section(values)), [])
            _title(ax, section, scale(time))
            writer.grab_frame()
            # The first frame settles the layout; the axes would jitter if each made its own.
            figure.set_layout_engine("none")
            for artist in artists:
                artist.remove()
        writer.finish()
    return file


def _writer(file: Path, figure: Figure, frames: int) -> PillowWriter | FFMpegWriter:
    if file.suffix.lower() == ".gif":
        pixels = float(np.prod(figure.get_size_inches() * _ANIMATION_DPI))
        require_memory(5 * pixels * frames, f"A GIF of {frames} frames")
        return PillowWriter()
    require_ffmpeg()
    return FFMpegWriter()


def require_ffmpeg() -> None:
    if not FFMpegWriter.isAvailable():
        raise HJError("An .mp4 needs the program ffmpeg, which was not found. Install it, or write a .gif.")


def _painter(
    ax: Axes, section: Section, fields: Iterable[np.ndarray], level: float, scale: TimeScale
) -> CurvePainter | FieldPainter:
    """A painter whose scale spans all of `fields`, but for pockets that no front gets into."""
    if not (isinstance(level, numbers.Real) and math.isfinite(level)):
        raise HJError(f"level must be a finite number, not {level!r}.")
    mesh, groups = section.mesh, None
    if isinstance(mesh, EmbeddedMesh):
        groups = linked_groups(mesh)
        groups = np.append(groups, groups[mesh.boundary.node])
    extremes = np.array([_extremes(values, groups, level) for values in fields])
    kind = CurvePainter if section.mesh.ndim == 1 else FieldPainter
    return kind(ax, section, (extremes.min(), extremes.max()), level, scale)


def _extremes(values: np.ndarray, groups: np.ndarray | None, level: float) -> tuple[float, float]:
    if groups is not None and (values <= level).any():
        values = values[np.isin(groups, groups[values <= level])]
    return values.min(), values.max()


def _title(ax: Axes, section: Section, time: str) -> None:
    ax.set_title(f"t = {time}{section.caption}", loc="left")
