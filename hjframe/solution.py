"""The result of a run, and what can be done with it. The heavy libraries load only when they are needed."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hjframe import borrowed
from hjframe.files import PathLike, with_suffix_among
from hjframe.io.frames import Frames
from hjframe_geometry.errors import HJError

if TYPE_CHECKING:
    import meshio
    import shapely
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hjframe.fields import FieldLike
    from hjframe_geometry.points import Mesh


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Frames):
    """φ on a mesh at a number of times. Methods that take a `frame` index default to the last."""

    @classmethod
    def from_arrival(cls, mesh: Mesh, arrival: ArrayLike, times: ArrayLike | None = None) -> Solution:
        """The fronts φ = arrival - t of a `travel_time`, to draw and write. By default there are 21 `times`."""
        return cls(*borrowed("fronts_of")(mesh, arrival, times))

    @property
    def crs(self) -> str | None:
        """The mesh's coordinate system, if that is known."""
        return self.mesh.crs

    def __repr__(self) -> str:
        frames = f"{len(self.times)} frames, t = {self.times[0]:g} to" if len(self.times) > 1 else "1 frame, t ="
        last = self.values[-1]
        return (
            f"<Solution: {frames} {self.times[-1]:g}, {self.steps} steps, "
            f"{' × '.join(map(str, last.shape))} points in {self.mesh.ndim}D, "
            f"last φ in [{last.min():.4g}, {last.max():.4g}]>"
        )

    def sample(self, points: ArrayLike, *, frame: int | None = None, time: float | None = None) -> np.ndarray:
        """φ at any `points`, ``(..., ndim)``: its value on the edge of the domain too, and NaN outside.

        A periodic axis has no outside. A `time` may be given in place of the `frame`. Between two frames φ is
        then taken to change linearly.
        """
        from hjframe.interpolation.interpolant import sample

        if time is None:
            return sample(self.mesh, self.values[self._index(-1 if frame is None else frame)], points, self.periodic)
        if frame is not None:
            raise HJError("frame and time each say when to sample. Give one of them.")
        first, last = self.times[[0, -1]]
        if isinstance(time, bool) or not (isinstance(time, numbers.Real) and first <= time <= last):
            raise HJError(f"time must lie within the solution's, from {first:g} to {last:g}, not {time!r}.")
        before, weight = divmod(float(np.interp(time, self.times, np.arange(len(self.times)))), 1)
        values = self.sample(points, frame=int(before))
        return values + weight * (self.sample(points, frame=int(before) + 1) - values) if weight else values

    def interpolant(self, frame: int = -1) -> Callable[[ArrayLike], tuple[np.ndarray, np.ndarray]]:
        """A compiled function from one point or many, ``(..., ndim)``, to φ and ∇φ there. Both are NaN outside."""
        from hjframe.interpolation.interpolant import Interpolant

        return Interpolant(self.mesh, self.values[self._index(frame)], self.periodic)

    def arrival_at(self, points: ArrayLike) -> np.ndarray:
        """The time of arrival at any `points`: infinite where the front has not come, and NaN outside."""
        return borrowed("arrival_at")(self, points)

    def to_xarray(self) -> xarray.Dataset:
        """``phi``, and any ``arrival``. Its dimensions are ``time`` and a grid's axes, or ``time`` and ``point``."""
        return borrowed("to_dataset")(self.mesh, self.times, self.values, self.arrival, {"steps": self.steps})

    def gradient(self, *, frame: int = -1) -> np.ndarray:
        """∇φ at the points of the mesh, ``(*mesh.shape, ndim)``."""
        from hjframe_geometry.gradients import gradient

        return gradient(self.mesh, self.values[self._index(frame)])

    def contour(self, level: float = 0.0, *, frame: int = -1) -> shapely.Geometry:
        """The lines on which φ = `level`, in 2D."""
        from hjframe_geometry.contours import contour

        return contour(self.mesh, self.values[self._index(frame)], level)

    def region(self, level: float = 0.0, *, frame: int = -1) -> shapely.Geometry:
        """The polygons in which φ ≤ `level`, in 2D."""
        from hjframe_geometry.contours import region

        return region(self.mesh, self.values[self._index(frame)], level)

    def surface(self, level: float = 0.0, frame: int = -1) -> meshio.Mesh:
        """The triangles on which φ = `level`, in 3D. They face the larger values, and stop at the grid's sides."""
        from hjframe.io.export.surfaces import surface_of

        return surface_of(self.mesh, self.values[self._index(frame)], level)

    def enclosed(self, level: float = 0.0) -> np.ndarray:
        """For each frame, the area in 2D or the volume in 3D of the part of the mesh in which φ ≤ `level`."""
        from hjframe_geometry.isosurfaces import isosurface, volume_of

        if self._is_plane():
            return np.array([self.region(level, frame=frame).area for frame in range(len(self.times))])
        return np.array([volume_of(*isosurface(self.mesh, values, level, capped=True)) for values in self.values])

    def front_size(self, level: float = 0.0) -> np.ndarray:
        """For each frame, the length in 2D or the area in 3D of φ = `level`. The mesh's own edge does not count."""
        from hjframe_geometry.isosurfaces import area_of, isosurface

        if self._is_plane():
            return np.array([self.contour(level, frame=frame).length for frame in range(len(self.times))])
        return np.array([area_of(*isosurface(self.mesh, values, level)) for values in self.values])

    def _is_plane(self) -> bool:
        if self.mesh.ndim not in (2, 3):
            raise HJError(f"A front is measured in 2D or 3D, and this mesh is {self.mesh.ndim}D.")
        return self.mesh.ndim == 2

    def write(
        self,
        path: PathLike,
        *,
        gradient: bool = False,
        field: str | ArrayLike | None = None,
        levels: ArrayLike | None = None,
        time_unit: str | None = None,
        surface: bool = False,
        fields: Mapping[str, FieldLike] | None = None,
        **options: object,
    ) -> Path:
        """Write a file for ParaView or for a map, in place of any old one.

        ``.vtu`` and ``.vtk`` hold the last frame, and ``.pvd`` all frames. The point field is ``phi``, and with
        `gradient` there is a vector ``grad_phi`` too. Any ``arrival`` is capped at the time of each frame.
        ``.vti`` and ``.vtr`` hold a grid's last frame. In all of these, `fields` names more to write beside φ: data as
        a problem takes it, or arrays, which may have a first axis of frames and a last one of components.

        ``.nc`` holds all frames too, with any `time_unit`. ``.tif`` holds a `field`, and ``.geojson`` and ``.gpkg``
        its lines at these `levels`. That is "arrival" if there is one, or else "phi". Any array will do too.

        ``.stl``, ``.obj`` and ``.ply`` hold the last frame's surface in 3D, at one of `levels` or at 0. With `surface`,
        the VTK files hold that in place of the grid. A plugin may write another suffix, with `options` of its own.
        """
        from hjframe.io.export.writers import write

        given = {"gradient": gradient, "field": field, "levels": levels, "time_unit": time_unit, "surface": surface}
        given["fields"] = fields  # type: ignore[assignment]
        return write(self, path, {k: v for k, v in given.items() if v is not None and v is not False} | options)

    def to_meshio(self, frame: int = -1, fields: Mapping[str, FieldLike] | None = None) -> meshio.Mesh:
        """One frame as `write` has it, with the cut cells of a domain."""
        from hjframe.io.export.fields import extras
        from hjframe.io.export.vtk import FrameWriter

        index = self._index(frame)
        writer = FrameWriter(self.mesh, extras=extras(fields, self.mesh, self.times.tolist()))
        return writer.as_meshio(writer.fields(self.times[index], self.values[index], self.arrival))

    def save(self, path: PathLike) -> Path:
        """Store everything in one ``.npz`` file, which `load` opens."""
        from hjframe.io.storage.saved import save

        path = with_suffix_among(path, (".npz",), "a saved solution")
        save(path, self)
        return path

    def plot(
        self,
        path: PathLike | None = None,
        *,
        frame: int = -1,
        level: float = 0.0,
        at: Mapping[str, float] | None = None,
        ax: Axes | None = None,
        field: str | ArrayLike = "phi",
        time_unit: str | None = None,
    ) -> Figure:
        """Draw one frame with its front φ = `level`, and some earlier fronts.

        With a `path` the picture is saved there, and no window opens. `at` fixes coordinates, as in
        ``{"z": 0.5}``; beyond two dimensions, the last ones are otherwise fixed at their middle.
        With ``field="arrival"`` it draws that, with labelled isochrones. A `time_unit`, which is "s", "min", "h" or
        "d", says what the times are in. With ``field="surface"`` it draws φ = `level` in 3D. The `field` may be an
        array on the mesh too, which is drawn beneath the front.
        """
        return borrowed("plot")(self, path, self._index(frame), level, at, ax, field, time_unit)

    def animate(
        self,
        path: PathLike,
        *,
        fps: float = 10,
        level: float = 0.0,
        at: Mapping[str, float] | None = None,
        time_unit: str | None = None,
    ) -> Path:
        """Draw every frame on one scale, as a ``.gif`` or, with ffmpeg installed, an ``.mp4``."""
        return borrowed("animate")(self, path, fps, level, at, time_unit)

    def _index(self, frame: int) -> int:
        count = len(self.times)
        if not isinstance(frame, numbers.Integral) or not -count <= frame < count:
            raise HJError(f"frame is an index into times, from {-count} to {count - 1}, and not {frame!r}.")
        return frame % count


def load(path: PathLike) -> Solution:
    """Open an ``.npz`` file from `Solution.save`, or the finished frames in a ``.run`` folder."""
    from hjframe.io.storage.run_folder import RunFolder
    from hjframe.io.storage.saved import restore

    path = Path(path).expanduser()
    if path.suffix.lower() in (".pvd", ".vtu", ".vtk", ".vti", ".vtr"):
        raise HJError(f"{path} is for ParaView. Load a run's .run folder, or an .npz file from Solution.save.")
    return Solution(**vars(RunFolder(path).read() if path.is_dir() else restore(path)))
