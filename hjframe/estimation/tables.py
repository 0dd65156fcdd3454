"""The true errors on a series of meshes, and the orders at which they fall."""

from typing import NamedTuple

import numpy as np

from hjframe_geometry import Grid
from hjframe_geometry.arrays import cross
from hjframe_geometry.cells import tessellate
from hjframe_geometry.points import Mesh, background, plane_of


class ErrorTable(NamedTuple):
    """A row for each mesh, from the coarsest."""

    cells: np.ndarray
    """Along the axis that has the most."""
    errors: np.ndarray
    """(meshes, 3): the mean, the root mean square and the largest. The first two weight each point by its cells."""

    @classmethod
    def of(cls, meshes: list[Mesh], errors: list[np.ndarray]) -> "ErrorTable":
        cells = [max(background(mesh).shape) - 1 for mesh in meshes]
        return cls(np.array(cells), np.array(list(map(_norms, meshes, errors))))

    @property
    def orders(self) -> np.ndarray:
        """From each row to the next."""
        with np.errstate(all="ignore"):
            return -np.diff(np.log(self.errors), axis=0) / np.diff(np.log(self.cells))[:, None]

    def __str__(self) -> str:
        lines = [f"{'cells':>6}" + "".join(f"{name:>11} {'order':>6}" for name in ("L1", "L2", "max"))]
        for cells, errors, orders in zip(self.cells, self.errors, [np.full(3, np.nan), *self.orders], strict=True):
            shown = (f"{order:.2f}" if np.isfinite(order) else "" for order in orders)
            lines.append(
                f"{cells:6}" + "".join(f"{e:11.3e} {order:>6}" for e, order in zip(errors, shown, strict=True))
            )
        return "\n".join(line.rstrip() for line in lines)


def _norms(mesh: Mesh, errors: np.ndarray) -> list[float]:
    """By the trapezoidal rule, on whole cells and cut ones."""
    largest, axes = np.abs(errors).max(), background(mesh).axes
    weights: np.ndarray = np.ones(())
    if not isinstance(mesh, Grid):
        tiles, axes = tessellate(plane_of(mesh)), axes[2:]
        errors, weights = tiles.extend(errors), np.zeros(len(tiles.points))
        for corners in tiles.quads, tiles.triangles:
            a, b, c = tiles.points[corners[:, :3].T]
            shares = cross(b - a, c - a) / (4 if corners.shape[1] == 4 else 6)
            weights += np.bincount(corners.ravel(), shares.repeat(corners.shape[1]), len(weights))
    for axis in axes:
        weights = np.multiply.outer(weights, np.convolve(np.diff(axis), [0.5, 0.5]))
    return [np.average(np.abs(errors), weights=weights), np.sqrt(np.average(errors**2, weights=weights)), largest]
