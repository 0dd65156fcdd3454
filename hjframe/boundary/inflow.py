"""What a boundary condition is given, at each stage, to improve on the fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba import types

from hjframe.hamiltonian.flux import Local
from hjframe.hamiltonian.probe import Probe, probe_in_python
from hjframe.kernels import call, kernel
from hjframe.kernels.foreign import by_address, run_kernel

LEAST_INWARD = 0.15  # Tuned for test_third_order
"""Where `Inflow.inward` is less, the flow grazes the boundary and the fit stands."""
JET = ("", "s", "n", "ss", "ns", "nn", "sss", "nss", "nns", "nnn")
"""The rows of a jet: φ and its derivatives along the straight tangent s and the outward normal n."""
REFINER = types.void(types.intp, types.intp)
"""The address for `compiled_inflow`, and the number of points."""
SPARE_ROWS = 40


@dataclass(frozen=True)
class Inflow:
    """The b inflow points of one condition, in one or two dimensions. In 1D all that is tangential is zero.

    The arrays are contiguous, and b is a multiple of `hjframe.kernels.WIDTH`: the last point may be repeated.
    """

    t: float
    dt: float
    normal: np.ndarray
    """(d, b), outward."""
    tangent: np.ndarray
    """(d, b): τ = (-n_y, n_x)."""
    curvature: np.ndarray
    """(2, b): κ, with dn/ds = κτ, and dκ/ds."""
    inward: np.ndarray
    """(b,) -∇_p H · n at the start of the step, as a share of the largest speed along the normal anywhere."""
    data: np.ndarray
    """(4, 4, b): the data differentiated i times along the curve and j times in t, as this stage needs it."""
    jet: np.ndarray
    """(10, b), in the order of `JET`: the cubic that fits the interior and obeys the condition."""
    hamiltonian: Local

    def refined_by(self, refiner: Any) -> np.ndarray | None:
        """What a compiled `refiner` makes of these points, for any H. None if it wants derivatives that H lacks."""
        (d, count), local, known = self.normal.shape, self.hamiltonian, [True]

        def derivatives(p: np.ndarray, t: float) -> np.ndarray:
            if found := local.derivatives(p, t, self.dt):
                return np.vstack([found[0], *found[1]])
            known.clear()
            return np.full(((2 * d + 1) * (2 * d + 2), count), np.nan)

        functions: list[Any] = [local.value_and_gradient, derivatives, local.by_value]
        callbacks = [probe_in_python(lambda _, p, each=each: each(p, self.t), d) for each in functions]  # type: ignore[misc]
        probes = [Probe(np.array([each.address, 0, 0, 0, 0]), np.arange(count)) for each in callbacks]
        given = self.normal, self.tangent, self.curvature, self.inward, self.data.reshape(-1, count), self.jet
        result, spare = np.full(self.jet.shape, np.nan), np.empty((SPARE_ROWS, count))
        inflow = CompiledInflow(*given, probes[0], probes[1], result, spare, probes[2])
        run_kernel(callbacks, _refine, refiner.address, inflow, count)
        return result if known else None


class CompiledInflow(NamedTuple):
    """The same for a `refiner`. The rows all have one length, and only their first points count."""

    normal: np.ndarray
    tangent: np.ndarray
    curvature: np.ndarray
    inward: np.ndarray
    data: np.ndarray
    """Row 4i + j is ``Inflow.data[i, j]``."""
    jet: np.ndarray
    value_and_gradient: Probe
    """For `evaluate_hamiltonian`: H, then ∂H/∂p."""
    derivatives: Probe
    """Likewise: the gradient of H in (p, x, t), then its Hessian. ``entry[0]`` is 0 if they are not known."""
    result: np.ndarray
    """For the refined jet. It starts as NaN."""
    spare: np.ndarray
    """`SPARE_ROWS` rows to work in."""
    by_value: Probe
    """For ∂H/∂φ. ``entry[0]`` is 0 unless H depends on φ."""


def _example() -> CompiledInflow:
    rows, probe = np.zeros((1, 1)), Probe(np.zeros(1, np.int64), np.zeros(1, np.int64))
    return CompiledInflow(rows, rows, rows, rows[0], rows, rows, probe, probe, rows, rows, probe)


leave_inflow, compiled_inflow = by_address(_example())
compiled_inflow.__doc__ = "In a `refiner`: the `CompiledInflow` at the address that it is given."


@kernel
def _refine(refiner: int, inflow: CompiledInflow, count: int) -> None:
    call(refiner, (leave_inflow(inflow), count))
