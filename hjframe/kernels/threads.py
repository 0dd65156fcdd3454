"""Sharing a kernel's work among threads.

Each thread has a run of pieces, the same every time, so that their data stays in its cache. When it has done
those it takes from the others, since cores are seldom equally fast. No result may depend on who did a piece.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hjframe.kernels.atomic import add
from hjframe.kernels.compiling import call, callback, inline, kernel
from hjframe.kernels.internals import cgutils, compile_part
from hjframe.kernels.lanes import WIDTH
from hjframe.kernels.pool import pool_address, share, usable_threads

VECTORS_PER_PIECE = 256
NODES_PER_PIECE = WIDTH * VECTORS_PER_PIECE
"""In work that goes through all the nodes in order."""
# Waking a thread takes about as long as the work on this many nodes.
_NODES_PER_THREAD = 3000
# A run's entries, and their count with the padding that keeps two runs out of one cache line. The first run's later
# entries are about the whole job.
_BEGIN, _END, _NEXT, _RUN = 0, 1, 2, 16
_POOL, _DRAIN, _ADDRESS, _TASK, _PACKED, _SIZE = range(8, 14)
_INTEGERS = types.CPointer(types.int64)
_LOOP = types.void(types.intp, types.intp, types.intp, _INTEGERS)
_PART: Any = None


class Schedule(NamedTuple):
    """Which thread begins with which pieces of some work."""

    threads: int
    runs: np.ndarray
    loop: int
    """The address of `_alone` or `_together`."""

    @property
    def pieces(self) -> int:
        return self.runs.item(-1, _END)


def schedule_for(costs: np.ndarray, most: int | None = None) -> Schedule:
    """For pieces of work whose costs are given in nodes, on at most `most` threads.

    A small job never starts the workers.
    """
    total = np.cumsum(costs)
    size = max(1, min(int(total[-1]) // _NODES_PER_THREAD, len(costs), most or usable_threads()))
    cuts = total.searchsorted([total[-1] * run / size for run in range(size + 1)], side="right")
    runs = np.zeros((size, _RUN), np.int64)
    runs[:, _BEGIN], runs[:, _END] = cuts[:-1], cuts[1:]
    if size == 1:
        return Schedule(size, runs, _compiled(_LOOP, _alone).address)
    drain = _compiled(types.void(_INTEGERS, types.intp), _drain).address
    runs[0, [_POOL, _DRAIN, _ADDRESS]] = pool_address(), drain, runs.ctypes.data
    return Schedule(size, runs, _compiled(_LOOP, _together).address)


def schedule_for_nodes(count: int) -> Schedule:
    """For pieces of `NODES_PER_PIECE`."""
    return schedule_for(np.diff([0, *range(NODES_PER_PIECE, count, NODES_PER_PIECE), count]))


class Schedules:
    """For work whose size changes from step to step. None of them has more `threads` than were usable at first."""

    def __init__(self) -> None:
        self.threads = threads = usable_threads()
        self._made = functools.lru_cache(maxsize=256)(lambda pieces, cost: schedule_for(np.full(pieces, cost), threads))

    def __call__(self, count: int, each: int, cost: float) -> Schedule:
        """For items in pieces of `each`. An item costs as much as `cost` nodes.

        A few empty pieces may follow, since they cost less than a new schedule.
        """
        pieces = max(1, -(-count // each))
        multiple = 1 << max(0, pieces.bit_length() - 5)
        return self._made(pieces + -pieces % multiple, cost * each)


@intrinsic
def parallel_for(typing: Any, schedule: Any, part: Any, arguments: Any) -> Any:
    """In a kernel: call ``part(thread, piece, *arguments)`` once for each of the schedule's pieces."""
    emit_call = compile_part(typing, part, (types.intp, types.intp, *arguments))

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        # The arguments are left on the stack, for a C function that takes their address, the thread and the piece.
        packed, word = cgutils.alloca_once_value(builder, values[2]), cgutils.intp_t
        task = ir.Function(builder.module, ir.FunctionType(ir.VoidType(), [word] * 3), "task")
        task.linkage = "internal"
        body = ir.IRBuilder(task.append_basic_block())
        unpacked = cgutils.unpack_tuple(body, body.load(body.inttoptr(task.args[0], packed.type)), len(arguments))
        emit_call(context, body, [*task.args[1:], *unpacked])
        body.ret_void()

        size, runs, loop = cgutils.unpack_tuple(builder, values[0])
        runs = context.make_array(schedule[1])(context, builder, runs).data
        operands = [builder.ptrtoint(task, word), builder.ptrtoint(packed, word), size, runs]
        function = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(builder.inttoptr(loop, function.as_pointer()), operands)

    return types.void(schedule, part, arguments), emit


def in_parallel(part: Callable[..., None]) -> Any:
    """Make ``part(thread, piece, *arguments)`` into a kernel ``(schedule, *arguments)`` that does all the pieces."""

    def whole(schedule: Schedule, *arguments: Any) -> None:
        parallel_for(schedule, _PART, arguments)

    # Numba cannot cache a closure over a function, so each copy gets globals of its own, and the part's name.
    copy = FunctionType(whole.__code__, globals() | {"_PART": inline(part)})
    for name in "__module__", "__name__", "__doc__":
        setattr(copy, name, getattr(part, name))
    copy.__qualname__ = f"{part.__module__}.{part.__name__}"
    return kernel(copy)


def _alone(task: int, packed: int, size: int, runs: Any) -> None:
    for piece in range(runs[_END]):
        call(task, (packed, 0, piece))


def _together(task: int, packed: int, size: int, runs: Any) -> None:
    runs[_TASK], runs[_PACKED], runs[_SIZE] = task, packed, size
    for thread in range(size):
        runs[thread * _RUN + _NEXT] = runs[thread * _RUN + _BEGIN]
    share(runs[_POOL], runs[_DRAIN], runs[_ADDRESS], size)


def _drain(runs: Any, thread: int) -> None:
    """Do pieces until none is left: those of the thread's own run, and then the others'."""
    task, packed, size = runs[_TASK], runs[_PACKED], runs[_SIZE]
    for turn in range(size):
        run = (thread + turn) % size * _RUN
        counter = runs[_ADDRESS] + 8 * (run + _NEXT)
        piece = add(counter, 1)
        while piece < runs[run + _END]:
            call(task, (packed, thread, piece))
            piece = add(counter, 1)


@functools.cache
def _compiled(signature: Any, function: Any) -> Any:
    return callback(signature)(function)
