"""The nonlinear part of a quadrature, behind the one C signature that a sweep calls for each tile."""

import ctypes
from typing import Any

import numpy as np
from numba import types

from hjframe.kernels import WIDTH
from hjframe.protocols import NonlinearQuadrature, Quadrature
from hjframe.scheme.weights import GHOSTS

_DOUBLES = types.CPointer(types.float64)
LIMITER = types.void(_DOUBLES, types.intp, _DOUBLES, types.intp, types.float64, _DOUBLES, _DOUBLES, _DOUBLES)
"""values, cells, table, doubles from one cell's row of the table to the next, scale, left, right, ξ"""

_POINTER, _INTEGER = ctypes.POINTER(ctypes.c_double), ctypes.c_ssize_t
_IN_PYTHON = ctypes.CFUNCTYPE(
    None, _POINTER, _INTEGER, _POINTER, _INTEGER, ctypes.c_double, _POINTER, _POINTER, _POINTER
)


class Limiter:
    def __init__(self, quadrature: Quadrature) -> None:
        self.quadrature = quadrature if isinstance(quadrature, NonlinearQuadrature) else None
        self.address = 0
        self._columns = 0
        self._error: BaseException | None = None
        if self.quadrature is not None:
            self._function: Any = self.quadrature.limiter
            if not hasattr(self._function, "address"):
                self._wrapper = _IN_PYTHON(self._call_numpy)
            self.address = getattr(self._function, "address", None) or int(
                ctypes.cast(self._wrapper, ctypes.c_void_p).value or 0
            )

    def table(self, widths: np.ndarray, gamma: float) -> np.ndarray:
        if self.quadrature is None:
            return np.empty((1, 0))
        table = np.ascontiguousarray(self.quadrature.table(widths, gamma), dtype=float)
        self._columns = table.shape[1]
        return table

    def _call_numpy(self, values: Any, cells: int, table: Any, step: int, scale: float, *results: Any) -> None:
        view = np.ctypeslib.as_array
        try:
            if cells:
                rows = view(table, (cells if step else 1, self._columns))
                with np.errstate(all="ignore"):
                    found = self._function(view(values, (cells + 1 + 2 * GHOSTS, WIDTH)), rows, scale)
                for result, value in zip(results, found, strict=True):
                    view(result, (cells, WIDTH))[...] = value
        except BaseException as error:  # It cannot pass through the kernel, so `check` raises it.
            self._error = error

    def check(self) -> None:
        if self._error is not None:
            error, self._error = self._error, None
            raise error
