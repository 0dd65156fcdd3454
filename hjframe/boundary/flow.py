"""Whether a boundary condition acts, decided point by point as the viscosity solution decides it.

The interior's normal slope and the one that the data asks for make a Riemann problem at the boundary. The data
matters if a wave of that problem enters: if ∇_p H · n ≤ 0 inside, or a chord of H towards the data points in.
"""

import numpy as np

from hjframe.boundary.frame import Frame
from hjframe.boundary.slots import (
    ACROSS,
    ALONG,
    BLIND,
    FREE,
    HELD,
    HELD_SLOPE,
    IMPOSED,
    MODE,
    OF_SLOPE,
    OF_VALUE,
    PLAIN_DATA,
    SLACK,
    VALUE,
)
from hjframe.hamiltonian.flux import Local
from hjframe.kernels import WIDTH, Lanes, any_lane, inline, kernel, load, maximum, splat, store, where
from hjframe.kernels.buffers import aligned_zeros
from hjframe_geometry import Grid

# Flow within this angle of the tangent, or this slow beside the fastest, counts as grazing.
_GRAZING, _STILL = 0.02, 1e-3
# A change of slope beyond this share of the solution's range is no mere error of the fit.
_FAR = 0.25
_CHORDS = (1.0, 0.4, 0.1)
_BISECTIONS = 30
# A front that creeps round a wall is singular there, and lags if the fit is bent all the way to the wall's slope.
# So where the flow grazes an outline the fit keeps this share of its own slope. Each step leaves less of it.
_LOOSEST, _FIRM_FROM = 0.75, 0.5

_MODE, _CHANGE, _IS_FAR, _MARGIN, _ROUNDING, _INWARD, _UNATTAINED, _ROWS = range(8)


class Flow:
    """Sets the mode, the held slope and the slack of each slot."""

    def __init__(self, frame: Frame, hamiltonian: Local, state: np.ndarray) -> None:
        self.frame, self.hamiltonian, self.state = frame, hamiltonian, state
        self.has_data = state[[OF_VALUE, OF_SLOPE]].any(axis=0)
        self.fixes_value = self.has_data & (state[OF_SLOPE] == 0)
        self._any_data, self._on_grid = self.has_data.any(), isinstance(frame.mesh, Grid)
        self._sideways = _Sideways(frame, frame.mesh) if isinstance(frame.mesh, Grid) and frame.mesh.ndim > 2 else None
        self._work = aligned_zeros(_ROWS, len(frame.points))

    @np.errstate(all="ignore")
    def decide(
        self, field: np.ndarray, t: float, dt: float, cells: np.ndarray, speeds: np.ndarray, slope_range: float
    ) -> np.ndarray:
        """From the slots' plane inside and their data at the step's end. Returns `Inflow.inward`, or 0.

        `cells` is the length that each point's fit resolves.
        """
        state, work, normal = self.state, self._work, self.frame.normal
        across, along = state[ACROSS], state[ALONG]
        p = across * normal + (self._sideways(field) if self._sideways else along * self.frame.tangent)

        def probe(change: np.ndarray) -> np.ndarray:
            return self.hamiltonian.value_and_gradient(p + change * normal, t)

        inside = self.hamiltonian.value_and_gradient(p, t)
        _weigh(state, inside, normal, speeds, slope_range, dt, cells, work)
        for part in _CHORDS if self._any_data else ():
            if not _test_chord(
                probe(work[_CHANGE] if part == 1 else part * work[_CHANGE]), inside, normal, part == 1, work
            ):
                break
        if _settle(state, work, self._on_grid):
            # A value beyond the slope at which the flow turns is never attained. That slope holds instead.
            sonic, change = np.zeros_like(across), work[_CHANGE] * work[_UNATTAINED]
            for _ in range(_BISECTIONS):
                change /= 2
                sonic += change * ((probe(sonic + change)[1:] * normal).sum(axis=0) <= 0)
            state[HELD_SLOPE] += sonic
        return work[_INWARD]


@inline
def _outward(found: np.ndarray, normal: np.ndarray, i: int) -> Lanes:
    total = splat(0.0)
    for axis in range(len(normal)):
        total += load(found[1 + axis], i) * load(normal[axis], i)
    return total


