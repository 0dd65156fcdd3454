"""A stand-in for the part of CuPy that hjframe uses.

It compiles the kernels' text for the host, and runs each thread in turn.
"""

import ctypes
import functools
import mmap
import re
import shlex
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np

CUDA = r"""
#include <cmath>
#include <utility>
using std::exp, std::log, std::pow, std::atan2, std::sqrt, std::floor, std::ceil, std::fabs;
using std::sin, std::cos, std::tan, std::sinh, std::cosh, std::tanh, std::asin, std::acos, std::atan;
using std::asinh, std::acosh, std::atanh;
#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(threads)
static struct { unsigned x; } blockIdx, blockDim, threadIdx, gridDim;
constexpr int warpSize = 1;
template <class T> T __shfl_xor_sync(unsigned, T value, int) { return value; }
template <class T> void atomicMax(T* to, T value) { if (value > *to) *to = value; }
template <class T> void atomicMin(T* to, T value) { if (value < *to) *to = value; }
inline long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }
inline double __longlong_as_double(long long x) { return __builtin_bit_cast(double, x); }

template <class... A, size_t... K>
bool run(void (*kernel)(A...), void** given, const size_t* sizes, size_t count, std::index_sequence<K...>) {
  if (count != sizeof...(A) || ((sizes[K] != sizeof(A)) || ...)) return false;
  for (blockIdx.x = 0; blockIdx.x < gridDim.x; blockIdx.x++)
    for (threadIdx.x = 0; threadIdx.x < blockDim.x; threadIdx.x++) kernel(*(A*)given[K]...);
  return true;
}
template <class... A> auto places(void (*)(A...)) { return std::index_sequence_for<A...>(); }
#define LAUNCHER(name) \
extern "C" bool launch_##name(int blocks, int threads, void** given, size_t* sizes, int count) { \
  gridDim.x = blocks, blockDim.x = threads; \
  return run(name, given, sizes, count, places(name)); \
}
"""


class CompileError(Exception):
    pass


@functools.cache
def library(text):
    names = re.findall(r"__launch_bounds__\(THREADS\)\s+(\w+)", text)
    with tempfile.TemporaryDirectory() as folder:
        command = [*shlex.split("c++ -std=c++17 -O1 -fno-strict-aliasing -shared -fPIC -xc++ -"), f"-o{folder}/k"]
        whole = "\n".join([CUDA, text, *(f"LAUNCHER({name})" for name in names)])
        done = subprocess.run(command, input=whole, capture_output=True, encoding="utf-8")
        if done.returncode:
            raise CompileError(done.stderr)
        return ctypes.CDLL(f"{folder}/k")


class Array:
    def __init__(self, values):
        self._values = values.copy()
        self.data = SimpleNamespace(ptr=self._values.ctypes.data)

    def set(self, values):
        assert (values.shape, values.dtype) == (self._values.shape, self._values.dtype)
        self._values[...] = values

    def get(self):
        return self._values.copy()


class Managed:
    """It starts as NaNs, since CUDA does not clear it."""

    def __init__(self, size):
        self.pages = mmap.mmap(-1, size)
        self.pages.write(b"\xff" * size)
        self.ptr, self.size = np.frombuffer(self.pages, np.uint8).ctypes.data, size

    def evict(self):
        self.pages.madvise(mmap.MADV_DONTNEED)

    def is_touched(self):
        """Whether any page has been, since `evict`. Linux alone tells."""
        with Path("/proc/self/pagemap").open("rb", buffering=0) as table:
            table.seek(self.ptr // mmap.PAGESIZE * 8)
            return bool((np.frombuffer(table.read(-(-self.size // mmap.PAGESIZE) * 8), np.int64) < 0).any())


class Cupy:
    """It notes the `texts` that it compiles and the memory that it hands out."""

    def __init__(self, free=2**33):
        self.texts, self.managed, self.bytes, self.around_launch = [], [], 0, lambda launch: launch()
        runtime = SimpleNamespace(memGetInfo=lambda: (free, free), deviceSynchronize=lambda: None)
        self.cuda = SimpleNamespace(
            runtime=runtime,
            Device=lambda: SimpleNamespace(attributes={"MultiProcessorCount": 1}),
            malloc_managed=self._malloc_managed,
            compiler=SimpleNamespace(CompileException=CompileError),
        )
        self.RawModule = self._module

    def _malloc_managed(self, size):
        self.managed.append(Managed(size))
        self.bytes += size
        return self.managed[-1]

    def asarray(self, values):
        self.bytes += values.nbytes
        return Array(values)

    def _module(self, code, options):
        self.texts.append((code, options))
        return SimpleNamespace(
            compile=lambda: library(code),
            get_function=lambda name: functools.partial(self._launch, getattr(library(code), f"launch_{name}")),
        )

    def _launch(self, function, blocks, threads, arguments):
        assert all(isinstance(each, np.generic | np.ndarray) and each.size == 1 for each in arguments)
        arrays = [np.array(each) for each in arguments]
        given, sizes = np.array([(each.ctypes.data, each.nbytes) for each in arrays], np.uint64).T.copy()
        launch = functools.partial(function, *blocks, *threads, given.ctypes, sizes.ctypes, len(arrays))
        function.restype = ctypes.c_bool
        assert self.around_launch(launch), "The arguments are not those that the kernel takes."
