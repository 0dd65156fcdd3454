"""All that is asked of CuPy: memory, a compiler and launches."""

import functools
import gc
from typing import Any

import numpy as np

from hjframe_geometry import HJError
from hjframe_geometry.memory import format_bytes

THREADS = 128
"""In a block."""
# A launch has at most this many threads for each multiprocessor, and they stride over the nodes.
_RESIDENT = 2048


class Device:
    """The current GPU. A launch does not wait for its kernel, and a copy to the host does."""

    def __init__(self) -> None:
        try:
            import cupy
        except ImportError as error:
            raise HJError(f"device='gpu' needs CuPy: pip install 'hjframe[gpu]'. ({error})") from None
        try:
            self._free = cupy.cuda.runtime.memGetInfo()[0]
            self._blocks = cupy.cuda.Device().attributes["MultiProcessorCount"] * _RESIDENT // THREADS
        except RuntimeError as error:
            raise HJError(f"device='gpu' finds no GPU that CUDA can use: {error}") from None
        self._cupy = cupy

    def require_memory(self, size: float, points: int) -> None:
        """Managed memory would spill over to the host's, and the run would crawl."""
        if size > self._free:
            # An earlier run's arrays may be waiting for the collector.
            gc.collect()
            self._free = self._cupy.cuda.runtime.memGetInfo()[0]
        if size > self._free:
            raise HJError(
                f"A solution on {points:,} points needs at least {format_bytes(size)} on the GPU, which has "
                f"{format_bytes(self._free)} free. Use fewer cells, or dtype='float32'."
            )

    def shared(self, count: int, dtype: Any) -> np.ndarray:
        """An array in managed memory, whose pages move to whichever processor last used them."""
        return np.asarray(
            _Managed(self._cupy.cuda.malloc_managed(max(1, count) * np.dtype(dtype).itemsize), count, dtype)
        )

    def own(self, values: np.ndarray) -> Any:
        """A copy in the GPU's memory, which has `set`, `get` and `data.ptr`."""
        return self._cupy.asarray(np.ascontiguousarray(values))

    def wait(self) -> None:
        """The host must not touch shared memory while a kernel runs."""
        self._cupy.cuda.runtime.deviceSynchronize()

    def compile(self, source: str) -> Any:
        """The kernels by name. CuPy keeps them on disk."""
        module = self._cupy.RawModule(code=source, options=("--std=c++17",))
        try:
            module.compile()
        except self._cupy.cuda.compiler.CompileException as error:
            raise HJError(f"device='gpu' cannot compile this quadrature or flux:\n{error}") from None
        return functools.cache(module.get_function)

    def launch(self, kernel: Any, count: int, *arguments: Any) -> None:
        """Over `count` items. Each argument is a NumPy scalar, or else from `as_struct`."""
        kernel((min(self._blocks, -(-count // THREADS)),), (THREADS,), arguments)


class _Managed:
    def __init__(self, memory: Any, count: int, dtype: Any) -> None:
        self._memory, kind = memory, np.dtype(dtype).str
        self.__array_interface__ = {"version": 3, "shape": (count,), "typestr": kind, "data": (memory.ptr, False)}


def address(array: np.ndarray | None) -> np.uint64:
    """That of a shared array, or null."""
    return np.uint64(0 if array is None else array.ctypes.data)


def as_struct(members: list[Any], dtype: Any) -> np.ndarray:
    """To be passed by value."""
    row = np.array(members, dtype)
    return row.view([("members", dtype, len(row))])
