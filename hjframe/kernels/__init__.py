"""What compiled code is written with, in the core and in plugins alike: decorators and SIMD values."""

from hjframe.kernels.access import gather, load, prefetch, put, row, scatter, stack_rows, store, transpose
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.compiling import call, callback, inline, kernel, routine
from hjframe.kernels.lanes import WIDTH, Lanes, any_lane, largest, maximum, minimum, splat, sqrt, where

__all__ = [
    "WIDTH",
    "Lanes",
    "aligned_zeros",
    "any_lane",
    "call",
    "callback",
    "gather",
    "inline",
    "kernel",
    "largest",
    "load",
    "maximum",
    "minimum",
    "prefetch",
    "put",
    "routine",
    "row",
    "scatter",
    "splat",
    "sqrt",
    "stack_rows",
    "store",
    "transpose",
    "where",
]
