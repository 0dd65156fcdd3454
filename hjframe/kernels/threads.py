"""Sharing a kernel's work among threads.

Numba compiles a ``prange`` loop, and all that it calls, three times over. So there is only one such loop, and it
calls each kernel by its address.
"""

import functools
import os
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba import prange, types
from numba.core import cgutils
from numba.extending import intrinsic

from hjframe.kernels.compiling import call, callback

# Waking a thread takes about as long as the work on this many nodes.
_NODES_PER_THREAD = 6000


class Crew(NamedTuple):
    size: int
    loop: int
    """The address of the threaded loop, or 0 for a crew of one."""


def crew_for(nodes: int, pieces: int) -> Crew:
    """For work on so many nodes, in so many pieces. Small jobs get one thread, and never start Numba's thread pool."""
    most = min(nodes // _NODES_PER_THREAD, pieces)
    if most < 2 or numba.config.NUMBA_NUM_THREADS == 1 or _start_pool() != os.getpid():
        return Crew(1, 0)
    size = min(most, numba.get_num_threads())
    return Crew(size, _threaded_loop().address if size > 1 else 0)


@functools.cache
def _threaded_loop() -> Any:
    return callback(types.void(types.intp, types.intp, types.intp), parallel=True)(_loop)


def _loop(task: int, packed: int, size: int) -> None:
    for share in prange(size):
        call(task, (packed, share))


@intrinsic
def share_out(typing: Any, crew: Any, part: Any, arguments: Any) -> Any:
    """In a kernel: call the kernel ``part(share, *arguments)`` for all of the crew's shares at once."""
    compiled = part.dispatcher.get_compile_result(part.get_call_type(typing, (types.intp, *arguments), {}))

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        packed, word = cgutils.alloca_once_value(builder, values[2]), cgutils.intp_t
        task = ir.Function(builder.module, ir.FunctionType(ir.VoidType(), [word] * 2), "task")
        task.linkage = "internal"
        body = ir.IRBuilder(task.append_basic_block())
        unpacked = cgutils.unpack_tuple(body, body.load(body.inttoptr(task.args[0], packed.type)), len(arguments))
        context.call_internal_no_propagate(body, compiled.fndesc, compiled.signature, [task.args[1], *unpacked])
        body.ret_void()
        context.add_linking_libs([compiled.library])

        (size, loop), address = cgutils.unpack_tuple(builder, values[0]), builder.ptrtoint(packed, word)
        with builder.if_else(cgutils.is_null(builder, loop)) as (alone, together):
            with alone:
                builder.call(task, [address, word(0)], attrs=("noinline",))
            with together:
                function = builder.inttoptr(loop, ir.FunctionType(ir.VoidType(), [word] * 3).as_pointer())
                builder.call(function, [builder.ptrtoint(task, word), address, size])

    return types.void(crew, part, arguments), emit


@functools.cache
def _start_pool() -> int:
    """Start the threads, and return the process that owns them: a forked child cannot use them.

    By default GNU OpenMP's idle threads spin for tens of milliseconds, which makes a run on a busy machine many times
    slower than one on a single thread. It reads this setting once, as it loads.
    """
    ours = "GOMP_SPINCOUNT" not in os.environ and "OMP_WAIT_POLICY" not in os.environ
    if ours:
        os.environ["GOMP_SPINCOUNT"] = "20000"
    try:
        numba.get_num_threads()
    finally:
        if ours:
            del os.environ["GOMP_SPINCOUNT"]
    return os.getpid()
