"""The gradient within the sides of a grid in three or more dimensions, where the fit works along the normal alone."""

import numpy as np

from hjframe.boundary.ends import Ends
from hjframe_geometry import Grid


class TangentialGradient:
    """By differences."""

    def __init__(self, ends: Ends, grid: Grid) -> None:
        at = np.array(np.unravel_index(ends.points, grid.shape))
        last, periodic = np.array(grid.shape)[:, None] - 1, np.array(ends.periodic)[:, None]
        behind = np.where(at > 0, at - 1, (last - 1) * periodic)
        ahead = np.where(at < last, at + 1, np.where(periodic, 1, last))
        strides = (grid.size // np.cumprod(grid.shape))[:, None]
        neighbours = ends.points + (np.array([behind, ahead]) - at) * strides
        (self.behind, self.ahead), self._read = ends.share.reader(neighbours)
        gaps = np.array([axis[j] - axis[i] for axis, i, j in zip(grid.axes, behind, ahead, strict=True)])
        gaps += (periodic & ((at == 0) | (at == last))) * np.diff(grid.bounds)
        self.weights = (ends.normal == 0) / gaps

    def __call__(self, field: np.ndarray) -> np.ndarray:
        values = self._read(field)
        return (values[self.ahead] - values[self.behind]) * self.weights
