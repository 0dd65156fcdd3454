"""H as a numerical flux sees it: a function of the slopes alone, with φ, x and t held fixed at each point."""

from typing import Any

import numpy as np

from hjframe.hamiltonian.convexity import Convexity
from hjframe.hamiltonian.flux import Local, Ranges
from hjframe.hamiltonian.godunov import PIECE, Scan, Search, godunov, scan_for
from hjframe.hamiltonian.probe import VALUE_AND_GRADIENT, Connection, Probe
from hjframe.hamiltonian.traits import PLACES, Traits
from hjframe.kernels import WIDTH, load, store
from hjframe.kernels.buffers import aligned_zeros, whole_vectors
from hjframe.kernels.foreign import run_kernel
from hjframe.kernels.threads import in_parallel, schedule_for
from hjframe.protocols import NumericalFlux
from hjframe_geometry import HJError


class Frozen:
    """A `hjframe.plugin.FrozenHamiltonian` of NumPy arrays."""

    def __init__(self, local: Local, t: float, speeds: np.ndarray, convexity: Convexity, slope_ranges: Ranges) -> None:
        self._local, self._time, self.speeds, self.shape = local, t, speeds, speeds.shape
        self.slope_ranges, scan = slope_ranges, scan_for(convexity, slope_ranges)
        # Here the result is the flux itself, and not a bound on it, so a non-convex H is looked at more closely.
        self._scan = scan._replace(parts=2 * scan.parts - 1)

    def __call__(self, p: Any) -> np.ndarray:
        return self._local.value(self._slopes(p), self._time)

    def gradient(self, p: Any) -> np.ndarray:
        return self._local.value_and_gradient(self._slopes(p), self._time)[1:]

    def extremum(self, left: Any, right: Any) -> np.ndarray:
        (d, count), connection = self.shape, Connection(self._local, self.shape[0], derivatives=False)
        connection.set_time(self._time)
        nodes = whole_vectors(np.arange(count))
        width = len(nodes) if connection.in_python else PIECE
        slopes = np.stack([self._slopes(left), self._slopes(right)], axis=1).reshape(2 * d, -1).take(nodes, axis=1)
        schedule, out = schedule_for(np.full(-(-count // width), 4 * width)), np.empty(len(nodes))
        work = aligned_zeros(schedule.threads, 2 * d, width), Search.empty(schedule.threads, d, width)
        task = Probe(connection.entries[VALUE_AND_GRADIENT], nodes), slopes, self._scan
        run_kernel(connection.in_python, _search, schedule, *task, *work, out)
        return out[:count]

    def _slopes(self, p: Any) -> np.ndarray:
        if len(p) != self.shape[0]:
            raise HJError(f"The numerical flux gives H {len(p)} slopes in {self.shape[0]} dimensions.")
        if isinstance(p, np.ndarray) and p.shape == self.shape:
            return p
        return np.array([np.broadcast_to(row, self.shape[1:]) for row in p], float)


def apply_flux(flux: NumericalFlux, frozen: Frozen, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Ĥ, checked. The slopes are the solver's, so the flux cannot write to them."""
    left, right = left.view(), right.view()
    left.flags.writeable = right.flags.writeable = frozen.speeds.flags.writeable = False
    with np.errstate(all="ignore"):
        result = flux(frozen, left, right)
    if np.shape(result) != left.shape[1:]:
        raise HJError(
            f"The numerical flux {type(flux).__name__} gave the shape {np.shape(result)} for slopes of the shape "
            f"{left.shape}. It must give one value for each point."
        )
    return result


def select_flux(flux: NumericalFlux, traits: Traits) -> NumericalFlux:
    """Let a flux look at H at many places and times. It may refuse H, or name another flux to take its place."""
    for t in traits.times:
        if select := getattr(flux, "select", None):
            speeds, ranges = np.full((len(traits.scales), PLACES), np.nan), tuple(traits.scales.tolist())
            with np.errstate(all="ignore"):
                flux = select(Frozen(traits.sample, t, speeds, Convexity.NEITHER, ranges)) or flux
    return flux


@in_parallel
def _search(
    thread: int,
    piece: int,
    everywhere: Probe,
    slopes: np.ndarray,
    scan: Scan,
    rows: np.ndarray,
    search: Search,
    out: np.ndarray,
) -> None:
    own, first = rows[thread], piece * rows.shape[2]
    probe = Probe(everywhere.entry, everywhere.slots[first : first + rows.shape[2]])
    for side in range(len(slopes)):
        for i in range(0, len(probe.slots), WIDTH):
            store(own[side], i, load(slopes[side], first + i))
    godunov(probe, own, scan, search, thread)
    for i in range(0, len(probe.slots), WIDTH):
        store(out, first + i, load(search.rows[thread], i))
