"""A solution as a still picture or as an animation."""

import math
import numbers
from collections.abc import Iterable, Mapping
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hjframe.files import PathLike, atomic, with_suffix_among
from hjframe.plotting.canvas import PICTURE_SUFFIXES, figure_of, new_axes, save
from hjframe.plotting.painters import CurvePainter, FieldPainter
from hjframe.plotting.section import Section
from hjframe.solution import Solution
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory

_EARLIER_CURVES = 5
_EARLIER_FRONTS = 15
_ANIMATION_DPI = 100


def plot(
    solution: Solution,
    path: PathLike | None,
    index: int,
    level: float,
    at: Mapping[str, float] | None,
    ax: Axes | None,
) -> Figure:
    file = None if path is None else with_suffix_among(path, PICTURE_SUFFIXES, "a picture")
    section = Section(solution.mesh, at)
    stride = max(1, math.ceil(index / (_EARLIER_CURVES if section.mesh.ndim == 1 else _EARLIER_FRONTS)))
    *earlier, frame = [(solution.times[i], section(solution.values[i])) for i in (*range(0, index, stride), index)]
    ax = ax or new_axes(section.mesh, window=file is None)
    _painter(ax, section, [frame[1]], level).paint(frame, earlier)
    _title(ax, section, frame[0])
    if file:
        save(figure_of(ax), file)
    return figure_of(ax)


def animate(solution: Solution, path: PathLike, fps: float, level: float, at: Mapping[str, float] | None) -> Path:
    file = with_suffix_among(path, (".gif", ".mp4"), "an animation")
    if not (isinstance(fps, numbers.Real) and 0 < fps < math.inf):
        raise HJError(f"fps must be a positive number, not {fps!r}.")
    section = Section(solution.mesh, at)
    ax = new_axes(section.mesh)
    figure = figure_of(ax)
    writer = _writer(file, figure, len(solution.times))
    writer.fps = fps
    painter = _painter(ax, section, map(section, solution.values), level)
    # A tight box would give each frame a size of its own.
    with atomic(file) as draft, matplotlib.rc_context({"savefig.bbox": None}):
        writer.setup(figure, draft, _ANIMATION_DPI)
        for time, values in zip(solution.times, solution.values, strict=True):
            artists = painter.paint((time, section(values)), [])
            _title(ax, section, time)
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
    if not FFMpegWriter.isAvailable():
        raise HJError("An .mp4 needs the program ffmpeg, which was not found. Install it, or write a .gif.")
    return FFMpegWriter()


def _painter(ax: Axes, section: Section, fields: Iterable[np.ndarray], level: float) -> CurvePainter | FieldPainter:
    """A painter whose scale spans all of `fields`."""
    if not (isinstance(level, numbers.Real) and math.isfinite(level)):
        raise HJError(f"level must be a finite number, not {level!r}.")
    extremes = np.array([(values.min(), values.max()) for values in fields])
    kind = CurvePainter if section.mesh.ndim == 1 else FieldPainter
    return kind(ax, section, (extremes.min(), extremes.max()), level)


def _title(ax: Axes, section: Section, time: float) -> None:
    ax.set_title(f"t = {time:.4g}{section.caption}", loc="left")
