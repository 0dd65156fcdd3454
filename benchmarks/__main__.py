"""``python -m benchmarks [NAME ...]`` runs the named benchmarks, or all, and prints their figures."""

import importlib
import sys

import llvmlite.binding
import numba

NAMES = (
    "cost",
    "kinks",
    "band",
    "dimensions",
    "prisms",
    "accuracy",
    "curvature",
    "travel",
    "coupling",
    "queries",
    "startup",
    "meshing",
    "distributed",
    "gpu",
)


def show(figures: object, indent: str = "  ") -> None:
    for name, value in enumerate(figures) if isinstance(figures, list) else dict(figures).items():
        if isinstance(value, dict):
            print(f"{indent}{name}")
            show(value, indent + "  ")
        else:
            print(f"{indent}{name:28} {value:.4g}" if isinstance(value, float) else f"{indent}{name:28} {value}")


if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {', '.join(unknown)}. The choices are: {', '.join(NAMES)}.")
features = numba.config.CPU_FEATURES or llvmlite.binding.get_host_cpu_features().flatten()
bits = next((bits for name, bits in (("+avx512f", 512), ("+avx", 256)) if name in features), 128)
print(f"{numba.config.NUMBA_NUM_THREADS} threads, vectors of {bits} bits")
for benchmark in sys.argv[1:] or NAMES:
    print(benchmark, flush=True)
    show(importlib.import_module(f"benchmarks.{benchmark}").run())
