"""The line or plane of a solution that a picture shows."""

import numbers
from collections.abc import Mapping

import numpy as np

from hjframe_geometry import Grid
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.points import Mesh, background, plane_of


class Section:
    """`mesh` with the coordinates in `at` fixed, and then its last ones too, until at most two are free."""

    def __init__(self, mesh: Mesh, at: Mapping[str, float] | None) -> None:
        names = list("xyz"[: mesh.ndim]) if mesh.ndim <= 3 else [f"x{k}" for k in range(mesh.ndim)]
        grid, fixed = background(mesh), _fixed(background(mesh), at or {})
        if not isinstance(mesh, Grid) and fixed.keys() & {0, 1}:
            raise HJError(
                "at= slices a grid, or a prism's further axes. Within an outline, plot solution.sample(points)."
            )
        free = [k for k in range(mesh.ndim) if k not in fixed]
        if not free:
            raise HJError("at= fixes every coordinate. Leave one or two free, or use solution.sample(point).")
        fixed |= {k: float(mesh.bounds[k].mean()) for k in free[2:]}
        self.mesh = Grid([grid.axes[k] for k in free[:2]]) if isinstance(mesh, Grid) else plane_of(mesh)
        self.labels, self.crs = [names[k] for k in free[:2]], mesh.crs
        self.caption = "".join(f",  {names[k]} = {fixed[k]:.4g}" for k in sorted(fixed))
        self._cuts: list[tuple[int, int, float]] = []
        for k in sorted(fixed, reverse=True):
            position = float(np.interp(fixed[k], grid.axes[k], np.arange(grid.shape[k])))
            cell = min(int(position), grid.shape[k] - 2)
            self._cuts.append((k + len(mesh.shape) - mesh.ndim, cell, position - cell))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """The values on the section, linear between nodes."""
        for axis, cell, weight in self._cuts:
            values = (1 - weight) * values.take(cell, axis) + weight * values.take(cell + 1, axis)
        return values


def _fixed(grid: Grid, at: Mapping[str, float]) -> dict[int, float]:
    if not isinstance(at, Mapping):
        raise HJError(f"at must give coordinates by name, such as {{'z': 0.5}}, not {at!r}.")
    axes = {f"x{k}": k for k in range(grid.ndim)} | dict(zip("xyz", range(grid.ndim), strict=False))
    for name, value in at.items():
        if name not in axes:
            raise HJError(f"There is no coordinate {name!r}. {choices(str(name), axes)}")
        low, high = grid.bounds[axes[name]]
        if not (isinstance(value, numbers.Real) and low <= value <= high):
            raise HJError(f"{name} = {value!r} is not in the grid, which runs from {low:g} to {high:g}.")
    return {axes[name]: float(value) for name, value in at.items()}
