"""The nonlinear part of a quadrature, behind the one C signature that a sweep calls for each tile."""

from typing import Any

import numpy as np
from numba import types

from hjframe.kernels import WIDTH
from hjframe.kernels.foreign import InPython, array_at
from hjframe.protocols import NonlinearQuadrature, Quadrature
from hjframe.scheme.weights import GHOSTS

_DOUBLES = types.CPointer(types.float64)
LIMITER = types.void(_DOUBLES, types.intp, _DOUBLES, types.intp, types.float64, _DOUBLES, _DOUBLES, _DOUBLES)
"""values, cells, table, doubles from one cell's row of the table to the next, scale, left, right, ξ"""


class Limiter:
    def __init__(self, quadrature: Quadrature) -> None:
        self.quadrature = quadrature if isinstance(quadrature, NonlinearQuadrature) else None
        self.address = 0
        self._columns = 0
        self.in_python: list[InPython] = []
        if self.quadrature is not None:
            self.function: Any = self.quadrature.limiter
            if hasattr(self.function, "address"):
                self.address = self.function.address
            else:
                self.in_python.append(InPython(self._call_numpy, "iiiidiii"))
                self.address = self.in_python[0].address

    def table(self, widths: np.ndarray, gamma: float) -> np.ndarray:
        if self.quadrature is None:
            return np.empty((1, 0))
        table = np.ascontiguousarray(self.quadrature.table(widths, gamma), dtype=float)
        self._columns = table.shape[1]
        return table

    def _call_numpy(self, values: int, cells: int, table: int, step: int, scale: float, *results: int) -> None:
        if cells:
            rows = array_at(table, cells if step else 1, self._columns)
            found = self.function(array_at(values, cells + 1 + 2 * GHOSTS, WIDTH), rows, scale)
            for result, value in zip(results, found, strict=True):
                array_at(result, cells, WIDTH)[...] = value