@kernel
def _weigh(
    state: np.ndarray,
    inside: np.ndarray,
    normal: np.ndarray,
    speeds: np.ndarray,
    slope_range: float,
    dt: float,
    cells: np.ndarray,
    work: np.ndarray,
) -> None:
    """Which way the interior flows, and what change of normal slope the data asks for."""
    for i in range(0, len(cells), WIDTH):
        local = fastest = splat(0.0)
        for axis in range(len(normal)):
            local = maximum(local, abs(load(inside[1 + axis], i)))
            fastest += speeds[axis] * abs(load(normal[axis], i))
        h, outward, margin = load(inside, i), _outward(inside, normal, i), _GRAZING * local + _STILL * fastest
        a, b = load(state[OF_VALUE], i), load(state[OF_SLOPE], i)
        miss = load(state[PLAIN_DATA], i) - a * (load(state[VALUE], i) - dt * h) - b * load(state[ACROSS], i)
        has_data = (a != 0.0) | (b != 0.0)
        change = where(has_data, miss / (a * load(cells, i) + b), 0.0)
        mode = where(has_data, where(outward > margin, FREE, IMPOSED), where(outward < -margin, BLIND, FREE))
        far = where(abs(change) > _FAR * slope_range, 1.0, 0.0)
        rounding, inward = 1e-10 * (abs(h) + fastest * slope_range), maximum(splat(0.0), -outward / fastest)
        unattained = where((mode == IMPOSED) & (b == 0.0), far, 0.0)
        for k, value in enumerate((mode, change, far, margin, rounding, inward, unattained)):
            store(work[k], i, value)


@kernel
def _test_chord(found: np.ndarray, inside: np.ndarray, normal: np.ndarray, whole: bool, work: np.ndarray) -> bool:
    """Impose the data where the chord to `found` points in. Returns whether a shorter chord still might."""
    open_question = False
    for i in range(0, work.shape[1], WIDTH):
        change, far, fall = (load(work[_CHANGE], i), load(work[_IS_FAR], i) > 0.0, load(inside, i) - load(found, i))
        points_in = (where(change < 0.0, -fall, fall) > load(work[_ROUNDING], i)) & (change != 0.0)
        mode = where(points_in if whole else points_in & far, IMPOSED, load(work[_MODE], i))
        store(work[_MODE], i, mode)
        open_question |= any_lane(far & (mode == FREE))
        if whole:
            leaves = _outward(found, normal, i) > load(work[_MARGIN], i)
            store(work[_UNATTAINED], i, where(leaves, load(work[_UNATTAINED], i), 0.0))
    return open_question


@kernel
def _settle(state: np.ndarray, work: np.ndarray, on_grid: bool) -> bool:
    """Write the decision to the slots. Returns whether any value cannot be attained."""
    any_unattained = False
    for i in range(0, work.shape[1], WIDTH):
        unattained, slope = load(work[_UNATTAINED], i) > 0.0, load(state[ACROSS], i)
        mode = where(unattained, HELD, load(work[_MODE], i))
        inward = where(mode == IMPOSED, load(work[_INWARD], i), 0.0)
        if not on_grid:
            # Where a flow enters an outline with no data, extrapolation would feed on itself. The slope that
            # the point had when the flow turned inwards is held instead, which is well posed.
            slope = where((mode == BLIND) & (load(state[MODE], i) == HELD), load(state[HELD_SLOPE], i), slope)
            mode = where(mode == BLIND, HELD, mode)
            slack = _LOOSEST * maximum(splat(0.0), 1.0 - inward * (1 / _FIRM_FROM))
            store(state[SLACK], i, where(load(state[OF_SLOPE], i) == 0.0, 0.0, slack))
        store(state[MODE], i, mode)
        store(state[HELD_SLOPE], i, slope)
        store(work[_INWARD], i, inward)
        any_unattained |= any_lane(unattained)
    return any_unattained


class _Sideways:
    """The gradient within the sides of a grid in three or more dimensions, by differences."""

    def __init__(self, frame: Frame, grid: Grid) -> None:
        at = np.array(np.unravel_index(frame.points, grid.shape))
        behind, ahead = np.maximum(at - 1, 0), np.minimum(at + 1, np.array(grid.shape)[:, None] - 1)
        strides = (grid.size // np.cumprod(grid.shape))[:, None]
        neighbours = frame.points + (np.array([behind, ahead]) - at) * strides
        (self.behind, self.ahead), self._read = frame.share.reader(neighbours)
        gaps = np.array([axis[j] - axis[i] for axis, i, j in zip(grid.axes, behind, ahead, strict=True)])
        self.weights = (frame.normal == 0) / gaps

    def __call__(self, field: np.ndarray) -> np.ndarray:
        values = self._read(field)
        return (values[self.ahead] - values[self.behind]) * self.weights
