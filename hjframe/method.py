"""One Runge-Kutta step of a given length: closure, derivatives, flux and update at each stage."""

import itertools
from typing import NamedTuple

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.boundary.frame import frame_and_tiles
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.flux import Flux, Measures, Update
from hjframe.hamiltonian.formula import Symbolic
from hjframe.hamiltonian.plain import PlainFlux
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.meshes import background
from hjframe.problem import Problem
from hjframe.scheme.axis import Axis
from hjframe.scheme.stability import share_beta, stage_series
from hjframe.settings import Settings
from hjframe_geometry.memory import require_memory

SLACK = 1.03
"""How far a stage may exceed the speeds that set γ. It is the margin between the default β and β_max."""


class Bounds(NamedTuple):
    """What a step is made for."""

    speeds: np.ndarray
    diffusions: np.ndarray
    slope_range: float


class Method:
    def __init__(self, problem: Problem, settings: Settings, end: float) -> None:
        mesh, form, self.periodic = problem.mesh, problem._form, problem._assignment.periodic
        self.mesh, d = mesh, mesh.ndim
        integrator, quadrature = settings.make_integrator(), settings.make_quadrature()
        self.stages, self.series = integrator.stages, stage_series(integrator.stages)
        rows = 2 * d + (d * (d + 1) if isinstance(form, Symbolic) and form.hessian else 0)
        arrays = rows + len(self.stages) + 4
        require_memory(8 * arrays * mesh.size, f"A solution on {mesh.size:,} points")

        self.flux: Flux = (
            CompiledFlux(form, mesh) if isinstance(form, Symbolic) else PlainFlux(form, mesh, end)
        )
        limit = integrator.beta_max[settings.order]
        self.beta = share_beta(
            settings.beta, limit, settings.order, d, any(self.flux.upwinded), self.flux.diffusive
        )
        frame, tiles = frame_and_tiles(mesh, problem._assignment)
        self.axes = [
            Axis(tiles[a], nodes, self.periodic[a], quadrature, int(settings.order))
            for a, nodes in enumerate(background(mesh).axes)
        ]
        self._finest = np.array([axis.widths.min() for axis in self.axes])
        self.closure = Closure(frame, self.flux) if frame.patches else None
        self.slopes = aligned_zeros(rows, padded(mesh.size))
        self._states = [self.new_field() for _ in self.stages[1:]]
        self._sum = self.new_field() if any(any(stage.states[1:-1]) for stage in self.stages) else None

    def new_field(self) -> np.ndarray:
        return aligned_zeros(padded(self.mesh.size))

    def floor(self, dt: float) -> tuple[np.ndarray, np.ndarray]:
        """Speeds and diffusions too slight to matter in this step. γ is set by these at the least."""
        return 1e-4 * self._finest / dt, 1e-4 * self._finest**2 / dt

    def probe(self, field: np.ndarray, t: float, target: np.ndarray) -> Measures:
        """Measure `field` at the scale of the cells, without its boundary conditions."""
        lengths, still = self.mesh.spacing / 2, np.zeros(self.mesh.ndim)
        slope_range = max(
            float(np.ptp(field[: self.mesh.size])) / max(axis.length for axis in self.axes), 1e-50
        )
        if self.closure:
            self.closure.extrapolate(field, 0 * lengths, slope_range)
        self._differentiate(field, lengths, lengths, slope_range)
        return Measures.unpack(
            self._update(t, still, slope_range, Update(0, field, 1, field, 1e-300, target))
        )

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        """Step from `field` into `target`, unless a stage outruns `bounds`. Returns which, and what was seen."""
        speeds, diffusions = map(np.maximum, bounds[:2], self.floor(dt))
        lengths, spreads = speeds * dt / self.beta[0], np.sqrt(diffusions * dt / self.beta[1])
        slope_range, found = bounds.slope_range, None
        if self.closure:
            longest = np.maximum(lengths, spreads) if self.flux.diffusive else lengths
            self.closure.begin(field, t, dt, longest, speeds, slope_range)
        states = [field, *self._states, target]
        for number, ((weights, rate), series) in enumerate(zip(self.stages, self.series, strict=False)):
            current, now = states[number], t + series[1] * dt
            if self.closure:
                self.closure.close(current, now, series, first=number == 0)
            self._differentiate(current, lengths, spreads, slope_range)
            keep, base = self._earlier(weights, states)
            update = Update(keep, base, weights[-1], current, rate * dt, states[number + 1])
            packed = self._update(now, bounds.speeds, slope_range, update)
            found = packed if found is None else np.maximum(found, packed)
            seen = Measures.unpack(found)
            if (
                seen.poisoned
                or (seen.speeds > SLACK * speeds).any()
                or (seen.diffusions > SLACK * diffusions).any()
            ):
                self.last_written = update.target
                return False, seen
            slope_range = max(slope_range, seen.slope_range)
        self.join(target)
        return True, seen

    def _update(self, t: float, speeds: np.ndarray, slope_range: float, update: Update) -> np.ndarray:
        return self.flux.update(self.slopes, t, speeds, slope_range, update)

    def _earlier(self, weights: tuple[float, ...], states: list[np.ndarray]) -> tuple[float, np.ndarray]:
        """The part of a stage that comes from the states before the current one, as a factor and a field."""
        if self._sum is None or not any(weights[1:-1]):
            return (weights[0] if len(weights) > 1 else 0.0), states[0]
        self._sum[:] = sum(weight * state for weight, state in zip(weights[:-1], states, strict=False))
        return 1.0, self._sum

    def _taylor(self, axis: int) -> np.ndarray:
        return self.closure.taylor(axis) if self.closure else np.empty((4, 0))

    def _differentiate(
        self, field: np.ndarray, lengths: np.ndarray, spreads: np.ndarray, slope_range: float
    ) -> None:
        pairs = self.slopes.reshape(-1, 2, self.slopes.shape[1])
        d = len(self.axes)
        for a, axis in enumerate(self.axes):
            if self.flux.upwinded[a]:
                axis.one_sided(field, self._taylor(a), float(1 / lengths[a]), slope_range, pairs[a])
            if self.flux.diffusive:
                axis.centred(field, self._taylor(a), float(1 / spreads[a]), pairs[d + a])
        for k, (a, b) in enumerate(itertools.combinations(range(d), 2) if self.flux.diffusive else ()):
            if self.flux.mixed[k]:
                if self.closure and not self.periodic[b]:
                    self.closure.extrapolate(
                        pairs[d + a, 0], np.maximum(lengths, spreads), slope_range / self.axes[b].length
                    )
                self.axes[b].centred(
                    pairs[d + a, 0], self._taylor(b), float(1 / spreads[b]), pairs[2 * d + k]
                )

    def join(self, field: np.ndarray) -> None:
        """The two ends of a periodic axis are one node."""
        shaped = field[: self.mesh.size].reshape(self.mesh.shape)
        for a in np.flatnonzero(self.periodic):
            shaped[(slice(None),) * a + (-1,)] = shaped[(slice(None),) * a + (0,)]
