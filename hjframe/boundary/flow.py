"""Whether a boundary condition acts, decided point by point as the viscosity solution decides it.

The interior's normal slope and the one that the data asks for make a Riemann problem at the boundary. The data
matters if a wave of that problem enters: if ∇_p H · n ≤ 0 inside, or a chord of H towards the data points in.
"""

import numpy as np

from hjframe.boundary.evaluation import BLIND, FREE, HELD, IMPOSED
from hjframe.boundary.frame import Frame
from hjframe.hamiltonian.flux import Bounds, Local
from hjframe_geometry import Grid

# Flow within this angle of the tangent, or this slow beside the fastest, counts as grazing.
_GRAZING, _STILL = 0.02, 1e-3
# A change of slope beyond this share of the solution's range is no mere error of the fit.
_FAR = 0.25
_INNER_CHORDS = (0.4, 0.1)
_BISECTIONS = 30


class Flow:
    def __init__(self, frame: Frame, hamiltonian: Local, coefficients: np.ndarray) -> None:
        self.frame, self.hamiltonian, self.coefficients = frame, hamiltonian, coefficients
        self.has_data = coefficients.any(axis=0)
        self.fixes_value = self.has_data & (coefficients[1] == 0)
        self._unsigned_normal = np.abs(frame.normal)
        self._sideways = (
            _Sideways(frame, frame.mesh) if isinstance(frame.mesh, Grid) and frame.mesh.ndim > 2 else None
        )

    @np.errstate(all="ignore")
    def decide(
        self,
        field: np.ndarray,
        plane: np.ndarray,
        data: np.ndarray,
        t: float,
        dt: float,
        cells: np.ndarray,
        bounds: Bounds,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mode of each point, the normal slope that it holds if it does, and `Inflow.inward`.

        `plane` is φ, ∂φ/∂n and ∂φ/∂s from inside, `data` is at the step's end, and `cells` the fit's resolution.
        """
        (value, across, along), normal = plane, self.frame.normal
        p = across * normal + (self._sideways(field) if self._sideways else along * self.frame.tangent)

        def probe(change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            found = self.hamiltonian.value_and_gradient(p + change * normal, t)
            return found[0], np.einsum("db,db->b", found[1:], normal)

        inside = self.hamiltonian.value_and_gradient(p, t)
        h, outward = inside[0], np.einsum("db,db->b", inside[1:], normal)
        fastest = bounds.speeds @ self._unsigned_normal
        margin = _GRAZING * np.abs(inside[1:]).max(axis=0) + _STILL * fastest
        mode, slope = np.where(outward < -margin, BLIND, FREE), across.copy()
        if not self.has_data.any():
            return mode, slope, np.zeros_like(h)

        a, b = self.coefficients
        change = (data - a * (value - dt * h) - b * across) / (a * cells + b)
        enters, far = ~(outward > margin), np.abs(change) > _FAR * bounds.slope_range
        rounding, sign = 1e-10 * (np.abs(h) + fastest * bounds.slope_range), np.sign(change)
        at_data, leaves = probe(change)
        imposed = enters | ((h - at_data) * sign > rounding)
        for part in _INNER_CHORDS if (far & ~imposed).any() else ():
            imposed |= far & ((h - probe(part * change)[0]) * sign > rounding)
        np.copyto(mode, np.where(imposed, IMPOSED, FREE), where=self.has_data)

        # A value that lies beyond the slope at which the flow turns is never attained. That slope holds instead.
        unattained = self.fixes_value & enters & far & (leaves > margin)
        if unattained.any():
            sonic = np.zeros_like(h)
            for _ in range(_BISECTIONS):
                change /= 2
                sonic += np.where(probe(sonic + change)[1] <= 0, change, 0)
            mode[unattained] = HELD
            slope[unattained] += sonic[unattained]
        return mode, slope, np.fmax(-outward / fastest, 0) * (mode == IMPOSED)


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
